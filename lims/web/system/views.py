"""The audit trail, the journals, and the state of the service."""

from datetime import datetime
from importlib.metadata import version
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from lims import filters
from lims.accounts.models import Permission
from lims.audit.models import Entry
from lims.backups import daily
from lims.core.downloads import pdf, table
from lims.core.errors import Stale
from lims.protocols.numbering import next_number
from lims.protocols.restores import confirm_next_number, unconfirmed_restore
from lims.reports import health, validation
from lims.reports.journals import JOURNALS
from lims.runs.models import Run
from lims.web.decorators import requires
from lims.web.lists import listing, narrowed
from lims.web.shortcuts import Request, form_page, posted
from lims.web.system.forms import NextNumberForm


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
        "backups": daily.is_on() and settings.BACKUPS,
        "backups_at_home": settings.BACKUPS.is_relative_to(settings.HOME),
        "now": timezone.now(),
        "restore": unconfirmed_restore(),
    }
    return render(request, "lab/status.html", context)


@requires(Permission.APPROVE)
def confirm_number(request: Request) -> HttpResponse:
    if not (restore := unconfirmed_restore()):
        raise Stale(_("No restore waits for the next number to be confirmed."))

    def confirm(data: dict[str, Any]) -> str:
        number = confirm_next_number(user=request.user, **data)
        messages.success(request, _("The next protocol will be № %(number)s.") % {"number": number})
        return reverse("protocols")

    intro = _(
        "The laboratory was restored from a backup made on %(made)s. Protocols issued after that "
        "are not in it. By the backup, the next number is %(number)s. Look up the last number "
        "that really went out, and give the one after it."
    ) % {
        "made": f"{timezone.localtime(datetime.fromisoformat(restore.after['at'])):%d.%m.%Y %H:%M}",
        "number": next_number(timezone.now())[1],
    }
    form, title = NextNumberForm(**posted(request)), _("Confirm the next protocol number")
    return form_page(request, form, confirm, title=title, intro=intro)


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
