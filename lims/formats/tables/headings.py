"""A column's heading taken apart: what is measured, of what, in which unit and which parallel."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from lims.formats.tables import words
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import MEASURES, Column, recognise, split_unit
from lims.formats.tables.dilutions import dilution_in
from lims.formats.vocabulary import folded, is_content_unit, is_unit, per_minute, vocabulary
from methods.common.names import fold

_I = re.IGNORECASE
_PARTS = re.compile(r", |[()\[\]]")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_COUNTED = (
    r"(?:параллель[а-я]*(?: определение)?|пар\.?|опр(?:еделение|\.)?|изм(?:ерение|\.)?|"
    r"повтор(?:ность)?|rep(?:licate|\.)?|parallel|run|ввод|вкол|инжекция|inj(?:ection|\.)?)"
)
_NUMBER = r"(?:№ ?|#)?([1-9]|I{1,3}|IV)(?:-[а-я]{1,2}\b|[ея]\b)?"
_PARALLEL = re.compile(rf"{_COUNTED} ?{_NUMBER}|{_NUMBER} {_COUNTED}", _I)
_LAST_NUMBER = re.compile(rf"(.*?)(?:^|[ _-]|(?<=[^\W\dIV])(?=\d)){_NUMBER}")
_REPEAT = re.compile(r"ввод|вкол|инжекц|inj", _I)
_SECOND = folded("повтор|повторно|повторная|дубль|dup|duplicate|repeat")
_TIMES = folded("раз|раза|крат|кратность|во сколько раз|в раз|times|fold|x|1:x|1:n")
# As in formulas: S for an area, C for a concentration, X for a result.
_SYMBOLS = {"S": "area", "t": "time", "h": "height"} | dict.fromkeys("CС", "conc")
_SYMBOLS |= dict.fromkeys("XХ", "result")
_OTHERS = vocabulary(
    {
        "known_unit": "unit|units|ед изм|единица|единицы|единица измерения|"
        "единицы измерения|размерность",
        "index": "peak|pk|пик|row|строка",
    }
)
# What a column says of the whole injection, whatever stands above it.
FACTS = (
    "name", "number", "kind", "replicate", "dilution", "aliquot", "total", "by", "density",
    "next_dilution", "volume", "acquired_at", "channel", "area_unit",
)  # fmt: skip
KEYS = ("name", "label", "compound", "index")


def parallel_in(text: str) -> int | None:
    """The number in «Параллель 2» or «2-е определение»."""
    match = _PARALLEL.fullmatch(text)
    return _count(match[1] or match[2]) if match else None


def _count(digits: str) -> int:
    return _ROMAN.get(digits.lower()) or int(digits)


@lru_cache(maxsize=8192)
def describe(heading: str) -> Column:
    """The role is None where the heading does not tell, and "ignore" where it cannot matter."""
    plain = recognise(heading)
    if not heading or len(heading) > 200 or (plain.role and not plain.names_one):
        return plain
    if role := _OTHERS.get(fold(heading)):
        return Column(heading, role)
    # «Хлорид, площадь (1:10)». But «Площадь ×1000» is a scale.
    if (words.DILUTION.search(heading) or ":" in heading) and (found := dilution_in(heading)):
        column = describe(found[1])
        if column.measure == "area" or (not column.role and words.looks_like_compound(found[1])):
            return replace(column, heading=heading, dilution=found[0])
    text, unit = _without_unit(heading)
    text, parallel, repeat = _without_parallel(text)
    column = replace(_by_words(text, unit), heading=heading, parallel=parallel, repeat=repeat)
    if unit == "%" and column.measure in ("area", "height", "time"):
        return column.taken_as("ignore")
    return column


def _without_unit(heading: str) -> tuple[str, str | None]:
    parts = [part.strip() for part in _PARTS.split(heading)]
    found = [split_unit(heading), *((_removed(heading, p), p) for p in parts[1:] if is_unit(p))]
    text, _, last = heading.rpartition(" ")
    if text and "/" in last and is_unit(last):
        found.append((re.sub(r" (в|in)$", "", text), last))
    for text, unit in found:
        # «Хлорид, S» is an area and «Хлорид, С» a concentration, but «Время, С» is in seconds.
        if unit and (unit not in _SYMBOLS or recognise(text).measure == "time"):
            return text, unit
    return heading, None


def _removed(text: str, part: str) -> str:
    part = re.escape(part)
    whole = rf" ?[(\[]{part}[)\]]|(^|, ){part}(?=, |$|[)\]]| ?[(\[])"
    return re.sub(whole, "", text, count=1).strip(", ")


def _without_parallel(text: str) -> tuple[str, int | None, bool]:
    text = re.sub("[₁-₉]", lambda digit: unicodedata.normalize("NFKC", digit[0]), text)
    text = re.sub(r"\bs(?=[1-9]\b)", "S", text)
    if match := _PARALLEL.search(text):
        rest = (text[: match.start()], text[match.end() :])
        if not rest[0][-1:].isalpha() and not rest[1][:1].isalnum():
            text = re.sub(r"\(\)|\[\]", "", "".join(rest)).replace(", ,", ",").strip(" ,_-")
            return text, _count(match[1] or match[2]), bool(_REPEAT.search(match[0]))
    parts = [part.strip() for part in _PARTS.split(text)]
    for part in parts:
        if fold(part) in _SECOND:
            return _removed(text, part), 2, False
        if not (match := _LAST_NUMBER.fullmatch(part)):
            continue
        stem, number = match[1], _count(match[2])
        if not stem:
            return _removed(text, part), number, False
        # «Площадь 2» and «Хлорид 2» are second parallels; «Масло 2» and «NO2» are names.
        named = _by_words(stem, None)
        numbered = named.measure in (*MEASURES, "dilution", "aliquot", "total", "density")
        spaced = part[len(stem)] == " " and words.looks_like_compound(named.compound)
        ends_in_measure = numbered and not (named.names_one and stem.endswith(named.compound))
        if stem and (ends_in_measure or spaced):
            return text.replace(part, stem, 1), number, False
    return text, None, False


def _by_words(text: str, unit: str | None) -> Column:
    column = recognise(_spelled_out(text))
    role, subject = column.role, words.nominative(column.compound)
    if role is None and words.DILUTION.search(text):
        role, subject = _dilution(text)
    elif role is None or column.names_one:
        role = _by_subject(role, subject, unit)
    if role == "dilution" and unit:
        role = None  # in per cent or in millilitres it is no factor
    return Column(text, role, subject, unit or column.unit)


def _spelled_out(text: str) -> str:
    """A symbol at either end, as in «S хлорида» or «Хлорид, C». But «Витамин C» is a name."""
    match = re.fullmatch(r"()(\w)(|[ ,(].*)", text) or re.fullmatch(
        r"(.*, |.* \(|.* (?=S))(\w)(\)?)", text
    )
    if match and match[2] == "S" and recognise(rest := match[1].rstrip(" ,(")).measure == "area":
        return rest  # «Площадь пика хлорида» over S1 and S2
    return match[1] + _SYMBOLS.get(match[2], match[2]) + match[3] if match else text


def _dilution(text: str) -> tuple[str | None, str]:
    parts = [part for part in map(str.strip, _PARTS.split(text)) if part]
    if len(parts) == 1:
        parts = text.rsplit(" ", 1) if fold(text.rpartition(" ")[2]) in _TIMES else parts
    rest = [p for p in parts if fold(p) not in _TIMES and recognise(p).role != "dilution"]
    if not any(recognise(part).role == "dilution" for part in parts) or len(rest) > 1:
        return None, text
    return ("dilution_of", rest[0]) if rest else ("dilution", text)


def _by_subject(role: str | None, subject: str, unit: str | None) -> str | None:
    if words.may_change_result(subject) and not (role and words.looks_like_compound(subject)):
        return None
    # «Партия» is a circumstance, but «Партия 5» may be a sample.
    circumstance = words.is_circumstance(subject) and not re.search(r"[ №-]\d+$", subject)
    if words.is_computed(subject) or (role is None and circumstance):
        return "ignore"
    if role or not unit:
        return role
    if is_content_unit(unit):
        return "content_of"
    if per_minute(unit):
        return "time_of"
    return "area_of" if is_area_unit(unit) else None


def is_area_unit(unit: str) -> bool:
    return bool(re.search(r"[*·×∙⋅]|\.s$|тыс|ед|у\. ?е|counts", unit, _I)) and is_unit(unit)


def is_measure(cell: str) -> bool:
    return describe(cell).role in MEASURES


def is_parallel_mark(cell: str) -> bool:
    return bool(re.fullmatch(_NUMBER, cell) or parallel_in(cell)) or fold(cell) in _SECOND


def headings_of(header: Sequence[Row]) -> list[str]:
    """One heading for each column of a header of several rows, whose cells may span columns."""
    if any(describe(cell).role == "name" for cell in header[0].cells):
        header = [header[0], *map(_letters_as_numbers, header[1:])]
    headings = []
    spanning = [""] * len(header)
    for index in range(max(len(row.cells) for row in header)):
        own = [row.cell(index) for row in header]
        own = ["" if n and cell in ("-", own[n - 1]) else cell for n, cell in enumerate(own)]
        filled = [n for n, cell in enumerate(own) if cell]
        if filled:
            spanning[filled[0] :] = own[filled[0] :]
        heading = ""
        for cell in spanning[: filled[-1] + 1] if filled else ():
            heading = _joined(heading, cell) if heading and cell else heading or cell
        level = filled[0] if filled else 0
        repeated = header[level].cells.count(own[level]) > 1
        if level and not repeated and _stands_alone(own[level], heading, spanning[0]):
            heading = ", ".join(filter(None, own))
        headings.append(heading)
    while headings and not headings[-1]:
        headings.pop()
    return headings


def _letters_as_numbers(row: Row) -> Row:
    """Where the rows name the samples, A, B, C under a heading are parallels and not units."""
    marks = list(dict.fromkeys(row.filled))
    if len(marks) < 2 or not any(marks == list(abc[: len(marks)]) for abc in ("ABCD", "АБВГ")):
        return row
    return Row(row.line, [cell and str(marks.index(cell) + 1) for cell in row.cells], row.sheet)


def _joined(upper: str, lower: str) -> str:
    if is_measure(upper) and not is_unit(lower) and not is_parallel_mark(lower):
        return lower if describe(lower).role in (*FACTS, *KEYS) else f"{lower}, {upper}"
    joined = f"{upper}, {lower}"
    # «Проба» over «Шифр» and «Тип» only groups them.
    grouped = describe(lower).role in (*FACTS, *KEYS) and describe(joined).role is None
    return lower if grouped else joined


def _stands_alone(cell: str, heading: str, above: str) -> bool:
    """Whether a lower heading owes nothing to the one that stands above and to its left."""
    if is_parallel_mark(above):
        return describe(cell).measure not in MEASURES
    if is_measure(cell) or is_parallel_mark(cell) or describe(heading).role == "dilution_of":
        return describe(above).role in (*FACTS, *KEYS) and is_measure(cell)
    return not is_measure(above) or describe(cell).role is not None
