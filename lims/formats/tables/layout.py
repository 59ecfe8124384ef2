"""Finds a table's header among titles and notes, and decides the role of every column."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from lims.formats.model import NeedsMapping, Question
from lims.formats.tables.cells import CellTable, Row
from lims.formats.tables.columns import COLUMN_ROLES, Column, recognise
from lims.formats.values import integer, is_nothing
from lims.formats.vocabulary import is_content_unit, is_unit, kind_of
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

MEASURES = ("area", "time", "height", "width_half", "width_base", "known", "amount")
_SEARCHED_ROWS = 100
_SAMPLED_ROWS = 200
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?")
_PEAK_CODE = re.compile(r"[BVMPRSTbdM*^ ]{1,5}")
# Assigned and added values, or a date and a time, may have a column each.
_REPEATABLE = ("ignore", "known", "known_of", "acquired_at")


@dataclass(frozen=True)
class Table:
    above: list[Row]
    header: list[Row]
    columns: list[Column]
    body: list[Row]

    @property
    def roles(self) -> list[str | None]:
        return [column.role for column in self.columns]

    @property
    def signature(self) -> str:
        # Folding drops the sign that tells Area from Area %.
        keys = (fold(column.heading.replace("%", "percent")) for column in self.columns)
        return hashlib.sha256("|".join(keys).encode()).hexdigest()[:16]

    def cells(self, index: int) -> list[str]:
        return [cell for row in self.body[:_SAMPLED_ROWS] if (cell := row.cell(index))]

    def with_roles(self, roles: list[str | None]) -> "Table":
        return replace(self, columns=list(map(Column.taken_as, self.columns, roles)))


def find_table(sheet: CellTable) -> Table | None:
    """The header is the row above numbers with the most known headings, or the widest such."""
    rows = sheet.rows
    best: tuple[tuple[int, int], int, int, list[Column]] | None = None
    for index, row in enumerate(rows[:_SEARCHED_ROWS]):
        if len(row.filled) < 2 or _has_number(row):
            continue
        depth = 2 if index + 1 < len(rows) and _is_subheader(rows[index + 1], row) else 1
        if not any(map(_has_number, rows[index + depth : index + depth + 20])):
            continue
        columns = [recognise(heading) for heading in _headings(rows[index : index + depth])]
        known = sum(column.role is not None for column in columns)
        score = (known + sum(bool(column.heading) for column in columns), known)
        if best is None or score > best[0]:
            best = (score, index, depth, columns)
    if best is None:
        return None
    _, index, depth, columns = best
    return Table(rows[:index], rows[index : index + depth], columns, rows[index + depth :])


def _has_number(row: Row) -> bool:
    return any(parse_number(cell) is not None for cell in row.filled)


def _is_measure(cell: str) -> bool:
    return recognise(cell).role in (*MEASURES, "content")


def _is_subheader(row: Row, top: Row) -> bool:
    """Units or measures under the headings, or compounds under a measure."""
    own = [(top.cell(i), cell) for i, cell in enumerate(row.cells) if cell not in ("", top.cell(i))]
    if not own or _has_number(row):
        return False
    units = sum(is_unit(cell) or _is_measure(cell) for _, cell in own)
    under = all(_is_measure(upper) or not upper for upper, _ in own) and _is_measure(own[0][0])
    empty = any(cell != "Na" and is_nothing(cell) for _, cell in own)
    return 2 * units >= len(own) or (under and not empty)


def _headings(rows: list[Row]) -> list[str]:
    top, bottom = rows[0], rows[-1]
    headings = []
    spanning = ""
    for index in range(max(len(top.cells), len(bottom.cells))):
        upper, lower = top.cell(index), bottom.cell(index)
        spanning = upper or spanning
        if lower in ("", "-", upper):
            headings.append(upper)
        elif _is_measure(spanning) and not is_unit(lower):
            headings.append(f"{lower}, {spanning}")
        elif not upper and not _is_measure(lower):
            headings.append(lower)
        else:
            headings.append(f"{spanning}, {lower}" if spanning else lower)
    while not headings[-1]:
        headings.pop()
    return headings


def assign_roles(table: Table, answers: Mapping[str, str]) -> Table:
    """The table with a role from ``COLUMN_ROLES`` for each column."""
    answer = answers.get(f"columns:{table.signature}")
    if answer is not None:
        mapped = table.with_roles(_answered(answer, len(table.columns)))
        if fault := _mapping_error(mapped):
            raise _needs_mapping(mapped, fault)
        return mapped
    guessed, sure = _guess(table)
    if not sure or _mapping_error(guessed):
        raise _needs_mapping(
            guessed,
            Message(
                "%(place)s: say what these columns hold: %(headings)s.",
                place=table.header[0].place,
                headings=[column.heading[:40] for column in table.columns if column.heading][:12],
            ),
        )
    return _decide_concentration(guessed, answers)


def _answered(answer: str, width: int) -> list[str | None]:
    try:
        roles = json.loads(answer)
    except ValueError:
        roles = None
    if not isinstance(roles, list) or len(roles) != width:
        return [None] * width
    return [role if isinstance(role, str) and role in COLUMN_ROLES else None for role in roles]


def _mapping_error(table: Table) -> Message | None:
    roles = table.roles
    if None in roles:
        return Message("Choose a role for every column.")
    if ("area" in roles) == ("area_of" in roles):
        return Message("Choose one column of areas, or one for each compound.")
    if "area" in roles and "compound" not in roles and "time" not in roles:
        return Message("Choose the column that names the compound or gives its retention time.")
    if "area_of" in roles and "name" not in roles:
        return Message("Choose the column that names the sample.")
    if "area_of" in roles and any(role in (*MEASURES, "compound") for role in roles):
        return Message("With a column for each compound, every peak column must name its compound.")
    if ("aliquot" in roles) != ("total" in roles):
        return Message("An aliquot and a total go together.")
    counts = Counter(
        (column.role, fold(column.compound) if column.role.endswith("_of") else "")
        for column in table.columns
        if column.role and column.role not in _REPEATABLE
    )
    if max(counts.values()) > 1:
        return Message("Two columns have the same role.")
    return None


def _guess(table: Table) -> tuple[Table, bool]:
    """Roles by heading and content, and whether they can be trusted without asking."""
    roles = [_by_content(table, index) for index in range(len(table.columns))]
    long = "area" in roles
    # Name, Price, Quantity is no sequence, and Name, Area may list samples or compounds.
    sure = bool({"name", "compound", "kind", "replicate", "dilution", "area_of"} & set(roles))
    for index, role in enumerate(roles):
        if role == "label":
            free = ["name", "compound"] if long else ["name"]
            roles[index] = next((other for other in free if other not in roles), "ignore")
    if "name" not in roles and "number" in roles:
        index = roles.index("number")
        if any(integer(cell) is None for cell in table.cells(index)):
            roles[index] = "name"
    bare = not long and "area_of" not in roles and "compound" not in roles
    for index, (column, role) in enumerate(zip(table.columns, roles, strict=True)):
        cells = table.cells(index)
        numeric = any(parse_number(cell) is not None for cell in cells)
        if role == "index":
            roles[index] = "ignore" if long or "number" in roles else "number"
        elif long and (role or "").endswith("_of"):
            roles[index] = "ignore"
        elif role is None and bare and column.heading and (numeric or all(map(is_nothing, cells))):
            roles[index] = "area_of"
            sure &= not is_content_unit(column.unit or "")
        elif role is None:
            roles[index] = "ignore"
    # One unexplained column beside the names could be anything that was measured.
    if bare and roles.count("area_of") == 1 and not {"kind", "replicate"} & set(roles):
        sure &= table.columns[roles.index("area_of")].unit is not None
    # Nameless rows under an unknown text column could be several samples run together.
    if "name" not in roles:
        sure &= not any(role is None for role in table.roles[: roles.index("area") if long else 0])
    return table.with_roles(roles), sure


def _by_content(table: Table, index: int) -> str | None:
    role, cells = table.columns[index].role, table.cells(index)
    if role == "time" and cells and "acquired_at" in table.roles:
        return "acquired_at" if all(map(_CLOCK.fullmatch, cells)) else role
    if role == "kind" and cells and all(_PEAK_CODE.fullmatch(c) or is_nothing(c) for c in cells):
        return "ignore"
    return role


def _decide_concentration(table: Table, answers: Mapping[str, str]) -> Table:
    """A concentration that samples lack is an assigned value; one that they have is a result."""
    roles = table.roles
    columns = [index for index, role in enumerate(roles) if role in ("content", "content_of")]
    if not columns:
        return table
    kind = roles.index("kind") if "kind" in roles else None
    samples = [row for row in table.body if kind_of(row.cell(kind)) == "sample"]
    given = [not is_nothing(row.cell(index)) for row in samples for index in columns]
    if "known" in roles or "known_of" in roles or any(given):
        meaning = "amount"
    elif samples or "amount" in roles or "amount_of" in roles:
        meaning = "known"
    elif kind is None:
        meaning = "amount"
    elif (meaning := answers.get("content", "")) not in ("known", "amount"):
        raise Question(
            "content",
            Message(
                "What does the column “%(heading)s” hold?",
                heading=table.columns[columns[0]].heading,
            ),
            {role: COLUMN_ROLES[role] for role in ("known", "amount")},
        )
    return table.with_roles([role and role.replace("content", meaning) for role in roles])


def _needs_mapping(table: Table, message: Message) -> NeedsMapping:
    width = range(len(table.columns))
    return NeedsMapping(
        message,
        table.signature,
        tuple(column.heading for column in table.columns),
        tuple(tuple(str(row.cell(index)) for index in width) for row in table.body[:5]),
        tuple((role or "ignore").replace("content", "amount") for role in table.roles),
    )
