"""Everything behind one issued protocol, gathered for its dossier."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet, prefetch_related_objects
from django.utils import translation

from lims.calibrations.models import LADDER, Calibration
from lims.calibrations.selectors import latest_before
from lims.protocols.content import conformity_of
from lims.protocols.differences import is_same_conformity, printed_samples
from lims.protocols.models import Protocol
from lims.qc.models import Check, Investigation, Series
from lims.qc.run_conditions import conditions_of
from lims.qc.selectors import checks_of
from lims.results.conformity import Conformity, assess
from lims.results.models import Release, Result, in_order
from lims.runs.labels import KINDS
from lims.runs.models import Injection, Run
from lims.runs.selectors import before
from lims.samples.models import Sample
from lims.sequences.selectors import files_of_runs
from lims.supplies.models import Change, Material
from lims.supplies.selectors import solution_chain


def gather(protocol: Protocol) -> dict[str, Any]:
    results = in_order(protocol.results.prefetch_related("run", "sample", "reviewer"))
    samples = list(dict.fromkeys(row.sample for row in results))
    measured = {row.run_id for row in results}
    measured |= {p.run for row in results for p in row.outcome.parallels if p.run}
    curve_ids = {source.calibration for row in results for source in row.rests_on}
    used = Calibration.objects.in_bulk(curve_ids - {None})
    calibrations = [*(used[pk] for pk in sorted(used)), *_ladders(results)]
    conditions = conditions_of(measured | {row.run_id for row in calibrations})
    checks = _checks([conditions[pk].run for pk in sorted(measured)])
    conditions |= conditions_of({check.run_id for check in checks} - conditions.keys())
    placed: list[Calibration | Check] = [*calibrations, *checks]
    for record in placed:  # they share the runs, since each copy would parse its method's rules
        record.run = conditions[record.run_id].run
        record.instrument = record.run.instrument

    runs = sorted(conditions.values(), key=lambda each: each.run.place)
    ids, own = set(conditions), {sample.pk for sample in samples}
    solutions = solution_chain([s for e in runs for s in (*e.solutions, e.mobile_phase) if s])
    injected = {material.pk for each in runs for material in each.materials}
    injections, span = _injections(ids, own), (runs[0].run.started_at, runs[-1].run.started_at)
    releases = defaultdict(list)
    for release in Release.objects.filter(result__in=results).select_related("user").order_by("pk"):
        releases[release.result_id].append(release)
    found: dict[str, Any] = {
        "protocol": protocol,
        "samples": [(sample, _conformity(protocol, sample, results)) for sample in samples],
        "results": [(row, releases[row.pk]) for row in results],
        "runs": [(each, [i for i in injections if i.run_id == each.run.pk]) for each in runs],
        "files": files_of_runs(ids).select_related("upload"),
        "calibrations": calibrations,
        "checks": checks,
        "investigations": Investigation.objects.filter(
            Q(sample=None) | Q(sample__in=own), run__in=ids
        ),
        "solutions": solutions,
        "materials": _materials({solution.pk for solution in solutions}, injected),
        "certificates": list({c: c for e in runs for c in e.valid_certificates}),
        "changes": _changes({each.run.instrument_id for each in runs}, *span),
        "earlier": list(_replaced(protocol)),
        "kinds": KINDS,
    }
    subjects = [
        protocol,
        *samples,
        *{sample.specification for sample in samples if sample.specification},
        *{file.upload for file in found["files"]},
        *(e.run for e in runs),
        *calibrations,
        *(e.room for e in runs if e.room),
    ]
    for key in ("earlier", "investigations", "solutions", "materials", "certificates"):
        subjects += found[key]
    prefetch_related_objects([each.run for each in runs], "analyst")
    prefetch_related_objects(solutions, "prepared_by")
    return found | {"subjects": subjects}


def run_at_issue(protocol: Protocol, pk: int, header: dict[str, Any]) -> dict[str, Any]:
    """The run document without the corrections that were made after the issue."""
    run = Run.objects.select_related("instrument").get(pk=pk)
    run.header, versions = header, run.injections.filter(created_at__lte=protocol.issued_at)
    return run.as_json(list({injection.position: injection for injection in versions}.values()))


def _conformity(protocol: Protocol, sample: Sample, results: list[Result]) -> Conformity | None:
    """The working behind the printed statement; none if the specification has changed since."""
    own = [row for row in results if row.sample_id == sample.pk]
    printed = {pk: x["conformity"] for pk, x in printed_samples(protocol.snapshot or {}).items()}
    with translation.override(protocol.language):
        unchanged = is_same_conformity(printed.get(sample.pk), conformity_of(sample, own))
    return assess(sample, own) if unchanged else None


def _checks_that_day(run: Run) -> QuerySet[Check]:
    start, end = run.started_at - timedelta(days=2), run.started_at + timedelta(days=2)
    near = Check.objects.filter(started_at__gt=start, started_at__lt=end)  # for the index
    return near.filter(Check.ON_RECORD, **run.instrument_method._asdict(), day=run.day)


def _last_tested_in(run: Run) -> QuerySet:
    tests = Check.objects.filter(**run.instrument_method._asdict(), series=Series.COLUMN)
    earlier = tests.filter(before(*run.place), replaced=False)
    return earlier.reverse().values_list("run", flat=True)[:1]


def _checks(runs: list[Run]) -> list[Check]:
    """Those of the runs' days, then the last column test before each: it is seldom that day's."""
    one_a_day = {(run.instrument_method, run.day): run for run in runs}.values()
    days = [check for run in one_a_day for check in _checks_that_day(run)]
    tested = sorted({pk for run in runs for pk in _last_tested_in(run)})
    tests = [check for pk in tested for check in checks_of(pk) if check.series == Series.COLUMN]
    days.sort(key=lambda check: (check.started_at, check.run_id))
    return list(dict.fromkeys([*days, *tests]))


def _injections(runs: set[int], samples: set[int]) -> QuerySet[Injection]:
    """Other customers' samples in the same runs are no part of this dossier's page."""
    shown = Q(sample__in=samples) | Q(sample=None)
    return Injection.objects.filter(shown, run__in=runs).prefetch_related("author")


def _materials(solutions: set[int], injected: set[int]) -> QuerySet[Material]:
    links = Material.solutions.through.objects.filter(solution__in=solutions)
    ids = injected.union(links.values_list("material", flat=True))
    return Material.objects.filter(pk__in=ids).order_by("-pk")


def _changes(instruments: set[int], first: datetime, last: datetime) -> QuerySet[Change]:
    log = Change.objects.filter(instrument__in=instruments, at__gte=first, at__lte=last)
    return log.select_related("instrument", "user").order_by("at")


def _replaced(protocol: Protocol) -> Iterator[Protocol]:
    while original := protocol.replaces:
        yield (protocol := original)


def _ladders(results: list[Result]) -> list[Calibration]:
    indexed = {row.run_id: row.run for row in results if row.index}
    ladders = (
        run.calibrations.filter(analyte=LADDER, replaced=False).first()
        or latest_before(run).get(LADDER)
        for run in indexed.values()
    )
    return list({ladder: None for ladder in ladders if ladder})
