"""Finds a sheet's tables: their header rows, their blocks of rows and the lines around those."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from lims.formats.limits import check_injections
from lims.formats.tables import words
from lims.formats.tables.captions import Caption, is_label, read_caption
from lims.formats.tables.cells import CellTable, Row, turn
from lims.formats.tables.columns import Column
from lims.formats.tables.header import (
    find_header,
    has_figure,
    has_number,
    overwrites_numbers,
    starts_turned,
)
from lims.formats.tables.headings import describe, headings_of
from lims.formats.tables.states import is_mark, is_number
from lims.formats.tables.strips import side_by_side
from methods.common.names import fold

_PASSPORT_LINES = 20
_SAMPLED_ROWS = 2000


@dataclass
class Block:
    """Rows of a table that follow one another, with the lines of text around them."""

    above: list[Row]
    rows: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    beside: list[Row] = field(default_factory=list)
    headed: bool = True  # the header stands, or is repeated, between its title and its rows

    @cached_property
    def caption(self) -> Caption:
        return read_caption(self.above)


@dataclass
class Table:
    header: list[Row]
    blocks: list[Block]
    across: bool = False  # its headings seem to run down, and its samples across
    turned_from: "Table | None" = None

    @cached_property
    def headings(self) -> list[str]:
        return headings_of(self.header)

    @cached_property
    def body(self) -> list[Row]:
        return [row for block in self.blocks for row in block.rows]

    @cached_property
    def columns(self) -> list[Column]:
        """By their headings alone. Cells to the right of the header have columns too."""
        width = len(self.headings)
        for row in self.body:
            if len(row.cells) > width and any(row.cells[width:]):
                width = max(index for index, cell in enumerate(row.cells) if cell) + 1
        return [describe(h) for h in self.headings + [""] * (width - len(self.headings))]

    @cached_property
    def signature(self) -> str:
        # Folding drops the sign that tells Area from Area %.
        return digest([heading.replace("%", "percent") for heading in self.headings])

    @property
    def sheet(self) -> str | None:
        return self.header[0].sheet

    @property
    def turn_key(self) -> str:
        return f"columns:{(self.turned_from or self).signature}:turn"

    def cells(self, index: int) -> list[str]:
        """A column's first filled cells, however far down they are."""
        if index not in self._cells:
            filled = filter(None, (row.cell(index) for row in self.body))
            self._cells[index] = [
                cell for cell, _ in zip(filled, range(_SAMPLED_ROWS), strict=False)
            ]
        return self._cells[index]

    @cached_property
    def _cells(self) -> dict[int, list[str]]:
        return {}


def digest(texts: Sequence[str]) -> str:
    return hashlib.sha256("|".join(map(fold, texts)).encode()).hexdigest()[:16]


def find_tables(sheet: CellTable, answers: Mapping[str, str]) -> list[Table]:
    tables: list[Table] = []
    notes: list[Row] = []  # beside the tables
    for rows in side_by_side(sheet.rows):
        found = list(_scan(rows))
        notes += [] if found else rows
        for table in found:
            answer = answers.get(table.turn_key)
            if answer == "yes" or (table.across and answer != "no"):
                _append(tables, _turned(table) or table)
            else:
                _append(tables, table)
    for table in tables:
        if len(table.blocks) > 1:
            _lower(table.blocks, "name")
            _lower(table.blocks, "dilution")
    if tables:
        tables[0].blocks[0].beside += notes
    return tables


def _lower(blocks: list[Block], role: str) -> None:
    """What stands under the last block and not over the first stands under each of them."""
    if _stating(blocks[0].above, role) or not _stating(blocks[-1].below, role):
        return
    for block, following in pairwise(blocks):
        row = _stating(following.above, role)
        if row is None or _stating(block.below, role):
            continue
        lines = [each for each in block.below + following.above if each.line <= row.line]
        # A dilution after an empty line may as well be said of the samples that follow.
        if role == "name" or row.line == block.rows[-1].line + len(lines):
            block.below.append(row)
            following.above.remove(row)
            vars(following).pop("caption", None)


def _stating(rows: list[Row], role: str) -> Row | None:
    return next((row for row in rows if role in read_caption([row]).facts), None)


def _append(tables: list[Table], table: Table) -> None:
    """Under the same header, and of the same measure, it is the next block of the last table."""
    last = tables[-1] if tables else None
    measure = table.blocks[0].caption.measure
    if (
        last
        and last.headings == table.headings
        and measure in (None, last.blocks[0].caption.measure)
    ):
        last.blocks += table.blocks
    else:
        tables.append(table)
        check_injections(len(tables))


