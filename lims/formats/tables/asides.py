"""Areas that their author set aside: hidden, struck out, or with a remark such as «брак»."""

import re
from collections.abc import Mapping, Sequence

from lims.formats.tables.asking import LEAVE_OUT, ask, key_of
from lims.formats.tables.cells import Cell, Row
from lims.formats.tables.columns import Column
from lims.formats.tables.facts import error_at
from methods.common.text import Message

_REJECTED = re.compile(
    r"\b(за)?брак|не (учит|брать|счита|использ)|\bисключ|\bпромах|\bвыброс\b|ошибочн|"
    r"\bexclud|\breject|outlier|do not use",
    re.IGNORECASE,
)


def comment_of(cell: str) -> str:
    return cell.comment if isinstance(cell, Cell) else ""


class Asides:
    def __init__(
        self, columns: list[Column], answers: Mapping[str, str], skipped: list[Message]
    ) -> None:
        self._remarks = [index for index, column in enumerate(columns) if column.role == "ignore"]
        self._answers, self._skipped = answers, skipped

    def left_out(self, row: Row, areas: Sequence[int]) -> list[int]:
        """Those of these columns whose areas the analyst does not want taken."""
        if row.sheet is None and not self._remarks:
            return []
        remarks = (*map(row.cell, self._remarks), comment_of(row.filled[0]))
        remark = next(filter(_REJECTED.search, remarks), "")
        left = [i for i in areas if row.cell(i) and self._is_left_out(row, i, remark)]
        self._skipped += [error_at(row, index, Message("not taken")).message for index in left]
        return left

    def _is_left_out(self, row: Row, index: int, remark: str) -> bool:
        cell = row.cell(index)
        remark = comment_of(cell) if _REJECTED.search(comment_of(cell)) else remark
        key = cell.aside if isinstance(cell, Cell) else ""
        if key == "hidden":
            text = Message("%(place)s is hidden. Take the hidden areas?", place=row.at(index))
        elif key == "struck":
            text = Message("%(place)s is struck out. Take such areas?", place=row.at(index))
        elif remark:
            key = key_of("remark", row)
            text = Message(
                "%(place)s has the remark “%(text)s”. Take its areas?",
                place=row.place,
                text=remark[:80],
            )
        else:
            return False
        options = {"ignore": LEAVE_OUT, "data": Message("Take as measurements")}
        return ask(self._answers, key, text, options) == "ignore"
