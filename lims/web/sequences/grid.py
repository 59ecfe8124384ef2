"""A sequence as the grid script takes it: columns, labels, and what is wrong where."""

from collections.abc import Iterator
from dataclasses import asdict

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.codes import key_of
from lims.core.i18n import get_translator, translate
from lims.lab.models import Oil
from lims.runs.labels import FIGURES, KINDS, PROGRAMMES, TESTS
from lims.sequences.builder import Json, Preview, unnamed_peaks
from lims.sequences.compounds import match_compound
from lims.sequences.layout import OTHER_PEAKS, Layout
from lims.sequences.models import Sequence
from lims.sequences.services import preview_of
from lims.sequences.sheet import ALL_CHANNELS, OTHER, SOLUTION_COLUMN, TIMES_ROW, column
from lims.supplies.models import Solution
from lims.supplies.selectors import usable
from methods.common.document import Kind

_NARROW = {"number": True, "size": "narrow"}
_COLUMNS: dict[str, Json] = {
    "skip": {"label": _("Leave out"), "type": "checkbox", "size": "narrow"},
    "kind": {"label": _("Kind")},
    "name": {"label": _("Sample or solution"), "size": "name", "sticky": True},
    "replicate": {"label": _("Parallel"), **_NARROW},
    "density": {"label": _("Density, g/cm³"), "number": True},
    "lot": {"label": _("Lot")},
    "test": {"label": _("Test"), "options": [("", ""), *TESTS.items()]},
    "temperature": {"label": _("Column temperature, °C"), "number": True},
    "drift": {"label": _("Baseline drift"), "number": True},
    "external": {"label": _("External"), "type": "checkbox", "size": "narrow"},
    "aliquot": {"label": _("Aliquot"), "group": _("Dilution"), **_NARROW},
    "total": {"label": _("Total"), "group": _("Dilution"), **_NARROW},
    "by": {"label": _("By"), "group": _("Dilution")},
    "aliquot2": {"label": _("Aliquot"), "group": _("Then by volume, cm³"), **_NARROW},
    "total2": {"label": _("Total"), "group": _("Then by volume, cm³"), **_NARROW},
}
_FILE = {"key": "file", "label": _("File"), "size": "wide"}
_HEADER: dict[str, Json] = {
    "started_at": {"label": pgettext_lazy("a run", "Started"), "type": "datetime-local"},
    "oil": {"label": _("Oil profile")},
    "programme": {"label": _("Temperature programme"), "options": [("", ""), *PROGRAMMES.items()]},
    "dead_time": {"label": _("Dead time, min"), "number": True},
    "ramp_end": {"label": _("End of the ramp, min"), "number": True},
    "column_length": {"label": _("Column length, m"), "number": True},
    "area_unit": {"label": _("Unit of area")},
    "alkanes": {"label": _("Alkanes, carbon numbers")},
    "solvent_until": {"label": _("Solvent until, min"), "number": True},
    "channel": {"label": _("Channel")},
    "times": {"label": _("Show retention times"), "type": "checkbox"},
}


def state(sequence: Sequence) -> Json:
    preview = preview_of(sequence)
    layout, files = preview.layout, _files(preview.layout)
    used, left = len(layout.sheet.used_rows()), sum(bool(row.skip) for row in layout.sheet.rows)
    summary = _("Injections taken: %(used)s. Left out: %(left)s.")
    analytes = [(name, _name(layout, name)) for name in layout.procedure.analytes]
    options = [("", ""), *analytes, (OTHER, _("another substance"))]
    unknown = [n for n in layout.imported.names() if not match_compound(layout.procedure, {}, n)]
    return {
        "revision": sequence.revision,
        "header": list(_header(sequence, preview)),
        "analytes": analytes,
        "chosen": layout.analytes,
        "columns": [*_columns(layout), *([_FILE] if files else [])],
        "files": files,
        "solutions": list(_solutions(preview)),
        "names": [{"key": name, "label": name, "options": options} for name in unknown],
        "imported": {index: _cells(peaks, layout) for index, peaks in preview.peaks.items()},
        "problems": [asdict(problem) for problem in preview.problems],
        "cautions": preview.cautions,
        "dilutions": preview.dilutions,
        "summary": summary % {"used": used, "left": left},
        "valueColumns": list(_value_columns(layout)),
    }


