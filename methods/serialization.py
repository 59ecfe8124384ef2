"""An evaluation as plain JSON in one language. The command and the REST API both answer with it."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol

from methods.common.findings import Finding, holds_among
from methods.common.numbers import show
from methods.common.outcome import FINISHED, Outcome
from methods.common.text import Message, Step, Translator
from methods.curves.calibration import Curve
from methods.qc.check import Check

if TYPE_CHECKING:
    from methods.oils import Component

Json = dict[str, Any]


def _float(value: Fraction | Decimal | None) -> float | None:
    return None if value is None else float(value)


def _digits(value: Decimal | None) -> str | None:
    return None if value is None else show(value)


def _said(translator: Translator, messages: Iterable[Message]) -> list[str]:
    return [translator.translate(message) for message in messages]


class HasFindings(Protocol):
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def warnings(self) -> tuple[Message, ...]: ...


def warnings_json(record: HasFindings, translator: Translator) -> list[str]:
    """The causes of its own findings, whatever their weight."""
    return _said(translator, (*(finding.cause for finding in record.findings), *record.warnings))


def findings_json(outcome: Outcome, findings: Iterable[Finding], translator: Translator) -> Json:
    """``findings`` are all the holds and notes on the result; its status gives the stop."""
    found = list(findings)
    if outcome.status not in FINISHED and outcome.advice:
        found.insert(0, Finding(outcome.status, outcome.advice))
    return {
        "findings": [finding.to_json(translator) for finding in found],
        "holds": [hold.to_json(translator) | {"key": hold.key} for hold in holds_among(found)],
    }


def steps_json(steps: Iterable[Step], translator: Translator) -> list[Json]:
    translate, digits = translator.translate, translator.digits
    return [
        {
            "title": translate(step.title),
            "clause": step.clause,
            "formula": step.formula and digits(step.formula),
            "numbers": digits(step.numbers),
        }
        for step in steps
    ]


def curve_json(curve: Curve, translator: Translator) -> Json:
    line = curve.line
    return {
        "analyte": curve.analyte,
        "slope": line and float(line.slope),
        "intercept": line and float(line.intercept),
        "r_squared": line and float(line.r_squared),
        "accepted": curve.accepted,
        "time": _float(curve.time),
        "area_unit": curve.area_unit,
        "levels": [
            {
                "assigned": show(level.assigned),
                "areas": [show(area) for area in level.areas],
                "injections": level.injections,
                "rsd": _float(level.rsd),
                "deviation": _float(level.deviation),
            }
            for level in curve.levels
        ],
        "rejections": _said(translator, curve.rejections),
        "warnings": warnings_json(curve, translator),
        "steps": steps_json(curve.steps, translator),
    }


def check_json(check: Check, translator: Translator) -> Json:
    return {
        "kind": check.kind,
        "name": check.name,
        "analyte": check.analyte,
        "position": check.position,
        "assigned": _float(check.assigned),
        "found": _float(check.found),
        "value": _float(check.value),
        "limit": _float(check.limit),
        "passed": check.passed,
        "counts": check.counts,
        "external": check.external,
        "clause": check.clause,
        "warnings": _said(translator, check.remarks),
        "steps": steps_json(check.steps, translator),
    }


def outcome_json(sample: str, outcome: Outcome, translator: Translator) -> Json:
    """``value`` and ``error`` are there only when printed, ``bound`` only when out of range."""
    figures = {
        "value": _digits(outcome.value),
        "error": _digits(outcome.error),
        "bound": _float(outcome.bound),
    }
    return {
        "sample": sample,
        "analyte": outcome.analyte,
        "status": outcome.status,
        **{key: value for key, value in figures.items() if value is not None},
        "unit": translator.translate(outcome.unit),
        "text": (text := outcome.text) and translator.translate(text),
        "mean": _float(outcome.mean),
        "advice": outcome.advice and translator.translate(outcome.advice),
        "parallels": [
            {
                "run": parallel.run,
                "replicate": parallel.replicate,
                "injections": parallel.injections,
                "factor": float(parallel.factor),
                "value": _digits(parallel.value),
                "used": index in outcome.used,
            }
            for index, parallel in enumerate(outcome.parallels)
        ],
        "notes": _said(translator, outcome.notes),
        "warnings": warnings_json(outcome, translator),
        "steps": steps_json(outcome.all_steps, translator),
    }


def range_json(component: "Component | None", outcome: Outcome) -> Json:
    """A result against its profile, if it has one: further keys for ``outcome_json``."""
    if component is None:
        return {}
    return {
        "minimum": None if component.minimum is None else show(component.minimum),
        "maximum": None if component.maximum is None else show(component.maximum),
        "conforms": component.admits(outcome),
    }
