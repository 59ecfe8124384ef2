"""The chromatogram of one row of a sequence. Nothing else of the sequence is read."""

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated

from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST
from pydantic import Field, FiniteFloat

from lims.accounts.models import Permission
from lims.core.i18n import get_translator, translate
from lims.core.templatetags.formatting import rounded_area, rounded_minutes
from lims.sequences.builder import Json
from lims.sequences.models import Sequence
from lims.sequences.selectors import entry_of
from lims.sequences.sheet import Cell
from lims.sequences.traces import trace_at
from lims.web.decorators import requires
from lims.web.shortcuts import Request
from methods.common.numbers import parse_number, to_figures
from methods.common.schema import Model, load_json
from methods.procedure import Procedure

if TYPE_CHECKING:
    from lims.drawing.chromatograms import DrawnPeak

_SIZE = (470, 255)
Minutes = Annotated[FiniteFloat, Field(ge=-1e6, le=1e6)]


class View(Model):
    """What the page knows of the row already, from the dry run."""

    entry: Cell = ""  # the key of an imported one
    typed: Annotated[dict[Cell, tuple[Cell, Cell]], Field(max_length=300)] = {}  # time and area
    # By analyte: its peak's time if it has one, then its window if it has one.
    found: Annotated[dict[Cell, tuple[Minutes | None, ...]], Field(max_length=300)] = {}
    analyte: Cell = ""
    peak: int | None = None  # whose limits can be dragged; by default the analyte's
    span: tuple[Minutes, Minutes] | None = None


@requires(Permission.ANALYSE)
@require_POST
def chromatogram(request: Request, pk: int) -> HttpResponse:
    from lims.drawing.chromatograms import Chromatogram  # numpy is slow to import

    sequence = get_object_or_404(Sequence.objects.defer("imported", "baseline"), pk=pk)
    view, procedure = View.parse(load_json(request.body)), sequence.procedure()
    entry = entry_of(sequence, view.entry) if view.entry else None
    peaks = list(_timed(entry["peaks"] if entry else _typed_peaks(view), entry))
    trace = trace_at(entry["origin"]) if entry else None
    if trace is None and not peaks:
        return JsonResponse({})
    analytes = {own[0]: name for name, own in view.found.items() if own}
    for peak in peaks:
        figures = peak["figures"]
        peak["analyte"] = figures.get("analyte") or analytes.get(float(figures["time"]))
    picture = Chromatogram([_drawn(peak, procedure) for peak in peaks], trace, view.span, _SIZE)
    for name, own in view.found.items():
        if len(own) == 3 and own[1] is not None and own[2] is not None:
            picture.add_window((own[1], own[2]), is_selected=name == view.analyte)
    chosen = [n for n, peak in enumerate(peaks) if peak["index"] == view.peak]
    chosen += [n for n, peak in enumerate(peaks) if peak["analyte"] == view.analyte]
    if entry:
        picture.add_handles()
    if chosen:
        picture.add_limits(chosen[0])
    shown = [_described(peak, peaks, procedure) for peak in peaks]
    return JsonResponse(
        vars(picture.drawn()) | {"peaks": shown, "chosen": next(iter(chosen), None)}
    )


def _typed_peaks(view: View) -> list[Json]:
    numbers = {name: tuple(map(parse_number, cells)) for name, cells in view.typed.items()}
    return [
        {"name": None, "mark": {}, "figures": {"analyte": name, "time": time, "area": area}}
        for name, (time, area) in numbers.items()
        if time and area and time > 0
    ]


def _timed(peaks: list[Json], entry: Json | None) -> Iterator[Json]:
    """Those that can be drawn, each with its index among all."""
    channel = entry["origin"].get("channel") if entry else None
    for index, peak in enumerate(peaks):
        figures = peak["figures"]
        if "time" in figures and (not channel or figures.get("channel", channel) == channel):
            yield peak | {"index": index}


def _drawn(peak: Json, procedure: Procedure) -> "DrawnPeak":
    from lims.drawing.chromatograms import DrawnPeak

    figures, analyte = peak["figures"], peak["analyte"]
    name = (
        translate(procedure.name_of(analyte))
        if analyte
        else peak["name"] or figures.get("compound")
    )
    time, area = float(figures["time"]), float(figures["area"])
    return DrawnPeak(time, area, name or "", bool(analyte), peak["mark"])


def _described(peak: Json, peaks: list[Json], procedure: Procedure) -> Json:
    """``window`` is the text that names this peak by its time, and none of its neighbours."""
    figures, time = peak["figures"], Fraction(peak["figures"]["time"])
    gaps = [
        abs(float(other["figures"]["time"]) - float(time)) for other in peaks if other is not peak
    ]
    gap = Fraction(min(filter(None, gaps), default=float(time)))
    window = rounded_minutes(figures["time"])
    if gap / 2 < procedure.windows({"": time})[""].half_width:
        window += f" ± {get_translator().number(to_figures(gap / 2, 2, up=False))}"
    return {
        "index": peak["index"],
        "name": peak["name"],
        "time": str(figures["time"]),
        "label": f"t = {rounded_minutes(figures['time'])}; S = {rounded_area(figures['area'])}",
        "window": window,
        "limits": [peak["mark"].get(key) for key in ("start", "end")],
        "isMoved": "original" in peak,
        "isNamed": bool(figures.keys() & {"analyte", "compound"}),
    }
