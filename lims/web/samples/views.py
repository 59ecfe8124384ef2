from dataclasses import asdict
from functools import partial

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.core.downloads import pdf
from lims.core.errors import REFUSALS, Refused, explain
from lims.core.i18n import translate
from lims.core.search import visible
from lims.drawing.profiles import oil_profile
from lims.lab import catalog
from lims.lab.models import Oil
from lims.protocols.models import Protocol
from lims.reports import labels as printing
from lims.results.conformity import assess, oil_values
from lims.results.gates import gates
from lims.results.models import in_order
from lims.results.sample_closures import reject_sample
from lims.results.sample_corrections import CodeTaken, edit_sample
from lims.results.services import order_method
from lims.runs.selectors import runs_of
from lims.samples import services
from lims.samples.customers import Directory
from lims.samples.models import Application, Customer, Order, Sample
from lims.samples.selectors import find_sample, former_bearers, object_kinds
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.samples.forms import CustomerForm, SampleForm
from lims.web.samples.registration import (
    RegistrationGrid,
    columns_for,
    look_alike_warnings,
    ticked_orders,
)
from lims.web.shortcuts import (
    Request,
    at_cells,
    form_page,
    ids,
    model_form,
    posted,
    reason_page,
    saved,
)
from methods.common.schema import load_json


@requires(Permission.READ)
def sample_list(request: Request) -> HttpResponse:
    rows = Sample.objects.select_related("customer").prefetch_related("orders")
    found, definitions = listing(request, rows, filters.SampleFilterSet), catalog.definitions()
    return render(request, "samples/list.html", {"list": found, "definitions": definitions})


@requires(Permission.READ)
def search(request: Request) -> HttpResponse:
    """A scanner types the label's code and presses Enter."""
    text = request.GET.get("q", "").replace("\x00", "")
    if sample := find_sample(text) or find_sample(visible(text)):
        return redirect(sample)
    return redirect(reverse("samples", query={"q": text}))


def _order_choices() -> dict[str, object]:
    """The context of parts/order_choices.html."""
    choices = [
        {
            "key": f"{p.definition.id} {p.code}" if p.code else p.definition.id,
            "title": translate(p.profile.name if p.profile else p.definition.short_title),
            "definition": p.definition,
            "analytes": [(name, translate(p.name_of(name))) for name in p.analytes],
        }
        for p in catalog.procedures()
    ]
    return {"choices": choices, "needs_oil": Oil.is_missing()}


@requires(Permission.ANALYSE)
def register(request: Request, pk: int | None = None) -> HttpResponse:
    """``pk`` is the application that the samples came with, if any."""
    application = get_object_or_404(Application, pk=pk) if pk else None
    if request.method != "POST":
        customers = [customer.label for customer in Customer.objects.all()]
        context = {
            "setup": {"columns": columns_for(request.lab, application), "customers": customers},
            "application": application,
            "kinds": object_kinds() if application or request.lab.is_accredited else [],
        }
        return render(request, "samples/register.html", context | _order_choices())
    try:
        grid = RegistrationGrid.parse(load_json(request.body))
        registrations, problems = grid.read(application)
        warnings = look_alike_warnings(registrations)
        if problems or not grid.submit:
            return JsonResponse({"faults": at_cells(problems) + [{"text": x} for x in warnings]})
        if not registrations:
            raise Refused(_("Type or paste at least one sample."))
        samples = services.register_samples(user=request.user, registrations=registrations)
    except REFUSALS as error:
        return JsonResponse({"faults": [{"text": text} for _field, text in explain(error)]})
    messages.success(request, _("Samples registered: %(n)s.") % {"n": len(samples)})
    for warning in warnings:
        messages.warning(request, warning)
    return JsonResponse(
        {"next": application.get_absolute_url() if application else reverse("samples")}
    )


