"""What an oil's evaluation adds to the JSON of ``methods.serialization``."""

from pydantic import Field

from methods.common.text import Translator
from methods.oils.factors import ResponseFactor
from methods.oils.retention import Ladder
from methods.serialization import Json, JsonModel, Steps, Text, warnings_of


class DeterminationJson(JsonModel):
    value: float
    used: bool


class FactorJson(JsonModel):
    analyte: str
    reference: str
    value: float | None
    accepted: bool
    determinations: list[DeterminationJson]
    injections: list[int]
    reasons: list[Text] = Field(validation_alias="rejections")
    warnings: list[Text]
    steps: Steps


class IndexJson(JsonModel):
    sample: str
    analyte: str
    index: float = Field(validation_alias="value")
    expected: float | None
    time: float
    steps: Steps


class LadderJson(JsonModel):
    programme: str
    dead_time: float | None
    alkanes: dict[str, float]


def factor_json(factor: ResponseFactor, translator: Translator) -> Json:
    values = [{"value": x, "used": n in factor.used} for n, x in enumerate(factor.determinations)]
    computed = {"accepted": factor.accepted, "warnings": warnings_of(factor)}
    return FactorJson.dump(factor, translator, determinations=values, **computed)


def ladder_json(ladder: Ladder, translator: Translator) -> Json:
    alkanes = {f"C{rung.carbons}": rung.time for rung in ladder.rungs}
    return LadderJson.dump(ladder, translator, alkanes=alkanes, dead_time=ladder.dead_time or None)
