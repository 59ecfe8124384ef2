from collections import Counter
from datetime import date

from django.db.models import Count, QuerySet

from lims.core.codes import key_of
from lims.lab import catalog
from lims.samples.models import Order, Sample
from methods.procedure import Procedure

OPEN_STATES = (Order.State.WAITING, Order.State.MEASURED, Order.State.VERIFIED)


def find_sample(code: str) -> Sample | None:
    return Sample.objects.filter(key=key_of(code)).first()


def has_waiting_orders(method: str) -> bool:
    return Order.objects.filter(method=method, state=Order.State.WAITING).exists()


def quantities() -> dict[tuple[str, str], Procedure]:
    """All that a specification can limit, by method and analyte."""
    found = {
        (procedure.definition.id, name): procedure
        for procedure in catalog.procedures()
        for name in (procedure.analytes if procedure.profile else procedure.names)
    }
    for procedure in map(catalog.current, catalog.definitions()):  # a run may name no profile
        for name in procedure.names:
            found.setdefault((procedure.definition.id, name), procedure)
    return found


def open_order_counts() -> Counter[tuple[str, str]]:
    """By state and method."""
    orders = Order.objects.filter(state__in=OPEN_STATES).order_by()
    rows = orders.values_list("state", "method").annotate(count=Count("*"))
    return Counter({(state, method): count for state, method, count in rows})


def overdue_orders(today: date) -> QuerySet[Order]:
    """Those that are not verified by their day."""
    unverified = Order.objects.filter(state__in=(Order.State.WAITING, Order.State.MEASURED))
    return unverified.filter(sample__due_on__lt=today)


def unregistered_samples() -> QuerySet[Sample]:
    """Those that only a run has named."""
    return Sample.objects.filter(is_draft=True, orders__isnull=False).only("pk").distinct()
