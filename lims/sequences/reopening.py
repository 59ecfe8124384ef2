"""A stored run as a sequence again, and the corrections that the sequence's changes amount to."""

from collections.abc import Collection
from itertools import count

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.errors import Stale
from lims.core.i18n import get_translator
from lims.runs.models import Injection, Run
from lims.runs.services import Correction, Provenance
from lims.sequences.builder import Json, Preview
from lims.sequences.entries import Entry, ImportedEntries, origins_of
from lims.sequences.layout import OTHER_PEAKS
from lims.sequences.models import Sequence
from lims.sequences.name_rules import Cells
from lims.sequences.sheet import PEAK_FIGURES, Header, Row, Sheet, SolutionValues, column
from methods.common.document import OF_A_SAMPLE, Kind
from methods.common.numbers import parse_number
from methods.procedure import Procedure

_HEADER_TEXTS = ("area_unit", "oil", "programme")
_HEADER_NUMBERS = ("dead_time", "column_length", "ramp_end")
_ROW_TEXTS = ("kind", "name", "lot", "test")
_ROW_NUMBERS = ("density", "temperature", "drift")


def sheet_of(run: Run) -> ImportedEntries:
    """Excluded injections are left out, except those that only an annulment excluded."""
    injections, procedure, given = run.current_injections(), run.procedure, run.header
    latest = max(injections, key=lambda injection: injection.pk)
    restored = latest.content["excluded"] if run.is_annulled else None
    digits = get_translator().digits
    cells = {key: given[key] for key in _HEADER_TEXTS if key in given}
    cells |= {key: digits(given[key]) for key in _HEADER_NUMBERS if key in given}
    cells |= {column("area_unit", name): unit for name, unit in given.get("area_units", {}).items()}
    started_at = timezone.make_naive(run.started_at).isoformat()
    sheet = Sheet(Header(started_at=started_at, **cells), channels=dict(given.get("channels", {})))
    sheet.analytes = _analytes(run, injections)
    entries: dict[str, Entry] = {}
    for injection in injections:
        content = injection.content
        row = _row(content)
        row.skip = "1" if content.get("excluded", restored) != restored else ""
        row.stored = "" if run.is_annulled else str(injection.position)
        if typed := _peak_cells(injection, sheet.analytes, procedure):
            row = row.replace(**typed)
        else:
            row.sources = f"run.{run.pk}.{injection.position}"
            entries[row.sources] = _entry(injection, sheet.analytes)
        _add_values(sheet, row, content)
        sheet.rows.append(row)
    if original := Sequence.objects.filter(run=run).first():
        _add_from_original(original, sheet, entries)
    return ImportedEntries(entries, sheet, procedure)


def _add_from_original(original: Sequence, sheet: Sheet, entries: dict[str, Entry]) -> None:
    """What a run does not keep: how its files tell its injections apart, and the rows left out."""
    first, stored, rows = Sheet.parse(original.sheet), iter(sheet.rows), []
    taken = [origin for entry in entries.values() for origin in origins_of(entry)]
    for row in first.rows:
        own = {key: original.imported[key] for key in row.sources.split()}
        if row.is_used:
            rows.append(now := next(stored))
            for entry in list(own.values())[:1] if now.sources else ():
                entries[now.sources] |= {
                    key: entry[key] for key in ("name", "number", "acquired_at")
                }
        elif row.skip and not any(entry["origin"] in taken for entry in own.values()):
            rows.append(row)
            entries |= own
            if row.solution in first.values:
                sheet.values.setdefault(row.solution, first.values[row.solution])
    # A stored run's injections keep their places, so one that is taken now comes after them.
    sheet.rows = sorted([*rows, *stored], key=lambda row: not row.stored)
    sheet.names = first.names


def _analytes(run: Run, injections: list[Injection]) -> list[str]:
    """As the run states them; else those that it gave results for, or names anywhere."""
    names = set(run.header.get("analytes") or run.header.get("components") or ())
    if not names:
        results = run.results.order_by().values_list("analyte", flat=True).distinct()
        names = set(map(run.procedure.source_of, results))
        for content in (injection.content for injection in injections):
            names.update(content.get("known", ()), (p.get("analyte") for p in content["peaks"]))
    return [name for name in run.procedure.analytes if name in names]


def _row(content: Json) -> Row:
    digits = get_translator().digits
    cells = {key: content[key] for key in _ROW_TEXTS if key in content}
    cells |= {key: digits(content[key]) for key in _ROW_NUMBERS if key in content}
    cells |= {column("mass", name): digits(x) for name, x in content.get("masses", {}).items()}
    if "replicate" in content or content["kind"] in (*OF_A_SAMPLE, Kind.CONTROL):
        cells["replicate"] = str(content.get("replicate", 1))
    if first := content.get("dilution"):
        cells |= {key: digits(first[key]) for key in ("aliquot", "total")}
        cells |= {f"{key}2": digits(x) for key, x in first.get("then", {}).items() if key != "by"}
        cells["by"] = first.get("by", "volume")
    return Row(**cells, external="1" if content.get("external") else "")


