"""What the stored checks say about an instrument and a method."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from lims.calibrations.models import Calibration
from lims.core.memory import once_a_page
from lims.core.queries import first_of_each
from lims.lab import catalog
from lims.qc.models import Event, Investigation, Series
from methods.catalog import OILS
from methods.qc.lapses import Lapse, Stability, Verdict, review_series, review_stability

_fraction = cache(Fraction)
_COUNTED = Q(counts=True, replaced=False)
_FAILED = Q(passed=False) | Q(passed=None)


def _verdicts(events: QuerySet[Event], key: str) -> dict[Any, list[Verdict]]:
    rows = events.filter(_COUNTED).values_list(key, "run", "round", "day", "passed", "assigned")
    grouped = defaultdict(list)
    for value, run, start, day, passed, assigned in rows:
        grouped[value].append(Verdict(run, start, day, passed, _fraction(assigned)))
    return grouped


@once_a_page
def _stability_verdicts(curves: frozenset[int]) -> dict[int, list[Verdict]]:
    events = Event.objects.filter(calibration__in=curves, series=Series.STABILITY)
    return _verdicts(events, "calibration")


def stability(calibrations: Iterable[Calibration]) -> dict[int, Stability]:
    """By calibration id; load them with their runs. Only curves are checked, not oils' factors."""
    rows = [row for row in calibrations if row.method != OILS]
    verdicts = _stability_verdicts(frozenset(row.pk for row in rows)) if rows else {}
    return {
        row.pk: review_stability(
            # By the version that the curve was made under: a later one lifts no hold.
            catalog.definition(row.method, row.run.method_version).stability,
            row.day,
            verdicts[row.pk],
        )
        for row in rows
    }


def _around_failures(events: QuerySet[Event], key: str) -> dict[Any, list[Verdict]]:
    """Each failure with the passes on either side of it: all that a lapse depends on."""
    passes = events.filter(_COUNTED, passed=True, **{key: OuterRef(key)}).values("started_at")
    earlier = passes.filter(started_at__lt=OuterRef("started_at")).order_by("-started_at")
    later = passes.filter(started_at__gt=OuterRef("started_at")).order_by("started_at")
    failures = events.filter(_COUNTED, _FAILED).order_by()
    wanted: dict[str, set] = defaultdict(set)
    for value, *moments in failures.values_list(
        key, "started_at", Subquery(earlier[:1]), Subquery(later[:1])
    ):
        wanted[value] |= set(moments) - {None}
    near = Q(pk__in=())
    for value, moments in wanted.items():
        near |= Q(started_at__in=moments, **{key: value})
    return _verdicts(events.filter(near), key)


def accuracy(
    instrument: int, method: str, analytes: Collection[str] | None = None
) -> dict[str, tuple[Lapse, ...]]:
    """By analyte."""
    events = Event.objects.filter(instrument=instrument, method=method, series=Series.ACCURACY)
    if analytes is not None:
        events = events.filter(analyte__in=analytes)
    verdicts = _around_failures(events, "analyte")
    return {analyte: review_series(v, final_at=2) for analyte, v in verdicts.items()}


def column(instrument: int, method: str) -> tuple[Lapse, ...]:
    events = Event.objects.filter(instrument=instrument, method=method, series=Series.COLUMN)
    # An oil column's tests are separate injections, so only the same test cures a failed one.
    tests = _around_failures(events, "kind" if method == OILS else "series")
    return tuple(lapse for test in tests.values() for lapse in review_series(test, final_at=None))


@dataclass(frozen=True)
class Lapses:
    """One instrument and method's. Those that are over may be left out."""

    column: tuple[Lapse, ...]
    accuracy: dict[str, tuple[Lapse, ...]]  # by analyte
    _closed: set[tuple[int, int]]

    def investigated(self, lapse: Lapse) -> bool:
        """Whether a twice-failed accuracy control's investigation is closed."""
        return (lapse.first.run, lapse.first.round) in self._closed


def in_force(stations: Iterable[tuple[int, str]]) -> dict[tuple[int, str], Lapses]:
    """By instrument and method. Only a series that may still be failing is read in full."""
    doubted, found = _in_doubt(), {}
    for station in stations:
        analytes = doubted.get((*station, Series.ACCURACY))
        controls = accuracy(*station, analytes) if analytes else {}
        tests = column(*station) if (*station, Series.COLUMN) in doubted else ()
        found[station] = Lapses(tests, controls, _closed(chain(*controls.values())))
    return found


@cache
def _last_failures() -> QuerySet:
    """Each check's last failure and the pass after it. Built once: that costs more than a run."""
    keys = ("instrument", "method", "series", "analyte")
    failures = Event.objects.filter(_COUNTED, _FAILED, series__in=(Series.ACCURACY, Series.COLUMN))
    last = first_of_each(failures, (*keys, "kind"), ["-started_at"])
    passes = Event.objects.filter(
        _COUNTED,
        Q(series=Series.ACCURACY) | Q(kind=OuterRef("kind")),
        passed=True,
        started_at__gt=OuterRef("started_at"),
        **{key: OuterRef(key) for key in keys},
    )
    # Ordered, so that the database walks the index from the failure on and stops at one pass.
    cure = Subquery(passes.order_by("started_at").values("pk")[:1])
    return last.order_by().values_list(*keys, cure)


@once_a_page
def _in_doubt() -> dict[tuple[int, str, str], set[str]]:
    """By instrument, method and series: analytes that last failed, or are being investigated."""
    found, failures = defaultdict(set), _last_failures().all()
    for instrument, method, series, analyte, cured_by in failures:
        if cured_by is None:
            found[instrument, method, series].add(analyte)
    if not failures:
        return {}
    stopped = Investigation.objects.filter(closed_at=None, series=Series.ACCURACY, is_final=True)
    for instrument, method, analytes in stopped.values_list(
        "run__instrument", "run__method", "analytes"
    ):
        found[instrument, method, Series.ACCURACY].update(analytes)
    return dict(found)


def _closed(lapses: Iterable[Lapse]) -> set[tuple[int, int]]:
    if not (runs := {lapse.first.run for lapse in lapses if lapse.final}):
        return set()
    cases = Investigation.objects.filter(run__in=runs, series=Series.ACCURACY)
    return set(cases.exclude(closed_at=None).values_list("run", "round"))
