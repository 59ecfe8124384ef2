"""A sequence as the workbench's script takes it: columns, labels, and what is wrong where."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.codes import key_of
from lims.core.dates import parse_moment
from lims.core.i18n import get_translator, translate
from lims.core.templatetags.formatting import fixed, rounded_area, rounded_minutes
from lims.lab.models import Oil, Profile
from lims.runs.labels import FIGURES, KINDS, PROGRAMMES, TESTS
from lims.samples.selectors import NameState
from lims.sequences import offers
from lims.sequences.builder import Json, Preview, unnamed_peaks
from lims.sequences.layout import OTHER_PEAKS, Layout
from lims.sequences.models import Sequence
from lims.sequences.names import Names
from lims.sequences.services import preview_of
from lims.sequences.sheet import ALL_CHANNELS, OTHER, SOLUTION_COLUMN, TIMES_ROW, Row, column
from lims.supplies.models import Solution
from lims.supplies.selectors import usable
from lims.web.sequences.live import Live
from methods.common.document import Kind, Peak

_NARROW = {"number": True, "size": "narrow"}
_COLUMNS: dict[str, Json] = {
    "skip": {"label": _("Leave out"), "type": "checkbox", "size": "narrow"},
    "kind": {"label": _("Kind"), "most": 100},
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
    "by": {"label": _("By"), "group": _("Dilution"), "most": 56},
    "aliquot2": {"label": _("Aliquot"), "group": _("Then by volume, cm³"), **_NARROW},
    "total2": {"label": _("Total"), "group": _("Then by volume, cm³"), **_NARROW},
}
# Headings for narrow columns, so that the areas have room.
_SHORT = {
    "skip": pgettext_lazy("short for “Leave out”", "Out"),
    "replicate": pgettext_lazy("short for “Parallel”", "Par."),
    "aliquot": pgettext_lazy("short for “Aliquot”", "Aliq."),
    "total": pgettext_lazy("short for “Total”", "To"),
}
_FILE = {"key": "file", "label": _("File"), "size": "wide"}
_HEADER: dict[str, Json] = {
    "started_at": {"label": pgettext_lazy("a run", "Started"), "hint": _("dd.mm.yyyy hh:mm")},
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
_NAME_STATES = {
    NameState.WAITING: _("waits for this test"),
    NameState.REGISTERED: _("this test is not ordered"),
    NameState.TESTED: _("already tested"),
    NameState.CLOSED: _("cancelled or rejected"),
    NameState.NEW: _("not registered"),
}
_NOT_WAITING = (NameState.TESTED, NameState.CLOSED)
_SLIP = _("looks like a slip")


def state(sequence: Sequence) -> Json:
    preview = preview_of(sequence)
    layout, files, names = preview.layout, _files(preview.layout), Names(preview)
    live = Live(sequence, preview)
    used, left = len(layout.sheet.used_rows()), sum(bool(row.skip) for row in layout.sheet.rows)
    summary = _("Injections taken: %(used)s. Left out: %(left)s.")
    analytes = [(name, _name(layout, name)) for name in layout.procedure.analytes]
    options = [("", ""), *analytes, (OTHER, _("another substance"))]
    asked = [
        n
        for n in layout.imported.names()
        if n in layout.sheet.names or not layout.imported.match(n)
    ]
    return {
        "revision": sequence.revision,
        "header": list(_header(sequence, preview)),
        "analytes": analytes,
        "chosen": layout.analytes,
        "columns": [*_columns(layout), *([_FILE] if files else [])],
        "files": files,
        "solutions": list(_solutions(preview, files)),
        "valueColumns": list(_value_columns(layout)),
        "names": [{"key": name, "label": name, "options": options} for name in asked],
        "channels": dict(_channels(preview)),
        "entries": {
            index: list(_entries(layout, row))
            for index, row in enumerate(layout.sheet.rows)
            if row.sources
        },
        "imported": {n: _cells(peaks, layout, live.peaks[n]) for n, peaks in preview.peaks.items()},
        "samples": list(_samples(names)),
        "ruleColumns": _rule_columns(layout),
        "proposedRules": [(offers.described(rule), rule.cells()) for rule in names.proposed_rules],
        "problems": [vars(problem) for problem in preview.problems],
        "cautions": preview.cautions,
        "offers": [vars(offer) for offer in _offers(names, files, live)],
        "summary": summary % {"used": used, "left": left},
        "live": live.to_json(),
        "early": _registered_later(names),
    }


def _offers(names: Names, files: dict[int, str], live: Live) -> Iterator[offers.Offer]:
    preview, own = names.preview, names.sheet.rules or []
    yield from offers.for_compounds(preview)
    for rule in (*own, *names.proposed_rules):
        if rule.pattern and (rows := names.rows.changes(rule)):
            yield offers.for_rule(rule, rows, is_new=rule not in own)
    yield from offers.for_rows(preview, files)
    yield from offers.for_levels(preview, live.calibrated)
    yield from offers.for_samples(preview, names.samples, names.undecided)


def _samples(names: Names) -> Iterator[Json]:
    undecided = set(names.undecided)
    stored = {key_of(row.name) for row in names.sheet.rows if row.stored}
    for name, match in names.samples.items():
        yield {
            "name": name,
            "key": key_of(name),
            "state": _SLIP if match.similar else _NAME_STATES[match.state],
            "isNew": match.sample is None,
            "isUndecided": name in undecided,
            "isSlip": bool(match.similar),
            "isTested": match.state in _NOT_WAITING and key_of(name) not in stored,
        }


def _registered_later(names: Names) -> list[str]:
    """A run that is dated before its samples came probably has the wrong date."""
    started_at, lab = parse_moment(names.sheet.header.started_at), Profile.get()
    known = (
        (name, m.sample) for name, m in names.samples.items() if m.sample and not m.sample.is_draft
    )
    days = {name: lab.day_of(sample.received_at) for name, sample in known if sample.received_at}
    return [name for name, day in days.items() if started_at and started_at.date() < day]


def _rule_columns(layout: Layout) -> list[Json]:
    kinds = [("", ""), *((kind, KINDS[kind]) for kind in layout.procedure.kinds)]
    return [
        {"key": "pattern", "label": _("Name; * is any text"), "size": "name"},
        {"key": "kind", **_COLUMNS["kind"], "options": kinds, "most": 60},
        {"key": "total", "label": "1:…", **_NARROW},
        *({"key": key, **_COLUMNS[key], "short": _SHORT[key]} for key in ("replicate", "skip")),
        {"key": "implied", "label": _("Dilution from amounts"), "type": "checkbox"},
    ]


def _channels(preview: Preview) -> Iterator[tuple[str, Json]]:
    for analyte, merits in preview.merits.items():
        options = [
            (name, f"{name} · r² {fixed(merit.r_squared, 5)}" if merit.r_squared else name)
            for name, merit in merits.items()
        ]
        yield analyte, {"options": options, "chosen": preview.layout.imported.channel_of[analyte]}


def _entries(layout: Layout, row: Row) -> Iterator[tuple[str, str | None]]:
    """The key and channel of each, those in use first."""
    imported = layout.imported
    used = [entry["channel"] for entry in imported.of(row)]
    own = [(key, imported.entries[key]["channel"]) for key in row.sources.split()]
    yield from sorted(own, key=lambda pair: pair[1] not in used)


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
        cell = {"key": key, "hint": hints.get(key, ""), **_HEADER[key]}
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
    skip = ["skip"] if any(r.sources or r.stored or r.skip for r in layout.sheet.rows) else []
    for key in (*skip, "kind", "name", *layout.injection_keys, *layout.preparation_keys):
        own = {"options": options.get(key), "short": _SHORT.get(key.removesuffix("2"))}
        yield {"key": key, **_COLUMNS[key]} | {name: x for name, x in own.items() if x}
    for name in layout.weighed:
        yield _number_column(layout, column("mass", name), name, group=_("Mass, mg"))
    for figure in layout.figures:
        for name in (*layout.substances, *(layout.summed if figure == "area" else ())):
            key = column(figure, name)
            yield _number_column(layout, key, name, group=FIGURES[figure], measured=name)


def _solutions(preview: Preview, files: Mapping[int, str]) -> Iterator[Json]:
    layout, number = preview.layout, get_translator().number
    of_solution = defaultdict(list)
    for index, file in files.items():
        of_solution[layout.sheet.rows[index].solution].append(file)
    for key, row in {row.solution: row for row in layout.solution_rows if row.solution}.items():
        text = _("%(name)s: addition, %(unit)s") if row.kind == Kind.SPIKE else "%(name)s, %(unit)s"
        # A file's name often has the level, as in std_3mM.txt.
        file = own[0] if len(own := of_solution[key]) == 1 else ""
        name = row.name if row.name in file or not file else f"{row.name} ({file})"
        label = text % {"name": name, "unit": translate(layout.unit)}
        source = preview.solutions.get(key_of(layout.sheet.values_of(row).code or ""))
        values = {name: number(value) for name, value in source.values.items()} if source else {}
        fixed = {name: values.get(name, "") for name in layout.analytes if source}
        yield {"key": str(key), "label": label, "fixed": fixed}
    if preview.needs_times:
        yield {"key": TIMES_ROW, "label": _("Retention time, min")}


def _cells(peaks: list[Json], layout: Layout, found: Mapping[str, Peak | None]) -> dict[str, str]:
    """An imported row's figures, rounded. ``found`` has the peaks that the engine identified."""
    missing = "?" if unnamed_peaks(peaks) else "—"
    cells = {column("area", name): "—" if name in found else missing for name in layout.substances}
    named = {name: peak.to_json() for name, peak in found.items() if peak}
    for name, peak in (named | {p["analyte"]: p for p in peaks if "analyte" in p}).items():
        for key in peak.keys() & layout.figures:
            rounded = rounded_area if key in ("area", "height", "valley") else rounded_minutes
            cells[column(key, name)] = rounded(peak[key])
    return cells
