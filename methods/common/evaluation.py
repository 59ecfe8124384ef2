"""What either engine takes from the lab's records, and what it gives back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Generic, TypeVar

from methods.common.document import Peak
from methods.common.history import KnownSample, Occasion
from methods.common.outcome import Outcome
from methods.common.text import Message

if TYPE_CHECKING:
    from methods.curves.calibration import Curve
    from methods.curves.identification import Identifier
    from methods.curves.quantifier import CurveOrigin
    from methods.oils import Index, Ladder, ResponseFactor
    from methods.qc.blanks import BlankLevels
    from methods.qc.check import Check

Calibration = TypeVar("Calibration", bound="Curve | ResponseFactor", covariant=True)


@dataclass(frozen=True)
class Context(Generic[Calibration]):
    """What the lab's records add to a run. A run that is judged alone needs none of it."""

    run: int | None = None
    # The instrument's curve or factor for each analyte, or the reason why its last is of no use.
    calibrations: Mapping[str, Calibration | Message] = field(default_factory=dict)
    ladder: "Ladder | Message | None" = None  # likewise
    origins: Mapping[str, "CurveOrigin"] = field(default_factory=dict)  # of those curves
    samples: Mapping[str, KnownSample] = field(default_factory=dict)  # by code
    occasions: Mapping[int | None, Occasion] = field(default_factory=dict)  # by run
    # Of the day's earlier runs: the times in their standards, and their last blank.
    times: Mapping[str, Fraction] = field(default_factory=dict)
    blank: "BlankLevels | None" = None
    # The peaks that this program integrated, each as its injection's position and its index.
    integrated: Collection[tuple[int, int]] = ()


@dataclass(frozen=True)
class Evaluation(Generic[Calibration]):
    calibrations: Mapping[str, Calibration]  # made in this run, accepted or not
    used: Mapping[str, Calibration]  # that its samples were read on
    results: dict[str, list[Outcome]]  # by sample
    checks: list["Check"]
    warnings: list[Message]
    checked: frozenset[str] = frozenset()  # analytes whose earlier curve only its checks used
    times: dict[str, Fraction] = field(default_factory=dict)  # in its last standards
    blank: "BlankLevels | None" = None  # its last
    identifier: "Identifier | None" = field(default=None, compare=False)  # of its peaks
    ladder: "Ladder | None" = None  # made in this run
    indices: Sequence["Index"] = ()
    polarity: Sequence["Index"] = ()  # the indices of the test mixture (ГОСТ ISO 7359, 8.3.3.2)


@dataclass(frozen=True)
class InjectionReading:
    """One analyte in one injection: to look at while a run is entered, never to report."""

    peak: Peak | None
    doubt: Message | None = None  # why no peak is taken
    amount: Fraction | None = None  # in the sample, so with the dilution; on a rejected curve too
    deviation: Fraction | None = None  # of a standard from its assigned value, percent
    window: tuple[Fraction, Fraction] | None = None  # where the peak was looked for, minutes
