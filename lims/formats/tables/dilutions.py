"""A dilution as people write it: 1:50, 50, ×50, 1+49, «в 50 раз»."""

import re
from decimal import Decimal

from methods.common.numbers import parse_number

Ratio = tuple[Decimal, Decimal]  # the aliquot and the total

_I = re.IGNORECASE
_WORD = r"(?:разб|разв|dil)[a-zа-яё]*\.?:? ?"
_RATIO = re.compile(r"(.+?) ?([:/+]| в | к | to | in |→) ?(.+)")
_FACTOR = re.compile(r"(?:[xх×]|в)? ?(.+?)[ -]?(?:[xх×]|раза?|кратн\w*|fold)?", _I)
# What Excel makes of a typed 1:50. From 1:60 up it carries into the hours, past recovery.
_AS_CLOCK = re.compile(r"0?1:(\d\d):00")
_N = r"(?>\d+(?:[.,]\d+)?)"
_ML = r"(?:мл|см[3³]|ml|cm[3³])"
_VOLUMES = re.compile(
    rf"(?:аликвот\w*|aliquot)?[ :=]*({_N}) ?{_ML}(?: пробы)?[ ,;]*"
    rf"(?:/|(?:дов\w+ )?до|в|на|to|in|(?:в )?(?:мерн\w+ )?колб\w+(?: на)?|flask)"
    rf"[ :=]*({_N}) ?{_ML}",
    _I,
)
_STEPS = re.compile(rf"({_N}) ?[*×xх] ?({_N})", _I)
_SPELLED = {
    "вдвое": 2,
    "втрое": 3,
    "вчетверо": 4,
    "в два раза": 2,
    "в пять раз": 5,
    "в десять раз": 10,
}
_IN_TEXT = re.compile(
    rf"(?:{_WORD})?(?<![\w:])(?<!\d[.,])(?P<marked>{_VOLUMES.pattern}|1 ?: ?{_N}(?!:)|"
    rf"[xх×] ?{_N}\b(?!\^)|{_N}[xх×](?!\w)|в {_N} раза?|{_N}-?кратн\w*|{'|'.join(_SPELLED)})"
    rf"|{_WORD}(?P<bare>{_N}(?:(?: ?[:/+*×xх] ?| [вк] ){_N})?)\b(?! ?{_ML})",
    _I,
)


def parse_dilution(text: str) -> Ratio | None:
    """None if it is no dilution, or can be read in two ways."""
    text = re.sub(f"^{_WORD}", "", text[:60], flags=_I)
    part: Decimal | None = Decimal(1)
    if re.search(r"\d[.,]000(?!\d)", text) or re.match(r"0[02-9]:", text):
        return None  # one or a thousand; 02:40 is Excel's rendering of 1:100
    if clock := _AS_CLOCK.fullmatch(text):
        whole: Decimal | None = Decimal(clock[1])
    elif text.lower() in _SPELLED:
        whole = Decimal(_SPELLED[text.lower()])
    elif volumes := _VOLUMES.fullmatch(text):
        part, whole = parse_number(volumes[1]), parse_number(volumes[2])
    elif steps := _STEPS.fullmatch(text):
        whole = (parse_number(steps[1]) or Decimal(0)) * (parse_number(steps[2]) or 0)
    elif ratio := _RATIO.fullmatch(text):
        part, whole = parse_number(ratio[1]), parse_number(ratio[3])
        whole = part + whole if part and whole and ratio[2] == "+" else whole
    else:
        factor = _FACTOR.fullmatch(text)
        whole = parse_number(factor[1]) if factor else None
    return (part, whole) if part and whole and 0 < part <= whole else None


def dilution_in(text: str) -> tuple[str, str] | None:
    """The one dilution inside a name or a remark, and the text without it."""
    found = list(_IN_TEXT.finditer(text[:300]))
    if len(found) != 1 or not parse_dilution(written := found[0]["marked"] or found[0]["bare"]):
        return None
    rest = text[: found[0].start()] + text[found[0].end() :]
    return written, re.sub(r"\( ?\)", "", rest).strip(" ,;_-")
