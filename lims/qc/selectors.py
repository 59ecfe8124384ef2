"""What the stored checks say about an instrument and a method."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

from django.db.models import Min, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from lims.calibrations.models import Calibration
from lims.lab import catalog
from lims.qc.models import Check, Investigation, Series
from lims.runs.models import InstrumentMethod, Run
from lims.supplies.models import Change
from methods.qc.failure_periods import (
    FailurePeriod,
    Place,
    Stability,
    Verdict,
    review_series,
    review_stability,
)

_COUNTED = Q(counts=True, replaced=False)
_NOT_PASSED = Q(passed=False) | Q(passed=None)
_OF_INSTRUMENT = (Series.ACCURACY, Series.COLUMN)  # stability is a curve's
_COLUMNS = (
    "instrument", "method", "run", "round", "day", "passed", "assigned", "series", "kind", "bias",
    "analyte", "started_at", "calibration", "calibration__started_at", "calibration__run",
)  # fmt: skip


def _verdicts(
    checks: QuerySet[Check], unsaved: Collection[Check] = ()
) -> list[tuple[Any, Verdict]]:
    """Each with its row. The columns that were fitted matter only where something failed.

    ``unsaved`` checks take the place of any that their run has stored.
    """
    rows: list[Any] = list(checks.filter(_COUNTED).values_list(*_COLUMNS, named=True))
    if own := [_as_row(check) for check in unsaved if check.counts]:
        rows = [row for row in rows if row.run != own[0].run] + own
        rows.sort(key=lambda row: (row.started_at, row.run))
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
            Fraction(row.assigned),
            row.kind,
            row.bias,
            row.started_at,
            calibrated=curve if row.calibration else Place(),
            fitted=max(map(Place, earlier), default=Place()),
        )

    return [(row, verdict(row)) for row in rows]


def _as_row(check: Check) -> SimpleNamespace:
    fields = {field.name: getattr(check, field.attname) for field in Check._meta.concrete_fields}
    curve = check.calibration
    origin = {
        "calibration__started_at": curve and curve.started_at,
        "calibration__run": curve and curve.run_id,
    }
    return SimpleNamespace(**fields, **origin)


def _grouped(verdicts: Iterable[tuple[Any, Verdict]], key: str) -> dict[Any, list[Verdict]]:
    grouped = defaultdict(list)
    for row, verdict in verdicts:
        grouped[getattr(row, key)].append(verdict)
    return grouped


def _stability_checks(curves: Collection[Calibration]) -> QuerySet[Check]:
    return Check.objects.filter(calibration__in=curves, series=Series.STABILITY)


def _review(
    curves: Iterable[Calibration], checks: QuerySet[Check], unsaved: Collection[Check]
) -> dict[int, Stability]:
    own = [check for check in unsaved if check.series == Series.STABILITY]
    verdicts = _grouped(_verdicts(checks, own), "calibration")
    return {
        row.pk: review_stability(
            # By the version that the curve was made under: a later one lifts no hold.
            catalog.curve_definition(row.method, row.run.method_version).stability,
            row.day,
            verdicts[row.pk],
        )
        for row in curves
    }


def stability(
    calibrations: Iterable[Calibration], unsaved: Collection[Check] = ()
) -> dict[int, Stability]:
    """By calibration id; load them with their runs. Only curves are checked, not oils' factors."""
    curves = [row for row in calibrations if row.takes_checks]
    return _review(curves, _stability_checks(curves), unsaved)


def stability_on(
    days: set[date], calibrations: Iterable[Calibration], unsaved: Collection[Check] = ()
) -> dict[int, Stability]:
    """The same as far as holds on these days go, for a cost that does not grow with a curve's age.

    A day whose checks all passed tells nothing of the others, unless a failure was open then.
    So only these days and those with failures are read; ``last_pass`` may be an earlier one.
    """
    curves = {row.pk: row for row in calibrations if row.takes_checks}
    checks = _stability_checks(curves.values())
    failed = checks.filter(_COUNTED, _NOT_PASSED).order_by().values_list("day", flat=True)
    found = _review(curves.values(), checks.filter(day__in=days.union(failed.distinct())), unsaved)
    lasting = (pk for pk in found if not all(x.within_a_day for x in found[pk].failure_periods))
    return found | stability((curves[pk] for pk in lasting), unsaved)


def _key(instrument_method: InstrumentMethod, series: str) -> str:
    """The column by which a series falls into parts that fail and pass apart."""
    if series == Series.ACCURACY:
        return "analyte"
    # An oil column's tests are separate injections, so only the same test cures a failed one.
    return "kind" if catalog.definition(instrument_method.method).has_profiles else "series"


def _periods_in(series: str, verdicts: list[Verdict]) -> tuple[FailurePeriod, ...]:
    return review_series(verdicts, final_at=2 if series == Series.ACCURACY else None)


def failure_periods(
    instrument_method: InstrumentMethod, series: Series, since: datetime | None = None
) -> dict[str, tuple[FailurePeriod, ...]]:
    """By analyte or test. ``since`` must come from ``horizon``, or a period may be cut in two."""
    key = _key(instrument_method, series)
    checks = Check.objects.filter(**instrument_method._asdict(), series=series)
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
    return {value: _periods_in(series, own) for value, own in verdicts.items()}


