"""Specifications: limits and ratios, with their decision rule."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.i18n import get_translator, translate
from lims.samples.models import Specification
from lims.samples.selectors import quantities
from lims.samples.services import save_specification
from lims.web.decorators import requires
from lims.web.editing import GridData, Json, cell_problems, edit_page
from lims.web.lists import listing
from lims.web.shortcuts import Request
from lims.web.specifications.forms import LimitForm, SpecificationForm
from lims.web.stale_grids import Editor
from methods import conformity
from methods.common.schema import Invalid, Problem
from methods.procedure import Procedure

Quantities = dict[tuple[str, str], Procedure]


@requires(Permission.READ)
def specification_list(request: Request) -> HttpResponse:
    rows = listing(request, Specification.objects.all())
    return render(request, "samples/specifications.html", {"list": rows})


def _labels(known: Quantities) -> dict[str, str]:
    """By "method analyte", which is how the grid names a quantity."""
    return {
        f"{method} {name}": f"{translate(p.name_of(name))} · {translate(p.definition.standard)}"
        for (method, name), p in known.items()
    }


def _limit_rows(spec: conformity.Specification) -> list[dict[str, str]]:
    unit = get_translator().translate  # it may be typed text
    rows = [
        {"what": f"{x.method} {x.analyte}", "limit": translate(x.text), "unit": unit(x.unit)}
        for x in spec.limits
    ]
    for ratio in spec.ratios:
        what, per = " ".join(ratio.numerator.key), " ".join(ratio.denominator.key)
        rows.append({"what": what, "per": per, "limit": translate(ratio.text)})
    return rows


@requires(Permission.READ)
def specification_detail(request: Request, pk: int) -> HttpResponse:
    specification = get_object_or_404(Specification, pk=pk)
    labels = _labels(quantities())
    rows = [
        row | {key: labels.get(row[key], row[key]) for key in ("what", "per") if key in row}
        for row in _limit_rows(specification.parsed)
    ]
    context = {"specification": specification, "rows": rows}
    return render(request, "samples/specification.html", context)


def _content(grid: GridData, known: Quantities) -> Json:
    rows = grid.bind(LimitForm, choices=list(_labels(known).items()))
    if problems := cell_problems(rows):
        raise Invalid(problems)
    content: Json = {key: grid.fields[key] for key in ("rule", "guard") if grid.fields.get(key)}
    for row in (form.cleaned_data for form in rows.values()):
        what, per = (
            dict(zip(("method", "analyte"), row[key].split(" ", 1), strict=False))
            for key in ("what", "per")
        )
        if row["per"]:
            ratio = {"numerator": what, "denominator": per}
            content.setdefault("ratios", []).append(row["limit"] | ratio)
        else:
            usual = known[what["method"], what["analyte"]].unit_of(what["analyte"])
            unit = {"unit": row["unit"] or translate(usual)}
            content.setdefault("limits", []).append(row["limit"] | what | unit)
    return content


def _cell_of(grid: GridData, problem: Problem) -> tuple[int, str] | None:
    match problem.path:
        case (int(row), str(column)):
            return row, column
        case ("limits", int(n), *_inside):
            return [index for index, row in grid.filled.items() if not row.get("per")][n], "unit"
        case ("ratios", int(n), *_inside):
            return [index for index, row in grid.filled.items() if row.get("per")][n], "per"
    return None


@requires(Permission.APPROVE)
def specification_edit(request: Request, pk: int | None = None) -> HttpResponse:
    record = get_object_or_404(Specification, pk=pk) if pk else Specification()
    known = quantities()
    # Substances that no profile lists are those of the column tests, and would clutter the list.
    offered = {key: p for key, p in known.items() if p.profile or not p.definition.has_profiles}
    options = [("", ""), *_labels(offered).items()]
    columns = [
        {"key": "what", "label": _("Analyte"), "options": options},
        {"key": "limit", "label": _("Requirement"), "size": "medium"},
        {"key": "unit", "label": _("Unit, if not the method's"), "size": "medium"},
        {"key": "per", "label": _("For a ratio, divided by"), "options": options},
    ]

    def save(grid: GridData) -> Specification | None:
        record.name, record.content = grid.fields.get("name", ""), _content(grid, known)
        conformity.Specification.parse(record.content)
        return save_specification(user=request.user, specification=record) if grid.submit else None

    form = SpecificationForm(initial=record.content | {"name": record.name} if pk else {})
    rows = _limit_rows(record.parsed) if pk else []
    editor = Editor(record, form, columns, rows, identity=("what", "per"))
    intro = _(
        "Write a requirement as ≤ 5, <0.002, ≥ 1 or 1–5. Issued protocols keep the limits that "
        "they had."
    )
    return edit_page(request, editor, save, _cell_of, title=_("Specification"), intro=intro)
