from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.charts import services
from lims.charts.models import Chart, Kind, Point
from lims.charts.periods import Period, estimate_for, signal_warning, usual_start
from lims.charts.selectors import boards
from lims.core.downloads import pdf, table
from lims.core.i18n import translate
from lims.drawing import control
from lims.reports import qc as reports
from lims.web.charts.forms import NoteForm, PeriodForm
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.shortcuts import Request, form_page, ids, posted, saved

CHART_KINDS = list(zip(Kind, ("r", "Rл", "Kк", "X̄", "Σ"), strict=True))


def _period(request: Request, chart: Chart) -> tuple[PeriodForm, Period]:
    """With neither date, the three months up to the chart's last point."""
    data = request.GET.dict()
    if not data.keys() & {"since", "until"} and (start := usual_start(chart)):
        data["since"] = str(start)
    form = PeriodForm(data)
    form.is_valid()
    return form, Period(**form.cleaned_data)


def _chart(pk: int) -> Chart:
    return get_object_or_404(Chart.objects.select_related("instrument"), pk=pk)


@requires(Permission.READ)
def chart_list(request: Request) -> HttpResponse:
    return render(request, "charts/list.html", {"boards": boards(), "chart_kinds": CHART_KINDS})


@requires(Permission.READ)
def chart_detail(request: Request, pk: int) -> HttpResponse:
    if clicked := ids(request.GET.getlist("point")):
        return redirect("point", clicked[0])
    chart = _chart(pk)
    form, period = _period(request, chart)
    points, materials, material = period.points(chart), [], ""
    if chart.kind == Kind.MEAN:
        materials = list(dict.fromkeys(points.reverse().values_list("label", flat=True)))
        material = request.GET.get("material", "")
        material = material if material in materials else next(iter(materials), "")
        points = points.filter(label=material)
    rows = control.load(points)
    marked = [row.pk for row in rows if row.signals or row.noted or row.qc_check__withdrawal]
    family = Chart.objects.filter(method=chart.method, oil=chart.oil).select_related("instrument")
    here = family.filter(instrument=chart.instrument_id)
    context = {
        "chart": chart,
        "form": form,
        "picture": control.control_chart(chart, rows),
        "count": len(rows),
        "cut": len(rows) == control.MOST_POINTS,
        "marked": points.filter(pk__in=marked[-60:]).reverse().prefetch_related("notes"),
        "open": ",".join(str(row.pk) for row in rows if row.signals and not row.noted),
        "materials": materials,
        "material": material,
        "kinds": sorted(
            here.filter(analyte=chart.analyte), key=lambda c: Kind.values.index(c.kind)
        ),
        "analytes": here.filter(kind=chart.kind),
        "instruments": family.filter(analyte=chart.analyte, kind=chart.kind),
    }
    return render(request, "charts/detail.html", context)


@requires(Permission.APPROVE)
@require_POST
def answer_signals(request: Request, pk: int) -> HttpResponse:
    chart, data = _chart(pk), request.POST
    points, text = ids(data.getlist("points")), data.get("reason", "")
    services.annotate(user=request.user, chart=chart, points=points, text=text)
    return redirect(chart)


@requires(Permission.READ)
def point_detail(request: Request, pk: int) -> HttpResponse:
    points = Point.objects.select_related("chart__instrument", "run__analyst")
    point = get_object_or_404(points, pk=pk)
    user, chart, form = request.user, point.chart, NoteForm(**posted(request))

    def note(data: dict[str, Any]) -> Any:
        excludes = {"exclude": True, "include": False}.get(request.POST.get("do", ""))
        services.annotate(
            user=user, chart=chart, points=[pk], text=data["reason"], excludes=excludes
        )
        return saved(request, chart)

    return form_page(request, form, note, "charts/point.html", point=point, chart=chart)


@requires(Permission.READ)
def indicators(request: Request, pk: int) -> HttpResponse:
    chart = _chart(pk)
    period_form, period = _period(request, chart)

    def adopt(data: dict[str, Any]) -> Chart:
        warning = services.adopt_indicators(user=request.user, chart=chart, period=period, **data)
        if warning:
            messages.warning(request, translate(warning))
        messages.success(request, _("Adopted. The next run starts a new segment on the charts."))
        return chart

    bands = estimate_for(chart, period)
    context = {
        "chart": chart,
        "period_form": period_form,
        "bands": bands,
        "warning": signal_warning(chart, period),
        "adoptable": any(band.adoptable for band in bands),
    }
    form = ReasonForm(**posted(request))
    return form_page(request, form, adopt, "charts/indicators.html", **context)


@requires(Permission.APPROVE)
@require_POST
def baseline(request: Request, pk: int) -> HttpResponse:
    chart, data = _chart(pk), request.POST
    period = _period(request, chart)[1]
    label, reason = data.get("material", ""), data.get("reason", "")
    services.set_baseline(user=request.user, chart=chart, label=label, period=period, reason=reason)
    messages.success(request, _("Adopted. The next run starts a new segment on the charts."))
    return redirect(chart)


@requires(Permission.READ)
def report(request: Request, pk: int, kind: str) -> HttpResponseBase:
    chart = _chart(pk)
    period, name = _period(request, chart)[1], f"qc-{chart.method}"
    if kind == "pdf":
        return pdf(reports.report(chart, period), name)
    return table(name, kind, *reports.point_table(reports.charts_of(chart), period))
