"""Where a chart's lines lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

# By subgroup size: centre, warning, action and lower warning, in σ (ISO 5725-6, table 4).
_RANGE_FACTORS = {
    2: (1.128, 2.834, 3.686, None),
    3: (1.693, 3.469, 4.358, None),
    4: (2.059, 3.819, 4.698, 0.299),
    5: (2.326, 4.054, 4.918, 0.598),
}


@dataclass(frozen=True)
class Lines:
    centre: float
    warning: float | None
    action: float | None
    lower_warning: float | None = None
    lower_action: float | None = None


@dataclass(frozen=True)
class BasePeriod:
    mean: float
    sigma: float  # of a single value


def _factors(n: int) -> tuple[float, float, float, float | None]:
    if n not in _RANGE_FACTORS:
        raise ValueError(f"ranges are charted for 2 to 5 values, not {n}")
    return _RANGE_FACTORS[n]


def range_lines(sigma: float, n: int = 2) -> Lines:
    """Each line is its factor · σ, for the range of ``n`` values (ISO 5725-6, table 4)."""
    centre, warning, action, lower = _factors(n)
    return Lines(centre * sigma, warning * sigma, action * sigma, lower and lower * sigma)


def accuracy_lines(limit: float) -> Lines:
    """For Kк: warning at ±K, action at ±1.5 K (РМГ 76)."""
    return Lines(0.0, limit, 1.5 * limit, -limit, -1.5 * limit)


def mean_lines(centre: float, sigma: float, n: int = 1) -> Lines:
    """For the mean of ``n`` values: warning at ±2 σ/√n, action at ±3 σ/√n (ISO 5725-6, 6)."""
    step = sigma / math.sqrt(n)
    return Lines(centre, centre + 2 * step, centre + 3 * step, centre - 2 * step, centre - 3 * step)


def moving_ranges(values: Sequence[float]) -> list[float]:
    return [abs(later - earlier) for earlier, later in pairwise(values)]


def base_period(subgroups: Sequence[Sequence[float]]) -> BasePeriod:
    """σ = mean range / d₂; subgroups of one use the mean moving range."""
    sizes = {len(group) for group in subgroups}
    if len(subgroups) < 2 or len(sizes) != 1:
        raise ValueError("a base period needs at least two subgroups, all of one size")
    n = sizes.pop()
    values = [value for group in subgroups for value in group]
    ranges = moving_ranges(values) if n == 1 else [max(group) - min(group) for group in subgroups]
    return BasePeriod(fmean(values), fmean(ranges) / _factors(max(n, 2))[0])
