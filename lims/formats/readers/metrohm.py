"""Metrohm MagIC Net's tables: a row for each determination, newest first.

A result's heading is ``Analysis.Component.Measure``; an analysis is a channel. A component that
was not found has empty cells.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Question, Reading, Unreadable
from lims.formats.peaks import Found, reading_of
from lims.formats.readers import TableReader
from lims.formats.readers.common.figures import FigureReader, diluted
from lims.formats.readers.common.headings import (
    columns_left_out,
    columns_of,
    has_number,
    kind_in,
    meaning,
)
from lims.formats.readers.common.layout import is_statistic
from lims.formats.tables.cells import CellTable, Row, cut
from lims.formats.values import positive
from lims.formats.vocabulary import folded, is_unit
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_RESULT = re.compile(r"(?:RS\.)?([^.]+)\.(.+)\.([^.\[(]+? ?(?:[\[(].*[\])])?)")
_OWN = folded("Ident|Determination start|Bestimmungsstart")
_METHOD = folded("Method name|Method|Methodenname")
_INFO = re.compile(r"Info\W?\d", re.IGNORECASE)
_MEASURES = ("area", "time", "height", "amount")


@dataclass
class _Component:
    columns: dict[str, list[int]] = field(default_factory=dict)  # a heading can stand twice
    units: dict[str, str | None] = field(default_factory=dict)

    def filled(self, row: Row) -> dict[str, int]:
        """Of each measure's columns, the one that this row fills."""
        chosen = {}
        for measure, indices in self.columns.items():
            first, *others = [i for i in indices if row.cell(i)] or indices[:1]
            if other := next((i for i in others if row.cell(i) != row.cell(first)), None):
                raise Unreadable(
                    Message(
                        "%(place)s: another column with this heading has another value.",
                        place=row.at(other),
                    )
                )
            chosen[measure] = first
        return chosen

    def is_in(self, row: Row) -> bool:
        return any(row.cell(index) for indices in self.columns.values() for index in indices)


_Components = dict[tuple[str, str], _Component]  # by channel and name


def is_export(sheet: CellTable) -> bool:
    return _header(sheet) is not None


def _header(sheet: CellTable) -> int | None:
    for index, row in enumerate(sheet.rows[:50]):
        if any(fold(cell) in _OWN for cell in row.cells) and _components(row):
            return index
    return None


def _components(header: Row) -> _Components:
    components: _Components = {}
    for index, heading in enumerate(header.cells):
        match = _RESULT.fullmatch(heading[:200])
        measure, unit = meaning(match[3]) if match else (None, None)
        if match and measure in _MEASURES:
            component = components.setdefault((match[1], match[2]), _Component())
            component.columns.setdefault(measure, []).append(index)
            component.units.setdefault(measure, unit)
    return components


