"""Specifications: limits and ratios, with their decision rule."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.audit.selectors import history
from lims.core.i18n import get_translator, translate
from lims.lab import catalog
from lims.lab.models import Oil
from lims.samples.models import Specification
from lims.samples.services import save_specification
from lims.web.decorators import requires
from lims.web.editing import Entered, Json, edit_page
from lims.web.lists import listing
from lims.web.shortcuts import Request
from lims.web.specifications.forms import SpecificationForm
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.conformity import assessment
from methods.definitions.catalog import OILS


@requires(Permission.READ)
def specification_list(request: Request) -> HttpResponse:
    return render(
        request,
        "samples/specifications.html",
        {"list": listing(request, Specification.objects.all())},
    )


def _quantities() -> dict[str, tuple[str, str]]:
    """Everything that can be limited, by "method analyte": its label and its usual unit."""
    found = {}
    for method, definition in catalog.definitions().items():
        for code in Oil.objects.values_list("code", flat=True) if method == OILS else [None]:
            procedure = catalog.current(method, code)
            for name in procedure.analytes if code else procedure.names:
                label = f"{translate(procedure.name_of(name))} · {translate(definition.standard)}"
                found[f"{method} {name}"] = (label, translate(procedure.unit_of(name)))
    return found


def _limit_rows(spec: assessment.Specification) -> list[dict[str, str]]:
    rows = [
        {
            "what": f"{x.method} {x.analyte}",
            "limit": translate(x.text),
            "unit": get_translator().translate(x.unit),
        }
        for x in spec.limits
    ]
    return rows + [
        {
            "what": " ".join(x.numerator.key),
            "per": " ".join(x.denominator.key),
            "limit": translate(x.text),
        }
        for x in spec.ratios
    ]


@requires(Permission.READ)
def specification_detail(request: Request, pk: int) -> HttpResponse:
    specification = get_object_or_404(Specification, pk=pk)
    labels = {key: label for key, (label, _unit) in _quantities().items()}
    rows = [
        row | {key: labels.get(row[key], row[key]) for key in ("what", "per") if key in row}
        for row in _limit_rows(specification.parsed)
    ]
    context = {
        "specification": specification,
        "rows": rows,
        "history": history(specification),
    }
    return render(request, "samples/specification.html", context)


def _specification(entered: Entered, quantities: dict[str, tuple[str, str]]) -> Json:
    content: Json = {
        key: entered.fields[key] for key in ("rule", "guard") if entered.fields.get(key)
    }
    problems = []
    for index, row in entered.filled:
        try:
            interval = assessment.parse_limit(row.get("limit", "")).to_json()
        except Invalid as error:
            problems.append(Problem((index, "limit"), error.problems[0].message))
            continue
        unknown = [
            key
            for key in ("what", "per")
            if row.get(key, "") not in quantities and (key == "what" or row.get(key))
        ]
        problems += [Problem((index, key), Message("Choose it from the list.")) for key in unknown]
        if unknown:
            continue
        above, below = (
            dict(zip(("method", "analyte"), row.get(key, "").split(" ", 1), strict=False))
            for key in ("what", "per")
        )
        if row.get("per"):
            content.setdefault("ratios", []).append(
                interval | {"numerator": above, "denominator": below}
            )
        else:
            content.setdefault("limits", []).append(
                interval | above | {"unit": row.get("unit") or quantities[row["what"]][1]}
            )
    if problems:
        raise Invalid(problems)
    return content


@requires(Permission.APPROVE)
def specification_edit(request: Request, pk: int | None = None) -> HttpResponse:
    record, quantities = (
        get_object_or_404(Specification, pk=pk) if pk else Specification(),
        _quantities(),
    )
    options = [("", ""), *((key, label) for key, (label, _unit) in quantities.items())]
    columns = [
        {"key": "what", "label": _("Analyte"), "options": options},
        {"key": "limit", "label": _("Requirement"), "size": "medium"},
        {"key": "unit", "label": _("Unit, if not the method's"), "size": "medium"},
        {"key": "per", "label": _("For a ratio, divided by"), "options": options},
    ]

    def save(entered: Entered) -> Specification | None:
        record.name, record.content = (
            entered.fields.get("name", ""),
            _specification(entered, quantities),
        )
        assessment.Specification.parse(record.content)
        return (
            save_specification(user=request.user, specification=record) if entered.submit else None
        )

    def place(entered: Entered, problem: Problem) -> tuple[int, str] | None:
        match problem.path:
            case (int(row), str(column)):
                return row, column
            case ("limits" | "ratios" as kind, int(n), *_inside):
                rows = [
                    index
                    for index, row in entered.filled
                    if bool(row.get("per")) == (kind == "ratios")
                ]
                return rows[n], "per" if kind == "ratios" else "unit"
        return None

    form = SpecificationForm(initial=record.content | {"name": record.name} if pk else {})
    setup = {"columns": columns, "rows": _limit_rows(record.parsed) if pk else []}
    intro = _(
        "Write a requirement as ≤ 5, <0.002, ≥ 1 or 1–5. Issued protocols keep the limits that "
        "they had."
    )
    return edit_page(request, form, setup, save, place, title=_("Specification"), intro=intro)
