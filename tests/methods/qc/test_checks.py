from decimal import Decimal
from fractions import Fraction

import pytest
from pytest import approx

from methods.common.evaluation import Context
from methods.common.history import KnownSample
from methods.qc.accuracy import compare_laboratories, propose_addition
from tests.methods.build import Bench, diluted, injection, peak, said

CITRIC, ETHANOL, SULFATE = map(Bench, ["citric", "ethanol", "sulfate"])


def last(bench, *injections, **more):
    return bench.run(*injections, **more).checks[-1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("analyte", "limit"),
    [
        ("citric", "3.5"),
        ("ethanol", "6"),
        ("xylitol", "5"),
        ("sorbitol", "5"),
        ("mannitol", "6"),
        ("chloride", "6"),
        ("sulfate", "5"),
    ],
)
def test_stability_passes_at_its_limit_and_fails_past_it(analyte, limit, sign):
    bench, edge = Bench(analyte), 5 + sign * Decimal(limit) / 20
    check = last(bench, bench.check(5, edge))
    assert (check.value, check.passed, check.counts) == (sign * Fraction(limit), True, True)
    assert last(bench, bench.check(5, edge + sign * Decimal("0.00001"))).passed is False


def test_solution_outside_the_range_is_recorded_and_does_not_count():
    check = last(SULFATE, SULFATE.check(0.5, 0.3))
    assert (check.passed, check.counts) == (False, False)


def test_acid_check_shows_both_of_its_limits():
    assert "3.5 %; А.1 allows 0.5 δ = 6 %" in said(last(CITRIC, CITRIC.check(1)).remarks)


def test_checks_that_stand_together_make_a_round():
    run = SULFATE.run(SULFATE.check(1), SULFATE.check(50), *SULFATE.parallels(2), SULFATE.check(1))
    assert [check.round for check in run.checks] == [5, 5, 8]


def test_check_without_a_curve_has_no_verdict():
    assert CITRIC.bare(CITRIC.check(1)).checks[0].passed is None


def spike(bench, content, added, found, **more):
    spiked = bench.parallels(found, found, kind="spike", added={bench.analyte: added}, **more)
    return last(bench, *bench.parallels(content, content), *spiked)


# K = 0.84 · 10 % · √(20² + 15²) = 2.1, and 2.5 for external control.
@pytest.mark.parametrize(("external", "limit"), [(False, "2.1"), (True, "2.5")])
def test_spike_passes_at_its_limit_and_fails_past_it(external, limit):
    added = 5 + Decimal(limit)
    check = spike(SULFATE, 15, added, 20, external=external)
    assert (check.value, check.limit, check.passed) == (-Fraction(limit), Fraction(limit), True)
    assert spike(SULFATE, 15, added + Decimal("0.001"), 20, external=external).passed is False


@pytest.mark.parametrize(
    ("content", "added", "counts"),
    [
        (10, 5, True),
        (10, 4.999, False),
        (10, 15, True),
        (10, 15.001, False),
        (25, 20.454, True),  # 45.454 · 1.1 = 49.9994
        (25, 20.455, False),
    ],
)
def test_addition_counts_from_half_to_one_and_a_half_and_within_the_range(content, added, counts):
    check = spike(SULFATE, content, added, content + Decimal(str(added)))
    assert (check.passed, check.counts) == (True, counts)


def test_spike_in_another_unit_does_not_count():
    assert not spike(SULFATE, 10, 10, 10, dilution=diluted(2, "mass")).counts


def test_spike_has_no_verdict_until_both_results_are_ok():
    assert spike(SULFATE, 0.5, 1, 1.5).passed is None
    scattered = SULFATE.parallels(18, 22, kind="spike", added={"sulfate": 10})
    assert last(SULFATE, *SULFATE.parallels(10, 10), *scattered).passed is None


def test_spike_may_follow_its_sample_in_a_later_run():
    known = KnownSample(earlier={"sulfate": SULFATE.result(10, 10).parallels})
    spiked = SULFATE.parallels(21, 21, kind="spike", added={"sulfate": 10})
    assert last(SULFATE, *spiked, context=Context(samples={"S": known})).value == 1


@pytest.mark.parametrize(("content", "addition"), [(12.34, 12), (30, 15), (31, None)])
def test_proposed_addition_will_count(content, addition):
    # The sum may reach 50 / 1.1 = 45.45.
    analyte = SULFATE.definition.analyte("sulfate")
    assert propose_addition(SULFATE.method, analyte, SULFATE.result(content, content)) == addition


def control(bench, certified, found, **more):
    known = {bench.analyte: certified}
    return last(bench, *bench.parallels(found, found, kind="control", known=known, **more))


@pytest.mark.parametrize(("external", "edge"), [(False, "5.504"), (True, "5.6")])
def test_control_sample_passes_at_its_limit_and_fails_past_it(external, edge):
    # Δ = 12 % of 5 = 0.6, and 0.84·Δ = 0.504.
    assert control(ETHANOL, 5, edge, external=external).passed
    assert control(ETHANOL, 5, Decimal(edge) + Decimal("0.001"), external=external).passed is False


def test_control_takes_delta_at_the_certified_value():
    assert control(CITRIC, 0.5, 0.55).limit == Fraction("0.84") * Fraction("0.065")