def _files(layout: Layout) -> dict[int, str]:
    """Where each injection came in a file of its own, the file may be all that tells them apart."""
    rows = enumerate(map(layout.imported.of, layout.sheet.rows))
    files = {index: own[0]["origin"]["file"].rpartition("/")[2] for index, own in rows if own}
    return files if len(set(files.values())) == len(files) > 1 else {}


def _name(layout: Layout, name: str) -> str:
    label = _("Other peaks") if name == OTHER_PEAKS else translate(layout.procedure.name_of(name))
    return str(label)


def _number_column(layout: Layout, key: str, name: str, **more: object) -> Json:
    return {"key": key, "label": _name(layout, name), "number": True, **more}


def _value_columns(layout: Layout) -> Iterator[Json]:
    yield from (_number_column(layout, name, name) for name in layout.value_columns)
    options = [
        (s.code, f"{s.code} · {translate(s.title) if isinstance(s, Solution) else s.name}")
        for s in usable(layout.procedure.definition.id, timezone.localdate())
    ]
    if options or any(values.code for values in layout.sheet.values.values()):
        label = _("Or take them from")
        yield {"key": SOLUTION_COLUMN, "label": label, "options": [("", ""), *options]}


def _header(sequence: Sequence, preview: Preview) -> Iterator[Json]:
    layout = preview.layout
    unit = preview.document.get("area_unit") or sequence.instrument.area_unit(sequence.method)
    hints = {"area_unit": unit, **layout.hints}
    for key in ("started_at", *layout.run_keys, *layout.option_keys):
        cell = {"key": key, **_HEADER[key], "hint": hints.get(key, "")}
        if key == "oil":
            oils = [(oil.code, translate(oil.parsed.name)) for oil in Oil.objects.all()]
            cell["options"] = [("", ""), *oils]
        elif key == "channel":
            channels = [(name, name) for name in layout.imported.channels]
            cell["options"] = [(ALL_CHANNELS, _("all channels")), *channels]
        yield cell


def _columns(layout: Layout) -> Iterator[Json]:
    bases = [("volume", _("volume, cm³")), ("mass", _("mass, g"))]
    bases.sort(key=lambda option: option[0] != layout.basis)  # the first is the default
    options = {"kind": [(kind, KINDS[kind]) for kind in layout.procedure.kinds], "by": bases}
    skip = ["skip"] if layout.imported.entries else []
    for key in (*skip, "kind", "name", *layout.injection_keys, *layout.preparation_keys):
        yield {"key": key, **_COLUMNS[key]} | ({"options": options[key]} if key in options else {})
    for name in layout.weighed:
        yield _number_column(layout, column("mass", name), name, group=_("Mass, mg"))
    for figure in layout.figures:
        for name in (*layout.substances, *(layout.summed if figure == "area" else ())):
            key = column(figure, name)
            yield _number_column(layout, key, name, group=FIGURES[figure], measured=True)


def _solutions(preview: Preview) -> Iterator[Json]:
    layout, number = preview.layout, get_translator().number
    for key, row in {row.solution: row for row in layout.solution_rows if row.solution}.items():
        text = _("%(name)s: addition, %(unit)s") if row.kind == Kind.SPIKE else "%(name)s, %(unit)s"
        label = text % {"name": row.name, "unit": translate(layout.unit)}
        source = preview.solutions.get(key_of(layout.sheet.values_of(row).code or ""))
        values = {name: number(value) for name, value in source.values.items()} if source else {}
        fixed = {name: values.get(name, "") for name in layout.analytes if source}
        yield {"key": str(key), "label": label, "fixed": fixed}
    if preview.needs_times:
        yield {"key": TIMES_ROW, "label": _("Retention time, min")}


def _cells(peaks: list[Json], layout: Layout) -> dict[str, str]:
    """An imported row's figures. They are shown, not edited: a correction needs a reason."""
    missing, digits = "?" if unnamed_peaks(peaks) else "—", get_translator().digits
    cells = {column("area", name): missing for name in layout.substances}
    for peak in (peak for peak in peaks if "analyte" in peak):
        cells |= {column(key, peak["analyte"]): digits(peak[key]) for key in FIGURES if key in peak}
    return cells
