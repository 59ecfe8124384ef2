"""Chromeleon's summary tables: a row for each injection, under three or four header rows.

The header gives each column's measure, unit, channel and peak. A workbook stacks such blocks,
one for each measure or peak, and they are joined by the injection's number and name. Its
calibration sheet lists the standards again with no numbers: those are known by their areas.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise, takewhile
from typing import NamedTuple

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import reading_of
from lims.formats.readers import TableReader
from lims.formats.tables.cells import CellTable, Row, cut, which_sheet
from lims.formats.tables.columns import recognise
from lims.formats.tables.table import column_left_out, mixed_units
from lims.formats.values import Numbers, in_minutes, integer, is_nothing, positive, to_minutes
from lims.formats.vocabulary import folded, is_total, is_unit, vendor_kind
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_NUMBER = folded("inj|no|inj no|sample|sample no|no sample|injection no")
_NAME = folded("injection name|sample name|name")
_DATE = folded("inj date time|injection date time|recording time")
_MEASURES = ("area", "time", "height", "amount", "width_half", "width_base")
_CHANNEL = re.compile(
    r"(?-i:CD|ED|RI|UV)|(E?CD|ED|RID?|UV|UV.VIS|FID|TCD|FLD|CAD|ELSD?|DAD|Emission|Channel)_\w+"
    r"|ECD|FID|TCD|(Front|Back)\w*|Int_?Amp\w*|Int_Chan\w*",
    re.IGNORECASE,
)


class Conflict(Unreadable):
    """Two blocks disagree about one injection, as sheets of different sequences do."""


@dataclass(frozen=True)
class _Column:
    index: int
    measure: str
    unit: str | None
    channel: str | None
    compound: str | None


@dataclass
class _Entry:
    injection: FileInjection
    values: dict[str | None, dict[str, Decimal | None]] = field(default_factory=dict)


class _Key(NamedTuple):
    number: int | None
    name: str
    repeat: int  # among unnumbered rows of one name
    channel: str | None


_Entries = dict[_Key, _Entry]


def is_summary(sheet: CellTable) -> bool:
    return any(_header_at(sheet.rows, index) for index in range(min(len(sheet.rows), 200)))


def _keys(row: Row) -> tuple[int | None, int] | None:
    """The columns of the injection's number and name, if this row heads a block."""
    keys = [fold(cell) if len(cell) < 20 else "" for cell in row.cells]
    name = next((index for index, key in enumerate(keys) if key in _NAME), None)
    if name is None:
        return None
    return next((index for index, key in enumerate(keys) if key in _NUMBER), None), name


def _has_figures(row: Row) -> bool:
    return any(cell == "n.a." or parse_number(cell) is not None for cell in row.filled)


def _header_at(rows: list[Row], index: int) -> list[Row]:
    """The header that starts at this row, if one does."""
    top = rows[index]
    if (keys := _keys(top)) is None:
        return []
    below = list(
        takewhile(lambda r: not _has_figures(r) and not _keys(r), rows[index + 1 : index + 5])
    )
    measures = [column for column, cell in enumerate(top.cells) if _measure(cell)]
    # Units alone under the headings make an ordinary table, and so does a column of parallels.
    named = any(row.cell(i) and not is_unit(row.cell(i)) for row in below for i in measures)
    labs = {"replicate", "compound", "known", "aliquot"} & {recognise(c).role for c in top.cells}
    vendors = len(below) > 1 and (keys[0] is not None or fold(top.cell(keys[1])) != fold("name"))
    return [top, *below] if named and vendors and not labs else []


def _measure(heading: str) -> str | None:
    if "width" in heading.casefold():
        if "50" in heading:
            return "width_half"
        return "width_base" if fold(heading) in folded("width|peak width") else None
    role = recognise(heading).role
    return role if role in _MEASURES else None


