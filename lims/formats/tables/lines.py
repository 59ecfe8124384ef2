"""A table's rows as lines: each with its injection's facts and its compounds' figures."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import dropwhile, pairwise
from typing import Any

from lims.formats.limits import MAX_INJECTIONS, MAX_PEAKS, check_peaks
from lims.formats.model import FileInjection, Unreadable
from lims.formats.tables import words
from lims.formats.tables.asides import Asides, comment_of
from lims.formats.tables.asking import LEAVE_OUT, ask, ask_about_row, key_of
from lims.formats.tables.captions import Stated, mentions_dilution
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import MEASURES, Column
from lims.formats.tables.contexts import Context, doubted_dilution
from lims.formats.tables.dilutions import dilution_in
from lims.formats.tables.facts import (
    NEVER_DILUTED,
    FactReader,
    error_at,
    number_with_unit,
    refuse_broken,
)
from lims.formats.tables.figures import FigureReader, Figures, Group, groups_of
from lims.formats.tables.headings import describe
from lims.formats.tables.sizes import check_size
from lims.formats.tables.states import compound_in, is_ditto, is_mark
from lims.formats.tables.structure import Table, digest
from lims.formats.tables.totals import Totals
from lims.formats.values import Numbers, in_minutes, is_nothing
from lims.formats.vocabulary import kind_of
from methods.common.names import fold
from methods.common.text import Message

IDENTITY = ("name", "number", "kind", "replicate", "channel", "acquired_at")
PREPARATION = ("aliquot", "total", "by", "density", "volume", "area_unit")
_DITTO_MARKS = re.compile(r"""//|["«»″〃]|''|[Тт]о же|[Dd]itto""")
_NUMERIC = (*MEASURES, "aliquot", "total", "density", "volume")
folded = lru_cache(maxsize=8192)(fold)


@dataclass(slots=True)
class Line:
    order: int
    facts: FileInjection
    figures: list[Figures]
    compound: str  # of a row that is one peak, folded
    left_out: bool = False  # it still names the rows under it, and shows where injections part


@lru_cache(maxsize=8192)
def _is_heading(cell: str) -> bool:
    """Whether a sample's or a compound's name reads like a heading instead."""
    if len(cell) < 3 or kind_of(cell) or dilution_in(cell) or cell[-1].isdigit():
        return False
    return (
        describe(cell).role in MEASURES or words.may_change_result(cell) or words.is_computed(cell)
    )


