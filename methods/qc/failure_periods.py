"""Finds the failure periods in a series of checks: from a failure to the pass that ends it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from methods.definitions.models import StabilityRule
from methods.qc.check import CheckKind

# A freshly made solution stands for an earlier one when their values are this close.
_SAME_SOLUTION = Fraction(1, 10)
# A dilution cannot show a wrong slope, and a spike shows it only half as well as a control sample.
_STRENGTH: dict[str, int] = {CheckKind.DILUTION_CONTROL: -2, CheckKind.SPIKE: -1}
# A failed stability check this soon after a run of the day before is its closing check.
OVERNIGHT = timedelta(hours=12)


class Place(NamedTuple):
    """A point in an instrument's work. These compare in the order of measurement."""

    started_at: datetime = datetime.min.replace(tzinfo=UTC)  # of the run
    run: int = 0
    position: int = 0


class Span(NamedTuple):
    """When one run measured a sample: its first injection and its last."""

    day: date
    first: Place
    last: Place


@dataclass(frozen=True)
class Verdict:
    """A check that counts, in the order of measurement."""

    run: int
    round: int
    day: date
    passed: bool | None  # None only in a column test that lacks a figure
    assigned: Fraction = Fraction()
    kind: str = ""
    bias: int = 0  # see Check.bias
    started_at: datetime = Place().started_at
    calibrated: Place = field(default_factory=Place)  # when the curve that it was read on was made
    fitted: Place = field(default_factory=Place)  # when its column was fitted

    @property
    def place(self) -> Place:
        return Place(self.started_at, self.run, self.round)


@dataclass
class FailurePeriod:
    """The time from a failed check to the pass that follows, if one does."""

    first: Verdict
    last_pass: Verdict | None  # results back to here are to be reviewed
    failures: int = 0
    failed_levels: set[Fraction] = field(default_factory=set)
    repeat: Verdict | None = None  # the pass that followed
    final: Verdict | None = None  # the failure after which no repeat is allowed
    skipped: int = 0  # repeats not granted, because several solutions failed at once
    # Every solution was off the same way by more than δ: the instrument's fault, not a vial's.
    is_gross: bool = False

    @property
    def attempts(self) -> int:
        return self.failures + self.skipped

    @property
    def within_a_day(self) -> bool:
        """Whether it was decided, one way or the other, on the day that it began."""
        end = self.repeat or self.final
        return end is not None and end.day == self.first.day

    def reaches(self, span: Span) -> bool:
        """Whether these solutions were measured from its day on, on its column or a later one."""
        return span.day >= self.first.day and span.last >= self.first.fitted

    def closes(self, span: Span) -> bool:
        """Whether it began with the closing check of these solutions, past midnight."""
        since = self.first.started_at - span.last.started_at
        return timedelta() < since <= OVERNIGHT and span.last >= self.first.fitted

    def ended_before(self, span: Span) -> bool:
        return self.repeat is not None and self.repeat.place < span.first

    def repeat_tested(self, span: Span) -> bool:
        """Whether the pass used the same curve and column as these solutions."""
        repeat = self.repeat
        return repeat is not None and max(repeat.calibrated, repeat.fitted) <= span.first


@dataclass(frozen=True)
class Stability:
    first_rounds: dict[date, Place]  # by day: the first full round, or the calibration
    failure_periods: tuple[FailurePeriod, ...]

    @property
    def open_period(self) -> FailurePeriod | None:
        """The failure period that no pass has ended."""
        return next((period for period in self.failure_periods[-1:] if not period.repeat), None)


def _rounds(verdicts: Iterable[Verdict]) -> Iterable[list[Verdict]]:
    return (list(group) for _, group in groupby(verdicts, key=lambda v: (v.run, v.round)))


def is_full_round(rule: StabilityRule, levels: set[Fraction]) -> bool:
    """Two solutions, near both ends of the range where the method asks for that."""
    if len(levels) < 2:
        return False
    low = rule.low_up_to is None or min(levels) <= rule.low_up_to
    return low and (rule.high_from is None or max(levels) >= rule.high_from)


def review_stability(
    rule: StabilityRule, curve_day: date, verdicts: Iterable[Verdict]
) -> Stability:
    """Follow one curve's rounds (``stability.clause``). Its own day counts as checked."""
    checked = {curve_day: Place()}
    periods: list[FailurePeriod] = []
    period = last_pass = None
    for checks in _rounds(verdicts):
        levels = {check.assigned for check in checks}
        failed = {check.assigned for check in checks if not check.passed}
        full = is_full_round(rule, levels)
        if full:
            checked.setdefault(checks[0].day, checks[0].place)
        if failed:
            if period is None:
                # Where there are two repeats, the first is only for one stray solution.
                skipped = int(rule.repeats > 1 and len(failed) > 1)
                period = FailurePeriod(checks[0], last_pass, skipped=skipped)
                periods.append(period)
            period.failures += 1
            period.failed_levels = failed
            period.is_gross |= len(levels) > 1 and abs(sum(c.bias for c in checks)) == len(checks)
            hopeless = rule.retire_when_all_fail and len(failed) >= 2 and failed == levels
            if hopeless or period.attempts > rule.repeats:
                period.final = checks[0]
                break
        elif period is None:
            last_pass = checks[0] if checks[0].day in checked else last_pass
        # After a failed repeat, only a whole fresh round will do.
        elif full or (period.attempts == 1 and _covers(levels, period.failed_levels)):
            period.repeat = last_pass = checks[0]
            period = None
    return Stability(checked, tuple(periods))


def is_same_solution(new: Fraction, old: Fraction) -> bool:
    return abs(new - old) <= old * _SAME_SOLUTION


def _covers(levels: set[Fraction], failed: set[Fraction]) -> bool:
    return all(any(is_same_solution(new, old) for new in levels) for old in failed)


def review_series(
    verdicts: Sequence[Verdict], *, final_at: int | None = None
) -> tuple[FailurePeriod, ...]:
    """Follow accuracy controls or column tests.

    The failure numbered ``final_at`` is final: a pass alone does not cure it.
    """
    periods: list[FailurePeriod] = []
    period = last_pass = None
    for checks in _rounds(verdicts):
        if any(check.passed is False for check in checks):
            if period is None:
                period = FailurePeriod(checks[0], last_pass)
                periods.append(period)
            period.failures += 1
            if period.failures == final_at:
                period.final = checks[0]
        elif all(check.passed for check in checks):
            newest = max(checks, key=lambda check: check.calibrated)
            if period is None:
                last_pass = newest
            elif _can_end(newest, period.first):
                period.repeat = last_pass = newest
                period = None
    return tuple(periods)


def _can_end(passed: Verdict, failed: Verdict) -> bool:
    """On the same curve, a weaker kind of control says nothing of a stronger one's failure."""
    as_strong = _STRENGTH.get(passed.kind, 0) >= _STRENGTH.get(failed.kind, 0)
    return as_strong or passed.calibrated > failed.calibrated
