"""Peak areas from a trace: straight baselines, perpendicular drops and tangent skims."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from lims.formats.integration.peak_finding import PROMINENCE, RIDER, Array, Span, find_spans
from lims.formats.model import FilePeak, Trace, Unreadable
from methods.common.text import Message

WANDER = 0.15  # a low hump wider than this share of its retention time is the baseline's own
# A valley is on the baseline if it is below RESOLVED of the smaller peak; below LOW_VALLEY of it,
# if their resolution is APART; and at any height, if they are FAR of the wider one's widths apart.
RESOLVED = 0.003
LOW_VALLEY = 0.1
APART = 1.75
FAR = 4.0


@dataclass
class _Piece:
    start: int
    end: int
    baseline: tuple[float, float]
    riders: list["_Piece"] = field(default_factory=list)


def integrate(trace: Trace) -> tuple[FilePeak, ...]:
    """Every peak of a trace. Areas are in the vendor's unit and heights in the trace's."""
    if len(trace.times) < 5:
        return ()
    spans, smooth, noise = find_spans(trace.signal)
    peaks = []
    for cluster in _clusters(_without_wander(spans, trace.times)):
        for group in _on_one_baseline(cluster, trace.times, smooth):
            for piece in _pieces(group, trace.times, smooth):
                for part in (piece, *piece.riders):
                    peak = _measure(trace, part)
                    if peak.area > 0 and (peak.height or 0) > PROMINENCE * noise / 2:
                        peaks.append(peak)
    return (*(_with_valley(*pair, trace, smooth) for pair in pairwise(peaks)), *peaks[-1:])


def integrate_between(
    trace: Trace,
    start: Decimal | float,
    end: Decimal | float,
    baseline: tuple[float, float] | None = None,
) -> FilePeak:
    """The peak between two times, in minutes.

    The baseline joins the signal at the two limits. To move the drop between fused peaks, pass
    the shared ``baseline``'s values at the new limits.
    """
    limits = float(start), float(end)
    if not trace.times[0] - 1e-5 <= limits[0] < limits[1] <= trace.times[-1] + 1e-5:
        raise Unreadable(
            Message("A peak must start before it ends, and lie within the chromatogram.")
        )
    inside = (trace.times > limits[0]) & (trace.times < limits[1])
    times = np.concatenate((limits[:1], trace.times[inside], limits[1:]))
    signal = np.interp(times, trace.times, trace.signal)
    baseline = baseline or (float(signal[0]), float(signal[-1]))
    peak = _peak(times, signal - np.interp(times, limits, baseline), baseline, trace.area_scale)
    if not peak.area > 0:
        raise Unreadable(Message("Between these limits there is no peak above the baseline."))
    return peak


def _without_wander(spans: list[Span], times: Array) -> list[Span]:
    low = 0.02 * max((span.height for span in spans), default=0)
    step = (times[-1] - times[0]) / len(times)
    return [s for s in spans if s.height > low or s.width * step < WANDER * times[s.apex]]


def _clusters(spans: list[Span]) -> list[list[Span]]:
    """Peaks with no stretch of baseline between them."""
    clusters: list[list[Span]] = []
    for span in spans:
        if clusters and span.start <= clusters[-1][-1].end:
            clusters[-1].append(span)
        else:
            clusters.append([span])
    return clusters


def _line(times: Array, smooth: Array, start: int, end: int, at: list[int] | slice) -> Array:
    return np.asarray(np.interp(times[at], times[[start, end]], smooth[[start, end]]))


def _on_one_baseline(cluster: list[Span], times: Array, smooth: Array) -> list[list[Span]]:
    """Part a cluster at each valley that reaches its baseline, which must not cut the signal."""
    groups, pending = [], [cluster]
    while pending:
        spans = pending.pop()
        ends = spans[0].start, spans[-1].end
        valleys, apexes = [s.end for s in spans[:-1]], [s.apex for s in spans]
        raised = smooth[valleys] - _line(times, smooth, *ends, valleys)
        heights = np.maximum(smooth[apexes] - _line(times, smooth, *ends, apexes), 0)
        widths = np.array([span.width for span in spans])
        resolution = 1.18 * np.diff(apexes) / (widths[:-1] + widths[1:])
        allowed = np.where(resolution >= APART, LOW_VALLEY, RESOLVED)
        margins = raised - allowed * np.minimum(heights[:-1], heights[1:])
        far = np.diff(apexes) >= FAR * np.maximum(widths[:-1], widths[1:])
        far &= heights[1:] >= RIDER * heights[:-1]  # a tail can reach that far
        margins[far] = np.minimum(margins[far], 0)
        if len(spans) > 1 and margins.min() <= 0:
            index = int(margins.argmin()) + 1
            pending += [spans[index:], spans[:index]]
        else:
            _tighten(spans, times, smooth)
            groups.append(spans)
    return groups


def _tighten(spans: list[Span], times: Array, smooth: Array) -> None:
    """On a slope, move the outer limits in to where the baseline is a tangent."""
    first, last = spans[0], spans[-1]
    for _ in range(2):
        tail = slice(last.apex + 1, last.end + 1)
        slopes = (smooth[tail] - smooth[first.start]) / (times[tail] - times[first.start])
        last.end = tail.start + int(slopes.argmin())
        front = slice(first.start, first.apex)
        slopes = (smooth[last.end] - smooth[front]) / (times[last.end] - times[front])
        first.start += int(slopes.argmax())


def _pieces(spans: list[Span], times: Array, smooth: Array) -> list[_Piece]:
    def baseline(*at: int) -> list[float]:
        return [float(v) for v in _line(times, smooth, spans[0].start, spans[-1].end, list(at))]

    pieces: list[_Piece] = []
    parent = 0.0
    for span in spans:
        at_start, at_apex, at_end = baseline(span.start, span.apex, span.end)
        height, valley = smooth[span.apex] - at_apex, smooth[span.start] - at_start
        if (
            height < RIDER * parent
            and valley > height / 2
            and smooth[span.end] < smooth[span.start]
        ):
            host, rider = pieces[-1], replace(span)
            host.end, host.baseline = span.end, (host.baseline[0], at_end)
            _tighten([rider], times, smooth)
            skim = float(smooth[rider.start]), float(smooth[rider.end])
            host.riders.append(_Piece(rider.start, rider.end, skim))
        else:
            pieces.append(_Piece(span.start, span.end, (at_start, at_end)))
            parent = height
    return pieces


def _measure(trace: Trace, piece: _Piece) -> FilePeak:
    times = trace.times[piece.start : piece.end + 1]
    signal = trace.signal[piece.start : piece.end + 1].copy()
    for rider in piece.riders:
        under = slice(rider.start - piece.start, rider.end - piece.start + 1)
        signal[under] = np.interp(times[under], times[under][[0, -1]], rider.baseline)
    above = signal - np.interp(times, times[[0, -1]], piece.baseline)
    return _peak(times, above, piece.baseline, trace.area_scale)


def _peak(times: Array, above: Array, baseline: tuple[float, float], scale: float) -> FilePeak:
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


def _with_valley(left: FilePeak, right: FilePeak, trace: Trace, smooth: Array) -> FilePeak:
    """Above a line under both peaks: their own baselines may meet in the valley and hide it."""
    if not (left.baseline and right.baseline and left.end and right.end and left.end < right.end):
        return left  # a rider, which lies within its host
    between = slice(*np.searchsorted(trace.times, [float(left.time or 0), float(right.time or 0)]))
    times, ends = trace.times[between], (float(left.start or 0), float(right.end))
    if not len(times):
        return left
    line = np.interp(times, ends, (left.baseline[0], right.baseline[1]))
    lowest = int((smooth[between] - line).argmin())  # smoothing finds it, but would fill it in
    height = float(trace.signal[between][lowest] - line[lowest])
    valley = _figures(height) if height > 1e-6 * float(left.height or 0) else Decimal(0)
    return replace(left, valley=valley, valley_time=_minutes(times[lowest]))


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
