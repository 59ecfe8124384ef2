"""One row of a lab's table as values: what it says of its injection, and of its peaks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from lims.formats.dates import Dates
from lims.formats.model import FileInjection, FilePeak, Kind, Question, Unreadable
from lims.formats.tables.cells import Row
from lims.formats.tables.layout import MEASURES, Table
from lims.formats.values import Numbers, in_minutes, integer, is_nothing, positive, to_minutes
from lims.formats.vocabulary import kind_of, vocabulary
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_KINDS: dict[Kind, Message] = {
    "sample": Message("Sample"),
    "calibration": Message("Calibration solution"),
    "check": Message("Stability check"),
    "spike": Message("Spiked sample"),
    "control": Message("Control sample"),
    "dilution_control": Message("Dilution control"),
    "blank": Message("Blank injection"),
    "suitability": Message("System suitability"),
}
_BASES: dict[str, Literal["volume", "mass"]] = vocabulary(
    {
        "volume": "volume|by volume|v|v/v|объём|объёму|по объёму|объёмное",
        "mass": "mass|by mass|weight|m|m/m|w/w|масса|массе|по массе|массовое",
    }
)
_RATIO = re.compile(r"(.+?) ?([:/+]| в | to | in |→) ?(.+)")
_FACTOR = re.compile(r"(?:[xх×]|в)? ?(.+?) ?(?:[xх×]|раза?)?", re.IGNORECASE)
# What Excel makes of a typed 1:50. From 1:60 up it carries into the hours, past recovery.
_AS_CLOCK = re.compile(r"0?1:(\d\d):00")
_NUMERIC = (*MEASURES, "aliquot", "total", "density", "volume")


@dataclass(frozen=True)
class Measured:
    """What a row says of one compound. ``reported`` with no peak means that it was not found."""

    compound: str | None
    peak: FilePeak | None
    known: Decimal | None
    reported: bool


class Records:
    def __init__(self, table: Table, answers: Mapping[str, str], skipped: list[Message]) -> None:
        self._columns = table.columns
        self._answers = answers
        self._skipped = skipped
        self.where: dict[str, list[int]] = {}
        # The columns of each compound's measures; of a long table, under "".
        self.groups: dict[str, dict[str, list[int]]] = {}
        for index, column in enumerate(table.columns):
            role = column.role or "ignore"
            self.where.setdefault(role, []).append(index)
            if (measure := role.removesuffix("_of")) in MEASURES:
                key = fold(column.compound) if role != measure else ""
                self.groups.setdefault(key, {}).setdefault(measure, []).append(index)
        numeric = [i for i, r in enumerate(table.roles) if r and r.removesuffix("_of") in _NUMERIC]
        times = self.where.get("time", []) + self.where.get("time_of", [])
        minutes = [index for index in times if in_minutes(table.columns[index].unit)]
        self._numbers = Numbers(table.body, answers, numeric, minutes)
        dated = table.body if "acquired_at" in self.where else []
        self._dates = Dates(map(self._date_text, dated), answers)

    def column(self, role: str) -> int | None:
        return self.where[role][0] if role in self.where else None

    def text(self, row: Row, role: str) -> str:
        return str(row.cell(self.column(role)))

    def injection(self, row: Row) -> FileInjection:
        aliquot, total = self._dilution(row)
        return FileInjection(
            name=self.text(row, "name"),
            peaks=(),
            place=row.place,
            number=self._count(row, "number"),
            kind=self._kind(row),
            replicate=self._count(row, "replicate"),
            aliquot=aliquot,
            total=total,
            by=self._basis(row) if aliquot else None,
            density=self._positive(row, "density"),
            volume=self._positive(row, "volume"),
            acquired_at=self._dates.get(self._date_text(row), row.place, self._skipped),
            channel=self.text(row, "channel") or None,
            area_unit=self.text(row, "area_unit") or None,
        )

    def measured(self, row: Row) -> list[Measured]:
        return [self._measured(row, group) for group in self.groups.values() if "area" in group]

    def _measured(self, row: Row, group: dict[str, list[int]]) -> Measured:
        def value(measure: str) -> Decimal | None:
            return self._numbers.get(row, group[measure][0]) if measure in group else None

        def time(measure: str) -> Decimal | None:
            number = positive(value(measure))
            return number and to_minutes(number, self._columns[group[measure][0]].unit)

        [index] = group["area"]
        name = self._columns[index].compound
        if self._columns[index].role == "area":
            name = self.text(row, "compound")
        compound = None if name != "Na" and is_nothing(name) else name
        known = {self._numbers.get(row, column) for column in group.get("known", ())} - {None}
        if len(known) > 1:
            raise self._error(row, group["known"][-1], Message("the row has two assigned values"))
        area = value("area")
        if area is not None and area < 0:
            raise self._error(row, index, Message("an area cannot be negative"))
        peak = None
        if area:
            peak = FilePeak(
                compound,
                area,
                time("time"),
                positive(value("height")),
                width_half=time("width_half"),
                width_base=time("width_base"),
                amount=self._amount(row, group),
            )
        return Measured(compound, peak, next(iter(known), None), bool(row.cell(index)))

    def _amount(self, row: Row, group: dict[str, list[int]]) -> Decimal | None:
        # The vendor's result is only for comparison, and may be a remark such as <0.5.
        index = group["amount"][0] if "amount" in group else None
        return None if parse_number(row.cell(index)) is None else self._numbers.get(row, index)

    def _date_text(self, row: Row) -> str:
        return " ".join(row.cell(index) for index in self.where.get("acquired_at", ())).strip()

    def _count(self, row: Row, role: str) -> int | None:
        text = self.text(row, role)
        if is_nothing(text):
            return None
        number = integer(text.lstrip("№# "))
        if number is None or number < (role == "replicate") or number > 10**9:
            raise self._error(
                row, self.where[role][0], Message("a number such as 1 or 2 is needed")
            )
        return number

    def _positive(self, row: Row, role: str) -> Decimal | None:
        number = self._numbers.get(row, self.column(role))
        if number is not None and number <= 0:
            raise self._error(row, self.where[role][0], Message("it must be above zero"))
        return number

    def _kind(self, row: Row) -> Kind | None:
        text = self.text(row, "kind")
        if (kind := kind_of(text)) or is_nothing(text):
            return kind
        key = f"kind:{fold(text)[:40]}"
        for kind in _KINDS:
            if self._answers.get(key) == kind:
                return kind
        raise Question(
            key,
            Message(
                "%(place)s: what kind of injection is “%(text)s”?", place=row.place, text=text[:60]
            ),
            dict(_KINDS.items()),
        )

    def _basis(self, row: Row) -> Literal["volume", "mass"] | None:
        text = self.text(row, "by")
        if is_nothing(text):
            parts = [self._columns[i] for r in ("aliquot", "total") for i in self.where.get(r, ())]
            if len({column.weighs for column in parts}) > 1:
                cause = Message("the aliquot and the total must both be volumes or both be masses")
                raise self._error(row, self.where["aliquot"][0], cause)
            return "mass" if parts and parts[0].weighs else None
        if fold(text) not in _BASES:
            raise self._error(row, self.where["by"][0], Message("write “volume” or “mass”"))
        return _BASES[fold(text)]

    def _dilution(self, row: Row) -> tuple[Decimal | None, Decimal | None]:
        aliquot, total = self._positive(row, "aliquot"), self._positive(row, "total")
        if aliquot or total:
            if not aliquot or not total or total < aliquot:
                cause = Message("give an aliquot and a total that is no smaller")
                raise self._error(row, self.where["total"][0], cause)
            units = {fold(self._columns[self.where[r][0]].unit or "") for r in ("aliquot", "total")}
            if len(units - {""}) > 1 and not units <= {fold(u) for u in ("мл", "см3", "ml", "cm3")}:
                cause = Message("give the aliquot and the total in one unit")
                raise self._error(row, self.where["total"][0], cause)
        if is_nothing(self.text(row, "dilution")):
            return aliquot, total
        [index] = self.where["dilution"]
        part, whole = self._ratio(row, index)
        if not part or not whole or not 0 < part <= whole:
            raise self._error(
                row, index, Message("write a dilution as text, such as 1:50, or as 50")
            )
        if aliquot and total and abs(total * part / aliquot / whole - 1) > Decimal("0.005"):
            raise self._error(row, index, Message("it disagrees with the aliquot and the total"))
        return aliquot or part, total or whole

    def _ratio(self, row: Row, index: int) -> tuple[Decimal | None, Decimal | None]:
        text = row.cell(index)[:60]
        if parse_number(text) is not None:
            return Decimal(1), self._numbers.get(row, index)
        if clock := _AS_CLOCK.fullmatch(text):
            return Decimal(1), Decimal(clock[1])
        # 02:40 is Excel's rendering of 1:100.
        if (ratio := _RATIO.fullmatch(text)) and not re.match(r"0[02-9]:", text):
            part, whole = parse_number(ratio[1]), parse_number(ratio[3])
            if re.fullmatch(r"1[.,]000", ratio[3]):
                return None, None
            return part, part + whole if part and whole and ratio[2] == "+" else whole
        factor = _FACTOR.fullmatch(text)
        return Decimal(1), parse_number(factor[1]) if factor else None

    def _error(self, row: Row, index: int, cause: Message) -> Unreadable:
        place, text = row.at(index), row.cell(index)[:60]
        return Unreadable(
            Message("%(place)s, “%(text)s”: %(cause)s.", place=place, text=text, cause=cause)
        )
