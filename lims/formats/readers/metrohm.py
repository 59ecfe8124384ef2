"""Metrohm MagIC Net's tables: a row for each determination, newest first.

A result's heading is ``Analysis.Component.Measure``; an analysis is a channel.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import reading_of
from lims.formats.readers import TableReader
from lims.formats.tables.cells import CellTable, Row, cut
from lims.formats.tables.columns import recognise
from lims.formats.tables.table import column_left_out
from lims.formats.values import Numbers, positive, to_minutes
from lims.formats.vocabulary import folded, is_total, is_unit, vendor_kind
from methods.common.names import fold
from methods.common.text import Message

_RESULT = re.compile(r"(?:RS\.)?([^.]+)\.(.+)\.([^.\[(]+?) ?(?:[\[(](.*)[\])])?")
_IDENT = folded("Ident")
_MEASURES = {"area": "area", "time": "time", "height": "height", "content": "amount"}


def is_export(sheet: CellTable) -> bool:
    return _header(sheet) is not None


def _header(sheet: CellTable) -> int | None:
    for index, row in enumerate(sheet.rows[:50]):
        if any(fold(cell) in _IDENT for cell in row.cells) and any(map(_result, row.cells)):
            return index
    return None


def _result(heading: str) -> tuple[str, str, str, str | None] | None:
    """The channel, compound, measure and unit that a heading names."""
    match = _RESULT.fullmatch(heading[:200])
    if match and (measure := _MEASURES.get(recognise(match[3]).role or "")):
        return match[1], match[2], measure, match[4]
    return None


def read_export(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    start = _header(sheet) or 0
    header = sheet.rows[start]
    skipped = [row.left_out() for row in sheet.rows[:start]]
    results = {i: result for i, cell in enumerate(header.cells) if (result := _result(cell))}
    own: dict[str | None, int] = {}
    for index, heading in enumerate(header.cells):
        role = "volume" if fold(heading).startswith(fold("Volume")) else recognise(heading).role
        if fold(heading) in _IDENT:
            own["name"] = index
        elif role in ("kind", "acquired_at", "dilution", "volume"):
            own.setdefault(role, index)
        elif heading and index not in results:
            skipped.append(column_left_out(index, heading))
    body = []
    for row in sheet.rows[start + 1 :]:
        labels = [row.cell(own.get(role)) for role in ("name", "acquired_at", "kind")]
        named = any(label and not is_unit(label) for label in labels) and len(row.filled) > 1
        if row.cells == header.cells or not named or any(map(is_total, labels)):
            skipped.append(row.left_out())
        else:
            body.append(row)
    check_injections(len(body))
    sheet.check_whole()
    if not body:
        raise cut(header.place)
    numbers = Numbers(body, answers, results)
    dates = Dates((row.cell(own.get("acquired_at")) for row in body), answers)
    reports = []
    for row in reversed(body):
        if any(row.cells[len(header.cells) :]):
            raise row.too_wide()
        injection = FileInjection(
            str(row.cell(own["name"])),
            (),
            row.place,
            kind=vendor_kind(row.cell(own.get("kind"))),
            volume=positive(numbers.get(row, own.get("volume"))),
            acquired_at=dates.get(row.cell(own.get("acquired_at")), row.place, skipped),
        ).diluted(numbers.get(row, own.get("dilution")))
        for channel, found in _channels(row, results, numbers).items():
            units = (
                u for c, _, measure, u in results.values() if (c, measure) == (channel, "area")
            )
            on_channel = replace(injection, channel=channel, area_unit=next(units, None))
            reports.append((on_channel, found.items()))
    stamps = [injection.acquired_at for injection, _ in reports]
    # The analyst may have sorted the table otherwise before exporting it.
    if all(stamps) and len({stamp.tzinfo is None for stamp in stamps if stamp}) == 1:
        reports.sort(key=lambda report: report[0].acquired_at or 0)
    return reading_of("metrohm", reports, skipped)


def _channels(
    row: Row, results: Mapping[int, tuple[str, str, str, str | None]], numbers: Numbers
) -> dict[str, dict[str | None, dict[str, Decimal | None]]]:
    channels: dict[str, dict[str | None, dict[str, Decimal | None]]] = {}
    for index, (channel, compound, measure, unit) in results.items():
        invalid = fold(row.cell(index)) == fold("invalid")
        value = None if invalid else numbers.get(row, index)
        if value and measure == "time":
            value = to_minutes(value, unit)
        figures = channels.setdefault(channel, {}).setdefault(compound, {})
        if figures.get(measure) is None:
            figures[measure] = value
        elif value is not None and value != figures[measure]:
            raise Unreadable(
                Message(
                    "%(place)s: another column with this heading has another value.",
                    place=row.at(index),
                )
            )
    return channels


READER = TableReader(40, is_export, read_export)
