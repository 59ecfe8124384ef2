"""Agilent MassHunter Quantitative Analysis: the batch table either way round, and its report.

The table has two header rows. The upper names groups of columns: the sample and then each
compound's method, results and qualifiers; or the compound's method and then each sample.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from lims.formats.limits import check_injections
from lims.formats.model import Reading
from lims.formats.readers import TableReader
from lims.formats.readers.common.figures import MEASURES, FigureReader
from lims.formats.readers.common.headings import columns_left_out, columns_of
from lims.formats.readers.common.layout import is_statistic
from lims.formats.readers.common.reports import Entry, facts_in, read_report, reading_from
from lims.formats.tables.cells import CellTable, Row, cut
from methods.common.text import Message

_RESULTS = re.compile(r"(.+) Results", re.IGNORECASE)
_QUALIFIER = re.compile(r"Qualifier( \d+)? ?(\(|Results|Method)", re.IGNORECASE)


class _Group(NamedTuple):
    title: str
    columns: dict[str, int]
    span: range


def _start(sheet: CellTable) -> int | None:
    """Where the batch table's header starts."""
    for index, (top, below) in enumerate(zip(sheet.rows[:20], sheet.rows[1:21], strict=False)):
        first = top.filled[0].casefold()
        by_sample = first == "sample" and any(map(_RESULTS.fullmatch, top.cells))
        if (by_sample or first == "compound method") and len(columns_of(below.cells)) > 1:
            return index
    return None


def is_export(sheet: CellTable) -> bool:
    titles = {row.filled[0].casefold() for row in sheet.rows}
    return _start(sheet) is not None or {"quantitation results", "target compound"} <= titles


def _groups(top: Row, header: Row) -> list[_Group]:
    starts = [index for index, cell in enumerate(top.cells) if cell]
    spans = map(range, starts, [*starts[1:], len(header.cells)])
    headings = [header.cell(index) for index in range(max(len(top.cells), len(header.cells)))]
    return [_Group(top.cell(span.start), columns_of(headings, span), span) for span in spans]


def read_export(sheet: CellTable, answers: Mapping[str, str]) -> Reading | None:
    if (start := _start(sheet)) is None:
        return read_report("masshunter", [sheet], answers, blank_is_not_found=True)
    top, header, *rows = sheet.rows[start:]
    own, *groups = _groups(top, header)
    by_sample = own.title.casefold() == "sample"
    groups = [g for g in groups if not _QUALIFIER.match(g.title)]
    measured = [g for g in groups if not by_sample or _RESULTS.fullmatch(g.title)]
    if own.columns.keys().isdisjoint(("compound", "name", "file")):
        return None
    skipped: list[Message] = []
    body = _body(rows, [top, header], own, skipped)
    sheet.check_whole()
    check_injections(len(body) if by_sample else len(measured))
    figures = [i for group in measured for role, i in group.columns.items() if role in MEASURES]
    times = [group.columns.get("time") for group in measured]
    reader = FigureReader(body, answers, skipped, figures, times, blank_is_not_found=True)
    read = _by_sample if by_sample else _by_compound
    entries = read(header, body, own, measured, reader)
    passed = set(range(len(header.cells))).difference(own.span, *(g.span for g in groups))
    skipped += columns_left_out(header.cells, {*passed, *figures, *own.columns.values()}, body)
    return reading_from("masshunter", entries, answers, skipped)


def _body(rows: list[Row], header: list[Row], own: _Group, skipped: list[Message]) -> list[Row]:
    names = [own.columns[role] for role in ("compound", "name", "file") if role in own.columns]
    body = []
    for row in rows:
        if is_statistic(row) or any(row.cells == each.cells for each in header):
            continue
        if len(row.filled) == 1 and len(row.cells) < len(header[1].cells) / 2:
            skipped.append(row.left_out())
        elif any(row.cells[len(header[1].cells) :]):
            raise row.too_wide()
        elif len(row.cells) < len(header[1].cells):  # its missing cells would be "not found"
            raise cut(row.place)
        elif any(map(row.cell, names)):
            body.append(row)
        else:
            skipped.append(row.left_out())
    if not body:
        raise cut(header[1].place)
    return body


def _by_sample(
    header: Row, body: list[Row], own: _Group, compounds: list[_Group], reader: FigureReader
) -> list[Entry]:
    # Under Sample, the bare headings Name and Type are the sample's.
    columns = dict(own.columns)
    for index in own.span:
        if role := {"name": "name", "type": "kind"}.get(header.cell(index).casefold()):
            columns.setdefault(role, index)
    entries = []
    for row in body:
        entry = Entry(row.place, facts_in(row, columns))
        if entry.text("kind").casefold() == "sample":  # the default, left on standards too
            del entry.facts["kind"]
        for group in compounds:
            name = group.title[: -len(" Results")]
            entry.add(None, [(name, reader.peak(row, group.columns, name))], None, row.place)
        entries.append(entry)
    return entries


def _by_compound(
    header: Row, body: list[Row], own: _Group, samples: list[_Group], reader: FigureReader
) -> list[Entry]:
    names = [str(row.cell(own.columns.get("compound"))) for row in body]
    entries = []
    for group in samples:
        place = header.at(group.span.start)
        found = [
            (name or None, reader.peak(row, group.columns, name))
            for name, row in zip(names, body, strict=True)
        ]
        entries.append(Entry(place, {"name": (group.title, place)}, {None: list(found)}))
    return entries


READER = TableReader(15, is_export, read_export)
