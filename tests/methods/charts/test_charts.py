from dataclasses import astuple
from decimal import Decimal

import pytest
from pytest import approx

from methods import charts
from methods.charts.estimates import student_limit
from methods.definitions.lab_rules import ChartRules

RULES = ChartRules()


def numbers(text):
    return [float(word) for word in text.split()]


# NIST/SEMATECH e-Handbook of Statistical Methods: 6.3.2.2 (flow rates) and 6.3.2.3 (the means, with
# their upper and lower sums). The figures were taken second-hand.
FLOW_RATES = numbers("49.6 47.6 49.9 51.3 47.8 51.2 52.6 52.4 53.6 52.1")
MEANS = numbers("""
    324.925 324.675 324.725 324.350 325.350 325.225 324.125 324.525 325.225 324.600
    324.625 325.150 328.325 327.250 327.825 328.500 326.675 327.775 326.875 328.350
""")
UPPER_SUMS = numbers("""
    0.00 0.00 0.00 0.00 0.03 0.00 0.00 0.00 0.00 0.00
    0.00 0.00 3.01 4.94 7.45 10.63 11.99 14.44 16.00 19.04
""")
LOWER_SUMS = numbers("""
    0.00 0.01 0.00 0.33 0.00 0.00 0.56 0.72 0.17 0.25
    0.31 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00
""")
# The trial rows of `viscosity` and `pistonrings` in Luca Scrucca's R package qcc. The rings'
# diameters are in µm over 74 mm, five to a subgroup.
VISCOSITIES = numbers("""
    34.05 34.40 33.59 35.96 34.70 33.51 33.79 34.04 34.52 33.75
    33.27 33.71 34.03 34.58 34.02 33.97 34.05 34.04 33.73 34.05
""")
RINGS = numbers("""
     30   2  19  -8   8   -5  -8   1  11   4  -12  24  21   5   2    2  -4  -7  15   9
     -8   7  15 -11  14    9  -6  -3 -15  -7   -5   6  -6   0   5  -15   3  -7  15 -12
      8  -5   9   5   4   -2   0 -10   7  -5   -6  -2  -6  -5 -10    4   0   7   0  -4
    -17   2  -2  -3  12    6 -33  -6   0 -16   12  14  -2  -1   7    0 -16   5  -2  -4
     -6  12 -14   5   7    6  10  18   3   0  -16   2   3   5  -3    0  10  13  20   3
    -12   1   9   5  -4    4  -1 -10   6   9   10 -11 -10   9  14   15   8  -7   0  10
    -18 -16  -5  17  13
""")


def mean_chart(subgroups):
    base = charts.base_period(subgroups)
    return base.sigma, charts.mean_lines(base.mean, base.sigma, len(subgroups[0]))


def limits(lines):
    return lines.lower_action, lines.centre, lines.action


def test_individuals_chart_matches_the_nist_handbook():
    _, lines = mean_chart([[rate] for rate in FLOW_RATES])
    assert limits(lines) == approx((45.8159, 50.81, 55.8041), abs=1e-4)


def test_individuals_chart_matches_qcc_with_and_without_its_outlier():
    sigma, lines = mean_chart([[value] for value in VISCOSITIES])
    assert sigma == approx(0.5076521, rel=1e-6)
    assert limits(lines) == approx((32.56504, 34.088, 35.61096), abs=1e-5)
    signals = charts.accuracy_signals(VISCOSITIES, lines, RULES)
    assert [signal.index for signal in signals if signal.code == "action"] == [3]
    sigma, lines = mean_chart([[value] for value in VISCOSITIES[:3] + VISCOSITIES[4:]])
    assert sigma == approx(0.4117415, rel=1e-6)
    assert limits(lines) == approx((32.75425, 33.98947, 35.2247), abs=1e-5)


def test_mean_and_range_charts_match_qcc():
    diameters = [74 + ring / 1000 for ring in RINGS]
    sigma, lines = mean_chart([diameters[n : n + 5] for n in range(0, len(diameters), 5)])
    assert sigma == approx(0.009785039, rel=1e-6)
    assert limits(lines) == approx((73.98805, 74.00118, 74.0143), abs=1e-5)
    ranges = charts.range_lines(sigma, 5)
    # qcc does not round the factor 4.918.
    assert (ranges.centre, ranges.action) == approx((0.02276, 0.04812533), rel=1e-4)


def test_cumulative_sum_matches_the_nist_handbook():
    found = charts.cusum([mean - 325 for mean in MEANS], 0.635, 0.5, 4.1959 / 0.635)
    assert found.upper == approx(UPPER_SUMS, abs=0.0051)
    assert found.lower == approx(LOWER_SUMS, abs=0.0051)
    assert [(s.index + 1, s.code) for s in found.signals] == [(14, "cusum_high")]


@pytest.mark.parametrize(("sign", "code"), [(1, "cusum_high"), (-1, "cusum_low")])
def test_cumulative_sum_signals_past_its_interval_and_not_on_it(sign, code):
    # (2.5 − 0.5) + (3.29 − 0.5) = 4.79
    assert not charts.cusum([sign * 2.5, sign * 3.29], 1, 0.5, 4.79).signals
    [signal] = charts.cusum([sign * 2.5, sign * 3.3], 1, 0.5, 4.79).signals
    assert (signal.index, signal.code) == (1, code)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (charts.range_lines(10, 2), (11.28, 28.34, 36.86, None, None)),
        (charts.range_lines(10, 3), (16.93, 34.69, 43.58, None, None)),
        (charts.range_lines(10, 4), (20.59, 38.19, 46.98, 2.99, None)),
        (charts.accuracy_lines(0.2), (0, 0.2, 0.3, -0.2, -0.3)),
        (charts.mean_lines(5, 0.2, 4), (5, 5.2, 5.3, 4.8, 4.7)),
    ],
)
def test_lines_lie_at_their_factors(lines, expected):
    assert astuple(lines) == approx(expected)


