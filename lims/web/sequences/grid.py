"""A draft as the grid script takes it: columns, labels, and what is wrong where."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from lims.core.codes import key_of
from lims.core.i18n import get_translator, translate
from lims.lab.models import Oil
from lims.runs.labels import FIGURES, KINDS, PROGRAMMES, TESTS
from lims.sequences.layout import REST, Layout
from lims.sequences.models import Draft
from lims.sequences.services import Preview, preview
from lims.sequences.sheet import ALL_CHANNELS, OTHER, SOLUTION, TIMES, is_used, solution_key
from lims.supplies.models import Solution
from lims.supplies.selectors import usable
from methods.common.document import Kind

Json = dict[str, Any]
_PLAIN: dict[str, Json] = {
    "replicate": {"label": _("Parallel"), "number": True, "size": "narrow"},
    "density": {"label": _("Density, g/cm³"), "number": True},
    "lot": {"label": _("Lot")},
    "test": {"label": _("Test"), "options": [("", ""), *TESTS.items()]},
    "temperature": {"label": _("Column temperature, °C"), "number": True},
    "drift": {"label": _("Baseline drift"), "number": True},
}
_FILE = {"key": "file", "label": _("File"), "size": "wide"}
_HEADER: dict[str, Json] = {
    "programme": {"label": _("Temperature programme"), "options": [("", ""), *PROGRAMMES.items()]},
    "dead_time": {"label": _("Dead time, min"), "number": True},
    "ramp_end": {"label": _("End of the ramp, min"), "number": True},
    "column_length": {"label": _("Column length, m"), "number": True},
    "area_unit": {"label": _("Unit of area")},
}


def state(draft: Draft) -> Json:
    seen = preview(draft)
    layout, rows = seen.layout, seen.sheet.rows
    used = sum(map(is_used, rows))
    files = _files(seen)
    summary = _("Injections taken: %(used)s. Left out: %(left)s.")
    return {
        "revision": draft.revision,
        "header": list(_header(draft, seen)),
        "analytes": [(name, _name(layout, name)) for name in layout.procedure.analytes],
        "chosen": layout.analytes,
        "columns": [*_columns(layout, imported=bool(draft.imported)), *([_FILE] if files else [])],
        "files": files,
        "solutions": list(_solutions(seen)),
        "names": _names(seen),
        "imported": {index: _cells(peaks, layout) for index, peaks in seen.built.peaks.items()},
        "faults": [asdict(fault) for fault in seen.built.faults],
        "cautions": seen.cautions.texts,
        "dilutions": seen.cautions.dilutions,
        "summary": summary % {"used": used, "left": sum(bool(row.get("skip")) for row in rows)},
        "valueColumns": list(_value_columns(draft, layout)),
    }


def _files(seen: Preview) -> dict[int, str]:
    """Where each injection came in a file of its own, the file may be all that tells them apart."""
    rows = ((index, seen.imported.of(row)) for index, row in enumerate(seen.sheet.rows))
    files = {index: own[0]["origin"]["file"].rpartition("/")[2] for index, own in rows if own}
    return files if len(set(files.values())) == len(files) > 1 else {}


def _value_columns(draft: Draft, layout: Layout) -> Iterator[Json]:
    for name in layout.substances if layout.oil else layout.analytes:
        yield {"key": name, "label": _name(layout, name), "number": True}
    fit = usable(draft.method, timezone.localdate())
    if fit or any(cells.get(SOLUTION) for cells in layout.sheet.values.values()):
        options = [
            (s.code, f"{s.code} · {translate(s.title) if isinstance(s, Solution) else s.name}")
            for s in fit
        ]
        yield {"key": SOLUTION, "label": _("Or take them from"), "options": [("", ""), *options]}


def _name(layout: Layout, name: str) -> str:
    return str(_("Other peaks")) if name == REST else translate(layout.procedure.name_of(name))


def _header(draft: Draft, seen: Preview) -> Iterator[Json]:
    layout, imported = seen.layout, bool(seen.imported.entries)
    yield {"key": "started_at", "label": pgettext("a run", "Started"), "type": "datetime-local"}
    if layout.oil:
        oils = [(oil.code, translate(oil.parsed.name)) for oil in Oil.objects.all()]
        yield {"key": "oil", "label": _("Oil profile"), "options": [("", ""), *oils]}
    for key in (key for key in layout.run_keys if key in _HEADER):
        unit = seen.built.data.get(key) or draft.instrument.area_unit(draft.method)
        yield {"key": key, **_HEADER[key], "hint": unit if key == "area_unit" else ""}
    if layout.oil and Kind.ALKANES in layout.present:
        span = f"{layout.carbons[0]}–{layout.carbons[-1]}" if layout.carbons else ""
        yield {"key": "alkanes", "label": _("Alkanes, carbon numbers"), "hint": span}
    if layout.oil and imported:
        yield {"key": "solvent_until", "label": _("Solvent until, min"), "number": True}
    if len(channels := seen.imported.channels()) > 1:
        options = [(ALL_CHANNELS, _("all channels")), *((name, name) for name in channels)]
        yield {"key": "channel", "label": _("Channel"), "options": options}
    if layout.definition and not layout.definition.identification.strict:
        yield {"key": "times", "label": _("Show retention times"), "type": "checkbox"}


def _columns(layout: Layout, *, imported: bool) -> Iterator[Json]:
    if imported:
        yield {"key": "skip", "label": _("Leave out"), "type": "checkbox", "size": "narrow"}
    yield {"key": "kind", "label": _("Kind"), "options": [(k, KINDS[k]) for k in layout.kinds]}
    yield {"key": "name", "label": _("Sample or solution"), "size": "name", "sticky": True}
    yield from ({"key": key, **_PLAIN[key]} for key in layout.plain_keys)
    if layout.present & {Kind.SPIKE, Kind.CONTROL} and not layout.oil:
        yield {"key": "external", "label": _("External"), "type": "checkbox", "size": "narrow"}
    if not layout.oil:
        group = {"group": _("Dilution")}
        yield {"key": "aliquot", "label": _("Aliquot"), "number": True, "size": "narrow", **group}
        yield {"key": "total", "label": _("Total"), "number": True, "size": "narrow", **group}
        bases = [("volume", _("volume, cm³")), ("mass", _("mass, g"))]
        bases.sort(key=lambda option: option[0] != layout.basis)  # the first is the default
        yield {"key": "by", "label": _("By"), "options": bases, **group}
    if layout.definition and layout.definition.quantitation.two_steps:
        cell = {"number": True, "size": "narrow", "group": _("Then by volume, cm³")}
        yield {"key": "aliquot2", "label": _("Aliquot"), **cell}
        yield {"key": "total2", "label": _("Total"), **cell}
    for name in layout.weighed:
        yield {
            "key": f"mass:{name}",
            "label": _name(layout, name),
            "number": True,
            "group": _("Mass, mg"),
        }
    for figure in layout.figures:
        rest = [REST] if figure == "area" and layout.route == "normalization" else []
        for name in (*layout.substances, *rest):
            cell = {
                "key": f"{figure}:{name}",
                "label": _name(layout, name),
                "group": FIGURES[figure],
            }
            yield cell | {"number": True, "measured": True}


def _solutions(seen: Preview) -> Iterator[Json]:
    layout = seen.layout
    unit = translate(layout.definition.unit()) if layout.definition else ""
    rows = () if layout.oil else filter(is_used, seen.sheet.rows)
    for key, row in {solution_key(row): row for row in rows}.items():
        if key:
            text = (
                _("%(name)s: addition, %(unit)s")
                if row["kind"] == Kind.SPIKE
                else "%(name)s, %(unit)s"
            )
            source = seen.built.solutions.get(
                key_of(seen.sheet.values.get(key, {}).get(SOLUTION, ""))
            )
            shown = (
                {n: get_translator().number(v) for n, v in source.values.items()} if source else {}
            )
            fixed = {name: shown.get(name, "") for name in layout.analytes} if source else {}
            yield {
                "key": key,
                "label": text % {"name": row.get("name", ""), "unit": unit},
                "fixed": fixed,
            }
    if seen.built.needs_times:
        yield {"key": TIMES, "label": _("Retention time, min")}


def _names(seen: Preview) -> list[Json]:
    """The files' compounds that the method does not know by name."""
    procedure = seen.layout.procedure
    analytes = [(name, _name(seen.layout, name)) for name in procedure.analytes]
    options = [("", ""), *analytes, (OTHER, _("another substance"))]
    unknown = [n for n in seen.imported.names() if not (procedure.match(n) or procedure.expects(n))]
    return [{"key": name, "label": name, "options": options} for name in unknown]


def _cells(peaks: list[Json], layout: Layout) -> dict[str, str]:
    """An imported row's figures. They are shown, not edited: a correction needs a reason."""
    unnamed = any("analyte" not in peak and "compound" not in peak for peak in peaks)
    cells = {f"area:{name}": "?" if unnamed else "—" for name in layout.substances}
    for peak in (peak for peak in peaks if "analyte" in peak):
        cells |= {
            f"{key}:{peak['analyte']}": get_translator().digits(peak[key])
            for key in FIGURES
            if key in peak
        }
    return cells