def _peak_cells(injection: Injection, analytes: Collection[str], procedure: Procedure) -> Cells:
    """Empty unless typed cells can say all that the injection does."""
    content, digits = injection.content, get_translator().digits
    is_summed = procedure.profile is not None and procedure.profile.quantitation == "normalization"
    is_of_cells = not procedure.identifies_by_index or (
        is_summed and content["kind"] == Kind.SAMPLE
    )
    if injection.origins or "volume" in content or not is_of_cells:
        return {}
    names = [*analytes, *([OTHER_PEAKS] if is_summed else [])]
    unmeasured, seen = content.get("not_measured", ()), set()
    cells = {column("area", name): "?" if name in unmeasured else "—" for name in names}
    for peak in content["peaks"]:
        name = OTHER_PEAKS if peak.keys() == {"compound", "area"} else peak.get("analyte")
        is_plain = name == OTHER_PEAKS or peak.keys() <= {"analyte", "area", "time"}
        if name not in names or name in seen or not is_plain:
            return {}
        seen.add(name)
        cells |= {column(key, name): digits(peak[key]) for key in PEAK_FIGURES if key in peak}
    return cells


def _entry(injection: Injection, analytes: list[str]) -> Entry:
    """Its peaks keep their names among their figures, so that nothing names them again."""
    content, origins = injection.content, injection.origins
    marks = injection.marks or [{}] * len(content["peaks"])
    peaks = zip(content["peaks"], marks, strict=True)
    traced = (origin for origin in origins if origin["trace"])
    return dict.fromkeys(("number", "channel", "acquired_at", "area_unit")) | {
        "name": content["name"],
        "amounts_only": False,
        "volume": content.get("volume"),
        "peaks": [{"name": None, "amount": None, "figures": p, "mark": m} for p, m in peaks],
        "compounds": analytes,
        "not_measured": content.get("not_measured", []),
        "origin": next(traced, {"trace": False, "file": ""}),
        "origins": origins,
    }


def _add_values(sheet: Sheet, row: Row, content: Json) -> None:
    """One name for solutions of different content would merge them, so later ones get a number."""
    name, numbers, digits = row.name, count(2), get_translator().digits
    while key := row.solution:
        amounts = {analyte: digits(x) for analyte, x in content.get(key.role, {}).items()}
        own = SolutionValues({} if "solution" in content else amounts, content.get("solution"))
        if sheet.values.setdefault(key, own) == own or row.kind == Kind.SPIKE:
            return
        row.name = f"{name} ({next(numbers)})"


def changes_to(run: Run, baseline: Json, preview: Preview, reason: str) -> Json:
    """The arguments of ``correct_run``. Only what the analyst changed is touched."""
    was, sheet, imported = baseline["document"], preview.layout.sheet, preview.layout.imported
    now = zip(preview.document["injections"], preview.provenance, strict=True)
    built = dict(zip(sheet.used_rows(), now, strict=True))
    stored = {injection.position: injection for injection in run.current_injections()}
    corrections, added, provenance = [], list[Json](), list[Provenance]()
    for index, row in enumerate(sheet.rows):
        if not row.stored:
            if index in built:
                added.append(built[index][0])
                provenance.append(built[index][1])
            continue
        position = int(row.stored)
        content = stored[position].content
        if index in built:
            changed = _changed(was["injections"][position - 1], built[index][0])
            changed |= {"excluded": None}
        else:
            changed = {"excluded": content.get("excluded") or reason}
        corrected = {key: x for key, x in (content | changed).items() if x is not None}
        if corrected != content:
            peaks = [peak for entry in imported.of(row) for peak in entry["peaks"]]
            moved = {n: peak["mark"] for n, peak in enumerate(peaks) if "original" in peak}
            version = baseline["versions"][position - 1]
            corrections.append(Correction(position, version, corrected, moved))
    header = _changed(was | {"injections": None}, preview.document | {"injections": None})
    return {"corrections": corrections, "header": header, "added": added, "provenance": provenance}


def _changed(old: Json, new: Json) -> Json:
    """A key that is gone is None. A number typed with the other decimal sign is no change."""
    keys = (key for key in old | new if _plain(old.get(key)) != _plain(new.get(key)))
    return {key: new.get(key) for key in keys}


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.replace(",", ".") if isinstance(value, str) and parse_number(value) else value


def check_stored_rows(sheet: Sheet, baseline: Json) -> None:
    """A run's injections keep their places; new ones go after them."""
    wanted = [str(n) for n, _version in enumerate(baseline.get("versions", ()), start=1)]
    places = [row.stored for row in sheet.rows]
    if places[: len(wanted)] != wanted or any(places[len(wanted) :]):
        raise Stale(_("A run's injections can be left out, but not removed. Add new ones below."))
