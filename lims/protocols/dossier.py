"""Everything behind one issued protocol, for an assessor."""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from django.db.models import Q
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.text import get_valid_filename

from lims.audit.models import Entry, kind_of
from lims.calibrations.models import LADDER, Calibration
from lims.core.models import Blob
from lims.drawing import curves
from lims.lab import catalog
from lims.protocols.content import conformity_of
from lims.protocols.models import Protocol
from lims.qc.circumstances import circumstances_of
from lims.qc.models import Check, Investigation, Series
from lims.results.assessing import Conformity, assess
from lims.results.models import Result, in_order
from lims.runs.labels import KINDS
from lims.runs.models import Injection, Run, before
from lims.samples.models import Sample
from lims.sequences.models import SourceFile
from lims.supplies.models import Change, Material
from lims.supplies.services import chain


def gather(protocol: Protocol) -> dict[str, Any]:
    rows = protocol.results.prefetch_related("run", "sample", "reviewer", "releases__user")
    results = in_order(rows)
    samples = list(dict.fromkeys(row.sample for row in results))
    measured = {row.run_id for row in results}
    measured |= {p.run for row in results for p in row.outcome.parallels if p.run}
    curve_ids = {source.calibration for row in results for source in row.rests_on}
    calibrations = list(Calibration.objects.filter(pk__in=curve_ids - {None}))
    calibrations += _ladders(results)
    around = circumstances_of(measured | {row.run_id for row in calibrations})
    that_day = Q(pk=None)
    for run in (around[pk].run for pk in measured):
        that_day |= Q(instrument=run.instrument_id, method=run.method, day=run.day)
    checks = list(Check.objects.filter(that_day, replaced=False))
    checks += _column_tests([around[pk].run for pk in sorted(measured)], known=checks)
    around |= circumstances_of({check.run_id for check in checks} - around.keys())
    placed: list[Calibration | Check] = [*calibrations, *checks]
    for record in placed:  # they share the runs, since each copy would parse its method's rules
        record.run = around[record.run_id].run
        record.instrument = record.run.instrument

    runs = sorted(around.values(), key=lambda each: each.run.place)
    solutions = chain([s for each in runs for s in (*each.solutions, each.mobile_phase) if s])
    materials = Material.objects.filter(
        Q(solutions__in=solutions) | Q(pk__in=[m.pk for e in runs for m in e.materials])
    )
    # Other customers' samples in the same runs are no part of this dossier's page.
    injections = Injection.objects.filter(
        Q(sample__in=samples) | Q(sample=None), run__in=around
    ).select_related("author")
    found: dict[str, Any] = {
        "protocol": protocol,
        "samples": [(sample, _conformity(protocol, sample, results)) for sample in samples],
        "results": results,
        "runs": [(each, [i for i in injections if i.run_id == each.run.pk]) for each in runs],
        "files": list(
            SourceFile.objects.filter(upload__draft__run__in=around).select_related("upload")
        ),
        "calibrations": [(row, curves.calibration(row)) for row in calibrations],
        "checks": checks,
        "cases": list(
            Investigation.objects.filter(Q(sample=None) | Q(sample__in=samples), run__in=around)
        ),
        "solutions": solutions,
        "materials": list(materials.distinct()),
        "certificates": list({c: c for e in runs for c in e.certificates if c.covers(e.run.day)}),
        "changes": _changes([each.run for each in runs]),
        "earlier": list(_replaced(protocol)),
        "kinds": KINDS,
    }
    subjects = [
        protocol,
        *found["earlier"],
        *samples,
        *{sample.specification for sample in samples if sample.specification},
        *{file.upload for file in found["files"]},
        *(e.run for e in runs),
        *calibrations,
        *(e.room for e in runs if e.room),
    ]
    subjects += [
        record
        for key in ("cases", "solutions", "materials", "certificates")
        for record in found[key]
    ]
    return found | {"entries": _entries(subjects)}


