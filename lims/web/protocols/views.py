from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims import filters
from lims.accounts.models import Permission
from lims.audit import trail
from lims.core.downloads import download, pdf
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.lab.models import Oil
from lims.protocols import accreditation, content, dossier, flags, rendering, services
from lims.protocols.models import Flag, Protocol, Signature
from lims.protocols.restores import unconfirmed_restore
from lims.protocols.selectors import for_list
from lims.results import selectors
from lims.samples.models import Customer, Order
from lims.samples.services import complete_details
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.lists import listing
from lims.web.protocols.forms import (
    DetailsForm,
    DraftingForm,
    OptionsForm,
    SignatureForm,
    SigningForm,
)
from lims.web.shortcuts import Request, attempt, form_page, ids, posted, reason_page, saved


def _site(request: HttpRequest) -> str:
    return request.build_absolute_uri("/")


@requires(Permission.READ)
def protocol_list(request: Request) -> HttpResponse:
    found = listing(request, for_list(Protocol.objects.all()), filters.ProtocolFilterSet)
    context = {
        "list": found,
        "codes": Protocol.codes_of(found.rows),
        "flags": _flags_by_cause(found.rows) if request.GET.get("state") == "amend" else [],
        "has_drafts": Protocol.objects.filter(issued_at=None).exists(),
    }
    return render(request, "protocols/list.html", context)


def _flags_by_cause(protocols: Sequence[Protocol]) -> list[tuple[Any, list[Flag]]]:
    """One change of a customer may flag many protocols."""
    found = defaultdict(list)
    raised = Flag.objects.filter(protocol__in=protocols, answered_at=None)
    for flag in raised.select_related("protocol").defer("protocol__snapshot"):
        found[translate(flag.cause)].append(flag)
    return [(group[0].cause, group) for group in found.values()]


@requires(Permission.APPROVE)
@require_POST
def protocols_stand(request: Request) -> HttpResponse:
    """Record why the protocols with the posted flags stand."""
    seen = defaultdict(list)
    for flag in Flag.objects.filter(pk__in=ids(request.POST.getlist("flags"))):
        seen[flag.protocol].append(flag.pk)
    reason = request.POST.get("reason", "")
    with trail.audited():
        for protocol, own in seen.items():
            flags.let_stand(user=request.user, protocol=protocol, reason=reason, seen=own)
    back = next(iter(seen)).get_absolute_url() if len(seen) == 1 else reverse("protocols")
    return redirect(saved(request, back))


@requires(Permission.APPROVE)
def protocol_new(request: Request) -> HttpResponse:
    def draft(data: dict[str, Any]) -> Any:
        ticked = Order.objects.filter(pk__in=ids(request.POST.getlist("order")))
        orders, site = list(ticked.select_related("sample")), _site(request)
        drafts = services.draft_protocols(user=request.user, orders=orders, site=site, **data)
        return drafts[0] if len(drafts) == 1 else reverse("batch-new")

    samples, runs = ids(request.GET.getlist("sample")), ids(request.GET.getlist("run"))
    orders, more = selectors.reportable_orders(samples, runs)
    drafted = Protocol.orders.through.objects.filter(order__in=orders, protocol__issued_at=None)
    context = {
        "orders": orders,
        "more": more,
        "drafted": dict(drafted.values_list("order", "protocol")),
        "worklist": [] if orders else selectors.worklist(),  # why there is nothing to report
    }
    form = DraftingForm(
        **posted(request), initial={"per_sample": "1" if request.lab.is_accredited else ""}
    )
    return form_page(request, form, draft, "protocols/new.html", **context)


def _paper(document: dict[str, Any]) -> str:
    with translation.override(document["language"]):
        return render_to_string("protocols/paper.html", rendering.context_of(document))


