"""A sample's results against its specification and, for an oil, its profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from lims.lab import catalog
from lims.results.models import Result
from lims.samples.models import Sample, Specification
from methods import conformity
from methods.common.text import Message, Name
from methods.oils import Component


@dataclass(frozen=True)
class Conformity:
    specification: Specification
    assessment: conformity.Assessment
    lines: list[tuple[Message, conformity.Verdict]]  # each with the name of what it judges


def assess(sample: Sample, results: Sequence[Result]) -> Conformity | None:
    if sample.specification is None:
        return None
    rows = {(row.method, row.analyte): row for row in results if row.finished}
    outcomes = {key: row.outcome for key, row in rows.items()}
    assessment = conformity.assess(sample.specification.parsed, outcomes)

    def name(method: str, analyte: str) -> Name:
        row = rows.get((method, analyte))
        return row.name if row else catalog.current(method).name_of(analyte)

    def label(verdict: conformity.Verdict) -> Message:
        own = name(verdict.method, verdict.analyte)
        if verdict.denominator:
            return Message("%(above)s / %(below)s", above=own, below=name(*verdict.denominator))
        return Message("%(value)s", value=own)

    lines = [(label(verdict), verdict) for verdict in assessment.verdicts]
    return Conformity(sample.specification, assessment, lines)


def oil_values(results: Sequence[Result]) -> list[tuple[Component, Decimal]]:
    return [
        (c, r.outcome.value)
        for r in results
        if (c := r.run.procedure.component(r.analyte)) and r.outcome.value is not None
    ]
