"""What the home page counts and lists."""

from datetime import date

from django.db.models import Count, QuerySet

from lims.charts.models import Point
from lims.core.compiled import compiled
from lims.qc.models import Check, Investigation
from lims.samples.models import Order, Sample
from lims.sequences.models import Draft, Upload

OPEN_STATES = (Order.State.WAITING, Order.State.MEASURED, Order.State.VERIFIED)
_MOST_CASES, _MOST_DRAFTS, _MOST_SIGNALS = 20, 10, 8


@compiled
def open_orders() -> QuerySet:
    """How many there are by state and method."""
    orders = Order.objects.filter(state__in=OPEN_STATES).order_by()
    return orders.values_list("state", "method").annotate(count=Count("*"))


@compiled
def overdue(today: date) -> QuerySet:
    """Tests that are not verified by their day."""
    unverified = Order.objects.filter(state__in=(Order.State.WAITING, Order.State.MEASURED))
    return unverified.filter(sample__due_on__lt=today).order_by().values_list("pk")


@compiled
def inbox() -> QuerySet:
    return Upload.objects.filter(in_inbox=True).order_by().values_list("pk")


@compiled
def unregistered() -> QuerySet:
    named = Sample.objects.filter(is_draft=True, orders__isnull=False)
    return named.order_by().values_list("pk").distinct()


@compiled
def drafts() -> QuerySet[Draft]:
    rows = Draft.objects.filter(is_open=True).select_related("instrument", "editor")
    return rows.defer("imported")[:_MOST_DRAFTS]


@compiled
def _open_cases() -> QuerySet:
    return Investigation.objects.filter(closed_at=None).values_list("pk", flat=True)


def investigations() -> tuple[list[Investigation], int]:
    """The newest open ones, and how many there are."""
    if not (ids := _open_cases()):
        return [], 0
    newest = Investigation.objects.filter(pk__in=ids[:_MOST_CASES])
    return list(newest.select_related("run__instrument", "sample")), len(ids)


@compiled
def _signalling() -> QuerySet:
    return Point.with_open_signals().reverse().values_list("chart", "pk")[:200]


@compiled
def _points(ids: list[int]) -> QuerySet[Point]:
    return Point.objects.filter(pk__in=ids).select_related("chart__instrument").reverse()


def signals() -> list[Point]:
    """Each chart's last unanswered one, the newest first."""
    last: dict[int, int] = {}
    for chart, point in _signalling():
        last.setdefault(chart, point)
    return _points([*last.values()][:_MOST_SIGNALS])


def withdrawals() -> QuerySet:
    """The runs whose excluded or corrected failures await the QA manager."""
    return Check.awaiting_acceptance().order_by("run_id").values_list("run", flat=True).distinct()
