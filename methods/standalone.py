"""A run document judged by itself, with no database: what ``gostlims evaluate`` prints."""

from typing import TYPE_CHECKING

from methods.common.document import RunDocument
from methods.common.findings import distinct
from methods.common.outcome import Outcome
from methods.common.text import Message, Translator
from methods.curves.procedure import CurveProcedure
from methods.curves.validation import read_run
from methods.definitions.catalog import OILS, built_in
from methods.definitions.lab_rules import Method
from methods.definitions.models import Definition
from methods.procedure import Procedure
from methods.serialization import CheckJson, Json, result_json

if TYPE_CHECKING:
    from methods.oils import OilProfile


def answer(
    data: object,
    translator: Translator,
    definition: Definition | None = None,
    profile: "OilProfile | None" = None,
) -> Json:
    """The evaluation of a parsed run document, by ``definition`` or ``profile`` if one is given.

    Raises ``Invalid`` with every problem found in the document.
    """
    run, procedure = _read(data, definition, profile)
    evaluation, used = procedure.evaluate(run), procedure.definition.id
    warnings = list(evaluation.warnings)
    if run.method != used:
        other = Message(
            "The run names the method “%(named)s” but was evaluated by “%(used)s”.",
            named=run.method,
            used=used,
        )
        warnings.append(other)

    def result(sample: str, outcome: Outcome) -> Json:
        holds = procedure.holds_within(evaluation, outcome, run.started_at.date())
        findings = distinct([*holds, *outcome.findings])
        component = procedure.component(outcome.analyte)
        return result_json(sample, outcome, findings, component, translator)

    return {
        "method": used,
        **procedure.to_json(evaluation, translator),
        "checks": [CheckJson.dump(check, translator) for check in evaluation.checks],
        "results": [result(name, o) for name, own in evaluation.results.items() for o in own],
        "warnings": [translator.translate(warning) for warning in warnings],
    }


def _read(
    data: object, definition: Definition | None, profile: "OilProfile | None"
) -> tuple[RunDocument, Procedure]:
    if definition is None and isinstance(data, dict) and data.get("method") == OILS:
        from methods.oils.procedure import OilProcedure  # here, so that a juice does not pay for it

        oil = OilProcedure(data.get("oil", "-"), profile) if profile else OilProcedure()
        return oil.read({"oil": oil.code} | data if profile else data), oil

    def find(method_id: str) -> Method | None:
        found = definition or built_in(method_id)
        return Method(found) if found else None

    run, method = read_run(data, find)
    return run, CurveProcedure(method)
