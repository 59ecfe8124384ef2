"""Exact numbers: read as people type them, rounded as the standards round them."""

import math
import re
from collections.abc import Collection, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

Exact = Fraction | Decimal | int

# Beyond any instrument, and small enough that exact arithmetic stays quick.
MAX_DIGITS = 30
MAX_EXPONENT = 18
SHOWN_FIGURES = 10  # of a computed value

_SPACES = re.compile(r"[\s\u200b'’]+")
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}( [0-9]{3})+([.,][0-9]*)?")
_COMMA_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.[0-9]*|(,[0-9]{3}){2,})")
_POINT_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}((\.[0-9]{3})+,[0-9]*|(\.[0-9]{3}){2,})")
_LOOK_ALIKES = str.maketrans({"−": "-", "Е": "e", "е": "e"})
_SHOWN = Context(prec=SHOWN_FIGURES, rounding=ROUND_HALF_UP)
_WIDE = Context(prec=40)


def parse_number(text: str) -> Decimal | None:
    """Read ``0,5``, ``0.5``, ``1 234,5``, ``1,234.5`` or ``1,2E+03``; None if it is no number.

    A lone comma is a decimal comma. A file reader, which can see a whole column, decides whether
    it separates thousands instead before it calls this.
    """
    if not _PLAIN.fullmatch(text) and not _PLAIN.fullmatch(text := _ungrouped(text)):
        return None
    number = Decimal(text.replace(",", "."))
    return number if is_sane(number) else None


def _ungrouped(text: str) -> str:
    text = _SPACES.sub(" ", text).strip().translate(_LOOK_ALIKES)
    if _SPACED.fullmatch(text):
        return text.replace(" ", "")
    if _COMMA_GROUPED.fullmatch(text):
        return text.replace(",", "")
    return text.replace(".", "") if _POINT_GROUPED.fullmatch(text) else text


def is_sane(number: Decimal) -> bool:
    return (
        number.is_finite()
        and len(number.as_tuple().digits) <= MAX_DIGITS
        and abs(number.adjusted()) <= MAX_EXPONENT
    )


# These three work on integers and make one Fraction: each operation on a Fraction costs a gcd.
def mean(values: Iterable[Exact]) -> Fraction:
    ratios = [value.as_integer_ratio() for value in values]
    common = math.lcm(*(denominator for _, denominator in ratios))
    return Fraction(sum(a * (common // b) for a, b in ratios), common * len(ratios))


def percent(part: Exact, whole: Exact) -> Fraction:
    (a, b), (c, d) = part.as_integer_ratio(), whole.as_integer_ratio()
    return Fraction(100 * a * d, b * c)


def share(rate: Exact, whole: Exact) -> Fraction:
    """``rate`` percent of ``whole``."""
    (a, b), (c, d) = rate.as_integer_ratio(), whole.as_integer_ratio()
    return Fraction(a * c, 100 * b * d)


def relative_range(values: Collection[Exact]) -> Fraction:
    """(max − min) / mean · 100; zero where all the values are."""
    spread = Fraction(max(values)) - Fraction(min(values))
    return percent(spread, mean(values)) if spread else spread


def round_to(value: Exact, places: int) -> Decimal:
    """Round half away from zero, keeping trailing zeros."""
    numerator, denominator = value.as_integer_ratio()
    if places >= 0:
        numerator *= 10**places
    else:
        denominator *= 10**-places
    units = (2 * abs(numerator) + denominator) // (2 * denominator)
    return Decimal(f"{-units if numerator < 0 else units}E{-places}")


def figure_places(value: Fraction, figures: int) -> int:
    """The decimal place at which a value has so many figures once rounded: 0.996 to two is 1.0."""
    places = figures - 1 - to_decimal(value).adjusted()
    return places - 1 if len(round_to(value, places).as_tuple().digits) > figures else places


def to_figures(value: Fraction, figures: int, *, up: bool) -> Decimal:
    """A positive value cut to significant figures in one direction, without trailing zeros."""
    exponent = to_decimal(value).adjusted() - figures + 1
    scaled = value / Fraction(10) ** exponent
    return Decimal(f"{math.ceil(scaled) if up else math.floor(scaled)}E{exponent}").normalize()


def to_decimal(value: Fraction) -> Decimal:
    return _WIDE.divide(value.numerator, value.denominator)


def sqrt(value: Fraction) -> Fraction:
    """The root to 40 digits, exact where it has fewer, so a value at its limit still passes."""
    return Fraction(_WIDE.sqrt(to_decimal(value)))


def show(value: Exact) -> str:
    """Digits for a reader: a decimal as it was written, a computed value to ten figures."""
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    return f"{_SHOWN.divide(value.numerator, value.denominator).normalize():f}"
