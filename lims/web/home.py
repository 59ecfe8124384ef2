"""The home page is today's work."""

from typing import Any

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from lims.accounts.models import Can, Role, User
from lims.charts.models import Point
from lims.charts.overview import boards
from lims.lab import catalog
from lims.lab.models import Instrument, Oil
from lims.protocols.models import Protocol
from lims.qc.models import Investigation
from lims.qc.readiness import readiness_of_all
from lims.results import worklist
from lims.results.models import Result
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from lims.sequences.models import Draft, Upload
from lims.sequences.planning import PARTS
from lims.sequences.services import plan_sequence
from lims.supplies.models import RoomLog
from lims.web.charts import CHART_KINDS
from lims.web.common import Request, page
from methods.catalog import OILS
from methods.outcome import FINISHED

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
    cases = Investigation.objects.filter(closed_at=None).select_related(
        "run__instrument", "sample"
    )[:_MOST_CASES]
    context = {
        "checklist": _checklist(request),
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
        "unregistered": Sample.objects.filter(is_draft=True, orders__isnull=False)
        .distinct()
        .count(),
        "failed": Run.objects.filter(status=Run.Status.FAILED)[:10] if Run.any_unfinished() else [],
        "returned": worklist.returned(),
        "piles": worklist.piles(),
        "cases": cases,
        "open_cases": Investigation.objects.filter(closed_at=None).count()
        if len(cases) == _MOST_CASES
        else len(cases),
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


def _checklist(request: Request) -> list[dict[str, Any]]:
    """The way to a first protocol, each step asked for only when it is next."""
    if Protocol.objects.exclude(issued_at=None).exists():
        return []
    lab, order = request.lab, Order.objects.filter(state=Order.State.WAITING).first()
    finished = worklist.in_work().filter(status__in=FINISHED)
    result = finished.select_related("run").last()
    analyst = result.run.analyst_id if result else request.user.pk
    verifiers = [user for user in User.objects.exclude(pk=analyst) if user.can(Can.ASSURE)]
    steps = [
        (Instrument.objects.exists(), _("Add an instrument"), reverse("instrument-new"), Can.EQUIP),
        (Sample.objects.exists(), _("Register a sample"), reverse("samples-register"), Can.ANALYSE),
        (
            bool(result),
            _("Calibrate and measure: type the areas or upload the files"),
            reverse("sequence-new", query={"method": order.method} if order else None),
            Can.ANALYSE,
        ),
        (
            bool(verifiers) or not lab.separate_verifier,
            _("Add a colleague to verify results, or say in the profile that you work alone"),
            reverse("user-new", query={"roles": Role.QA}),
            Can.ADMINISTER,
        ),
        (bool(lab.address), _("Give the laboratory's address"), reverse("profile"), Can.EQUIP),
        (
            finished.filter(review=Result.Review.VERIFIED).exists(),
            _("Have the results verified"),
            result.run.get_absolute_url() if result else reverse("runs"),
            Can.ASSURE,
        ),
        (False, _("Issue the first protocol"), reverse("protocol-new"), Can.ASSURE),
    ]
    if {name for own in Instrument.objects.values_list("methods", flat=True) for name in own} == {
        OILS
    }:
        steps.insert(
            1,
            (
                Oil.objects.exists(),
                _("Describe an oil: its components and their indices"),
                reverse("oil-new"),
                Can.ASSURE,
            ),
        )
    following = next(n for n, step in enumerate(steps) if not step[0])
    return [
        {
            "done": done,
            "text": text,
            "next": n == following,
            "address": request.user.can(power) and address,
        }
        for n, (done, text, address, power) in enumerate(steps)
    ]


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
