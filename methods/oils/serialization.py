"""What an oil's evaluation adds to the JSON of ``methods.serialization``."""

from methods.common.text import Translator
from methods.oils.factors import ResponseFactor
from methods.oils.retention import Index, Ladder
from methods.serialization import Json, steps_json, warnings_json


def factor_json(factor: ResponseFactor, translator: Translator) -> Json:
    return {
        "analyte": factor.analyte,
        "reference": factor.reference,
        "value": None if factor.value is None else float(factor.value),
        "accepted": factor.accepted,
        "determinations": [
            {"value": float(value), "used": index in factor.used}
            for index, value in enumerate(factor.determinations)
        ],
        "injections": factor.injections,
        "reasons": [translator.translate(reason) for reason in factor.rejections],
        "warnings": warnings_json(factor, translator),
        "steps": steps_json(factor.steps, translator),
    }


def index_json(index: Index, translator: Translator) -> Json:
    return {
        "sample": index.sample,
        "analyte": index.analyte,
        "index": index.value,
        "expected": None if index.expected is None else float(index.expected),
        "time": float(index.time),
        "steps": steps_json(index.steps, translator),
    }


def ladder_json(ladder: Ladder) -> Json:
    return {
        "programme": ladder.programme,
        "dead_time": float(ladder.dead_time) or None,
        "alkanes": {f"C{rung.carbons}": float(rung.time) for rung in ladder.rungs},
    }
