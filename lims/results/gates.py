"""What stands between a result and its release. Verifying and issuing both ask here."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from django.db.models import F

from lims.audit.models import Entry
from lims.qc.circumstances import Circumstances
from lims.qc.holds import PENDING, Source, Standing, holds_on
from lims.results.models import Release, Result
from lims.runs.models import Injection, Run
from methods.qc.holds import Hold
from methods.text import Message

GATE_FIELDS = ("pk", "sample_id", "method", "sources")


@dataclass(frozen=True)
class Gate:
    holds: tuple[Hold, ...]  # in force
    releases: tuple[Release, ...]  # of holds that would otherwise be in force
    gaps: tuple[Message, ...]  # what is not recorded
    around: tuple[Circumstances, ...]  # of the runs that the result rests on

    def after(self, release: Release) -> "Gate":
        left = tuple(hold for hold in self.holds if hold.key != release.hold)
        if len(left) == len(self.holds):
            return self
        return replace(self, holds=left, releases=(*self.releases, release))


def gates(results: Sequence[Result]) -> dict[int, Gate]:
    """By result id, in a number of queries that does not grow with the results.

    Light rows will do, if they have ``GATE_FIELDS``.
    """
    sources = {result.pk: tuple(map(tuple, result.sources)) for result in results}
    distinct = {own: [Source(*source) for source in own] for own in set(sources.values())}
    by_source = holds_on(chain(*distinct.values()))
    shared = {key: _gate([by_source[source] for source in own]) for key, own in distinct.items()}
    pending, copies = _pending(results), _copies(results)
    found = {}
    for result in results:
        gate = shared[sources[result.pk]]
        more = pending.get((result.sample_id, result.method), []) + copies.get(result.pk, [])
        found[result.pk] = replace(gate, holds=_distinct((*gate.holds, *more))) if more else gate
    if held := [pk for pk, gate in found.items() if gate.holds]:
        for release in (
            Release.objects.filter(result__in=held).select_related("user").order_by("pk")
        ):
            found[release.result_id] = found[release.result_id].after(release)
    return found


def _gate(sources: Sequence[Standing]) -> Gate:
    return Gate(
        holds=_distinct(hold for source in sources for hold in source.holds),
        releases=(),
        gaps=tuple(gap for source in sources for gap in source.gaps),
        around=tuple(source.around for source in sources),
    )


def _distinct(holds: Iterable[Hold]) -> tuple[Hold, ...]:
    return tuple({hold.key: hold for hold in holds}.values())


def _pending(results: Sequence[Result]) -> dict[tuple[int, str], list[Hold]]:
    """A run of the same sample that is not evaluated yet may still change its result."""
    if not (results and Run.any_unfinished()):
        return {}
    waiting = Injection.objects.filter(
        run__in=Run.unfinished(),
        sample__in={result.sample_id for result in results},
    )
    holds = defaultdict(list)
    rows = waiting.order_by().values_list("sample", F("run__method"), "run").distinct()
    for sample, method, run in rows:
        cause = Message("Run %(run)s of this sample awaits evaluation.", run=f"№ {run}")
        cure = Message("Wait, or retry the run if it has failed.")
        holds[sample, method].append(Hold(PENDING, str(run), cause, cure))
    return holds


def _copies(results: Sequence[Result]) -> dict[int, list[Hold]]:
    """A document that was sent twice would pass its one measurement off as two. By result id."""
    joined = [result for result in results if len(result.sources) > 1]
    if not joined:
        return {}
    runs = Run.objects.filter(pk__in={run for row in joined for run, _curve in row.sources})
    digests = dict(runs.exclude(body_digest="").values_list("pk", "body_digest"))
    holds = defaultdict(list)
    for result in joined:
        first: dict[str, int] = {}
        for run in sorted(run for run, _curve in result.sources if run in digests):
            if (original := first.setdefault(digests[run], run)) != run:
                cause = Message(
                    "Run %(run)s is a copy of run %(first)s, so its parallels count twice.",
                    run=f"№ {run}",
                    first=f"№ {original}",
                )
                holds[result.pk].append(Hold("copy", str(run), cause, Message("Annul the copy.")))
    return holds


def hands(results: Sequence[Result]) -> dict[int, set[int]]:
    """Who entered or corrected the runs that each result comes from, by result id."""
    runs = {source.run for result in results for source in result.rests_on} | {
        r.run_id for r in results
    }
    authors = defaultdict(set)
    rows = Injection.objects.filter(run__in=runs).order_by().values_list("run", "author")
    # A correction of the run's header makes no new injection; only the trail has its author.
    entries = Entry.objects.filter(subject_type="run", subject_id__in=runs, action="run.corrected")
    for run, author in rows.union(entries.order_by().values_list("subject_id", "user")):
        authors[run].add(author)
    return {
        result.pk: authors[result.run_id].union(*(authors[s.run] for s in result.rests_on))
        for result in results
    }
