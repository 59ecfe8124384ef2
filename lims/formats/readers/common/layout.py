"""Finds the tables of a printed report, each with the labelled lines that stand above it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from lims.formats.model import Unreadable
from lims.formats.readers.common.figures import is_figure
from lims.formats.readers.common.headings import columns_of, has_number, meaning
from lims.formats.tables.cells import Row
from lims.formats.vocabulary import is_total, is_unit
from methods.common.numbers import parse_number
from methods.common.text import Message

IDENTIFIERS = ("file", "line", "acquired_at")  # any of these tells one injection from another
_BARE_LABELS = ("id#", "name", "target compound")  # written with no colon


class Label(NamedTuple):
    values: list[str]  # the cells after it, up to a gap or the next label
    row: Row


@dataclass
class Table:
    header: Row
    labels: dict[str, Label]  # by role
    body: list[Row] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)

    @property
    def has_peaks(self) -> bool:
        return not self.columns.keys().isdisjoint(("area", "amount", "expected"))

    @property
    def names_injections(self) -> bool:
        """Whether each row says which injection it is of."""
        return not self.columns.keys().isdisjoint((*IDENTIFIERS, "name"))


def labels_in(row: Row) -> dict[str, Label]:
    """A line such as ``Sample Name: | J-7 | Vial: | 3``, by the labels' roles."""
    labels: dict[str, Label] = {}
    label = Label([], row)
    for cell in row.cells:
        if cell.endswith(":") or (cell.casefold() in _BARE_LABELS and cell == row.filled[0]):
            label = Label([], row)
            if role := meaning(cell)[0]:
                labels.setdefault(role, label)
        elif cell:
            label.values.append(cell)
        elif label.values:
            label = Label([], row)
    return labels


def is_labelled(row: Row) -> bool:
    first = row.filled[0]
    return first.endswith(":") or (first.casefold() in _BARE_LABELS and not is_header(row))


def is_header(row: Row) -> bool:
    if len(row.filled) < 2 or row.filled[0].endswith(":") or has_number(row):
        return False
    roles = columns_of(row.cells).keys()
    peaks = not roles.isdisjoint(("area", "amount", "expected"))
    return len(roles) > 1 and (peaks or ("name" in roles and not roles.isdisjoint(IDENTIFIERS)))


def is_statistic(row: Row) -> bool:
    """A total, a mean or the like. A sample may be called Max, but then it has a type or a date."""
    first, *rest = row.filled
    return is_total(first) and all(is_figure(cell.rstrip("% ")) for cell in rest[:1])


def _ends_in_label(row: Row) -> bool:
    """Whether a line that starts a sample, a compound or a signal has its value first.

    Its columns were moved. Passing it over would give its peaks to the one before.
    """
    last = row.filled[-1]
    labels = last.endswith(":") or (last.casefold() in _BARE_LABELS and len(row.filled) == 2)
    return labels and meaning(last)[0] in ("name", "compound", "channel", "file")


def out_of_line(row: Row) -> Unreadable:
    return Unreadable(Message("%(place)s does not line up with its table.", place=row.place))


def _is_rule(row: Row) -> bool:
    return all(len(cell) > 2 and not cell.strip("-=_") for cell in row.filled)


class _Finder:
    def __init__(self, skipped: list[Message]) -> None:
        self.tables: list[Table] = []
        self._skipped = skipped
        self._labels: dict[str, Label] = {}  # those in force
        self._fresh: dict[str, Label] = {}  # since the last table
        self._open: Table | None = None
        self._interrupted = False  # by a title or a page's foot
        self._unknown: Row | None = None  # the header of a table that is not read

    def take(self, row: Row) -> None:
        if self._open and row.sheet != self._open.header.sheet:
            self._open = None
        table = self._open
        if _is_rule(row) or is_statistic(row):
            return
        if is_header(row):
            self._open, self._interrupted, self._unknown = self._start(row), False, None
        elif is_labelled(row):
            self._label(row)
        elif _ends_in_label(row):
            raise out_of_line(row)
        elif table and not table.body and self._extends_header(table, row):
            return
        elif len(row.filled) == 1 and not has_number(row):
            self._interrupted = True
        elif table and self._belongs(table, row):
            table.body.append(row)
            self._interrupted = False
        elif len(row.filled) == 2 and not has_number(row):
            self._interrupted = True
        elif not has_number(row):
            self._open, self._unknown = None, self._unknown or row
        elif self._unknown:
            place = self._unknown.place
            self._skipped.append(Message("%(place)s: this table was not taken.", place=place))
        else:
            self._skipped.append(row.left_out())

    def finish(self) -> None:
        """A sample's heading with no table under it is an injection with no peaks."""
        if "name" in self._fresh:
            self._start(Row(self._fresh["name"].row.line))

    def _label(self, row: Row) -> None:
        labels = labels_in(row)
        if "name" in labels.keys() & self._fresh.keys():
            self.finish()
        self._fresh |= labels
        self._interrupted, self._unknown = True, None
        if not labels.keys().isdisjoint(("name", "compound", "channel")):
            self._open = None

    def _start(self, header: Row) -> Table:
        self._labels = self._fresh if "name" in self._fresh else self._labels | self._fresh
        self._fresh = {}
        self.tables.append(Table(header, self._labels, columns=columns_of(header.cells)))
        return self.tables[-1]

    def _extends_header(self, table: Table, row: Row) -> bool:
        """Takes a row of units under the headings, or Chromeleon's row that names the channel."""
        area = row.cell(table.columns.get("area"))
        if has_number(row):
            return False
        if area and len(row.filled) > 2 and set(row.filled) == {area} and not is_figure(area):
            table.labels = table.labels | {"channel": Label([area], row)}
            return True
        if not any(is_unit(cell) or cell.startswith("[") for cell in row.filled):
            return False
        pairs = zip_longest(table.header.cells, row.cells, fillvalue="")
        table.header = table.header._replace(cells=[_joined(*pair) for pair in pairs])
        table.columns = columns_of(table.header.cells)
        return True

    def _belongs(self, table: Table, row: Row) -> bool:
        cells = [
            row.cell(table.columns[m]) for m in ("area", "time", "amount") if m in table.columns
        ]
        if self._interrupted:
            return bool(cells) and all(map(is_figure, cells[:2]))
        return has_number(row) or all(is_figure(cell) for cell in cells if cell)


def _joined(heading: str, below: str) -> str:
    measured = meaning(heading)[0] in ("area", "time", "height", "amount")
    if below and measured and not below.startswith(("[", "(")):
        return f"{heading} [{below}]"
    return f"{heading} {below}".strip()


def find_tables(rows: Iterable[Row], skipped: list[Message]) -> list[Table]:
    finder = _Finder(skipped)
    for row in rows:
        finder.take(row)
    finder.finish()
    for table in finder.tables:
        # LabSolutions counts the injections in a first column that has no heading.
        counted = table.body and all(parse_number(row.cell(0)) for row in table.body)
        if table.names_injections and counted and not table.header.cell(0):
            # That is only a row's place in its block, so files that all differ tell more.
            files = {row.cell(table.columns.get("file")) for row in table.body} - {""}
            table.columns.setdefault("line" if len(files) < len(table.body) else "row", 0)
    return finder.tables
