"""Which peak of an injection is the analyte."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from methods.common.document import Injection, Kind, Peak, RunDocument
from methods.common.findings import Finding
from methods.common.names import fold
from methods.common.numbers import round_to, share
from methods.common.text import Message
from methods.curves.windows import RunWindows, Window
from methods.definitions.lab_rules import Method

# Peaks of two injections whose times are this close, in percent, are one substance.
_SAME_SUBSTANCE = 1

Windows = Mapping[str, Window]  # by analyte
IsSmall = Callable[[Peak], bool]  # whether a peak would read below the lower limit


@dataclass(frozen=True)
class Match:
    """No peak and no doubt means that the analyte is absent."""

    peak: Peak | None = None
    doubt: Message | None = None
    note: Finding | None = None  # or a hold
    spoiled: bool = False  # the analyte's own peak is excluded, which is not its absence
    suspects: tuple[Peak, ...] = ()  # the doubt ends if these are other substances

    @property
    def area(self) -> Fraction:
        return Fraction(self.peak.area) if self.peak else Fraction()


def spoiled(peak: Peak) -> Match:
    doubt = Message("The analyte's peak is excluded (%(reason)s).", reason=peak.excluded)
    return Match(doubt=doubt, spoiled=True)


def only_peak_in(window: Window, peaks: Sequence[Peak]) -> Match:
    """Of two peaks neither is chosen: the larger is not the likelier."""
    candidates = [peak for peak in peaks if peak.area and window.contains(peak)]
    return _ambiguous(window, candidates) if candidates[1:] else Match(next(iter(candidates), None))


def _ambiguous(window: Window, candidates: Sequence[Peak]) -> Match:
    doubt = Message(
        "The window of %(window)s does not single out one peak: %(times)s min.",
        window=window.described,
        times=_times(candidates),
    )
    return Match(doubt=doubt, suspects=tuple(candidates))


def _times(peaks: Iterable[Peak]) -> list[Decimal]:
    """For a message. A workbook gives 15.7333333333333."""
    times = (peak.time for peak in peaks if peak.time)
    return [round_to(t, 3) if t != round_to(t, 5) else t for t in times]


def reference_time(method: Method, injection: Injection) -> Decimal | None:
    """The time of the lab's reference peak for relative retention (ГОСТ 32841, 8.4.3)."""
    name = fold(method.rules.reference_peak or "")
    named = (p for p in injection.peaks if name and fold(p.compound or "") == name)
    times = [peak.time for peak in named if peak.time and not peak.excluded]
    return times[0] if len(times) == 1 else None


