"""The home page is today's work."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.charts.selectors import boards
from lims.evaluation import upgrade
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.protocols.models import Protocol, listed
from lims.qc.readiness import readiness_of_all
from lims.results import selectors
from lims.runs.models import Run
from lims.samples.models import Order
from lims.sequences.planning import PARTS
from lims.sequences.services import plan_sequence
from lims.supplies.models import RoomLog, room_logs_on
from lims.web.charts.views import CHART_KINDS
from lims.web.decorators import requires
from lims.web.home import selectors as today
from lims.web.home.checklist import checklist
from lims.web.shortcuts import Request
from methods.definitions.catalog import OILS

_MOST_SAMPLES = 100


@requires(Permission.READ)
def home(request: Request) -> HttpResponse:
    user, lab = request.user, request.lab
    counts = {(state, method): count for state, method, count in today.open_orders()}
    reviews = user.has_perm(Permission.APPROVE) or not user.has_perm(Permission.ANALYSE)
    investigations, open_cases = today.investigations()
    context = {
        "checklist": checklist(request),
        "instrument_methods": [
            (s, counts.get((Order.State.WAITING, s.procedure.definition.id), 0))
            for s in readiness_of_all()
        ],
        "totals": {
            state: sum(n for (s, _method), n in counts.items() if s == state)
            for state in today.OPEN_STATES
        },
        "overdue": len(today.overdue(lab.today)),
        "room_due": not room_logs_on({lab.today})
        and (lab.require_room or RoomLog.objects.exists()),
        "drafts": today.drafts(),
        "inbox": len(today.inbox()),
        "unregistered": len(today.unregistered()),
        "failed": Run.objects.filter(status=Run.Status.FAILED)[:10] if Run.any_unfinished() else [],
        "returned": selectors.returned(),
        "worklist": selectors.worklist(),
        "investigations": investigations,
        "open_cases": open_cases,
        "reviews": reviews,
    }
    if reviews:
        context |= {
            "signals": today.signals(),
            "boards": boards(),
            "chart_kinds": CHART_KINDS,
            "to_amend": listed(Protocol.to_amend())[:5],
            "withdrawals": today.withdrawals(),
            "upgraded": upgrade.listed().exists(),
        }
    return render(request, "home.html", context)


@requires(Permission.ANALYSE)
@require_POST
def start(request: Request, pk: int, method: str) -> HttpResponse:
    """One click to the sequence that an instrument needs, with the samples that wait for it."""
    instrument = get_object_or_404(Instrument, pk=pk)
    if (
        method == OILS or method not in catalog.definitions()
    ):  # an oil's profile must be chosen first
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
