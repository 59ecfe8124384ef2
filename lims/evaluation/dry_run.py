"""What a run would give if it were submitted now: by the same engine and gates, storing nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from django.db.models import Max

from lims.calibrations.models import Calibration
from lims.calibrations.selectors import latest_before
from lims.core.codes import key_of
from lims.core.request_cache import request_cache
from lims.evaluation.context import evaluate_with_records
from lims.qc.holds import UnsavedRun
from lims.qc.recording import check_row
from lims.qc.run_conditions import RunConditions, conditions_now
from lims.results.earlier_results import EarlierResults
from lims.results.gates import gates
from lims.results.recording import result_row
from lims.runs.models import Injection, Run
from lims.runs.services import Provenance, unsaved_run
from lims.samples.models import Sample
from lims.sequences.builder import Preview
from lims.sequences.models import Sequence
from lims.sequences.partial import sound_part
from lims.supplies import assigned_values
from lims.supplies.models import Solution
from methods.common.document import OF_A_SAMPLE, OF_KNOWN_CONTENT, RunDocument
from methods.common.evaluation import Evaluation, InjectionReading
from methods.common.findings import Finding
from methods.common.outcome import Outcome
from methods.common.schema import Invalid
from methods.procedure import Procedure


@dataclass(frozen=True)
class DryResult:
    sample: str
    outcome: Outcome
    holds: tuple[Finding, ...]


@dataclass(frozen=True)
class DryRun:
    pk: int  # that the run would get
    procedure: Procedure
    document: RunDocument  # with each sample under its registered code
    evaluation: Evaluation
    results: list[DryResult]
    earlier: dict[str, Calibration]  # the instrument's last curves

    def readings(self) -> Iterator[tuple[int, str, InjectionReading]]:
        return self.procedure.readings(self.document, self.evaluation)


@request_cache()
def dry_run(
    procedure: Procedure,
    document: RunDocument,
    provenance: Iterable[Provenance] = (),
    in_place_of: Run | None = None,
    analyst: int | None = None,
) -> DryRun:
    """``document`` is as ``procedure.read`` gives it; ``analyst`` is an id. Raises ``Invalid``."""
    run = unsaved_run(procedure, document)
    if analyst := in_place_of.analyst_id if in_place_of else analyst:
        run.analyst_id = analyst
    document = document.model_copy(update={"area_unit": run.header.get("area_unit")})
    run.pk = in_place_of.pk if in_place_of else (Run.objects.aggregate(n=Max("pk"))["n"] or 0) + 1
    run.status, ids = Run.Status.EVALUATED, count(-1, -1)
    samples, document = _with_samples(document, ids)
    integrated = [
        Injection(position=position, marks=own.marks) for position, own in enumerate(provenance, 1)
    ]
    earlier = latest_before(run)
    before = EarlierResults(run, list(samples.values()))
    found = evaluate_with_records(run, earlier, before, integrated, document)

    place = {"run": run, "method": run.method, "started_at": run.started_at, "day": run.day}
    own = {
        name: Calibration(pk=next(ids), analyte=name, record=curve, **place)
        for name, curve in found.calibrations.items()
    }
    used = {name: own.get(name) or earlier[name] for name in found.used}
    tested = used | {name: earlier[name] for name in found.checked}
    checks = [check_row(run, check, tested.get(check.analyte)) for check in found.checks]
    rows = [
        result_row(run, samples[code], outcome, used, before)
        for code, outcomes in found.results.items()
        for outcome in outcomes
    ]
    for row in rows:
        row.pk = next(ids)
    gate = gates(rows, UnsavedRun(run, list(own.values()), checks, _conditions(run, document)))
    results = [DryResult(row.sample.code, row.outcome, gate[row.pk].holds) for row in rows]
    return DryRun(run.pk, procedure, document, found, results, earlier)


def dry_run_of(sequence: Sequence, preview: Preview) -> tuple[DryRun | None, list[int]]:
    """Of as much of a sequence as can be evaluated, with the row of each injection."""
    if (part := sound_part(preview)) is None:
        return None, []
    try:
        found = dry_run(
            preview.layout.procedure,
            part.document,
            part.provenance,
            sequence.amends,
            sequence.editor_id,
        )
    except Invalid:  # its instrument is out of service, say; submitting will tell
        return None, []
    return found, part.rows


def _with_samples(
    document: RunDocument, ids: Iterator[int]
) -> tuple[dict[str, Sample], RunDocument]:
    """By code, the unknown ones as they would be made; and the document with those codes."""
    keys = {i.name: key_of(i.name) for i in document.injections if i.kind in OF_A_SAMPLE}
    samples = Sample.objects.in_bulk(set(keys.values()), field_name="key")
    for name, key in keys.items():
        samples.setdefault(key, Sample(pk=next(ids), code=name, key=key))
    renamed = {name: code for name, key in keys.items() if (code := samples[key].code) != name}
    injections = tuple(
        i.model_copy(update={"name": renamed[i.name]})
        if i.kind in OF_A_SAMPLE and i.name in renamed
        else i
        for i in document.injections
    )
    by_code = {sample.code: sample for sample in samples.values()}
    return by_code, document.model_copy(update={"injections": injections})


def _conditions(run: Run, document: RunDocument) -> RunConditions:
    linked, standards = assigned_values.link(document), set()
    for position, _injection in document.numbered(*OF_KNOWN_CONTENT):
        source = linked.get(position)
        ids = (source.pk, None) if isinstance(source, Solution) else (None, source and source.pk)
        standards.add((run.pk, *ids))
    return conditions_now([run], standards)[0]
