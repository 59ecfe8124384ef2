"""The run document: one sequence of injections, as an instrument or an analyst gives it."""

import math
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from methods.common import schema
from methods.common.schema import Count, Label, Model, NotNegative, Positive, Remark
from methods.common.text import Message
from methods.definitions.models import Basis

MAX_INJECTIONS = 2000
MAX_PEAKS = 1000

Quantitation = Literal["internal_standard", "addition", "normalization"]
Programme = Literal["linear", "isothermal", "other"]
Phase = Literal["dimethylpolysiloxane", "peg"]
ColumnTest = Literal["inertness", "plates", "separation"]


class Kind(StrEnum):
    CALIBRATION = "calibration"
    CHECK = "check"
    SAMPLE = "sample"
    SPIKE = "spike"
    CONTROL = "control"
    DILUTION_CONTROL = "dilution_control"
    BLANK = "blank"
    SUITABILITY = "suitability"
    ALKANES = "alkanes"


# These bear a sample's code.
OF_A_SAMPLE = frozenset({Kind.SAMPLE, Kind.SPIKE, Kind.DILUTION_CONTROL})
# These have assigned values.
OF_KNOWN_CONTENT = frozenset({Kind.CALIBRATION, Kind.CHECK, Kind.CONTROL})


def _moment(value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        moment = None
    if moment is None or not 1990 <= moment.year <= 2200:
        message = Message(
            "“%(value)s” is not a date and time such as 2026-03-02T09:00.",
            value=schema.quote(value),
        )
        raise schema.BadValue(message)
    return moment


class DilutionStep(Model):
    aliquot: Positive
    total: Positive
    by: Basis = "volume"

    @model_validator(mode="after")
    def _dilutes(self) -> Self:
        if self.total < self.aliquot:
            raise schema.BadValue(Message("The total cannot be less than the aliquot."))
        return self


class Dilution(DilutionStep):
    # Of an aliquot of that solution (ГОСТ 33460, 5.2 with 8.5). The first step gives the unit.
    then: DilutionStep | None = None

    @property
    def steps(self) -> tuple[DilutionStep, ...]:
        return (self, self.then) if self.then else (self,)


class Peak(Model):
    analyte: Label | None = None
    compound: Label | None = None  # a named substance that the method does not determine
    time: Positive | None = None
    area: NotNegative
    height: NotNegative | None = None
    width_half: Positive | None = None
    width_base: Positive | None = None
    valley: NotNegative | None = None  # height of the lowest point before the next peak
    valley_time: Positive | None = None
    channel: Label | None = None  # where the run uses several detectors
    excluded: Remark | None = None


class Injection(Model):
    kind: Kind
    name: Label
    replicate: Count = 1
    known: dict[Label, NotNegative] = {}
    added: dict[Label, Positive] = {}
    dilution: Dilution | None = None
    external: bool = False
    density: Annotated[Positive, Field(ge=Decimal("0.5"), le=2)] | None = None
    volume: Positive | None = None  # injected, mm³
    solution: Label | None = None  # the code of the lab's solution or reference material
    lot: Label | None = None  # of a control sample
    drift: NotNegative | None = None  # of the baseline, in the unit of the peaks' heights
    masses: dict[Label, Positive] = {}  # oils: mg, by substance, with "oil" for the sample
    test: ColumnTest | None = None  # oils: absent, it follows from the peaks' names
    temperature: Positive | None = None  # oils: of the column in a plates test, °C
    not_measured: tuple[Label, ...] = ()  # analytes of the run that this one says nothing about
    excluded: Remark | None = None
    peaks: Annotated[tuple[Peak, ...], Field(max_length=MAX_PEAKS)]

    @property
    def factor(self) -> Fraction:
        """F = total / aliquot, by volume or by mass, multiplied over the steps (ГОСТ 32771, 8)."""
        steps = self.dilution.steps if self.dilution else ()
        return Fraction(math.prod(Fraction(step.total) / Fraction(step.aliquot) for step in steps))

    @property
    def basis(self) -> Basis:
        return self.dilution.by if self.dilution else "volume"


class RunDocument(Model):
    method: Label
    instrument: Label
    started_at: Annotated[datetime, BeforeValidator(_moment)]
    # What the run measured. A missing peak shows absence only for these.
    analytes: tuple[Label, ...] = ()
    area_unit: Label | None = None
    # By analyte: the channel that its peak is taken from, and a unit of area of its own.
    channels: dict[Label, Label] = {}
    area_units: dict[Label, Label] = {}
    dead_time: Positive | None = None
    column_length: Positive | None = None  # m
    # From here to the injections: essential oils only.
    oil: Label | None = None
    quantitation: Quantitation | None = None
    components: Annotated[tuple[Label, ...], Field(max_length=MAX_PEAKS)] = ()
    reference: Label | None = None  # the internal standard, or the neighbour peak Y
    programme: Programme | None = None
    ramp_end: Positive | None = None  # when a linear programme stops rising
    phase: Phase | None = None
    injections: Annotated[tuple[Injection, ...], Field(min_length=1, max_length=MAX_INJECTIONS)]

    def area_unit_of(self, analyte: str) -> str | None:
        return self.area_units.get(analyte, self.area_unit)

    def numbered(self, *kinds: Kind) -> list[tuple[int, Injection]]:
        """The injections of these kinds that count, each with its place in the sequence."""
        return [
            (position, injection)
            for position, injection in enumerate(self.injections, start=1)
            if injection.kind in kinds and not injection.excluded
        ]

    def by_name(self, kind: Kind) -> dict[str, list[tuple[int, Injection]]]:
        groups: dict[str, list[tuple[int, Injection]]] = {}
        for position, injection in self.numbered(kind):
            groups.setdefault(injection.name, []).append((position, injection))
        return groups
