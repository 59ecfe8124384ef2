"""The three states of a cell: a value, "not found" and "no data". The last is never the others."""

import re
from functools import lru_cache

from lims.formats.values import PLAIN_NUMBER, is_nothing
from methods.common.numbers import parse_number

# A spreadsheet's error, in a workbook or saved as text, or a formula that was never calculated.
_BROKEN = re.compile(r"#[^\W\d][\w/ ]*[!?]|#{2,}|#(n/a|н/д|nv)|(err|ошибка):\d+|=.*", re.IGNORECASE)
_NO_DATA = re.compile(
    r"#?н[./ ]?д\.?|#?n/a|na|nan|null|no data|n\.m\.|\?+|"
    r"not (measured|analy[sz]ed|determined|run|tested)|"
    r"нет данных|н/и|не (изм|опр|анализ|исслед|провод)[а-я]*\.?",
    re.IGNORECASE,
)
_BELOW = re.compile(
    r"(<|≤|менее |меньше |ниже )=? ?([\d.,]+|по|пко|нпко|lo[dq]|предела [а-я]+)"
    r"|следы|сл\.|traces?|b[dq]l|blq|blo[dq]|below (lo[dq]|detection( limit)?)",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"unknown( peak)?|unidentified|неизв[а-я]*\.?|не ?идент[а-я]*\.?|\?+", re.I)
# What a spreadsheet makes of a code such as 12-3: a workbook's date, «12.мар», ``Mar-26``.
_MONTH = (
    "(янв|фев|мар|апр|май|июн|июл|авг|сен|окт|ноя|дек|"
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
_DATE = re.compile(
    rf"(19|20)\d\d-[01]\d-[0-3]\d|[0-3]\d\.[01]\d\.(19|20)\d\d|\d\d?/\d\d?/(19|20)\d\d|"
    rf"\d\d?[.-]{_MONTH}|{_MONTH}[.-]\d\d",
    re.IGNORECASE,
)
_DITTO = re.compile(r"""[-–— ]*(//|["«»″〃]|'')[-–— ]*|то же|ditto""", re.IGNORECASE)


def is_number(cell: str) -> bool:
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    return cell[-1:].isdigit() and not cell[0].isalpha() and parse_number(cell) is not None


def is_broken(cell: str) -> bool:
    return _BROKEN.fullmatch(cell) is not None


def is_no_data(cell: str) -> bool:
    """Whether a cell says that nothing was measured."""
    return cell != "Na" and _NO_DATA.fullmatch(cell) is not None


def is_below_limit(cell: str) -> bool:
    return _BELOW.fullmatch(cell) is not None


def is_not_found(cell: str) -> bool:
    if cell in ("", "Na") or is_no_data(cell):
        return False
    return is_nothing(cell) or is_below_limit(cell)


def is_mark(cell: str) -> bool:
    """Whether a cell stands where a number would."""
    return is_not_found(cell) or is_no_data(cell) or is_broken(cell)


@lru_cache(maxsize=8192)
def compound_in(cell: str) -> str | None:
    return None if (cell != "Na" and is_nothing(cell)) or _UNNAMED.fullmatch(cell) else str(cell)


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_ditto(cell: str) -> bool:
    return _DITTO.fullmatch(cell) is not None
