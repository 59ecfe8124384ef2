"""Run documents in a line or two. Every curve is S = 1000·C, so a test writes amounts."""

from decimal import Decimal

import pytest

from methods.common.schema import Invalid
from methods.curves.engine import evaluate
from methods.curves.validation import read_run
from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method, parse_rules

ACIDS, ETHANOL, POLYOLS, ANIONS = "gost-32771", "gost-32841", "gost-33460", "gost-r-55339"
METHOD_OF = {
    "citric": ACIDS,
    "malic": ACIDS,
    "oxalic": ACIDS,
    "fumaric": ACIDS,
    "ethanol": ETHANOL,
    "xylitol": POLYOLS,
    "sorbitol": POLYOLS,
    "mannitol": POLYOLS,
    "chloride": ANIONS,
    "sulfate": ANIONS,
}


def method(method_id, **rules):
    definition = built_in(method_id)
    return Method(definition, parse_rules(definition, rules))


def peak(analyte, amount, time=10, **more):
    return {"analyte": analyte, "time": time, "area": Decimal(str(amount)) * 1000, **more}


def injection(kind, name, *peaks, **more):
    return {"kind": kind, "name": name, "peaks": list(peaks), **more}


def diluted(factor, by="volume"):
    return {"aliquot": 1, "total": factor, "by": by}


def document(method_id, *injections, **more):
    return {
        "method": method_id,
        "instrument": "X-1",
        "started_at": "2026-03-02T09:00",
        "injections": list(injections),
        **more,
    }


def problems(call, *arguments, **keywords):
    """What a call refuses, as {field: message}."""
    with pytest.raises(Invalid) as refused:
        call(*arguments, **keywords)
    return {problem.field: str(problem.message) for problem in refused.value.problems}


class Bench:
    """One analyte's method, with a lab's settings."""

    def __init__(self, analyte, **rules):
        self.analyte, self.method = analyte, method(METHOD_OF[analyte], **rules)
        self.definition = self.method.definition

    def standard(self, level, amount=None, time=10, kind="calibration", **more):
        found = peak(self.analyte, level if amount is None else amount, time)
        return injection(kind, str(level), found, known={self.analyte: level}, **more)

    def standards(self, levels=(), time=10, **more):
        levels = levels or self.definition.analyte(self.analyte).levels
        count = self.definition.calibration.injections
        return [self.standard(level, time=time, **more) for level in levels for _ in range(count)]

    def check(self, level, amount=None):
        return self.standard(level, amount, kind="check")

    def parallels(self, *amounts, kind="sample", name="S", first=1, **more):
        return [
            injection(kind, name, peak(self.analyte, amount), replicate=number, **more)
            for number, amount in enumerate(amounts, start=first)
        ]

    def bare(self, *injections, context=None, **more):
        data = document(self.definition.id, *injections, **more)
        return evaluate(*read_run(data, lambda _: self.method), context)

    def run(self, *injections, **more):
        return self.bare(*self.standards(), *injections, **more)

    def curve(self, *injections):
        return self.bare(*injections).calibrations[self.analyte]

    def outcome(self, *injections, **more):
        return self.run(*injections, **more).results["S"][0]

    def result(self, *amounts, **more):
        return self.outcome(*self.parallels(*amounts, **more))


def told(outcome):
    """The printed result, or the status where there is none."""
    return str(outcome.text or outcome.status)


def said(messages):
    return " ".join(map(str, messages))


def codes(record):
    """Of the findings of a result, a curve or a run."""
    return [finding.code for finding in record.findings]


def causes(record):
    return said(finding.cause for finding in record.findings)
