"""Keeping charts in step with the runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from lims.charts.models import Chart, Kind, Point
from lims.charts.patterns import DERIVED, read
from lims.charts.points import Placed, moving_ranges
from lims.runs.models import Run


@dataclass
class Change:
    new: list[Point] = field(default_factory=list)
    gone: list[Point] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new or self.gone)


def add_points(run: Run, placed: Iterable[Placed]) -> list[Point]:
    """Make the run's points these. Returns the points that raise a signal they had not raised."""
    place = {"instrument_id": run.instrument_id, "method": run.method}
    place["oil"] = run.procedure.code or ""
    known = {(chart.analyte, chart.kind): chart for chart in Chart.objects.filter(**place)}
    wanted = defaultdict(list)
    for analyte, kind, point in placed:
        wanted[analyte, str(kind)].append(point)
    ranges = {(name, Kind.INTERMEDIATE.value) for name, kind in wanted if kind == Kind.MEAN}
    missing = [
        Chart(**place, analyte=analyte, kind=kind)
        for analyte, kind in sorted({*wanted, *ranges} - known.keys())
    ]
    known |= {(chart.analyte, chart.kind): chart for chart in Chart.objects.bulk_create(missing)}

    # Moving ranges are not the run's own: they follow from the means, below.
    own = run.points.filter(replaced=False).exclude(chart__kind=Kind.INTERMEDIATE, result=None)
    stored = _by_chart(own)
    changes = {chart: _difference(stored[chart.pk], wanted[key]) for key, chart in known.items()}
    return rework({chart: change for chart, change in changes.items() if change}, run.started_at)


def _by_chart(points: Iterable[Point]) -> dict[int, list[Point]]:
    grouped = defaultdict(list)
    for point in points:
        grouped[point.chart_id].append(point)
    return grouped


def _difference(stored: Sequence[Point], wanted: Iterable[Point]) -> Change:
    """A point that is the same keeps its notes, and is linked to the record that now stands."""

    def identity(point: Point) -> tuple:
        place = point.run_id, point.position, point.label, point.lot
        return *place, point.value, point.centre, point.scale

    old = {identity(point): point for point in stored}
    new, relinked = [], []
    for point in wanted:
        if (twin := old.pop(identity(point), None)) is None:
            new.append(point)
        elif (twin.result_id, twin.qc_check_id) != (point.result_id, point.qc_check_id):
            twin.result_id, twin.qc_check_id = point.result_id, point.qc_check_id
            twin.level = point.level
            relinked.append(twin)
    Point.objects.bulk_update(relinked, ["result", "qc_check", "level"], batch_size=200)
    return Change(new, list(old.values()))


def rework(changes: Mapping[Chart, Change], since: datetime) -> list[Point]:
    """Add and replace points on one instrument's charts, then read them again from ``since`` on."""
    if not changes:
        return []
    gone = [point.pk for change in changes.values() for point in change.gone]
    Point.objects.filter(pk__in=gone).update(replaced=True)
    present = Point.objects.filter(chart__in=changes, replaced=False)
    later = _by_chart(present.filter(started_at__gte=since))
    changed, raised, means = [], [], {}
    for chart, change in changes.items():
        for point in change.new:
            point.chart = chart
        points = [*later[chart.pk], *change.new]
        before = [[getattr(point, name) for name in DERIVED] for point in points]
        whole = read(chart, points, since)
        for point, was in zip(points, before, strict=True):
            changed += [point] if point.pk and was != [getattr(point, n) for n in DERIVED] else []
            raised += [point] if point.signals and not was[DERIVED.index("signals")] else []
        if chart.kind == Kind.MEAN:
            means[chart] = whole
    Point.objects.bulk_update(changed, DERIVED, batch_size=200)
    Point.objects.bulk_create(point for change in changes.values() for point in change.new)
    return raised + _follow_means(means, since)


def _follow_means(means: Mapping[Chart, list[Point]], since: datetime) -> list[Point]:
    if not means:
        return []
    first, by_analyte = next(iter(means)), {chart.analyte: own for chart, own in means.items()}
    alike = Chart.objects.filter(instrument=first.instrument_id, method=first.method)
    charts = list(alike.filter(analyte__in=by_analyte, kind=Kind.INTERMEDIATE))
    ranges = Point.objects.filter(chart__in=charts, replaced=False, result=None)
    stored, changes = _by_chart(ranges.filter(started_at__gte=since)), {}
    for chart in charts:
        wanted = (p for p in moving_ranges(by_analyte[chart.analyte]) if p.started_at >= since)
        if change := _difference(stored[chart.pk], wanted):
            changes[chart] = change
    return rework(changes, since)
