"""The installed engine against known answers: a validation record (ISO/IEC 17025, 7.11).

The runs and their answers are in ``reference/``; the shorter checks are in ``worked_examples``.
"""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

from methods.common.outcome import Status
from methods.common.schema import load_json
from methods.common.text import ENGLISH, Message, Name
from methods.definitions.catalog import OILS, built_in
from methods.oils import oil_definition
from methods.selftest.worked_examples import WORKED, Case, Comparison
from methods.serialization import Json
from methods.standalone import answer

FOLDER = Path(__file__).parent / "reference"
# Relative, for unrounded figures only. A reported figure must agree digit for digit.
TOLERANCE = 1e-6

_ACIDS, _ETHANOL, _POLYOLS, _ANIONS = "gost-32771", "gost-32841", "gost-33460", "gost-r-55339"
# Listed, not found on disk, so that a lost file fails instead of shortening the record.
_CASES = {
    "acids-all-ten": (_ACIDS, Message("All ten acids in one run")),
    "acids-edges": (_ACIDS, Message("Acids at the edges of the range and of the limits")),
    "acids-fumaric": (_ACIDS, Message("The decimals of fumaric acid")),
    "qc-stability-and-spike": (_ACIDS, Message("Stability checks and spikes")),
    "ethanol-edges": (_ETHANOL, Message("Ethanol at the edges of the range and of the limits")),
    "curve-too-few-injections": (_ETHANOL, Message("A curve with too few injections")),
    "qc-control-sample": (_ETHANOL, Message("Control samples")),
    "polyols-edges": (_POLYOLS, Message("Polyols at the edges of the range and of the limits")),
    "curve-r-not-r-squared": (_POLYOLS, Message("A curve judged by r, not by r²")),
    "curve-scattered-level": (_POLYOLS, Message("A curve with a scattered level")),
    "anions-edges": (_ANIONS, Message("Anions at the edges of the range and of the limits")),
    "curve-bent": (_ANIONS, Message("A curve that is not straight")),
    "oil-internal-standard": (OILS, Message("An oil by internal standard")),
    "oil-addition": (OILS, Message("An oil by addition")),
    "oil-normalization": (OILS, Message("An oil by normalization")),
}
# Each section of an evaluation: what tells its rows apart, and what their number is called.
_SECTIONS = {
    "calibrations": (("analyte",), Message("Number of curves")),
    "checks": (("kind", "name", "analyte"), Message("Number of checks")),
    "results": (("sample", "analyte"), Message("Number of results")),
    "indices": (("sample", "analyte"), Message("Number of indices")),
}
_FIELDS = {
    "slope": Message("slope of the curve"),
    "intercept": Message("intercept of the curve"),
    "r_squared": Message("r² of the curve"),
    "accepted": Message("the curve is accepted"),
    "status": Message("status of the result"),
    "value": Message("reported value"),
    "error": Message("reported error"),
    "bound": Message("bound of the range"),
    "index": Message("retention index"),
}
_CHECK_FIELDS = {
    "value": Message("result of the check"),
    "limit": Message("limit of the check"),
    "passed": Message("the check is passed"),
}
_STATUSES: dict[str, Message] = {
    Status.OK: Message("result accepted"),
    Status.BELOW_RANGE: Message("result below the range"),
    Status.ABOVE_RANGE: Message("result above the range"),
    Status.NO_CALIBRATION: Message("no accepted curve"),
    Status.UNIDENTIFIED: Message("peak in doubt"),
    Status.DILUTE: Message("dilution needed"),
    Status.INCOMPLETE: Message("too few parallels"),
    Status.REPEAT: Message("repeat needed"),
    Status.INVESTIGATE: Message("investigation needed"),
}


class Figure(NamedTuple):
    what: Message
    expected: Message
    found: Message
    agreed: bool


@dataclass(frozen=True)
class CaseReport:
    name: str
    method: str  # empty where the check is of no one method
    title: Message
    figures: tuple[Figure, ...]

    @property
    def passed(self) -> bool:
        return bool(self.figures) and all(figure.agreed for figure in self.figures)


def run_selftest() -> list[CaseReport]:
    """Recompute every case. One that cannot be computed is reported as failed, never raised."""
    cases: list[Case] = [(name, *case, partial(_reference, name)) for name, case in _CASES.items()]
    return [
        CaseReport(name, method, title, tuple(_figures(compute)))
        for name, method, title, compute in (*cases, *WORKED)
    ]


def _figures(compute: Callable[[], Iterable[Comparison]]) -> Iterator[Figure]:
    try:
        for what, expected, found in compute():
            yield Figure(what, _as_message(expected), _as_message(found), _agree(expected, found))
    except Exception as error:  # whatever is broken, the record must say so
        failure = Message("%(value)s", value=f"{type(error).__name__}: {error}"[:200])
        yield Figure(Message("The case is computed to the end"), _as_message(True), failure, False)


def _agree(expected: object, found: object) -> bool:
    if isinstance(expected, float) and isinstance(found, float):
        return math.isclose(found, expected, rel_tol=TOLERANCE, abs_tol=1e-12)
    # As printed, so that 2.1 is not 2.10.
    return _as_message(expected) == _as_message(found)


def _as_message(value: object) -> Message:
    match value:
        case Message():
            return value
        case None:
            return Message("absent")
        case bool():
            return Message("yes") if value else Message("no")
        case float() if math.isfinite(value):
            return Message("%(value)s", value=Fraction(value))
        case Decimal() | int():
            return Message("%(value)s", value=value)
    return Message("%(value)s", value=str(value))


def _reference(name: str) -> Iterator[Comparison]:
    evaluation = answer(load_json((FOLDER / f"{name}.run.json").read_bytes()), ENGLISH)
    answers = json.loads((FOLDER / f"{name}.expected.json").read_bytes())
    names = _names(evaluation["method"])
    for section, rows in answers.items():
        keys, count = _SECTIONS[section]
        yield count, len(rows), len(evaluation[section])
        found = {tuple(row[key] for key in keys): row for row in evaluation[section]}
        for row in rows:
            actual = found.get(tuple(row[key] for key in keys), {})
            subject = [row[key] for key in ("sample", "name") if key in row]
            subject.append(names.get(row["analyte"], row["analyte"]))
            # A value or an error that should not be there is as wrong as a wrong one.
            surplus = [key for key in ("value", "error", "bound") if key in actual]
            for key in dict.fromkeys([*row, *(surplus if section == "results" else [])]):
                if key not in keys:
                    field = (_CHECK_FIELDS if section == "checks" else _FIELDS)[key]
                    what = Message("%(part)s: %(text)s", part=subject, text=field)
                    yield what, _typed(row, key), _typed(actual, key)


def _names(method: str) -> dict[str, Name]:
    if definition := built_in(method):
        return {key: quantity.name for key, quantity in definition.quantities.items()}
    return {substance.id: substance.name for substance in oil_definition().substances}


def _typed(row: Json, key: str) -> object:
    value = row.get(key)
    if not isinstance(value, str):
        return value
    return _STATUSES[value] if key == "status" else Decimal(value)
