"""Units of content, and the exact conversions between them."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Annotated

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from methods.common.schema import BadValue, Label
from methods.common.text import Message, Name
from methods.definitions.models import Basis

_SIZES: dict[Basis, dict[str, str]] = {
    "mass": {"kg кг": "1000", "g г": "1", "mg мг": "1e-3", "μg ug мкг": "1e-6"},
    "volume": {"dm3 l дм3 л": "1000", "cm3 ml см3 мл": "1"},
}
_MEASURES = {
    spelling: (kind, Fraction(size))
    for kind, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
# A bare % is not here: it may be by mass, by volume or of the area.
_NAMED = {
    spelling: quotient
    for quotient, spellings in (
        ("g/100g", "%масс %мас масс% мас% %помассе %bymass %w/w %m/m"),
        ("cm3/100cm3", "%об об% %пообъему %пообъёму %byvolume %v/v %vol"),
        ("g/kg", "‰"),
        ("mg/kg", "млн-1"),
    )
    for spelling in spellings.split()
}
_CODES = {
    f"{of}/{per}": f"{of}/{per}".lower() for of in ("g", "mg", "ug") for per in ("L", "kg")
} | {"%{mass}": "g/100g", "%{vol}": "ml/100ml"}
_QUOTIENT = re.compile(r"([^/]+)/(100)?([^/]+)")


def _one_problem(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    # pydantic would name a fault for each member of the union.
    try:
        return validate(value)
    except ValidationError:
        raise BadValue(Message("Give a unit, such as g/dm³.")) from None


UnitName = Annotated[Label | Name, WrapValidator(_one_problem)]


@dataclass(frozen=True)
class Unit:
    of: Basis  # of the analyte
    per: Basis  # of the solution
    size: Fraction  # in grams and cubic centimetres


def _spellings(unit: Name | str) -> set[str]:
    texts = (unit.ru, unit.en) if isinstance(unit, Name) else (unit,)
    folded = (unicodedata.normalize("NFKC", text).casefold().replace("−", "-") for text in texts)
    return {re.sub(r"[\s.^()]", "", text) for text in folded}


def _read(text: str) -> Unit | None:
    match = _QUOTIENT.fullmatch(_NAMED.get(text, text))
    if not match or not {match[1], match[3]} <= _MEASURES.keys():
        return None
    (of, above), (per, below) = _MEASURES[match[1]], _MEASURES[match[3]]
    return Unit(of, per, above / below / int(match[2] or 1))


def read_unit(unit: Name | str) -> Unit | None:
    """None for a unit that is unknown, or whose Russian and English differ in meaning."""
    meanings = {meaning for text in _spellings(unit) if (meaning := _read(text))}
    return meanings.pop() if len(meanings) == 1 else None


@lru_cache(maxsize=256)
def unit_code(unit: Name | str) -> str:
    """In UCUM, for programs. A unit that has no code there is its English name in braces."""
    if meaning := read_unit(unit):
        for code, spelling in _CODES.items():
            if _read(spelling) == meaning:
                return code
    name = unit.en if isinstance(unit, Name) else unit
    return "%{area}" if name == "% of area" else f"{{{name}}}"


def conversion(source: Name | str, target: Name | str) -> Fraction | None:
    """What turns a value in ``source`` into ``target``; None where no exact factor does."""
    if _spellings(source) & _spellings(target):
        return Fraction(1)
    old, new = read_unit(source), read_unit(target)
    if old and new and (old.of, old.per) == (new.of, new.per):
        return old.size / new.size
    return None
