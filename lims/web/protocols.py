from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Can
from lims.audit import trail
from lims.core.downloads import download, pdf
from lims.core.speech import say
from lims.lab.models import Oil
from lims.protocols import content, dossier, rendering, services
from lims.protocols.models import Batch, Protocol
from lims.results.models import IN_DOUBT, Result
from lims.results.worklist import in_work, piles
from lims.samples.models import Customer, Order, Sample
from lims.samples.services import complete_details
from lims.web.common import Request, attempt, form_page, ids, listing, page, posted, saved
from lims.web.forms import MomentInput, ReasonForm, text_area
from methods.catalog import OILS

_MOST_TESTS = 500
_LISTED = Protocol.objects.select_related("customer", "withdrawal", "replacement").defer(
    "snapshot", "replacement__snapshot"
)


def _site(request: HttpRequest) -> str:
    return request.build_absolute_uri("/")


@page()
def protocol_list(request: Request) -> HttpResponse:
    found = listing(request, _LISTED, filters.Protocols)
    context = {
        "list": found,
        "codes": Protocol.codes_of(found.rows),
        "to_amend": set(Protocol.to_amend().values_list("pk", flat=True)),
        "has_drafts": Protocol.objects.filter(issued_at=None).exists(),
    }
    return render(request, "protocols/list.html", context)


class DraftingForm(forms.Form):
    apart = forms.TypedChoiceField(
        label=_("One protocol for"),
        choices=[("", _("each customer")), ("1", _("each sample"))],
        coerce=bool,
        required=False,
    )
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)
    chromatograms = forms.BooleanField(label=_("Attach chromatograms"), required=False)


def _reportable(request: Request) -> list[Order]:
    """Tests with verified results: those not yet reported, or all of a given sample."""
    results = in_work()
    if samples := ids(request.GET.getlist("sample")):
        results = Result.objects.filter(standing=True, sample__in=samples)
    if runs := ids(request.GET.getlist("run")):
        results = results.filter(run__in=runs)
    verified = results.filter(review=Result.Review.VERIFIED).values_list("sample", "method")
    tests = set(verified.distinct().order_by("sample")[:_MOST_TESTS])
    orders = Order.objects.filter(sample__in={sample for sample, _method in tests}).select_related(
        "sample__customer"
    )
    return [
        order
        for order in orders.order_by("sample", "pk")
        if (order.sample_id, order.method) in tests
    ]


@page(Can.ASSURE)
def protocol_new(request: Request) -> HttpResponse:
    def draft(data: dict[str, Any]) -> Any:
        orders = list(
            Order.objects.filter(pk__in=ids(request.POST.getlist("order"))).select_related("sample")
        )
        drafts = services.draft_protocols(
            user=request.user, orders=orders, site=_site(request), **data
        )
        return drafts[0] if len(drafts) == 1 else reverse("batch-new")

    orders = _reportable(request)
    drafted = Protocol.orders.through.objects.filter(order__in=orders, protocol__issued_at=None)
    context = {"orders": orders, "drafted": dict(drafted.values_list("order", "protocol"))}
    context["piles"] = [] if orders else piles()  # why there is nothing to report
    return form_page(
        request, DraftingForm(**posted(request)), draft, "protocols/new.html", **context
    )


class DetailsForm(forms.Form):
    """Asks for what a draft's samples and customer still lack, and for nothing else."""

    def __init__(self, samples: list[Sample], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.samples = samples
        customer = next((sample.customer for sample in samples if sample.customer), None)
        if not all(sample.customer for sample in samples):
            widget = forms.TextInput({"list": "customers", "size": 40})
            self.fields["customer"] = forms.CharField(
                label=_("Customer"), max_length=300, initial=customer, widget=widget
            )
        if not (customer and (customer.address or customer.contact)):
            widget = forms.TextInput({"size": 50})
            self.fields["address"] = forms.CharField(
                label=_("Customer's address"), max_length=300, required=False, widget=widget
            )
        for sample in samples:
            fields = {
                "description": forms.CharField(
                    label=_("Description"), max_length=500, widget=forms.TextInput({"size": 40})
                ),
                "received_at": forms.DateTimeField(label=_("Received"), widget=MomentInput),
                "condition": forms.CharField(label=_("Condition on receipt"), max_length=300),
            }
            for name, field in fields.items():
                if not getattr(sample, name):
                    field.widget.attrs["aria-label"] = f"{field.label}: {sample}"
                    self.fields[f"{sample.pk}-{name}"] = field

    def general(self) -> list[forms.BoundField]:
        return [field for field in self if "-" not in field.name]

    def rows(self) -> list[tuple[Sample, list[forms.BoundField | None]]]:
        names = ("description", "received_at", "condition")
        rows = [
            (s, [self[key] if (key := f"{s.pk}-{name}") in self.fields else None for name in names])
            for s in self.samples
        ]
        return [
            (sample, fields)
            for sample, fields in rows
            if any(field is not None for field in fields)
        ]

    def details(self) -> dict[Sample, dict[str, Any]]:
        data = self.cleaned_data
        return {
            s: {k.partition("-")[2]: v for k, v in data.items() if k.startswith(f"{s.pk}-")}
            for s in self.samples
        }


class SigningForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )


