"""What a determination comes to."""

from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from methods.common.findings import Finding, distinct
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


# Only these can be verified and reported.
FINISHED = frozenset({Status.OK, Status.BELOW_RANGE, Status.ABOVE_RANGE})
# Further parallels change nothing.
CONCLUDED = FINISHED | {Status.INVESTIGATE}


@dataclass(frozen=True)
class Need:
    """The injections that would carry an unfinished determination on."""

    parallels: int
    first_replicate: int
    factor: Fraction
    basis: str


@dataclass(frozen=True)
class Headline:
    """As much of an outcome as a table shows."""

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
        if self.status == Status.BELOW_RANGE:
            return Message("less than %(bound)s", bound=self.printed_bound)
        if self.status == Status.ABOVE_RANGE:
            return Message("more than %(bound)s", bound=self.printed_bound)
        if self.status != Status.OK:
            return None
        if self.error is None:
            return Message("%(value)s", value=self.value)
        return Message("%(value)s ± %(error)s", value=self.value, error=self.error)


@dataclass(frozen=True)
class Outcome(Headline):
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

    @property
    def used_parallels(self) -> list[Parallel]:
        return [self.parallels[index] for index in self.used]

    @property
    def all_steps(self) -> list[Step]:
        return [step for parallel in self.parallels for step in parallel.steps] + list(self.steps)

    def with_steps(self, *steps: Step) -> "Outcome":
        return replace(self, steps=self.steps + steps)

    def with_findings(self, *findings: Finding) -> "Outcome":
        return replace(self, findings=distinct(self.findings + findings)) if findings else self
