from collections import Counter
from datetime import date

from django.db.models import Count, QuerySet

from lims.samples.models import Order, Sample

OPEN_STATES = (Order.State.WAITING, Order.State.MEASURED, Order.State.VERIFIED)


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
