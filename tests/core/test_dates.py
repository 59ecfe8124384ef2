from datetime import UTC, date, datetime

import pytest
from django.utils import timezone

from lims.core.dates import parse_day, parse_moment, show_moment


@pytest.mark.parametrize(
    "text",
    [
        "04.03.2026", "4.3.26", "04032026", "040326", "04/03/2026", "04,03,2026", "4 3 2026",
        "04-03-2026", " 04.03.2026\xa0г.", "2026-03-04", "20260304", "04.03.2026 0:00",
    ],
)  # fmt: skip
def test_the_day_comes_first_however_it_is_typed(text):
    assert parse_day(text) == date(2026, 3, 4)


@pytest.mark.parametrize(
    "text",
    [
        "", "завтра", "4.3", "31.02.2026", "03/13/2026", "4.3.202", "4.3.0026", "04.03.2206",
        "04.03.20266", "0001-01-01", "26-03-04", "4032026", "04.03.2026 24:00", "04.03.2026 9",
    ],
)  # fmt: skip
def test_what_is_unclear_or_implausible_is_not_guessed(text):
    assert (parse_day(text), parse_moment(text)) == (None, None)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("4.3.26 9:30", "2026-03-04T09:30:00"),
        ("04.03.2026, 09:30:15", "2026-03-04T09:30:15"),
        ("04032026 0930", "2026-03-04T09:30:00"),
        ("04,03,2026 09,30", "2026-03-04T09:30:00"),
        ("04.03.98", "1998-03-04T00:00:00"),
        ("2026-03-04T09:30", "2026-03-04T09:30:00"),
        ("2026-03-04T09:30:15+05:00", "2026-03-04T09:30:15+05:00"),
    ],
)
def test_a_moment_has_an_offset_only_if_one_was_given(text, iso):
    assert parse_moment(text).isoformat() == iso


def test_a_moment_is_shown_in_the_labs_zone():
    with timezone.override("Europe/Moscow"):
        assert show_moment(datetime(2026, 3, 4, 21, 30, 15, tzinfo=UTC)) == "05.03.2026 00:30"
        assert show_moment(parse_moment("4.3.26 21:30")) == "04.03.2026 21:30"
