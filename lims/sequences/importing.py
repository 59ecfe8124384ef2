"""Putting what files hold into a sequence's rows, with a guess at what their names imply."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count

from django.utils.translation import gettext as _

from lims.core.codes import key_of
from lims.core.errors import Refused
from lims.core.i18n import get_translator
from lims.sequences.channels import best_for_all
from lims.sequences.dilutions import implied_dilutions
from lims.sequences.entries import Entry, FileEntry, ImportedEntries
from lims.sequences.name_rules import cells_for, matches
from lims.sequences.sheet import (
    OTHER,
    NameRule,
    Row,
    Sheet,
    SolutionKey,
    SolutionValues,
)
from methods.common.document import MAX_INJECTIONS, OF_A_SAMPLE, Kind
from methods.common.numbers import show
from methods.common.units import conversion
from methods.procedure import Procedure


def suggest_row(item: FileEntry, registered: set[str], rules: Sequence[NameRule] = ()) -> Row:
    """What the file states comes before what the name implies."""
    injection, number = item.injection, get_translator().number
    cells = cells_for(injection.name, rules, registered)
    if injection.kind not in (None, Kind.SAMPLE):
        cells = {"kind": injection.kind, "name": injection.name, "skip": cells.get("skip", "")}
    figures = {"aliquot": injection.aliquot, "total": injection.total, "density": injection.density}
    cells |= {key: number(value) for key, value in figures.items() if value}
    cells |= {
        "replicate": str(injection.replicate or "") or cells.get("replicate", ""),
        "by": injection.by or "",
    }
    return Row(**{"kind": Kind.SAMPLE} | {key: text for key, text in cells.items() if text})


def _by_injection(items: Iterable[FileEntry]) -> list[list[FileEntry]]:
    """Each injection's entries, one for each channel."""
    groups: list[list[FileEntry]] = []
    latest: dict[tuple, list[FileEntry]] = {}
    for item in items:
        entry = item.entry
        key = (entry["origin"]["reading"], entry["name"], entry["number"], entry["acquired_at"])
        group = latest.get(key)
        if group is None or any(other.entry["channel"] == entry["channel"] for other in group):
            group = latest[key] = []
            groups.append(group)
        group.append(item)
    if all(group[0].entry["acquired_at"] for group in groups):
        groups.sort(key=lambda group: group[0].entry["acquired_at"])
    return groups


def _same_injection(row: Row, other: Entry, stored: Mapping[str, Entry]) -> bool:
    """Another file on the row's injection: another analyte's summary, or another channel."""
    entries = [stored[key] for key in row.sources.split()]
    stamps = [key for key in ("number", "acquired_at") if entries[0][key] and other[key]]
    if not stamps or any(entries[0][key] != other[key] for key in (*stamps, "name")):
        return False
    return all(
        entry["channel"] != other["channel"]
        or (other["compounds"] and not set(entry["compounds"]) & set(other["compounds"]))
        for entry in entries
    )


def _planned_row(rows: Iterable[Row], guess: Row, name: str) -> Row | None:
    """The first planned row, still empty, that this injection is the measurement of."""
    for row in rows:
        if row.is_measured or not row.is_used:
            continue
        if key_of(row.name) not in (key_of(name), key_of(guess.name)):
            continue
        if {guess.kind, row.kind} <= OF_A_SAMPLE and guess.kind not in (Kind.SAMPLE, row.kind):
            continue
        if guess.replicate in ("", row.replicate or "1"):
            return row
    return None


def fits(
    sheet: Sheet, items: Sequence[FileEntry], registered: set[str], rules: Sequence[NameRule]
) -> bool:
    """Whether every injection of the files has a planned row that waits for it."""
    rows = list(sheet.rows)
    for first, *_others in _by_injection(items):
        row = _planned_row(rows, suggest_row(first, registered, rules), first.entry["name"])
        if row is None:
            return False
        rows.remove(row)
    return bool(items)


