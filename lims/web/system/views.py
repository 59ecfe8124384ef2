"""The audit trail, the journals, and the state of the service."""

from importlib.metadata import version

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import render

from lims import filters
from lims.accounts.models import Permission
from lims.audit.models import Entry
from lims.core.downloads import pdf, table
from lims.reports import health, validation
from lims.reports.journals import JOURNALS
from lims.runs.models import Run
from lims.web.decorators import requires
from lims.web.lists import listing, narrowed
from lims.web.shortcuts import Request


@login_not_required
def healthz(request: HttpRequest) -> HttpResponse:
    """Runs are accepted without the broker, so only the database decides the status code."""
    working = health.database_answers()
    return JsonResponse({"database": working}, status=200 if working else 503)


@requires(Permission.READ)
def status(request: Request) -> HttpResponse:
    unfinished = Run.unfinished().select_related("instrument")
    context = {
        "status": health.status(),
        "runs": unfinished.order_by("queued_at")[:20],
        "version": version("gostlims"),
        "mail": settings.MAIL_ENABLED,
    }
    return render(request, "lab/status.html", context)


@requires(Permission.READ)
def selftest(request: Request) -> HttpResponse:
    from methods.selftest.runner import run_selftest

    return pdf(validation.record(run_selftest(), request.lab.name), "validation")


@requires(Permission.READ)
def audit(request: Request) -> HttpResponse:
    rows = listing(request, Entry.objects.select_related("user"), filters.EntryFilterSet)
    return render(request, "lab/audit.html", {"list": rows})


@requires(Permission.READ)
def journal(request: Request, name: str, kind: str) -> HttpResponseBase:
    if name not in JOURNALS:
        raise Http404
    chosen = JOURNALS[name]
    rows = chosen.table(narrowed(request, chosen.rows.all(), chosen.filters)[0])
    return table(name, kind, next(rows), rows)