def _scan(rows: list[Row]) -> Iterator[Table]:
    """Each header with what stands under it."""
    table: Table | None = None
    loose: list[Row] = []  # the lines since the last row of data
    index = 0
    while index < len(rows):
        row = rows[index]
        header, end, across = _header_at(rows, index, table, loose)
        if header:
            loose = [each for each in loose if each not in header]
            if table and table.blocks[-1].rows:
                loose = _take_passport(table, loose)
                loose = _close(table.blocks[-1], loose, header[0])
                yield table
            elif table:
                loose = table.blocks[-1].above + loose
            table, loose, index = Table(header, [Block(loose)], across), [], end
            continue
        if table and (_is_data(row) or (table.across and len(row.filled) > 1)):
            _add(table, row, loose)
            loose = []
        else:
            loose.append(row)
        index += 1
    if table and table.blocks[-1].rows:
        table.blocks[-1].below += loose
        yield table


def _header_at(
    rows: list[Row], index: int, table: Table | None, loose: list[Row]
) -> tuple[list[Row], int, bool]:
    """The header that starts here, where it ends, and whether its samples run across."""
    row = rows[index]
    fresh = not table or bool(loose) or row.line > rows[index - 1].line + 1
    if not fresh and has_number(row.cells):
        return [], index, False
    goes_on = table and table.across and not loose and row.filled[0] != table.header[0].filled[0]
    if fresh and not goes_on and starts_turned(rows, index):
        return [row], index + 1, True
    if table and goes_on and (not fresh or is_label(row.filled[0])):
        return [], index, False
    last = table.blocks[-1].rows[-1] if table and table.blocks[-1].rows else None
    return *find_header(rows, index, loose, table.header if table else [], last, fresh), False


def _add(table: Table, row: Row, loose: list[Row]) -> None:
    block = table.blocks[-1]
    if loose and block.rows:
        table.blocks.append(block := Block(_close(block, loose, row), headed=False))
    elif loose:
        block.above += loose
        block.headed = False
    block.rows.append(row)


def _take_passport(table: Table, loose: list[Row]) -> list[Row]:
    """Labelled lines over the next header look like rows of this table until that header comes."""
    wide = sum(map(bool, table.headings)) > 2
    lines = list(loose)
    tail = [
        row for block in table.blocks[-_PASSPORT_LINES:] for row in block.rows[-_PASSPORT_LINES:]
    ]
    labels = {row.filled[0] for row in table.blocks[0].above}
    start = None
    for before, row in reversed(list(pairwise(tail[-_PASSPORT_LINES:]))):
        if len(row.filled) > 2 or (has_figure(row) and not wide):
            break
        labelled = not has_figure(row) and (
            row.filled[0] in labels or overwrites_numbers(row, before)
        )
        if labelled or row.line > before.line + 1:
            start = row.line
    # Rows as short as these may also be the table's own, with their other cells empty.
    if start and any(has_figure(row) for row in tail if row.line >= start):
        start = start if all(len(row.filled) > 2 for row in tail if row.line < start) else None
    while start and table.blocks[-1].rows[-1].line >= start:
        block = table.blocks[-1]
        lines += [block.rows.pop(), *block.below]
        block.below = []
        if not block.rows:
            lines += table.blocks.pop().above
    return sorted(lines, key=lambda row: row.line)


def _close(block: Block, loose: list[Row], following: Row) -> list[Row]:
    """Lines that touch a block, and are parted from what follows, are its own. Returns the rest."""
    lines = [block.rows[-1].line, *(row.line for row in loose), following.line]
    own = next((n for n, (a, b) in enumerate(pairwise(lines)) if b > a + 1), 0)
    said = read_caption(loose[:own])
    if {"name", "compound"} & said.facts.keys() or said.kind or (said.titles and not loose[own:]):
        return loose
    block.below += loose[:own]
    return loose[own:]


def _is_data(row: Row) -> bool:
    filled = row.filled
    if len(filled) == 1:
        return is_number(filled[0]) or is_mark(filled[0])
    if is_label(filled[0]):
        return words.is_statistic(filled[0].rstrip(":"))
    if len(filled) > 2 and (has_figure(row) or not _is_labels(filled)):
        return True
    # «Температура; 22» or «Проба; Масло-2» between blocks
    role = None if words.is_statistic(filled[0]) else describe(filled[0]).role
    return role != "ignore" and (role not in ("name", "compound") or has_figure(row))


def _is_labels(cells: list[str]) -> bool:
    """«Образец; Масло-2; Дата; 04.03.2026», or a footer such as «Заказчик; Завод; договор»."""
    return describe(cells[0]).role == "ignore" or (len(cells) > 3 and is_label(cells[2]))


def _turned(table: Table) -> Table | None:
    """The table with its rows and columns changed round."""
    labels, *rows = turn([*table.header, *table.body])
    if describe(labels.cell(0)).role not in ("name", "content", "known"):
        corner = "Sample" if all(map(str.isascii, labels.cells)) else "Проба"
        labels.cells[0] = corner  # type: ignore[index]
    header, end = find_header([labels, *rows], 0, [], [], None, True)
    if not (rows := rows[max(end - 1, 0) :]):
        return None
    first, *others = table.blocks
    below = first.below + [row for block in others for row in block.above + block.below]
    return Table(header or [labels], [Block(first.above, rows, below)], turned_from=table)
