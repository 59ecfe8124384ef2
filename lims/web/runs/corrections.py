"""Corrections of a run as a whole, or of many of its injections at once."""

from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.runs import services
from lims.runs.models import Run
from lims.web.decorators import requires
from lims.web.runs.forms import HeaderForm
from lims.web.shortcuts import Request, form_page, ids, posted


@requires(Permission.ANALYSE)
@require_POST
def exclude(request: Request, pk: int) -> HttpResponse:
    run, data = get_object_or_404(Run, pk=pk), request.POST
    positions = None if "all" in data else ids(data.getlist("position"))
    reason = data.get("reason", "")
    services.exclude_injections(user=request.user, run=run, positions=positions, reason=reason)
    return redirect(run)


@requires(Permission.ANALYSE)
def correct_header(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)

    def correct(data: dict[str, Any]) -> Run:
        header = {key: value or None for key, value in data.items() if key != "reason"}
        services.correct_run(user=request.user, run=run, header=header, reason=data["reason"])
        return run

    intro = _(
        "A wrong date, method or instrument cannot be corrected: annul the run and enter it again."
    )
    numbers = {k: Decimal(run.header[k]) for k in ("dead_time", "column_length") if k in run.header}
    form = HeaderForm(**posted(request), initial=run.header | numbers)
    title = _("Correct run %(run)s") % {"run": run}
    return form_page(request, form, correct, title=title, intro=intro)
