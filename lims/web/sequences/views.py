from collections import defaultdict
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission, User
from lims.core.errors import REFUSALS, Stale, explain
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.qc.readiness import readiness_of
from lims.runs.models import Run
from lims.samples.models import Order
from lims.sequences import planning, services
from lims.sequences.models import Sequence
from lims.sequences.selectors import files_of
from lims.sequences.sheet import Cell
from lims.web.decorators import requires
from lims.web.sequences.forms import InstrumentMethodForm
from lims.web.sequences.state import state
from lims.web.shortcuts import Request, ids
from methods.common.schema import Invalid, Model, Number, load_json

_PART_LABELS = {
    "standards": _("Calibration standards"),
    "check": _("Stability check"),
    "column": _("Column test"),
    "control": _("Control sample"),
    "blank": _("Blank"),
    "alkanes": _("n-Alkanes"),
}
_MOST_WAITING = 500


@requires(Permission.ANALYSE)
def new_sequence(request: Request) -> HttpResponse:
    form = InstrumentMethodForm(request.POST if request.method == "POST" else request.GET)
    context = {"form": form, "equipped": Instrument.objects.filter(is_active=True).exists()}
    if not (form.is_valid() and form.cleaned_data["instrument"]):
        return render(request, "sequences/new.html", context)
    method, instrument = form.cleaned_data["method"], form.cleaned_data["instrument"]
    oil = chosen.code if (chosen := form.cleaned_data.get("oil")) else ""
    orders = Order.objects.filter(method=method, oil__in={oil, ""}).select_related("sample")
    if request.method == "POST":
        sequence = services.plan_sequence(
            user=request.user,
            instrument=instrument,
            method=method,
            orders=list(orders.filter(pk__in=ids(request.POST.getlist("order")))),
            parts=request.POST.getlist("part"),
            oil=oil,
        )
        return redirect(sequence)
    readiness = readiness_of(instrument, catalog.current(method, oil))
    offered = [part for part, kind in planning.PARTS.items() if kind in readiness.procedure.kinds]
    context |= {
        "readiness": readiness,
        "parts": {part: _PART_LABELS[part] for part in offered},
        "due": planning.due_parts(readiness),
        "orders": orders.filter(state=Order.State.WAITING)[:_MOST_WAITING],
        "needs_oil": readiness.procedure.definition.has_profiles and not oil,
    }
    return render(request, "sequences/new.html", context)


@requires(Permission.ANALYSE)
def sequence_page(request: Request, pk: int) -> HttpResponse:
    sequence = get_object_or_404(Sequence, pk=pk)
    if not sequence.is_open:
        return redirect(sequence.run or sequence.amends or "runs")
    # The key names the browser's backup of unsaved cells, which may predate an upgrade.
    key = f"draft {pk} {sequence.instrument}"
    setup = {"sheet": sequence.sheet, "state": state(sequence), "key": key}
    skipped = defaultdict(list)  # a file for each injection would say the same for each
    for upload in sequence.uploads.order_by("pk"):
        for name, text in upload.skipped:
            skipped[translate(text)].append(name)
    context = {"sequence": sequence, "files": files_of(sequence), "skipped": list(skipped.items())}
    return render(request, "sequences/detail.html", context | {"setup": setup})


class MovedLimits(Model):
    entry: Cell
    peak: int
    limits: tuple[Number, Number] | None  # none gives the peak its own again


class SaveRequest(Model):
    revision: int
    sheet: dict[str, Any] | None = None  # absent: nothing has changed
    moved: MovedLimits | None = None
    submit: bool = False
    confirmed: tuple[str, ...] = ()  # the cautions that the analyst has seen
    reason: Cell = ""


@requires(Permission.ANALYSE)
@require_POST
def sequence_save(request: Request, pk: int) -> HttpResponse:
    sequence, user = get_object_or_404(Sequence, pk=pk), request.user
    try:
        sent = SaveRequest.parse(load_json(request.body))
        if sent.sheet is None:
            services.check_revision(sequence, sent.revision)
        else:
            services.save_sequence(
                user=user, sequence=sequence, revision=sent.revision, sheet=sent.sheet
            )
    except (Stale, Invalid) as error:
        status = 409 if isinstance(error, Stale) else 400
        return JsonResponse({"error": explain(error)[0][1]}, status=status)
    try:
        if run := _act(user, sequence, sent):
            return JsonResponse({"next": run.get_absolute_url()})
    except REFUSALS as error:
        sequence.refresh_from_db()
        texts = (text for _field, text in explain(error))
        return _answer(state(sequence) | {"error": " ".join(texts)})
    return _answer(state(sequence))


def _act(user: User, sequence: Sequence, sent: SaveRequest) -> Run | None:
    own: dict[str, Any] = {"user": user, "sequence": sequence, "revision": sequence.revision}
    if sent.moved:
        services.move_limits(**own, **dict(sent.moved))
    if not sent.submit:
        return None
    preview = services.preview_of(sequence)
    if preview.problems or not set(preview.cautions) <= set(sent.confirmed):
        return None
    return services.submit_sequence(**own, confirmed=True, only_chosen=True, reason=sent.reason)


def _answer(shown: dict[str, Any]) -> HttpResponse:
    return JsonResponse(shown, json_dumps_params={"ensure_ascii": False, "separators": (",", ":")})


@requires(Permission.ANALYSE)
@require_POST
def reopen(request: Request, pk: int) -> HttpResponse:
    return redirect(services.reopen(user=request.user, run=get_object_or_404(Run, pk=pk)))


@requires(Permission.ANALYSE)
@require_POST
def sequence_discard(request: Request, pk: int) -> HttpResponse:
    sequence = get_object_or_404(Sequence, pk=pk)
    services.discard_sequence(user=request.user, sequence=sequence)
    return redirect(sequence.amends or "runs")
