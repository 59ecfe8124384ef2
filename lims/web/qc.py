from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.audit import trail
from lims.core.fields import NumberField
from lims.core.speech import say
from lims.lab import catalog
from lims.protocols.models import Protocol, listed
from lims.qc.models import Check, Investigation
from lims.results import investigations
from lims.results.gates import gates
from lims.web.common import Request, form_page, listing, page, posted, saved
from lims.web.forms import text_area
from methods.qc.accuracy import compare_laboratories


@page()
def check_list(request: Request) -> HttpResponse:
    rows = Check.objects.filter(replaced=False).select_related("run", "instrument").reverse()
    return render(request, "qc/checks.html", {"list": listing(request, rows, filters.Checks)})


@page()
def check_detail(request: Request, pk: int) -> HttpResponse:
    check = get_object_or_404(Check.objects.select_related("run", "instrument"), pk=pk)
    cases = check.run.investigations.filter(series=check.series)
    return render(
        request, "qc/check.html", {"check": check, "record": check.record, "cases": cases}
    )


@page()
def investigation_list(request: Request) -> HttpResponse:
    rows = Investigation.objects.select_related("run__instrument", "sample")
    return render(
        request, "qc/investigations.html", {"list": listing(request, rows, filters.Investigations)}
    )


class InvestigationForm(forms.Form):
    cause = text_area(_("Cause"), required=False)
    action = text_area(_("Action taken"), required=False)


@page()
def investigation_detail(request: Request, pk: int) -> HttpResponse:
    case = get_object_or_404(Investigation.objects.select_related("run__instrument"), pk=pk)

    def update(data: dict[str, Any]) -> Any:
        investigations.update(user=request.user, case=case, close="close" in request.POST, **data)
        return saved(request, case)

    touched = investigations.touched(case)
    found = listing(request, touched.prefetch_related("sample", "run"))
    context = {
        "gates": gates(found.rows),
        "case": case,
        "checks": case.run.checks.filter(series=case.series, passed=False, replaced=False),
        "list": found,
        "protocols": listed(Protocol.printing(touched))[:200],
        "history": trail.history(case),
    }
    form = InvestigationForm(
        **posted(request), initial={"cause": case.cause, "action": case.action}
    )
    return form_page(request, form, update, "qc/investigation.html", **context)


def _analytes() -> list[tuple[str, list[tuple[str, str]]]]:
    definitions = catalog.on_curves().values()
    return [
        (say(d.standard), [(f"{d.id} {a.id}", say(a.name)) for a in d.analytes])
        for d in definitions
    ]


class ComparisonForm(forms.Form):
    analyte = forms.ChoiceField(label=_("Analyte"), choices=_analytes)
    first = NumberField(label=_("First laboratory's result"), positive=True)
    first_count = forms.IntegerField(label=_("Its parallels"), min_value=1, max_value=99, initial=2)
    second = NumberField(label=_("Second laboratory's result"), positive=True)
    second_count = forms.IntegerField(
        label=_("Its parallels"), min_value=1, max_value=99, initial=2
    )


@page()
def two_laboratories(request: Request) -> HttpResponse:
    form, comparison = ComparisonForm(request.GET or None), None
    if form.is_valid():
        data = form.cleaned_data
        name, analyte = data["analyte"].split()
        method = catalog.method(name)
        pairs = (data["first"], data["first_count"]), (data["second"], data["second_count"])
        comparison = compare_laboratories(method, method.definition.analyte(analyte), *pairs)
    return render(request, "qc/two_labs.html", {"form": form, "comparison": comparison})
