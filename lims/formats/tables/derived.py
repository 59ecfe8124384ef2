"""Tells by arithmetic alone that some numbers follow from others."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from statistics import stdev

from methods.common.numbers import parse_number

Figures = list[tuple[Decimal, list[Decimal]]]  # each number, with those that it may be made of


def _mean(parts: list[Decimal]) -> Decimal:
    return sum(parts) / Decimal(len(parts))


def _range(parts: list[Decimal]) -> Decimal:
    return max(parts) - min(parts)


_SPREADS: tuple[Callable[[list[Decimal]], Decimal], ...] = (
    _range,
    stdev,
    lambda parts: 100 * _range(parts) / (_mean(parts) or 1),
    lambda parts: 100 * stdev(parts) / (_mean(parts) or 1),
    lambda parts: Decimal(len(parts)),
)


def figures(cells: Iterable[tuple[str, Iterable[str]]]) -> Figures:
    """Empty if some number has fewer than two to be made of."""
    found = [
        (number, [x for x in map(parse_number, others) if x is not None])
        for cell, others in cells
        if (number := parse_number(cell))
    ]
    return found if all(len(parts) > 1 for _, parts in found) else []


def is_sum(found: Figures) -> bool:
    return bool(found) and all(
        abs(sum(parts) - number) <= min(sum(map(_rounding, (number, *parts))), number / 100)
        for number, parts in found
    )


def is_mean(found: Figures) -> bool:
    return bool(found) and all(
        abs(_mean(parts) - number) <= min(_rounding(number), number / 100)
        for number, parts in found
    )


def is_statistic(found: Figures, expected: bool) -> bool:
    """A sum, a mean, a spread or a count. A digit or two agree by chance, unless ``expected``."""
    digits = sum(len(number.as_tuple().digits) for number, _ in found)
    if not found or (digits < 3 and not expected):
        return False
    spread = (all(abs(of(p) - n) <= _rounding(n) for n, p in found) for of in _SPREADS)
    return is_sum(found) or is_mean(found) or any(spread)


def _rounding(number: Decimal) -> Decimal:
    """Half a unit of the last digit, or the noise of a spreadsheet's arithmetic."""
    return max(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1), abs(number) / 10**12)
