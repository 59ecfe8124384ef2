from typing import Any

from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Permission
from lims.audit.selectors import history
from lims.core.codes import key_of
from lims.core.downloads import pdf
from lims.core.errors import REFUSALS, Refused, explain
from lims.core.i18n import translate
from lims.drawing.profiles import oil_profile
from lims.lab import catalog
from lims.lab.models import Oil
from lims.protocols.models import Protocol
from lims.reports import labels as printing
from lims.results.conformity import assess, oil_values
from lims.results.gates import gates
from lims.results.models import in_order
from lims.results.services import order_test
from lims.runs.models import Run
from lims.samples import services
from lims.samples.models import Customer, Order, Sample, Specification
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.lists import listing
from lims.web.samples.forms import CustomerForm, SampleForm
from lims.web.samples.registration import COLUMNS, Registration
from lims.web.shortcuts import Request, form_page, ids, posted, saved
from methods.common.schema import load_json
from methods.definitions.catalog import OILS


@requires(Permission.READ)
def sample_list(request: Request) -> HttpResponse:
    rows = Sample.objects.select_related("customer").prefetch_related("orders")
    context = {
        "list": listing(request, rows, filters.SampleFilterSet),
        "definitions": catalog.definitions(),
    }
    return render(request, "samples/list.html", context)


@requires(Permission.READ)
def search(request: Request) -> HttpResponse:
    """A scanner types the label's code and presses Enter."""
    text = request.GET.get("q", "").replace("\x00", "")
    if sample := Sample.objects.filter(key=key_of(text)).first():
        return redirect(sample)
    return redirect(reverse("samples", query={"q": text}))


def order_choices() -> list[dict[str, Any]]:
    """What can be ordered: each method, and for oils each profile."""
    choices = []
    for method, definition in catalog.definitions().items():
        for oil in list(Oil.objects.all()) if method == OILS else [None]:
            procedure = catalog.current(method, oil.code if oil else None)
            title = translate(oil.parsed.name if oil else definition.short_title)
            analytes = [(name, translate(procedure.name_of(name))) for name in procedure.analytes]
            key = f"{method} {oil.code}" if oil else method
            choices.append(
                {"key": key, "title": title, "definition": definition, "analytes": analytes}
            )
    return choices


@requires(Permission.ANALYSE)
def register(request: Request) -> HttpResponse:
    if request.method != "POST":
        customers = list(Customer.objects.values_list("name", flat=True))
        setup = {"columns": COLUMNS, "customers": customers}
        if specifications := [(str(s.pk), s.name) for s in Specification.objects.all()]:
            column = {
                "key": "specification",
                "label": _("Specification"),
                "options": [("", ""), *specifications],
            }
            setup["columns"] = [*COLUMNS, column]
        return render(
            request,
            "samples/register.html",
            {"setup": setup, "choices": order_choices(), "needs_oil": Oil.is_missing()},
        )
    try:
        entered = Registration.parse(load_json(request.body))
        arrivals, faults = entered.arrivals()
        if faults or not entered.submit:
            return JsonResponse({"faults": faults})
        samples = services.register_samples(user=request.user, arrivals=arrivals)
    except REFUSALS as error:
        return JsonResponse({"faults": [{"text": text} for _field, text in explain(error)]})
    messages.success(request, _("Samples registered: %(n)s.") % {"n": len(samples)})
    return JsonResponse({"next": reverse("samples")})


@requires(Permission.READ)
def sample_detail(request: Request, pk: int) -> HttpResponse:
    sample = get_object_or_404(Sample.objects.select_related("customer"), pk=pk)
    results = in_order(sample.results.filter(standing=True).select_related("run", "reviewer"))
    gate, tests = gates(results), []
    for order in sample.orders.all():
        own = [row for row in results if row.method == order.method]
        tests.append((order, [(row, gate[row.pk]) for row in own], oil_profile(oil_values(own))))
    protocols = Protocol.objects.filter(orders__sample=sample).distinct()
    context = {
        "sample": sample,
        "tests": tests,
        "reportable": any(row.verified for row in results),
        "conformity": assess(sample, results) if results else None,
        "runs": Run.objects.filter(pk__in=sample.injections.values("run")).select_related(
            "instrument"
        ),
        "protocols": protocols.select_related("withdrawal", "replacement", "customer"),
        "history": history(sample),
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

    def save(sample: Sample) -> Any:
        reason = form.cleaned_data["reason"]
        return saved(request, services.save_sample(user=request.user, sample=sample, reason=reason))

    return form_page(request, form, save, title=_("Sample %(code)s") % {"code": form.instance})


@requires(Permission.ANALYSE)
def sample_order(request: Request, pk: int) -> HttpResponse:
    sample, choices = get_object_or_404(Sample, pk=pk), order_choices()
    if request.method == "POST":
        for choice in (c for c in choices if c["key"] in request.POST.getlist("order")):
            method, _space, oil = choice["key"].partition(" ")
            analytes = request.POST.getlist(choice["key"])
            order_test(user=request.user, sample=sample, method=method, analytes=analytes, oil=oil)
        return redirect(sample)
    return render(
        request,
        "samples/order.html",
        {"sample": sample, "choices": choices, "needs_oil": Oil.is_missing()},
    )


@requires(Permission.ANALYSE)
def order_cancel(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)

    def cancel(data: dict[str, Any]) -> Sample:
        services.cancel_order(user=request.user, order=order, reason=data["reason"])
        return order.sample

    intro = f"{order.sample} · {translate(order.definition.title)}"
    return form_page(
        request,
        ReasonForm(**posted(request)),
        cancel,
        title=_("Cancel the test"),
        intro=intro,
        submit=_("Cancel the test"),
    )


@requires(Permission.READ)
def customer_list(request: Request) -> HttpResponse:
    rows = listing(request, Customer.objects.all(), filters.CustomerFilterSet)
    return render(request, "samples/customers.html", {"list": rows})


@requires(Permission.READ)
def customer_detail(request: Request, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer, pk=pk)
    return render(
        request, "samples/customer.html", {"customer": customer, "history": history(customer)}
    )


@requires(Permission.ANALYSE)
def customer_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = CustomerForm(
        **posted(request), instance=get_object_or_404(Customer, pk=pk) if pk else None
    )

    def save(customer: Customer) -> Any:
        return saved(request, services.save_customer(user=request.user, customer=customer))

    return form_page(request, form, save, title=form.instance if pk else _("New customer"))
