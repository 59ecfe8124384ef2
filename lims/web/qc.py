from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Can
from lims.audit import trail
from lims.core.fields import NumberField
from lims.core.speech import say
from lims.lab import catalog
from lims.protocols import decisions
from lims.protocols.models import Decision, Protocol, listed
from lims.qc.models import Check, Investigation
from lims.results import investigations
from lims.results.gates import gates
from lims.web.common import Request, form_page, listing, page, posted, saved
from lims.web.forms import text_area
from methods.qc.accuracy import compare_laboratories

_MOST_DECISIONS = 200  # in one form; the rest are asked for once it is closed


@page()
def check_list(request: Request) -> HttpResponse:
    rows = Check.objects.filter(Check.ON_RECORD).select_related("run", "instrument").reverse()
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
    """Closing needs a decision on each of ``protocols``."""

    cause = text_area(_("Cause"), required=False)
    action = text_area(_("Action taken"), required=False)

    def __init__(self, case: Investigation, protocols: list[Protocol], **kwargs: Any) -> None:
        super().__init__(**kwargs, initial={"cause": case.cause, "action": case.action})
        self.protocols = protocols
        if case.closed_at and (protocols or not self.is_bound):
            del self.fields["cause"], self.fields["action"]
        for protocol in protocols:
            for name, label, choices in (
                ("outcome", _("Decision"), Decision.Outcome.choices),
                ("told", _("The customer was told"), [("yes", _("yes")), ("no", _("no"))]),
            ):
                self.fields[f"{name}-{protocol.pk}"] = forms.ChoiceField(
                    choices=[("", "—"), *choices],
                    required="close" in self.data,
                    widget=forms.Select({"aria-label": f"{label}: {protocol}"}),
                )
        self.use_required_attribute = False  # "Save" needs no decision

    def findings(self) -> list[forms.BoundField]:
        return [field for field in self if "-" not in field.name]

    def rows(self) -> list[tuple[Protocol, forms.BoundField, forms.BoundField]]:
        return [(p, self[f"outcome-{p.pk}"], self[f"told-{p.pk}"]) for p in self.protocols]

    def decisions(self) -> list[Decision]:
        return [
            Decision(protocol=protocol, outcome=outcome.data, customer_told=told.data == "yes")
            for protocol, outcome, told in self.rows()
        ]


@page()
def investigation_detail(request: Request, pk: int) -> HttpResponse:
    case = get_object_or_404(Investigation.objects.select_related("run__instrument"), pk=pk)
    user = request.user
    waiting = (
        list(listed(decisions.undecided(case))[:_MOST_DECISIONS]) if user.can(Can.ASSURE) else []
    )
    form = InvestigationForm(case, waiting, **posted(request))

    def update(data: dict[str, Any]) -> Any:
        findings = {name: data[name] for name in ("cause", "action") if name in data}
        if not findings:
            decisions.decide(user=user, case=case, decisions=form.decisions())
        elif "close" in request.POST:
            decided = form.decisions()
            decisions.close_investigation(user=user, case=case, decisions=decided, **findings)
        else:
            investigations.update(user=user, case=case, **findings)
        return saved(request, case)

    touched = investigations.touched(case)
    checks = list(case.run.checks.filter(Check.ON_RECORD, series=case.series, passed=False))
    found = listing(request, touched.prefetch_related("sample", "run"))
    context = {
        "gates": gates(found.rows),
        "case": case,
        "checks": checks,
        "withdrawn": any(check.withdrawal == Check.Withdrawal.PENDING for check in checks),
        "decisions": case.decisions.select_related("protocol", "user").defer("protocol__snapshot"),
        "list": found,
        "protocols": listed(Protocol.printing(touched))[:200],
        "history": trail.history(case),
    }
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
