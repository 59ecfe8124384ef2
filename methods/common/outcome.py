"""The result of a determination: its status, value, findings and steps."""

from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from methods.common.findings import NOT_LOOKED_FOR, Finding, distinct
from methods.common.numbers import mean, round_to
from methods.common.parallels import Parallel
from methods.common.text import Message, Name, Step


class Status(StrEnum):
    OK = "ok"
    BELOW_RANGE = "below_range"
    ABOVE_RANGE = "above_range"
    NO_CALIBRATION = "no_calibration"
    UNIDENTIFIED = "unidentified"
    DILUTE = "dilute"
    INCOMPLETE = "incomplete"
    REPEAT = "repeat"
    INVESTIGATE = "investigate"


# Only these can be verified and reported: as less than a bound, as a value, or as more than one.
SIDES = {Status.BELOW_RANGE: -1, Status.OK: 0, Status.ABOVE_RANGE: 1}
FINISHED = frozenset(SIDES)
# Further parallels change nothing.
CONCLUDED = FINISHED | {Status.INVESTIGATE}


@dataclass(frozen=True)
class Need:
    """The injections that an unfinished determination still needs."""

    parallels: int
    first_replicate: int
    factor: Fraction
    basis: str


@dataclass(frozen=True)
class OutcomeSummary:
    """The part of an outcome that a table of results shows."""

    analyte: str
    status: Status
    unit: Name
    value: Decimal | None = None
    error: Decimal | None = None
    printed_bound: Decimal | None = None
    advice: Message | None = None
    notes: tuple[Message, ...] = ()  # belong in the protocol
    findings: tuple[Finding, ...] = ()  # its holds and notes; the status is its stop
    warnings: tuple[Message, ...] = ()  # as version 0.1.0 stored them, with no weight

    @property
    def text(self) -> Message | None:
        """The result as a protocol prints it."""
        if (side := SIDES.get(self.status)) is None:
            return None
        return result_text(self.printed_bound if side else self.value, self.error, side)


def result_text(value: Decimal | None, error: Decimal | None, side: int) -> Message:
    if side < 0:
        return Message("less than %(bound)s", bound=value)
    if side > 0:
        return Message("more than %(bound)s", bound=value)
    if error is None:
        return Message("%(value)s", value=value)
    return Message("%(value)s ± %(error)s", value=value, error=error)


@dataclass(frozen=True)
class Outcome(OutcomeSummary):
    parallels: tuple[Parallel, ...] = ()  # all that were measured, used or not
    used: tuple[int, ...] = ()  # indices into parallels
    mean: Fraction | None = None  # never rounded
    bound: Fraction | None = None
    first_pair: tuple[int, ...] = ()  # for the repeatability chart, passed or not
    need: Need | None = None
    steps: tuple[Step, ...] = ()  # those that follow the parallels' own
    # False where this run added nothing to a determination that earlier runs had begun.
    decisive: bool = True
    bound_rate: Decimal | None = None  # δ at the bound, percent: never printed, but a guard band
    converted: tuple[Decimal, ...] = ()  # an unfinished derived quantity's parallels, in its unit

    @property
    def used_parallels(self) -> list[Parallel]:
        return [self.parallels[index] for index in self.used]

    @property
    def provisional(self) -> Decimal | None:
        """The mean of an unfinished determination's parallels: to look at, never to report."""
        if self.status in FINISHED or not (values := self.converted or self._own_values()):
            return None
        return round_to(mean(values), -min(int(value.as_tuple().exponent) for value in values))

    def _own_values(self) -> tuple[Decimal, ...]:
        # A derived quantity carries its source's parallels, which are in another unit. It is the
        # one outcome that needs no injections, compares no pair and is not an oil's.
        is_measured = self.need or self.first_pair or any(p.quantitation for p in self.parallels)
        return self.measured_values if is_measured else ()

    @property
    def measured_values(self) -> tuple[Decimal, ...]:
        """Of the parallels that are used; none if any is unknown."""
        used = self.used_parallels
        known = (p.value for p in used if NOT_LOOKED_FOR not in p.findings)
        values = tuple(value for value in known if value is not None)
        return values if len(values) == len(used) else ()

    @property
    def all_steps(self) -> list[Step]:
        return [step for parallel in self.parallels for step in parallel.steps] + list(self.steps)

    def with_steps(self, *steps: Step) -> "Outcome":
        return replace(self, steps=self.steps + steps)

    def with_findings(self, *findings: Finding) -> "Outcome":
        return replace(self, findings=distinct(self.findings + findings)) if findings else self
