import random
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest

from methods.common.names import fold
from methods.common.numbers import parse_number, round_to, to_figures


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("0,5", "0.5"),
        ("0.5", "0.5"),
        ("1 234,5", "1234.5"),
        ("1\u00a0234,5", "1234.5"),
        ("1\u202f234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1,2E+03", "1200"),
        ("−2", "-2"),
    ],
)
def test_number_is_read_as_people_type_it(text, number):
    assert parse_number(text) == Decimal(number)


@pytest.mark.parametrize("text", ["", "n.a.", "NaN", "inf", "1 2", "1,2,3", "1e999", "1_0", "٣"])
def test_anything_else_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize(
    ("value", "places", "printed"),
    [("2.675", 2, "2.68"), ("-2.675", 2, "-2.68"), ("2.1", 3, "2.100"), ("125", -1, "130")],
)
def test_half_rounds_away_from_zero_and_zeros_stay(value, places, printed):
    assert f"{round_to(Fraction(value), places):f}" == printed


def test_rounding_agrees_with_the_decimal_module():
    chance = random.Random(1)
    for _ in range(3000):
        value = Decimal(chance.randrange(-(10**6), 10**6) * chance.choice([1, 5])).scaleb(-4)
        places = chance.randrange(4)
        assert round_to(value, places) == value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def test_figures_are_cut_in_the_direction_asked():
    assert to_figures(Fraction("1.2501"), 3, up=True) == Decimal("1.26")
    assert to_figures(Fraction("1.2599"), 3, up=False) == Decimal("1.25")
    assert to_figures(Fraction("1.25"), 3, up=True) == Decimal("1.25")


def test_names_fold_across_case_punctuation_and_alphabet():
    assert fold("Лимонная к-та") == fold("ЛИМOННAЯ  КТА")  # Latin O and A
    assert fold("α-пинен") != fold("β-пинен")
