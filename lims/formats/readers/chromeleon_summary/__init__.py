"""Chromeleon's summary tables: a row for each injection, under three or four header rows.

The header gives each column's measure, unit, channel and peak. A workbook stacks such blocks,
one for each measure or peak, and they are joined by the injection's number and name. Its
calibration sheet lists the standards again with no numbers: those are known by their areas.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import reading_of
from lims.formats.readers import TableReader
from lims.formats.readers.chromeleon_summary.entries import (
    Conflict,
    Entries,
    Entry,
    Key,
    add_figures,
    join_unnumbered,
    take_date,
)
from lims.formats.readers.chromeleon_summary.header import (
    Column,
    has_figures,
    header_at,
    key_columns,
    peak_columns,
)
from lims.formats.readers.common.figures import FigureReader, diluted
from lims.formats.readers.common.headings import (
    columns_left_out,
    has_number,
    meaning,
    sheets_left_out,
)
from lims.formats.readers.common.layout import is_labelled
from lims.formats.tables.cells import CellTable, Row, cut, which_sheet
from lims.formats.tables.columns import recognise
from lims.formats.values import in_minutes, integer, is_nothing, positive
from lims.formats.vocabulary import is_total, vendor_kind
from methods.common.names import fold
from methods.common.text import Message

_OF_INJECTION = ("kind", "acquired_at", "dilution", "volume")


def is_summary(sheet: CellTable) -> bool:
    return any(header_at(sheet.rows, index) for index in range(min(len(sheet.rows), 200)))


def _blocks(sheet: CellTable, skipped: list[Message]) -> Iterator[tuple[list[Row], list[Row]]]:
    header: list[Row] = []
    body: list[Row] = []
    number: int | None = None
    other: Row | None = None  # the header of a table of another kind
    name = index = 0
    while index < len(sheet.rows):
        row = sheet.rows[index]
        if not has_figures(row) and (keys := key_columns(row)):
            if header:
                yield header, body
            header, body, (number, name) = header_at(sheet.rows, index), [], keys
            if header:
                index, other = index + len(header), None
                continue
        summed = is_total(row.cell(name)) or is_total(row.filled[0])
        named = row.cell(name) and not summed
        measured = named and has_figures(row)
        if header and (measured if number is None else integer(row.cell(number)) is not None):
            body.append(row)
        elif header and measured and len(row.filled) > 2:
            raise Unreadable(Message("%(place)s: the injection has no number.", place=row.place))
        elif not has_figures(row) and not is_labelled(row) and len(row.filled) > 3:
            other = other or row
        elif has_number(row) and not is_labelled(row) and not summed:
            table = Message("%(place)s: this table was not taken.", place=(other or row).place)
            skipped.append(table if other else row.left_out())
        check_injections(len(body))
        index += 1
    if header:
        yield header, body


def read_summary(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    return read_sheets([sheet], answers)


def read_sheets(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading:
    skipped: list[Message] = []
    entries: Entries = {}
    summaries = list(filter(is_summary, sheets))
    for sheet in summaries:
        for header, body in _blocks(sheet, skipped):
            try:
                _read_block(header, body, entries, answers, skipped)
            except Conflict as error:
                raise (which_sheet(summaries) if len(summaries) > 1 else error) from None
        if sheet.ends_mid_line and not is_total(sheet.rows[-1].filled[0]):
            sheet.check_whole()
    if not entries:
        raise cut(sheets[-1].rows[-1].place)
    join_unnumbered(entries)
    take_date(sheets, entries, answers, skipped)
    skipped += sheets_left_out(sheets, summaries)
    reports = ((entry.injection, entry.values.items()) for entry in entries.values())
    return reading_of("chromeleon-summary", reports, skipped)


def _read_block(
    header: list[Row],
    body: list[Row],
    entries: Entries,
    answers: Mapping[str, str],
    skipped: list[Message],
) -> None:
    top = header[0]
    number, name = key_columns(top) or (None, 0)
    columns = peak_columns(header, name)
    taken = {column.index for column in columns}
    minutes = [c.index for c in columns if c.measure == "time" and in_minutes(c.unit)]
    reader = FigureReader(body, answers, skipped, taken, minutes)
    width = max(len(row.cells) for row in header)
    # An analyst who adds a column heads it in any of the header's rows.
    headings = [next((r.cell(i) for r in header if r.cell(i)), "") for i in range(width)]
    # A column about the injection has no peak under it: that tells the two called Type apart.
    own: dict[str | None, int] = {}
    for index in sorted(set(range(width)) - {number, name}):
        role = recognise(headings[index]).role or meaning(headings[index])[0]
        if role in _OF_INJECTION and header[-1].cell(index) in ("", headings[index]):
            own.setdefault(role, index)
    skipped += columns_left_out(headings, {*taken, *own.values(), number, name}, body)
    peaks: dict[tuple[str | None, str | None], list[Column]] = {}
    for column in columns:
        group = peaks.setdefault((column.channel, column.compound), [])
        group.append(column)
    dates = Dates((row.cell(own.get("acquired_at")) for row in body), answers)
    repeats: Counter[str] = Counter()
    standards = number is None and fold(top.sheet or "").startswith(fold("calibration"))
    for row in body:
        if any(row.cells[width:]):
            raise row.too_wide()
        if len(row.cells) <= max(taken, default=0):
            raise cut(row.place)
        stamp = row.cell(own.get("acquired_at"))
        injection = FileInjection(
            str(row.cell(name)),
            (),
            row.place,
            integer(row.cell(number)),
            vendor_kind(row.cell(own.get("kind"))) or ("calibration" if standards else None),
            volume=positive(reader.number(row, own.get("volume"))),
            acquired_at=None if is_nothing(stamp) else dates.get(stamp, row.place, skipped),
        )
        if (factor := own.get("dilution")) is not None:
            injection = diluted(injection, row.cell(factor), row.at(factor), skipped)
        repeats[injection.name] += 1
        repeat = repeats[injection.name] if number is None else 0
        for (channel, compound), group in peaks.items():
            key = Key(injection.number, injection.name, repeat, channel)
            entry = entries.setdefault(key, Entry(replace(injection, channel=channel)))
            for each in _rounds(group):
                units = {c.measure: c.unit for c in each}
                figures = reader.peak(row, {c.measure: c.index for c in each}, compound, units)
                add_figures(
                    entry, replace(injection, area_unit=units.get("area")), compound, figures
                )


def _rounds(columns: list[Column]) -> list[list[Column]]:
    """One peak's columns. A measure that stands twice is read again, to be compared."""
    rounds: list[list[Column]] = []
    seen: Counter[str] = Counter()
    for column in columns:
        if seen[column.measure] == len(rounds):
            rounds.append([])
        rounds[seen[column.measure]].append(column)
        seen[column.measure] += 1
    return rounds


READER = TableReader(20, is_summary, read_summary, read_sheets=read_sheets)
