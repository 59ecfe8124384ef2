"""The page for a record that has a few fields and one grid."""

from collections.abc import Callable
from typing import Annotated, Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from pydantic import Field

from lims.core.errors import REFUSALS, explain
from lims.sequences.sheet import Cells
from lims.web.shortcuts import Request
from methods.common.schema import Invalid, Model, Problem, load_json

Json = dict[str, Any]


class Entered(Model):
    fields: Cells
    rows: Annotated[tuple[Cells, ...], Field(max_length=1001)]
    submit: bool = False

    @property
    def filled(self) -> list[tuple[int, dict[str, str]]]:
        return [(index, row) for index, row in enumerate(self.rows) if any(row.values())]


def edit_page(
    request: Request,
    form: forms.Form,
    setup: Json,
    save: Callable[[Entered], Any],
    place: Callable[[Entered, Problem], tuple[int, str] | None],
    **context: Any,
) -> HttpResponse:
    """``save`` raises for what is wrong, and stores only on ``submit``."""
    if request.method != "POST":
        return render(request, "editor.html", {"form": form, "setup": setup, **context})
    entered = Entered.parse(load_json(request.body))
    try:
        record = save(entered)
    except REFUSALS as error:
        cells = [place(entered, p) for p in error.problems] if isinstance(error, Invalid) else []
        faults = []
        for n, (field, text) in enumerate(explain(error)):
            if cells and (cell := cells[n]):
                faults.append({"row": cell[0], "column": cell[1], "text": text})
            elif entered.submit:
                known = form.fields.get(field.split(".")[-1]) or form.fields.get(
                    field.split(".")[0]
                )
                faults.append({"text": f"{known.label}: {text}" if known else text})
        return JsonResponse({"faults": faults})
    if record is None:
        return JsonResponse({"faults": []})
    messages.success(request, _("Saved."))
    return JsonResponse({"next": record.get_absolute_url()})


def text_field(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, **{"required": False, **options})
