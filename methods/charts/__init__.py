"""Shewhart charts (ISO 5725-6, section 6; РМГ 76). In floats: nothing here is a reported digit."""

from methods.charts.estimates import LEAST_POINTS, Estimate, estimate
from methods.charts.lines import Lines, accuracy_lines, base_period, mean_lines, range_lines
from methods.charts.signals import Signal, accuracy_signals, cusum, precision_signals

__all__ = [
    "LEAST_POINTS",
    "Estimate",
    "Lines",
    "Signal",
    "accuracy_lines",
    "accuracy_signals",
    "base_period",
    "cusum",
    "estimate",
    "mean_lines",
    "precision_signals",
    "range_lines",
]
