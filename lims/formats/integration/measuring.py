"""A peak's figures, from its signal above the baseline."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from lims.formats.integration.noise import Array
from lims.formats.model import FilePeak


def measure(times: Array, above: Array, baseline: tuple[float, float], scale: float) -> FilePeak:
    area = float(np.sum((above[1:] + above[:-1]) / 2 * np.diff(times))) * scale
    top = int(above.argmax())
    time, height = float(times[top]), float(above[top])
    summit = np.flatnonzero(above >= height - 1e-9 * abs(height))
    if len(summit) > 1:  # clipped
        time = float(times[summit].mean())
    elif 0 < top < len(times) - 1:
        # The apex lies between points: take the vertex of the parabola through three.
        before, after = above[top - 1] - height, above[top + 1] - height
        shift = float((before - after) / (2 * (before + after)))
        time += shift * float(times[top + 1] - times[top - 1]) / 2
        height -= float(before - after) * shift / 4
    half, upper = (_width_at(times, above, top, share * height) for share in (0.5, 0.7))
    # The sides are straight around their inflections, at 61 % of the height: extend them down.
    base = half + (half - upper) * 0.5 / 0.2 if half and upper else None
    return FilePeak(
        None,
        _figures(area),
        _minutes(time),
        _figures(height),
        width_half=_minutes(half) if half else None,
        start=_minutes(times[0]),
        end=_minutes(times[-1]),
        baseline=baseline,
        width_base=_minutes(base) if base else None,
    )


def with_valley(peak: FilePeak, time: float, height: float) -> FilePeak:
    valley = _figures(height) if height > 1e-6 * float(peak.height or 0) else Decimal(0)
    return replace(peak, valley=valley, valley_time=_minutes(time))


def _width_at(times: Array, above: Array, top: int, level: float) -> float | None:
    """None where a neighbour keeps one side from falling that low."""
    crossings = []
    for side in (slice(top, None, -1), slice(top, None)):
        values, moments = above[side], times[side]
        index = int((values <= level).argmax())
        if not index:
            return None
        pair = [index, index - 1]
        crossings.append(float(np.interp(level, values[pair], moments[pair])))
    return crossings[1] - crossings[0]


def _figures(value: float) -> Decimal:
    return Decimal(np.format_float_positional(value, 7, fractional=False, trim="-"))


def _minutes(value: float) -> Decimal:
    return Decimal(f"{value:.5f}")
