"""What follows from a run's checks: curves retired, and investigations opened."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from django.db.models import Q

from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.lab import catalog
from lims.lab.models import Profile
from lims.qc import selectors
from lims.qc.models import OUTSIDE, Check, Investigation, Series
from lims.runs.models import Run
from methods.qc.failure_periods import FailurePeriod, Verdict

_FAILED_STABILITY = Q(series=Series.STABILITY, passed=False, counts=True, replaced=False)
_state = attrgetter("analytes", "finals", "is_void", "since", "until")  # of an investigation


@dataclass(frozen=True)
class Review:
    opened: list[Investigation]
    # Curves whose retirement changed, each with the run after which that matters.
    changed: list[tuple[Calibration, Run]]


def review(run: Run, changed: Sequence[Check]) -> Review:
    """Follow the series that these checks belong to, wherever in time the run has landed."""
    series = {check.series for check in changed if check.counts}
    if not series:
        return Review([], [])
    since = selectors.horizon(run.instrument_method, run.started_at)
    accuracy = selectors.failure_periods(run.instrument_method, Series.ACCURACY, since)
    fatal = _fatal_controls(run, accuracy)
    ids = {check.calibration_id for check in changed} | fatal.keys()
    if Series.ACCURACY in series:  # a failure may have stopped being final
        own = Calibration.objects.filter(instrument=run.instrument_id, method=run.method)
        ids |= set(own.filter(failed_in__started_at__gte=since).values_list("pk", flat=True))
    ids |= _failed_together(ids)
    current = Calibration.objects.filter(pk__in=ids - {None}, replaced=False)
    calibrations = list(current.select_related("run").defer("record"))
    stability = selectors.stability(calibrations)
    calibrations = [row for row in calibrations if row.pk in stability]

    periods = [
        (Series.STABILITY, row.analyte, period)
        for row in calibrations
        for period in stability[row.pk].failure_periods
    ]
    periods += [(Series.ACCURACY, name, x) for name, found in accuracy.items() for x in found]
    if Series.COLUMN in series:
        tests = selectors.failure_periods(run.instrument_method, Series.COLUMN, since).values()
        periods += [(Series.COLUMN, "", x) for found in tests for x in found]
    verdicts = [v for *_, x in periods for v in (x.first, x.last_pass, x.repeat, x.final) if v]
    earlier = {c.failed_in_id for c in calibrations} | {c.run_id for c in calibrations}
    runs = Run.objects.in_bulk({v.run for v in verdicts} | (earlier - {None}))

    moved = []
    for row in calibrations:
        if row.failed_in_id and runs[row.failed_in_id].started_at < since:
            continue  # by failures that were not read, and that this run cannot undo
        ends = [runs[x.final.run] for x in stability[row.pk].failure_periods if x.final]
        ends += [runs[fatal[row.pk]]] if row.pk in fatal else []
        if origin := _settle(row, min(ends, key=lambda r: r.place, default=None), runs):
            moved.append((row, origin))
    _void_vanished(run, series, since, periods, calibrations)
    origins = {row.analyte: row.started_at for row in calibrations}
    return Review(_investigate(periods, runs, origins), moved)


def undo(run: Run) -> set[str]:
    """Take back what followed from the failures of a run that has moved: it has none there yet.

    Returns the analytes whose curves it had retired.
    """
    own = run.investigations.exclude(series__in=OUTSIDE)
    for investigation in own.filter(is_void=False):
        if not (investigation.sample_id and investigation.closed_at):  # its retest stays ordered
            _void(investigation)
    own.update(since=run.started_at, until=run.started_at)
    retired = list(Calibration.objects.filter(failed_in=run, replaced=False).defer("record"))
    for row in retired:
        _settle(row, None, {run.pk: run})
    return {row.analyte for row in retired}


def review_move(run: Run, new: Sequence[Check], old: Run, gone: Sequence[Check]) -> Review:
    """Follow the series that the run has left, and those that it has joined."""
    if run.instrument_method == old.instrument_method:
        return review(min(old, run, key=lambda each: each.started_at), [*gone, *new])
    there, here = review(old, gone), review(run, new)
    return Review(there.opened + here.opened, there.changed + here.changed)


def _void_vanished(
    run: Run,
    series: Collection[str],
    since: datetime,
    periods: Iterable[tuple[Series, str, FailurePeriod]],
    curves: Collection[Calibration],
) -> None:
    """A failure that was corrected, or now continues an earlier one, casts no doubt of its own."""
    found = {(str(kind), x.first.run, x.first.round) for kind, _analyte, x in periods}
    recent = selectors.investigations(run.instrument_method).filter(run__started_at__gte=since)
    if Series.STABILITY in series:
        failed = Check.objects.filter(_FAILED_STABILITY)
        runs = {run.pk, *failed.filter(calibration__in=curves).values_list("run", flat=True)}
        # Only these curves were read, so a failure on any other is taken to stand.
        unread = failed.filter(run__in=runs).exclude(calibration__in=curves)
        found |= set(unread.values_list("series", "run", "round"))
        recent |= Investigation.objects.filter(run__in=runs, series=Series.STABILITY)
    for investigation in recent.filter(series__in=series, is_void=False).select_related("run"):
        if (investigation.series, investigation.run_id, investigation.round) not in found:
            _void(investigation)


def _void(investigation: Investigation) -> None:
    investigation.until, investigation.is_void = investigation.run.started_at, True
    if not investigation.sample_id:
        investigation.finals, investigation.is_final = [], False
    investigation.save()
    trail.record(None, "voided", investigation)


def _failed_together(ids: Collection[int | None]) -> set[int | None]:
    """Curves that share an investigation with these: it lasts until the last of them passes."""
    failed = Check.objects.filter(_FAILED_STABILITY)
    runs = failed.filter(calibration__in=ids).values("run")
    return set(failed.filter(run__in=runs).values_list("calibration", flat=True))


def _fatal_controls(
    run: Run, accuracy: Mapping[str, Sequence[FailurePeriod]]
) -> dict[int | None, int]:
    """The run in which a second failed control retired a curve, by calibration id."""
    finals = {(name, x.final.run) for name, periods in accuracy.items() for x in periods if x.final}
    if not finals:
        return {}
    checks = Check.objects.filter(
        run__in={run_id for _, run_id in finals}, series=Series.ACCURACY, replaced=False
    )
    rows = checks.reverse().values_list("calibration", "analyte", "run", "run__method_version")
    return {
        pk: run_id
        for pk, name, run_id, version in rows
        if (name, run_id) in finals
        and catalog.curve_definition(run.method, version).accuracy.retires_curve
    }


def _settle(row: Calibration, end: Run | None, runs: Mapping[int, Run]) -> Run | None:
    was = runs[row.failed_in_id] if row.failed_in_id else None
    if was == end:
        return None
    row.failed_in = end
    row.save(update_fields=["failed_in"])
    verb = "retired" if end else "reinstated"
    trail.record(None, verb, row, before={"failed_in": was}, after={"failed_in": end})
    return min((run for run in (was, end) if run), key=lambda run: run.place)


def _investigate(
    periods: Iterable[tuple[Series, str, FailurePeriod]],
    runs: Mapping[int, Run],
    calibrated: Mapping[str, datetime],
) -> list[Investigation]:
    """One investigation for each failed round, whatever the number of analytes in it."""

    def time(verdict: Verdict) -> datetime:
        return runs[verdict.run].started_at

    rounds = defaultdict(list)
    for series, analyte, period in periods:
        rounds[series, period.first.run, period.first.round].append((analyte, period))
    stored = Investigation.objects.filter(run__in={run for _, run, _ in rounds}, sample=None)
    known = {(each.series, each.run_id, each.round): each for each in stored}
    opened = []
    for (series, run, start), group in rounds.items():
        investigation = known.get((series, run, start)) or Investigation(
            series=series, run=runs[run], round=start
        )
        was = _state(investigation) if investigation.pk else None
        repeats = [time(period.repeat) for _, period in group if period.repeat]
        # A newer curve must not shorten it.
        earliest = investigation.since if investigation.pk else runs[run].started_at
        investigation.since = min(
            time(period.last_pass)
            if period.last_pass
            else min(calibrated.get(name, earliest), earliest)
            for name, period in group
        )
        if series == Series.COLUMN:  # it holds the whole day, so it touches the whole day
            investigation.since = min(investigation.since, Profile.get().bounds(runs[run].day)[0])
        investigation.until = max(repeats) if len(repeats) == len(group) else None
        analytes = {name for name, _ in group}
        analytes.update(() if investigation.is_void else investigation.analytes)
        investigation.analytes = sorted(analytes - {""})
        finals = sorted([name, period.final.run] for name, period in group if period.final)
        worse = investigation.is_void or any(final not in investigation.finals for final in finals)
        investigation.finals, investigation.is_final = finals, bool(finals)
        is_revived, investigation.is_void = investigation.is_void, False
        if was is None or (worse and investigation.closed_at):
            investigation.closed_at = investigation.closed_by = None
            investigation.save()
            after = {"run": runs[run], "analytes": investigation.analytes}
            trail.record(None, "reopened" if was else "opened", investigation, after=after)
            opened.append(investigation)
        elif was != _state(investigation):
            investigation.save()
            if is_revived:
                trail.record(None, "revived", investigation)
    return opened
