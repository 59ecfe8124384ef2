"""A period's quality control of one instrument and method, as a report and as points."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import Count, Min, Q
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.charts.models import Chart, Kind, Note, Point
from lims.charts.performance import summarize
from lims.charts.periods import Period
from lims.core import pdf
from lims.core.i18n import translate
from lims.drawing import control
from lims.lab.models import Profile
from lims.qc.models import KIND_NAMES, Check, Investigation


def charts_of(chart: Chart) -> list[Chart]:
    charts = Chart.objects.filter(
        instrument=chart.instrument_id, method=chart.method, oil=chart.oil
    )
    place_of = chart.procedure.place_of
    return sorted(charts, key=lambda c: (place_of(c.analyte), Kind.values.index(c.kind)))


def report(chart: Chart, period: Period) -> bytes:
    """For the instrument and the method that ``chart`` belongs to."""
    instrument_method = Q(instrument=chart.instrument_id, method=chart.method)
    checks = period.narrow(Check.objects.filter(instrument_method, Check.ON_RECORD, counts=True))
    kinds = checks.order_by("kind").values("kind")
    tallies = kinds.annotate(made=Count("pk"), failed=Count("pk", filter=Q(passed=False)))
    sections = []
    for own in charts_of(chart):
        points = period.points(own)
        if picture := control.control_chart(own, control.load(points)):
            marked = points.filter(Point.MARKED).prefetch_related("notes__user", "qc_check")
            sections.append((own, picture, points.count(), marked))
    runs = period.narrow(chart.instrument.runs.filter(method=chart.method), analyst="analyst")
    investigations = Investigation.objects.filter(run__in=runs).select_related("run", "closed_by")
    context = {
        "lab": Profile.get(),
        "chart": chart,
        "period": period,
        "start": period.since or runs.aggregate(first=Min("day"))["first"],
        "now": timezone.now(),
        "tallies": [tally | {"name": KIND_NAMES[tally["kind"]]} for tally in tallies],
        "failures": checks.filter(passed=False).select_related("run"),
        "investigations": investigations,
        "summary": summarize(chart.instrument, chart.method, chart.oil, period),
        "sections": sections,
        "most": control.MOST_POINTS,
    }
    return pdf.render(render_to_string("pdf/qc.html", context))


def point_table(charts: Sequence[Chart], period: Period) -> tuple[list[str], Iterator[list[Any]]]:
    headings = [
        _("Analyte"), _("Chart"), _("Started"), _("Run"), _("Analyst"), _("Sample or solution"),
        _("Lot"), _("Level"), _("Value"), _("Unit"), _("Centre"), _("Warning limit"),
        _("Action limit"), _("Signals"), _("Excluded"), _("Notes"),
    ]  # fmt: skip
    return headings, (row for chart in charts for row in _point_rows(chart, period))


def _point_rows(chart: Chart, period: Period) -> Iterator[list[Any]]:
    lines = chart.reduced_lines
    reduced = (lines.centre, lines.warning, lines.action)
    unit = translate(chart.procedure.unit_of(chart.analyte)) if chart.kind == Kind.MEAN else "%"
    name = translate(chart.name)
    notes: dict[int, list[str]] = {}
    for pk, text in Note.objects.filter(point__chart=chart).values_list("point", "text"):
        notes.setdefault(pk, []).append(text)
    checks = Check.objects.exclude(withdrawal="").filter(instrument=chart.instrument_id)
    withdrawn = {c.pk: [c.get_withdrawal_display()] for c in checks.only("withdrawal")}
    for point in period.points(chart).select_related("run__analyst").iterator():
        value = point.value
        limits = [point.centre + (x or 0) * point.scale for x in reduced]
        if chart.kind == Kind.CUSUM:
            value, limits, unit = *_cusum(point), "σ"
        yield [
            name, chart.get_kind_display(), point.started_at, point.run_id,
            str(point.run.analyst), point.label, point.lot, point.level, value, unit, *limits,
            " ".join(map(translate, point.signals or ())),
            _("yes") if point.excluded else "",
            " ".join([*notes.get(point.pk, ()), *withdrawn.get(point.qc_check_id or 0, ())]),
        ]  # fmt: skip


def _cusum(point: Point) -> tuple[Any, list[Any]]:
    """The sum that is farther from zero, and its three lines."""
    if not point.sums:
        return None, [0, None, None]
    upper, lower, limit = point.sums
    return max(upper, -lower, key=abs), [0, None, limit]
