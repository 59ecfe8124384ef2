"""Tells a table's header, of one row or several, from titles, labelled lines and rows of data."""

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise, takewhile

from lims.formats.tables.captions import is_label
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import MEASURES
from lims.formats.tables.headings import (
    FACTS,
    KEYS,
    describe,
    headings_of,
    is_measure,
    is_parallel_mark,
)
from lims.formats.tables.states import is_mark, is_number
from lims.formats.vocabulary import is_unit

_DEEPEST = 4
_AHEAD = 20
_RATIO = re.compile(r"1 ?[:/+] ?\d+|[xх×] ?\d\d+|× ?\d|в \d+ раза?")
_CORNER = re.compile(r"|параметр|parameter|.*[/\\].*", re.IGNORECASE)
_OF_A_SAMPLE = ("kind", "dilution", "replicate")
_NONE: tuple[list[Row], int] = ([], 0)


def has_number(cells: Sequence[str]) -> bool:
    return any(map(is_number, reversed(cells)))


def has_figure(row: Row) -> bool:
    """Whether a row has a number, or what stands for one."""
    return has_number(row.cells) or any(is_mark(c) or _RATIO.fullmatch(c) for c in row.filled[1:])


def _is_strong(headings: Sequence[str]) -> bool:
    """Whether known headings show that these are a table's."""
    columns = [describe(heading) for heading in headings if heading]
    roles = {column.role for column in columns} - {None, "ignore"}
    if any(column.heading.endswith(":") for column in columns):
        return False
    measured = any(column.measure in MEASURES for column in columns)
    if measured and (len(roles) > 1 or any(column.measure == "area" for column in columns)):
        return True
    return len(roles) > 1 and 2 * sum(column.role is not None for column in columns) > len(columns)


def _is_labelled_line(row: Row) -> bool:
    first = row.filled[0]
    short = len(row.filled) == 2 or (len(row.filled) == 3 and not is_number(row.filled[2]))
    return is_label(first) or (short and describe(first).role == "ignore")


def find_header(
    rows: list[Row], index: int, above: list[Row], current: list[Row], last: Row | None, fresh: bool
) -> tuple[list[Row], int]:
    """The header that has its main row here, and the index of the row after it.

    ``current`` and ``last`` are the header and the last row of the table so far. A ``fresh`` row
    follows an empty line or a line of text, or has no table before it.
    """
    row = rows[index]
    if (has_figure(row) and not (fresh and _has_codes(row))) or len(row.filled) < 2:
        return _NONE
    header = _with_lower_rows(rows, index)
    end = index + len(header)
    if end < len(rows) and _numbers_columns(rows[end], header, rows[end + 1 : end + 2]):
        end += 1
    if any(row.filled == each.filled for each in current):
        return _with_upper_rows(header, above), end
    ahead = rows[end : end + _AHEAD]
    texts = list(takewhile(lambda each: not has_figure(each), ahead))
    if len(texts) == len(ahead):
        # Areas that are all miswritten deserve an error that says so.
        written = ahead and any(cell[0].isdigit() for cell in ahead[0].filled)
        return (header, end) if written and not current and _has_area(row.cells) else _NONE
    if not (fresh or (last and overwrites_numbers(row, last))):
        return _NONE
    headings = headings_of(header)
    if not _has_area(headings) and any(
        _has_area(each.cells) and _is_strong(each.cells) for each in texts
    ):
        return _NONE
    if any(_score(each.cells) > _score(headings) for each in texts if _may_head(each, row)):
        return _NONE
    if not _is_strong(headings):
        data = ahead[len(texts)]
        if not fresh or (current and not last) or _is_labelled_line(data):
            return _NONE
        # «Партия; Хлорид» heads a table if rows like it follow, and else labels a value.
        alike = all(has_figure(each) and len(each.filled) >= len(row.filled) for each in ahead[:2])
        if _is_labelled_line(row) and (row.filled[0].endswith(":") or not alike):
            return _NONE
        if 2 * len([h for h in headings if h]) < len(data.filled) or _is_passport(row, ahead):
            return _NONE
        if last and not overwrites_numbers(row, last) and describe(row.filled[0]).role not in KEYS:
            return _NONE
    return _with_upper_rows(header, above), end


def _has_area(headings: Sequence[str]) -> bool:
    return any(describe(heading).measure == "area" for heading in headings if heading)


def _may_head(other: Row, row: Row) -> bool:
    """A row of data that lacks its numbers does not take the place of the header above it."""
    return _is_strong(other.cells) or not _is_strong(row.cells)


def _has_codes(row: Row) -> bool:
    """Numbers for headings: codes in «Компонент; 101; 102», or two parallels."""
    codes = [cell for cell in row.filled if is_number(cell)]
    roles = [describe(cell).role for cell in row.filled]
    if len(codes) < 2 or not all(map(str.isdigit, codes)):
        return False
    return roles[0] == "compound" or (
        {"name", "compound"} <= set(roles) and codes[:2] == ["1", "2"]
    )


def _score(headings: Sequence[str]) -> int:
    return sum(1 + (describe(heading).role is not None) for heading in headings if heading)


def overwrites_numbers(row: Row, last: Row) -> bool:
    """Whether a row has words where the table's last row has numbers, or beyond that row's end."""
    return any(
        cell and (is_number(last.cell(index)) or index >= len(last.cells))
        for index, cell in enumerate(row.cells)
    )


def _is_passport(row: Row, ahead: list[Row]) -> bool:
    """Pairs of a label and a value, with the real header right under them."""
    if len(row.filled) > 2:
        return False
    pairs = list(takewhile(lambda each: len(each.filled) < 3, ahead))
    if len(pairs) == len(ahead) or has_figure(following := ahead[len(pairs)]):
        return False
    touching = following.line == row.line + len(pairs) + 1
    return _is_strong(following.cells) and (touching or describe(row.filled[0]).role is None)


