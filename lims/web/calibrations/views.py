from functools import partial

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.calibrations import services as calibrations
from lims.calibrations.models import Calibration
from lims.core.i18n import translate
from lims.core.templatetags.formatting import day
from lims.drawing import curves
from lims.qc.models import Series
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.shortcuts import Request, reason_page


@requires(Permission.READ)
def calibration_list(request: Request) -> HttpResponse:
    rows = Calibration.objects.filter(replaced=False).select_related("run", "instrument")
    found = listing(request, rows, filters.CalibrationFilterSet)
    return render(request, "calibrations/list.html", {"list": found})


@requires(Permission.READ)
def calibration_detail(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Calibration.objects.select_related("run", "instrument"), pk=pk)
    checks = row.checks.filter(series=Series.STABILITY, replaced=False).select_related("run")
    context = {
        "calibration": row,
        "record": row.record,
        "picture": curves.calibration(row),
        "checks": checks.reverse()[:20],
    }
    return render(request, "calibrations/detail.html", context)


@requires(Permission.ANALYSE)
def calibration_retire(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Calibration, pk=pk)
    retire = partial(calibrations.retire, calibration=row)
    intro = _("From now on, runs will need a new curve. Results already measured on this one stay.")
    submit = _("Retire the curve")
    title = f"{submit}: {translate(row.name)}, {day(row.day)}"
    return reason_page(request, retire, row, title=title, intro=intro, submit=submit)
