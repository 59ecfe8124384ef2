"""Control charts. Points stand at equal steps, in the order of measurement."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from itertools import groupby
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from lims.charts.models import OF_RANGES, Chart, Kind, Point
from lims.core.i18n import get_translator, translate
from lims.drawing.plot import AMBER, BLUE, GREEN, INK, MUTED, RED, Plot, Scale
from lims.qc.models import Check

MOST_POINTS = 2000
_COLUMNS = (
    "pk", "started_at", "label", "value", "centre", "scale", "excluded", "noted", "starts_segment",
    "signals", "sums", "qc_check__withdrawal",
)  # fmt: skip
# In the order of methods.charts.Lines: centre, warning, action, lower warning, lower action.
_STYLES = ((GREEN, ""), (AMBER, "6 4"), (RED, ""), (AMBER, "6 4"), (RED, ""))


def load(points: QuerySet[Point]) -> list[Any]:
    """The last points of a period, as light rows."""
    return list(points.reverse().values_list(*_COLUMNS, named=True)[:MOST_POINTS])[::-1]


def is_reduced(chart: Chart) -> bool:
    """Where the indicators differ by band, only reduced units put all points on one chart."""
    if (method := chart.procedure.method) is None:
        return False
    definition = method.definition
    known = chart.analyte in definition.analyte_ids
    banded = not known or len(definition.bands[definition.analyte(chart.analyte).bands]) > 1
    return banded and chart.kind != Kind.MEAN


def unit(chart: Chart) -> str:
    if chart.kind == Kind.CUSUM:
        return _("Cumulative sum, in σ")
    if chart.kind == Kind.MEAN:
        return ", ".join((_("Result"), translate(chart.procedure.unit_of(chart.analyte))))
    if chart.kind in OF_RANGES:
        return _("Range, in σ") if is_reduced(chart) else _("Range relative to the mean, %")
    return "Kк / K" if is_reduced(chart) else _("Kк relative to the assigned value, %")


def _figures(chart: Chart, rows: Sequence[Any]) -> tuple[list[list[float]], list[tuple]]:
    """The values to draw for each point, and its lines."""
    if chart.kind == Kind.CUSUM:
        limit = next((row.sums[2] for row in rows if row.sums), 0)
        sums = [row.sums or [0, 0, limit] for row in rows]
        return [[up, -down] for up, down, _h in sums], [(0, None, h, None, -h) for *_s, h in sums]
    lines = astuple(chart.reduced_lines)
    if is_reduced(chart):
        return [[(row.value - row.centre) / row.scale] for row in rows], [lines] * len(rows)
    scaled = cache(lambda mid, scale: tuple(x if x is None else mid + x * scale for x in lines))
    return [[row.value] for row in rows], [scaled(row.centre, row.scale) for row in rows]


def control_chart(chart: Chart, rows: Sequence[Any]) -> SafeString | None:
    if not rows:
        return None
    values, lines = _figures(chart, rows)
    plot = Plot(f"{chart.get_kind_display()}: {translate(chart.name)}", 330)
    x = Scale(-0.5, len(rows) - 0.5, 60, 810)
    drawn = [v for row, own in zip(rows, values, strict=True) for v in own if not row.excluded]
    drawn += [v for own in set(lines) for v in own if v is not None]
    y = Scale.around([0, *drawn] if chart.kind in OF_RANGES else drawn, 300, 28, pad=0.1)
    plot.y_axis(x, y, unit(chart))
    zone = timezone.get_current_timezone()
    day_of = cache(lambda moment: f"{moment.astimezone(zone):%d.%m.%y}")  # a run has many points
    days = [day_of(row.started_at) for row in rows]
    plot.x_axis(x, y, "", [(i, days[i]) for i in range(0, len(rows), -(-len(rows) // 9))])
    _limits(plot, x, y, lines)
    starts = [x(i - 0.5) for i, row in enumerate(rows) if row.starts_segment]
    plot.lines(([(at, y.start), (at, y.end)] for at in starts), INK, dash="2 3")

    size = 3.5 if len(rows) < 200 else 2
    # The chart's page leads on to a point's own, so one address serves them all.
    translator, page = get_translator(), chart.get_absolute_url()
    across = [x(i) for i in range(len(rows))]
    for series in range(len(values[0])):
        joined = [
            (across[i], y(values[i][series])) for i, row in enumerate(rows) if not row.excluded
        ]
        plot.line(joined, "#8fb2d1", 1 if len(rows) < 200 else 0.4)
    for i, (row, own) in enumerate(zip(rows, values, strict=True)):
        value = max(own, key=abs)
        words = " ".join(map(translator.translate, row.signals or ()))
        if row.qc_check__withdrawal:
            words = f"{words} ({Check.Withdrawal(row.qc_check__withdrawal).label})"
        tip = f"{days[i]} {row.label}: {plot.digits(value)} {words}".strip()
        colour, shape = (
            (MUTED, "cross") if row.excluded else (RED, "diamond") if words else (BLUE, "")
        )
        at = (across[i], y(min(max(value, y.low), y.high)))
        plot.mark(at, colour, tip, f"{page}?point={row.pk}", shape, size)
    return plot.svg()


def _limits(plot: Plot, x: Scale, y: Scale, lines: list[tuple]) -> None:
    names = (_("centre"), _("warning"), _("action"), _("warning"), _("action"))
    for which, ((colour, dash), name) in enumerate(zip(_STYLES, names, strict=True)):
        if lines[-1][which] is None:
            continue
        steps, start = [], -0.5
        for value, run in groupby(own[which] for own in lines):
            end = start + len(list(run))
            steps += [(x(start), y(value)), (x(end), y(value))]
            start = end
        plot.line(steps, colour, 1.2, dash)
        label = f"{plot.digits(lines[-1][which])} {name}"
        plot.text(x.end + 6, steps[-1][1] + 4, label, colour=colour)