def _paper(document: dict[str, Any]) -> str:
    with translation.override(document["language"]):
        return render_to_string("protocols/paper.html", rendering.context_of(document))


@page()
def protocol_detail(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)
    context: dict[str, Any] = {"protocol": protocol, "history": trail.history(protocol)}
    if protocol.snapshot:
        doubted = protocol.results.filter(IN_DOUBT).select_related("sample", "run")
        context |= {
            "paper": _paper(protocol.snapshot),
            "doubted": doubted if protocol.state == "current" else [],
        }
        if request.method == "POST":
            messages.error(
                request,
                _("%(user)s has already issued this protocol as %(number)s.")
                % {"user": protocol.issued_by, "number": protocol},
            )
            return redirect(protocol)
        return render(request, "protocols/issued.html", context)

    matter = content.gather(protocol)
    composed = content.compose(protocol, matter)
    seen, signing = content.digest(protocol, composed), "password" in request.POST
    details = DetailsForm(matter.samples, **({} if signing else posted(request)))
    sign = SigningForm(request.POST if signing else None, initial={"seen": seen})

    def complete(data: dict[str, Any]) -> Any:
        request.user.require(Can.ASSURE)
        complete_details(
            user=request.user,
            details=details.details(),
            customer=data.get("customer", ""),
            address=data.get("address", ""),
        )
        return protocol

    def issue(data: dict[str, Any]) -> Protocol:
        return services.issue(user=request.user, protocol=protocol, request=request, **data)

    if done := attempt(sign, issue) if signing else attempt(details, complete):
        return done
    if signing:  # the page now shows the draft as it is, so that is what the next try signs
        sign.data = {"seen": seen}
    oil_results = [row for row in matter.results if row.method == OILS]
    context |= {
        "paper": _paper(rendering.snapshot(protocol, composed)),
        "obstacles": list(services.obstacles(protocol, matter)),
        "oils": Oil.objects.filter(code__in={row.run.rules.get("code") for row in oil_results}),
        "details": details,
        "sign": sign,
        "customers": Customer.objects.all() if "customer" in details.fields else [],
        "earlier": _LISTED.filter(results__in=matter.results)
        .exclude(pk=protocol.replaces_id or 0)
        .distinct(),
    }
    return render(request, "protocols/draft.html", context)


class OptionsForm(forms.Form):
    orders = forms.ModelMultipleChoiceField(
        Order.objects.none(), label=_("Tests"), widget=forms.CheckboxSelectMultiple
    )
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)
    chromatograms = forms.BooleanField(label=_("Attach chromatograms"), required=False)
    remarks = text_area(_("Remarks"), rows=4, required=False)

    def __init__(self, protocol: Protocol, **kwargs: Any) -> None:
        super().__init__(
            **kwargs, initial=trail.state_of(protocol) | {"orders": protocol.orders.all()}
        )
        field: Any = self.fields["orders"]
        field.queryset = Order.objects.filter(
            sample__in=protocol.orders.values("sample")
        ).select_related("sample")
        field.label_from_instance = lambda order: (
            f"{order.sample} · {say(order.standard.short_title)}"
        )
        self.keys = []
        if protocol.replaces:
            del self.fields["language"]
            self.fields["reason"] = text_area(_("Why it is replaced"), rows=2)
            for change in content.changes(
                protocol, content.compose(protocol, content.gather(protocol))
            ):
                self.keys.append(key := change["key"])
                label = f"{change['label']}: {change['was']} → {change['now']}"[:300]
                hint = _("The reason for this change, if it has one of its own.")
                self.fields[key] = forms.CharField(
                    label=label,
                    max_length=1000,
                    required=False,
                    help_text=hint,
                    initial=protocol.reasons.get(key),
                )