def read_export(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    start = _header(sheet) or 0
    header = sheet.rows[start]
    skipped = [row.left_out() for row in sheet.rows[:start] if has_number(row)]
    components, own = _components(header), columns_of(header.cells)
    own = {r: own[r] for r in ("name", "kind", "acquired_at", "dilution", "volume") if r in own}
    body = _body(sheet.rows[start + 1 :], header, own, skipped)
    sheet.check_whole()
    results = {i for c in components.values() for indices in c.columns.values() for i in indices}
    names = _name_column(header, body, own.get("name"), components, answers, skipped)
    skipped += columns_left_out(header.cells, {*results, *own.values(), names}, body)
    reader = FigureReader(body, answers, skipped, results, blank_is_not_found=True)
    dates = Dates((row.cell(own.get("acquired_at")) for row in body), answers)
    method = next((i for i, cell in enumerate(header.cells) if fold(cell) in _METHOD), None)
    seen = {
        (row.cell(method), key) for row in body for key, c in components.items() if c.is_in(row)
    }
    anywhere = {key for _, key in seen}
    reports = []
    for row in reversed(body):
        kind = row.cell(own.get("kind"))
        # Where the samples are named elsewhere, only its type tells a standard: "Standard 2".
        level = kind if kind_in(kind) != "sample" else ""
        injection = FileInjection(
            str(row.cell(names) or level or row.cell(own.get("name"))),
            (),
            row.place,
            kind=kind_in(kind),
            volume=positive(reader.number(row, own.get("volume"))),
            acquired_at=dates.get(row.cell(own.get("acquired_at")), row.place, skipped),
        )
        if "dilution" in own:
            column = own["dilution"]
            injection = diluted(injection, row.cell(column), row.at(column), skipped)
        # Empty cells are no finding where only other methods, or other analyses, fill them.
        active = {channel for (channel, _), c in components.items() if c.is_in(row)}
        channels: dict[str, Found] = {channel: [] for channel, _ in components}
        units: dict[str, str | None] = {}
        for (channel, name), component in components.items():
            units[channel] = units.get(channel) or component.units.get("area")
            sought = (row.cell(method), (channel, name)) in seen or (channel, name) not in anywhere
            if sought and (channel in active or not active):
                figures = reader.peak(row, component.filled(row), name, component.units)
                channels[channel].append((name, figures))
        reports += [
            (replace(injection, channel=channel, area_unit=units[channel]), found)
            for channel, found in channels.items()
        ]
    stamps = [injection.acquired_at for injection, _ in reports]
    # The analyst may have sorted the table otherwise before exporting it.
    if all(stamps) and len({stamp.tzinfo is None for stamp in stamps if stamp}) == 1:
        reports.sort(key=lambda report: report[0].acquired_at or 0)
    return reading_of("metrohm", reports, skipped)


def _body(rows: list[Row], header: Row, own: dict[str, int], skipped: list[Message]) -> list[Row]:
    body = []
    for row in rows:
        labels = [row.cell(own.get(role)) for role in ("name", "acquired_at", "kind")]
        if row.cells == header.cells or is_statistic(row):
            continue
        if any(label and not is_unit(label) for label in labels) and len(row.filled) > 1:
            if any(row.cells[len(header.cells) :]):
                raise row.too_wide()
            body.append(row)
        elif has_number(row):
            skipped.append(row.left_out())
    check_injections(len(body))
    if not body:
        raise cut(header.place)
    return body


def _name_column(
    header: Row,
    body: list[Row],
    ident: int | None,
    components: _Components,
    answers: Mapping[str, str],
    skipped: list[Message],
) -> int | None:
    """Ident, unless the lab keeps it for the method and names its samples in an Info column."""
    idents = {row.cell(ident) for row in body}
    channels = tuple(fold(channel) for channel, _ in components)
    nameless = all(not text or fold(text).startswith(channels) for text in idents)
    infos = [index for index, cell in enumerate(header.cells) if _INFO.fullmatch(cell)]
    # Those that tell apart rows which Ident would make parallels of one sample.
    telling = []
    for index in infos:
        pairs = {(row.cell(ident), row.cell(index)) for row in body if row.cell(index)}
        if len(pairs) > len({name for name, _ in pairs}) or (pairs and nameless):
            telling.append(index)
    if not telling:
        return None if nameless else ident
    options = {header.cell(i): i for i in (ident, *telling) if i is not None}
    if answers.get("names") in options:
        return options[answers["names"]]
    worded = any(
        row.cell(telling[0]) and parse_number(row.cell(telling[0])) is None for row in body
    )
    if len(telling) == 1 and (nameless or (len(idents) == 1 and worded)):
        heading = header.cell(telling[0])
        skipped.append(Message("Samples are named by the column “%(heading)s”.", heading=heading))
        return telling[0]
    raise Question(
        "names",
        Message("Which column names the sample?"),
        {
            heading: Message(
                "%(heading)s: %(examples)s",
                heading=heading,
                examples=list(dict.fromkeys(r.cell(i)[:40] for r in body if r.cell(i)))[:3],
            )
            for heading, i in options.items()
        },
    )


READER = TableReader(40, is_export, read_export)