class Identifier:
    """Finds analytes in one run's injections: standards, checks and samples alike."""

    def __init__(self, run: RunDocument, method: Method, windows: RunWindows) -> None:
        self.method, self.windows, self._channels = method, windows, run.channels
        named = [p for _, injection in run.numbered(*Kind) for p in injection.peaks if p.compound]
        # A peak that one injection calls another substance is that substance in them all.
        self._foreign = defaultdict(list)
        for channel, time in {(peak.channel, peak.time) for peak in named if peak.time}:
            self._foreign[channel].append(Window.around(time, _SAME_SUBSTANCE))
        self._found: dict[tuple[int, str], Match] = {}
        self._dismissed = {peak.compound for peak in named if peak.excluded}

    def peaks_for(self, injection: Injection, analyte: str) -> Sequence[Peak]:
        """Those of the analyte's channel."""
        if (channel := self._channels.get(analyte)) is None:
            return injection.peaks
        return [peak for peak in injection.peaks if peak.channel in (None, channel)]

    def _beside(self, analyte: str, windows: Windows) -> dict[str, Window]:
        """Those of the other analytes on its channel."""
        channel = self._channels.get
        return {n: w for n, w in windows.items() if n != analyte and channel(n) == channel(analyte)}

    def find(
        self,
        position: int,
        injection: Injection,
        analyte: str,
        *,
        strict: bool = False,
        is_small: IsSmall = lambda _peak: False,
        window: Window | None = None,
    ) -> Match:
        """The analyte's peak, by its name or else by its window (``identification.clause``).

        With ``strict``, a named peak must lie in the window too. ``window`` replaces the usual one.
        """
        match = self._match(position, injection, analyte, strict, is_small, window)
        self._found[position, analyte] = match
        return match

    def found(self, position: int, injection: Injection, analyte: str) -> Match:
        """As the evaluation found it, or would have."""
        return self._found.get((position, analyte)) or self.find(position, injection, analyte)

    def _match(
        self,
        position: int,
        injection: Injection,
        analyte: str,
        strict: bool,
        is_small: IsSmall,
        window: Window | None,
    ) -> Match:
        windows = self.windows.at(position)
        window, others = window or windows.get(analyte), self._beside(analyte, windows)
        peaks = [p for p in self.peaks_for(injection, analyte) if p.area and not p.excluded]
        named = [p for p in injection.peaks if p.analyte == analyte and not p.excluded]
        if len(named) > 1:
            return Match(doubt=Message("%(n)s peaks bear the analyte's name.", n=len(named)))
        if window is None:
            match = Match(named[0]) if named else _without_times(peaks)
        elif named:
            match = self._by_name(named[0], peaks, window, others, strict=strict)
        else:
            match = self._by_time(peaks, window, others, is_small)
        if window and not match.doubt and (beyond := self.windows.beyond(position)):
            match = self._despite_shift(match, peaks, analyte, window, others, beyond, is_small)
        if match.peak is None and match.doubt is None:
            for peak in (peak for peak in injection.peaks if peak.analyte == analyte):
                if not (window and peak.time) or window.contains(peak):
                    return spoiled(peak)
        if window is None or match.doubt or len(peaks) == bool(match.area):
            return match
        if match.peak is None or is_small(match.peak):
            return self._absence(match, peaks, window, others, is_small)
        return match

    def peak_of(self, position: int, injection: Injection, analyte: str) -> Peak | None:
        """In a column test a name is taken as given: a new column moves every peak."""
        named = [p for p in injection.peaks if p.analyte == analyte and not p.excluded]
        return named[0] if len(named) == 1 else self.find(position, injection, analyte).peak

    def _is_foreign(self, peak: Peak) -> bool:
        if peak.compound:
            return peak.compound in self._dismissed
        return not peak.analyte and any(w.contains(peak) for w in self._foreign[peak.channel])

    def _by_name(
        self, peak: Peak, peaks: list[Peak], window: Window, others: Windows, *, strict: bool
    ) -> Match:
        if peak.time is None or not peak.area or window.contains(peak):
            return Match(peak)
        outside = Message(
            "The peak at %(time)s min lies outside the window of %(window)s.",
            time=_times([peak]),
            window=window.described,
        )
        rivals = [p for p in peaks if window.contains(p) and not self._is_foreign(p)]
        if rivals:
            doubt = Message(
                "%(cause)s It may be misnamed: the peak at %(time)s min lies inside.",
                cause=outside,
                time=_times(rivals),
            )
            return Match(doubt=doubt, suspects=tuple(p for p in rivals if not p.analyte))
        if any(other.contains(peak) for other in others.values()):
            doubt = Message("%(cause)s It lies in another analyte's window.", cause=outside)
            return Match(doubt=doubt)
        if strict:
            return Match(doubt=outside)
        reach = Window.around(window.centre, 2 * self.method.rules.thresholds.nearby)
        code = "outside_window" if reach.contains(peak) else "far_from_window"
        return Match(peak, note=Finding(code, outside))

    def _by_time(
        self, peaks: list[Peak], window: Window, others: Windows, is_small: IsSmall
    ) -> Match:
        inside = [peak for peak in peaks if window.contains(peak)]
        unnamed = [peak for peak in inside if not peak.analyte and not peak.compound]
        if len(unnamed) > 1:
            unnamed = [peak for peak in unnamed if not self._is_foreign(peak)] or unnamed
        if len(unnamed) > 1 and all(map(is_small, unnamed)):
            return Match()  # whichever it is, the analyte is below the lower limit
        if unnamed and _is_claimed(unnamed[0], peaks, others):
            return _ambiguous(window, unnamed)
        if unnamed:
            return only_peak_in(window, unnamed)
        for peak in inside:
            if peak.compound and not self._is_foreign(peak) and not is_small(peak):
                doubt = Message(
                    "The peak in the window of %(window)s is named “%(name)s”.",
                    window=window.described,
                    name=peak.compound,
                )
                return Match(doubt=doubt, suspects=(peak,))
        return Match()

    def _despite_shift(
        self,
        match: Match,
        peaks: list[Peak],
        analyte: str,
        window: Window,
        near: Windows,
        beyond: Windows,
        is_small: IsSmall,
    ) -> Match:
        """Nobody knows when the peaks moved, so either side's windows may be right."""
        others = self._beside(analyte, beyond)
        swept = window.joined(beyond.get(analyte, window))
        suspects = [
            peak
            for peak in peaks
            if not (peak.analyte or peak.compound or self._is_foreign(peak) or is_small(peak))
            and (_is_claimed(peak, peaks, others) if peak is match.peak else swept.contains(peak))
        ]
        strays = [p for p in peaks if p.analyte and not _fits_its_name(p, near, beyond)]
        misnamed = [p for p in strays if not match.peak and swept.contains(p) and not is_small(p)]
        if not (suspects or misnamed):
            return match
        doubt = Message(
            "The peaks moved between the standards before and after this injection, so time "
            "does not tell what the peak at %(times)s min is.",
            times=_times(suspects + misnamed),
        )
        return Match(doubt=doubt, suspects=tuple(suspects))

    def _absence(
        self, match: Match, peaks: list[Peak], window: Window, others: Windows, is_small: IsSmall
    ) -> Match:
        """The analyte reads below the lower limit, unless some other peak could be it."""
        reach = share(self.method.rules.thresholds.nearby, window.centre)
        nearby = Window(window.centre, max(2 * window.half_width, reach))
        near = [peak for peak in peaks if peak is not match.peak and nearby.contains(peak)]
        unnamed = [p for p in near if not (p.analyte or p.compound or self._is_foreign(p))]
        unclaimed = [peak for peak in unnamed if not _is_claimed(peak, peaks, others)]
        if large := [peak for peak in unclaimed if not is_small(peak)]:
            doubt = Message(
                "An unnamed peak at %(times)s min may be the analyte, whose window is %(window)s.",
                times=_times(large),
                window=window.described,
            )
            return Match(doubt=doubt, suspects=tuple(large))
        for peak in near:
            if peak.analyte and window.contains(peak) and not is_small(peak):
                doubt = Message(
                    "The peak at %(time)s min lies in this analyte's window but bears another's "
                    "name.",
                    time=_times([peak]),
                )
                return Match(doubt=doubt)
        if unclaimed and match.peak is None:
            cause = Message(
                "Unnamed peaks at %(times)s min lie near, but would read below the lower limit.",
                times=_times(unclaimed),
            )
            return Match(note=Finding("small_peak_nearby", cause))
        return match


def _without_times(peaks: list[Peak]) -> Match:
    if any(not peak.analyte and not peak.compound for peak in peaks):
        return Match(doubt=Message("The calibration has no times to identify peaks by."))
    return Match()


def _fits_its_name(peak: Peak, *sides: Windows) -> bool:
    """A name that has no window cannot be doubted."""
    own = [side[peak.analyte] for side in sides if peak.analyte and peak.analyte in side]
    return not own or any(window.contains(peak) for window in own)


def _is_claimed(peak: Peak, peaks: list[Peak], others: Windows) -> bool:
    """Whether the peak lies in the window of another analyte that has no named peak."""
    named = {each.analyte for each in peaks}
    return any(window.contains(peak) for name, window in others.items() if name not in named)