def _conformity(protocol: Protocol, sample: Sample, results: list[Result]) -> Conformity | None:
    """The working behind the printed statement; none if the specification has changed since."""
    own = [row for row in results if row.sample_id == sample.pk]
    printed = {each["code"]: each["conformity"] for each in (protocol.snapshot or {})["samples"]}
    with translation.override(protocol.language):
        unchanged = conformity_of(sample, own) == printed.get(sample.code)
    return assess(sample, own) if unchanged else None


def _column_tests(runs: list[Run], known: list[Check]) -> list[Check]:
    """The last before each run: it is seldom made on the same day."""
    tests = Check.objects.filter(series=Series.COLUMN, replaced=False)
    last = {
        tests.filter(before(run), instrument=run.instrument_id, method=run.method)
        .order_by("started_at", "run_id")
        .values_list("run", flat=True)
        .last()
        for run in runs
    }
    earlier = tests.filter(run__in=last - {None}).exclude(pk__in=[check.pk for check in known])
    return list(earlier)


def _changes(runs: list[Run]) -> list[Change]:
    """What was done to the instruments from the first of these runs to the last."""
    span = runs[0].started_at, runs[-1].started_at
    log = Change.objects.filter(instrument__in={run.instrument_id for run in runs}, at__range=span)
    return list(log.select_related("instrument", "user").order_by("at"))


def _replaced(protocol: Protocol) -> Iterator[Protocol]:
    while original := protocol.replaces:
        yield (protocol := original)


def _ladders(results: list[Result]) -> list[Calibration]:
    indexed = {row.run_id: row.run for row in results if row.index}
    ladders = (
        run.calibrations.filter(analyte=LADDER, replaced=False).first()
        or Calibration.latest_before(run).get(LADDER)
        for run in indexed.values()
    )
    return list({ladder: None for ladder in ladders if ladder})


def _entries(subjects: list[Any]) -> list[Entry]:
    ids: dict[str, list[int]] = {}
    for subject in subjects:
        ids.setdefault(kind_of(subject), []).append(subject.pk)
    about = Q(pk=None)
    for kind, own in ids.items():
        about |= Q(subject_type=kind, subject_id__in=own)
    return list(Entry.objects.filter(about).select_related("user").order_by("id"))


def _json(data: object) -> bytes:
    return json.dumps(data, ensure_ascii=False, indent=1).encode()


def _members(protocol: Protocol) -> Iterator[tuple[str, bytes]]:
    found = gather(protocol)
    yield "protocol.pdf", Blob.read(protocol.pdf_id or "")
    yield "dossier.html", render_to_string("protocols/dossier_file.html", found).encode()
    for original in found["earlier"]:
        yield f"replaced/{original.pk}-{original.file_name}.pdf", Blob.read(original.pdf_id)
    runs = [around.run for around, _injections in found["runs"]]
    for method, version in sorted({(run.method, run.method_version) for run in runs}):
        yield f"methods/{method}-v{version}.toml", catalog.source(method, version).encode()
    for run in runs:
        yield f"runs/{run.pk}.json", _json(run.as_json())
        if run.rules:  # the lab's own limits, or an oil's profile, as the run applied them
            yield f"runs/{run.pk}.rules.json", _json(run.rules)
    for file in found["files"]:
        yield f"files/{get_valid_filename(f'{file.pk}-{file.name}')}", Blob.read(file.blob_id)
    for record in (*found["certificates"], *found["materials"]):
        if record.scan_id:
            name = get_valid_filename(f"{record._meta.model_name}-{record.pk}-{record.scan_name}")
            yield f"certificates/{name}", Blob.read(record.scan_id)


def archive(protocol: Protocol) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        sums = []
        for name, content in _members(protocol):
            packed.writestr(name, content)
            sums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")
        packed.writestr("SHA256SUMS", "".join(sums))
    file.seek(0)
    return file
