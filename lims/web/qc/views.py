from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from lims import filters
from lims.accounts.models import Permission
from lims.lab import catalog
from lims.proficiency.models import Comparison
from lims.protocols import decisions
from lims.protocols.models import Protocol
from lims.protocols.selectors import for_list, undecided
from lims.qc.models import Check, Investigation
from lims.qc.selectors import checks_of
from lims.results import investigations
from lims.results.gates import gates
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.qc.forms import ComparisonForm, InvestigationForm
from lims.web.shortcuts import Request, form_page, posted, saved
from methods.qc.accuracy import compare_laboratories

_MOST_DECISIONS = 200  # in one form; the rest are asked for once it is closed


@requires(Permission.READ)
def check_list(request: Request) -> HttpResponse:
    rows = Check.objects.filter(Check.ON_RECORD).select_related("run", "instrument").reverse()
    found = listing(request, rows, filters.CheckFilterSet)
    return render(request, "qc/checks.html", {"list": found})


@requires(Permission.READ)
def check_detail(request: Request, pk: int) -> HttpResponse:
    check = get_object_or_404(Check.objects.select_related("run", "instrument"), pk=pk)
    opened = check.run.investigations.filter(series=check.series)
    context = {"check": check, "record": check.record, "investigations": opened}
    return render(request, "qc/check.html", context)


@requires(Permission.READ)
def investigation_list(request: Request) -> HttpResponse:
    rows = Investigation.objects.select_related("run__instrument", "sample")
    found = listing(request, rows, filters.InvestigationFilterSet)
    return render(request, "qc/investigations.html", {"list": found})


@requires(Permission.READ)
def investigation_detail(request: Request, pk: int) -> HttpResponse:
    rows = Investigation.objects.select_related("run__instrument")
    investigation, user = get_object_or_404(rows, pk=pk), request.user
    decides = user.has_perm(Permission.APPROVE)
    waiting = list(for_list(undecided(investigation))[:_MOST_DECISIONS]) if decides else []
    form = InvestigationForm(investigation, waiting, **posted(request))

    def update(data: dict[str, Any]) -> Any:
        findings = {name: data[name] for name in ("cause", "action") if name in data}
        if not findings:
            decisions.decide(user=user, investigation=investigation, decisions=form.decisions())
        elif "close" in request.POST:
            decisions.close_investigation(
                user=user, investigation=investigation, decisions=form.decisions(), **findings
            )
        else:
            investigations.update(user=user, investigation=investigation, **findings)
            if any(outcome.data for _protocol, outcome, _told in form.rows()):
                text = _("Decisions on protocols are recorded when the investigation is closed.")
                messages.warning(request, text)
        return saved(request, investigation)

    touched = investigations.touched(investigation)
    failed = list(checks_of(investigation.run_id).filter(series=investigation.series, passed=False))
    decided = investigation.decisions.select_related("protocol", "user")
    # The form lists those that await a decision.
    others = Protocol.printing(touched).exclude(pk__in=[protocol.pk for protocol in waiting])
    context = {
        "investigation": investigation,
        "checks": failed,
        "withdrawn": any(check.withdrawal == Check.Withdrawal.PENDING for check in failed),
        "decisions": decided.defer("protocol__snapshot"),
        "protocols": for_list(others)[:200],
    }
    return form_page(
        request, form, update, "qc/investigation.html", record=investigation, **context
    )


@requires(Permission.READ)
def touched_results(request: Request, pk: int) -> HttpResponse:
    investigation = get_object_or_404(Investigation.objects.select_related("run"), pk=pk)
    found = listing(
        request, investigations.touched(investigation).prefetch_related("sample", "run")
    )
    context = {"investigation": investigation, "list": found, "gates": gates(found.rows)}
    return render(request, "qc/touched.html", context)


@requires(Permission.READ)
def two_laboratories(request: Request) -> HttpResponse:
    form, comparison = ComparisonForm(request.GET if request.GET.keys() - {"page"} else None), None
    if form.is_valid():
        data = form.cleaned_data
        name, analyte = data["analyte"].split()
        method = catalog.method(name)
        pairs = (data["first"], data["first_count"]), (data["second"], data["second_count"])
        comparison = compare_laboratories(method, method.definition.analyte(analyte), *pairs)
    stored = listing(request, Comparison.objects.all())
    context = {"form": form, "comparison": comparison, "list": stored}
    return render(request, "qc/two_labs.html", context)