def _with_lower_rows(rows: list[Row], index: int) -> list[Row]:
    header = [rows[index]]
    for row in rows[index + 1 : index + _DEEPEST]:
        if not _is_lower_row(row, header):
            break
        header.append(row)
    return header


def _is_lower_row(row: Row, header: list[Row]) -> bool:
    """Units, measures or parallels under the headings, or compounds under a measure."""
    top = header[-1]
    own = [(i, c) for i, c in enumerate(row.cells) if c and all(c != h.cell(i) for h in header)]
    own = [(i, cell) for i, cell in own if cell != "-"]
    if not own:
        return False
    first = next(i for i, cell in enumerate(header[0].cells) if cell)
    keyless = own[0][0] > first or not any(describe(c).role in KEYS for c in header[0].cells)
    if has_number(row.cells):
        return own[0][0] > first and _numbers_parallels(own, top)
    cells = [cell for _, cell in own]
    if any(map(is_mark, cells)) or (
        is_label(cells[0]) and len(cells) == 2 and not is_measure(cells[1])
    ):
        return False
    if len(row.filled) == 1 and not keyless:
        return False
    if own[0][0] <= first and _is_strong(row.cells) and not _repeats(row):
        return False  # a whole header by itself
    marks = sum(is_unit(cell) or is_measure(cell) or is_parallel_mark(cell) for cell in cells)
    under = all(is_measure(top.cell(i)) or not top.cell(i) for i, _ in own)
    if own[0][0] <= first and describe(top.cell(first)).role not in KEYS:
        return marks == len(cells) and not is_measure(cells[0])
    return 2 * marks >= len(own) or (under and is_measure(top.cell(own[0][0])))


def _numbers_parallels(own: list[tuple[int, str]], top: Row) -> bool:
    """1, 2 under a heading that spans two columns."""
    numbered = [(i, cell) for i, cell in own if not is_unit(cell) and not is_measure(cell)]
    if not all(cell.isdecimal() and len(cell) == 1 for _, cell in numbered):
        return False
    counts = {i: int(cell) for i, cell in numbered}
    return all(
        counts.get(i + 1) == 2
        if n == 1
        else counts.get(i - 1) == n - 1 and top.cell(i) in ("", top.cell(i - 1))
        for i, n in counts.items()
    )


def _numbers_columns(row: Row, header: list[Row], below: list[Row]) -> bool:
    """The row 1 2 3 4 5 of a printed form; also А Б 1 2 3, (1) (2) (3), and 6 7 8 of its sequel."""
    cells = [(index, cell.strip("().")) for index, cell in enumerate(row.cells) if cell]
    numbers = list(dropwhile(lambda each: len(each[1]) == 1 and each[1].isalpha(), cells))
    if len(numbers) < 2 or not all(cell.isdecimal() and len(cell) < 4 for _, cell in numbers):
        return False
    if any(int(b) != int(a) + 1 for (_, a), (_, b) in pairwise(numbers)):
        return False
    if len(cells) < sum(map(bool, headings_of(header))) - 1:
        return False
    if cells[0][1] == "1":
        return True
    # Any other could be a sample's figures, were it not for a number over a column of words.
    under = (each.cell(index) for each in below for index, _ in numbers)
    worded = any(cell[:1].isalpha() and not is_mark(cell) for cell in under)
    return len(numbers) > 2 and worded


def _repeats(row: Row) -> bool:
    return len(set(row.filled)) < len(row.filled)


def _with_upper_rows(header: list[Row], above: list[Row]) -> list[Row]:
    """Compounds or samples over headings that repeat, or a measure over the compounds."""
    for row in reversed(above[-2:]):
        top = header[0]
        if row.line != top.line - 1:
            break
        first = next(i for i, cell in enumerate(top.cells) if cell)
        cells = [cell for cell in row.cells[first + 1 :] if cell]
        if not cells or (row.cell(first) and describe(row.cell(first)).role not in KEYS):
            break
        headings = [heading for heading in headings_of(header) if heading]
        spans = len(set(headings)) < len(headings) and len(cells) > 1
        marks = any(
            is_measure(cell) or (is_parallel_mark(cell) and len(cells) > 1) for cell in cells
        )
        if not spans and not (marks and not row.cell(first)):
            break
        header = [row, *header]
    return header


def starts_turned(rows: list[Row], index: int) -> bool:
    """Whether the headings run down the first column from here, with a sample in each other."""
    top = rows[index]
    corner = top.cell(0)
    if len(top.filled) < 2 or not (describe(corner).role in KEYS or _CORNER.fullmatch(corner)):
        return False
    if any(describe(cell).measure in ("area", *_OF_A_SAMPLE) for cell in top.cells[1:]):
        return False
    labels, measured = set(), []
    for before, row in pairwise(rows[index : index + 3 * _AHEAD]):
        if len(row.filled) < 2 and row.line > before.line + 1:
            break
        if not has_figure(row) and _is_strong(row.cells[1:]) and not is_label(row.filled[0]):
            break
        # A compound may stand in the first column, and its measures in the second.
        label = describe(row.cell(not top.cell(1) and is_measure(row.cell(1))))
        labels.add(label.role)
        if has_figure(row) and label.role not in (*FACTS, "ignore"):
            measured.append((label, len(row.filled)))
    if any(label.measure == "area" for label, _ in measured):
        return True
    return any(width > 2 for _, width in measured) and not labels.isdisjoint(_OF_A_SAMPLE)