def _columns(header: list[Row], name: int) -> list[_Column]:
    top, *below = header
    indices = [i for i in range(len(top.cells)) if _measure(top.cell(i))]
    units = next((row for row in below if any(is_unit(row.cell(i)) for i in indices)), None)
    units = units if units is below[0] else None
    labels = [row for row in below if row is not units and any(row.cell(i) for i in indices)]
    channels = [
        row for row in labels if all(_CHANNEL.fullmatch(row.cell(i) or "CD") for i in indices)
    ]
    if len(labels) > 1 and len(channels) != 1:
        # The row that changes from column to column names peaks. Else, version 7 puts it last.
        older = fold(top.cell(name)) != fold("injection name")
        ordered = labels[::-1] if older else labels
        channels = [min(ordered, key=lambda row: len({row.cell(i) for i in indices} - {""}))]
    channel = channels[0] if channels else Row(0)
    peak = next((row for row in labels if row is not channel), Row(0))
    return [
        _Column(
            index,
            _measure(top.cell(index)) or "",
            units.cell(index) or None if units else None,
            channel.cell(index) or None,
            peak.cell(index) or None,
        )
        for index in indices
        if peak.cell(index) or channel.cell(index)
        if not units or units.cell(index) != "%" or _measure(top.cell(index)) == "amount"
    ]


def _blocks(sheet: CellTable, skipped: list[Message]) -> Iterator[tuple[list[Row], list[Row]]]:
    header: list[Row] = []
    body: list[Row] = []
    number: int | None = None
    name = index = 0
    while index < len(sheet.rows):
        row = sheet.rows[index]
        if not _has_figures(row) and (keys := _keys(row)):
            if header:
                yield header, body
            header, body, (number, name) = _header_at(sheet.rows, index), [], keys
            if header:
                index += len(header)
                continue
        named = row.cell(name) and not is_total(row.cell(name)) and not is_total(row.filled[0])
        measured = named and _has_figures(row)
        if header and (measured if number is None else integer(row.cell(number)) is not None):
            body.append(row)
        elif header and measured and len(row.filled) > 2:
            raise Unreadable(Message("%(place)s: the injection has no number.", place=row.place))
        else:
            skipped.append(row.left_out())
        check_injections(len(body))
        index += 1
    if header:
        yield header, body


