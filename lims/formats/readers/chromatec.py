"""Reports of Хроматэк Аналитик: a passport of labelled lines, then the template's tables."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import Figures, Found, reading_of
from lims.formats.readers import TableReader
from lims.formats.readers.common.figures import FigureReader, diluted
from lims.formats.readers.common.headings import columns_left_out
from lims.formats.tables.cells import CellTable, Fields, Row, cut
from lims.formats.tables.columns import recognise
from lims.formats.values import in_minutes, positive
from lims.formats.vocabulary import folded, is_total
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_PASSPORT = folded("Паспорт хроматограммы|Паспорт")
_DETECTOR = re.compile(r"\b(ПИД|ДТП|ЭЗД|ТИД|ПФД|ФИД|МСД|ТХД)(-\d)?\b")
_ROLES = {"content": "amount", "label": "compound"}
_FIGURES = ("time", "area", "height", "amount", "width_half", "width_base")
_DATES = ("Дата и время", "Дата анализа", "Дата", "Хроматограмма")


def is_report(sheet: CellTable) -> bool:
    return any(_is_passport(row) for row in sheet.rows[:50])


def _is_passport(row: Row) -> bool:
    return len(row.filled) == 1 and fold(row.filled[0]) in _PASSPORT


def read_report(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    starts = [index for index, row in enumerate(sheet.rows) if _is_passport(row)]
    check_injections(len(starts))
    skipped: list[Message] = []
    reports = []
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        rows = sheet.rows[start:end]
        fields, place = Fields(rows), rows[0].place
        stamp = re.sub(r"^№ ?\d+", "", fields.text(*_DATES))
        injection = FileInjection(
            fields.text("Проба", "Название пробы", "Имя пробы"),
            (),
            place,
            volume=positive(fields.number("Объём пробы", "Объём пробы, мкл")),
            acquired_at=Dates([], answers).get(stamp, place, skipped),
        )
        injection = diluted(injection, fields.text("Разведение", "Разбавление"), place, skipped)
        channels: dict[str | None, Found] = {}
        units: dict[str | None, str | None] = {}
        for detector, header, body in _tables(rows, skipped):
            if sheet.ends_mid_line and body and body[-1] is sheet.rows[-1]:
                CellTable(None, [header, *body], ends_mid_line=True).check_whole()
            for channel, unit, peak in _peaks(header, body, answers, skipped):
                channels.setdefault(channel or detector, []).append(peak)
                units[channel or detector] = unit
            if not body:
                channels.setdefault(detector, [])
        if not channels:
            raise Unreadable(
                Message("%(place)s: the report has no table with peak areas.", place=place)
            )
        reports += [
            (replace(injection, channel=channel, area_unit=units.get(channel)), found)
            for channel, found in channels.items()
        ]
    return reading_of("chromatec", reports, skipped)


def _columns(header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, heading in enumerate(header.cells):
        role = recognise(heading).role or "ignore"
        columns.setdefault(_ROLES.get(role, role), index)
    return columns


def _tables(rows: list[Row], skipped: list[Message]) -> Iterator[tuple[str | None, Row, list[Row]]]:
    """Each peak table, with the detector that a title above it names."""
    tables: list[tuple[str | None, Row, list[Row]]] = []
    detector = None
    columns: dict[str, int] = {}
    for row in rows:
        numeric = any(parse_number(cell) is not None for cell in row.filled)
        labelled = row.filled[0].endswith(":")
        if not numeric and "area" in (found := _columns(row)):
            columns = found if "compound" in found or "time" in found else {}
            if columns:
                tables.append((detector, row, []))
            else:
                skipped.append(Message("%(place)s: this table was not taken.", place=row.place))
        elif len(row.filled) == 1 and (match := _DETECTOR.search(row.filled[0])):
            detector = match[0]
        elif columns and not labelled:
            measured = numeric or row.cell(columns["area"])
            if measured and not any(map(is_total, row.filled)):
                tables[-1][2].append(row)
    return iter(tables)


def _peaks(
    header: Row, body: list[Row], answers: Mapping[str, str], skipped: list[Message]
) -> Iterator[tuple[str | None, str | None, tuple[str | None, Figures]]]:
    columns = _columns(header)
    taken = {columns.get(role) for role in (*_FIGURES, "compound", "channel")}
    skipped += columns_left_out(header.cells, taken, body)
    units = {role: recognise(header.cell(index)).unit for role, index in columns.items()}
    minutes = [columns.get("time")] if in_minutes(units.get("time")) else []
    reader = FigureReader(
        body, answers, skipped, minutes=minutes, blank_is_not_found=True, whole_chromatogram=True
    )
    for row in body:
        if len(row.cells) <= columns["area"]:
            raise cut(row.place)
        if any(cell and not header.cell(index) for index, cell in enumerate(row.cells)):
            raise Unreadable(Message("%(place)s does not line up with its table.", place=row.place))
        name = str(row.cell(columns.get("compound"))) or None
        if not name and "time" in columns and not row.cell(columns["time"]):  # an unnamed total
            skipped.append(row.left_out())
            continue
        figures = reader.peak(row, columns, name, units)
        yield row.cell(columns.get("channel")) or None, units["area"], (name, figures)


READER = TableReader(30, is_report, read_report)
