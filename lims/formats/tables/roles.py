"""The roles of a table's columns as an answer gives them, and whether roles fit together."""

import json
import re
from collections import Counter
from dataclasses import replace

from lims.formats.tables import words
from lims.formats.tables.cells import letters
from lims.formats.tables.columns import COLUMN_ROLES, Column
from lims.formats.tables.headings import FACTS
from lims.formats.tables.states import is_number
from lims.formats.tables.structure import Table
from methods.common.names import fold
from methods.common.text import Message

ALKANE = re.compile(r"(н-|n-)?[cс] ?\d\d?", re.IGNORECASE)
# Assigned and added values, or a date and a time, may have a column each.
_REPEATABLE = ("ignore", "known", "acquired_at")


def has(columns: list[Column], *measures: str) -> bool:
    return any(column.measure in measures for column in columns)


def is_ladder(table: Table, columns: list[Column]) -> bool:
    """Alkanes with their retention times and no areas."""
    names = [index for index, column in enumerate(columns) if column.role == "compound"]
    if not names or has(columns, "area") or not has(columns, "time"):
        return False
    counted = re.search("алкан|alkane", columns[names[0]].heading, re.IGNORECASE)
    return all(ALKANE.fullmatch(c) or (counted and c) for c in table.cells(names[0]))


def as_sample(column: Column) -> Column:
    """«Гранат 2» may be a second parallel of a compound, but it is a sample of its own."""
    if column.parallel and column.heading == f"{column.compound} {column.parallel}":
        return replace(column, compound=column.heading, parallel=None)
    return column


def _subject(column: Column) -> str:
    return fold(column.compound) if column.names_one else ""


def with_parallels(columns: list[Column]) -> list[Column]:
    """An area with no number beside numbered ones is the first; a lone number means nothing."""

    def sample(column: Column) -> str:
        return _subject(column) if column.role == "area_in" else ""

    areas = [column for column in columns if column.measure == "area"]
    if len({column.parallel for column in areas}) == 1 and areas[0].role != "area_in":
        # Two results beside one area stay apart, and are not taken.
        others = [
            c
            for c in columns
            if c.measure in ("amount", "content") and c.parallel != areas[0].parallel
        ]
        return [c if c in others else replace(c, parallel=None) for c in columns]
    numbered = {sample(column) for column in areas if column.parallel}
    first = [c for c in areas if not c.parallel and sample(c) in numbered]
    return [replace(c, parallel=1) if c in first else c for c in columns]


def answered_roles(table: Table, answer: str) -> list[Column]:
    """The columns by a JSON list of roles. What it does not settle has no role."""
    try:
        items = json.loads(answer)
    except (ValueError, RecursionError):
        items = None
    if not isinstance(items, list) or not len(table.headings) <= len(items):
        items = []
    columns = []
    counts: Counter[tuple[str | None, str]] = Counter()
    for index, column in enumerate(table.columns):
        item = items[index] if index < len(items) else None
        if items and index >= len(items) and not any(map(is_number, table.cells(index))):
            item = "ignore"
        columns.append(
            column := _answered(column, index, item if isinstance(item, dict) else {"role": item})
        )
        counts[column.role, _subject(column)] += column.parallel is None
    # Unnumbered columns of one compound's areas are its parallels, from left to right.
    numbers: Counter[tuple[str | None, str]] = Counter()
    repeated = {
        s for (role, s), count in counts.items() if count > 1 and (role or "").startswith("area")
    }
    for index, column in enumerate(columns):
        key = (column.role, _subject(column))
        if (
            counts[key] > 1
            and key[1] in repeated
            and not column.parallel
            and column.role != "ignore"
            and column.measure not in _REPEATABLE
        ):
            numbers[key] += 1
            columns[index] = replace(column, parallel=numbers[key])
    return with_parallels(columns)


def _answered(column: Column, index: int, item: dict[str, object]) -> Column:
    role, subject, parallel = item.get("role"), item.get("of"), item.get("parallel", ...)
    if not isinstance(role, str) or role not in COLUMN_ROLES:
        return column.taken_as(None)
    column = as_sample(column) if role.endswith("_in") else column
    if role.endswith(("_of", "_in")) and not column.compound:
        column = replace(column, compound=column.heading or letters(index))
    if isinstance(subject, str) and subject.strip():
        column = replace(column, compound=subject.strip()[:200])
    if parallel is None or (isinstance(parallel, int) and 0 < parallel < 100):
        column = replace(column, parallel=parallel)
    return column.taken_as(role)


def mapping_error(table: Table, columns: list[Column], alone: bool) -> Message | None:
    """``alone``: no other table of the file can give the areas."""
    roles = [column.role for column in columns]
    if None in roles:
        return Message("Choose a role for every column.")
    areas = [column for column in columns if column.measure == "area"]
    amounts = any(role in ("amount_of", "amount_in") for role in roles)
    if len({c.role for c in areas}) > 1 or (
        alone and not areas and not amounts and not is_ladder(table, columns)
    ):
        return Message("Choose one column of areas, or one for each compound.")
    endings = {(c.role or "")[-3:] for c in columns if c.names_one}
    if len(endings) > 1 or (endings and "area" in roles):
        return Message("The headings must name compounds alone or samples alone, areas too.")
    if "_in" in endings and ("name" in roles or not {"compound", "time", "time_in"} & set(roles)):
        return Message("With a column for each sample, the rows name compounds, not samples.")
    subjects = {_subject(column) for column in areas}
    if "_of" in endings and (
        "compound" in roles
        or (
            len(subjects) > 1
            and {"time", "height", "width_half", "width_base", "amount", "content"} & set(roles)
        )
    ):
        return Message("With a column for each compound, every peak column must name its compound.")
    if ("aliquot" in roles) != ("total" in roles):
        return Message("An aliquot and a total go together.")
    if not areas and {"dilution", "total"} & set(roles) and "name" not in roles:
        return Message("Choose the column that names the sample.")
    if "next_dilution" in roles and not {"dilution", "total"} & set(roles):
        return Message("A further dilution needs the first one.")
    taken = [column for column in columns if column.role != "ignore"]
    for column in taken:
        if column.names_one and not column.compound:
            return Message("Name the compound or sample of every column that has one.")
        stray = (
            column.names_one and _subject(column) not in subjects and column.measure == "dilution"
        )
        stray |= (
            column.measure == "known"
            and column.names_one
            and not words.looks_like_compound(column.compound)
            and _subject(column) not in subjects
        )
        # A dilution for one parallel alone is more likely a step of all of theirs.
        own = {other.parallel for other in taken if other.role == column.role}
        unmatched = None not in own and own != {area.parallel for area in areas}
        if areas and (stray or (unmatched and column.measure in FACTS)):
            return Message(
                "“%(heading)s” has no column of areas to go with.", heading=column.heading[:60]
            )
    counts = Counter(
        (c.role, _subject(c), c.parallel) for c in taken if c.measure not in _REPEATABLE
    )
    if max(counts.values(), default=0) > 1:
        return Message("Two columns have the same role.")
    return None
