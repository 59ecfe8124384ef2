"""The holds on whatever was measured in a run on a curve. Computed when asked, never stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q

from lims.calibrations.models import Calibration
from lims.core.request_cache import request_cached
from lims.lab.models import Profile
from lims.qc import selectors
from lims.qc.models import Check, Series
from lims.qc.overdue import Overdue
from lims.qc.run_conditions import RunConditions, conditions_of, required
from lims.runs.models import Injection, Run
from methods.common.document import MAX_INJECTIONS, Kind
from methods.common.findings import PENDING, Cure, Finding, holds_among
from methods.common.parallels import Parallel
from methods.common.text import Message
from methods.qc.blanks import Blank, blank_holds
from methods.qc.failure_periods import Place, Span, Stability
from methods.qc.holds import accuracy_holds, column_holds, curve_holds, stability_holds

# The holds that follow from checks.
OF_CHECKS = frozenset(
    {
        "stability_missing",
        "stability_failed",
        "curve_retired",
        "accuracy_failed",
        "accuracy_stopped",
        "column_failed",
        "blank",
    }
)


class ResultSource(NamedTuple):
    """Where a result's parallels come from."""

    run: int
    calibration: int | None


def span_of(run: Run, first: int = 0, last: int = MAX_INJECTIONS + 1) -> Span:
    return Span(run.day, Place(*run.place, first), Place(*run.place, last))


@dataclass(frozen=True)
class SourceFindings:
    holds: list[Finding]  # on everything from this source
    gaps: list[Message]  # what is not recorded
    conditions: RunConditions  # of the run
    origin: RunConditions  # of the run that made the curve
    calibration: Calibration | None = None
    stability: Stability | None = None
    # Where a failed check or an unclean blank holds some of the run's solutions, and not others.
    depends_on_place: bool = False
    blanks: Sequence[Blank] = ()
    withdrawn: frozenset[tuple[int, str]] = frozenset()  # see _withdrawn

    def holds_by_place(self, parallels: Sequence[Parallel]) -> Iterator[Finding]:
        """``parallels`` are those of a result that this source gave."""
        run = self.conditions.run
        positions = [n for parallel in parallels for n in parallel.injections] or [0]
        span = span_of(run, min(positions), max(positions))
        amount = min((parallel.amount or Fraction() for parallel in parallels), default=Fraction())
        holds = [*stability_holds(self.stability, span)] if self.stability else []
        holds += blank_holds(self.blanks, span, amount, run.procedure.thresholds.blank_ratio)
        return _awaiting_acceptance(holds, self.withdrawn)


@dataclass(frozen=True)
class UnsavedRun:
    """A run with the rows that its evaluation would store, under ids that no stored row has."""

    run: Run
    curves: Sequence[Calibration]
    checks: Sequence[Check]
    conditions: RunConditions


def holds_on(
    sources: Iterable[ResultSource], unsaved: UnsavedRun | None = None
) -> dict[ResultSource, SourceFindings]:
    wanted = frozenset(sources)
    if wanted and unsaved:
        records = _Records(wanted, unsaved)
        return {source: records.findings(source) for source in wanted}
    return _holds_on(wanted) if wanted else {}


@request_cached
def _holds_on(wanted: frozenset[ResultSource]) -> dict[ResultSource, SourceFindings]:
    records = _Records(wanted)
    return {source: records.findings(source) for source in wanted}