def investigations(instrument_method: InstrumentMethod) -> QuerySet[Investigation]:
    """Each failure period of accuracy or of the column has one, written with its checks."""
    instrument, method = instrument_method
    own = Investigation.objects.filter(run__instrument=instrument, run__method=method)
    return own.filter(series__in=_OF_INSTRUMENT)


def horizon(instrument_method: InstrumentMethod, moment: datetime) -> datetime:
    """The last moment, up to this one, that no failure period spans: all before it is settled."""
    while True:
        spanning = investigations(instrument_method).filter(
            Q(until=None) | Q(until__gte=moment), run__started_at__lt=moment
        )
        if (start := spanning.aggregate(at=Min("run__started_at"))["at"]) is None:
            return moment
        moment = start


@dataclass(frozen=True)
class FailurePeriods:
    """Those of an instrument and method, as far as they bear on some runs."""

    column: list[FailurePeriod] = field(default_factory=list)
    # By analyte, each with whether its investigation is closed.
    accuracy: dict[str, list[tuple[FailurePeriod, bool]]] = field(default_factory=dict)


def failure_periods_around(runs: Collection[Run]) -> dict[InstrumentMethod, FailurePeriods]:
    """Only checks within these runs' investigations are read: ten years cost what a week does."""
    found = {run.instrument_method: FailurePeriods() for run in runs}
    if not (spanning := _investigations_around(runs)):
        return found
    within = Q(pk__in=())
    for investigation in spanning:
        end = {"started_at__lte": investigation.until} if investigation.until else {}
        start = {"series": investigation.series, "started_at__gte": investigation.run.started_at}
        within |= Q(**investigation.run.instrument_method._asdict(), **start, **end)
    verdicts = _verdicts(Check.objects.filter(within))
    ends: dict[tuple[InstrumentMethod, str, str], FailurePeriod] = {}
    for investigation in spanning:
        where, series = investigation.run.instrument_method, investigation.series
        began = Place(*investigation.run.place, investigation.round)
        own = (
            (row, verdict)
            for row, verdict in verdicts
            if (row.instrument, row.method, row.series) == (*where, series)
            and verdict.place >= began
            and (series == Series.COLUMN or row.analyte in investigation.analytes)
        )
        for key, part in _grouped(own, _key(where, series)).items():
            for period in _periods_in(series, part)[:1]:
                # A failure that arrived first may since have become part of an earlier period.
                last = ends.get((where, series, key))
                is_inside = last and (last.repeat is None or last.repeat.place > began)
                if is_inside or period.first.place != began:
                    continue
                ends[where, series, key] = period
                if series == Series.COLUMN:
                    found[where].column.append(period)
                else:
                    closed = investigation.closed_at is not None
                    found[where].accuracy.setdefault(key, []).append((period, closed))
    return found


def failure_periods_with(run: Run, unsaved: Collection[Check]) -> FailurePeriods:
    """As they would be with an unsaved run's checks, which may end a period or begin one."""
    where, spanning = run.instrument_method, _investigations_around([run])
    since = min([run.started_at, *(each.run.started_at for each in spanning)])
    ends = [each.until or timezone.now() for each in spanning]
    near = Check.objects.filter(
        **where._asdict(),
        series__in=_OF_INSTRUMENT,
        started_at__range=(horizon(where, since), max([run.started_at + timedelta(1), *ends])),
    )
    verdicts = _verdicts(near, [check for check in unsaved if check.series in _OF_INSTRUMENT])
    closed = {(each.run_id, each.round) for each in spanning if each.closed_at}
    unsettled = {(each.run_id, each.round) for each in spanning}
    found = FailurePeriods()
    for series in _OF_INSTRUMENT:
        own = (pair for pair in verdicts if pair[0].series == series)
        for key, part in _grouped(own, _key(where, series)).items():
            for period in _periods_in(series, part):
                first = period.first
                if first.started_at < run.started_at and (first.run, first.round) not in unsettled:
                    continue
                if series == Series.COLUMN:
                    found.column.append(period)
                else:
                    is_closed = (first.run, first.round) in closed
                    found.accuracy.setdefault(key, []).append((period, is_closed))
    return found


def _investigations_around(runs: Collection[Run]) -> list[Investigation]:
    """Those that began by a run's day and were not settled when it started, the oldest first."""
    if not runs:
        return []
    unsettled = Q(until=None) | Q(is_final=True, closed_at=None)
    near = Investigation.objects.filter(
        unsettled | Q(until__gte=min(run.started_at for run in runs)),
        run__instrument__in={run.instrument_id for run in runs},
        run__day__lte=max(run.day for run in runs),
        series__in=_OF_INSTRUMENT,
    )

    def spans(investigation: Investigation, run: Run) -> bool:
        is_open = investigation.until is None or investigation.until >= run.started_at
        is_open |= investigation.is_final and investigation.closed_at is None
        own = investigation.run
        return is_open and own.instrument_method == run.instrument_method and own.day <= run.day

    ordered = near.select_related("run").order_by("run__started_at", "run", "round")
    return [each for each in ordered if any(spans(each, run) for run in runs)]


def checks_of(run: int | None) -> QuerySet[Check]:
    return Check.objects.filter(Check.ON_RECORD, run=run)


def open_investigations() -> QuerySet[Investigation]:
    return Investigation.objects.filter(closed_at=None).select_related("run__instrument", "sample")


def runs_with_withdrawals() -> QuerySet:
    """The ids of those whose excluded or corrected failures await the QA manager."""
    return Check.awaiting_acceptance().order_by("run_id").values_list("run", flat=True).distinct()