@requires(Permission.READ)
def sample_detail(request: Request, pk: int) -> HttpResponse:
    sample = get_object_or_404(Sample.objects.select_related("customer", "application"), pk=pk)
    results = in_order(sample.results.filter(standing=True).select_related("run", "reviewer"))
    gate, orders = gates(results), []
    for order in sample.orders.all():
        own = [row for row in results if row.method == order.method]
        orders.append((order, [(row, gate[row.pk]) for row in own], oil_profile(oil_values(own))))
    protocols = Protocol.objects.filter(orders__sample=sample).distinct()
    context = {
        "sample": sample,
        "orders": orders,
        "reportable": any(row.verified for row in results),
        "conformity": assess(sample, results) if results else None,
        "runs": runs_of(sample),
        "former_bearers": former_bearers(sample.code) if sample.is_draft else [],
        "protocols": protocols.select_related("withdrawal", "replacement", "customer"),
    }
    return render(request, "samples/detail.html", context)


@requires(Permission.READ)
def labels(request: Request) -> HttpResponse:
    samples = list(Sample.objects.filter(pk__in=ids(request.GET.getlist("sample"))).order_by("pk"))
    if not 0 < len(samples) <= printing.MOST_LABELS:
        raise Refused(_("Tick the samples first."))
    return pdf(printing.labels(samples), "labels")


@requires(Permission.ANALYSE)
def sample_edit(request: Request, pk: int) -> HttpResponse:
    form = SampleForm(**posted(request), instance=get_object_or_404(Sample, pk=pk))

    def save(sample: Sample) -> Sample:
        given = {name: form.cleaned_data[name] for name in ("code", "reason")}
        try:
            return saved(request, edit_sample(user=request.user, sample=sample, **given))
        except CodeTaken as error:
            address = reverse("sample-merge", args=[pk], query={"into": error.other.code})
            link = _("Merge into %(code)s") % {"code": error.other}
            offer = format_html('{} <a href="{}">{}</a>', error.messages[0], address, link)
            raise ValidationError({"code": offer}) from None

    title = _("Sample %(code)s") % {"code": form.instance}
    kinds = object_kinds() if "object_kind" in form.fields else []
    return form_page(request, form, save, "samples/edit.html", title=title, kinds=kinds)


@requires(Permission.ANALYSE)
def sample_order(request: Request, pk: int) -> HttpResponse:
    sample, data = get_object_or_404(Sample, pk=pk), request.POST
    if request.method != "POST":
        return render(request, "samples/order.html", {"sample": sample, **_order_choices()})
    for line in ticked_orders({key: data.getlist(key) for key in data.getlist("order")}):
        order_method(user=request.user, sample=sample, **asdict(line))
    return redirect(sample)


@requires(Permission.ANALYSE)
def sample_reject(request: Request, pk: int) -> HttpResponse:
    sample = get_object_or_404(Sample, pk=pk)
    return reason_page(
        request,
        partial(reject_sample, sample=sample),
        sample,
        title=_("Reject sample %(code)s") % {"code": sample},
        intro=_(
            "For a sample that is unfit for testing. Its open tests are cancelled, its results are "
            "held, and protocols that print them are flagged. It can be restored."
        ),
        submit=_("Reject the sample"),
    )


@requires(Permission.ANALYSE)
def order_cancel(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)
    cancel = partial(services.cancel_order, order=order)
    title, intro = _("Cancel the test"), f"{order.sample} · {translate(order.definition.title)}"
    return reason_page(request, cancel, order.sample, title=title, intro=intro, submit=title)


@requires(Permission.READ)
def customer_list(request: Request) -> HttpResponse:
    rows = listing(request, Customer.objects.all(), filters.CustomerFilterSet)
    return render(request, "samples/customers.html", {"list": rows})


@requires(Permission.READ)
def customer_detail(request: Request, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer, pk=pk)
    context = {"customer": customer, "look_alikes": Directory().look_alikes(customer)}
    return render(request, "samples/customer.html", context)


@requires(Permission.ANALYSE)
def customer_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = model_form(request, CustomerForm, pk)

    def save(customer: Customer) -> Customer:
        return saved(request, services.save_customer(user=request.user, customer=customer))

    return form_page(request, form, save, title=form.instance if pk else _("New customer"))