class _Records:
    """All that bears on some sources, read in a number of queries that does not grow with them."""

    def __init__(self, sources: frozenset[ResultSource], unsaved: UnsavedRun | None = None) -> None:
        # First: a run that is evaluated meanwhile then shows as waiting, or by its checks.
        self.unevaluated = _unevaluated_controls()
        self.lab = Profile.get()
        self.curves = Calibration.objects.in_bulk({s.calibration for s in sources} - {None})
        measured, checks = {source.run for source in sources}, unsaved.checks if unsaved else ()
        own = {unsaved.run.pk: unsaved.conditions} if unsaved else {}
        self.curves |= {row.pk: row for row in unsaved.curves} if unsaved else {}
        self.check_runs = _check_runs(set(self.curves), measured, unsaved)
        origins = (row.run_id for row in self.curves.values())
        stored = measured.union(origins, *self.check_runs.values()) - own.keys()
        self.conditions = conditions_of(stored) | own
        for row in self.curves.values():
            row.run = self.conditions[row.run_id].run
        self.runs = [self.conditions[pk].run for pk in measured]
        days = {run.day for run in self.runs}
        self.stability = selectors.stability_on(days, self.curves.values(), checks)
        self.failure_periods = selectors.failure_periods_around(self.runs)
        if unsaved:
            periods = selectors.failure_periods_with(unsaved.run, checks)
            self.failure_periods[unsaved.run.instrument_method] = periods
        self.blanks = _blanks_on_unclean_days(self.runs, checks)
        self.left_behind = Check.left_behind()
        strict = [run for run in self.runs if run.procedure.requires_checks]
        self.overdue = Overdue(strict, checks if unsaved else None)
        self._shared: dict[tuple[int, int], SourceFindings] = {}

    @cached_property
    def _withdrawn(self) -> frozenset[tuple[int, str]]:
        """The run and round, or position, of each failure whose withdrawal awaits acceptance."""
        waiting = Check.awaiting_acceptance().filter(moved_at=None)
        rows = waiting.values_list("run", "round", "position")
        return frozenset((run, str(start or position)) for run, start, position in rows)

    def findings(self, source: ResultSource) -> SourceFindings:
        row = self.curves[source.calibration] if source.calibration else None
        key = source.run, row.run_id if row else source.run
        if key not in self._shared:  # by all the curves of one run
            self._shared[key] = self._of_runs(*(self.conditions[pk] for pk in key))
        found = replace(self._shared[key], calibration=row)
        if row and row.takes_checks:
            found = self._on_curve(found, row)
        if found.depends_on_place or any(hold.code in OF_CHECKS for hold in found.holds):
            holds = list(_awaiting_acceptance(found.holds, self._withdrawn))
            found = replace(found, holds=holds, withdrawn=self._withdrawn)
        run, analyte = found.conditions.run, row.analyte if row else None
        if moved := [hold for check in self.left_behind if (hold := check.hold_on(run, analyte))]:
            found = replace(found, holds=[*found.holds, *moved])
        return found

    def _of_runs(self, here: RunConditions, there: RunConditions) -> SourceFindings:
        """Of the run that measured, and of the one that made the curve."""
        run, gaps = here.run, list(here.gaps())
        holds = [
            *self._pending(run, there.run),
            *column_holds(self.failure_periods[run.instrument_method].column, span_of(run)),
            *here.holds(),
            *required(gaps, self.lab, run),
        ]
        if run.procedure.requires_checks:
            holds += holds_among(self.overdue.findings(run, there.run.started_at))
        if there is not here:
            gaps += (theirs := list(there.solution_gaps()))
            holds += [*there.solution_holds(), *required(theirs, self.lab, there.run)]
        return SourceFindings(holds, [what for _switch, what in gaps], here, there)

    def _pending(self, run: Run, origin: Run) -> Iterator[Finding]:
        """Its own run, its curve's, and any since then that may bring a curve or a failed check."""
        alike = (x for x in self.unevaluated if x.instrument_method == run.instrument_method)
        others = (other for other in alike if origin.day <= other.day <= run.day)
        for each in dict.fromkeys([run, origin, *others]):
            is_unreviewed = each is run and run.edition == Run.Edition.UNREVIEWED
            if each.status != Run.Status.EVALUATED or is_unreviewed:
                cause = Message(
                    "Run %(run)s, which this rests on, awaits evaluation.", run=str(each)
                )
                yield Finding(PENDING, cause, str(each.pk), each.pk)

    def _on_curve(self, shared: SourceFindings, row: Calibration) -> SourceFindings:
        run, holds = shared.conditions.run, list(shared.holds)
        span, stability = span_of(run), self.stability[row.pk]
        if curve := row.held_curve:
            holds += curve_holds(curve, str(row.pk))
        # On the whole run's span, so these are the most that any of its results may have.
        unstable = list(stability_holds(stability, span))
        has_failed = any(hold.code != "stability_missing" for hold in unstable)
        holds += [] if has_failed else unstable
        accuracy = self.failure_periods[run.instrument_method].accuracy
        holds += accuracy_holds(accuracy.get(row.analyte, ()), span)
        # The day's check is worth no more than its solutions. One sound run of them is enough.
        checks = sorted(self.check_runs.get((row.pk, run.day), ())) if run.day != row.day else []
        unfit = [list(self.conditions[pk].solution_holds()) for pk in checks]
        if unfit and all(unfit):
            holds += unfit[-1]
        blanks = self.blanks.get((*run.instrument_method, run.day, row.analyte), ())
        return replace(
            shared,
            holds=holds,
            stability=stability,
            blanks=blanks,
            depends_on_place=has_failed or any(b.check.passed is False for b in blanks),
        )


