"""What the lines above and below a table say: «Проба: Масло-1», «Градуировка», «Разбавление 10»."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lims.formats.model import Kind
from lims.formats.tables import words
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import Column, split_unit
from lims.formats.tables.dilutions import dilution_in
from lims.formats.tables.headings import FACTS, describe, parallel_in
from lims.formats.tables.states import is_number
from lims.formats.vocabulary import is_content_unit, kind_of, vocabulary
from methods.common.names import fold

_I = re.IGNORECASE
_PAIR = re.compile(r"(.+?) ?(?:(?<!\d):|=| [-–—] ) ?(.+)")
_LABEL_THEN_NUMBER = re.compile(r"(\D+?) ((?:в |[xх×])?\d.*)")
_NEXT_PAIR = re.compile(
    r"; |, (?=[^\W\d][^,]*(?::|=))|, (?=разб|разв|dil|паралл)| \((?=разб|разв|dil)", _I
)
_DATE = re.compile(r"(\d\d?\.\d\d\.(\d\d)?\d\d|\d{4}-\d\d-\d\d)( ?г\.?)?[ T\d:]*")
_CODE = re.compile(r"шифр|код|номер|№|\bid\b|code", _I)
_EQUATION = re.compile(r"[yуSA] ?= ?[-−]?[\d.,]+ ?[*·×]? ?[xхCСc]( ?[-+−] ?[\d.,]+)?", _I)
_SPOKEN_RATIO = re.compile(r"(?<![\w.,-])1 (к|in) \d|(ти|сто)кратн|[a-z]-?fold\b", re.IGNORECASE)
_GLASSWARE = re.compile(r"аликвот|\bколб[аыеу]\b|\bдовед|\bдовод|\bдовел|aliquot|\bflask", _I)
# After a number it is that number's unit, not the table's.
_LONE_UNIT = re.compile(
    r"(?<![\d\w])(?<!\d )((?:мк|м|н|[mµun])?[гg]/[^\W\d]{1,2}[3³]?|pp[mb])(?!\w)"
)
_OF_ELUENT = re.compile(r"элюент|подвижн|плотн|eluent|mobile|density", _I)
# «Компонент 2: хлорид»; ``ID#1 Compound Name: Malic`` in LabSolutions' printed summary
_NUMBERED = re.compile(r"^(?:id ?# ?\d+ )?(compound(?: name)?|компонент)(?: \d+)?(?=:)", _I)
UNDILUTED = re.compile(r"без разб|без разв|неразб|не разб|undiluted|no dilution|^neat$", _I)
_PLURALS: dict[str, Kind] = vocabulary(
    {
        "calibration": "стандарты|градуировочные растворы|калибровочные растворы|"
        "стандартные растворы|градуировочный график|градуировочная характеристика|"
        "градуировочная зависимость|градуировочные данные|данные градуировки|standards|"
        "calibration standards|calibration curve",
        "sample": "пробы|образцы|рабочие пробы|анализ проб|испытуемые пробы|samples|unknowns",
        "spike": "добавки|пробы с добавкой|пробы с добавками|spikes",
        "control": "контрольные образцы|образцы для контроля|controls",
        "blank": "холостые|холостые пробы|blanks",
    }
)
_CALIBRATION = re.compile(r"(градуировка|калибровка|calibration)\b(?!.*(проб|образц|sampl))", _I)
_MEASURES = {
    "area": r"площад|\bareas?\b",
    "time": r"врем\w+ удерж|retention",
    "height": r"\bвысот|\bheights?\b",
    "known": r"\bзадан|аттестован|assigned",
    "content": r"концентрац|содержани|concentration",
}
_STATED = (*FACTS, "compound", "known", "label")


class Stated(NamedTuple):
    """A cell with the heading or label that says what it is."""

    row: Row
    index: int  # type: ignore[assignment]
    column: Column

    @property
    def text(self) -> str:
        return self.row.cell(self.index)

    @property
    def line(self) -> Row:
        """The label and the value alone, to show."""
        return Row(self.row.line, [self.column.heading, self.text], self.row.sheet)


@dataclass
class Caption:
    facts: dict[str, Stated] = field(default_factory=dict)  # by role, in the order of the lines
    kind: Kind | None = None
    measure: str | None = None  # of the numbers under headings that name none
    unit: str | None = None
    content_unit: str | None = None  # of the concentrations whose headings state none
    titles: list[Stated] = field(default_factory=list)  # free text, which may be a name
    doubts: list[Stated] = field(default_factory=list)  # numbers and remarks that may matter
    left_out: list[Row] = field(default_factory=list)  # what has no place in a run


def kind_in_title(text: str) -> Kind | None:
    text = re.sub(r"^(таблица |table )?\d+[.)]? ", "", text, flags=_I)
    if _CALIBRATION.match(text):
        return "calibration"
    return _PLURALS.get(fold(text)) or (None if re.search(r"\d", text) else kind_of(text))


def is_label(cell: str) -> bool:
    """Whether a cell at the start of a row labels a value, and cannot be a sample's name."""
    if cell.endswith(":"):
        return True
    role = None if cell[-1].isdigit() else describe(cell).role
    return role in FACTS and role not in ("name", "number", "total", "by")


