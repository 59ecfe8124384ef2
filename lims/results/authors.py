"""Who entered or changed anything that a result rests on, and so cannot verify it."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from django.db.models import Q

from lims.audit.models import Entry
from lims.calibrations.models import Calibration
from lims.results.models import Result
from lims.runs.models import Injection
from lims.supplies.models import Solution
from lims.supplies.selectors import solution_chain
from methods.common.document import Kind


def authors_of(results: Sequence[Result]) -> dict[int, set[int]]:
    """By result id: of its runs, its curves' runs and solutions, and the density that it uses."""
    curves = {source.calibration for result in results for source in result.rests_on} - {None}
    origins = dict(Calibration.objects.filter(pk__in=curves).values_list("pk", "run"))
    runs = {
        result.pk: {result.run_id, *(source.run for source in result.rests_on)}
        | {origins[source.calibration] for source in result.rests_on if source.calibration}
        for result in results
    }
    authors = _run_authors(set().union(*runs.values()))
    for run, users in _solution_authors(set(origins.values())).items():
        authors[run] |= users
    derived = [row for row in results if row.analyte != row.run.procedure.source_of(row.analyte)]
    densities = _changers("sample", {row.sample_id for row in derived}, Q(after__has_key="density"))
    found = {pk: set().union(*(authors[run] for run in own)) for pk, own in runs.items()}
    for row in derived:
        found[row.pk] |= densities[row.sample_id]
    return found


def _run_authors(runs: Collection[int]) -> dict[int, set[int]]:
    # A correction of the run's header makes no new injection; only the trail has its author.
    authors = _changers("run", runs, Q(action="run.corrected"))
    rows = Injection.objects.filter(run__in=runs).order_by().values_list("run", "author")
    for run, author in rows.distinct():
        authors[run].add(author)
    return authors


def _solution_authors(runs: Collection[int]) -> dict[int, set[int]]:
    """Who made these runs' standards, or the solutions that they were made from."""
    standards = Injection.objects.filter(
        run__in=runs, is_current=True, solution__isnull=False, content__kind=Kind.CALIBRATION.value
    )
    used = defaultdict(set)
    for run, solution in standards.order_by().values_list("run", "solution").distinct():
        used[run].add(solution)
    solutions = {run: list(Solution.objects.filter(pk__in=ids)) for run, ids in used.items()}
    return {run: {s.prepared_by_id for s in solution_chain(own)} for run, own in solutions.items()}


def _changers(kind: str, ids: Collection[int], which: Q) -> dict[int, set[int]]:
    entries = Entry.objects.filter(which, subject_type=kind, subject_id__in=ids, user__isnull=False)
    found = defaultdict(set)
    for pk, user in entries.order_by().values_list("subject_id", "user"):
        found[pk].add(user)
    return found
