"""Oil profiles and specifications: each a few fields and a grid."""

import hashlib
from collections.abc import Callable
from typing import Annotated, Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from pydantic import Field

from lims.accounts.models import Can
from lims.audit import trail
from lims.core.errors import REFUSALS, explain
from lims.core.speech import say, voice
from lims.lab import catalog
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.labels import OIL_CONDITIONS, PHASES, QUANTITATIONS
from lims.samples.models import Specification
from lims.samples.services import save_specification
from lims.sequences.sheet import Cells
from lims.web.common import Request, listing, page
from methods import conformity
from methods.catalog import OILS
from methods.oils import OilProfile, oil_standard
from methods.schema import Invalid, Model, Problem, load_json
from methods.text import Message

Json = dict[str, Any]


class Entered(Model):
    fields: Cells
    rows: Annotated[tuple[Cells, ...], Field(max_length=1001)]
    submit: bool = False

    @property
    def filled(self) -> list[tuple[int, dict[str, str]]]:
        return [(index, row) for index, row in enumerate(self.rows) if any(row.values())]


def _edit(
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


def _text(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, **{"required": False, **options})


class OilForm(forms.Form):
    code = _text(
        pgettext_lazy("of equipment", "Code"),
        required=True,
        help_text=_("Latin letters. Runs name it by this: lavender."),
    )
    name = _text(_("Name"), required=True)
    english = _text(_("Name in English"))
    quantitation = forms.ChoiceField(label=_("Quantitation"), choices=list(QUANTITATIONS.items()))
    reference = _text(_("Internal standard, or the neighbour peak"))
    reference_aliases = _text(_("Its other names"))
    phase = forms.ChoiceField(
        label=_("Stationary phase"), choices=[("", ""), *PHASES.items()], required=False
    )
    determinations = _text(
        _("Determinations"), widget=forms.TextInput({"placeholder": "3", "class": "number"})
    )
    tolerance = _text(_("Tolerance, %"), widget=forms.TextInput({"class": "number"}))
    error = _text(_("The lab's own δ, %"), widget=forms.TextInput({"class": "number"}))
    index_window = _text(
        _("Index window, ±"), widget=forms.TextInput({"placeholder": "10", "class": "number"})
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["tolerance"].widget.attrs["placeholder"] = voice().number(
            oil_standard().determinations.tolerance
        )
        needed = _("A protocol needs this")
        self.fields |= {
            key: _text(label, widget=forms.TextInput({"size": 44, "placeholder": needed}))
            for key, label in OIL_CONDITIONS.items()
        }


_OIL_NUMBERS = ("determinations", "tolerance", "error", "index_window")
_COMPONENT_NUMBERS = ("index", "minimum", "maximum", "tolerance")
_COMPONENT_COLUMNS = [
    {"key": "name", "label": _("Component"), "size": "wide"},
    {"key": "english", "label": _("Name in English"), "size": "medium"},
    {"key": "index", "label": _("Retention index"), "number": True},
    {"key": "minimum", "label": _("Minimum, %"), "number": True},
    {"key": "maximum", "label": _("Maximum, %"), "number": True},
    {"key": "tolerance", "label": _("Tolerance, %"), "number": True},
    {"key": "aliases", "label": _("Other names, with semicolons"), "size": "wide"},
    {"key": "id", "label": _("Id for the API"), "size": "medium"},
]


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _profile(entered: Entered) -> Json:
    def named(cells: dict[str, str]) -> Json:
        return {
            "name": {
                "ru": cells.get("name", ""),
                "en": cells.get("english") or cells.get("name", ""),
            }
        }

    def given(cells: dict[str, str], keys: Any) -> Json:
        return {key: cells[key] for key in keys if cells.get(key)}

    def identifier(row: dict[str, str]) -> str:
        # A name with no Latin form gets an id that stays the same however the rows are ordered.
        latin = slugify(row.get("english") or row.get("name", "")).replace("-", "_")[:38]
        fallback = "c" + hashlib.sha256(row.get("name", "").encode()).hexdigest()[:8]
        return row.get("id") or (latin if latin[:1].isalpha() and len(latin) > 2 else fallback)

    cells = entered.fields
    return {
        **named(cells),
        **given(cells, ("quantitation", "reference", "phase", *_OIL_NUMBERS)),
        "reference_aliases": _listed(cells.get("reference_aliases", "")),
        "conditions": given(cells, OIL_CONDITIONS),
        "components": [
            {
                "id": identifier(row),
                "aliases": _listed(row.get("aliases", "")),
                **named(row),
                **given(row, _COMPONENT_NUMBERS),
            }
            for _index, row in entered.filled
        ],
    }


def _cells(stored: Json, numbers: tuple[str, ...], aliases: str) -> Json:
    cells = stored | {"name": stored["name"]["ru"], "english": stored["name"]["en"]}
    cells |= {key: voice().digits(str(stored[key])) for key in numbers if key in stored}
    return cells | {aliases: "; ".join(stored.get(aliases, ()))}


@page()
def oil_detail(request: Request, pk: int) -> HttpResponse:
    oil = get_object_or_404(Oil, pk=pk)
    context = {
        "oil": oil,
        "profile": oil.parsed,
        "quantitation": QUANTITATIONS[oil.parsed.quantitation],
        "conditions": [
            (label, getattr(oil.parsed.conditions, key)) for key, label in OIL_CONDITIONS.items()
        ],
        "history": trail.history(oil),
    }
    return render(request, "methods/oil.html", context)


@page(Can.ASSURE)
def oil_edit(request: Request, pk: int | None = None) -> HttpResponse:
    oil = get_object_or_404(Oil, pk=pk) if pk else Oil()
    initial = (
        _cells(oil.profile, _OIL_NUMBERS, "reference_aliases") | oil.profile.get("conditions", {})
        if pk
        else {}
    )
    rows = (
        [_cells(c, _COMPONENT_NUMBERS, "aliases") for c in oil.profile["components"]] if pk else []
    )

    def save(entered: Entered) -> Oil | None:
        oil.code, oil.profile = entered.fields.get("code", ""), _profile(entered)
        OilProfile.parse(oil.profile)
        return save_oil(user=request.user, oil=oil) if entered.submit else None

    def place(entered: Entered, problem: Problem) -> tuple[int, str] | None:
        match problem.path:
            case ("components", int(n), *inside):
                return entered.filled[n][0], str(inside[0]) if inside else "name"
        return None

    form, title = OilForm(initial=initial | {"code": oil.code}), _("Oil profile")
    intro = _(
        "Take the components, their ranges and the conditions from the oil's own standard. "
        "Stored runs keep the profile that they had."
    )
    return _edit(
        request,
        form,
        {"columns": _COMPONENT_COLUMNS, "rows": rows},
        save,
        place,
        title=title,
        intro=intro,
    )


@page()
def specification_list(request: Request) -> HttpResponse:
    return render(
        request,
        "samples/specifications.html",
        {"list": listing(request, Specification.objects.all())},
    )


def _quantities() -> dict[str, tuple[str, str]]:
    """Everything that can be limited, by "method analyte": its label and its usual unit."""
    found = {}
    for method, standard in catalog.standards().items():
        for code in Oil.objects.values_list("code", flat=True) if method == OILS else [None]:
            procedure = catalog.current(method, code)
            for name in procedure.analytes if code else procedure.names:
                label = f"{say(procedure.name_of(name))} · {say(standard.standard)}"
                found[f"{method} {name}"] = (label, say(procedure.unit_of(name)))
    return found


def _limit_rows(spec: conformity.Specification) -> list[dict[str, str]]:
    rows = [
        {"what": f"{x.method} {x.analyte}", "limit": say(x.text), "unit": voice().say(x.unit)}
        for x in spec.limits
    ]
    return rows + [
        {
            "what": " ".join(x.numerator.key),
            "per": " ".join(x.denominator.key),
            "limit": say(x.text),
        }
        for x in spec.ratios
    ]


@page()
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
        "history": trail.history(specification),
    }
    return render(request, "samples/specification.html", context)


class SpecificationForm(forms.Form):
    name = _text(_("Name"), required=True, widget=forms.TextInput({"size": 44}))
    rule = forms.ChoiceField(
        label=_("Decision rule"), choices=lambda: [(k, say(m)) for k, m in conformity.RULES.items()]
    )
    guard = _text(
        _("Guard band, in Δ"), widget=forms.TextInput({"placeholder": "1", "class": "number"})
    )


def _specification(entered: Entered, quantities: dict[str, tuple[str, str]]) -> Json:
    content: Json = {
        key: entered.fields[key] for key in ("rule", "guard") if entered.fields.get(key)
    }
    problems = []
    for index, row in entered.filled:
        try:
            interval = conformity.parse_limit(row.get("limit", "")).to_json()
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


@page(Can.ASSURE)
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
        conformity.Specification.parse(record.content)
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
    return _edit(request, form, setup, save, place, title=_("Specification"), intro=intro)