class LineReader:
    def __init__(
        self,
        table: Table,
        columns: list[Column],
        answers: Mapping[str, str],
        skipped: list[Message],
    ) -> None:
        self._table, self._columns, self._answers, self._skipped = table, columns, answers, skipped
        self._where = {column.role: index for index, column in enumerate(columns)}
        if len(body := table.body) > MAX_INJECTIONS:
            check_size(columns, lambda index: (row.cell(index) for row in body))
        self.groups = groups_of(columns)
        self.wide = any((column.role or "").endswith("_of") for column in columns)
        numeric = [i for i, column in enumerate(columns) if column.measure in _NUMERIC]
        minutes = [i for i, c in enumerate(columns) if c.measure == "time" and in_minutes(c.unit)]
        self._numbers = Numbers(table.body, answers, numeric, minutes)
        dated = [index for index, column in enumerate(columns) if column.role == "acquired_at"]
        dates = (row.cell(index) for index in dated for row in table.body)
        self._facts = FactReader(self._numbers, dates, answers, skipped)
        self._figures = FigureReader(columns, self._numbers, skipped)
        self._asides = Asides(columns, answers, skipped)
        self._times: Row | None = None  # a wide table's row of retention times

    def lines(self, context: Context) -> list[list[Line]]:
        """Those of each group of columns."""
        rows = list(self._rows(context))
        return [list(self._lines(rows, group, context)) for group in self.groups]

    def _rows(self, context: Context) -> Iterator[Row]:
        name, compound = self._where.get("name"), self._where.get("compound")
        keys = [
            self._where.get("time") if name is None else name,
            self._where.get("kind"),
            compound,
        ]
        areas = [index for group in self.groups for index in group.areas]
        values = areas or [
            i for i, c in enumerate(self._columns) if c.role not in ("ignore", "name")
        ]
        header = self._table.header[0]
        # In a workbook every row is as long as the header. In text a longer one has slipped.
        width = max(len(row.cells) for row in self._table.header)
        totals, last = Totals(self._columns, context.rows, self._answers), None
        for row in context.rows:
            if len(row.cells) > width and any(row.cells[width:]) and header.sheet is None:
                raise Unreadable(
                    Message(
                        "%(place)s has more cells than the header. Name every column, and put "
                        "quotes round a value that holds the separator.",
                        place=row.place,
                    )
                )
            if row is context.rows[0] and self._numbers_columns(row, context.rows[1:2]):
                continue
            if totals.is_total(row):
                continue
            headed = _is_heading(row.cell(name)) or _is_heading(row.cell(compound))
            if headed and not self._is_data(row):
                continue
            measured = any(map(row.cell, values)) and not all(map(is_nothing, row.cells))
            # A name with its kind or compound is an injection that lacks an area, not a remark.
            if measured or sum(bool(row.cell(index)) for index in keys) > 1:
                last = _with_dittos(row, last)
                yield last
            else:
                self._remark(row, context)

    def _numbers_columns(self, row: Row, below: list[Row]) -> bool:
        """A form's column numbers that could be a sample's figures: А 1 2 3, or 2 4 7 8."""
        if not below or not _counts_up(row) or _counts_up(below[0]):
            return False
        options = {"data": Message("A measurement"), "ignore": Message("The columns' numbers")}
        return ask_about_row(self._answers, key_of("row", row), row, options) == "ignore"

    def _is_data(self, row: Row) -> bool:
        label = next(cell for cell in row.filled if _is_heading(cell))
        if self.wide and describe(label).role == "time" and self._times is None:
            self._times = row
            return False
        options = {"data": Message("A measurement"), "ignore": LEAVE_OUT}
        if ask_about_row(self._answers, f"columns:row:{digest([label])}", row, options) == "ignore":
            self._skipped.append(row.left_out())
            return False
        return True

    def _remark(self, row: Row, context: Context) -> None:
        text = " ".join(row.filled)
        if not mentions_dilution(text):
            if not all(map(is_nothing, row.cells)):
                self._skipped.append(row.left_out())
            return
        stated = Stated(Row(row.line, [text], row.sheet), 0, Column("", None))
        if dilution := doubted_dilution(stated, self._answers, self._skipped):
            context.facts["dilution"] = dilution

    def _lines(self, rows: list[Row], group: Group, context: Context) -> Iterator[Line]:
        """With what people write only on an injection's first row carried down."""
        indices = [i for role, own in group.facts.items() if role != "compound" for i in own]
        stated: dict[tuple[str, ...], FileInjection] = {}
        last: Line | None = None
        last_cells = None
        seen: set[str] = set()
        if group.dilution:
            heading = Row(self._table.header[0].line, [group.dilution], self._table.sheet)
            own = {"dilution": Stated(heading, 0, Column("", "dilution"))}
            context = replace(context, facts=context.facts | own)
        for order, row in enumerate(rows):
            if len(self.groups) > 1 and group.areas and not any(map(row.cell, group.areas)):
                continue
            if aside := self._asides.left_out(row, group.areas):
                row = row.without(aside)
            figures = self._figures_of(row, group, context, last)
            compound = "" if self.wide else folded(figures[0].compound or "")
            noted = self._noted_dilution(row, group) if row.sheet else None
            cells = (*map(row.cell, indices), noted.text if noted else "")
            continues = not self.wide and compound not in seen
            if last and continues and cells == last_cells:
                facts = last.facts
            else:
                if cells not in stated:
                    stated[cells] = self._stated(row, group, context, noted)
                facts = stated[cells]
                continues = continues and last is not None and _agrees(facts, last.facts)
                facts = self._carried(row, facts, last, continues)
                facts = self._with_context(row, facts, group, context)
            seen = seen if continues else set()
            if compound:
                seen.add(compound)
                if len(seen) > MAX_PEAKS:
                    check_peaks(len(seen), row.place)
            last, last_cells = Line(order, facts, figures, compound), cells
            last.left_out = bool(aside) and not any(map(row.cell, group.areas))
            yield last

    def _noted_dilution(self, row: Row, group: Group) -> Stated | None:
        """One that stands in a comment on a cell of this injection."""
        others = {i for each in self.groups if each is not group for i in each.areas}
        for index, cell in enumerate(row.cells):
            if index not in others and (text := comment_of(cell)) and mentions_dilution(text):
                stated = Stated(Row(row.line, [text], row.sheet), 0, Column("", None))
                return doubted_dilution(stated, self._answers, self._skipped, of_row=True)
        return None

    def _figures_of(
        self, row: Row, group: Group, context: Context, last: Line | None
    ) -> list[Figures]:
        name, column = self._where.get("name"), self._where.get("compound")
        cell = row.cell(column)
        if cell[:1] in ("#", "=") and column is not None:
            refuse_broken(row, column)
        own = compound_in(cell) or context.compound or None
        # Where compounds come before the samples, each may be written on its first row only.
        if not cell and last and name is not None and column is not None and column < name:
            before = last.figures[0]
            timed = row.cell(self._where.get("time")) and row.cell(name) in ("", last.facts.name)
            own = own if timed else before.compound
        found = [
            self._figures.figures(row, named or own, where) for named, where in group.compounds
        ]
        if not self.wide and "known" in context.facts and found[0].known is None:
            stated = context.facts["known"]
            found[0].known, unit = number_with_unit(self._numbers, stated.row, stated.index)
            found[0].unit = unit or stated.column.unit
        for figures in found if context.unit else ():
            figures.unit = figures.unit or context.unit
        if self._times is not None:
            unit = describe(self._times.filled[0]).unit
            for figures, (_, where) in zip(found, group.compounds, strict=True):
                if "area" in where and not figures.time:
                    figures.time = self._figures.time(self._times, where["area"][0], unit)
        return found

    def _stated(
        self, row: Row, group: Group, context: Context, noted: Stated | None
    ) -> FileInjection:
        cells = {
            role: Stated(row, own[0], self._columns[own[0]])
            for role, own in group.facts.items()
            if row.cell(own[0]) and role != "compound"
        }
        if noted:
            cells["dilution"] = noted
        name = group.sample or row.cell(self._where.get("name")) or context.name
        if (
            name
            and "dilution" not in cells
            and "total" not in cells
            and (found := dilution_in(name))
            and found[1]
        ):
            text = Message(
                "%(place)s: is “%(text)s” in the name “%(name)s” a dilution?",
                place=row.place,
                text=found[0],
                name=name[:60],
            )
            options = {
                "yes": Message("Yes, in all such names"),
                "no": Message("No, it is a part of the name"),
            }
            if ask(self._answers, f"columns:{self._table.signature}:names", text, options) == "yes":
                cells["dilution"] = Stated(
                    Row(row.line, found[:1], row.sheet), 0, Column("", "dilution")
                )
                name = found[1]
        date = " ".join(map(row.cell, group.facts.get("acquired_at", ()))).strip()
        facts = self._facts.injection(row, cells, "" if is_mark(date) else date)
        replicate = facts.replicate or group.replicate
        # The title's name is for the rows that have none to carry down.
        own = name if group.sample or "name" in cells or "name" not in group.facts else ""
        return replace(facts, name=str(own), replicate=replicate)

    def _carried(
        self, row: Row, facts: FileInjection, last: Line | None, continues: bool
    ) -> FileInjection:
        if last is None:
            return facts
        before = last.facts
        if continues:
            return filled(facts, before, IDENTITY + PREPARATION)
        if not facts.name and "name" in self._where:
            if facts.kind not in (None, before.kind):
                raise Unreadable(Message("%(place)s: the sample has no name.", place=row.place))
            if self.wide and not row.cell(self._where.get("replicate")):
                text = Message("%(place)s: the sample has no name.", place=row.place)
                options = {"same": Message("Rows with no name belong to the sample above them")}
                ask(self._answers, "nameless", text, options)
            return filled(facts, before, ("name", "kind", *PREPARATION))
        parallel = facts.name and facts.name == before.name and facts.kind in (None, before.kind)
        blank = "dilution" in self._where and not row.cell(self._where["dilution"])
        if parallel and blank and not facts.total and before.total != before.aliquot:
            text = Message(
                "%(place)s: “%(name)s” has a dilution on the row above, and none here.",
                place=row.place,
                name=facts.name[:60],
            )
            options = {
                "same": Message("Such rows have the dilution of the row above"),
                "none": Message("Such rows were not diluted"),
            }
            if ask(self._answers, "blank_dilution", text, options) == "same":
                return filled(facts, before, ("kind", *PREPARATION))
        return facts

    def _with_context(
        self, row: Row, facts: FileInjection, group: Group, context: Context
    ) -> FileInjection:
        if not facts.name and context.name:
            facts = replace(facts, name=context.name)
        if not facts.name and "name" in self._where:
            raise Unreadable(Message("%(place)s: the sample has no name.", place=row.place))
        if not context.facts:
            return facts
        cells = {role: stated for role, stated in context.facts.items() if role != "known"}
        date = cells["acquired_at"].text if "acquired_at" in cells else ""
        general = self._facts.injection(row, cells, date)
        kind = facts.kind or general.kind or context.kind
        standard = kind in NEVER_DILUTED or (not kind and words.looks_like_standard(facts.name))
        if general.total and facts.total and not standard and factor(general) != factor(facts):
            stated = cells.get("dilution") or cells["total"]
            cause = Message("the table states another dilution; give only one")
            raise error_at(stated.row, stated.index, cause)
        own = standard or facts.total or row.cell(self._where.get("dilution"))
        return filled(facts, general, IDENTITY + PREPARATION[3 if own else 0 :])


