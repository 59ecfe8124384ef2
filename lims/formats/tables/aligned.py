"""Text whose columns are lined up with spaces, as a printed report's are."""

import re

from lims.formats.limits import check_table
from lims.formats.model import Unreadable
from lims.formats.tables.cells import CellTable, Row, tidy
from lims.formats.tables.headings import describe
from methods.common.text import Message

_SPACED = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+")
_SEPARATED = re.compile(r"[\t;]|\w *\||,  ")
_RULER = re.compile(r"[-=_+| ]*")
_SEARCHED_LINES = 100


def split_aligned(text: str) -> CellTable | None:
    """None if no line reads as a header with an area or a time when it is cut at its spaces."""
    head = text[:100_000].split("\n")[:_SEARCHED_LINES]
    if 5 * sum(bool(_SEPARATED.search(line)) for line in head) > sum(map(bool, head)):
        return None
    found = ((p, line) for p in (_SPACED, _WORD) for line in head if _is_header(p, line))
    pattern, _ = next(found, (None, ""))
    if pattern is None:
        return None
    check_table(text.count("\n"))
    rows = []
    spans: list[tuple[int, int]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if _RULER.fullmatch(line):
            continue
        pieces = list(pattern.finditer(line))
        check_table(0, columns=len(pieces))
        if not line.rstrip()[-1:].isdigit() and _is_header(pattern, line):
            spans = [piece.span() for piece in pieces]
        row = Row(number, [tidy(piece[0]) for piece in pieces])
        if spans and 1 < len(pieces) != len(spans):
            row = Row(number, _under_headings(pieces, spans, row, pattern is _SPACED))
        rows.append(row)
    return CellTable(None, rows)


def _is_header(pattern: re.Pattern[str], line: str) -> bool:
    if len(line) > 2000 or _SEPARATED.search(line) or re.search(r"\S,\S", line):
        return False
    if pattern is _WORD and describe(line.strip()).role == "area":
        return False  # "Peak areas" is a title
    columns = [describe(piece) for piece in pattern.findall(line)]
    known = [column for column in columns if column.role]
    # Single spaces also part the words of a title, so then every word must be a heading.
    enough = len(known) > 1 and (pattern is _SPACED or len(known) == len(columns))
    return (
        enough
        and (pattern is _SPACED or "," not in line)
        and any(column.measure in ("area", "time") for column in known)
    )


def _under_headings(
    pieces: list[re.Match[str]], spans: list[tuple[int, int]], row: Row, aligned: bool
) -> list[str]:
    """With a cell missing, each of the others must stand under one heading of its own."""
    cells = [""] * len(spans)
    for piece in pieces:
        over = [i for i, (a, b) in enumerate(spans) if a < piece.end() and piece.start() < b]
        if not aligned or len(over) != 1 or cells[over[0]]:
            if not any(character.isdigit() for character in piece.string):
                return [" ".join(row.cells)]
            raise Unreadable(Message("%(place)s does not line up with its table.", place=row.place))
        cells[over[0]] = tidy(piece[0])
    return cells
