from fractions import Fraction

import pytest

from methods.common.evaluation import Context
from methods.common.text import Message
from tests.methods.build import Bench, causes, codes, diluted, injection, peak, said, told

CITRIC, ETHANOL, SORBITOL, SULFATE = map(Bench, ["citric", "ethanol", "sorbitol", "sulfate"])


@pytest.mark.parametrize(
    ("bench", "levels", "injections"),
    [(CITRIC, 4, 2), (ETHANOL, 5, 3), (SORBITOL, 5, 3), (SULFATE, 4, 1)],
)
def test_curve_needs_its_levels_and_injections(bench, levels, injections):
    standards = [bench.standard(level + 1) for level in range(levels) for _ in range(injections)]
    assert bench.curve(*standards).accepted
    assert "Too few levels" in said(bench.curve(*standards[injections:]).rejections)
    assert not bench.curve(*standards[1:]).accepted


def test_one_level_is_rejected_without_a_line():
    curve = SULFATE.curve(SULFATE.standard(5))
    assert (curve.accepted, curve.line) == (False, None)


@pytest.mark.parametrize("amounts", [(4, 3, 2, 1), (2, 2, 2, 2), (0, 0, 0, 0)])
def test_area_must_grow(amounts):
    curve = SULFATE.curve(*map(SULFATE.standard, (1, 2, 3, 4), amounts))
    assert "does not grow" in said(curve.rejections)


@pytest.mark.parametrize(("high", "low", "accepted"), [(3, 2, True), (3.001, 1.999, False)])
def test_r_squared_exactly_at_the_limit_passes(high, low, accepted):
    # Sxx = 2·(4² + 2.5² + 1.5² + 5²) = 99 and four residuals of 0.5 add 1: r² = 99 / 100.
    levels = (1, 1, 2.5, 2.5, 6.5, 6.5, 10, 10)
    amounts = (1.5, 0.5, high, low, 6.5, 6.5, 10, 10)
    assert CITRIC.curve(*map(CITRIC.standard, levels, amounts)).accepted is accepted


@pytest.mark.parametrize(
    ("amounts", "accepted"), [((9.5, 10, 10.5), True), ((9.499, 10, 10.5), False)]
)
def test_area_scatter_exactly_at_five_percent_passes(amounts, accepted):
    scattered = [SORBITOL.standard(10, amount) for amount in amounts]
    assert SORBITOL.curve(*SORBITOL.standards([0.5, 1, 5, 50]), *scattered).accepted is accepted


def test_ethanol_is_fitted_on_level_means_and_acids_on_every_injection():
    def r_squared(bench):
        return bench.curve(
            *bench.standards(), bench.standard(1, 0.9), bench.standard(1, 1.1)
        ).line.r_squared

    assert r_squared(ETHANOL) == 1
    assert r_squared(CITRIC) < 1


@pytest.mark.parametrize(
    ("amount", "warns", "holds"),
    [
        (0.206, False, False),
        (0.21, True, False),
        (0.23, True, True),
        (0.19, True, False),
        (0.17, True, True),
    ],
)
def test_level_far_off_warns_and_beyond_delta_holds(amount, warns, holds):
    # 0.2 reads back 3, 5 and 15 % high, then 5 and 15 % low, against 3.5 % and δ = 13 %.
    curve = CITRIC.curve(*CITRIC.standards([1, 2.5, 5]), *[CITRIC.standard(0.2, amount)] * 2)
    assert (curve.accepted, "level_off" in codes(curve), bool(curve.hold)) == (True, warns, holds)


def test_level_outside_the_range_is_noted_and_does_not_hold_the_curve():
    curve = SORBITOL.curve(*SORBITOL.standards([1, 5, 10, 50]), *[SORBITOL.standard(0.5, 0.7)] * 3)
    assert codes(curve) == ["level_off"]
    assert curve.hold is None


def test_excluded_and_zero_standards_are_not_points():
    extra = [SULFATE.standard(7, 30, excluded="bubble"), SULFATE.standard(0, 3)]
    curve = SULFATE.curve(*SULFATE.standards(), *extra)
    assert (len(curve.levels), curve.line.slope) == (4, 1000)


def test_standard_without_its_peak_is_left_out_with_a_warning():
    empty = injection("calibration", "empty", known={"sulfate": 7})
    curve = SULFATE.curve(*SULFATE.standards(), empty)
    assert curve.accepted
    assert "Injection 5" in causes(curve)


def test_lone_unnamed_peak_of_a_one_analyte_standard_is_the_analyte():
    unnamed = [
        injection("calibration", "c", peak(None, n), known={"sulfate": n}) for n in (1, 2, 3, 4)
    ]
    assert SULFATE.curve(*unnamed).time == Fraction(10)


def stored(**more):
    return Context(calibrations=CITRIC.bare(*CITRIC.standards(volume=10), **more).calibrations)


def test_run_without_standards_uses_the_stored_curve():
    run = CITRIC.bare(*CITRIC.parallels(2, 2, dilution=diluted(2)), context=stored())
    assert told(run.results["S"][0]) == "4.00 ± 0.48"


def test_rejected_curve_of_the_run_is_not_replaced_by_the_stored_one():
    run = CITRIC.bare(CITRIC.standard(1), *CITRIC.parallels(2, 2), context=stored())
    assert told(run.results["S"][0]) == "no_calibration"


def test_reason_why_the_stored_curve_is_of_no_use_is_passed_on():
    context = Context(calibrations={"citric": Message("Bias, %%")})
    [outcome] = CITRIC.bare(*CITRIC.parallels(2, 2), context=context).results["S"]
    assert str(outcome.advice).startswith("Bias, %")


@pytest.mark.parametrize(("unit", "status"), [("mAU·s", "ok"), ("mAU*min", "no_calibration")])
def test_areas_in_different_units_never_meet(unit, status):
    run = CITRIC.bare(*CITRIC.parallels(2, 2), area_unit=unit, context=stored(area_unit="mAU*s"))
    assert run.results["S"][0].status == status


def test_another_injection_volume_is_held():
    [outcome] = CITRIC.bare(*CITRIC.parallels(2, 2, volume=5), context=stored()).results["S"]
    assert (codes(outcome), "5 mm³ was injected" in causes(outcome)) == (["injection_volume"], True)
