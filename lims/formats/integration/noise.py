"""A trace's noise, and smoothing."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

Array = NDArray[np.float64]


def noise_of(signal: Array) -> float:
    """The standard deviation of the baseline.

    A detector's filter hides noise from short stretches, and long ones run into peaks. So the
    stretches grow until their scatter, having levelled off, takes off again.
    """
    longest = min(max(len(signal) // 100, 8), 200, len(signal))
    scatter, level = 0.0, False
    for size in (longest >> halvings for halvings in (3, 2, 1, 0)):
        if size >= min(8, longest):
            wider = _scatter(signal, size)
            if level and wider > 2.5 * scatter:
                break
            scatter, level = wider, level or wider < 1.5 * scatter
    steps, extent = np.abs(np.diff(signal)), float(np.ptp(signal))
    # A coarse converter gives flat stretches and single steps, which are no peaks.
    least_step = float(steps[steps > 0].min()) if extent > 0 else 1.0
    return max(scatter, min(least_step / 3, extent / 50 or 1.0), extent * 1e-7)


def _scatter(signal: Array, size: int) -> float:
    """The scatter about a straight line in the quieter stretches of this length."""
    pieces = signal[: len(signal) // size * size].reshape(-1, size)
    x = np.arange(size) - (size - 1) / 2
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    return float(np.quantile((centred - np.outer(centred @ x / (x @ x), x)).std(axis=1), 0.3))


def smoothed(signal: Array, width: float) -> Array:
    """Averaged over a fraction of a peak's width, which is in points."""
    size = 2 * int(width / 12) + 1
    padded = np.pad(signal, size, "reflect", reflect_type="odd")  # carries a slope past the ends
    return np.asarray(uniform_filter1d(uniform_filter1d(padded, size), size)[size:-size])
