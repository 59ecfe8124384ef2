"""What cells say of a whole injection: its name, kind, parallel, preparation and date."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Literal

from lims.formats.dates import Dates
from lims.formats.model import FileInjection, Kind, Question, Unreadable
from lims.formats.tables.asking import ask
from lims.formats.tables.captions import UNDILUTED, Stated
from lims.formats.tables.cells import NumericCell, Row
from lims.formats.tables.dilutions import Ratio, parse_dilution
from lims.formats.tables.headings import parallel_in
from lims.formats.tables.states import is_broken, is_date, is_no_data, is_number
from lims.formats.values import Numbers, integer, is_nothing
from lims.formats.vocabulary import is_unit, kind_of, vocabulary
from methods.common.names import fold
from methods.common.text import Message

Cells = Mapping[str, Stated]  # by role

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
NEVER_DILUTED = ("calibration", "check", "blank", "suitability", "alkanes")
_LETTERS = {"а": 1, "б": 2, "в": 3, "a": 1, "b": 2, "c": 3}
_BASES: dict[str, Literal["volume", "mass"]] = vocabulary(
    {
        "volume": "volume|by volume|v|v/v|объём|объёму|по объёму|объёмное",
        "mass": "mass|by mass|weight|m|m/m|w/w|масса|массе|по массе|массовое",
    }
)
# Powers of ten, from each unit to the one that a run takes.
_CM3 = vocabulary({0: "ml|мл|cm3|см3", -3: "ul|µl|мкл|mm3|мм3", 3: "l|л|dm3|дм3"})
_GRAMS = vocabulary({0: "g|г", -3: "mg|мг", 3: "kg|кг"})
_MM3 = {unit: power + 3 for unit, power in _CM3.items()}
_DENSITY = vocabulary(
    {0: "g/cm3|г/см3|g/ml|г/мл|kg/l|кг/л|кг/дм3", -3: "kg/m3|кг/м3|g/l|г/л|г/дм3"}
)


def error_at(row: Row, index: int, cause: Message) -> Unreadable:
    place, text = row.at(index), row.cell(index)[:60]
    return Unreadable(
        Message("%(place)s, “%(text)s”: %(cause)s.", place=place, text=text, cause=cause)
    )


def refuse_broken(row: Row, index: int) -> None:
    if is_broken(row.cell(index)):
        cause = Message("the cell holds an error or a formula with no value; enter the value")
        raise error_at(row, index, cause)


def _error(cell: Stated, cause: Message) -> Unreadable:
    return error_at(cell.row, cell.index, cause)


def number_with_unit(numbers: Numbers, row: Row, index: int) -> tuple[Decimal | None, str | None]:
    """A cell may carry its own unit, as in «0,5 мг/л»."""
    if isinstance(cell := row.cell(index), NumericCell) and cell.percent:
        return _scaled(Decimal(cell), 2), "%"
    match = re.fullmatch(r"([\d.,]+) ?(\D.*)", cell)
    if not match or not is_unit(match[2]):
        return numbers.get(row, index), None
    return numbers.get(Row(row.line, [""] * index + [match[1]], row.sheet), index), match[2]


class FactReader:
    def __init__(
        self,
        numbers: Numbers,
        dates: Iterable[str],
        answers: Mapping[str, str],
        skipped: list[Message],
    ) -> None:
        self._numbers = numbers
        self._dates = Dates(dates, answers)
        self._answers = answers
        self._skipped = skipped

    def injection(self, row: Row, cells: Cells, date: str) -> FileInjection:
        """``cells`` has the filled ones alone. A ``date`` may be made of two."""
        kind = self._kind(cells.get("kind"))
        for role, cell in cells.items():
            needless = kind in NEVER_DILUTED and role not in ("name", "kind")
            if role != "acquired_at" and not (needless and is_no_data(cell.text)):
                refuse_broken(cell.row, cell.index)
        if kind in NEVER_DILUTED:
            cells = {r: c for r, c in cells.items() if r == "name" or not is_no_data(c.text)}
        if "name" in cells and is_date(cells["name"].text):
            self._confirm_name(cells["name"])
        texts = {role: str(cell.text) for role, cell in cells.items()}
        aliquot, total, by = self._preparation(cells)
        return FileInjection(
            name=texts.get("name", ""),
            peaks=(),
            place=row.place,
            number=self._count(cells.get("number"), 0),
            kind=kind,
            replicate=self._count(cells.get("replicate"), 1),
            aliquot=aliquot,
            total=total,
            by=by,
            density=self._in_unit(cells.get("density"), _DENSITY),
            volume=self._in_unit(cells.get("volume"), _MM3),
            acquired_at=self._dates.get(date, row.place, self._skipped),
            channel=texts.get("channel"),
            area_unit=texts.get("area_unit"),
        )

    def _confirm_name(self, cell: Stated) -> None:
        text = Message(
            "%(place)s: the name “%(text)s” reads as a date. Is it right?",
            place=cell.row.at(cell.index),
            text=cell.text,
        )
        options = {
            "yes": Message("Yes, the samples are named so"),
            "no": Message("No, the spreadsheet turned a code into a date"),
        }
        if ask(self._answers, "dated_names", text, options) == "no":
            raise _error(cell, Message("format the column as text and type the code again"))

    def _count(self, cell: Stated | None, least: int) -> int | None:
        if cell is None or is_nothing(cell.text):
            return None
        number = integer(cell.text.lstrip("№# "))
        if number is None:
            number = parallel_in(cell.text) or parallel_in(f"rep {cell.text}")
        if number is None and least:
            number = _LETTERS.get(cell.text.lower())
        if number is None or not least <= number <= 10**9:
            raise _error(cell, Message("a number such as 1 or 2 is needed"))
        return number

    def _positive(self, cell: Stated | None) -> tuple[Decimal | None, str | None]:
        if cell is None:
            return None, None
        number, unit = number_with_unit(self._numbers, cell.row, cell.index)
        if number is not None and number <= 0:
            raise _error(cell, Message("it must be above zero"))
        return number, unit or cell.column.unit

    def _in_unit(self, cell: Stated | None, powers: Mapping[str, int]) -> Decimal | None:
        if cell is None or is_no_data(cell.text):
            return None
        number, unit = self._positive(cell)
        if number and unit and fold(unit) not in powers:
            raise _error(cell, Message("the unit “%(unit)s” is not known here", unit=unit))
        return _scaled(number, powers[fold(unit)]) if number and unit else number

    def _kind(self, cell: Stated | None) -> Kind | None:
        if cell is None:
            return None
        refuse_broken(cell.row, cell.index)
        text = cell.text
        if (kind := kind_of(text)) or is_nothing(text):
            return kind
        key = f"kind:{fold(text)[:40]}"
        for kind in _KINDS:
            if self._answers.get(key) == kind:
                return kind
        raise Question(
            key,
            Message(
                "%(place)s: what kind of injection is “%(text)s”?",
                place=cell.row.place,
                text=text[:60],
            ),
            dict(_KINDS.items()),
        )

    def _preparation(
        self, cells: Cells
    ) -> tuple[Decimal | None, Decimal | None, Literal["volume", "mass"] | None]:
        for role in ("dilution", "next_dilution", "aliquot", "total"):
            if role in cells and is_no_data(cells[role].text):
                cause = Message("the dilution is not known; enter it, or 1 for none")
                raise _error(cells[role], cause)
        parts, weighed = self._parts(cells)
        ratio = self.ratio(cells["dilution"]) if "dilution" in cells else None
        if (
            parts
            and ratio
            and abs(parts[1] * ratio[0] / parts[0] / ratio[1] - 1) > Decimal("0.005")
        ):
            raise _error(cells["dilution"], Message("it disagrees with the aliquot and the total"))
        stated = parts or ratio or (Decimal(1), Decimal(1))
        if not (parts or ratio or "next_dilution" in cells):
            return None, None, None
        if "next_dilution" in cells and (step := self.ratio(cells["next_dilution"])):
            stated = stated[0] * step[0], stated[1] * step[1]
        if "by" not in cells or is_nothing(cells["by"].text):
            return *stated, "mass" if weighed else None
        if fold(cells["by"].text) not in _BASES:
            raise _error(cells["by"], Message("write “volume” or “mass”"))
        return *stated, _BASES[fold(cells["by"].text)]

    def _parts(self, cells: Cells) -> tuple[Ratio | None, bool]:
        """The aliquot and the total in one unit, and whether they are masses."""
        part, part_unit = self._positive(cells.get("aliquot"))
        whole, whole_unit = self._positive(cells.get("total"))
        if not part and not whole:
            return None, False
        last = cells.get("total") or cells["aliquot"]
        if part and whole:
            units = [fold(unit or "") for unit in (part_unit, whole_unit)]
            weighed = {
                unit in _GRAMS if unit in _GRAMS | _CM3 else cells[role].column.weighs
                for role, unit in zip(("aliquot", "total"), units, strict=True)
            }
            if len(weighed) > 1 and (all(units) or "by" not in cells):
                cause = Message("the aliquot and the total must both be volumes or both be masses")
                raise _error(cells["aliquot"], cause)
            if all(units) and units[0] != units[1]:
                if not set(units) <= (powers := _GRAMS | _CM3).keys():
                    raise _error(last, Message("give the aliquot and the total in one unit"))
                part = _scaled(part, powers[units[0]] - powers[units[1]])
            if part <= whole:
                return (part, whole), all(weighed)
        raise _error(last, Message("give an aliquot and a total that is no smaller"))

    def ratio(self, cell: Stated) -> Ratio | None:
        if is_nothing(cell.text) or UNDILUTED.match(cell.text) or fold(cell.text) == fold("б/р"):
            return None
        if is_number(cell.text):
            factor = self._numbers.get(cell.row, cell.index)
            ratio = (Decimal(1), factor) if factor and factor >= 1 else None
        else:
            ratio = parse_dilution(cell.text)
        if ratio and ratio[0] == ratio[1] == 1 and re.search(r"1 ?(:|к) ?0?1", cell.text):
            text = Message("%(place)s: what does the dilution 1:1 mean?", place=cell.row.place)
            options = {"1": Message("Undiluted"), "2": Message("Equal parts: diluted twofold")}
            return Decimal(1), Decimal(ask(self._answers, "columns:one-to-one", text, options))
        if ratio is None:
            raise _error(cell, Message("write a dilution as text, such as 1:50, or as 50"))
        return ratio


def _scaled(number: Decimal, power: int) -> Decimal:
    return Decimal(f"{number.scaleb(power):f}")
