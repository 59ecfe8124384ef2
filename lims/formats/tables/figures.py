"""What the cells of a row say of one compound: its area in one of three states, and the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from lims.formats.model import FilePeak
from lims.formats.tables.cells import MergedNumber, Row
from lims.formats.tables.columns import MEASURES, Column
from lims.formats.tables.facts import error_at, number_with_unit, refuse_broken
from lims.formats.tables.headings import FACTS
from lims.formats.tables.states import (
    is_below_limit,
    is_broken,
    is_no_data,
    is_not_found,
    is_number,
)
from lims.formats.values import Numbers, positive, to_minutes
from lims.formats.vocabulary import per_minute
from methods.common.names import fold
from methods.common.text import Message

Where = dict[str, list[int]]  # the columns of each measure or fact
SHAPE = ("time", "height", "width_half", "width_base")


@dataclass(slots=True)
class Figures:
    compound: str | None
    row: Row
    area: Decimal | None = None  # 0 if it was not found, None if it was not measured
    time: Decimal | None = None
    height: Decimal | None = None
    width_half: Decimal | None = None
    width_base: Decimal | None = None
    amount: Decimal | None = None
    known: Decimal | None = None
    content: Decimal | None = None  # either of the two above: the other rows tell which
    unit: str | None = None  # of the assigned value

    def peak(self, name: str | None) -> FilePeak:
        area = self.area or Decimal(0)
        return FilePeak(
            name, area, self.time, self.height, self.width_half, self.amount,
            width_base=self.width_base,
        )  # fmt: skip


@dataclass(frozen=True)
class Group:
    """The columns that describe one injection. A row may hold several: parallels, or samples."""

    sample: str
    replicate: int | None
    facts: Where
    compounds: list[tuple[str, Where]]  # with no name where the rows or a title give it
    areas: list[int]
    dilution: str = ""  # in the heading of its areas


def groups_of(columns: list[Column]) -> list[Group]:
    taken = {i: c for i, c in enumerate(columns) if c.role != "ignore"}
    measures = [c for c in taken.values() if c.measure in MEASURES]
    leading = (
        [c for c in measures if c.measure == "area"]
        or [c for c in taken.values() if c.names_one]
        or measures
    )
    apart = any(c.role == "dilution_of" or c.dilution for c in taken.values())

    def key(column: Column) -> tuple[str, int | None]:
        own = column.names_one and (apart or (column.role or "").endswith("_in"))
        return fold(column.compound) if own else "", column.parallel

    groups = []
    firsts = {key(c): c for c in reversed(leading)} or {("", None): Column("", None)}
    for subject, parallel in dict.fromkeys(map(key, leading)) or firsts:
        own = {
            i: c
            for i, c in taken.items()
            if key(c)[0] in ("", subject) and c.parallel in (None, parallel)
        }
        # A parallel's own column comes before one that all share.
        order = sorted(own, key=lambda i: (not own[i].parallel, not own[i].names_one))
        names = {
            fold(c.compound): c.compound
            for c in leading
            if (c.role or "").endswith("_of") and key(c) == (subject, parallel)
        }
        compounds: dict[str, Where] = {name: {} for name in names or [""]}
        facts: Where = {}
        for index in order:
            column = own[index]
            if column.measure in (*FACTS, "compound"):
                facts.setdefault(column.measure, []).append(index)
                continue
            of = [fold(column.compound)] if (column.role or "").endswith("_of") else compounds
            for name in filter(compounds.__contains__, of):
                compounds[name].setdefault(column.measure, []).append(index)
        first = firsts[subject, parallel]
        groups.append(
            Group(
                first.compound if (first.role or "").endswith("_in") else "",
                None if any(c.repeat for c in leading) else parallel,
                facts,
                [(names.get(name, ""), where) for name, where in compounds.items()],
                [i for where in compounds.values() for i in where.get("area", ())],
                first.dilution,
            )
        )
    return groups


class FigureReader:
    def __init__(self, columns: list[Column], numbers: Numbers, skipped: list[Message]) -> None:
        self._columns = columns
        self._numbers = numbers
        self._skipped = skipped

    def figures(self, row: Row, compound: str | None, where: Mapping[str, list[int]]) -> Figures:
        figures = Figures(compound, row)
        for measure, indices in where.items():
            if measure == "known":
                self._known(figures, indices, where)
            elif not row.cell(index := indices[0]):
                continue
            elif measure == "area":
                figures.area = self._area(row, index)
            elif measure in SHAPE:
                setattr(figures, measure, self._shape(row, index, measure))
            elif measure == "content":
                self._content(figures, index, where)
            # The vendor's result is only for comparison, and may be a remark such as <0.5.
            elif measure == "amount" and is_number(row.cell(index)):
                figures.amount = self._numbers.get(row, index)
        return figures

    def _area(self, row: Row, index: int) -> Decimal | None:
        cell = row.cell(index)
        if not cell[0].isdigit():
            if is_no_data(cell):
                self._note(row, index, Message("taken as not measured"))
                return None
            if is_below_limit(cell):
                self._note(row, index, Message("taken as not found"))
            if is_not_found(cell):
                return Decimal(0)
            refuse_broken(row, index)
        elif isinstance(cell, MergedNumber):
            raise error_at(row, index, Message("one area is merged over several rows"))
        elif " " in cell:
            self._numbers.check_single(row, index)
        area = self._numbers.get(row, index)
        if area is not None and area < 0:
            raise error_at(row, index, Message("an area cannot be negative"))
        return area

    def _shape(self, row: Row, index: int, measure: str) -> Decimal | None:
        cell, unit = row.cell(index), self._columns[index].unit
        if not cell[0].isdigit():
            if is_no_data(cell) or is_not_found(cell):
                return None
            refuse_broken(row, index)
        number = positive(self._numbers.get(row, index))
        if not number or not unit or measure == "height":
            return number
        if not per_minute(unit):
            raise error_at(row, index, Message("the unit “%(unit)s” is not known here", unit=unit))
        return to_minutes(number, unit)

    def time(self, row: Row, index: int, unit: str | None) -> Decimal | None:
        number = positive(self._numbers.get(row, index))
        return number and to_minutes(number, unit)

    def _known(self, figures: Figures, indices: list[int], where: Mapping[str, list[int]]) -> None:
        row = figures.row
        for index in indices:
            if not row.cell(index) or (
                is_no_data(row.cell(index)) and not is_broken(row.cell(index))
            ):
                continue
            refuse_broken(row, index)
            number, unit = self._with_unit(row, index, where)
            if number is not None:
                if figures.known is not None and (number, unit) != (figures.known, figures.unit):
                    raise error_at(row, index, Message("the row has two assigned values"))
                figures.known, figures.unit = number, unit

    def _content(self, figures: Figures, index: int, where: Mapping[str, list[int]]) -> None:
        cell = figures.row.cell(index)
        if cell[0].isdigit() and "±" not in cell:
            figures.content, unit = self._with_unit(figures.row, index, where)
            figures.unit = figures.unit if "known" in where else unit
        elif is_broken(cell):
            self._note(figures.row, index, Message("not taken"))

    def _with_unit(
        self, row: Row, index: int, where: Mapping[str, list[int]]
    ) -> tuple[Decimal | None, str | None]:
        number, unit = number_with_unit(self._numbers, row, index)
        beside = row.cell(where["known_unit"][0]) if "known_unit" in where else ""
        return number, unit or str(beside) or self._columns[index].unit

    def _note(self, row: Row, index: int, cause: Message) -> None:
        if len(self._skipped) < 10_000:
            self._skipped.append(error_at(row, index, cause).message)
