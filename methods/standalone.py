"""A run document judged by itself, with no database: what ``gostlims evaluate`` prints."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from methods.common.findings import Finding, distinct
from methods.common.outcome import Outcome
from methods.common.text import Message, Translator
from methods.curves.engine import evaluate
from methods.curves.validation import read_run
from methods.definitions.catalog import OILS, built_in
from methods.definitions.lab_rules import Method
from methods.definitions.models import Definition
from methods.qc.run_holds import holds_within, oil_holds_within
from methods.serialization import Json, check_json, curve_json, findings_json, outcome_json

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
    if definition is None and isinstance(data, dict) and data.get("method") == OILS:
        return _oil(data, translator, profile)
    return _juice(data, translator, definition)


def _findings(outcome: Outcome, holds: Iterable[Finding], translator: Translator) -> Json:
    return findings_json(outcome, distinct([*holds, *outcome.findings]), translator)


def _juice(data: object, translator: Translator, definition: Definition | None) -> Json:
    def find(method_id: str) -> Method | None:
        found = definition or built_in(method_id)
        return Method(found) if found else None

    run, method = read_run(data, find)
    evaluation = evaluate(run, method)
    warnings = list(evaluation.warnings)
    if run.method != method.definition.id:
        other = Message(
            "The run names the method “%(named)s” but was evaluated by “%(used)s”.",
            named=run.method,
            used=method.definition.id,
        )
        warnings.append(other)
    day = run.started_at.date()
    return {
        "method": method.definition.id,
        "calibrations": [
            curve_json(curve, translator) for curve in evaluation.calibrations.values()
        ],
        "checks": [check_json(check, translator) for check in evaluation.checks],
        "results": [
            outcome_json(sample, outcome, translator)
            | _findings(outcome, holds_within(evaluation, method, outcome, day), translator)
            for sample, outcomes in evaluation.results.items()
            for outcome in outcomes
        ],
        "indices": [],
        "warnings": [translator.translate(warning) for warning in warnings],
    }


def _oil(data: Json, translator: Translator, given: "OilProfile | None") -> Json:
    from methods import oils  # here, so that a juice run does not pay for it

    run, profile = oils.read_oil_run({"oil": "-"} | data if given else data, lambda _: given)
    evaluation = oils.evaluate_oil(run, profile)
    day = run.started_at.date()
    listed = {component.id: component for component in profile.components} if profile else {}
    return {
        "method": OILS,
        "calibrations": [],
        "response_factors": [
            oils.factor_json(f, translator) for f in evaluation.calibrations.values()
        ],
        "ladder": oils.ladder_json(evaluation.ladder) if evaluation.ladder else None,
        "checks": [check_json(check, translator) for check in evaluation.checks],
        "results": [
            outcome_json(sample, outcome, translator)
            | (
                oils.range_json(listed[outcome.analyte], outcome)
                if outcome.analyte in listed
                else {}
            )
            | _findings(outcome, oil_holds_within(evaluation.checks, outcome, day), translator)
            for sample, outcomes in evaluation.results.items()
            for outcome in outcomes
        ],
        "indices": [oils.index_json(index, translator) for index in evaluation.indices],
        "polarity": [oils.index_json(index, translator) for index in evaluation.polarity],
        "warnings": [translator.translate(warning) for warning in evaluation.warnings],
    }
