"""Refuses a table that no run can hold, before its numbers are read."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from operator import itemgetter

from lims.formats.limits import MAX_INJECTIONS, check_compounds, check_injections, check_table
from lims.formats.model import Unreadable
from lims.formats.tables import words
from lims.formats.tables.cells import find_delimiter, split, tidy
from lims.formats.tables.columns import Column
from lims.formats.tables.guessing import guess_roles
from lims.formats.tables.states import compound_in, is_mark
from lims.formats.tables.structure import find_tables

_LONG = 20_000  # lines
_HEAD = 20_000  # characters


def check_size(columns: list[Column], cells: Callable[[int], Iterable[str]]) -> None:
    """``cells`` gives those of one column."""
    where = {column.role: index for index, column in enumerate(columns)}
    names, compounds, channels = (
        Counter(cells(where[role]) if role in where else ())
        for role in ("name", "compound", "channel")
    )
    samples = [
        name for name in islice(names, 3 * MAX_INJECTIONS) if name and not words.is_statistic(name)
    ]
    check_injections(len(samples))
    check_compounds(len(compounds))
    # A compound comes once in an injection, or once on each of its channels.
    named = (
        n for each, n in compounds.items() if compound_in(each) and not words.is_statistic(each)
    )
    rows = sum(map(names.__getitem__, samples)) if "area_of" in where else max(named, default=0)
    check_injections(rows // max(len(channels), 1))


def check_text(text: str, answers: Mapping[str, str]) -> None:
    """A long text that is one plain table is judged by a count, without finding its structure."""
    check_table(lines := text.count("\n"))
    if lines < _LONG:
        return
    head, delimiter = text[: text.rfind("\n", 0, _HEAD) + 1], find_delimiter(text)
    check_table(0, text.count(delimiter))
    try:
        tables = find_tables(split(head, delimiter), answers)
    except Unreadable:
        return
    if len(tables) != 1 or tables[0].turned_from:
        return
    [table] = tables
    guess = guess_roles(table, True)
    areas, keys = guess.having("area", "area_of"), guess.having("name", "compound", "channel")
    answered = any(table.signature in key for key in answers)
    if answered or not areas or not keys or not set(keys).isdisjoint(guess.doubtful):
        return
    wanted = [areas[0], *keys]
    body = islice(io.StringIO(text), table.body[0].line - 1, None)
    reader = filter(None, csv.reader(body, delimiter=delimiter, skipinitialspace=True))
    counts: dict[int, list[str]] = {index: [] for index in wanted}
    try:
        # In small pieces, so that the garbage collector has few rows to look through.
        while rows := list(islice(reader, 200)):
            for index in wanted:
                counts[index] += map(itemgetter(index), rows)
    except (csv.Error, IndexError):
        return
    # A word among the areas may be another table's heading.
    worded = {cell for cell in counts[areas[0]] if not cell[:1].isdigit()}
    if all(not cell or is_mark(tidy(cell)) for cell in worded):
        check_size(guess.columns, counts.__getitem__)
