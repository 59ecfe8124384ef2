"""Unweighted least squares, in exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from methods.common.numbers import mean, percent, sqrt

Point = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Line:
    slope: Fraction
    intercept: Fraction
    r_squared: Fraction


def fit(points: Sequence[Point], *, intercept: bool) -> Line | None:
    """k = Σxy / Σx² (ГОСТ 32771, 6.3), or k = Sxy / Sxx and b = ȳ − k·x̄ (ГОСТ 32841, 8.2).

    r² is the square of Pearson's coefficient either way, not the uncentred figure that some
    software prints for a line through the origin. None when x takes fewer than two values.
    """
    if len({x for x, _ in points}) < 2:
        return None
    x_mean, y_mean = mean(x for x, _ in points), mean(y for _, y in points)
    sxx = sum(((x - x_mean) ** 2 for x, _ in points), Fraction())
    syy = sum(((y - y_mean) ** 2 for _, y in points), Fraction())
    sxy = sum(((x - x_mean) * (y - y_mean) for x, y in points), Fraction())
    r_squared = sxy**2 / (sxx * syy) if syy else Fraction()
    if intercept:
        return Line(sxy / sxx, y_mean - sxy / sxx * x_mean, r_squared)
    shift = len(points) * x_mean
    return Line((sxy + shift * y_mean) / (sxx + shift * x_mean), Fraction(), r_squared)


def standard_deviation(values: Sequence[Fraction]) -> Fraction:
    """s = √(Σ(x − x̄)² / (n − 1))."""
    centre = mean(values)
    return sqrt(sum(((value - centre) ** 2 for value in values), Fraction()) / (len(values) - 1))


def relative_standard_deviation(values: Sequence[Fraction]) -> Fraction | None:
    """RSD = s / x̄ · 100, the scatter of one level's areas (ГОСТ 33460, 8.2)."""
    if len(values) < 2 or not any(values):
        return None
    # Scaled before the root is taken, so that a value exactly at a limit stays exact.
    centre = mean(values)
    return standard_deviation([percent(value, centre) for value in values])
