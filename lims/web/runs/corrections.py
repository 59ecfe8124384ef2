"""Corrections of a run as a whole, or of many of its injections at once."""

from typing import Any

from django.contrib import messages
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
from methods.common.schema import Invalid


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

    form = HeaderForm(run, **posted(request))

    def correct(data: dict[str, Any]) -> Run:
        header, reason = form.header(), data["reason"]
        try:
            services.correct_run(user=request.user, run=run, header=header, reason=reason)
        except Invalid as error:
            raise form.placed(error.problems) from None
        messages.success(request, _("The correction is saved, and the run is evaluated again."))
        return run

    intro = _(
        "The injections stay as they are. The run and whatever rests on it are evaluated again. "
        "With another date, instrument or method, its results need verifying again."
    )
    title = _("Correct run %(run)s") % {"run": run}
    return form_page(request, form, correct, record=run, title=title, intro=intro)
