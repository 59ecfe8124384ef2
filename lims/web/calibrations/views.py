from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.audit.selectors import history
from lims.calibrations import services as calibrations
from lims.calibrations.models import Calibration
from lims.core.i18n import translate
from lims.core.templatetags.formatting import day
from lims.drawing import curves
from lims.qc.models import Series
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, posted


@requires(Permission.READ)
def calibration_list(request: Request) -> HttpResponse:
    rows = Calibration.objects.filter(replaced=False).select_related("run", "instrument")
    return render(
        request,
        "calibrations/list.html",
        {"list": listing(request, rows, filters.CalibrationFilterSet)},
    )


@requires(Permission.READ)
def calibration_detail(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Calibration.objects.select_related("run", "instrument"), pk=pk)
    checks = row.checks.filter(series=Series.STABILITY, replaced=False).select_related("run")
    context = {
        "calibration": row,
        "record": row.record,
        "picture": curves.calibration(row),
        "checks": checks.reverse()[:20],
        "history": history(row),
    }
    return render(request, "calibrations/detail.html", context)


@requires(Permission.ANALYSE)
def calibration_retire(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Calibration, pk=pk)

    def retire(data: dict[str, Any]) -> Calibration:
        calibrations.retire(user=request.user, calibration=row, reason=data["reason"])
        return row

    intro = _("From now on, runs will need a new curve. Results already measured on this one stay.")
    form = ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        retire,
        title=f"{_('Retire the curve')}: {translate(row.name)}, {day(row.day)}",
        intro=intro,
        submit=_("Retire the curve"),
    )
