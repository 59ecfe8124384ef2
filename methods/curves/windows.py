"""Where each analyte is expected in each injection of a run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from methods.common.document import Injection, Kind, Peak, RunDocument
from methods.common.numbers import Exact, mean, round_to, share
from methods.common.text import Message
from methods.definitions.lab_rules import Method

Times = Mapping[str, Fraction]  # by analyte


@dataclass(frozen=True)
class Window:
    centre: Fraction
    half_width: Fraction

    @classmethod
    def around(cls, time: Exact, rate: Exact) -> "Window":
        """± ``rate`` percent."""
        return cls(Fraction(time), share(rate, time))

    @cached_property
    def bounds(self) -> tuple[Fraction, Fraction]:
        return self.centre - self.half_width, self.centre + self.half_width

    def contains(self, peak: Peak) -> bool:
        return peak.time is not None and self.has_time(Fraction(peak.time))

    def has_time(self, time: Fraction) -> bool:
        low, high = self.bounds
        return low <= time <= high

    def joined(self, other: "Window") -> "Window":
        """Both, and all that lies between them."""
        low, high = min(*self.bounds, *other.bounds), max(*self.bounds, *other.bounds)
        return Window((low + high) / 2, (high - low) / 2)

    @cached_property
    def described(self) -> Message:
        low, high = (round_to(bound, 3) for bound in self.bounds)
        return Message("%(low)s–%(high)s min", low=low, high=high)


def windows_around(method: Method, times: Times) -> dict[str, Window]:
    """t ± min(window · t / 100, half the gap to the next analyte) (``identification.clause``)."""
    windows = {}
    for analyte, time in times.items():
        gaps = (abs(other - time) / 2 for name, other in times.items() if name != analyte)
        windows[analyte] = Window(time, min([share(method.window, time), *gaps]))
    return windows


@dataclass(frozen=True)
class _Block:
    """Standards, or checks, that stand together in the sequence."""

    first: int
    last: int
    times: Times

    def distance(self, position: int) -> int:
        return max(self.first - position, position - self.last, 0)


class RunWindows:
    """Windows follow the named peaks of the nearest standards or checks.

    ``calibrated`` are the curves' times, and ``today`` those of the day's earlier runs.
    """

    def __init__(self, run: RunDocument, method: Method, calibrated: Times, today: Times) -> None:
        self._method, self._calibrated, self._today = method, calibrated, today
        self._blocks: list[_Block] = []
        self._found: dict[tuple[int, ...], dict[str, Window]] = {}
        for kind, group in groupby(run.numbered(*Kind), lambda numbered: numbered[1].kind):
            positions, injections = zip(*group, strict=True)
            if kind in (Kind.CALIBRATION, Kind.CHECK) and (times := self._named_times(injections)):
                self._blocks.append(_Block(positions[0], positions[-1], times))

    @property
    def last_times(self) -> dict[str, Fraction]:
        """What the run leaves for the day's later runs."""
        return {name: time for block in self._blocks for name, time in block.times.items()}

    def at(self, position: int) -> dict[str, Window]:
        distances = [block.distance(position) for block in self._blocks]
        return self._following(sorted(range(len(distances)), key=distances.__getitem__))

    def beyond(self, position: int) -> dict[str, Window] | None:
        """If the peaks moved, the windows of the standards on the injection's other side."""
        before = [n for n, block in enumerate(self._blocks) if block.last < position]
        after = [n for n, block in enumerate(self._blocks) if block.first > position]
        if not (after and (before or self._today)) or len(before + after) < len(self._blocks):
            return None
        near = self.at(position)
        for side in (self._following(before[::-1]), self._following(after)):
            shifts = ((abs(side[n].centre - near[n].centre), near[n]) for n in side.keys() & near)
            if any(shift > window.half_width for shift, window in shifts):
                return side
        return None

    def _following(self, blocks: Sequence[int]) -> dict[str, Window]:
        """Each analyte goes by the first of these blocks that shows it."""
        if (order := tuple(blocks)) not in self._found:
            seen = dict(self._today)
            for index in reversed(order):
                seen |= self._blocks[index].times
            self._found[order] = windows_around(self._method, self._shifted(seen) | seen)
        return self._found[order]

    def _shifted(self, seen: Times) -> dict[str, Fraction]:
        """An analyte that no standard showed today has moved as its nearest neighbour has."""
        old = self._calibrated
        guides = [name for name in old if name in seen]
        if not guides:
            return dict(old)
        nearest = {n: min(guides, key=lambda guide: abs(old[guide] - old[n])) for n in old}
        return {name: old[name] * seen[guide] / old[guide] for name, guide in nearest.items()}

    def _named_times(self, injections: Sequence[Injection]) -> dict[str, Fraction]:
        times = defaultdict(list)
        for injection in injections:
            peaks = [p for p in injection.peaks if p.area and not p.excluded and not p.compound]
            # One peak in a standard of one analyte needs no name.
            alone = injection.kind == Kind.CALIBRATION and len(peaks) == len(injection.known) == 1
            for peak in peaks:
                analyte = peak.analyte or (next(iter(injection.known)) if alone else None)
                if analyte and peak.time is not None and injection.known.get(analyte):
                    times[analyte].append(peak.time)
        return {analyte: self._typical(analyte, own) for analyte, own in times.items()}

    def _typical(self, analyte: str, times: list[Decimal]) -> Fraction:
        """The mean, without a misnamed peak far from the rest."""
        times, known = sorted(times), self._calibrated.get(analyte, 0)
        middle = (times[(len(times) - 1) // 2], times[len(times) // 2])
        median = min(middle, key=lambda time: abs(Fraction(time) - known))
        reach = 2 * self._method.window * median / 100
        return mean(time for time in times if abs(time - median) <= reach)
