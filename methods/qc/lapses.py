"""What a series of checks means: when control was lost, and whether it was regained."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from itertools import groupby

from methods.definition import StabilityRule

# A freshly made solution stands for the one that failed when their values are this close.
_SAME_SOLUTION = Fraction(1, 10)


@dataclass(frozen=True)
class Verdict:
    """A check that counts, in the order of measurement."""

    run: int
    round: int
    day: date
    passed: bool | None  # None only in a column test that lacks a figure
    assigned: Fraction = Fraction()


@dataclass
class Lapse:
    """A stretch that begins with a failure."""

    first: Verdict
    last_pass: Verdict | None  # results back to here are to be reviewed
    failures: int = 0
    failed_levels: set[Fraction] = field(default_factory=set)
    repeat: Verdict | None = None  # the pass that followed
    final: Verdict | None = None  # the failure that was one too many
    skipped: int = 0  # repeats that this failure was too wide to be given

    @property
    def spent(self) -> int:
        return self.failures + self.skipped

    @property
    def within_a_day(self) -> bool:
        """Whether it was decided, one way or the other, on the day that it began."""
        end = self.repeat or self.final
        return end is not None and end.day == self.first.day

    def reaches(self, day: date) -> bool:
        return day >= self.first.day


@dataclass(frozen=True)
class Stability:
    checked_days: frozenset[date]
    lapses: tuple[Lapse, ...]

    @property
    def standing(self) -> Lapse | None:
        """The lapse that no repeat has ended."""
        return self.lapses[-1] if self.lapses and not self.lapses[-1].repeat else None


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
    """Follow one curve's rounds. The curve's own day counts as checked."""
    checked = {curve_day}
    lapses: list[Lapse] = []
    lapse = last_pass = None
    for checks in _rounds(verdicts):
        levels = {check.assigned for check in checks}
        failed = {check.assigned for check in checks if not check.passed}
        full = is_full_round(rule, levels)
        if full:
            checked.add(checks[0].day)
        if failed:
            if lapse is None:
                # Where there are two repeats, the first is only for one stray solution.
                skipped = int(rule.repeats > 1 and len(failed) > 1)
                lapse = Lapse(checks[0], last_pass, skipped=skipped)
                lapses.append(lapse)
            lapse.failures += 1
            lapse.failed_levels = failed
            hopeless = rule.retire_when_all_fail and len(failed) >= 2 and failed == levels
            if hopeless or lapse.spent > rule.repeats:
                lapse.final = checks[0]
                break
        elif lapse is None:
            last_pass = checks[0] if checks[0].day in checked else last_pass
        # After a failed repeat, only a whole fresh round will do.
        elif full or (lapse.spent == 1 and _covers(levels, lapse.failed_levels)):
            lapse.repeat = last_pass = checks[0]
            lapse = None
    return Stability(frozenset(checked), tuple(lapses))


def _covers(levels: set[Fraction], failed: set[Fraction]) -> bool:
    return all(any(abs(new - old) <= old * _SAME_SOLUTION for new in levels) for old in failed)


def review_series(verdicts: Sequence[Verdict], *, final_at: int | None) -> tuple[Lapse, ...]:
    """Follow accuracy controls or column tests: any pass ends a lapse.

    The failure numbered ``final_at`` makes it one that a pass alone does not cure.
    """
    lapses: list[Lapse] = []
    lapse = last_pass = None
    for checks in _rounds(verdicts):
        if any(check.passed is False for check in checks):
            if lapse is None:
                lapse = Lapse(checks[0], last_pass)
                lapses.append(lapse)
            lapse.failures += 1
            if lapse.failures == final_at:
                lapse.final = checks[0]
        elif all(check.passed for check in checks):
            last_pass = checks[0]
            if lapse is not None:
                lapse.repeat, lapse = last_pass, None
    return tuple(lapses)
