"""Peak areas from a trace, or from all the traces of a sequence."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from lims.formats.integration.baseline import baseline_of
from lims.formats.integration.limits import Span, spans_of
from lims.formats.integration.measuring import measure, with_valley
from lims.formats.integration.noise import Array, noise_of, smoothed
from lims.formats.integration.peak_finding import PROMINENCE, find_apexes
from lims.formats.integration.widths import WIDE, clear_apexes, expected_widths
from lims.formats.model import FilePeak, Trace, Unreadable
from methods.common.text import Message

FEWEST_POINTS = 8


def integrate(trace: Trace) -> tuple[FilePeak, ...]:
    """Every peak of a trace. Areas are in the vendor's unit and heights in the trace's."""
    return integrate_sequence([trace])[0]


def integrate_sequence(traces: Sequence[Trace]) -> list[tuple[FilePeak, ...]]:
    """The peaks of each trace, in order. The traces are of one method and one channel.

    How wide a peak should be is decided once for all that were sampled at one rate, so a blank or
    a weak standard is judged by the peaks of the others.
    """
    by_rate = defaultdict(list)
    for trace in traces:
        if len(trace.times) >= FEWEST_POINTS:
            by_rate[f"{np.ptp(trace.times) / (len(trace.times) - 1):.2g}"].append(trace)
    peaks: dict[Trace, tuple[FilePeak, ...]] = {}
    for alike in by_rate.values():
        noises = {trace: noise_of(trace.signal) for trace in alike}
        apexes = [apex for trace in alike for apex in clear_apexes(trace.signal / noises[trace])]
        widths = expected_widths(apexes, max(len(trace.times) for trace in alike))
        peaks |= {trace: _peaks(trace, noises[trace], widths) for trace in alike}
    return [peaks.get(trace, ()) for trace in traces]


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
    peak = measure(times, signal - np.interp(times, limits, baseline), baseline, trace.area_scale)
    if not peak.area > 0:
        raise Unreadable(Message("Between these limits there is no peak above the baseline."))
    return peak


def _peaks(trace: Trace, noise: float, widths: Array) -> tuple[FilePeak, ...]:
    points, level = len(trace.times), np.median(trace.signal)
    widths = np.minimum(widths[:points], points / 4)
    smooth = smoothed((trace.signal - level) / noise, widths[points // 4])
    curve = baseline_of(smooth, widths)
    above, baseline = np.maximum(smooth - curve, 0), level + noise * curve
    spans = spans_of(find_apexes(above, PROMINENCE), above, widths)
    spans = [span for span in spans if not _is_remnant(span, smooth, curve, widths)]
    parts = [part for span in spans for part in (span, *span.riders)]
    measured = [(part.apex.at, _measure(trace, baseline, part, noise)) for part in parts]
    found = [(top, peak) for top, peak in measured if peak.area > 0]
    peaks = []
    for (top, peak), (following, _) in pairwise(found):
        low = top + int(above[top:following].argmin())  # smoothing finds it, but would fill it in
        height = float(trace.signal[low] - baseline[low]) if above[low] > 0 else 0.0
        peaks.append(with_valley(peak, float(trace.times[low]), height))
    return (*peaks, *(peak for _, peak in found[-1:]))


def _is_remnant(span: Span, smooth: Array, curve: Array, widths: Array) -> bool:
    """What the baseline leaves above itself where it cuts across a hump or rounds off a step."""
    height, length = span.apex.height, span.end - span.start
    under = curve[span.start : span.end + 1]
    sag = np.abs(under - np.linspace(under[0], under[-1], length + 1)).max()
    if sag > 2 * height and span.apex.width > WIDE * widths[span.apex.at] and not span.riders:
        return True
    # A step has one side only, and a hollow next to it that is as deep as it is high.
    fall = smooth[span.apex.at] - max(smooth[span.start], smooth[span.end])
    around = slice(max(span.start - length, 0), span.end + length)
    return bool(fall < height / 4 and (curve[around] - smooth[around]).max() > height / 2)


def _measure(trace: Trace, baseline: Array, span: Span, noise: float) -> FilePeak:
    def line_under(part: Span) -> Array:
        """Straight, and leaving the peak the same area as the curved baseline does."""
        times, curve = (each[part.start : part.end + 1] for each in (trace.times, baseline))
        chord = np.interp(times, times[[0, -1]], curve[[0, -1]])
        raised = noise * np.interp(times, times[[0, -1]], part.raised)
        return np.asarray(chord + (curve - chord).mean() + raised)

    within, line = slice(span.start, span.end + 1), line_under(span)
    signal = trace.signal[within].copy()
    for rider in span.riders:
        signal[rider.start - span.start : rider.end - span.start + 1] = line_under(rider)
    ends = float(line[0]), float(line[-1])
    return measure(trace.times[within], signal - line, ends, trace.area_scale)
