from collections import defaultdict
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.core.errors import Refused, Stale, explain
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.qc.readiness import readiness_of
from lims.samples.models import Order
from lims.sequences import planning, services
from lims.sequences.models import Sequence
from lims.sequences.selectors import files_of
from lims.web.decorators import requires
from lims.web.sequences import grid
from lims.web.sequences.forms import InstrumentMethodForm
from lims.web.shortcuts import Request, ids
from methods.common.schema import Invalid, Model, load_json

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
    state = readiness_of(instrument, catalog.current(method, oil))
    offered = [part for part, kind in planning.PARTS.items() if kind in state.procedure.kinds]
    context |= {
        "readiness": state,
        "parts": {part: _PART_LABELS[part] for part in offered},
        "due": planning.due_parts(state),
        "orders": orders.filter(state=Order.State.WAITING)[:_MOST_WAITING],
        "needs_oil": state.procedure.definition.has_profiles and not oil,
    }
    return render(request, "sequences/new.html", context)


@requires(Permission.ANALYSE)
def sequence_page(request: Request, pk: int) -> HttpResponse:
    sequence = get_object_or_404(Sequence, pk=pk)
    if not sequence.is_open:
        return redirect(sequence.run or "runs")
    # The key names the browser's backup of unsaved cells, which may predate an upgrade.
    key = f"draft {pk} {sequence.instrument}"
    setup = {"sheet": sequence.sheet, "state": grid.state(sequence), "key": key}
    skipped = defaultdict(list)  # a file for each injection would say the same for each
    for upload in sequence.uploads.order_by("pk"):
        for name, text in upload.skipped:
            skipped[translate(text)].append(name)
    context = {"sequence": sequence, "files": files_of(sequence), "skipped": list(skipped.items())}
    return render(request, "sequences/detail.html", context | {"setup": setup})


class SaveRequest(Model):
    revision: int
    sheet: dict[str, Any] | None = None  # absent: nothing has changed
    submit: bool = False
    confirmed: bool = False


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
    state = grid.state(sequence)
    if sent.submit and not state["problems"] and (sent.confirmed or not state["cautions"]):
        try:
            run = services.submit_sequence(
                user=user, sequence=sequence, revision=sequence.revision, confirmed=True
            )
        except (Refused, Invalid) as error:
            texts = (text for _field, text in explain(error))
            return JsonResponse(state | {"error": " ".join(texts)})
        return JsonResponse({"next": run.get_absolute_url()})
    return JsonResponse(state)


@requires(Permission.ANALYSE)
@require_POST
def sequence_discard(request: Request, pk: int) -> HttpResponse:
    services.discard_sequence(user=request.user, sequence=get_object_or_404(Sequence, pk=pk))
    return redirect("runs")