def read_summary(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    return read_sheets([sheet], answers)


def read_sheets(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading:
    skipped: list[Message] = []
    entries: _Entries = {}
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
    _join_unnumbered(entries)
    _take_date(sheets, entries, answers, skipped)
    others = (sheet.name or "" for sheet in sheets if sheet not in summaries)
    skipped += [Message("Sheet “%(sheet)s” was not taken.", sheet=name) for name in others]
    reports = ((entry.injection, entry.values.items()) for entry in entries.values())
    return reading_of("chromeleon-summary", reports, skipped)


def _join_unnumbered(entries: _Entries) -> None:
    """Join each unnumbered row with the numbered injection that has its name and its areas."""
    channels: dict[_Key, dict[str | None, _Entry]] = {}
    for key, entry in entries.items():
        channels.setdefault(key._replace(channel=None), {})[key.channel] = entry
    free: dict[str, list[_Key]] = {}
    for key in channels:
        if key.number is not None:
            free.setdefault(key.name, []).append(key)
    for key in [key for key in channels if key.number is None]:
        own, namesakes = channels[key], free.get(key.name, [])
        alike = [other for other in namesakes if _agree(own, channels[other])]
        # Without an area in common, only a name that stands once tells the injection.
        proven = [other for other in alike if _agree(own, channels[other], found=True)]
        if not proven and len(alike) != 1:
            continue
        twin = (proven or alike)[0]
        namesakes.remove(twin)
        numbered = next(iter(channels[twin].values())).injection
        for channel, entry in own.items():
            del entries[key._replace(channel=channel)]
            new = _Entry(replace(numbered, channel=channel, area_unit=None))
            target = entries.setdefault(twin._replace(channel=channel), new)
            channels[twin][channel] = target
            for compound, values in entry.values.items():
                for measure, value in values.items():
                    unit = entry.injection.area_unit if measure == "area" else None
                    _add(
                        target, entry.injection, _Column(0, measure, unit, channel, compound), value
                    )
        kind = next(iter(own.values())).injection.kind
        for entry in channels[twin].values():
            entry.injection = replace(entry.injection, kind=entry.injection.kind or kind)


def _agree(
    one: dict[str | None, _Entry], other: dict[str | None, _Entry], found: bool = False
) -> bool:
    """Whether the areas that both have are equal and, with ``found``, one of them is a number."""
    pairs = [
        (values["area"], theirs["area"])
        for channel in one.keys() & other.keys()
        for compound, values in one[channel].values.items()
        if "area" in values and "area" in (theirs := other[channel].values.get(compound, {}))
    ]
    return all(a == b for a, b in pairs) and (not found or any(a for a, _ in pairs))


def _take_date(
    sheets: list[CellTable], entries: _Entries, answers: Mapping[str, str], skipped: list[Message]
) -> None:
    """A workbook dates only the injection that was open when it was exported."""
    for sheet in sheets:
        labels = {
            fold(label): (value, row)
            for row in sheet.rows[:15]
            for label, value in pairwise(row.filled)
            if label.endswith(":")
        }
        name = next((labels[key][0] for key in _NAME if key in labels), None)
        stamp, row = next((labels[key] for key in _DATE if key in labels), ("", Row(0)))
        named = [entry for key, entry in entries.items() if key.name == name]
        if stamp and named:
            # Of several with that name the first takes it, so that the sequence has its day.
            date = Dates([], answers).get(stamp, row.place, skipped)
            for entry in named:
                if entry.injection.number == named[0].injection.number:
                    stated = entry.injection.acquired_at
                    entry.injection = replace(entry.injection, acquired_at=stated or date)
            return


def _read_block(
    header: list[Row],
    body: list[Row],
    entries: _Entries,
    answers: Mapping[str, str],
    skipped: list[Message],
) -> None:
    top = header[0]
    number, name = _keys(top) or (None, 0)
    columns = _columns(header, name)
    taken = {column.index for column in columns}
    minutes = [c.index for c in columns if c.measure == "time" and in_minutes(c.unit)]
    numbers = Numbers(body, answers, taken, minutes)
    # A column about the injection has no peak under it: that tells the two called Type apart.
    own: dict[str | None, int] = {}
    for index in sorted(set(range(len(top.cells))) - {number, name}):
        role = recognise(top.cell(index)).role
        if role in ("kind", "acquired_at", "dilution", "volume") and not header[-1].cell(index):
            own.setdefault(role, index)
        elif index not in taken and top.cell(index):
            skipped.append(column_left_out(index, top.cell(index)))
    dates = Dates((row.cell(own.get("acquired_at")) for row in body), answers)
    repeats: Counter[str] = Counter()
    standards = number is None and fold(top.sheet or "").startswith(fold("calibration"))
    for row in body:
        if any(row.cells[len(top.cells) :]):
            raise row.too_wide()
        if len(row.cells) <= max(taken, default=0):
            raise cut(row.place)
        factor = positive(numbers.get(row, own.get("dilution")))
        stamp = row.cell(own.get("acquired_at"))
        injection = FileInjection(
            str(row.cell(name)),
            (),
            row.place,
            integer(row.cell(number)),
            vendor_kind(row.cell(own.get("kind"))) or ("calibration" if standards else None),
            volume=positive(numbers.get(row, own.get("volume"))),
            acquired_at=None if is_nothing(stamp) else dates.get(stamp, row.place, skipped),
        ).diluted(factor)
        repeats[injection.name] += 1
        for column in columns:
            repeat = repeats[injection.name] if number is None else 0
            key = _Key(injection.number, injection.name, repeat, column.channel)
            if key not in entries:
                entries[key] = _Entry(replace(injection, channel=column.channel))
            _add(entries[key], injection, column, numbers.get(row, column.index))


def _add(entry: _Entry, injection: FileInjection, column: _Column, value: Decimal | None) -> None:
    for name in ("kind", "volume", "acquired_at", "aliquot", "total"):
        if getattr(entry.injection, name) is None and getattr(injection, name) is not None:
            entry.injection = replace(entry.injection, **{name: getattr(injection, name)})
    if column.measure == "area" and column.unit and column.unit != entry.injection.area_unit:
        if entry.injection.area_unit:
            raise mixed_units(injection.place, {entry.injection.area_unit, column.unit})
        entry.injection = replace(entry.injection, area_unit=column.unit)
    if value is not None and column.measure.startswith(("time", "width")):
        value = to_minutes(value, column.unit)
    values = entry.values.setdefault(column.compound, {})
    if values.setdefault(column.measure, value) != value and column.measure == "area":
        raise Conflict(
            Message(
                "%(place)s: injection %(number)s already has another area for this peak.",
                place=injection.place,
                number=injection.number or 0,
            )
        )


READER = TableReader(20, is_summary, read_summary, read_sheets=read_sheets)