def _awaiting_acceptance(
    holds: Iterable[Finding], withdrawn: frozenset[tuple[int, str]]
) -> Iterator[Finding]:
    for hold in holds:
        place = hold.subject.split(".")[1:2] if hold.code in OF_CHECKS else []
        awaits = place and (hold.run, place[0]) in withdrawn
        yield replace(hold, instead=Cure.ACCEPT) if awaits else hold


def _check_runs(
    curves: set[int], runs: set[int], unsaved: UnsavedRun | None
) -> dict[tuple[int, date], set[int]]:
    """The runs in which these curves passed a check on the days of ``runs``, by curve and day."""
    days = Q(day__in=Run.objects.filter(pk__in=runs).values("day"))
    passes = Check.objects.filter(
        days | Q(day=unsaved.run.day) if unsaved else days,
        calibration__in=curves,
        series=Series.STABILITY,
        passed=True,
        counts=True,
        replaced=False,
    )
    found = defaultdict(set)
    for curve, day, run in passes.order_by().values_list("calibration", "day", "run").distinct():
        found[curve, day].add(run)
    for check in unsaved.checks if unsaved else ():
        if (
            check.calibration_id
            and check.series == Series.STABILITY
            and check.passed
            and check.counts
        ):
            found[check.calibration_id, check.day].add(check.run_id)
    return found


def _blanks_on_unclean_days(
    runs: Sequence[Run], unsaved: Sequence[Check]
) -> dict[tuple[int, str, date, str], list[Blank]]:
    """By instrument, method, day and analyte, in the order of measurement."""
    margin, starts = timedelta(days=2), [run.started_at for run in runs]
    blanks = Check.objects.filter(
        series=Series.BLANK,
        started_at__range=(min(starts) - margin, max(starts) + margin),  # for the index
        instrument__in={run.instrument_id for run in runs},
        replaced=False,
    )
    unclean = blanks.filter(passed=False, day__in={run.day for run in runs})
    found = defaultdict(list)
    own = [check for check in unsaved if check.series == Series.BLANK]
    days = {*unclean.order_by().values_list("day", flat=True), *(check.day for check in own)}
    stored = blanks.filter(day__in=days).exclude(run__in={check.run_id for check in own})
    for row in sorted([*stored, *own], key=lambda row: (row.started_at, row.run_id)):
        place = Place(row.started_at, row.run_id, row.position)
        found[row.instrument_id, row.method, row.day, row.analyte].append(Blank(place, row.record))
    return found


def _unevaluated_controls() -> list[Run]:
    """Waiting or failed runs that hold, or held before a correction, more than plain samples."""
    if not Run.any_unfinished():
        return []
    controls = Injection.objects.filter(run=OuterRef("pk")).exclude(content__kind=Kind.SAMPLE.value)
    waiting = Run.unfinished().filter(Exists(controls))
    return list(waiting.only("instrument", "method", "day", "status").order_by())
