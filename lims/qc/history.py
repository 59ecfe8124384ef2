"""What the stored checks say about an instrument and a method."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from functools import cache
from typing import Any

from django.db.models import Min, OuterRef, Q, QuerySet, Subquery

from lims.calibrations.models import Calibration
from lims.lab import catalog
from lims.qc.models import Check, Investigation, Series
from lims.runs.models import Run, Station
from lims.supplies.models import Change
from methods.catalog import OILS
from methods.qc.lapses import Lapse, Place, Stability, Verdict, review_series, review_stability

_fraction = cache(Fraction)
_COUNTED = Q(counts=True, replaced=False)
_NOT_PASSED = Q(passed=False) | Q(passed=None)
_OF_STATIONS = (Series.ACCURACY, Series.COLUMN)  # stability is a curve's
_COLUMNS = (
    "instrument", "method", "run", "round", "day", "passed", "assigned", "series", "kind", "bias",
    "analyte", "started_at", "calibration", "calibration__started_at", "calibration__run",
)  # fmt: skip


def _verdicts(checks: QuerySet[Check]) -> list[tuple[Any, Verdict]]:
    """Each with its row. The columns that were fitted matter only where something failed."""
    rows = list(checks.filter(_COUNTED).values_list(*_COLUMNS, named=True))
    failed = {row.instrument for row in rows if not row.passed}
    fitted = Change.objects.filter(instrument__in=failed, kind=Change.Kind.COLUMN)
    columns = list(fitted.values_list("instrument", "at"))

    def verdict(row: Any) -> Verdict:
        earlier = (at for pk, at in columns if pk == row.instrument and at <= row.started_at)
        curve = Place(row.calibration__started_at, row.calibration__run)
        return Verdict(
            row.run,
            row.round,
            row.day,
            row.passed,
            _fraction(row.assigned),
            row.kind,
            row.bias,
            row.started_at,
            calibrated=curve if row.calibration else Place(),
            fitted=max(map(Place, earlier), default=Place()),
        )

    return [(row, verdict(row)) for row in rows]


def _grouped(verdicts: Iterable[tuple[Any, Verdict]], key: str) -> dict[Any, list[Verdict]]:
    grouped = defaultdict(list)
    for row, verdict in verdicts:
        grouped[getattr(row, key)].append(verdict)
    return grouped


def _stability_checks(curves: Collection[Calibration]) -> QuerySet[Check]:
    return Check.objects.filter(calibration__in=curves, series=Series.STABILITY)


def _review(curves: Iterable[Calibration], checks: QuerySet[Check]) -> dict[int, Stability]:
    verdicts = _grouped(_verdicts(checks), "calibration")
    return {
        row.pk: review_stability(
            # By the version that the curve was made under: a later one lifts no hold.
            catalog.definition(row.method, row.run.method_version).stability,
            row.day,
            verdicts[row.pk],
        )
        for row in curves
    }


def stability(calibrations: Iterable[Calibration]) -> dict[int, Stability]:
    """By calibration id; load them with their runs. Only curves are checked, not oils' factors."""
    curves = [row for row in calibrations if row.method != OILS]
    return _review(curves, _stability_checks(curves))


def stability_on(days: set[date], calibrations: Iterable[Calibration]) -> dict[int, Stability]:
    """The same as far as holds on these days go, for a cost that does not grow with a curve's age.

    A day on which every check passed tells nothing of the others, unless a lapse was open on it.
    So only these days and those with failures are read; ``last_pass`` may be an earlier one.
    """
    curves = {row.pk: row for row in calibrations if row.method != OILS}
    checks = _stability_checks(curves.values())
    failed = checks.filter(_COUNTED, _NOT_PASSED).order_by().values_list("day", flat=True)
    found = _review(curves.values(), checks.filter(day__in=days.union(failed.distinct())))
    lasting = [
        curves[pk] for pk, own in found.items() if not all(x.within_a_day for x in own.lapses)
    ]
    return found | stability(lasting)


def _key(station: Station, series: str) -> str:
    """The column by which a series falls into parts that fail and pass apart."""
    if series == Series.ACCURACY:
        return "analyte"
    # An oil column's tests are separate injections, so only the same test cures a failed one.
    return "kind" if station.method == OILS else "series"


def _lapses_in(series: str, verdicts: list[Verdict]) -> tuple[Lapse, ...]:
    return review_series(verdicts, final_at=2 if series == Series.ACCURACY else None)


