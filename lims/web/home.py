"""The home page is today's work."""

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from lims.accounts.models import Can
from lims.charts.models import Point
from lims.charts.overview import boards
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.protocols.models import Protocol
from lims.qc.models import Investigation
from lims.qc.readiness import readiness_of_all
from lims.results import worklist
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from lims.sequences.models import Draft, Upload
from lims.sequences.planning import PARTS
from lims.sequences.services import plan_sequence
from lims.supplies.models import RoomLog
from lims.web.charts import CHART_KINDS
from lims.web.common import Request, page
from lims.web.first_day import checklist
from methods.catalog import OILS

_MOST_SAMPLES = 100
_MOST_CASES = 20


@page()
def home(request: Request) -> HttpResponse:
    user = request.user
    open_states = (Order.State.WAITING, Order.State.MEASURED, Order.State.VERIFIED)
    orders = Order.objects.filter(state__in=open_states).order_by()
    counts = {(s, m): n for s, m, n in orders.values_list("state", "method").annotate(Count("pk"))}
    totals = {state: sum(n for (s, _m), n in counts.items() if s == state) for state in open_states}
    reviews = user.can(Can.ASSURE) or not user.can(Can.ANALYSE)
    unclosed = Investigation.objects.filter(closed_at=None)
    cases = unclosed.select_related("run__instrument", "sample")[:_MOST_CASES]
    unregistered = Sample.objects.filter(is_draft=True, orders__isnull=False).distinct()
    context = {
        "checklist": checklist(request),
        "stations": [
            (s, counts.get((Order.State.WAITING, s.procedure.standard.id), 0))
            for s in readiness_of_all()
        ],
        "totals": totals,
        "overdue": orders.filter(sample__due_on__lt=request.lab.today).count(),
        "room_due": not RoomLog.objects.filter(day=request.lab.today).exists()
        and (request.lab.require_room or RoomLog.objects.exists()),
        "drafts": Draft.objects.filter(is_open=True)
        .select_related("instrument", "editor")
        .defer("imported")[:10],
        "inbox": Upload.objects.filter(in_inbox=True).count(),
        "unregistered": unregistered.count(),
        "failed": Run.objects.filter(status=Run.Status.FAILED)[:10] if Run.any_unfinished() else [],
        "returned": worklist.returned(),
        "piles": worklist.piles(),
        "cases": cases,
        "open_cases": len(cases) if len(cases) < _MOST_CASES else unclosed.count(),
        "reviews": reviews,
    }
    if reviews:
        context |= {
            "signals": _signals(),
            "boards": boards(),
            "chart_kinds": CHART_KINDS,
            "to_amend": Protocol.to_amend()[:20],
        }
    return render(request, "home.html", context)


def _signals() -> list[Point]:
    """Each chart's last unanswered one, the newest first."""
    points = Point.with_open_signals().select_related("chart__instrument").reverse()[:200]
    return sorted(
        {p.chart_id: p for p in reversed(points)}.values(), key=lambda p: p.started_at, reverse=True
    )[:8]


@page(Can.ANALYSE, post=True)
def start(request: Request, pk: int, method: str) -> HttpResponse:
    """One click to the sequence that an instrument needs, with the samples that wait for it."""
    instrument = get_object_or_404(Instrument, pk=pk)
    if method == OILS or method not in catalog.standards():  # an oil's profile must be chosen first
        return redirect(reverse("sequence-new", query={"method": method, "instrument": pk}))
    parts = [part for part in request.POST.getlist("part") if part in PARTS] or None
    waiting = Order.objects.filter(method=method, state=Order.State.WAITING).select_related(
        "sample"
    )
    orders = [] if parts else list(waiting[:_MOST_SAMPLES])
    return redirect(
        plan_sequence(
            user=request.user, instrument=instrument, method=method, orders=orders, parts=parts
        )
    )
