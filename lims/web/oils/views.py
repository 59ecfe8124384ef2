"""Oils' profiles: their components, indices and ranges."""

import hashlib
from collections.abc import Iterable

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.html import format_html
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.i18n import get_translator
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.labels import OIL_CONDITIONS, QUANTITATIONS
from lims.web.decorators import requires
from lims.web.editing import GridData, Json, edit_page
from lims.web.forms import split_names
from lims.web.oils.forms import OilForm
from lims.web.shortcuts import Request
from lims.web.stale_grids import Editor
from methods.common.schema import Problem
from methods.oils import OilProfile, example

_OIL_NUMBERS = ("determinations", "tolerance", "error", "index_window")
_COMPONENT_NUMBERS = ("index", "minimum", "maximum", "tolerance")
_COMPONENT_COLUMNS: list[Json] = [
    {"key": "name", "label": _("Component"), "size": "wide"},
    {"key": "english", "label": _("Name in English"), "size": "medium"},
    {"key": "index", "label": _("Retention index"), "number": True},
    {"key": "minimum", "label": _("Minimum, %"), "number": True},
    {"key": "maximum", "label": _("Maximum, %"), "number": True},
    {"key": "tolerance", "label": _("Tolerance, %"), "number": True},
    {"key": "aliases", "label": _("Other names, with semicolons"), "size": "wide"},
    {"key": "id", "label": _("Id for the API"), "size": "medium"},
]


def _profile(grid: GridData) -> Json:
    def named(cells: dict[str, str]) -> Json:
        name = cells.get("name", "")
        return {"name": {"ru": name, "en": cells.get("english") or name}}

    def given(cells: dict[str, str], keys: Iterable[str]) -> Json:
        return {key: cells[key] for key in keys if cells.get(key)}

    def identifier(row: dict[str, str]) -> str:
        # A name with no Latin form gets an id that stays the same however the rows are ordered.
        latin = slugify(row.get("english") or row.get("name", "")).replace("-", "_")[:38]
        fallback = "c" + hashlib.sha256(row.get("name", "").encode()).hexdigest()[:8]
        return row.get("id") or (latin if latin[:1].isalpha() and len(latin) > 2 else fallback)

    cells = grid.fields
    return {
        **named(cells),
        **given(cells, ("quantitation", "reference", "phase", *_OIL_NUMBERS)),
        "reference_aliases": split_names(cells.get("reference_aliases", "")),
        "conditions": given(cells, OIL_CONDITIONS),
        "components": [
            {
                "id": identifier(row),
                "aliases": split_names(row.get("aliases", "")),
                **named(row),
                **given(row, _COMPONENT_NUMBERS),
            }
            for row in grid.filled.values()
        ],
    }


def _cells(stored: Json, numbers: tuple[str, ...], aliases: str) -> Json:
    cells = stored | {"name": stored["name"]["ru"], "english": stored["name"]["en"]}
    cells |= {key: get_translator().digits(str(stored[key])) for key in numbers if key in stored}
    return cells | {aliases: "; ".join(stored.get(aliases, ()))}


@requires(Permission.READ)
def oil_detail(request: Request, pk: int) -> HttpResponse:
    oil = get_object_or_404(Oil, pk=pk)
    profile = oil.parsed
    context = {
        "oil": oil,
        "profile": profile,
        "quantitation": QUANTITATIONS[profile.quantitation],
        "conditions": [(v, getattr(profile.conditions, k)) for k, v in OIL_CONDITIONS.items()],
    }
    return render(request, "methods/oil.html", context)


@requires(Permission.APPROVE)
def oil_edit(request: Request, pk: int | None = None) -> HttpResponse:
    oil = get_object_or_404(Oil, pk=pk) if pk else Oil()
    if from_example := not pk and "example" in request.GET:
        oil.code, oil.profile = example.CODE, example.example_profile()
    initial, rows = {"code": oil.code}, []
    if oil.profile:
        initial |= _cells(oil.profile, _OIL_NUMBERS, "reference_aliases")
        initial |= oil.profile.get("conditions", {})
        rows = [_cells(each, _COMPONENT_NUMBERS, "aliases") for each in oil.profile["components"]]

    def save(grid: GridData) -> Oil | None:
        kept = {"thresholds": (oil.profile or {}).get("thresholds", {})}  # set by the API
        oil.code, oil.profile = grid.fields.get("code", ""), _profile(grid) | kept
        OilProfile.parse(oil.profile)
        return save_oil(user=request.user, oil=oil) if grid.submit else None

    def cell_of(grid: GridData, problem: Problem) -> tuple[int, str] | None:
        match problem.path:
            case ("components", int(n), *inside):
                return list(grid.filled)[n], str(inside[0]) if inside else "name"
        return None

    form = OilForm(initial=initial)
    editor = Editor(oil, form, _COMPONENT_COLUMNS, rows, identity=("id",))
    intro: object = _(
        "Take the components, their ranges and the conditions from the oil's own standard. "
        "Stored runs keep the profile that they had."
    )
    if from_example:
        intro = _(
            "This is an example, and its indices are rough. Check them on your column, and take "
            "the components and their ranges from the oil's own standard."
        )
    elif not pk:
        intro = format_html('{} <a href="?example">{}</a>', intro, _("Start from the example"))
    return edit_page(request, editor, save, cell_of, title=_("Oil profile"), intro=intro)