def lapses(
    station: Station, series: Series, since: datetime | None = None
) -> dict[str, tuple[Lapse, ...]]:
    """By analyte or test. ``since`` must come from ``horizon``, or a lapse could be cut in two."""
    key, checks = _key(station, series), Check.objects.filter(**station._asdict(), series=series)
    passes = checks.filter(_COUNTED, passed=True, **{key: OuterRef(key)}).values("started_at")
    earlier = passes.filter(started_at__lt=OuterRef("started_at")).order_by("-started_at")
    failures = checks.filter(_COUNTED, _NOT_PASSED).reverse()
    if since:
        failures = failures.filter(started_at__gte=since)
        checks = checks.exclude(passed=False, started_at__lt=since)
    rows = failures.values_list(key, "started_at", Subquery(earlier[:1]))
    wanted = Q(pk__in=())
    for value, start in {value: passed or failed for value, failed, passed in rows}.items():
        wanted |= Q(started_at__gte=start, **{key: value})
    verdicts = _grouped(_verdicts(checks.filter(wanted)), key)
    return {value: _lapses_in(series, own) for value, own in verdicts.items()}


def cases(station: Station) -> QuerySet[Investigation]:
    """Each lapse of accuracy or of the column has one, written with the checks that made it."""
    return Investigation.objects.filter(
        run__instrument=station.instrument, run__method=station.method, series__in=_OF_STATIONS
    )


def horizon(station: Station, moment: datetime) -> datetime:
    """The last moment, up to this one, that no lapse spans: what came before it is settled."""
    while True:
        spanning = cases(station).filter(
            Q(until=None) | Q(until__gte=moment), run__started_at__lt=moment
        )
        if (start := spanning.aggregate(at=Min("run__started_at"))["at"]) is None:
            return moment
        moment = start


@dataclass(frozen=True)
class Lapses:
    """A station's, as far as they bear on some runs."""

    column: list[Lapse] = field(default_factory=list)
    # By analyte, each with whether its investigation is closed.
    accuracy: dict[str, list[tuple[Lapse, bool]]] = field(default_factory=dict)


def lapses_around(runs: Collection[Run]) -> dict[Station, Lapses]:
    """Only checks within these runs' investigations are read: ten years cost what a week does."""
    found = {run.station: Lapses() for run in runs}
    if not (spanning := _cases_around(runs)):
        return found
    within = Q(pk__in=())
    for case in spanning:
        end = {"started_at__lte": case.until} if case.until else {}
        start = {"series": case.series, "started_at__gte": case.run.started_at}
        within |= Q(**case.run.station._asdict(), **start, **end)
    verdicts = _verdicts(Check.objects.filter(within))
    ends: dict[tuple[Station, str, str], Lapse] = {}
    for case in spanning:
        station, start_place = case.run.station, Place(*case.run.place, case.round)
        own = (
            (row, verdict)
            for row, verdict in verdicts
            if (row.instrument, row.method, row.series) == (*station, case.series)
            and verdict.place >= start_place
            and (case.series == Series.COLUMN or row.analyte in case.analytes)
        )
        for key, series in _grouped(own, _key(station, case.series)).items():
            for lapse in _lapses_in(case.series, series)[:1]:
                # A failure that arrived first may since have become part of an earlier lapse.
                last = ends.get((station, case.series, key))
                is_inside = last and (last.repeat is None or last.repeat.place > start_place)
                if is_inside or lapse.first.place != start_place:
                    continue
                ends[station, case.series, key] = lapse
                if case.series == Series.COLUMN:
                    found[station].column.append(lapse)
                else:
                    closed = case.closed_at is not None
                    found[station].accuracy.setdefault(key, []).append((lapse, closed))
    return found


def _cases_around(runs: Collection[Run]) -> list[Investigation]:
    """Those that began by a run's day and were not settled when it started, the oldest first."""
    if not runs:
        return []
    unsettled = Q(until=None) | Q(is_final=True, closed_at=None)
    near = Investigation.objects.filter(
        unsettled | Q(until__gte=min(run.started_at for run in runs)),
        run__instrument__in={run.instrument_id for run in runs},
        run__day__lte=max(run.day for run in runs),
        series__in=_OF_STATIONS,
    )

    def spans(case: Investigation, run: Run) -> bool:
        is_open = case.until is None or case.until >= run.started_at
        is_open |= case.is_final and case.closed_at is None
        return is_open and case.run.station == run.station and case.run.day <= run.day

    ordered = near.select_related("run").order_by("run__started_at", "run", "round")
    return [case for case in ordered if any(spans(case, run) for run in runs)]
