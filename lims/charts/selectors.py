"""Every chart's state at a glance."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.urls import reverse

from lims.charts.models import Chart, Kind, Point, procedure_of
from lims.core.templatetags.formatting import day
from methods.common.text import Name
from methods.procedure import Procedure


class Cell(NamedTuple):
    address: str
    hint: str  # its kind, and the day of its last point
    open: int  # its unanswered signals


@dataclass(frozen=True)
class Board:
    """The charts of one instrument and method: a row an analyte, a cell for each kind."""

    instrument: str
    procedure: Procedure
    rows: list[tuple[Name, list[Cell | None]]]


def _charts() -> QuerySet:
    points = Point.objects.filter(chart=OuterRef("pk"), replaced=False).order_by("-started_at")
    last = Subquery(points.values("started_at")[:1])
    charts = Chart.objects.filter(instrument__is_active=True)
    return charts.values_list("pk", "instrument__code", "method", "oil", "analyte", "kind", last)


def open_signals() -> QuerySet:
    """Each chart's id and how many it has."""
    return Point.with_open_signals().order_by("chart").values_list("chart").annotate(Count("pk"))


def boards() -> list[Board]:
    signals = dict(open_signals())
    cells: dict[tuple, dict[str, dict[str, Cell]]] = defaultdict(lambda: defaultdict(dict))
    for pk, instrument, method, oil, analyte, kind, last in _charts():
        if last:
            hint = f"{Kind(kind).label}, {day(last)}"
            cell = Cell(reverse("chart", args=[pk]), hint, signals.get(pk, 0))
            cells[instrument, method, oil][analyte][kind] = cell
    return [
        _board(code, procedure_of(method, oil), own)
        for (code, method, oil), own in sorted(cells.items())
    ]


def _board(instrument: str, procedure: Procedure, analytes: dict[str, dict[str, Cell]]) -> Board:
    rows = [
        (procedure.name_of(name), [analytes[name].get(kind) for kind in Kind])
        for name in sorted(analytes, key=procedure.place_of)
    ]
    return Board(instrument, procedure, rows)


def latest_signals(count: int) -> QuerySet[Point]:
    """Each chart's last unanswered one, the newest first."""
    last: dict[int, int] = {}
    for chart, point in Point.with_open_signals().reverse().values_list("chart", "pk")[:200]:
        last.setdefault(chart, point)
    points = Point.objects.filter(pk__in=[*last.values()][:count])
    return points.select_related("chart__instrument").reverse()
