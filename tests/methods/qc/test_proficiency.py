from decimal import Decimal as D  # noqa: N817

import pytest

from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method
from methods.qc.accuracy import compare_laboratories
from methods.qc.proficiency import assess, converted


@pytest.mark.parametrize(
    ("x", "shown", "verdict"),
    [
        ("1.3", "2.00", "satisfactory"),  # floats give 2.0000000000000004 or the like
        ("0.9", "-2.00", "satisfactory"),
        ("1.3004", "2.004", "questionable"),
        ("1.39996", "2.9996", "questionable"),
        ("1.4", "3.00", "unsatisfactory"),  # floats give 2.999999999999998
        ("0.8", "-3.00", "unsatisfactory"),
        ("1.2235", "1.24", "satisfactory"),  # 1.235 rounds away from zero
    ],
)
def test_z_at_its_edges(x, shown, verdict):
    found = assess(D(x), D("1.1"), sigma=D("0.1"))
    assert (str(found.z.shown), found.verdict, found.en) == (shown, verdict, None)


@pytest.mark.parametrize(
    ("x", "shown", "verdict"),
    [
        ("1.6", "1.00", "satisfactory"),  # √(0.3² + 0.4²) = 0.5
        ("0.6", "-1.00", "satisfactory"),
        ("1.6001", "1.0002", "unsatisfactory"),
    ],
)
def test_en_at_its_edge(x, shown, verdict):
    found = assess(D(x), D("1.1"), own=D("0.3"), reference=D("0.4"))
    assert (str(found.en.shown), found.verdict) == (shown, verdict)


def test_an_unknown_uncertainty_gives_no_en_and_the_worse_score_decides():
    assert assess(D(11), D(10), sigma=D(1), own=D("0.3")).en is None
    both = assess(D(11), D(10), sigma=D(1), own=D("0.3"), reference=D("0.4"))
    assert (both.z.verdict, both.verdict) == ("satisfactory", "unsatisfactory")


@pytest.mark.parametrize(
    ("bound", "side", "by_z", "by_en"),
    [
        (7, -1, "unsatisfactory", "unsatisfactory"),
        (8, -1, "questionable", "unsatisfactory"),  # below 8 is beyond both 2 σ and U
        (9, -1, "not_judged", "not_judged"),
        (20, -1, "not_judged", "not_judged"),  # true, though far off
        (13, 1, "unsatisfactory", "unsatisfactory"),
        (1, 1, "not_judged", "not_judged"),
    ],
)
def test_a_bound_can_fail_but_never_pass(bound, side, by_z, by_en):
    found = assess(D(bound), D(10), sigma=D(1), own=D(2), reference=D(0), side=side)
    assert (found.z.verdict, found.en.verdict) == (by_z, by_en)


def test_a_conversion_keeps_the_digits_and_never_guesses_a_density():
    assert str(converted(D("2050"), "мг/л", "g/dm³")) == "2.050"
    assert converted(D("2.05"), "g/dm³", "mg/L") == 2050
    assert converted(D("2.05"), "g/dm³", "g/kg") is None


@pytest.mark.parametrize(
    ("method", "analyte", "first", "second", "mean"),
    [
        ("gost-32771", "citric", "2.65", "2.70", "2.68"),  # 2.675
        ("gost-33460", "sorbitol", "20.0", "21.3", "20.7"),  # Δ = 2.9, so one decimal
        ("gost-32841", "ethanol", "0.93", "1.07", "1.00"),  # exactly R = 14 %
        ("gost-32841", "ethanol", "0.93", "1.08", "None"),
    ],
)
def test_only_laboratories_that_agree_get_their_mean(method, analyte, first, second, mean):
    definition = built_in(method)
    pairs = (D(first), 2), (D(second), 2)
    found = compare_laboratories(Method(definition), definition.analyte(analyte), *pairs)
    assert str(found.mean) == mean
