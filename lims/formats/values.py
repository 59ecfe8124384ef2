"""Numbers in cells, read by the conventions that the rest of the file shows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from lims.formats.model import Question, Unreadable
from lims.formats.tables.cells import NumericCell, Row
from lims.formats.vocabulary import per_minute
from methods.common.numbers import parse_number
from methods.common.text import Message

_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# Most cells are this, which needs no deciding: three places might be thousands.
PLAIN_NUMBER = re.compile(r"[0-9]{1,12}(?:[.,](?:[0-9]{1,2}|[0-9]{4,15}))?")
_GROUPED = re.compile(r"[+-]?[0-9]{1,3}([.,])[0-9]{3}[.,]")
_SPACED = re.compile(r"([0-9]{1,3})((?: [0-9]{3})+)(?:[.,][0-9]+)?")
_NOTHING = re.compile(
    r"[-–—−]*|n[./ ]?[ad]\.?|nan|null|none|not (found|detected)|no peak|absent"
    r"|н[./ ]?о\.?|нет( пика)?|пика нет|не (обн|найд)[а-я]*\.?|отс[а-я]*\.?",
    re.IGNORECASE,
)


def is_nothing(cell: str) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return _NOTHING.fullmatch(cell) is not None


def integer(cell: str) -> int | None:
    number = None if _AMBIGUOUS.fullmatch(cell) else parse_number(cell)
    return int(number) if number is not None and number == int(number) else None


def positive(number: Decimal | None) -> Decimal | None:
    """Vendors write 0 or −1 for a figure that they did not compute."""
    return number if number is not None and number > 0 else None


def in_minutes(unit: str | None) -> bool:
    return per_minute(unit) in (None, 1)


def to_minutes(time: Decimal, unit: str | None) -> Decimal:
    """A time whose unit is not stated is in minutes."""
    divisor = per_minute(unit) or 1
    return time if divisor == 1 else Decimal(f"{time / divisor:.9g}")


def _may_be_two(cell: str) -> bool | None:
    """Whether ``140 142`` may be two parallels. None if it is no number with spaces."""
    if not (match := _SPACED.fullmatch(cell)):
        return None
    first, *others = int(match[1]), *map(int, match[2].split())
    return all(n >= 100 and first < 2 * n and n < 2 * first for n in others)


def _marks(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The marks that these cells use for certain as decimal marks, and between thousands."""
    decimal, thousands = set(), set()
    for cell in set(cells):
        if isinstance(cell, NumericCell) or _AMBIGUOUS.fullmatch(cell):
            continue
        if ("," in cell or "." in cell) and parse_number(cell) is not None:
            if grouped := _GROUPED.match(cell):
                thousands.add(grouped[1])
            last = cell[max(cell.rfind(","), cell.rfind("."))]
            if cell.count(last) == 1:
                decimal.add(last)
    return decimal, thousands


class Numbers:
    """Reads the numbers of one table. ``1,234`` is decided by the other numbers, or asked about."""

    def __init__(
        self,
        rows: Sequence[Row],
        answers: Mapping[str, str],
        columns: Iterable[int] | None = None,
        minutes: Iterable[int | None] = (),
    ) -> None:
        """``columns`` hold numbers, all by default. ``minutes`` hold retention times in minutes."""
        self._minutes = set(minutes)
        self._rows = rows
        self._answers = answers
        # A sample called 1.2 says nothing of how numbers are written.
        self._columns = None if columns is None else set(columns)
        self._everywhere: tuple[set[str], set[str]] | None = None
        self._decided: dict[tuple[int, str], bool] = {}
        self._grouped: set[int] = set()  # the columns whose spaces part thousands

    def get(self, row: Row, column: int | None) -> Decimal | None:
        cell = row.cell(column)
        if PLAIN_NUMBER.fullmatch(cell):
            return Decimal(cell.replace(",", "."))
        if column is None or is_nothing(cell):
            return None
        doubt = None if isinstance(cell, NumericCell) else _AMBIGUOUS.fullmatch(cell)
        if doubt and not self._is_decimal(doubt[1], row, column):
            cell = cell.replace(doubt[1], "")
        number = parse_number(cell)
        if number is None:
            raise Unreadable(
                Message(
                    "%(place)s: “%(text)s” is not a number.", place=row.at(column), text=cell[:60]
                )
            )
        return number

    def check_single(self, row: Row, column: int) -> None:
        """Asks about ``140 142``, unless the column also has a number such as ``98 400``."""
        cell = row.cell(column)
        if column in self._grouped or not _may_be_two(cell):
            return
        shown = any(_may_be_two(each.cell(column)) is False for each in self._rows)
        answer = "thousands" if shown else self._answers.get("space")
        place = row.at(column)
        if answer == "parallels":
            text = Message("%(place)s: give each parallel's area a cell of its own.", place=place)
            raise Unreadable(text)
        if answer != "thousands":
            raise Question(
                "space",
                Message("%(place)s: which number is “%(text)s”?", place=place, text=cell),
                {
                    "thousands": Message("One number, %(text)s", text=cell.replace(" ", "")),
                    "parallels": Message("The areas of parallels, written in one cell"),
                },
            )
        self._grouped.add(column)

    def _is_decimal(self, mark: str, row: Row, column: int) -> bool:
        if (column, mark) not in self._decided:
            verdict = self._infer(mark, column)
            self._decided[column, mark] = (
                self._ask(mark, row, column) if verdict is None else verdict
            )
        return self._decided[column, mark]

    def _infer(self, mark: str, column: int) -> bool | None:
        cells = [row.cell(column) for row in self._rows]
        decimal, thousands = _marks(cells)
        if (mark in decimal) != (mark in thousands):
            return mark in decimal
        if self._everywhere is None:
            self._everywhere = _marks(
                cell
                for row in self._rows
                for index, cell in enumerate(row.cells)
                if self._columns is None or index in self._columns
            )
            # No peak takes a thousand minutes to elute.
            times = (row.cell(index) for row in self._rows for index in self._minutes)
            typed = (
                _AMBIGUOUS.fullmatch(time) for time in times if not isinstance(time, NumericCell)
            )
            self._everywhere[0].update(match[1] for match in typed if match)
        all_decimal, all_thousands = self._everywhere
        if (mark in all_decimal) != (mark in all_thousands):
            return mark in all_decimal
        if mark == ".":
            # A point is decimal unless commas are, or it shows only from 1000 up: 950, 1.234.
            whole = any(len(cell) == 3 and cell.isdigit() for cell in cells)
            return None if all_decimal or whole else True
        # Decimal points in other columns only. In this column they could be another person's habit.
        return False if all_decimal == {"."} and not decimal else None

    def _ask(self, mark: str, row: Row, column: int) -> bool:
        key = "comma" if mark == "," else "point"
        if self._answers.get(key) in ("decimal", "thousands"):
            return self._answers[key] == "decimal"
        cell = row.cell(column)
        raise Question(
            key,
            Message("%(place)s: which number is “%(text)s”?", place=row.at(column), text=cell),
            {
                "decimal": Message("A decimal fraction, %(text)s", text=cell),
                "thousands": Message("A whole number, %(text)s", text=cell.replace(mark, "")),
            },
        )
