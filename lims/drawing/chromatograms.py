from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.core.i18n import translate
from lims.drawing.plot import AMBER, BLUE, GREEN, INK, MUTED, RED, Plot, Point, Scale, digits
from lims.formats import Trace
from lims.runs.models import Injection

LEFT, RIGHT = 70, 945
_OTHERS = (AMBER, GREEN, "#7b3fa0", "#00838f", MUTED)
_STICK = 4  # half the width within which a click finds a peak that has no limits

Span = tuple[float, float]  # minutes


class DrawnPeak(NamedTuple):
    time: float
    area: float
    name: str
    is_analyte: bool
    mark: Mapping[str, Any]  # its limits on the trace, if it has any


@dataclass(frozen=True)
class Drawn:
    svg: SafeString
    start: float
    end: float
    left: float  # where those times are in the picture
    right: float


def chromatogram(
    injection: Injection,
    trace: Trace,
    overlays: Sequence[tuple[Injection, Trace]] = (),
    span: Span | None = None,
    height: int = 380,
) -> Drawn:
    """A stored injection's trace between two times, with its peaks and their baselines."""
    name_of, channels = (
        injection.run.procedure.name_of,
        (o.get("channel") for o in injection.origins if o["trace"]),
    )
    own = (None, next(channels, None))
    peaks = [
        DrawnPeak(
            float(peak.time),
            float(peak.area),
            translate(name_of(peak.analyte)) if peak.analyte else peak.compound or "",
            bool(peak.analyte),
            mark,
        )
        for peak, mark in injection.marked_peaks
        if peak.time and not peak.excluded and peak.channel in own
    ]
    others = [(str(other), its) for other, its in overlays]
    return Chromatogram(peaks, trace, span, (RIGHT + 15, height), others).drawn()


