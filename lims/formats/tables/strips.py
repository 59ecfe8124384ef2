"""Cuts a sheet lengthwise where tables, or a table and its notes, stand side by side."""

from collections.abc import Iterator
from itertools import pairwise

from lims.formats.limits import MAX_COLUMNS
from lims.formats.tables.cells import Row
from lims.formats.tables.header import has_number
from lims.formats.tables.headings import KEYS, describe
from lims.formats.tables.states import is_mark, is_number
from lims.formats.vocabulary import kind_of

_SEARCHED_ROWS = 100
_SEARCHED_COLUMNS = 200


def side_by_side(rows: list[Row]) -> Iterator[list[Row]]:
    """Each strip's rows, with the cells of the other strips blanked."""
    head = [Row(row.line, row.cells[:_SEARCHED_COLUMNS]) for row in rows[:_SEARCHED_ROWS]]
    cuts = sorted({*_after_empty_columns(head), *(cut for row in head for cut in _repeats(row))})
    if not cuts:
        yield rows
        return
    for start, end in pairwise([0, *cuts, MAX_COLUMNS]):
        own = (row for row in rows if any(row.cells[start:end]))
        yield [Row(row.line, [*[""] * start, *row.cells[start:end]], row.sheet) for row in own]


def _after_empty_columns(rows: list[Row]) -> Iterator[int]:
    """An empty column may also be a mere gap in one table, whose rows then go on beyond it."""
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    for start in sorted(index for index in used if index > 2 and index - 1 not in used):
        left = [row for row in rows if len(list(filter(None, row.cells[:start]))) > 1]
        if not any(has_number(row.cells[:start]) for row in left):
            continue
        right = [row for row in rows if row.cell(start) and row.cell(start + 1)]
        notes = bool(right) and all(_is_note(row, start) for row in right)
        if notes or any(_starts_header(row, start) for row in right):
            yield start


def _is_note(row: Row, start: int) -> bool:
    """A label with its number, such as «Наклон; 1,4»."""
    label = row.cell(start)
    return not is_number(label) and not is_mark(label) and is_number(row.cell(start + 1))


def _starts_header(row: Row, start: int) -> bool:
    first, second = row.cell(start), row.cell(start + 1)
    if is_number(second) or is_mark(second) or first.endswith(":"):
        return False
    # A calibration's table may have no names: «Концентрация; Площадь».
    roles = [describe(cell).role for cell in (first, second)]
    if kind_of(second) and roles[1] != "compound":  # "Analyte" is a vendor's kind too
        return False
    return roles[0] in KEYS or roles == ["content", "area"]


def _repeats(row: Row) -> Iterator[int]:
    """With no empty column between them, only the very same headings show a second table."""
    starts = [index for index, cell in enumerate(row.cells) if cell]
    if len(starts) > 3 and _starts_header(row, first := starts[0]) and row.cell(first + 1):
        pair = row.cells[first : first + 2]
        yield from (i for i in starts[2:] if row.cells[i : i + 2] == pair)