def read_caption(rows: Sequence[Row]) -> Caption:
    caption = Caption()
    for row in rows:
        for stated in _pairs(row):
            _take(caption, stated)
    if len(lone := [role for role in ("aliquot", "total") if role in caption.facts]) == 1:
        caption.doubts.append(caption.facts.pop(lone[0]))
    return caption


def _pairs(row: Row) -> Iterator[Stated]:
    """Each value of a row with its label. Free text has an empty one."""
    cells = [(index, cell) for index, cell in enumerate(row.cells) if cell]
    while cells:
        index, cell = cells.pop(0)
        label = describe(cell.rstrip(":= "))
        labels = label.role in (*_STATED, "ignore") or cell.endswith((":", "="))
        if cells and not is_number(cell) and (labels or is_number(cells[0][1])):
            if len(cells) > 1 and not label.unit and split_unit(f"x, {cells[1][1]}")[1]:
                label = describe(f"{label.heading}, {cells.pop(1)[1]}")
            yield Stated(row, cells.pop(0)[0], label)
            while cells and is_number(cells[0][1]):
                yield Stated(row, cells.pop(0)[0], label)
        elif is_number(cell):
            yield Stated(row, index, Column("", None))
        else:
            for part in _split(_NUMBERED.sub(r"\1", cell[:500])):
                yield _pair(row, index, part if "(" in part else part.rstrip(")"))


def _split(cell: str) -> list[str]:
    """«Проба: А, разбавление: 10» is two statements; «Разбавление, раз: 10» is one."""
    label, colon, rest = cell.partition(":")
    if not colon or describe(label).role not in _STATED:
        return _NEXT_PAIR.split(cell)
    value, *others = _NEXT_PAIR.split(rest)
    return [f"{label}:{value}", *others]


def _pair(row: Row, index: int, text: str) -> Stated:
    label = Column("", None)
    pair, bare = _PAIR.fullmatch(text), _LABEL_THEN_NUMBER.fullmatch(text)
    if number := parallel_in(text):
        label, text = Column(text, "replicate"), str(number)
    elif _DATE.fullmatch(text):
        label = Column("date", "acquired_at")
    elif pair and _labels(pair[1], pair[2], ":" in text or "=" in text):
        label, text = describe(pair[1]), pair[2]
    elif bare and describe(bare[1]).role in ("dilution", "acquired_at", "density", "volume"):
        label, text = describe(bare[1]), bare[2]
    return _with_text(Stated(row, index, label), text)


def _labels(label: str, value: str, marked: bool) -> bool:
    """Without a colon or an equals sign, «Масло — 2» is one name."""
    role = describe(label).role
    if words.may_change_result(label) and value[0].isdigit():
        return True
    return (marked or not is_number(value) or role in _STATED[1:]) and (
        role in (*_STATED, "ignore") or is_number(value)
    )


