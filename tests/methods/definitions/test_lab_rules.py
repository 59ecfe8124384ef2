from fractions import Fraction

import pytest

from tests.methods.build import (
    ACIDS,
    ANIONS,
    ETHANOL,
    POLYOLS,
    Bench,
    codes,
    injection,
    method,
    peak,
    problems,
    said,
    told,
)


@pytest.mark.parametrize(
    ("method_id", "rules", "field"),
    [
        (ACIDS, {"limits": {"correlation": "0.98"}}, "limits.correlation"),
        (ACIDS, {"limits": {"stability": "3.6"}}, "limits.stability"),
        (ACIDS, {"limits": {"critical_range": 5}}, "limits.critical_range"),
        (ANIONS, {"limits": {"plates": 3999}}, "limits.plates"),
        (ANIONS, {"nearest_standard": True}, "nearest_standard"),
        (ETHANOL, {"stability_by_error": True}, "stability_by_error"),
        (POLYOLS, {"column_every_days": 15}, "column_every_days"),
        (ACIDS, {"aliases": {"lemon": ["L"]}}, "aliases.lemon"),
        (ACIDS, {"aliases": {"citric": ["Малат"]}}, "aliases.citric"),
        (ACIDS, {"indicators": {"citric": [{}]}}, "indicators.citric"),
        # 0.84 · 12 = 10.08
        (ETHANOL, {"indicators": {"ethanol": [{"error": "10.09"}]}}, "indicators.ethanol[0].error"),
        (ETHANOL, {"charts": {"run_length": 2}}, "charts.run_length"),
    ],
)
def test_lab_may_not_loosen_or_invent_a_setting(method_id, rules, field):
    assert list(problems(method, method_id, **rules)) == [field]


def test_tighter_limit_decides_and_is_named():
    outcome = Bench("citric", limits={"repeatability": 5}).result(1.94, 2.06)
    assert outcome.status == "repeat"
    assert "5 applies in place of the standard's 10" in said(step.title for step in outcome.steps)


def test_labs_limit_never_loosens_a_tighter_band():
    assert Bench("citric", limits={"repeatability": 11}).result(1.895, 2.105).status == "repeat"


def test_lab_may_choose_annex_a_for_stability():
    bench = Bench("citric", stability_by_error=True)
    [check] = bench.run(bench.check(1, 1.06)).checks
    assert (check.passed, check.limit, check.clause) == (True, 6, "А.1")


def test_labs_alias_names_a_peak():
    samples = [injection("sample", "S", peak("ЛК", 2), replicate=n) for n in (1, 2)]
    assert told(Bench("citric", aliases={"citric": ["лк"]}).outcome(*samples)) == "2.00 ± 0.24"


def test_nearest_standard_gives_the_result_and_is_held_when_the_curve_disagrees():
    bench = Bench("citric", nearest_standard=True)
    standards = [*bench.standards([0.2, 2.5, 5]), *[bench.standard(1, 1.1)] * 2]
    [outcome] = bench.bare(*standards, *bench.parallels(1.21, 1.21)).results["S"]
    assert told(outcome) == "1.10 ± 0.13"  # 1 · 1210 / 1100
    assert "nearest_standard" in codes(outcome)


def test_labs_own_error_is_reported_for_ethanol_only():
    own = [{"error": 8}]
    assert told(Bench("ethanol", indicators={"ethanol": own}).result(5, 5)) == "5.00 ± 0.40"
    assert told(Bench("sulfate", indicators={"sulfate": own}).result(5, 5)) == "5.00 ± 0.50"


def test_chart_indicators_come_from_the_standard_until_the_lab_has_its_own():
    def indicator(bench, name):
        return bench.method.indicator(name, bench.definition.analyte(bench.analyte), 2)

    assert indicator(Bench("citric"), "sigma_repeatability") == Fraction("0.2") / Fraction("2.77")
    assert indicator(Bench("ethanol"), "sigma_intermediate") == Fraction("0.1") / Fraction("1.2")
    own = Bench("ethanol", indicators={"ethanol": [{"sigma_intermediate": 3}]})
    assert indicator(own, "sigma_intermediate") == Fraction("0.06")
