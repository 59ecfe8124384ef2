"""Finding a substance's peak in an oil's injections, and its area in one determination."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from statistics import median

from methods.common.document import Injection, Kind, Peak, RunDocument
from methods.common.findings import NOT_LOOKED_FOR, Finding, at_injection
from methods.common.numbers import mean, percent, show
from methods.common.parallels import Numbered
from methods.common.text import Message, Step
from methods.common.thresholds import Thresholds
from methods.curves.conditions import injections_differ
from methods.curves.identification import Match, spoiled
from methods.oils.definition import oil_definition
from methods.oils.profile import OilProfile
from methods.oils.retention import Ladder
from methods.oils.sets import SetRule

_MEASURED = (Kind.SAMPLE, Kind.SPIKE, Kind.CALIBRATION)
_MOST_SHOWN = 8


@dataclass(frozen=True)
class MeanAreas:
    """The mean areas of some substances over the injections of one prepared mixture."""

    injections: tuple[Numbered, ...]
    areas: tuple[Fraction, ...]
    doubts: tuple[Message, ...]
    findings: tuple[Finding, ...]
    steps: tuple[Step, ...]
    suspects: tuple[tuple[int, Decimal], ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(position for position, _ in self.injections)


class PeakFinder:
    """By name, else by the time at which the run names it elsewhere.

    An index alone never names a peak: it only stops the substance being reported as absent.
    """

    def __init__(
        self, run: RunDocument, profile: OilProfile | None, ladders: Mapping[str, Sequence[Ladder]]
    ) -> None:
        self.ladders, self.reference, self.profile = ladders, run.reference, profile
        self.thresholds = profile.thresholds if profile else Thresholds.model_construct()
        self.sought = set(run.components)
        self.window = float(profile.index_window) if profile else 0.0
        self.expected = {c.id: c.index for c in profile.components} if profile else {}
        self.named: dict[tuple[int, str | None], list[Peak]] = defaultdict(list)
        self._indices: dict[int, list[tuple[float, float]]] = {}
        times = defaultdict(list)
        self.foreign: set[float] = set()  # the times of peaks that are named as other substances
        for position, injection in run.numbered(*_MEASURED, Kind.BLANK):
            for peak in injection.peaks:
                self.sought |= {peak.analyte} if peak.analyte else set()
                self.foreign |= {float(peak.time)} if peak.compound and peak.time else set()
                if peak.analyte or (peak.area and not peak.compound and not peak.excluded):
                    self.named[position, peak.analyte].append(peak)
                is_measured = injection.kind in _MEASURED and not peak.excluded
                if is_measured and peak.analyte and peak.time and peak.area:
                    times[peak.analyte].append(float(peak.time))
        self.times = {name: median(values) for name, values in times.items()}
        limit = 1 + 2 * float(oil_definition().time_window) / 100
        self._scattered = {name for name, own in times.items() if max(own) > min(own) * limit}

    def find(self, position: int, injection: Injection, name: str) -> Match:
        if name in injection.not_measured:
            return Match(spoiled=True)
        named = self.named.get((position, name), [])
        kept = [peak for peak in named if not peak.excluded]
        if len(kept) > 1:
            return Match(doubt=Message("%(n)s peaks bear the analyte's name.", n=len(kept)))
        if kept:
            return Match(kept[0])
        match = self._unnamed(position, injection, name)
        return spoiled(named[0]) if named and not match.peak else match

    def area_near(self, position: int, injection: Injection, name: str) -> Fraction:
        """Of whatever elutes in this substance's place, whatever its name."""
        centre = self.times.get(name)
        peaks = (peak for peak in injection.peaks if not peak.excluded)
        near = (p for p in peaks if p.analyte == name or (centre and _is_at(p, centre)))
        return sum((Fraction(peak.area) for peak in near), Fraction())

    def _unnamed(self, position: int, injection: Injection, name: str) -> Match:
        """An absent component's neighbours must be ruled out: by time, by index or by size."""
        unnamed, near = self.named.get((position, None), []), []
        if name in self.times:
            centre = self.times[name]
            gaps = (abs(time - centre) / 2 for other, time in self.times.items() if other != name)
            half = min([centre * float(oil_definition().time_window) / 100, *gaps])
            offsets = [(abs(float(peak.time or 0) - centre), peak) for peak in unnamed]
            inside = [peak for offset, peak in offsets if offset <= half]
            if len(inside) == 1:
                return Match(inside[0])
            near = [peak for offset, peak in offsets if offset <= 2 * half]
        if not near and not self._has_sure_time(name, injection.name):
            least = sum(peak.area for peak in injection.peaks if not peak.excluded)
            least *= oil_definition().least / 100
            indices = self._indices_of(position, injection.name)
            expected = float(self.expected.get(name) or math.nan)
            near = [
                peak
                for peak, (low, high) in zip(unnamed, indices, strict=True)
                if peak.area >= least
                and not (high < expected - self.window or low > expected + self.window)
            ]
        if not near and not self._has_known_peak(position, injection):
            near = [peak for peak in unnamed if self._may_have_moved(peak, injection.name, name)]
        if near := [peak for peak in near if not any(_is_at(peak, time) for time in self.foreign)]:
            times = [peak.time for peak in near[:_MOST_SHOWN]]
            doubt = Message("An unnamed peak may be this one: %(times)s min.", times=times)
            return Match(doubt=doubt, suspects=tuple(near[:_MOST_SHOWN]))
        if misnamed := [p for p in injection.peaks if self._is_misnamed(p, injection.name, name)]:
            doubt = Message(
                "The peak at %(time)s min lies in this analyte's window but bears another's name.",
                time=misnamed[0].time,
            )
            return Match(doubt=doubt)
        return Match() if name in self.sought or unnamed else Match(note=NOT_LOOKED_FOR)

    def _may_have_moved(self, peak: Peak, sample: str, name: str) -> bool:
        """Whether a drift of up to 15 % could have brought the substance to this peak's time."""
        early, late = (float(peak.time or 0) * factor for factor in (0.85, 1.15))
        if self._has_sure_time(name, sample):
            return early <= self.times[name] <= late
        low, high = (_index_bounds(self.ladders.get(sample, ()), time) for time in (early, late))
        return low[0] <= float(self.expected.get(name) or math.nan) <= high[1]

    def _has_sure_time(self, name: str, sample: str) -> bool:
        """Whether its time is steady between injections and fits its expected index."""
        is_steady = name in self.times and name not in self._scattered
        return is_steady and self._fits_index(name, self.times[name], sample)

    def _fits_index(self, name: str, time: float, sample: str) -> bool:
        """True too where there is no index to tell by."""
        indices = (ladder.index(Fraction(time)) for ladder in self.ladders.get(sample, ()))
        index, expected = next(filter(None, indices), None), self.expected.get(name)
        return not (index and expected) or abs(index - float(expected)) <= self.window

    def _has_known_peak(self, position: int, injection: Injection) -> bool:
        """Whether some peak is where it is expected, which shows that the times have not moved."""
        unnamed = self.named.get((position, None), [])
        known = chain(
            ((p.analyte or p.compound, p) for p in injection.peaks if p.analyte or p.compound),
            ((name, p) for p in unnamed for name, time in self.times.items() if _is_at(p, time)),
        )
        return any(self._fits_index(n or "", float(p.time or 0), injection.name) for n, p in known)

    def _is_misnamed(self, peak: Peak, sample: str, name: str) -> bool:
        """Whether a peak of another name is in this substance's place, and not in its own."""
        if not (peak.analyte and peak.time and peak.area) or peak.excluded or peak.analyte == name:
            return False
        places = [_is_at(peak, self.times[n]) for n in (name, peak.analyte) if n in self.times]
        if places == [True, False]:
            return True
        if not (self.expected.get(name) and self.expected.get(peak.analyte)):
            return False
        low, high = _index_bounds(self.ladders.get(sample, ()), peak.time)
        wanted, own = (abs(low - float(self.expected[n] or 0)) for n in (name, peak.analyte))
        return low == high and wanted <= self.window < own

    def _indices_of(self, position: int, sample: str) -> list[tuple[float, float]]:
        """The least and the greatest index that each unnamed peak may have."""
        if position not in self._indices:
            ladders = self.ladders.get(sample, ())
            unnamed = self.named.get((position, None), [])
            self._indices[position] = [_index_bounds(ladders, peak.time) for peak in unnamed]
        return self._indices[position]

    def read(self, injections: Sequence[Numbered], symbols: Mapping[str, str]) -> MeanAreas | None:
        """``symbols`` gives each substance its area's symbol. None where no injection is left."""
        found = [(each, [self.find(*each, name) for name in symbols]) for each in injections]
        found = [row for row in found if not any(match.spoiled for match in row[1])]
        if not found:
            return None
        doubts, findings, steps = [], [], []
        for (position, _), matches in found:
            for (name, symbol), match in zip(symbols.items(), matches, strict=True):
                if name == self.reference and not match.area:
                    missing = Message("The reference peak, %(name)s, is not found.", name=name)
                    doubts.append(at_injection(position, missing))
                elif match.doubt:
                    doubts.append(at_injection(position, match.doubt))
                else:
                    findings += [match.note] if match.note else []
                    steps.append(_peak_step(position, symbol, match.peak))
        areas = tuple(mean(row[n].area for _, row in found) for n in range(len(symbols)))
        if len(found) > 1 and not doubts:
            findings += self._scatter(next(iter(symbols)), found)
            numbers = "; ".join(map(show, areas))
            steps.append(Step(Message("Mean area"), "", "; ".join(symbols.values()), numbers))
        return MeanAreas(
            tuple(numbered for numbered, _ in found),
            areas,
            tuple(doubts),
            tuple(findings),
            (*steps, *map(Step, doubts)),
            tuple((n, p.time) for (n, _), row in found for m in row for p in m.suspects if p.time),
        )

    def _scatter(self, name: str, found: list[tuple[Numbered, list[Match]]]) -> Iterator[Finding]:
        """Injections of one mixture are compared by the share of the peak, as volumes vary."""
        shares = []
        for (_, injection), (own, *reference) in found:
            total = sum(Fraction(peak.area) for peak in injection.peaks if not peak.excluded)
            shares.append(percent(own.area, (reference[0].area if reference else total) or 1))
        component = self.profile.component(name) if self.profile else None
        limit, positions = SetRule.of(self.profile, component).tolerance, [n for (n, _), _ in found]
        return injections_differ(positions, shares, limit, Fraction(oil_definition().least))


