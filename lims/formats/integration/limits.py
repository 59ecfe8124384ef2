"""Where each peak starts and ends, and how fused peaks share their area. Counts in points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lims.formats.integration.noise import Array
from lims.formats.integration.peak_finding import Apex, reach

FOOT = 0.0005  # a peak ends where it has fallen to this share of its height
# Between these ratios of height, a neighbour gives back more and more of the tail under it.
DROPPED, SKIMMED = 1 / 3, 1 / 8
HALF_WIDTH = 1.18  # of a Gaussian at half height, in sigmas


@dataclass
class Span:
    apex: Apex
    start: int
    end: int
    raised: tuple[float, float] = (0.0, 0.0)  # a rider's baseline, above its host's
    riders: list["Span"] = field(default_factory=list)


def spans_of(apexes: Sequence[Apex], above: Array, widths: Array) -> list[Span]:
    """From the signal above the baseline. Fused peaks meet in their valley."""
    if not apexes:
        return []
    valleys = [a.at + int(above[a.at : b.at].argmin()) for a, b in pairwise(apexes)]
    edges = pairwise([apexes[0].left, *valleys, apexes[-1].right])
    spans: list[Span] = []
    for apex, (left, right) in zip(apexes, edges, strict=True):
        foot = FOOT * apex.height
        start = apex.at - math.ceil(reach(above[left : apex.at + 1][::-1], foot))
        span = Span(apex, start, apex.at + math.ceil(reach(above[apex.at : right + 1], foot)))
        if spans and above[start] > foot:
            spans[-1].end = start
            if _skim(spans[-1], span, above, widths[apex.at]):
                continue
        spans.append(span)
    return spans


def _skim(host: Span, rider: Span, above: Array, width: float) -> bool:
    """Raise a small peak's baseline by what a perpendicular drop would give it of the host's tail.

    The drop also takes the small peak's front from it. After a host that does not tail, that
    loss is the larger, and the drop stays whatever the ratio of heights.
    """
    top, valley = rider.apex.at, float(above[rider.start])
    height = above[top] - valley / 2
    ratio = math.log(height / above[host.apex.at])
    share = float(np.interp(ratio, np.log([SKIMMED, DROPPED]), [1, 0]))
    # Its own front looks too steep from a high valley, and the host's may be a solvent's.
    rise = max(top - rider.start, width / 2 / HALF_WIDTH)
    sigma = max(min(host.apex.front / HALF_WIDTH, rise), rider.apex.front / HALF_WIDTH)
    previous = (host.riders[-1] if host.riders else host).apex.at
    first = min(max(round(top - 2.7 * sigma), previous + 2), rider.start)
    last = min(top + math.ceil(6 * sigma), rider.end)
    signal = above[first : last + 1]
    tail = _extrapolated(above[previous : first + 1], sigma / 2, len(signal))
    if (left_over := signal[-1] - height / 10) > 0:  # too much to be the rider's own tail
        tail = np.maximum(tail, np.geomspace(signal[0], left_over, len(signal)))
    drop = rider.start - first
    gain = float(np.minimum(tail, signal).sum() - signal[:drop].sum()) - valley / 2
    if share * gain <= 0:
        return False
    host.end = rider.end
    rider.end = round(rider.end + share * (last - rider.end))
    mean = share * gain / (rider.end - rider.start)
    at_end = min(mean, share * float(above[rider.end]))
    rider.raised = (2 * mean - at_end, at_end)
    host.riders.append(rider)
    return True


def _extrapolated(side: Array, step: float, points: int) -> Array:
    """A falling side carried on as a parabola in its logarithm: a Gaussian or an exponential."""
    end = len(side) - 1
    step = min(step, end / 2)
    known = np.interp(end - step * np.array([2, 1, 0]), np.arange(len(side)), side)
    a, b, c = np.log(np.maximum(known, side[-1]))
    bend, steps = min(a - 2 * b + c, 0), np.arange(points) / step
    return np.asarray(np.exp(c + (c - b) * steps + bend * steps * (steps + 1) / 2))
