"""A run's injections, each with its chromatogram, its peaks and its versions."""

from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.i18n import translate
from lims.qc.run_conditions import conditions_of
from lims.runs.labels import KINDS
from lims.runs.models import Injection, Run
from lims.runs.services import correct_run
from lims.sequences.models import SourceFile
from lims.sequences.selectors import files_of_runs
from lims.sequences.traces import traces_of
from lims.web.decorators import requires
from lims.web.injections.forms import BulkDilutionForm, CorrectionForm
from lims.web.shortcuts import Request, form_page, ids, posted
from methods.common.document import OF_KNOWN_CONTENT
from methods.common.numbers import parse_number
from methods.common.schema import Invalid
from methods.qc.column import plates, resolution

_MOST_OVERLAYS = 5


def _get_injection(pk: int, position: int) -> Injection:
    rows = Injection.objects.select_related("run__instrument", "sample")
    return get_object_or_404(rows, run=pk, position=position, is_current=True)


def _chromatogram_context(request: Request, injection: Injection) -> dict[str, object]:
    if not any(origin["trace"] for origin in injection.origins):
        return {}
    from lims.drawing.chromatograms import chromatogram  # numpy is slow to import

    name = injection.content["name"]
    others = [
        other
        for other in injection.run.current_injections()
        if other.pk != injection.pk and any(origin["trace"] for origin in other.origins)
        if other.content["name"] == name or other.content["kind"] in OF_KNOWN_CONTENT
    ]
    shown = [o for o in others if o.position in ids(request.GET.getlist("with"))][:_MOST_OVERLAYS]
    traces = traces_of([injection, *shown])
    if injection.pk not in traces:
        return {}
    shown = [other for other in shown if other.pk in traces]
    start, end = (parse_number(request.GET.get(key, "")) for key in ("from", "to"))
    span = (float(start or 0), float(end or Decimal("inf"))) if start or end else None
    drawn = chromatogram(injection, traces[injection.pk], [(o, traces[o.pk]) for o in shown], span)
    return {"drawn": drawn, "others": others, "shown": shown, "zoomed": bool(span)}


def _peak_rows(injection: Injection) -> list[tuple]:
    """Each peak with its mark, its plates, and its resolution from the peak before it."""
    dead = Decimal(injection.run.header.get("dead_time", 0))
    rows: list[tuple] = []
    previous = None
    for peak, mark in sorted(injection.marked_peaks, key=lambda pair: pair[0].time or 0):
        own = (peak.time, peak.width_half) if peak.time and peak.width_half else None
        count = plates(own[0], dead, own[1]) if own else None
        rows.append((peak, mark, count, resolution(*previous, *own) if own and previous else None))
        previous = own
    return rows


@requires(Permission.READ)
def injection_list(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.select_related("instrument", "analyst"), pk=pk)
    injections = run.current_injections()
    form = BulkDilutionForm(run, injections, **posted(request))

    def dilute(data: dict[str, Any]) -> str:
        corrections = form.corrections()
        try:
            correct_run(user=request.user, run=run, corrections=corrections, reason=data["reason"])
        except Invalid as error:
            raise form.placed(error.problems) from None
        messages.success(request, _("The correction is saved, and the run is evaluated again."))
        return request.path

    context = {
        "run": run,
        "injections": injections,
        "kinds": KINDS,
        "conditions": conditions_of({pk})[pk],
        "files": files_of_runs([pk]),
    }
    return form_page(request, form, dilute, "runs/injections.html", **context)


@requires(Permission.READ)
def injection_detail(request: Request, pk: int, position: int) -> HttpResponse:
    injection = _get_injection(pk, position)
    versions = injection.run.injections.filter(position=position).select_related("author").reverse()
    files = SourceFile.objects.filter(upload__in=[origin["upload"] for origin in injection.origins])
    named = {origin["file"].split("/")[0] for origin in injection.origins}
    context = {
        "injection": injection,
        "run": injection.run,
        "versions": [(v, _peak_rows(v)) for v in versions],
        "files": [file for file in files if file.name in named],
        "kinds": KINDS,
        "shaped": any(peak.height or peak.width_half for v in versions for peak in v.parsed.peaks),
        "has_next": injection.run.injections.filter(position=position + 1).exists(),
        **_chromatogram_context(request, injection),
    }
    return render(request, "runs/injection.html", context)


@requires(Permission.ANALYSE)
def correct_injection(request: Request, pk: int, position: int) -> HttpResponse:
    injection = _get_injection(pk, position)
    form, procedure = CorrectionForm(injection, **posted(request)), injection.run.procedure

    def correct(data: dict[str, Any]) -> Run:
        run, corrections = injection.run, [form.correction()]
        try:
            correct_run(user=request.user, run=run, corrections=corrections, reason=data["reason"])
        except Invalid as error:
            raise form.placed(error.problems) from None
        messages.success(request, _("The correction is saved, and the run is evaluated again."))
        return run

    names = [translate(procedure.name_of(name)) for name in procedure.analytes]
    context = {"injection": injection, "names": names, **_chromatogram_context(request, injection)}
    return form_page(request, form, correct, "runs/correct.html", **context)
