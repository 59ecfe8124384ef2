"""The headings and labels of vendors' reports, and what each stands for."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache

from lims.formats.model import Kind
from lims.formats.tables.cells import CellTable, Row
from lims.formats.tables.table import column_left_out
from lims.formats.vocabulary import vendor_kind, vocabulary
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

# Of two columns with one role, the heading that stands earlier here is taken.
_ROLES = vocabulary(
    {
        "area": "area|peak area|fläche|resp|response",
        "time": "rt|ret time|r time|retention time|retentionszeit|time",
        "height": "height|peak height|höhe",
        "amount": "final conc|concentration|konzentration|conc|adjusted amount|amount|calc conc|"
        "raw amount",
        "width_half": "fwhm",
        "start": "i time|start time|peak start|proc from",
        "end": "f time|end time|peak end|proc to",
        "expected": "expected retention",
        "compound": "compound|compound name|component|component name|peak name|target compound|"
        "name",
        "channel": "signal|signal name|signal description|channel|detector",
        "name": "sample name|injection name|ident",
        "code": "sample id",
        "file": "data file|data filename|data file name|raw data file|file name",
        "line": "line|seq line|sequence line|order no",
        "repeat": "inj|inj no",
        "kind": "sample type|injection type|probentyp",
        "acquired_at": "injection date|injection date time|inj date time|injection acquired date|"
        "date acquired|acq date time|data acquisition time|recording time|determination start|"
        "bestimmungsstart",
        "dilution": "dilution factor|dilution|dil factor|dil|verdünnung",
        "volume": "injection volume|inj volume|inj vol|vol|volume",
    }
)
_RANK = {key: rank for rank, key in enumerate(_ROLES)}
_BRACKETED = re.compile(r"(.*?) ?[(\[](.*)[)\]]:?")
_HALF_WIDTH = re.compile(r"(peak )?width\W*50 ?%.*", re.IGNORECASE)
# Figures that follow from the peaks, and the instrument's settings: no result rests on them.
_UNNEEDED = re.compile(
    r"%|ratio|istd|ntp|hetp|plate|resol|tailing|symm|separation|width|noise|s/n|a/h|area/height"
    r"|limit|relative|rel\.|norm|accuracy|deviation|^rf\b|mean|calib|cal\. point|level|vial|tray"
    r"|pos(ition|\.|$)|location|version|\bion\b|energy|^k'|#|^no\b|^peak$|^inj\.$",
    re.IGNORECASE,
)
_KINDS: dict[str, Kind] = vocabulary(
    {"check": "cc", "spike": "matrix spike|matrix spike dup", "blank": "double blank|matrix blank"}
)


def _split(heading: str) -> tuple[str, str | None]:
    match = _BRACKETED.fullmatch(heading)
    return (fold(match[1]), match[2].strip() or None) if match else (fold(heading), None)


@lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[str | None, str | None]:
    """A heading's role, and its unit."""
    if _HALF_WIDTH.fullmatch(heading):
        return "width_half", None
    key, unit = _split(heading[:200])
    role = _ROLES.get(key)
    if "%" in heading and not (role == "amount" and unit):
        return None, None
    return role, unit


def columns_of(headings: Sequence[str], among: Iterable[int] | None = None) -> dict[str, int]:
    """The column that has each role."""
    known = [
        i for i in (range(len(headings)) if among is None else among) if meaning(headings[i])[0]
    ]
    columns: dict[str, int] = {}
    for index in sorted(known, key=lambda i: _RANK.get(_split(headings[i])[0], 0)):
        columns.setdefault(meaning(headings[index])[0] or "", index)
    return columns


def has_number(row: Row) -> bool:
    return any(parse_number(cell) is not None for cell in row.filled)


def columns_left_out(
    headings: Sequence[str], taken: Container[int | None], body: Sequence[Row]
) -> Iterator[Message]:
    """The columns that were not taken and hold numbers which could matter."""
    for index, heading in enumerate(headings):
        if index in taken or _UNNEEDED.search(heading) or meaning(heading)[0] == "amount":
            continue
        if any(parse_number(row.cell(index)) for row in body):
            yield column_left_out(index, heading)


def sheets_left_out(sheets: Iterable[CellTable], taken: Container[CellTable]) -> list[Message]:
    names = (sheet.name or "" for sheet in sheets if sheet not in taken)
    return [Message("Sheet “%(sheet)s” was not taken.", sheet=name) for name in names]


def kind_in(text: str) -> Kind | None:
    """A type as vendors write it, such as ``Standard(Calc.Point)``."""
    text = text.partition("(")[0]
    return _KINDS.get(fold(text)) or vendor_kind(text)
