from django.db.models import Count, OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from lims import filters
from lims.accounts.models import Permission
from lims.lab import catalog
from lims.protocols.models import Protocol
from lims.protocols.selectors import for_list
from lims.samples import services
from lims.samples.models import Application, Order, Sample
from lims.samples.selectors import UNLISTED
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.samples.forms import ApplicationForm
from lims.web.shortcuts import Request, form_page, ids, model_form, saved

_MOST_IN_A_LINK = 500


@requires(Permission.READ)
def application_list(request: Request) -> HttpResponse:
    own = Sample.objects.filter(application=OuterRef("pk")).exclude(closed_as__in=UNLISTED)
    count = own.order_by().values("application").annotate(n=Count("*")).values("n")
    rows = Application.objects.select_related("customer").annotate(sample_count=Subquery(count))
    found = listing(request, rows, filters.ApplicationFilterSet)
    return render(request, "samples/applications.html", {"list": found})


@requires(Permission.READ)
def application_detail(request: Request, pk: int) -> HttpResponse:
    application = get_object_or_404(Application.objects.select_related("customer"), pk=pk)
    samples = application.samples.exclude(closed_as__in=UNLISTED).order_by("pk")
    orders = Order.objects.filter(sample__application=application)
    links = Protocol.orders.through.objects.filter(order__in=orders)
    verified = orders.filter(state=Order.State.VERIFIED).values_list("sample", flat=True)
    context = {
        "application": application,
        "list": listing(request, samples.prefetch_related("orders")),
        "definitions": catalog.definitions(),
        "reportable": ",".join(map(str, verified[:_MOST_IN_A_LINK])),
        "protocols": for_list(Protocol.objects.filter(pk__in=links.values("protocol"))),
    }
    return render(request, "samples/application.html", context)


@requires(Permission.ANALYSE)
def application_edit(request: Request, pk: int | None = None) -> HttpResponse:
    customer = next(iter(ids(request.GET.getlist("customer"))), None)
    initial = {} if pk else {"date": request.lab.today, "customer": customer}
    form = model_form(request, ApplicationForm, pk, initial=initial)

    def save(application: Application) -> Application:
        services.save_application(user=request.user, application=application, reason=form.reason)
        return saved(request, application)

    title = f"{_('Application')} {form.instance}" if pk else _("New application")
    return form_page(request, form, save, title=title)
