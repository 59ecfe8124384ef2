from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Count, OuterRef, Subquery
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from lims import filters
from lims.accounts.models import Permission
from lims.core.downloads import download
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.fgis import selectors, services
from lims.fgis.models import Export
from lims.protocols.models import Protocol
from lims.protocols.selectors import for_list
from lims.web.decorators import requires
from lims.web.fgis.forms import IdsForm, SetAsideForm
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, ids, posted, saved
from methods.common.schema import Invalid


@requires(Permission.READ)
def waiting(request: Request) -> HttpResponse:
    found = listing(request, for_list(selectors.unexported()), filters.UnexportedFilterSet)
    lab = request.lab
    context = {
        "list": found,
        "codes": Protocol.codes_of(found.rows),
        "ages": {row.pk: (lab.today - lab.day_of(row.issued_at)).days for row in found.rows},
        "missing": selectors.missing_ids(),
    }
    return render(request, "fgis/waiting.html", context)


def _chosen(request: Request, most: int) -> list[Protocol]:
    """Those ticked in the list, or the oldest that its filter finds."""
    rows = Protocol.objects.filter(pk__in=ids(request.GET.getlist("protocol"))[: most + 1])
    if request.GET.get("scope") == "found":
        query = QueryDict(request.GET.get("filter", ""))
        filtered = filters.UnexportedFilterSet(query, selectors.unexported())
        rows = filtered.qs[:most] if filtered.is_valid() else rows.none()
    return list(rows.only("number"))


@requires(Permission.READ)
def check(request: Request) -> HttpResponse:
    """Says what each chosen protocol lacks, and makes a file of those that lack nothing."""
    if request.method == "POST":
        ready = Protocol.objects.filter(pk__in=ids([request.POST.get("ready", "")])[:1000])
        try:
            return redirect(services.export(user=request.user, protocols=list(ready.only("pk"))))
        except Invalid:
            messages.error(request, _("Something has changed since the check. Look at it again."))
    chosen = _chosen(request, services.MAX_IN_A_FILE)
    prepared = services.check(chosen) if chosen else []
    links = Export.protocols.through.objects.filter(protocol__in=chosen).select_related("export")
    context = {
        "prepared": prepared,
        "ready": [each.protocol.pk for each in prepared if not each.gaps],
        "codes": Protocol.codes_of(chosen),
        "earlier": {link.protocol_id: link.export for link in links.order_by("export_id")},
    }
    return render(request, "fgis/check.html", context)


@requires(Permission.APPROVE)
def set_aside(request: Request) -> HttpResponse:
    chosen = _chosen(request, services.MAX_SET_ASIDE)
    initial = {"protocols": ",".join(str(protocol.pk) for protocol in chosen)}

    def act(data: dict[str, Any]) -> Export:
        protocols = list(Protocol.objects.filter(pk__in=data["protocols"]).only("pk"))
        return services.set_aside(user=request.user, protocols=protocols, reason=data["reason"])

    form = SetAsideForm(**posted(request), initial=initial)
    return form_page(request, form, act, "fgis/set_aside.html", protocols=chosen)


@requires(Permission.READ)
def export_list(request: Request) -> HttpResponse:
    count = Export.objects.filter(pk=OuterRef("pk")).annotate(n=Count("protocols")).values("n")
    rows = Export.objects.select_related("user").annotate(count=Subquery(count))
    return render(request, "fgis/exports.html", {"list": listing(request, rows)})


@requires(Permission.READ)
def export_detail(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Export.objects.select_related("user"), pk=pk)
    found = listing(request, for_list(made.protocols.order_by("issued_at", "pk")))
    context = {"export": made, "list": found, "codes": Protocol.codes_of(found.rows)}
    return render(request, "fgis/export.html", context)


@requires(Permission.READ)
def export_file(request: Request, pk: int) -> HttpResponseBase:
    made = get_object_or_404(Export.objects.exclude(file=None), pk=pk)
    return download(Blob.read(made.file_id or ""), made.file_name)


@requires(Permission.READ)
def ids_edit(request: Request) -> HttpResponse:
    form = IdsForm(**posted(request))

    def save(data: dict[str, str]) -> str:
        names = form.sent()
        try:
            services.save_ids(user=request.user, ids={form.places[x]: data[x] for x in names})
        except Invalid as error:
            by_field = {names[int(p.path[0])]: translate(p.message) for p in error.problems}
            raise ValidationError(by_field) from None
        return saved(request, reverse("fgis"))

    return form_page(request, form, save, "fgis/ids.html")
