from functools import partial
from typing import Any

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.calibrations.models import Calibration
from lims.core.i18n import get_translator, translate
from lims.results.gates import gates
from lims.results.models import Result
from lims.results.services import order_retest
from lims.results.templatetags.states import figure_in
from lims.runs.models import Injection
from lims.sequences.models import SourceFile
from lims.sequences.services import plan_spike, usual_addition
from lims.verification.services import notes_of_run
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.results.forms import SpikeForm
from lims.web.runs.causes import hold_groups
from lims.web.runs.cures import doubtful_peaks, held_results
from lims.web.shortcuts import Request, form_page, posted, reason_page


@requires(Permission.READ)
def result_list(request: Request) -> HttpResponse:
    rows = Result.objects.filter(standing=True).prefetch_related("sample", "run").order_by("-id")
    found = listing(request, rows, filters.ResultFilterSet)
    return render(request, "results/list.html", {"list": found, "gates": gates(found.rows)})


@requires(Permission.READ)
def result_detail(request: Request, pk: int) -> HttpResponse:
    rows = Result.objects.select_related("sample", "run__instrument", "run__analyst", "reviewer")
    result = get_object_or_404(rows, pk=pk)
    parallels = result.outcome.parallels
    places = Q(pk=None)
    for parallel in parallels:
        places |= Q(run=parallel.run, position__in=parallel.injections)
    injections = list(Injection.objects.filter(places, is_current=True))
    origins = [origin for injection in injections for origin in injection.origins]
    files = SourceFile.objects.filter(upload__in={origin["upload"] for origin in origins})
    named = {origin["file"].split("/")[0] for origin in origins}
    versions = result.sample.results.filter(method=result.method, analyte=result.analyte)
    gate = gates(list(versions))
    # A derived result shows its source's parallels.
    analyte = result.run.procedure.source_of(result.analyte)
    source = result.sample.results.filter(run=result.run, analyte=analyte).last() or result
    context = {
        "result": result,
        "provisional": figure_in(result, get_translator(), result.outcome.unit),
        "gates": gate,
        "unit": source.outcome.unit,
        "outcome": result.outcome,
        "gate": gate[result.pk],
        "holds": hold_groups(held_results([result], gate)),
        "suspects": doubtful_peaks([result]),
        "notes": notes_of_run([result], gate),
        "parallels": [(p, index in result.outcome.used) for index, p in enumerate(parallels)],
        "corrected": [injection for injection in injections if injection.version > 1],
        "calibrations": Calibration.objects.filter(pk__in=[s.calibration for s in result.rests_on]),
        "files": [file for file in files if file.name in named],
        "versions": versions.select_related("run").order_by("-pk"),
        "can_spike": usual_addition(result),
    }
    return render(request, "results/detail.html", context)


@requires(Permission.APPROVE)
def retest(request: Request, pk: int) -> HttpResponse:
    result = get_object_or_404(Result, pk=pk)
    # The page says which it does, so that a result replaced meanwhile is not taken unawares.
    run = result.run if "take" in request.GET else None
    order = partial(order_retest, seen=[result.pk], run=run)
    names = {"sample": result.sample, "analyte": translate(result.name)}
    title, submit = _("Retest: %(sample)s, %(analyte)s") % names, _("Order a retest")
    intro: Any = _("The parallels measured so far stay on record and no longer count.")
    if run:
        intro = _("Only the parallels of run %(run)s will count, and those measured from today on.")
        intro %= {"run": run}
    return reason_page(request, order, result.sample, title=title, intro=intro, submit=submit)


@requires(Permission.ANALYSE)
def spike(request: Request, pk: int) -> HttpResponse:
    result = get_object_or_404(Result, pk=pk)
    outcome, proposal = result.outcome, usual_addition(result)
    form = SpikeForm(**posted(request), initial={"added": proposal})
    unit = translate(outcome.unit)
    form.fields["added"].help_text = _("%(unit)s of the undiluted sample.") % {"unit": unit}
    intro: Any
    if proposal:
        intro = _("The sample holds %(value)s. An addition counts from 50 to 150 %% of that.")
        intro %= {"value": get_translator().number(outcome.value or 0)}
    else:
        intro = _("No addition to this sample stays within the range. Choose another sample.")

    def plan(data: dict[str, Any]) -> Any:
        return plan_spike(user=request.user, result=result, **data)

    names = {"sample": result.sample, "analyte": translate(result.name)}
    title = _("Spike: %(sample)s, %(analyte)s") % names
    return form_page(request, form, plan, title=title, intro=intro, submit=_("Make the sequence"))
