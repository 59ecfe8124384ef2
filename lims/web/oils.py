"""Oils' profiles: their components, indices and ranges."""

import hashlib
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.accounts.models import Can
from lims.audit import trail
from lims.core.speech import voice
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.labels import OIL_CONDITIONS, PHASES, QUANTITATIONS
from lims.web.common import Request, page
from lims.web.editing import Entered, Json, edit_page, text_field
from methods.oils import OilProfile, oil_standard
from methods.schema import Problem


class OilForm(forms.Form):
    code = text_field(
        pgettext_lazy("of equipment", "Code"),
        required=True,
        help_text=_("Latin letters. Runs name it by this: lavender."),
    )
    name = text_field(_("Name"), required=True)
    english = text_field(_("Name in English"))
    quantitation = forms.ChoiceField(label=_("Quantitation"), choices=list(QUANTITATIONS.items()))
    reference = text_field(_("Internal standard, or the neighbour peak"))
    reference_aliases = text_field(_("Its other names"))
    phase = forms.ChoiceField(
        label=_("Stationary phase"), choices=[("", ""), *PHASES.items()], required=False
    )
    determinations = text_field(
        _("Determinations"), widget=forms.TextInput({"placeholder": "3", "class": "number"})
    )
    tolerance = text_field(_("Tolerance, %"), widget=forms.TextInput({"class": "number"}))
    error = text_field(_("The lab's own δ, %"), widget=forms.TextInput({"class": "number"}))
    index_window = text_field(
        _("Index window, ±"), widget=forms.TextInput({"placeholder": "10", "class": "number"})
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["tolerance"].widget.attrs["placeholder"] = voice().number(
            oil_standard().determinations.tolerance
        )
        needed = _("A protocol needs this")
        self.fields |= {
            key: text_field(label, widget=forms.TextInput({"size": 44, "placeholder": needed}))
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
        kept = {"thresholds": (oil.profile or {}).get("thresholds", {})}  # set by the API
        oil.code, oil.profile = entered.fields.get("code", ""), _profile(entered) | kept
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
    return edit_page(
        request,
        form,
        {"columns": _COMPONENT_COLUMNS, "rows": rows},
        save,
        place,
        title=title,
        intro=intro,
    )
