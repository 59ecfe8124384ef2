"""One quality-control measurement with its verdict."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from methods.common.text import Message, Step


class CheckKind(StrEnum):
    STABILITY = "stability"
    SPIKE = "spike"
    CONTROL = "control"
    DILUTION_CONTROL = "dilution_control"
    BLANK = "blank"
    RESOLUTION = "resolution"
    PLATES = "plates"
    CAPACITY = "capacity_factor"
    FOREIGN_PEAKS = "foreign_peaks"
    DRIFT = "drift"
    INERTNESS = "inertness"
    SEPARATION = "separation"


ACCURACY = frozenset({CheckKind.SPIKE, CheckKind.CONTROL, CheckKind.DILUTION_CONTROL})
COLUMN = frozenset(
    {
        CheckKind.RESOLUTION,
        CheckKind.PLATES,
        CheckKind.CAPACITY,
        CheckKind.FOREIGN_PEAKS,
        CheckKind.DRIFT,
        CheckKind.INERTNESS,
        CheckKind.SEPARATION,
    }
)


@dataclass(frozen=True)
class Check:
    kind: CheckKind
    name: str
    analyte: str
    position: int  # of its first injection
    clause: str
    round: int = 0  # the position at which its round begins
    assigned: Fraction | None = None  # what should have been found
    found: Fraction | None = None
    value: Fraction | None = None
    limit: Fraction | None = None
    passed: bool | None = None  # None: no verdict
    counts: bool = False  # whether the verdict bears on what may be released
    # +1 or −1 where a stability check reads high or low by more than δ.
    bias: int = 0
    external: bool = False
    is_rejected_standard: bool = False  # injected to calibrate; it tests the curve in force
    lot: str | None = None
    remarks: tuple[Message, ...] = ()
    steps: tuple[Step, ...] = ()
