"""Reads a printed report: labelled lines and tables, of one injection or of a sequence.

An injection is named by the labels above a table, or by each row. Tables that speak of the same
injection, such as a list of the sequence and a table for each compound, are joined.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Reading
from lims.formats.peaks import Found, reading_of
from lims.formats.readers.common.figures import MEASURES, FigureReader, diluted, is_not_found
from lims.formats.readers.common.headings import columns_left_out, kind_in, meaning
from lims.formats.readers.common.layout import IDENTIFIERS, Label, Table, find_tables
from lims.formats.readers.common.samples import file_stem, told_apart
from lims.formats.tables.cells import CellTable, Row, cut
from lims.formats.tables.table import mixed_units
from lims.formats.values import in_minutes, positive
from lims.formats.vocabulary import is_total, is_unit
from methods.common.numbers import parse_number
from methods.common.text import Message

_KEYS = (*IDENTIFIERS, "repeat", "name")
_FACTS = (*_KEYS, "code", "kind", "dilution", "volume")
Facts = dict[str, tuple[str, Message]]  # by role: the text, and where it stands


@dataclass
class Entry:
    """What the report says of one injection."""

    place: Message
    facts: Facts
    peaks: dict[str | None, Found] = field(default_factory=dict)  # by channel
    area_units: dict[str | None, str] = field(default_factory=dict)

    def text(self, role: str) -> str:
        return str(self.facts[role][0]) if role in self.facts else ""

    def add(self, channel: str | None, found: Found, unit: str | None, place: Message) -> None:
        self.peaks.setdefault(channel, []).extend(found)
        if unit and self.area_units.setdefault(channel, unit) != unit:
            raise mixed_units(place, {self.area_units[channel], unit})


class _Entries:
    def __init__(self) -> None:
        self.all: list[Entry] = []
        self._by_key: dict[tuple[str, str], list[Entry]] = {}

    def get(self, facts: Facts, place: Message) -> Entry:
        """The injection that shares an identifier with these facts and contradicts none."""
        # A printed page breaks a long name where its column ends.
        keys = {role: facts[role][0].replace(" ", "") for role in _KEYS if role in facts}
        identifiers = [(role, keys[role]) for role in IDENTIFIERS if role in keys]
        alike = (
            entry
            for identifier in identifiers
            for entry in self._by_key.get(identifier, ())
            if all(entry.text(role).replace(" ", "") in ("", key) for role, key in keys.items())
        )
        if (entry := next(alike, None)) is None:
            self.all.append(entry := Entry(place, {}))
            check_injections(len(self.all))
        for identifier in identifiers:
            if identifier[0] not in entry.facts:
                self._by_key.setdefault(identifier, []).append(entry)
        entry.facts = facts | entry.facts
        return entry


def read_report(
    format: str,
    sheets: Sequence[CellTable],
    answers: Mapping[str, str],
    *,
    blank_is_not_found: bool = False,
) -> Reading | None:
    """None if there is no table of peaks, or if its rows cannot be told apart by injection."""
    skipped: list[Message] = []
    tables = find_tables((row for sheet in sheets for row in sheet.rows), skipped)
    vague = any(t.names_injections and t.columns.keys().isdisjoint(IDENTIFIERS) for t in tables)
    if vague or not any(table.has_peaks for table in tables):
        return None
    last = tables[-1]
    if sheets[-1].ends_mid_line and last.body and last.body[-1] is sheets[-1].rows[-1]:
        CellTable(None, [last.header, *last.body], ends_mid_line=True).check_whole()
    entries = _Entries()
    for table in tables:
        measured = {role: index for role, index in table.columns.items() if role in MEASURES}
        units = {role: meaning(table.header.cell(i))[1] for role, i in measured.items()}
        reader = FigureReader(
            table.body,
            answers,
            skipped,
            measured.values(),
            [measured.get("time")] if in_minutes(units.get("time")) else [],
            blank_is_not_found=blank_is_not_found,
            whole_chromatogram=not table.names_injections,
        )
        _read_table(table, units, reader, entries, skipped)
        named = [row for row in table.body if not _is_nameless(table, row)]
        skipped += columns_left_out(table.header.cells, table.columns.values(), named)
    if not any(entry.peaks for entry in entries.all):
        raise cut(sheets[-1].rows[-1].place)
    return reading_from(format, entries.all, answers, skipped)


def _read_table(
    table: Table,
    units: Mapping[str, str | None],
    reader: FigureReader,
    entries: _Entries,
    skipped: list[Message],
) -> None:
    columns = table.columns
    labels = {role: _text(role, label) for role, label in table.labels.items()}
    channel = labels.get("channel") or None
    entry = None
    if not table.names_injections:
        place = table.labels["name"].row.place if "name" in labels else table.header.place
        facts = {r: (labels[r], table.labels[r].row.place) for r in _FACTS if labels.get(r)}
        if facts.keys().isdisjoint(IDENTIFIERS):
            facts["line"] = (repr(place), place)
        entry = entries.get(facts, place)
        if "channel" not in columns and (table.has_peaks or not entry.peaks):
            entry.add(channel, [], units.get("area"), place)
    lines: Counter[str] = Counter()
    total = Decimal(0)
    for row in table.body:
        if is_total(row.cell(columns.get("file"))) and not row.cell(columns.get("name")):
            continue
        if any(row.cells[len(table.header.cells) :]) and not _is_nameless(table, row):
            raise row.too_wide()
        if _is_nameless(table, row):
            # The sum of the areas is printed with no word beside it.
            area = reader.number(row, columns.get("area"))
            if area is None or abs(area - total) > total / 100:
                skipped.append(row.left_out())
            continue
        facts = facts_in(row, columns)
        if not table.has_peaks and "line" in facts and "repeat" not in facts:
            lines[facts["line"][0]] += 1
            facts["repeat"] = (str(lines[facts["line"][0]]), row.place)
        own = entry or entries.get(facts, row.place)
        if table.has_peaks:
            if len(row.cells) <= columns.get("area", 0) and row.sheet is None:
                raise cut(row.place)
            name = (
                row.cell(columns["compound"]) if "compound" in columns else labels.get("compound")
            )
            name = None if not name or is_not_found(name) else str(name)
            # A table of nothing but expected times lists the compounds that are missing.
            figures = reader.peak(row, columns, name, units) if units else {"area": None}
            total += figures.get("area") or 0
            on = row.cell(columns.get("channel")) or channel
            own.add(on, [(name, figures)], units.get("area"), row.place)


def _is_nameless(table: Table, row: Row) -> bool:
    """Whether nothing tells which injection the row is of or, in one injection, which peak."""
    roles = (*IDENTIFIERS, "name") if table.names_injections else ("time", "compound")
    own = [table.columns[role] for role in roles if role in table.columns]
    return bool(own) and not any(map(row.cell, own))


def facts_in(row: Row, columns: Mapping[str, int]) -> Facts:
    cells = ((role, columns[role]) for role in _FACTS if role in columns)
    return {role: (row.cell(i), row.at(i)) for role, i in cells if row.cell(i)}


def _text(role: str, label: Label) -> str:
    values = label.values
    if role == "acquired_at":  # the day and the time may have a cell each
        return " ".join(dict.fromkeys(values[:2]))
    if role in ("dilution", "volume"):
        # A decimal comma that was not quoted splits the number in two.
        split = values and values[0].isdigit() and not any(map(is_unit, values[1:2]))
        return ".".join(values[: 2 if split else 1])
    # So does a comma in a name.
    return ",".join(values if role in ("compound", "channel") else values[:1])


def reading_from(
    format: str, entries: Sequence[Entry], answers: Mapping[str, str], skipped: list[Message]
) -> Reading:
    # A line of the sequence with no sample and no peaks only conditions the column.
    entries = [entry for entry in entries if entry.peaks or entry.text("name")]
    dates = Dates(
        (entry.text("acquired_at") for entry in entries),
        answers,
        " ".join(entry.text("file") for entry in entries),
    )
    injections = []
    for entry in entries:
        stamp = entry.text("acquired_at")
        injection = FileInjection(
            entry.text("name") or entry.text("code") or file_stem(entry.text("file")),
            (),
            entry.place,
            kind=kind_in(entry.text("kind")),
            volume=positive(parse_number(entry.text("volume").partition(" ")[0])),
            acquired_at=None if is_not_found(stamp) else dates.get(stamp, entry.place, skipped),
        )
        factor, place = entry.facts.get("dilution", ("", entry.place))
        injections.append(diluted(injection, factor, place, skipped))
    injections = told_apart(injections, [entry.text("code") for entry in entries], skipped)
    reports = [
        (replace(injection, channel=channel, area_unit=entry.area_units.get(channel)), found)
        for injection, entry in zip(injections, entries, strict=True)
        for channel, found in (entry.peaks or {None: []}).items()
    ]
    return reading_of(format, reports, skipped)
