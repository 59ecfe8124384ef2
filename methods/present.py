"""An evaluation as plain JSON in one language. The command and the REST API both answer with it."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

from methods.calibration import Curve
from methods.findings import Finding, holds_among
from methods.numbers import show
from methods.outcome import FINISHED, Outcome
from methods.qc.check import Check
from methods.text import Message, Step, Voice

Json = dict[str, Any]


def _float(value: Fraction | Decimal | None) -> float | None:
    return None if value is None else float(value)


def _digits(value: Decimal | None) -> str | None:
    return None if value is None else show(value)


def _said(voice: Voice, messages: Iterable[Message]) -> list[str]:
    return [voice.say(message) for message in messages]


class HasFindings(Protocol):
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def warnings(self) -> tuple[Message, ...]: ...


def warnings_json(record: HasFindings, voice: Voice) -> list[str]:
    """The causes of its own findings, whatever their weight."""
    return _said(voice, (*(finding.cause for finding in record.findings), *record.warnings))


def findings_json(outcome: Outcome, findings: Iterable[Finding], voice: Voice) -> Json:
    """``findings`` are all the holds and notes on the result; its status gives the stop."""
    found = list(findings)
    if outcome.status not in FINISHED and outcome.advice:
        found.insert(0, Finding(outcome.status, outcome.advice))
    return {
        "findings": [finding.to_json(voice) for finding in found],
        "holds": [hold.to_json(voice) | {"key": hold.key} for hold in holds_among(found)],
    }


def steps_json(steps: Iterable[Step], voice: Voice) -> list[Json]:
    say, digits = voice.say, voice.digits
    return [
        {
            "title": say(step.title),
            "clause": step.clause,
            "formula": step.formula and digits(step.formula),
            "numbers": digits(step.numbers),
        }
        for step in steps
    ]


def curve_json(curve: Curve, voice: Voice) -> Json:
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
        "rejections": _said(voice, curve.rejections),
        "warnings": warnings_json(curve, voice),
        "steps": steps_json(curve.steps, voice),
    }


def check_json(check: Check, voice: Voice) -> Json:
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
        "warnings": _said(voice, check.remarks),
        "steps": steps_json(check.steps, voice),
    }


def outcome_json(sample: str, outcome: Outcome, voice: Voice) -> Json:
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
        "unit": voice.say(outcome.unit),
        "text": (text := outcome.text) and voice.say(text),
        "mean": _float(outcome.mean),
        "advice": outcome.advice and voice.say(outcome.advice),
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
        "notes": _said(voice, outcome.notes),
        "warnings": warnings_json(outcome, voice),
        "steps": steps_json(outcome.all_steps, voice),
    }