@pytest.mark.parametrize("subgroups", [[], [[1]], [[1, 2], [1]], [[1] * 6] * 2])
def test_base_period_refuses_what_it_has_no_factor_for(subgroups):
    with pytest.raises(ValueError, match=r"subgroups|ranges"):
        charts.base_period(subgroups)


# σ = 1: centre 1.128, middle 1.981, warning 2.834, action 3.686.
@pytest.mark.parametrize(
    ("code", "raises", "near_miss"),
    [
        ("action", [1, 3.687], [1, 3.686]),
        ("run", [1.2] * 9, [1.2] * 4 + [1.128] + [1.2] * 8),
        ("trend", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [0.1, 0.2, 0.3, 0.3, 0.4, 0.5, 0.6]),
        ("trend", [0.9, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [0.6, 0.5, 0.4, 0.3, 0.2, 0.1]),
        ("two_of_three", [2.9, 1, 2.9], [2.9, 1, 1, 2.9]),
        ("two_of_three", [2.9, 2.9], [2.9, 2.834]),
        ("four_of_five", [2, 2, 1, 2, 2], [2, 2, 1, 1.981, 2, 2]),
    ],
)
def test_precision_signal_and_its_near_miss(code, raises, near_miss):
    lines = charts.range_lines(1, 2)
    found = charts.precision_signals(raises, lines, RULES)
    assert [(s.index, s.code) for s in found] == [(len(raises) - 1, code)]
    assert charts.precision_signals(near_miss, lines, RULES) == []


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("code", "raises", "near_miss"),
    [
        ("action", [0, 1.51], [0, 1.5]),
        ("run", [0.1] * 9, [0.1] * 8 + [0] + [0.1] * 8),
        ("trend", [-0.3, -0.2, -0.1, 0, 0.1, 0.2], [-0.3, -0.2, -0.1, 0, 0.1, 0.1]),
        ("two_of_three", [1.1, 0, 1.1], [1.1, 0, 0, 1.1]),
        ("two_of_three", [1.1, -1.1], [1.1, -1]),
        ("four_of_five", [0.6, 0.6, 0, 0.6, 0.6], [0.6, 0.6, 0, -0.6, 0.6]),
        ("spread", [0.6, -0.6] * 4, [0.6, -0.6] * 3 + [0.6, -0.5]),
    ],
)
def test_accuracy_signal_and_its_near_miss(code, raises, near_miss, sign):
    lines = charts.mean_lines(7.3, 0.35)  # warning at ±0.7, which floats cannot hold

    def signals(points):
        return charts.accuracy_signals([7.3 + sign * 0.7 * p for p in points], lines, RULES)

    assert [(s.index, s.code) for s in signals(raises)] == [(len(raises) - 1, code)]
    assert signals(near_miss) == []


def test_eight_points_on_one_side_are_not_a_spread():
    found = charts.accuracy_signals([0.6] * 8, charts.accuracy_lines(1), RULES)
    assert {signal.code for signal in found} == {"four_of_five"}


def test_point_in_control_raises_nothing_after_a_signal():
    found = charts.accuracy_signals([1.1, 1.1, 0], charts.accuracy_lines(1), RULES)
    assert [signal.index for signal in found] == [1]


def test_lab_sets_the_length_of_a_run():
    [signal] = charts.accuracy_signals(
        [0.1] * 7, charts.accuracy_lines(1), ChartRules(run_length=7)
    )
    assert str(signal.message) == "Points in a row on one side of the centre line: 7."


@pytest.mark.parametrize(("freedom", "table"), [(19, 2.093), (30, 2.042), (120, 1.980)])
def test_students_limit_matches_the_table(freedom, table):
    assert student_limit(freedom) == approx(table, abs=5e-4)


def test_estimate_with_an_insignificant_bias():
    found = charts.estimate([2] * 20, [4] * 20, [3.5, -2.5] * 10)
    # σr = √(80/40); σRл = √(320/40); Θ = 0.5; σс = √(180/380) = 0.68825; Δл = 2·√(8 + 0.47368)
    assert (found.sigma_repeatability, found.sigma_intermediate) == approx((2**0.5, 8**0.5))
    assert (found.bias, found.student, found.error) == approx((0.5, 0.72648, 5.82192), rel=1e-5)
    assert found.significant is False
    assert found.indicators.error == Decimal("5.9")
    assert found.steps[-1].numbers == "2 · √(2.8284² + 0.68825²) = 5.8219"


def test_significant_bias_widens_the_error():
    found = charts.estimate([], [4] * 20, [1, -5] * 10)  # t = 2 / 0.68825 = 2.906 > 2.093
    assert found.significant
    assert found.error == approx(2 + 5.82192, rel=1e-5)


def test_scatter_of_controls_stands_in_for_intermediate_precision():
    found = charts.estimate(accuracy=[3, -3] * 10)  # s² = 180/19; σс² = 180/380
    assert found.sigma_intermediate is None
    assert found.error == approx(2 * (180 / 19 + 180 / 380) ** 0.5)


def test_intermediate_precision_is_never_below_repeatability():
    assert charts.estimate([4] * 20, [2] * 20).sigma_intermediate == approx(8**0.5)


def test_nineteen_points_give_no_estimate():
    found = charts.estimate([2] * 19, [4] * 19, [1] * 19)
    assert (found.sigma_repeatability, found.sigma_intermediate, found.error) == (None,) * 3


def test_identical_controls_do_not_divide_by_zero():
    found = charts.estimate(accuracy=[1.0] * 20)
    assert (found.student, found.significant, found.error) == (None, True, 1)