def _is_at(peak: Peak, time: float) -> bool:
    return abs(float(peak.time or 0) - time) <= time * float(oil_definition().time_window) / 100


def _index_bounds(
    ladders: Sequence[Ladder], minutes: Decimal | float | None
) -> tuple[float, float]:
    low, high = -math.inf, math.inf
    for ladder in ladders if minutes else ():
        time = Fraction(minutes or 0)
        if (index := ladder.index(time)) is not None:
            return index, index
        if time < ladder.rungs[0].time:
            high = min(high, 100 * ladder.rungs[0].carbons)
        else:
            low = max(low, 100 * ladder.rungs[-1].carbons)
    return low, high


def _peak_step(position: int, symbol: str, peak: Peak | None) -> Step:
    if peak is None:
        return Step(Message("Injection %(n)s: no peak", n=position), "", symbol, "0")
    if peak.analyte:
        title = Message("Injection %(n)s: the peak, by its name", n=position)
    else:
        title = Message("Injection %(n)s: the peak, by its time in other injections", n=position)
    time = f"t = {show(peak.time)}; " if peak.time else ""
    return Step(title, "", "", f"{time}{symbol} = {show(peak.area)}")


def by_replicate(injections: Sequence[Numbered]) -> dict[int, list[Numbered]]:
    groups = defaultdict(list)
    for numbered in injections:
        groups[numbered[1].replicate].append(numbered)
    return dict(sorted(groups.items()))