@page(Can.ASSURE)
def protocol_edit(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk, issued_at=None)
    form = OptionsForm(protocol, **posted(request))

    def save(data: dict[str, Any]) -> Any:
        reasons = {key: reason for key in form.keys if (reason := data.pop(key))}
        return saved(
            request,
            services.edit_draft(user=request.user, protocol=protocol, reasons=reasons, **data),
        )

    return form_page(request, form, save, title=_("Draft protocol"))


@page(Can.ASSURE, post=True)
def protocol_delete(request: Request, pk: int) -> HttpResponse:
    services.delete_draft(user=request.user, protocol=get_object_or_404(Protocol, pk=pk))
    return redirect("protocols")


@page()
def protocol_pdf(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)
    return pdf(rendering.pdf_for(protocol), protocol.file_name)


@page(Can.ASSURE)
def protocol_replace(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)

    def replace(data: dict[str, Any]) -> Protocol:
        return services.replace(user=request.user, protocol=protocol, site=_site(request), **data)

    intro = _(
        "The replacement gets its own number, cites this protocol and marks each change. This "
        "one stays on record."
    )
    title = _("Replace protocol %(number)s") % {"number": protocol}
    return form_page(
        request,
        ReasonForm(**posted(request)),
        replace,
        title=title,
        intro=intro,
        submit=_("Make the draft"),
    )


@page(Can.ASSURE)
def protocol_withdraw(request: Request, pk: int) -> HttpResponse:
    protocol = get_object_or_404(Protocol, pk=pk)

    def withdraw(data: dict[str, Any]) -> Protocol:
        services.withdraw(user=request.user, protocol=protocol, **data)
        return protocol

    intro = _(
        "This cannot be undone. The protocol stays on record, and its QR code will say that it "
        "is withdrawn. Tell the customer."
    )
    title = _("Withdraw protocol %(number)s") % {"number": protocol}
    return form_page(
        request,
        ReasonForm(**posted(request)),
        withdraw,
        title=title,
        intro=intro,
        submit=_("Withdraw"),
    )


@page()
def protocol_dossier(request: Request, pk: int, packed: bool = False) -> HttpResponseBase:
    protocol = get_object_or_404(Protocol.objects.exclude(issued_at=None), pk=pk)
    if packed:
        return download(dossier.archive(protocol), f"{protocol.file_name}.zip")
    return render(request, "protocols/dossier.html", dossier.gather(protocol))


def check(request: HttpRequest, token: str) -> HttpResponse:
    """What a protocol's QR code opens. Anyone with the paper may see it, so it tells no more."""
    protocol = _LISTED.filter(token=token).exclude(issued_at=None).first()
    if protocol is None:
        raise Http404
    with translation.override(protocol.language):
        page = render_to_string("protocols/check.html", {"protocol": protocol})
    return HttpResponse(page, headers={"X-Robots-Tag": "noindex", "Cache-Control": "no-store"})


class BatchForm(forms.Form):
    password = SigningForm.base_fields["password"]


@page(Can.ASSURE)
def batch_new(request: Request) -> HttpResponse:
    def issue(data: dict[str, Any]) -> Batch:
        ticked = dict(value.partition(" ")[::2] for value in request.POST.getlist("draft"))
        drafts = Protocol.objects.filter(pk__in=ids(ticked)).order_by("pk")
        seen = {protocol: ticked.get(str(protocol.pk)) for protocol in drafts}
        return services.issue_batch(user=request.user, seen=seen, request=request, **data)

    form = BatchForm(**posted(request))
    if done := attempt(form, issue):
        return done
    rows = []
    for protocol in Protocol.objects.filter(issued_at=None).order_by("pk")[: services.MAX_BATCH]:
        matter = content.gather(protocol)
        seen = content.digest(protocol, content.compose(protocol, matter))
        rows.append((protocol, matter, list(services.obstacles(protocol, matter)), seen))
    return render(request, "protocols/batch_new.html", {"form": form, "rows": rows})


@page()
def batch_detail(request: Request, pk: int) -> HttpResponse:
    batch = get_object_or_404(Batch, pk=pk)
    items = list(batch.items.select_related("protocol__customer").defer("protocol__snapshot"))
    return render(
        request,
        "protocols/batch.html",
        {"batch": batch, "items": items, "done": sum(i.done for i in items)},
    )
