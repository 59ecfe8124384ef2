"""A run's evaluation before it is stored, for ``runs/dry-run/`` and ``sequences/{id}/dry-run/``."""

from collections.abc import Sequence
from typing import Any

from drf_spectacular.utils import extend_schema_field
from pydantic import Field
from rest_framework import serializers as s

from lims.api.fields import JsonModelField, MessageField
from lims.core.i18n import get_translator
from lims.evaluation.dry_run import DryRun
from methods.common.findings import notes_among
from methods.oils.serialization import FactorJson, IndexJson
from methods.serialization import (
    CheckJson,
    CurveJson,
    Digits,
    Json,
    JsonModel,
    ResultJson,
    Text,
    result_json,
)


class ReadingJson(JsonModel):
    position: int
    analyte: str
    area: Digits | None
    time: Digits | None
    amount: float | None = Field(description="With the dilution; on a rejected curve too.")
    deviation: float | None = Field(description="Of a standard from its assigned value, percent.")
    doubt: Text | None


def _list_of(model: type[JsonModel]) -> s.ListField:
    """Of objects that are JSON already."""
    written = extend_schema_field(model)(type("Written", (s.DictField,), {}))  # type: ignore[arg-type]
    return s.ListField(child=written(), default=list)


class DryRunSerializer(s.Serializer):
    """Nothing here is stored. Each result has the holds that it would get."""

    calibrations = _list_of(CurveJson)
    checks = s.ListField(child=JsonModelField(CheckJson), default=list)
    results = _list_of(ResultJson)
    injections = _list_of(ReadingJson)
    indices = _list_of(IndexJson)
    response_factors = _list_of(FactorJson)
    warnings = s.ListField(child=MessageField(), default=list)
    rows = s.ListField(
        child=s.IntegerField(),
        required=False,
        help_text="Of a sequence: the row of each position. Rows with faults are left out.",
    )


def dry_run_json(run: DryRun | None, rows: Sequence[int] | None = None) -> Any:
    found: Json = {} if rows is None else {"rows": rows}
    if run:
        translator, evaluation, procedure = get_translator(), run.evaluation, run.procedure
        found |= procedure.to_json(evaluation, translator)
        found |= {"checks": evaluation.checks, "warnings": evaluation.warnings}
        found["results"] = [
            result_json(
                each.sample,
                each.outcome,
                [*each.holds, *notes_among(each.outcome.findings)],
                procedure.component(each.outcome.analyte),
                translator,
            )
            for each in run.results
        ]
        found["injections"] = [
            ReadingJson.dump(
                reading,
                translator,
                position=position,
                analyte=analyte,
                area=reading.peak and reading.peak.area,
                time=reading.peak and reading.peak.time,
            )
            for position, analyte, reading in run.readings()
        ]
    return DryRunSerializer(found).data
