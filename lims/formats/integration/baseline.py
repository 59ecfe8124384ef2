"""The baseline: a smooth curve that trusts a point of the trace less the nearer a peak it is.

No point is simply on the baseline or off it, so a small change in the trace cannot switch the
baseline to another course. A negative peak is distrusted for its sharpness, as a positive one is,
and need not be recognised. Signals here count in standard deviations of the noise.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import convolve1d, grey_opening, uniform_filter1d

from lims.formats.integration.feet import feet, tails
from lims.formats.integration.noise import Array
from lims.formats.integration.peak_finding import PROMINENCE, Apex, find_apexes
from lims.formats.integration.widths import without_waves

KNOTS = 8  # to a peak's width
SLOW = 10  # curvature that lasts for this many widths is the baseline's own
BEND = 0.004  # how far the baseline may bend at a knot, for each unit of such curvature
ROUNDS = 4


def baseline_of(smooth: Array, widths: Array) -> Array:
    """Drawn twice, because a slope hides and distorts peaks until it has been taken away."""

    def peaks_in(signal: Array) -> list[Apex]:
        return without_waves(find_apexes(signal, PROMINENCE), signal, widths, smooth)

    points, count = np.arange(len(smooth)), np.cumsum(KNOTS / widths)
    knots = np.interp(np.linspace(count[0], count[-1], int(count[-1])), count, points)
    fit, apexes = _Fit(knots, np.interp(knots, points, smooth)), peaks_in(smooth)
    long_tails = tails(apexes, smooth, knots)
    first = fit.curve(np.maximum(feet(apexes, smooth, knots), long_tails))
    above = np.maximum(smooth - np.interp(points, knots, first), 0)
    second = fit.curve(np.maximum(feet(peaks_in(above), above, knots), long_tails))
    return np.asarray(np.interp(points, knots, second))


class _Fit:
    def __init__(self, knots: Array, values: Array) -> None:
        self.values, self.weights = values, _second_difference(knots, 1)
        curvature = _curvature(knots, values)
        # Among crowded peaks the curvature never lets up, but that of their valleys' floor does.
        floor = uniform_filter1d(grey_opening(values, 3 * KNOTS + 1), 2 * KNOTS + 1)
        slow = grey_opening(np.minimum(curvature, 2 * _curvature(knots, floor)), SLOW * KNOTS + 1)
        sharp = np.maximum(curvature - 1.5 * slow - 1, 0)
        # Variances: of a value about the baseline, and of the baseline's bend at a knot.
        self.doubt = 0.5 + (3 * sharp) ** 2
        self.freedom = BEND**2 * (1 + slow[1:-1] ** 2)

    def curve(self, peaks: Array) -> Array:
        """At the knots, given the most that the peaks can add at each."""
        doubt, freedom = self.doubt + peaks**2, self.freedom
        for _ in range(ROUNDS):
            curve = _whittaker(self.values, 1 / doubt, self.weights, 1 / freedom)
            # Where it had to bend, as on a solvent's tail, it may bend further.
            bends = _apply(self.weights, curve, 1) ** 2
            nearby = uniform_filter1d(bends, 2 * KNOTS + 3).clip(0)
            freedom = self.freedom + nearby + np.median(bends)
            # A peak's foot cannot explain a signal that lies below the baseline.
            doubt = self.doubt + peaks**2 / (1 + np.minimum(self.values - curve, 0) ** 2 / 10)
        return curve


def _curvature(knots: Array, values: Array) -> Array:
    """Over one width; averaged, since it passes through zero on every peak's side."""
    lag, window = KNOTS // 2, np.hanning(KNOTS * 3 // 2 + 1)
    squares = np.pad(_apply(_second_difference(knots, lag), values, lag) ** 2, lag, mode="edge")
    return np.asarray(np.sqrt(convolve1d(squares, window / window.sum())))


def _second_difference(at: Array, lag: int) -> Array:
    """The weights of three unevenly spaced points that give zero on any straight line."""
    before, after = at[lag:-lag] - at[: -2 * lag], at[2 * lag :] - at[lag:-lag]
    return np.array([after, -before - after, before]) * 2 / (before + after)


def _apply(weights: Array, values: Array, lag: int) -> Array:
    return np.asarray((weights * [values[: -2 * lag], values[lag:-lag], values[2 * lag :]]).sum(0))


def _whittaker(values: Array, trust: Array, weights: Array, stiffness: Array) -> Array:
    """The curve b that minimises Σ trust·(value − b)² + Σ stiffness·(second difference of b)²."""
    bands = np.zeros((3, len(values)))
    for row in range(3):
        bands[: 3 - row, row : row + len(stiffness)] += stiffness * weights[row] * weights[row:]
    trust = trust + 1e-14 * bands[0]  # keeps the system solvable in floating point
    bands[0] += trust
    return np.asarray(solveh_banded(bands, trust * values, lower=True, check_finite=False))
