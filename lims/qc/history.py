"""What the stored checks say about an instrument and a method."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from functools import cache
from typing import Any

from django.db.models import Min, OuterRef, Q, QuerySet, Subquery

from lims.calibrations.models import Calibration
from lims.core.compiled import compiled
from lims.core.memory import once_a_page
from lims.lab import catalog
from lims.qc.models import Check, Investigation, Series
from lims.runs.models import Station
from methods.catalog import OILS
from methods.qc.lapses import Lapse, Stability, Verdict, review_series, review_stability

_fraction = cache(Fraction)
_COUNTED = Q(counts=True, replaced=False)
_OF_STATIONS = (Series.ACCURACY, Series.COLUMN)  # stability is a curve's


def _rows(checks: QuerySet[Check], key: str) -> QuerySet:
    return checks.filter(_COUNTED).values_list(key, "run", "round", "day", "passed", "assigned")


def _verdicts(rows: Iterable[tuple]) -> dict[Any, list[Verdict]]:
    grouped = defaultdict(list)
    for value, run, start, day, passed, assigned in rows:
        grouped[value].append(Verdict(run, start, day, passed, _fraction(assigned)))
    return grouped


def _stability_checks(curves: set[int]) -> QuerySet[Check]:
    return Check.objects.filter(calibration__in=curves, series=Series.STABILITY)


@compiled
def _all_rounds(curves: set[int]) -> QuerySet:
    return _rows(_stability_checks(curves), "calibration")


@compiled
def _rounds_on(curves: set[int], days: set[date]) -> QuerySet:
    return _rows(_stability_checks(curves).filter(day__in=days), "calibration")


@compiled
def _failed_days(curves: set[int]) -> QuerySet:
    failed = _stability_checks(curves).filter(_COUNTED, Q(passed=False) | Q(passed=None))
    return failed.order_by().values_list("day", flat=True).distinct()


def _review(curves: Iterable[Calibration], rows: Iterable[tuple]) -> dict[int, Stability]:
    verdicts = _verdicts(rows)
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
    curves = {row.pk: row for row in calibrations if row.method != OILS}
    return _review(curves.values(), _all_rounds(set(curves)))


def stability_on(days: set[date], calibrations: Iterable[Calibration]) -> dict[int, Stability]:
    """The same as far as holds on these days go, for a cost that does not grow with a curve's age.

    A day on which every check passed tells nothing of the others, unless a lapse was open on it.
    So only these days and those with failures are read; ``last_pass`` may be an earlier one.
    """
    curves = {row.pk: row for row in calibrations if row.method != OILS}
    ids = set(curves)
    found = _review(curves.values(), _rounds_on(ids, days.union(_failed_days(ids))))
    lasting = [
        curves[pk] for pk, own in found.items() if not all(x.within_a_day for x in own.lapses)
    ]
    return found | stability(lasting)


def _around_failures(
    checks: QuerySet[Check], key: str, since: datetime | None
) -> dict[Any, list[Verdict]]:
    """Each failure with the passes on either side of it: all that a lapse depends on."""
    passes = checks.filter(_COUNTED, passed=True, **{key: OuterRef(key)}).values("started_at")
    earlier = passes.filter(started_at__lt=OuterRef("started_at")).order_by("-started_at")
    later = passes.filter(started_at__gt=OuterRef("started_at")).order_by("started_at")
    failures = checks.filter(_COUNTED, Q(passed=False) | Q(passed=None)).order_by()
    if since:
        failures = failures.filter(started_at__gte=since)
        checks = checks.exclude(passed=False, started_at__lt=since)
    wanted: dict[str, set] = defaultdict(set)
    for value, *moments in failures.values_list(
        key, "started_at", Subquery(earlier[:1]), Subquery(later[:1])
    ):
        wanted[value] |= set(moments) - {None}
    near = Q(pk__in=())
    for value, moments in wanted.items():
        near |= Q(started_at__in=moments, **{key: value})
    return _verdicts(_rows(checks.filter(near), key))


def accuracy(station: Station, since: datetime | None = None) -> dict[str, tuple[Lapse, ...]]:
    """By analyte. ``since`` must come from ``horizon``, or a lapse could be cut in two."""
    verdicts = _around_failures(_checks(station, Series.ACCURACY), "analyte", since)
    return {analyte: review_series(v, final_at=2) for analyte, v in verdicts.items()}


def column(station: Station, since: datetime | None = None) -> tuple[Lapse, ...]:
    # An oil column's tests are separate injections, so only the same test cures a failed one.
    key = "kind" if station.method == OILS else "series"
    tests = _around_failures(_checks(station, Series.COLUMN), key, since)
    return tuple(lapse for test in tests.values() for lapse in review_series(test, final_at=None))


def _checks(station: Station, series: Series) -> QuerySet[Check]:
    return Check.objects.filter(**station._asdict(), series=series)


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
    """A station's. Those that are over may be left out."""

    column: tuple[Lapse, ...] = ()
    accuracy: dict[str, tuple[Lapse, ...]] = field(default_factory=dict)  # by analyte
    closed: frozenset[tuple[int, int]] = frozenset()  # the runs and rounds of investigations

    def investigated(self, lapse: Lapse) -> bool:
        return (lapse.first.run, lapse.first.round) in self.closed


def in_force(stations: Iterable[Station]) -> dict[Station, Lapses]:
    """Read from the first lapse that is not over, so ten years cost no more than a week."""
    starts = _unsettled()
    return {s: _lapses_from(s, starts[s]) if s in starts else Lapses() for s in stations}


@once_a_page
def _lapses_from(station: Station, first: datetime) -> Lapses:
    since = horizon(station, first)
    closed = cases(station).filter(series=Series.ACCURACY, run__started_at__gte=since)
    return Lapses(
        column(station, since),
        accuracy(station, since),
        frozenset(closed.exclude(closed_at=None).values_list("run", "round")),
    )


@compiled
def _unsettled_cases() -> QuerySet:
    rows = Investigation.objects.filter(
        Q(until=None) | Q(is_final=True, closed_at=None), series__in=_OF_STATIONS
    ).order_by("-run__started_at")
    return rows.values_list("run__instrument", "run__method", "run__started_at")


@once_a_page
def _unsettled() -> dict[Station, datetime]:
    """When each station's first lapse that no pass, or no investigation, has ended began."""
    return {Station(instrument, method): start for instrument, method, start in _unsettled_cases()}
