"""Pages with a grid, whose script posts the rows as JSON and marks the problems that come back."""

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Annotated, Any, TypeVar

from django import forms
from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from pydantic import Field

from lims.audit.overtaking import Overtaken, unless_overtaken
from lims.core.errors import REFUSALS, explain
from lims.lab.models import Oil
from lims.samples.models import Specification
from lims.samples.services import MAX_AT_ONCE
from lims.sequences.sheet import Cells
from lims.web.shortcuts import Request, saved, start_over
from lims.web.stale_grids import Editor
from methods.common.schema import Invalid, Model, Problem, load_json
from methods.common.text import Message

Json = dict[str, Any]
RowForm = TypeVar("RowForm", bound=forms.BaseForm)


class GridData(Model):
    rows: Annotated[tuple[Cells, ...], Field(max_length=MAX_AT_ONCE + 1)]  # and a blank one
    fields: Cells = {}  # of the form around the grid
    opened: str = ""  # the snapshot that an editor's page was given
    submit: bool = False  # false while the user is still typing

    @property
    def filled(self) -> dict[int, dict[str, str]]:
        return {index: row for index, row in enumerate(self.rows) if "".join(row.values()).strip()}

    def bind(self, form: type[RowForm], **form_kwargs: object) -> dict[int, RowForm]:
        """Bind the rows to a formset, and return the forms of the filled ones by row."""
        data = {f"form-{n}-{key}": v for n, row in self.filled.items() for key, v in row.items()}
        data |= {"form-TOTAL_FORMS": str(len(self.rows)), "form-INITIAL_FORMS": "0"}
        formset = forms.formset_factory(form, max_num=MAX_AT_ONCE)(data, form_kwargs=form_kwargs)
        return {index: row for index, row in enumerate(formset) if row.has_changed()}


def cell_problems(rows: Mapping[int, forms.BaseForm]) -> list[Problem]:
    return [
        Problem((index, column), Message("%(text)s", text=errors[0]))
        for index, form in rows.items()
        for column, errors in form.errors.items()
    ]


def edit_page(
    request: Request,
    editor: Editor,
    save: Callable[[GridData], Oil | Specification | None],
    cell_of: Callable[[GridData, Problem], tuple[int, str] | None],
    **context: object,
) -> HttpResponse:
    """Edit a record with a few fields and a grid. ``save`` checks it, and stores on ``submit``."""
    form = editor.form
    if request.method != "POST":
        setup = {"columns": editor.columns, "rows": editor.rows, "opened": editor.snapshot()}
        return render(request, "editor.html", {"form": form, "setup": setup, **context})
    grid = GridData.parse(load_json(request.body))
    if grid.submit and (merged := editor.merge_if_stale(grid.opened, grid.fields, grid.rows)):
        return JsonResponse({"faults": [], "merged": merged})
    try:
        with unless_overtaken(request.chain_length, editor.record):
            record = save(grid)
    except Overtaken:
        return start_over(request)
    except REFUSALS as error:
        cells = [cell_of(grid, p) for p in error.problems] if isinstance(error, Invalid) else []
        problems = []
        for cell, (path, text) in zip_longest(cells, explain(error)):
            if cell:
                problems.append({"row": cell[0], "column": cell[1], "text": text})
            elif grid.submit:
                field = form.fields.get(path.split(".")[-1]) or form.fields.get(path.split(".")[0])
                problems.append({"text": f"{field.label}: {text}" if field else text})
        return JsonResponse({"faults": problems})
    if record is None:
        return JsonResponse({"faults": []})
    return JsonResponse({"next": saved(request, record).get_absolute_url()})
