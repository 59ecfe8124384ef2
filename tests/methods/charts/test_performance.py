"""Ethanol: σr = 4, σR = 5 and δ = 12 %, so the limits are 4, 5 / 1.2 = 4.17 and 10.08."""

from datetime import date, timedelta
from fractions import Fraction

import pytest

from methods.charts.performance import Observation, conclude, of_band, of_oil
from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method
from methods.oils.repeatability import CRITICAL_RANGE, sigma
from tests.methods.oils.build import profile

ETHANOL = built_in("gost-32841")


def series(*values, count=20, days=20):
    start = date(2026, 3, 1)
    return [
        Observation(values[n % len(values)], 2, start + timedelta(n % days)) for n in range(count)
    ]


def judged(pairs=None, differences=None, controls=None):
    analyte = ETHANOL.analyte("ethanol")
    given = (pairs or series(2, 0), differences or series(4, 0), controls or series(1, -1))
    return of_band(Method(ETHANOL), analyte, ETHANOL.band(analyte, 2), *given)


def table(found):
    return [(str(f.value), str(f.limit), f.passed) for f in found.figures]


def test_a_sound_lab_is_confirmed():
    # σr = √(10·4 / 40), σRл = √(10·16 / 40), Δл = 2·√(4 + 1/19)
    assert table(judged()) == [
        ("1.00", "4.00", True),
        ("2.00", "4.17", True),
        ("0.00", "None", True),
        ("4.03", "10.08", True),
    ]
    assert judged().conclusion == "confirmed"


def test_a_figure_at_its_limit_passes_and_one_just_beyond_shows_why_not():
    assert table(judged(pairs=series(8, 0)))[0] == ("4.00", "4.00", True)
    beyond = judged(pairs=series(8.002, 0))
    assert (table(beyond)[0], beyond.conclusion) == (("4.001", "4.000", False), "not_confirmed")


def test_a_significant_bias_is_held_to_what_the_scatter_leaves():
    # 10.08 − 4.03
    assert table(judged(controls=series(-2, -4)))[2] == ("-3.00", "6.05", True)
    assert table(judged(controls=series(-6, -8)))[2] == ("-7.00", "6.05", False)


def test_a_precise_lab_is_still_held_to_the_standard_s_trueness():
    found = judged(differences=series(2, 0), controls=series(7.4, 7.6))
    _bias, limit, passed = table(found)[2]
    assert (round(float(limit)), passed) == (7, False)  # δс as table 3 prints it
    assert found.figures[3].passed  # 7.5 + 2 ≤ 10.08


@pytest.mark.parametrize(
    ("short", "verdicts"),
    [
        ({"pairs": series(2, count=19)}, [None, True, True, True]),
        ({"differences": series(2, count=19)}, [True, None, True, None]),
        ({"controls": series(1, -1, days=4)}, [True, True, None, None]),
    ],
)
def test_too_few_points_or_days_confirm_nothing(short, verdicts):
    found = judged(**short)
    assert ([figure.passed for figure in found.figures], found.conclusion) == (verdicts, "too_few")


def test_the_whole_is_confirmed_only_if_every_part_is():
    good, short, bad = judged(), judged(pairs=series(2, count=3)), judged(pairs=series(9))
    cases = ([], [short], [good], [good, short], [good, short, bad])
    expected = ["too_few", "too_few", "confirmed", "partly", "not_confirmed"]
    assert list(map(conclude, cases)) == expected


def test_an_oil_s_sigma_is_its_mean_range_over_d2():
    assert table(of_oil(series(0.8465), Fraction(1))) == [("0.50", "1.00", True)]
    assert of_oil(series(0.8465, count=19), Fraction(1)).conclusion == "too_few"


def test_an_oil_s_tolerance_is_a_critical_range_of_its_number_of_determinations():
    assert sigma(profile(tolerance="7.8", determinations=5), "linalool") == 2  # 7.8 / 3.9


def test_the_critical_range_factors_are_the_range_s_95_percent_points():
    from scipy.stats import studentized_range

    points = {n: studentized_range.ppf(0.95, n, float("inf")) for n in range(3, 21)}
    assert {n: float(x) for n, x in CRITICAL_RANGE.items()} == {
        n: round(x, 1) for n, x in points.items()
    }
