from decimal import Decimal
from fractions import Fraction

import pytest
from django.utils import translation
from django.utils.html import strip_tags

from lims.core.templatetags.formatting import (
    area,
    minutes,
    rounded_area,
    rounded_minutes,
    rounded_steps,
    rounded_text,
    steps_table,
)
from methods.common.text import Message, Step


@pytest.fixture(autouse=True)
def _russian():
    with translation.override("ru"):
        yield


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("14.0123456789012", "14,0123"),
        ("0.000123456789", "0,000123457"),
        (Decimal("123456789.5"), "123456790"),
        (Decimal("17.50"), "17,50"),
        (Decimal("1.2E+3"), "1200"),
        (Fraction(1, 3), "0,333333"),
        (0, "0"),
        (None, "—"),
    ],
)
def test_area_is_shown_to_six_figures_and_keeps_its_whole_units(value, shown):
    assert rounded_area(value) == shown


@pytest.mark.parametrize(
    ("value", "shown"), [("4.73666666666667", "4,737"), (Decimal("4.7"), "4,7"), ("", "—")]
)
def test_time_is_shown_to_three_decimals(value, shown):
    assert rounded_minutes(value) == shown


def test_exact_digits_are_in_the_title_only_where_some_were_dropped():
    assert minutes("4.73666666666667") == '<span title="4,73666666666667">4,737</span>'
    assert area("17.5") == "17,5"


def steps(*numbers):
    return [Step(Message("Mean"), numbers=text) for text in numbers]


def test_steps_round_areas_and_times_but_no_figure_that_meets_a_limit():
    own = steps(
        "t = 4.73666666666667; S = 14.0123456789012",
        "14.01234568 / 0.1401234567 · 1 = 100.0",
        "5.000000001 > 5",
    )
    shown = strip_tags(rounded_steps(own))
    assert "t = 4,737; S = 14,0123" in shown
    assert "14,0123 / 0,1401234567 · 1 = 100,0" in shown
    assert "5,000000001 &gt; 5" in shown
    assert 'title="14,0123456789012"' in rounded_steps(own)
    assert "t = 4,73666666666667; S = 14,0123456789012" in steps_table(own)


def test_time_in_a_message_is_rounded_and_its_markup_escaped():
    assert strip_tags(rounded_text("<b> 4,73666666666667 мин")) == "&lt;b&gt; 4,737 мин"
