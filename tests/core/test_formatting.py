from decimal import Decimal
from fractions import Fraction

import pytest
from django.utils import translation

from lims.core.templatetags.formatting import area, minutes, rounded_area, rounded_minutes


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
