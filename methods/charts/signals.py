"""The patterns that say a chart is out of control. Each function reads one segment, in order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from methods.charts.lines import Lines
from methods.common.text import Message
from methods.definitions.lab_rules import ChartRules

# A point that lies on a line in decimals may miss it in floats. It is on the line, not beyond.
_ON_THE_LINE = 1e-9


@dataclass(frozen=True)
class Signal:
    index: int  # of the point that completed the pattern
    code: str
    message: Message


@dataclass(frozen=True)
class Cusum:
    upper: tuple[float, ...]
    lower: tuple[float, ...]  # of the shortfalls, so never negative either
    limit: float
    signals: tuple[Signal, ...]


def precision_signals(values: Sequence[float], lines: Lines, rules: ChartRules) -> list[Signal]:
    """For a chart of ranges, where only growth is a fault (РМГ 76)."""
    chart = _Chart(values, lines)
    run, trend = rules.run_length, rules.trend_length
    action = Message("The point is above the action limit.")
    in_a_row = Message("Points in a row above the centre line: %(n)s.", n=run)
    two = Message("Two of three points are above the warning limit.")
    four = Message("Four of five points are above the middle of the warning zone.")
    return _in_order(
        ("action", action, _each(chart.above(chart.action))),
        ("run", in_a_row, _in_a_row(chart.above(0), run)),
        ("trend", _rising(trend), chart.trend(1, trend)),
        ("two_of_three", two, _most_of(chart.above(chart.warning), 3)),
        ("four_of_five", four, _most_of(chart.above(chart.warning / 2), 5)),
    )


def accuracy_signals(values: Sequence[float], lines: Lines, rules: ChartRules) -> list[Signal]:
    """For a chart symmetric about its centre: Kк, or a control sample's means (РМГ 76)."""
    chart = _Chart(values, lines)
    run, trend, spread = rules.run_length, rules.trend_length, rules.spread_length
    high, low = chart.above(chart.warning / 2), chart.below(chart.warning / 2)
    far = _in_a_row(chart.beyond(chart.warning / 2), spread)
    action = Message("The point is beyond an action limit.")
    in_a_row = Message("Points in a row on one side of the centre line: %(n)s.", n=run)
    two = Message("Two of three points are beyond the warning limits.")
    four = Message("Four of five points are beyond half the warning limit, on one side.")
    both = Message("Points in a row beyond half the warning limit, on both sides: %(n)s.", n=spread)
    return _in_order(
        ("action", action, _each(chart.beyond(chart.action))),
        ("run", in_a_row, [*_in_a_row(chart.above(0), run), *_in_a_row(chart.below(0), run)]),
        ("trend", _rising(trend), chart.trend(1, trend)),
        ("trend", Message("Falling points in a row: %(n)s.", n=trend), chart.trend(-1, trend)),
        ("two_of_three", two, _most_of(chart.beyond(chart.warning), 3)),
        # On one side: counted on both, it would always come before the rule that follows.
        ("four_of_five", four, [*_most_of(high, 5), *_most_of(low, 5)]),
        ("spread", both, [n for n in far if 0 < sum(high[n - spread + 1 : n + 1]) < spread]),
    )


def cusum(
    values: Iterable[float],
    sigma: float,
    reference: float,
    interval: float,
    start: tuple[float, float] = (0, 0),
) -> Cusum:
    """S⁺ = max(0, S⁺ + x − kσ) and S⁻ = max(0, S⁻ − x − kσ), against hσ (ISO 5725-6, 6).

    k is ``reference`` and h is ``interval``. A sum signals where it crosses the limit, and runs on.
    ``start`` has the upper and the lower sum before the first value.
    """
    slack, limit = reference * sigma, interval * sigma
    upper, lower = [start[0]], [start[1]]
    for value in values:
        upper.append(max(0.0, upper[-1] + value - slack))
        lower.append(max(0.0, lower[-1] - value - slack))

    def crossings(sums: list[float]) -> Iterator[int]:
        edge = limit * (1 + _ON_THE_LINE)
        return _each([before <= edge < after for before, after in pairwise(sums)])

    signals = _in_order(
        ("cusum_high", Message("The cumulative sum shows results running high."), crossings(upper)),
        ("cusum_low", Message("The cumulative sum shows results running low."), crossings(lower)),
    )
    return Cusum(tuple(upper[1:]), tuple(lower[1:]), limit, tuple(signals))


class _Chart:
    """The points and the upper lines, all measured from the centre."""

    def __init__(self, values: Sequence[float], lines: Lines) -> None:
        if lines.warning is None or lines.action is None:
            raise ValueError("signals need a warning and an action line")
        self.offsets = [value - lines.centre for value in values]
        self.warning, self.action = lines.warning - lines.centre, lines.action - lines.centre
        self.noise = self.warning * _ON_THE_LINE

    def above(self, distance: float) -> list[bool]:
        return [offset > distance + self.noise for offset in self.offsets]

    def below(self, distance: float) -> list[bool]:
        return [-offset > distance + self.noise for offset in self.offsets]

    def beyond(self, distance: float) -> list[bool]:
        return [abs(offset) > distance + self.noise for offset in self.offsets]

    def trend(self, direction: int, points: int) -> Iterator[int]:
        moves = (direction * (b - a) > self.noise for a, b in pairwise(self.offsets))
        return _in_a_row([False, *moves], points - 1)


def _rising(points: int) -> Message:
    return Message("Rising points in a row: %(n)s.", n=points)


def _each(flags: Sequence[bool]) -> Iterator[int]:
    return (index for index, flag in enumerate(flags) if flag)


def _in_a_row(flags: Sequence[bool], length: int) -> Iterator[int]:
    streak = 0
    for index, flag in enumerate(flags):
        streak = streak + 1 if flag else 0
        if streak >= length:
            yield index


def _most_of(flags: Sequence[bool], span: int) -> Iterator[int]:
    """All but one of the last ``span``. A point that is itself in control raises nothing."""
    return (end for end in _each(flags) if sum(flags[max(0, end - span + 1) : end + 1]) >= span - 1)


def _in_order(*rules: tuple[str, Message, Iterable[int]]) -> list[Signal]:
    signals = (Signal(index, code, message) for code, message, at in rules for index in at)
    return sorted(signals, key=lambda signal: signal.index)