def merge(imported: ImportedEntries, items: Sequence[FileEntry], registered: set[str]) -> None:
    """Put the files' injections into the sheet. ``imported`` must already hold their entries."""
    sheet, entries, procedure = imported.sheet, imported.entries, imported.procedure
    rows = sheet.rows = [row for row in sheet.rows if row.skip or row.is_used]
    rules, added = sheet.rules or [], set[int]()
    was_empty = not any(row.is_measured for row in rows)
    by_name, from_files = defaultdict(list), set[SolutionKey]()
    for row in (row for row in rows if row.sources):
        by_name[entries[row.sources.split()[0]]["name"]].append(row)
    for group in _by_injection(items):
        first, guess = group[0].entry, suggest_row(group[0], registered, rules)
        same = (row for row in by_name[first["name"]] if _same_injection(row, first, entries))
        target = next(same, None) or _planned_row(rows, guess, first["name"])
        if target is None:
            rows.append(target := guess)
        if not target.sources:
            by_name[first["name"]].append(target)
            added.add(id(target))
        for key, text in guess.cells().items():
            setattr(target, key, getattr(target, key) or text)
        target.sources = " ".join([*target.sources.split(), *(item.key for item in group)])
        _take_assigned_values(imported, from_files, target, group)
    if len(rows) > MAX_INJECTIONS:
        raise Refused(_("A run takes at most %(n)s injections.") % {"n": MAX_INJECTIONS})
    for index, (factor, _is_entered) in implied_dilutions(imported).items() if rules else ():
        row = rows[index]
        wanted = any(rule.implied and matches(rule, row.name) for rule in rules)
        if wanted and factor and id(row) in added and not row.dilution:
            row.aliquot, row.total = "1", get_translator().number(factor)
    _number_parallels(rows)
    if was_empty:
        # A file without a date leaves the cell empty: today's date would be a silent guess.
        times = sorted(entry["acquired_at"] for entry in entries.values() if entry["acquired_at"])
        if times or not any(row.is_used and not row.is_measured for row in rows):
            sheet.header.started_at = times[0][:16] if times else ""
    if imported.channels[1:] and procedure.identifies_by_index and not sheet.header.channel:
        sheet.header.channel = best_for_all(imported)
    named = imported.analytes_in(*(entry for row in rows for entry in imported.of(row)))
    typed = set(sheet.analytes) if any(row.has("area") for row in rows) else set()
    analytes = [name for name in procedure.analytes if name in named | typed]
    if analytes and not procedure.identifies_by_index:
        sheet.analytes = analytes


def _take_assigned_values(
    imported: ImportedEntries, taken: set[SolutionKey], row: Row, group: list[FileEntry]
) -> None:
    stated = {}
    for injection in (item.injection for item in group):
        for compound, value in injection.known.items():
            analyte, unit = (
                imported.match(compound) or compound,
                injection.known_units.get(compound),
            )
            stated[analyte] = _in_methods_unit(value, unit, imported.procedure)
    stated.pop(OTHER, None)
    # One name for solutions of different content would merge them, so later ones get a number.
    name, numbers = row.name, count(2)
    while stated and (key := row.solution):
        values = imported.sheet.values.setdefault(key, SolutionValues())
        if key not in taken or all(values.amounts.get(a, x) == x for a, x in stated.items()):
            taken.add(key)
            values.amounts |= stated
            return
        row.name = f"{name} ({next(numbers)})"


def _in_methods_unit(value: Decimal, unit: str | None, procedure: Procedure) -> str:
    """Where no exact factor converts it, it keeps its unit, and the analyst must retype it."""
    number = get_translator().number
    factor = (
        conversion(unit, procedure.method.definition.unit()) if unit and procedure.method else 1
    )
    if factor is None:
        return f"{number(value)} {unit}"
    return number(value if factor == 1 else Decimal(show(Fraction(value) * factor)))


def _number_parallels(rows: Sequence[Row]) -> None:
    """Rows of one name are proposed as its parallels; the analyst is asked to confirm that."""
    counts: Counter[tuple] = Counter()
    for row in (row for row in rows if row.kind in (*OF_A_SAMPLE, Kind.CONTROL)):
        # Weighed parallels never have the same masses.
        dilution = None if row.by == "mass" else (row.aliquot, row.total)
        counts[key := (row.kind, key_of(row.name), dilution)] += 1
        if not row.replicate:
            row.replicate = str(counts[key])
            if counts[key] > 1:
                row.guessed = row.replicate
