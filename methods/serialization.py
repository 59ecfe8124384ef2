"""An evaluation as JSON in one language, for ``gostlims evaluate`` and the REST API.

Each model is the one declaration of an object: it writes the JSON and gives the OpenAPI schema.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AliasPath, BaseModel, BeforeValidator, ConfigDict, Field
from typing_extensions import TypedDict  # pydantic refuses typing's own before Python 3.12

from methods.common.findings import Cure, Finding, Weight, holds_among
from methods.common.numbers import show
from methods.common.outcome import FINISHED, Outcome, Status
from methods.common.text import Message, Step, Translator
from methods.common.units import unit_code
from methods.curves.calibration import Curve
from methods.qc.check import CheckKind

if TYPE_CHECKING:
    from methods.oils import Component, ResponseFactor

Json = dict[str, Any]


class StepJson(TypedDict):
    title: str
    clause: str
    formula: str
    numbers: str


def steps_json(steps: Iterable[Step], translator: Translator) -> list[StepJson]:
    # Not by a model, since a run has thousands of steps.
    translate, digits = translator.translate, translator.digits
    return [
        StepJson(
            title=translate(s.title),
            clause=s.clause,
            formula=digits(s.formula),
            numbers=digits(s.numbers),
        )
        for s in steps
    ]


# The context of validation is the translator.
Text = Annotated[str, BeforeValidator(lambda message, info: info.context.translate(message))]
Steps = Annotated[list[StepJson], BeforeValidator(lambda own, info: steps_json(own, info.context))]
Digits = Annotated[str, BeforeValidator(lambda number: show(number))]


def omitted_if_none(**options: Any) -> Any:
    return Field(None, exclude_if=lambda value: value is None, **options)


class JsonModel(BaseModel):
    model_config = ConfigDict(from_attributes=True, defer_build=True)

    @classmethod
    def dump(cls, record: object, translator: Translator, **computed: object) -> Json:
        """Each key is the record's attribute of that name, unless it is among ``computed``."""
        source = vars(record) | computed if computed else record
        return cls.model_validate(source, context=translator).model_dump(exclude_unset=True)


class FindingJson(JsonModel):
    code: str
    weight: Weight = Field(validation_alias=AliasPath("rule", "weight"))
    cause: Text
    cure: Text | None = omitted_if_none(validation_alias="advice")
    action: Cure | None = omitted_if_none(validation_alias="cure", description="The kind of cure.")


class HoldJson(FindingJson):
    key: str = Field(description="What a release names.")


class LevelJson(JsonModel):
    assigned: Digits
    areas: list[Digits]
    injections: list[int]
    rsd: float | None
    deviation: float | None


class CurveJson(JsonModel):
    analyte: str
    slope: float | None
    intercept: float | None
    r_squared: float | None
    accepted: bool
    time: float | None
    area_unit: str | None
    levels: list[LevelJson]
    rejections: list[Text]
    warnings: list[Text]
    steps: Steps


class CheckJson(JsonModel):
    kind: CheckKind
    name: str
    analyte: str
    position: int
    assigned: float | None
    found: float | None
    value: float | None
    limit: float | None
    passed: bool | None
    counts: bool
    external: bool
    clause: str
    warnings: list[Text] = Field(validation_alias="remarks")
    steps: Steps


class ParallelJson(JsonModel):
    run: int | None
    replicate: int
    injections: list[int]
    factor: float
    value: Digits | None
    used: bool


class ResultJson(JsonModel):
    sample: str
    analyte: str
    status: Status
    value: Digits | None = omitted_if_none(description="Exactly as reported.")
    error: Digits | None = omitted_if_none()
    bound: float | None = omitted_if_none(description="In place of a value that is out of range.")
    provisional: Digits | None = omitted_if_none(
        description="The mean of an unfinished result's parallels. Never to be reported."
    )
    unit: Text
    unit_code: str = Field(description="The same in every language: UCUM, such as g/L or %{mass}.")
    text: Text | None
    mean: float | None
    advice: Text | None
    parallels: list[ParallelJson]
    notes: list[Text]
    warnings: list[Text]
    steps: Steps
    findings: list[FindingJson] = Field(description="Its stop, its holds and its own notes.")
    holds: list[HoldJson]
    # Only for a component of a profile.
    minimum: Digits | None = None
    maximum: Digits | None = None
    conforms: bool | None = None


def warnings_of(record: "Curve | Outcome | ResponseFactor") -> list[Message]:
    """The causes of its own findings, whatever their weight."""
    return [*(finding.cause for finding in record.findings), *record.warnings]


def curve_json(curve: Curve, translator: Translator) -> Json:
    line = {key: getattr(curve.line, key, None) for key in ("slope", "intercept", "r_squared")}
    warnings = warnings_of(curve)
    return CurveJson.dump(curve, translator, **line, accepted=curve.accepted, warnings=warnings)


def result_json(
    sample: str,
    outcome: Outcome,
    findings: Iterable[Finding],
    component: "Component | None",
    translator: Translator,
) -> Json:
    """``findings`` are all the holds and notes on the result; its status gives the stop."""
    found = list(findings)
    if outcome.status not in FINISHED and outcome.advice:
        found.insert(0, Finding(outcome.status, outcome.advice))
    parallels = [vars(p) | {"used": n in outcome.used} for n, p in enumerate(outcome.parallels)]
    computed: Json = {
        "sample": sample,
        "unit_code": unit_code(outcome.unit),
        "text": outcome.text,
        "provisional": outcome.provisional,
        "parallels": parallels,
        "warnings": warnings_of(outcome),
        "steps": outcome.all_steps,
        "findings": found,
        "holds": holds_among(found),
    }
    if component:
        computed |= {"minimum": component.minimum, "maximum": component.maximum}
        computed["conforms"] = component.admits(outcome)
    return ResultJson.dump(outcome, translator, **computed)
