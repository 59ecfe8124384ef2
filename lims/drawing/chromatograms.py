from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.core.i18n import translate
from lims.drawing.plot import AMBER, BLUE, GREEN, INK, MUTED, RED, Plot, Point, Scale, digits
from lims.formats import Trace
from lims.runs.models import Injection

LEFT, RIGHT = 70, 945
_OTHERS = (AMBER, GREEN, "#7b3fa0", "#00838f", MUTED)


@dataclass(frozen=True)
class Drawn:
    svg: SafeString
    start: float
    end: float


def chromatogram(
    injection: Injection,
    trace: Trace,
    overlays: Sequence[tuple[Injection, Trace]] = (),
    span: tuple[float, float] | None = None,
    height: int = 380,
) -> Drawn:
    """The trace between two times, with its peaks and their baselines."""
    start, end = float(trace.times[0]), float(trace.times[-1])
    if span and min(span[1], end) - max(span[0], start) > (end - start) * 1e-5:
        start, end = max(span[0], start), min(span[1], end)
    x = Scale(start, end if end > start else start + 1, LEFT, RIGHT)
    lines = [_thinned(t, start, end) for t in (trace, *(t for _injection, t in overlays))]
    y = Scale.around([v for line in lines for _time, v in line] or [0], height - 42, 40, pad=0.05)
    plot = Plot(_("Chromatogram"), height)
    plot.y_axis(x, y, trace.unit or _("Signal"))
    plot.x_axis(x, y, _("Time, min"))
    for n, ((other, _trace), line) in enumerate(zip(overlays, lines[1:], strict=True)):
        colour = _OTHERS[n % len(_OTHERS)]
        plot.line([(x(t), y(v)) for t, v in line], colour, 0.9)
        plot.text(RIGHT, 14 + 14 * n, str(other), "end", colour)
    plot.line([(x(t), y(v)) for t, v in lines[0]], INK, 1.1)
    _peaks(plot, x, y, injection, trace)
    return Drawn(plot.svg(), start, end)


def _thinned(trace: Trace, start: float, end: float) -> list[Point]:
    """Each column of the picture keeps its lowest and highest point, so no peak loses its top."""
    first, last = np.searchsorted(trace.times, start), np.searchsorted(trace.times, end, "right")
    times, signal = trace.times[first:last], trace.signal[first:last]
    if (width := len(times) // (RIGHT - LEFT)) > 2:
        whole = len(times) // width * width
        columns, offsets = signal[:whole].reshape(-1, width), np.arange(0, whole, width)
        extremes = (offsets + columns.argmin(1), offsets + columns.argmax(1))
        kept = np.unique(np.concatenate((*extremes, np.arange(whole, len(times)))))
        times, signal = times[kept], signal[kept]
    return list(zip(times.tolist(), signal.tolist(), strict=True))


def _peaks(plot: Plot, x: Scale, y: Scale, injection: Injection, trace: Trace) -> None:
    def signal(time: float) -> float:
        return float(np.interp(time, trace.times, trace.signal))

    def within(value: float) -> float:
        return y(min(max(value, y.low), y.high))

    taken: list[tuple[float, float, float]] = []
    pairs = injection.marked_peaks
    for peak, mark in sorted(pairs, key=lambda pair: (not pair[0].analyte, -pair[0].area)):
        if peak.time is None or peak.excluded or not x.low <= (time := float(peak.time)) <= x.high:
            continue
        colour = RED if mark.get("manual") else BLUE if peak.analyte else MUTED
        if "start" in mark:
            ends = (mark["start"], mark["end"])
            levels = mark.get("baseline") or [signal(end) for end in ends]
            shown = (max(ends[0], x.low), min(ends[1], x.high))
            base = [(x(t), within(float(np.interp(t, ends, levels)))) for t in shown]
            outline = [(x(t), within(v)) for t, v in _thinned(trace, *shown)]
            plot.area([base[0], *outline, base[1]], colour)
            drops = [[at, (at[0], within(signal(t)))] for at, t in zip(base, shown, strict=True)]
            plot.lines([base, *drops], colour)
        name = peak.compound
        if peak.analyte:
            name = translate(injection.run.procedure.name_of(peak.analyte))
        manual = _("(manual)") if mark.get("manual") else ""
        label = " ".join(filter(None, (name, digits(time), manual)))
        half, top = len(label) * 3.4, within(signal(time)) - 7
        centre = min(max(x(time), x.start + half), x.end - half)
        while any(abs(centre - at) < half + room and abs(top - up) < 13 for at, room, up in taken):
            top -= 13
            if not name:
                break
        else:
            if top > 8 and (name or len(taken) < 25):
                plot.text(centre, top, label, "middle", colour)
                taken.append((centre, half, top))
