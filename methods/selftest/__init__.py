"""The installed engine against known answers."""

from methods.selftest.runner import TOLERANCE, CaseReport, Figure, run_selftest

__all__ = ["TOLERANCE", "CaseReport", "Figure", "run_selftest"]
