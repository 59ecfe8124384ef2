"""Data and certified values from NIST's Statistical Reference Datasets for linear regression."""

from fractions import Fraction

import pytest
from pytest import approx

from methods.common.fitting import fit

NORRIS_X = """
    0.2 337.4 118.2 884.6 10.1 226.5 666.3 996.3 448.6 777.0 558.2 0.4
    0.6 775.5 666.9 338.0 447.5 11.6 556.0 228.1 995.8 887.6 120.2 0.3
    0.3 556.8 339.1 887.2 999.0 779.0 11.1 118.3 229.2 669.1 448.9 0.5
"""
NORRIS_Y = """
    0.1 338.8 118.1 888.0 9.2 228.1 668.5 998.5 449.1 778.9 559.2 0.3
    0.1 778.1 668.8 339.3 448.9 10.8 557.7 228.3 998.0 888.8 119.6 0.3
    0.6 557.6 339.3 888.0 998.5 778.9 10.2 117.6 228.9 668.4 449.2 0.2
"""


def points(xs, ys):
    return [(Fraction(x), Fraction(y)) for x, y in zip(xs, ys, strict=True)]


def test_line_with_an_intercept_matches_nist_norris():
    line = fit(points(NORRIS_X.split(), NORRIS_Y.split()), intercept=True)
    assert float(line.slope) == approx(1.00211681802045, rel=1e-13, abs=0)
    assert float(line.intercept) == approx(-0.262323073774029, rel=1e-13, abs=0)
    assert float(line.r_squared) == approx(0.999993745883712, abs=1e-14)


@pytest.mark.parametrize(
    ("xs", "ys", "slope"),
    [
        pytest.param(range(60, 71), range(130, 141), 2.07438016528926, id="NoInt1"),
        pytest.param([4, 5, 6], [3, 4, 4], 0.727272727272727, id="NoInt2"),
    ],
)
def test_line_through_the_origin_matches_nist(xs, ys, slope):
    assert float(fit(points(xs, ys), intercept=False).slope) == approx(slope, rel=1e-13, abs=0)


def test_r_squared_is_pearsons_through_the_origin_too():
    # y = x + 70 is a perfect line, although it misses the origin by far.
    assert (
        fit([(Fraction(x), Fraction(x + 70)) for x in (60, 65, 70)], intercept=False).r_squared == 1
    )