@requires(Permission.READ)
def protocol_detail(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)
    context: dict[str, Any] = {"protocol": protocol}
    if protocol.snapshot:
        raised = list(protocol.flags.select_related("answered_by"))
        context |= {
            "paper": _paper(protocol.snapshot),
            "flags": [f for f in raised if not f.answered_at and protocol.state == "current"],
            "answered": [flag for flag in raised if flag.answered_at],
        }
        if request.method == "POST":
            text = _("%(user)s has already issued this protocol as %(number)s.")
            messages.error(request, text % {"user": protocol.issued_by, "number": protocol})
            return redirect(protocol)
        return render(request, "protocols/issued.html", context)

    gathered = content.gather(protocol)
    composed = content.compose(protocol, gathered)
    seen = content.draft_digest(protocol, gathered, composed)
    signing = "password" in request.POST
    details = DetailsForm(gathered, **({} if signing else posted(request)))
    sign = SigningForm(request.POST if signing else None, initial={"seen": seen})

    def complete(data: dict[str, Any]) -> Any:
        request.user.require(Permission.APPROVE)
        customer = {key: data.get(key, "") for key in ("customer", "address")}
        complete_details(user=request.user, details=details.details(), **customer)
        return protocol

    def issue(data: dict[str, Any]) -> Protocol:
        return services.issue(user=request.user, protocol=protocol, request=request, **data)

    if done := attempt(sign, issue) if signing else attempt(details, complete):
        return done
    if signing:  # the page now shows the draft as it is, so that is what the next try signs
        protocol = get_object_or_404(Protocol, pk=pk)  # a refused issue may have numbered ours
        sign.data = {"seen": seen}
    profiles = Oil.objects.filter(code__in={r.run.procedure.code for r in gathered.results})
    context |= {
        "paper": _paper(rendering.snapshot(protocol, composed)),
        "obstacles": list(services.obstacles(protocol, gathered, request.user)),
        "restore": unconfirmed_restore(),
        "reminders": list(accreditation.reminders(gathered)),
        "oils": [oil for oil in profiles if not all(dict(oil.parsed.conditions).values())],
        "notes": gathered.notes,
        "held_runs": list(
            {row.run: None for row in gathered.results if gathered.gates[row.pk].holds}
        ),
        "details": details,
        "sign": sign,
        "customers": Customer.objects.all() if "customer" in details.fields else [],
        "earlier": for_list(Protocol.printing(gathered.results)).exclude(
            pk=protocol.replaces_id or 0
        ),
    }
    return render(request, "protocols/draft.html", context)


@requires(Permission.APPROVE)
def protocol_edit(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk, issued_at=None)
    form = OptionsForm(protocol, **posted(request))

    def save(data: dict[str, Any]) -> Any:
        reasons = {key: reason for key in form.keys if (reason := data.pop(key))}
        draft = services.edit_draft(user=request.user, protocol=protocol, reasons=reasons, **data)
        return saved(request, draft)

    return form_page(request, form, save, record=protocol, title=_("Draft protocol"))


@requires(Permission.APPROVE)
@require_POST
def protocol_delete(request: Request, pk: int) -> HttpResponse:
    services.delete_draft(user=request.user, protocol=get_object_or_404(Protocol, pk=pk))
    return redirect("protocols")


@requires(Permission.READ)
def protocol_pdf(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)
    return pdf(rendering.pdf_for(protocol), protocol.file_name)


@requires(Permission.APPROVE)
def protocol_replace(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)

    def replace(data: dict[str, Any]) -> Protocol:
        return services.replace(user=request.user, protocol=protocol, site=_site(request), **data)

    intro = _(
        "The replacement gets its own number, cites this protocol and marks each change. This "
        "one stays on record."
    )
    title = _("Replace protocol %(number)s") % {"number": protocol}
    form = ReasonForm(**posted(request))
    return form_page(request, form, replace, title=title, intro=intro, submit=_("Make the draft"))


@requires(Permission.APPROVE)
def protocol_withdraw(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)
    withdraw = partial(services.withdraw, protocol=protocol)
    intro = _(
        "This cannot be undone. The protocol stays on record, and its QR code will say that it "
        "is withdrawn. Tell the customer."
    )
    title = _("Withdraw protocol %(number)s") % {"number": protocol}
    return reason_page(request, withdraw, protocol, title=title, intro=intro, submit=_("Withdraw"))


@requires(Permission.APPROVE)
def protocol_sign(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol.objects.exclude(issued_at=None), pk=pk)

    def attach(data: dict[str, Any]) -> Any:
        name, file = data["file"]
        services.attach_signature(user=request.user, protocol=protocol, name=name, content=file)
        return saved(request, protocol)

    intro = _(
        "Sign the downloaded PDF in your signing program, and attach the .sig file here. It is "
        "kept for ever and goes into the dossier. This program does not check it."
    )
    title = _("Signature of protocol %(number)s") % {"number": protocol}
    return form_page(request, SignatureForm(**posted(request)), attach, title=title, intro=intro)


@requires(Permission.READ)
def protocol_signature(request: Request, pk: int) -> HttpResponseBase:
    signature = get_object_or_404(Signature, pk=pk)
    return download(Blob.read(signature.blob_id), signature.name)


@requires(Permission.READ)
def protocol_dossier(request: Request, pk: int, packed: bool = False) -> HttpResponseBase:
    rows = Protocol.objects.select_related("customer", "issued_by", "withdrawal", "replacement")
    protocol = get_object_or_404(rows.exclude(issued_at=None), pk=pk)
    if packed:
        return download(dossier.archive(protocol), f"{protocol.file_name}.zip")
    return render(request, "protocols/dossier.html", dossier.page(protocol))


@login_not_required
def protocol_check(request: HttpRequest, token: str) -> HttpResponse:
    """What a protocol's QR code opens. Anyone with the paper may see it, so it tells no more."""
    protocol = get_object_or_404(Protocol.objects.exclude(issued_at=None), token=token)
    context = {"protocol": protocol, "doc": protocol.snapshot}
    with translation.override(protocol.language):
        page = render_to_string("protocols/check.html", context)
    return HttpResponse(page, headers={"X-Robots-Tag": "noindex", "Cache-Control": "no-store"})