def test_labs_own_accuracy_replaces_the_internal_limit_only():
    bench = Bench("ethanol", indicators={"ethanol": [{"error": 8}]})
    assert control(bench, 5, 5).limit == Fraction("0.4")
    assert control(bench, 5, 5, external=True).limit == Fraction("0.6")


def by_dilution(own, whole, found):
    plain = SULFATE.parallels(20, 20, dilution=diluted(own))
    thinner = SULFATE.parallels(found, found, kind="dilution_control", dilution=diluted(whole))
    return last(SULFATE, *plain, *thinner)


@pytest.mark.parametrize("own", [1, 5])
def test_control_by_dilution_passes_at_its_limit_and_fails_past_it(own):
    # Kк = 2 · 10.5 − 20 = 1; K = 0.84 · √(2² · 1.05² + 2²) = 2.436
    check = by_dilution(own, 2 * own, 10.5)
    assert (check.value, check.limit) == (own, own * Fraction("2.436"))
    assert by_dilution(own, 2 * own, 11.26).passed  # 2.52 ≤ 2.530
    assert by_dilution(own, 2 * own, 11.27).passed is False  # 2.54 > 2.531


def test_control_by_dilution_must_dilute_further():
    assert by_dilution(5, 2, 10).passed is None


@pytest.mark.parametrize(("amount", "clean"), [(0.1, True), (0.101, False)])
def test_blank_above_the_lower_limit_is_not_clean(amount, clean):
    run = CITRIC.run(injection("blank", "B", peak("citric", amount)), *CITRIC.parallels(2, 2))
    assert run.checks[0].passed == clean
    assert not run.checks[0].counts


def compared(bench, first, second):
    analyte = bench.definition.analyte(bench.analyte)
    return compare_laboratories(bench.method, analyte, (Decimal(first), 2), (Decimal(second), 2))


def test_two_laboratories_agree_up_to_the_reproducibility_limit():
    assert compared(SULFATE, "9.3", "10.7").passed
    assert not compared(SULFATE, "9.299", "10.701").passed


def test_acids_of_two_laboratories_are_compared_by_the_critical_difference():
    found = compared(CITRIC, "1.84", "2.16")  # 16 %, which R = 17 would pass
    assert (found.limit, found.passed) == (approx((17**2 - 10**2 / 2) ** 0.5), False)


def column(bench, *peaks, drift=None, **more):
    run = bench.bare(
        injection("suitability", "test", *peaks, drift=drift), **{"dead_time": 1} | more
    )
    return {(check.kind, check.analyte): check for check in run.checks}


@pytest.mark.parametrize(("time", "passed"), [(5.26, True), (5.259, False)])
def test_resolution_exactly_at_its_limit_passes(time, passed):
    pair = peak("chloride", 1, 5, width_half=0.1), peak("sulfate", 1, time, width_half=0.1)
    assert column(SULFATE, *pair)["resolution", "sulfate"].passed is passed  # 0.26 / 0.2 = 1.3


@pytest.mark.parametrize(("time", "plates"), [(3.688, 4002.8), (3.687, 3999.9)])
def test_plates_are_counted_from_the_dead_time(time, plates):
    checks = column(SULFATE, peak("chloride", 1, time, width_half=0.1))
    found = checks["plates", "chloride"]
    assert (float(found.value), found.passed) == (approx(plates, abs=0.05), plates > 4000)
    assert checks["capacity_factor", "chloride"].value == approx(time - 1)


@pytest.mark.parametrize(
    ("length", "per_metre"), [(None, Fraction(8864, 30)), (20, Fraction(8864, 20))]
)
def test_ethanol_plates_are_counted_a_metre(length, per_metre):
    checks = column(ETHANOL, peak("ethanol", 1, 5, width_half=0.1), column_length=length)
    assert checks["plates", "ethanol"].value == per_metre  # 5.54 · 40²


def test_ethanol_is_resolved_from_its_companion_or_not_judged():
    ethanol = peak("ethanol", 1, 5, width_half=0.1)
    aldehyde = peak("Изомасляный альдегид", 1, 4.7, width_half=0.1)
    assert column(ETHANOL, ethanol, aldehyde)["resolution", "ethanol"].passed
    assert column(ETHANOL, ethanol)["resolution", ""].passed is None


@pytest.mark.parametrize(("drift", "passed"), [(10, True), (10.01, False)])
def test_baseline_may_drift_by_a_fifth_of_the_peak(drift, passed):
    checks = column(ETHANOL, peak("ethanol", 1, 5, height=50), drift=drift)
    assert checks["drift", "ethanol"].passed is passed


@pytest.mark.parametrize(("time", "passed"), [(1, True), (3, False)])
def test_foreign_peak_fails_the_acids_column_but_the_front_does_not(time, passed):
    checks = column(CITRIC, peak("citric", 1), peak(None, 1, time))
    assert checks["foreign_peaks", ""].passed is passed


def test_missing_figure_gives_no_verdict():
    assert column(SULFATE, peak("chloride", 1))["plates", "chloride"].passed is None
    assert column(SULFATE, peak("sulfate", 1, width_half=1))["plates", "chloride"].passed is None
    timeless = column(SULFATE, peak("chloride", 1, width_half=0.1), dead_time=None)
    assert timeless["plates", "chloride"].passed is None