class Chromatogram:
    """A trace with its peaks; where there is no trace, the peaks' areas as sticks."""

    def __init__(
        self,
        peaks: Sequence[DrawnPeak],
        trace: Trace | None,
        span: Span | None,
        size: tuple[int, int],
        overlays: Sequence[tuple[str, Trace]] = (),
    ) -> None:
        self.peaks, self.trace, (width, height) = peaks, trace, size
        start, end = 0.0, 1.1 * max((peak.time for peak in peaks), default=1)
        if trace is not None:
            start, end = float(trace.times[0]), float(trace.times[-1])
        if span and min(span[1], end) - max(span[0], start) > (end - start) * 1e-5:
            start, end = max(span[0], start), min(span[1], end)
        self.x = x = Scale(start, end if end > start else start + 1, LEFT, width - 15)
        traces = [trace, *(other for _name, other in overlays)] if trace is not None else []
        lines = [self._thinned(each, start, end) for each in traces]
        values = [value for line in lines for _time, value in line]
        values = values or [0, *(peak.area for peak in peaks if start <= peak.time <= end)]
        self.y = y = Scale.around(values, height - 42, 40, pad=0.05)
        self.plot = plot = Plot(_("Chromatogram"), height, width)
        plot.y_axis(x, y, _("Peak area") if trace is None else trace.unit or _("Signal"))
        plot.x_axis(x, y, _("Time, min"))
        for n, ((name, _trace), line) in enumerate(zip(overlays, lines[1:], strict=True)):
            colour = _OTHERS[n % len(_OTHERS)]
            plot.line([(x(t), y(v)) for t, v in line], colour, 0.9)
            plot.text(x.end, 14 + 14 * n, name, "end", colour)
        for line in lines[:1]:
            plot.line([(x(t), y(v)) for t, v in line], INK, 1.1)
        self._draw_peaks()

    def drawn(self) -> Drawn:
        return Drawn(self.plot.svg(), self.x.low, self.x.high, self.x.start, self.x.end)

    def add_window(self, window: Span, *, is_selected: bool) -> None:
        if window[0] < self.x.high and window[1] > self.x.low:
            ends = (self._across(window[0]), self._across(window[1]))
            self.plot.band(ends, (self.y.start, self.y.end), GREEN, 0.2 if is_selected else 0.07)

    def add_handles(self) -> None:
        """Clear shapes for a script: ``data-peak`` is an index, and ``data-limit`` its end."""
        x, height = self.x, (self.y.start, self.y.end)
        shown = [(n, peak) for n, peak in enumerate(self.peaks) if x.low <= peak.time <= x.high]
        for index, peak in sorted(shown, key=lambda pair: pair[1].area):
            ends = (x(peak.time) - _STICK, x(peak.time) + _STICK)
            if self.trace is not None and "start" in peak.mark:
                ends = (self._across(peak.mark["start"]), self._across(peak.mark["end"]))
            label = " ".join(filter(None, (peak.name, digits(peak.time))))
            button = {"role": "button", "tabindex": "0", "aria_label": label}
            self.plot.band(ends, height, BLUE, 0, data_peak=str(index), **button)

    def add_limits(self, index: int) -> None:
        mark = self.peaks[index].mark
        for key in ("start", "end") if self.trace is not None and "start" in mark else ():
            if self.x.low <= mark[key] <= self.x.high:
                at = self.x(mark[key])
                self.plot.band(
                    (at - 2, at + 2), (self.y.start, self.y.end), AMBER, 0.55, data_limit=key
                )

    def _across(self, time: float) -> float:
        return self.x(min(max(time, self.x.low), self.x.high))

    def _up(self, value: float) -> float:
        return self.y(min(max(value, self.y.low), self.y.high))

    def _signal(self, time: float) -> float:
        assert self.trace is not None
        return float(np.interp(time, self.trace.times, self.trace.signal))

    def _thinned(self, trace: Trace, start: float, end: float) -> list[Point]:
        """Each column of the picture keeps its extremes, so no peak loses its top."""
        first, last = (
            np.searchsorted(trace.times, start),
            np.searchsorted(trace.times, end, "right"),
        )
        times, signal = trace.times[first:last], trace.signal[first:last]
        if (width := len(times) // int(self.x.end - self.x.start)) > 2:
            whole = len(times) // width * width
            columns, offsets = signal[:whole].reshape(-1, width), np.arange(0, whole, width)
            extremes = (offsets + columns.argmin(1), offsets + columns.argmax(1))
            kept = np.unique(np.concatenate((*extremes, np.arange(whole, len(times)))))
            times, signal = times[kept], signal[kept]
        return list(zip(times.tolist(), signal.tolist(), strict=True))

    def _draw_peaks(self) -> None:
        x, taken = self.x, list[tuple[float, float, float]]()
        for peak in sorted(self.peaks, key=lambda peak: (not peak.is_analyte, -peak.area)):
            if not x.low <= peak.time <= x.high:
                continue
            colour = RED if peak.mark.get("manual") else BLUE if peak.is_analyte else MUTED
            apex = self._up(peak.area if self.trace is None else self._signal(peak.time))
            if self.trace is None:
                self.plot.line([(x(peak.time), self._up(0)), (x(peak.time), apex)], colour, 2)
            elif "start" in peak.mark:
                self._fill(self.trace, peak.mark, colour)
            manual = _("(manual)") if peak.mark.get("manual") else ""
            label = " ".join(filter(None, (peak.name, digits(peak.time), manual)))
            half, top = len(label) * 3.4, apex - 7
            centre = min(max(x(peak.time), x.start + half), x.end - half)
            while any(
                abs(centre - at) < half + room and abs(top - up) < 13 for at, room, up in taken
            ):
                top -= 13
                if not peak.name:
                    break
            else:
                if top > 8 and (peak.name or len(taken) < 25):
                    self.plot.text(centre, top, label, "middle", colour)
                    taken.append((centre, half, top))

    def _fill(self, trace: Trace, mark: Mapping[str, Any], colour: str) -> None:
        x, ends = self.x, (mark["start"], mark["end"])
        levels = mark.get("baseline") or [self._signal(end) for end in ends]
        shown = (max(ends[0], x.low), min(ends[1], x.high))
        base = [(x(t), self._up(float(np.interp(t, ends, levels)))) for t in shown]
        outline = [(x(t), self._up(v)) for t, v in self._thinned(trace, *shown)]
        self.plot.area([base[0], *outline, base[1]], colour)
        drops = [
            [at, (at[0], self._up(self._signal(t)))] for at, t in zip(base, shown, strict=True)
        ]
        self.plot.lines([base, *drops], colour)
