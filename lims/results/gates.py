"""What stands between a result and its release. Verifying and issuing both ask here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from django.db.models import F

from lims.qc.holds import SourceFindings, UnsavedRun, holds_on
from lims.qc.run_conditions import RunConditions
from lims.results.identity import identity_holds
from lims.results.models import Release, Result, UpgradeFinding
from lims.runs.models import Injection, Run
from methods.common.findings import PENDING, Cure, Finding, distinct, holds_among
from methods.common.outcome import Outcome
from methods.common.text import Message

# Enough of a result for its gate.
GATE_FIELDS = (
    "sample",
    "run",
    "started_at",
    "method",
    "analyte",
    "sources",
    "has_holds",
    "decisive",
)


@dataclass(frozen=True)
class Gate:
    holds: tuple[Finding, ...]  # in force
    releases: tuple[Release, ...]  # of holds that would otherwise be in force
    sources: tuple[SourceFindings, ...]

    @property
    def gaps(self) -> list[Message]:
        """What is not recorded."""
        return [gap for source in self.sources for gap in source.gaps]

    @property
    def conditions(self) -> list[RunConditions]:
        """Of the runs that the result rests on."""
        return [source.conditions for source in self.sources]

    def after(self, release: Release) -> "Gate":
        left = tuple(hold for hold in self.holds if hold.key != release.hold)
        if len(left) == len(self.holds):
            return self
        return replace(self, holds=left, releases=(*self.releases, release))


def gates(results: Sequence[Result], unsaved: UnsavedRun | None = None) -> dict[int, Gate]:
    """By result id, in a number of queries that does not grow with the results."""
    rests_on = {result.pk: tuple(result.rests_on) for result in results}
    by_source = holds_on(chain(*rests_on.values()), unsaved)
    shared = {}
    for own in set(rests_on.values()):
        sources = tuple(by_source[source] for source in own)
        shared[own] = Gate(distinct(chain(*(each.holds for each in sources))), (), sources)
    found = {pk: shared[own] for pk, own in rests_on.items()}

    more = defaultdict(list)
    for pk, hold in chain(
        _pending(results),
        _measurement_holds(results, found),
        _copies(results),
        identity_holds(results, {pk: gate.conditions for pk, gate in found.items()}),
        _upgrade_holds(results, found),
    ):
        more[pk].append(hold)
    for pk, holds in more.items():
        found[pk] = replace(found[pk], holds=distinct([*found[pk].holds, *holds]))
    if held := [pk for pk, gate in found.items() if gate.holds]:
        releases = Release.objects.filter(result__in=held).select_related("user")
        for release in releases.order_by("pk"):
            found[release.result_id] = found[release.result_id].after(release)
    return found


def _measurement_holds(
    results: Sequence[Result], found: dict[int, Gate]
) -> Iterator[tuple[int, Finding]]:
    """Those that need a result's own figures. Few results have any, so only those are read."""
    by_place = {pk: [s for s in gate.sources if s.depends_on_place] for pk, gate in found.items()}
    wanted = [row for row in results if row.has_holds or by_place[row.pk]]
    deferred = [row.pk for row in wanted if "outcome" in row.get_deferred_fields()]
    loaded = Result.objects.only("outcome").in_bulk(deferred)
    for row in wanted:
        outcome: Outcome = loaded.get(row.pk, row).outcome
        for source in by_place[row.pk]:
            own = [p for p in outcome.used_parallels if p.run == source.conditions.run.pk]
            yield from ((row.pk, hold) for hold in source.holds_by_place(own))
        yield from ((row.pk, hold) for hold in holds_among(outcome.findings))


def _pending(results: Sequence[Result]) -> Iterator[tuple[int, Finding]]:
    """A run of the same sample that is not evaluated yet may still change its result."""
    if not (results and Run.any_unfinished()):
        return
    samples = {result.sample_id for result in results}
    waiting = Injection.objects.filter(run__in=Run.unfinished(), sample__in=samples)
    holds = defaultdict(list)
    rows = waiting.order_by().values_list("sample", F("run__method"), "run").distinct()
    for sample, method, run in rows:
        cause = Message("Run %(run)s of this sample awaits evaluation.", run=f"№ {run}")
        holds[sample, method].append(Finding(PENDING, cause, str(run), run))
    yield from ((row.pk, hold) for row in results for hold in holds[row.sample_id, row.method])


def _copies(results: Sequence[Result]) -> Iterator[tuple[int, Finding]]:
    """A document that was sent twice would pass its one measurement off as two."""
    joined = [result for result in results if len(result.sources) > 1]
    runs = Run.objects.filter(pk__in={run for row in joined for run, _curve in row.sources})
    digests = dict(runs.exclude(body_digest="").values_list("pk", "body_digest"))
    for result in joined:
        first: dict[str, int] = {}
        for run in sorted(run for run, _curve in result.sources if run in digests):
            if (original := first.setdefault(digests[run], run)) != run:
                cause = Message(
                    "Run %(run)s is a copy of run %(first)s, so its parallels count twice.",
                    run=f"№ {run}",
                    first=f"№ {original}",
                )
                yield result.pk, Finding("copy", cause, str(run), run)


def _upgrade_holds(
    results: Sequence[Result], found: dict[int, Gate]
) -> Iterator[tuple[int, Finding]]:
    """What today's rules find in parallels that version 0.1.0 measured."""
    conditions = (each for gate in found.values() for each in gate.conditions)
    if all(each.run.edition == Run.Edition.PRESENT for each in conditions):
        return
    rows = UpgradeFinding.objects.filter(
        result__sample__in={result.sample_id for result in results},
        result__replaced=False,
        result__run__edition=Run.Edition.REVIEWED,
        is_of_measurement=True,
    )
    holds = defaultdict(list)
    for row in rows.select_related("result").defer("result__outcome"):
        own = row.result
        hold = replace(row.finding, run=own.run_id, instead=Cure.EVALUATE)
        # On whatever shares a run with it: a later run may contradict an earlier result.
        for run in {own.run_id, *(source.run for source in own.rests_on)}:
            holds[run, own.sample_id, own.analyte].append(hold)
    for result in results if holds else ():
        for source in result.rests_on:
            yield from ((result.pk, h) for h in holds[source.run, result.sample_id, result.analyte])
