"""The types of JSON that is stored or computed whole, and so has no serializer to describe it.

Only the OpenAPI schema uses them. The tests hold real answers against it.
"""

from typing import Any, NotRequired

from typing_extensions import TypedDict  # pydantic refuses typing's own before Python 3.12

from lims.api.schema import ref
from lims.sequences.builder import CellProblem
from lims.sequences.sheet import StoredSheet
from methods.conformity.specification import Specification
from methods.definitions.lab_rules import LabRules
from methods.definitions.models import Definition
from methods.oils import OilProfile
from methods.oils.definition import OilDefinition
from methods.oils.serialization import IndexJson
from methods.serialization import CheckJson, CurveJson, ResultJson


class FieldError(TypedDict):
    field: str
    message: str


class Refusal(TypedDict):
    """Only a 400 has ``errors``."""

    detail: str
    errors: NotRequired[list[FieldError]]


class Evaluation(TypedDict):
    method: str
    calibrations: list[CurveJson]
    checks: list[CheckJson]
    results: list[ResultJson]
    indices: list[IndexJson]
    warnings: list[str]


class OnCurves(Definition):
    rules: LabRules


class OnProfiles(OilDefinition):
    rules: LabRules


class Example(TypedDict):
    code: str
    profile: OilProfile


# What a protocol prints. A key that may be absent is so in those that earlier versions issued,
# or where it does not apply.
class Fact(TypedDict):
    key: str
    label: str
    value: str


class Row(Fact):
    text: str
    unit: str
    analyte: NotRequired[str]
    quantity: NotRequired[str]
    allowed: NotRequired[str]
    outside: NotRequired[bool]
    index: NotRequired[str]
    in_scope: NotRequired[bool]
    figure: NotRequired[str]
    days: NotRequired[list[str]]


class Test(TypedDict):
    method: NotRequired[str]
    standard: str
    title: str
    full_title: NotRequired[str]
    heading: str
    is_oil: bool
    rows: list[Row]
    pictures: list[str]
    facts: list[Fact]


class Verdict(Fact):
    name: NotRequired[str]
    unit: NotRequired[str]
    judges: NotRequired[list[str]]
    requirement: str
    result: str
    decision: str


class Conformity(TypedDict):
    rows: list[Verdict]
    facts: list[Fact]


class Sample(TypedDict):
    code: str
    object_kind: NotRequired[str]
    facts: list[Fact]
    tests: list[Test]
    conformity: Conformity | None


class Lab(TypedDict):
    legal_entity: NotRequired[str]
    name: str
    address: str
    contact: str
    accreditation: str
    logo: str | None


class Change(TypedDict):
    key: str
    label: str
    was: str
    now: str
    reason: str


class Original(TypedDict):
    number: str
    day: str
    reason: str


class Content(TypedDict):
    """Only an issued protocol has ``number``, ``day``, ``by``, ``position`` and ``address``."""

    format: NotRequired[int]
    language: str
    lab: Lab
    demo: bool
    general: list[Fact]
    samples: list[Sample]
    remarks: list[Fact]
    statements: list[str]
    results: list[int]
    changes: list[Change]
    replaces: NotRequired[Original]
    number: NotRequired[str]
    day: NotRequired[str]
    by: NotRequired[str]
    position: NotRequired[str]
    address: NotRequired[str]


def _list_of(name: str) -> dict[str, Any]:
    return {"type": "array", "items": ref(name)}


# By the prefix that their parts' names get, since the serializers have taken many of those.
COMPONENTS: dict[str, dict[str, Any]] = {
    "": {"Refusal": Refusal, "Evaluation": Evaluation},
    "Method": {"MethodDetail": OnCurves | OnProfiles},
    "Oil": {"OilExample": Example},
    "Limits": {"LimitsSpecification": Specification},
    "Printed": {"PrintedContent": Content},
    "Sequence": {"SequenceStoredSheet": StoredSheet, "SequenceCellProblem": CellProblem},
}
# By a serializer's component and its field.
FIELDS: dict[str, Any] = {
    "Arrival.supplied": list[str],
    "Corrected.content": ref("Injection"),
    "Correction.added": _list_of("Injection"),
    "Entry.after": dict[str, Any],
    "Entry.before": dict[str, Any],
    "InjectionVersion.content": ref("Injection"),
    "InjectionVersion.marks": list[dict[str, Any]],
    "Instrument.conditions": dict[str, dict[str, str]],
    "Investigation.analytes": list[str],
    "Oil.profile": ref("OilOilProfile"),
    "Order.analytes": list[str],
    "Protocol.reasons": dict[str, str],
    "ProtocolDetail.content": ref("PrintedContent"),
    "Sample.former_codes": list[str],
    "Sample.supplied": list[str],
    "SequenceDetail.faults": _list_of("SequenceCellProblem"),
    "SequenceDetail.implied_dilutions": dict[str, str],
    "SequenceDetail.sheet": ref("SequenceStoredSheet"),
    "Sheet.sheet": ref("SequenceStoredSheet"),
    "Solution.parts": dict[str, Any],
    "Specification.content": ref("LimitsSpecification"),
}