def _with_text(stated: Stated, text: str) -> Stated:
    """A part of a cell, in that cell's place."""
    row = Row(stated.row.line, [""] * stated.index + [text], stated.row.sheet)
    return stated._replace(row=row)


def _take(caption: Caption, stated: Stated) -> None:
    label, text = stated.column, stated.text
    role = "name" if label.role == "label" else label.role or ""
    if _EQUATION.fullmatch(text):
        return
    if _is_fact(role, stated):
        _take_fact(caption, role, stated)
    elif mentions_dilution(f"{label.heading} {text}") or (
        text[0].isdigit() and words.may_change_result(label.heading)
    ):
        caption.doubts.append(stated)
        # «Морс-7 (1:10)» is a title too.
        if (
            not label.heading
            and not words.DILUTION.search(text)
            and (found := dilution_in(text))
            and found[1]
        ):
            _take_title(caption, _with_text(stated, found[1]))
    elif is_number(text) and (label.heading or len(stated.row.filled) > 1):
        if label.role == "ignore" or words.is_statistic(label.heading):
            return
        if label.measure in ("", "area", "known"):
            caption.doubts.append(stated)
        else:
            caption.left_out.append(stated.line)
    elif label.role != "ignore":
        _take_title(caption, stated)


def _is_fact(role: str, stated: Stated) -> bool:
    """«Вид: сок» gives no kind of injection, and «Определение: хлориды» no parallel."""
    if role == "kind":
        return kind_of(stated.text) is not None
    if role in ("replicate", "number"):
        return stated.text.lstrip("№ ").isdecimal()
    return role in _STATED and (role != "by" or bool(words.DILUTION.search(stated.column.heading)))


def _take_fact(caption: Caption, role: str, stated: Stated) -> None:
    earlier = caption.facts.setdefault(role, stated)
    if earlier.text == stated.text:
        return
    if role in ("name", "compound"):
        # A code is better than a product's name; of two alike, the one next to the table.
        if earlier.column.heading == stated.column.heading or _CODE.search(stated.column.heading):
            caption.facts[role] = stated
    elif role in ("acquired_at", "channel"):
        caption.left_out.append(stated.line)
    else:
        caption.doubts.append(stated)


def mentions_dilution(text: str) -> bool:
    if _SPOKEN_RATIO.search(text):
        return True
    if words.DILUTION.search(text) or _GLASSWARE.search(text):
        return bool(re.search(r"\d|вдвое|втрое|вчетверо|пополам|\bраза?\b", text))
    return dilution_in(text) is not None and not words.is_circumstance(text)


def _take_title(caption: Caption, stated: Stated) -> None:
    text = stated.text
    if UNDILUTED.search(text):
        undiluted = Row(stated.row.line, ["-"], stated.row.sheet)
        caption.facts["dilution"] = Stated(undiluted, 0, Column(text, "dilution"))
    if labelled := re.fullmatch(r"(?:проба|образец|sample) ([^\W\d]\S*\d)", text, _I):
        stated = _with_text(stated, labelled[1])
    if kind := kind_in_title(text):
        caption.kind = kind
    measures = [measure for measure, word in _MEASURES.items() if re.search(word, text, _I)]
    unit = split_unit(text)[1]
    if unit and is_content_unit(unit) and not measures:
        measures = ["content"]
    lone = _LONE_UNIT.search(text)
    other = words.may_change_result(text) or words.is_computed(text) or _OF_ELUENT.search(text)
    if lone and not other and not stated.column.heading:
        caption.content_unit = lone[1]
    if measures in (["known", "content"], measures[:1]) and measures:
        caption.measure, caption.unit = measures[0], unit
    if not kind and not measures:
        caption.titles.append(stated)
    else:
        # «Градуировка: хлорид», «Хлорид, площади пиков»
        parts = re.split(
            r"[:,.] | [-–—] |[()]|^(?:градуировка|калибровка)(?: по| для)? ", text, flags=_I
        )
        named = [part.strip() for part in parts[:5] if words.looks_like_compound(part.strip())]
        if len(parts) > 1 and len(named) == 1 and " " not in named[0].removesuffix(" кислота"):
            caption.titles.append(_with_text(stated, named[0]))
