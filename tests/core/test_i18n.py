import pytest
from django.utils import translation

from lims.core.templatetags.formatting import digits, steps_table
from methods.common.text import Message, Step


@pytest.mark.parametrize(
    ("text", "russian"),
    [
        ("0.35 ± 0.05", "0,35 ± 0,05"),
        ("approx. 2.5", "approx. 2,5"),
        ("2.5 or 3.", "2,5 or 3."),
        (".5 and 1.5", ".5 and 1,5"),
    ],
)
def test_only_a_point_between_digits_becomes_a_comma(text, russian):
    with translation.override("ru"):
        assert digits(text) == russian
    with translation.override("en"):
        assert digits(text) == text


def test_a_step_s_texts_stay_text():
    rows = steps_table([Step(Message("%(text)s", text="<a>"), "<b>", "<c>", "<d>")])
    assert [f"&lt;{name}&gt;" in rows for name in "abcd"] == [True] * 4
