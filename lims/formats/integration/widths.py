"""How wide a peak is expected to be, and which humps are too wide to be peaks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import grey_opening

from lims.formats.integration.noise import Array
from lims.formats.integration.peak_finding import PROMINENCE, Apex, find_apexes, reach

GROWTHS = np.array([0, 0.5, 1, 2, 4, 8])[:, None]  # of the width, from a run's start to its end
NARROWEST = 3.0  # points; anything narrower is a spike
WIDE = 2.0  # a hump this many times wider than expected must stand out from the baseline's waves
STANDS_OUT = 4.0
TOO_WIDE = 10.0  # one this much wider is baseline, unless it is among the tallest
RETAINED = 0.1  # or narrower than this share of its retention time, as a late peak is


def clear_apexes(signal: Array) -> list[Apex]:
    """Those that can tell how wide a peak is. The signal is in deviations of its noise."""
    apexes = find_apexes(signal, 2 * PROMINENCE)
    return [] if _is_only_waves(apexes, signal) else apexes


def expected_widths(apexes: Sequence[Apex], points: int) -> Array:
    """At each point: the line that best fits the widths of the sharper peaks."""
    apexes = [apex for apex in apexes if apex.width >= NARROWEST] or apexes
    if not apexes:
        return np.full(points, max(points / 200, NARROWEST))
    at, height, width = np.array([(a.at / points, a.height, a.width) for a in apexes]).T
    weights = np.sqrt(height / width)
    weights /= weights.sum()
    logs = np.log(width / (1 + GROWTHS * at))
    middles = np.quantile(logs, 0.5, axis=1, weights=weights, method="inverted_cdf")
    misfits = np.minimum(np.abs(logs - middles[:, None]), 1) @ weights
    # A blend of the better fits, since a choice between two would be a jump.
    shares = np.exp((misfits.min() - misfits) / 0.03) / (1 + GROWTHS[:, 0])
    first, last = shares @ (np.exp(middles)[:, None] * (1 + GROWTHS * [0, 1])) / shares.sum()
    return np.maximum(np.linspace(first, last, points), NARROWEST)


def without_waves(apexes: Sequence[Apex], signal: Array, widths: Array, trace: Array) -> list[Apex]:
    """The apexes were found in the signal, which is the trace or what lies above a baseline."""
    tallest = max((apex.height for apex in apexes), default=0)
    peaks = []
    for apex in apexes:
        if apex.width < WIDE * widths[apex.at]:
            peaks.append(apex)
            continue
        hump = _whole(apex, signal)
        widest = max(TOO_WIDE * widths[apex.at], RETAINED * apex.at)
        if hump.height > tallest / 2:
            widest = max(widest, len(signal) / 5)
        if hump.width < widest and hump.height > STANDS_OUT * _waviness(trace, hump):
            peaks.append(hump)
    return peaks


def _is_only_waves(apexes: Sequence[Apex], signal: Array) -> bool:
    """With no sharp peak to compare with: waves are wide, all as tall, and have no baseline."""
    if not apexes or any(apex.width < len(signal) / 60 for apex in apexes):
        return False
    points = np.arange(len(signal))
    level = signal - np.polyval(np.polyfit(points, signal, 1), points)
    extent = np.ptp(level)
    whole = (a for a in apexes if 2 * a.width < a.at < len(signal) - 2 * a.width)
    lower, middle, upper = np.quantile(level - level.min(), [0.25, 0.5, 0.75]) / extent
    return bool(middle > 0.4 and upper - lower > 0.4 and all(a.height > extent / 4 for a in whole))


def _whole(apex: Apex, signal: Array) -> Apex:
    """Measured on its free side, if a taller neighbour hides most of the other."""
    free = min(apex.sides(signal), key=lambda side: side[-1])
    height = float(free[0] - free[-1])
    if height < 2 * apex.height:
        return apex
    half = reach(free, free[0] - height / 2)
    return replace(apex, height=height, front=half, back=half)


def _waviness(signal: Array, apex: Apex) -> float:
    """How much the rest of the run, less its narrower peaks, bends over this hump's width."""
    lag = 8
    step = max(int(apex.width / lag), 1)
    floor = grey_opening(signal[::step], lag)
    bends = np.abs(floor[2 * lag :] - 2 * floor[lag:-lag] + floor[: -2 * lag])
    elsewhere = np.abs(np.arange(len(bends)) + lag - apex.at / step) > 2 * lag
    return float(np.median(bends[elsewhere])) if elsewhere.any() else 0.0
