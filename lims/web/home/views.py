"""The home page is today's work."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission, Role, User
from lims.charts.selectors import latest_signals
from lims.evaluation.selectors import upgrade_findings
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.protocols.models import Protocol
from lims.protocols.selectors import for_list
from lims.qc.readiness import Readiness, readiness_of_all
from lims.qc.selectors import open_investigations, runs_with_withdrawals
from lims.results import selectors as results
from lims.runs.models import Run
from lims.samples import selectors as samples
from lims.samples.models import Order
from lims.sequences.planning import PARTS
from lims.sequences.selectors import inbox, open_sequences
from lims.sequences.services import plan_sequence
from lims.supplies.models import RoomLog
from lims.supplies.selectors import room_logs_on
from lims.web.decorators import requires
from lims.web.home.checklist import checklist
from lims.web.shortcuts import Request, ids

_MOST_SAMPLES, _RUNS_A_PAGE, _LATEST_RUNS = 100, 10, 50


def _last_worked_on(user: User) -> list[tuple[int, str]]:
    """The instruments and methods of this user's latest runs, the very latest first."""
    runs = Run.objects.filter(analyst=user).order_by("-pk").values_list("instrument", "method")
    return list(dict.fromkeys(runs[:_LATEST_RUNS]))


def _own_first(stations: list[Readiness], own: list[tuple[int, str]]) -> list[Readiness]:
    place = {key: n for n, key in enumerate(own)}
    return sorted(
        stations, key=lambda s: place.get((s.instrument.pk, s.procedure.definition.id), len(own))
    )


@requires(Permission.READ)
def home(request: Request) -> HttpResponse:
    user, lab = request.user, request.lab
    counts = samples.open_order_counts()
    reviews = user.has_perm(Permission.APPROVE) or not user.has_perm(Permission.ANALYSE)
    own = _last_worked_on(user)
    stations = _own_first(readiness_of_all(), own)
    context = {
        "checklist": checklist(request),
        "readiness_list": [
            (s, counts[Order.State.WAITING, s.procedure.definition.id]) for s in stations
        ],
        "totals": {
            state: sum(n for (s, _method), n in counts.items() if s == state)
            for state in samples.OPEN_STATES
        },
        "overdue": samples.overdue_orders(lab.today).count(),
        "room_due": not room_logs_on({lab.today})
        and (lab.require_room or RoomLog.objects.exists()),
        "sequences": open_sequences()[:10],
        "inbox": inbox().count(),
        "unregistered": samples.unregistered_samples().count(),
        "failed": Run.objects.filter(status=Run.Status.FAILED)[:10] if Run.any_unfinished() else [],
        "returned": results.returned(),
        "investigations": open_investigations()[:20],
        "investigation_count": open_investigations().count,
        "reviews": reviews,
        "at_bench": not reviews or Role.ANALYST in user.roles or bool(own),
    }
    if reviews:
        context |= {
            "signals": latest_signals(8),
            "to_amend": for_list(Protocol.to_amend())[:5],
            "withdrawals": runs_with_withdrawals(),
            "upgraded": upgrade_findings().exists(),
        }
    return render(request, "home.html", context)


@requires(Permission.READ)
def worklist(request: Request) -> HttpResponse:
    page = max([1, *ids([request.GET.get("page", "")])])
    work = results.worklist((page - 1) * _RUNS_A_PAGE, _RUNS_A_PAGE)
    return render(request, "worklist.html", {"work": work, "page": page})


@requires(Permission.ANALYSE)
@require_POST
def start(request: Request, pk: int, method: str) -> HttpResponse:
    """One click to the sequence that an instrument needs, with the samples that wait for it."""
    instrument = get_object_or_404(Instrument, pk=pk)
    if method not in catalog.on_curves():  # a profile must be chosen first
        return redirect(reverse("sequence-new", query={"method": method, "instrument": pk}))
    parts = [part for part in request.POST.getlist("part") if part in PARTS] or None
    waiting = Order.objects.filter(method=method, state=Order.State.WAITING)
    orders = [] if parts else list(waiting.select_related("sample")[:_MOST_SAMPLES])
    sequence = plan_sequence(
        user=request.user, instrument=instrument, method=method, orders=orders, parts=parts
    )
    return redirect(sequence)