def factor(facts: FileInjection) -> Decimal:
    return facts.total / facts.aliquot if facts.total and facts.aliquot else Decimal(1)


def _counts_up(row: Row) -> bool:
    cells = list(dropwhile(lambda cell: len(cell) == 1 and cell.isalpha(), row.filled))
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 3 for cell in cells):
        return False
    # Letters head the columns of words, and the numbers then start from 1.
    widest = 5 if len(cells) == len(row.filled) else int(cells[0] == "1")
    return all(0 < int(b) - int(a) <= widest for a, b in pairwise(cells))


def _with_dittos(row: Row, above: Row | None) -> Row:
    if above is None or type(row) is not Row or _DITTO_MARKS.search("".join(row.cells)) is None:
        return row
    cells = [above.cell(i) if is_ditto(cell) else cell for i, cell in enumerate(row.cells)]
    return row._replace(cells=cells)


def _agrees(this: FileInjection, last: FileInjection) -> bool:
    return this.name in ("", last.name) and all(
        getattr(this, field) in (None, "", getattr(last, field)) for field in IDENTITY + PREPARATION
    )


def filled(this: FileInjection, last: FileInjection, fields: tuple[str, ...]) -> FileInjection:
    missing: dict[str, Any] = {
        f: value for f in fields if (value := getattr(last, f)) and not getattr(this, f)
    }
    return replace(this, **missing) if missing else this
