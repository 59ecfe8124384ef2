"""Rows of cells that know their place, whether they came from text or from a workbook."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from lims.formats.limits import check_table
from lims.formats.model import Foreign, Question, Unreadable
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_QUOTED = re.compile(r'"[^"]*"')
_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
_UNIT = re.compile(r"\([^()]*\)")
# Invisible marks go, and the full-width brackets and digits of East Asian keyboards become plain.
_PLAIN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad")) | {
    code + 0xFEE0: code for code in range(0x21, 0x7F)
}


class Cell(str):
    """A workbook's cell, with what a person sees on it besides its text."""

    aside = ""  # "hidden" or "struck"
    comment = ""
    percent = False  # 0.05 is shown as 5 %


class NumericCell(Cell):
    """A number that a workbook holds as a number: its point is a decimal point for certain."""


class MergedNumber(NumericCell):
    """The number of a cell that is merged down into this row from one above."""


class Row(NamedTuple):
    line: int
    cells: Sequence[str] = ()
    sheet: str | None = None

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def place(self) -> Message:
        if self.sheet is None:
            return Message("Line %(line)s", line=self.line)
        return Message("Sheet “%(sheet)s”, row %(line)s", sheet=self.sheet, line=self.line)

    def at(self, column: int) -> Message:
        if self.sheet is None:
            return Message("%(place)s, column %(column)s", place=self.place, column=column + 1)
        cell = f"{letters(column)}{self.line}"
        return Message("Sheet “%(sheet)s”, cell %(cell)s", sheet=self.sheet, cell=cell)

    def without(self, columns: Sequence[int]) -> "Row":
        cells = ["" if index in columns else cell for index, cell in enumerate(self.cells)]
        row = type(self)(self.line, cells, self.sheet)
        getattr(row, "__dict__", {}).update(getattr(self, "__dict__", {}))  # a turned row's places
        return row

    def left_out(self) -> Message:
        text = " ".join(self.filled[:8])[:80]
        return Message("%(place)s is not a measurement: “%(text)s”.", place=self.place, text=text)

    def too_wide(self) -> Unreadable:
        return Unreadable(Message("%(place)s has more cells than the header.", place=self.place))


class TurnedRow(Row):
    """A column of a sheet, read as a row. Its cells keep their true places."""

    column: int
    rows: Sequence[Row]

    @property
    def place(self) -> Message:
        return self.at(0)

    def at(self, column: int) -> Message:
        return self.rows[min(column, len(self.rows) - 1)].at(self.column)


def turn(rows: Sequence[Row]) -> list[Row]:
    """The columns of these rows, as rows."""
    check_table(0, columns=len(rows))
    turned: list[Row] = []
    for column in range(max(len(row.cells) for row in rows)):
        row = TurnedRow(column + 1, [each.cell(column) for each in rows], rows[0].sheet)
        row.column, row.rows = column, rows
        if any(row.cells):
            turned.append(row)
    return turned


def letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    above, last = divmod(column, 26)
    return (letters(above - 1) if above else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class CellTable:
    name: str | None
    rows: list[Row]  # without the empty ones
    ends_mid_line: bool = False

    def check_whole(self) -> None:
        """Refuse text that stops short in its last row."""
        if self.ends_mid_line and len(self.rows) > 1:
            *_, last = self.rows
            widths = {len(row.cells) for row in self.rows[-4:-1]}
            if len(widths) == 1 and len(last.cells) < min(widths) and len(last.filled) > 1:
                raise cut(last.place)


def cut(place: Message) -> Unreadable:
    return Unreadable(Message("%(place)s: the file is cut short. Export it again.", place=place))


def which_sheet(sheets: list[CellTable]) -> Question:
    names = (sheet.name or "" for sheet in sheets)
    options = {name: Message("Sheet “%(sheet)s”", sheet=name) for name in names}
    return Question("sheet", Message("Which sheet holds the sequence?"), options)


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN))
    if cell.startswith('="') and cell.endswith('"'):  # how a CSV keeps Excel off a code
        cell = cell[2:-1]
    return " ".join(cell.split())


def find_delimiter(text: str) -> str:
    """The separator that most lines have. A comma comes last: it is also in numbers and names."""
    lines = [line for line in _QUOTED.sub("", text[:100_000]).split("\n")[:300] if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    most = max(counts.values())
    found = next(mark for mark, count in counts.items() if count >= 0.6 * most)
    if found == ",":  # the commas may be those of a long title over a short table
        return next((mark for mark in "\t;" if _makes_table(lines, mark)), found)
    return found


def _makes_table(lines: list[str], mark: str) -> bool:
    """Whether two lines in a row have as many cells by this mark, and numbers among them."""
    return any(
        upper.count(mark) == lower.count(mark) > 0
        and (upper.count(",") != lower.count(",") or upper.count(mark) > 1)
        and any(parse_number(cell.strip()) is not None for cell in lower.split(mark)[1:])
        for upper, lower in pairwise(lines)
    )


def split(text: str, delimiter: str | None = None, first_line: int = 1) -> CellTable:
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    delimiter = delimiter or find_delimiter(text)
    check_table(text.count("\n"), text.count(delimiter))
    rows = []
    line = first_line
    tidied = lru_cache(maxsize=20_000)(tidy)  # names repeat, and their rows then share one string
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if reader.line_num + first_line - line > 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
            row = Row(line, list(map(tidied, cells)))
            if any(row.cells):
                check_table(0, columns=len(cells))
                rows.append(row)
            line = reader.line_num + first_line
    except (csv.Error, ValueError):
        if '"' not in text:
            raise Foreign(Message("Line %(line)s is too long for a table.", line=line)) from None
        raise Unreadable(
            Message("Line %(line)s: a quotation mark is not closed.", line=line)
        ) from None
    return CellTable(None, rows, ends_mid_line=not text.endswith("\n"))


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really the rows after a stray quotation mark."""
    least = max(len(cells) - 1, 2)
    return any(line.count(delimiter) >= least for cell in cells for line in cell.split("\n")[1:])


class Fields:
    """The lines of a report's heading: a label, then its value."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows: dict[str, Row] = {}
        for row in rows:
            self._rows.setdefault(fold(_UNIT.sub("", row.filled[0])), row)

    def row(self, *labels: str) -> Row | None:
        return next((self._rows[key] for key in map(fold, labels) if key in self._rows), None)

    def text(self, *labels: str) -> str:
        """The value under the first of these labels that has one."""
        rows = filter(None, map(self.row, labels))
        return next((str(row.filled[1]) for row in rows if len(row.filled) > 1), "")

    def number(self, *labels: str) -> Decimal | None:
        """Vendors pad these with zeros, as in 1,000, and never group them."""
        return parse_number(self.text(*labels))
