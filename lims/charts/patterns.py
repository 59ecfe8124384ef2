"""Reading a chart's latest points: their segments, sums and signals.

Only as much of the past is loaded as a pattern can span, so ten years cost no more than a month.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from django.db.models import QuerySet

from lims.charts.models import OF_RANGES, Chart, Kind, Point
from methods import charts
from methods.definitions.lab_rules import ChartRules

DERIVED = ("starts_segment", "signals", "sums")
_LONGEST_PATTERN = 20


def read(chart: Chart, later: Sequence[Point], since: datetime) -> list[Point]:
    """Set what is derived on all the points from ``since`` on. Returns them after their lead."""
    past = Point.objects.filter(chart=chart, replaced=False, started_at__lt=since).reverse()
    series = defaultdict(list)  # each control sample's means are a series apart
    for point in sorted(later, key=lambda p: (p.started_at, p.run_id, p.position)):
        series[point.label if chart.kind == Kind.MEAN else None].append(point)
    whole = []
    for label, own in series.items():
        earlier = past if label is None else past.filter(label=label)
        span = 1 if chart.kind == Kind.CUSUM else _LONGEST_PATTERN  # a sum carries its own past
        lead = list(earlier.filter(excluded=False)[:span])[::-1]
        _mark_segments(chart, lead, own, earlier)
        for segment in _segments([*lead, *own]):
            if segment[-1].started_at >= since:
                _find_signals(chart, segment, since)
        whole += [*lead, *own]
    return whole


def _lines(chart: Chart, point: Point) -> object:
    return (point.centre, point.scale) if chart.kind == Kind.MEAN else point.limits


def _mark_segments(chart: Chart, lead: list[Point], own: list[Point], earlier: QuerySet) -> None:
    """New limits or a new lot start a segment."""
    lots: dict[str, str] = {}
    for n, point in enumerate(points := [*lead, *own]):
        if n >= len(lead):
            point.starts_segment = False
            if point.lot and point.label not in lots:  # a material that is seldom run
                last = earlier.filter(label=point.label).values_list("lot", flat=True).first()
                lots[point.label] = point.lot if last is None else last
        if n:
            new_lot = lots.get(point.label, point.lot) != point.lot
            point.starts_segment |= new_lot or _lines(chart, points[n - 1]) != _lines(chart, point)
        lots[point.label] = point.lot


def _segments(points: list[Point]) -> Iterator[list[Point]]:
    starts = [n for n, point in enumerate(points) if point.starts_segment or not n]
    return (points[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))


def _find_signals(chart: Chart, segment: list[Point], since: datetime) -> None:
    """Each segment is read by the rules of its own runs, whatever the lab has set since."""
    method = segment[-1].run.procedure.method
    rules = method.rules.charts if method else ChartRules.model_construct()
    for point in (point for point in segment if point.started_at >= since):
        point.signals = point.sums = None
    counted = [point for point in segment if not point.excluded]
    if chart.kind == Kind.CUSUM:
        carried = counted.pop(0).sums if counted and counted[0].started_at < since else None
        signals = _sum_up(counted, carried, rules)
    else:
        find = charts.precision_signals if chart.kind in OF_RANGES else charts.accuracy_signals
        signals = find([point.reduced for point in counted], chart.reduced_lines, rules)
    for signal in signals:
        if (point := counted[signal.index]).started_at >= since:
            point.signals = [*(point.signals or []), signal.message.to_json()]


def _sum_up(
    points: list[Point], carried: list[float] | None, rules: ChartRules
) -> list[charts.Signal]:
    values = [2 * point.reduced for point in points]  # σ = K / 2
    constants = float(rules.cusum_reference), float(rules.cusum_interval)
    start = (carried[0], carried[1]) if carried else (0, 0)
    sums = charts.cusum(values, 1, *constants, start=start)
    for point, upper, lower in zip(points, sums.upper, sums.lower, strict=True):
        point.sums = [upper, lower, sums.limit]
    return list(sums.signals)
