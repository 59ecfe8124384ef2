from decimal import Decimal
from fractions import Fraction

import pytest
from pydantic import TypeAdapter

from methods.common.outcome import Outcome, Status
from methods.common.text import ENGLISH, Name, translator_for
from methods.common.units import conversion
from methods.conformity import Assessment, Specification, assess
from methods.conformity.specification import parse_limit
from methods.definitions.catalog import built_in
from tests.methods.build import ACIDS, ETHANOL, Bench, diluted, problems

UNIT = built_in(ACIDS).unit()
CITRIC = {"method": ACIDS, "analyte": "citric"}
ISOCITRIC = {"method": ACIDS, "analyte": "isocitric"}


def result(text, unit=UNIT):
    """An outcome that prints as "8.0±0.8", "8.0", "<0.1" or ">50"; δ at a bound is 10 %."""
    if text[0] in "<>":
        status = Status.BELOW_RANGE if text[0] == "<" else Status.ABOVE_RANGE
        return Outcome("x", status, unit, printed_bound=Decimal(text[1:]), bound_rate=Decimal(10))
    value, _, error = text.partition("±")
    return Outcome(
        "x", Status.OK, unit, value=Decimal(value), error=(error and Decimal(error)) or None
    )


def judge(outcome, limit, rule="simple", unit="г/дм³", **more):
    limits = [CITRIC | parse_limit(limit).to_json() | {"unit": unit}]
    spec = Specification.parse({"rule": rule, "limits": limits, **more})
    outcome = result(outcome) if isinstance(outcome, str) else outcome
    return assess(spec, {(ACIDS, "citric"): outcome}).verdicts[0]


def judge_ratio(citric, isocitric, limit="≤ 130", rule="simple", unit=UNIT):
    ratio = {"numerator": CITRIC, "denominator": ISOCITRIC} | parse_limit(limit).to_json()
    outcomes = {(ACIDS, "citric"): result(citric), (ACIDS, "isocitric"): result(isocitric, unit)}
    return assess(Specification.parse({"rule": rule, "ratios": [ratio]}), outcomes).verdicts[0]


def decisions(outcome, limit):
    return " ".join(judge(outcome, limit, r).decision for r in ("simple", "guard_band", "ilac_g8"))


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (["≤ 8.80", "≥ 7.20", "7.2–8.8", "0–9"], "pass pass pass"),
        (["≤ 8.79", "≥ 7.21", "< 8.80", "> 7.20", "≤ 8", "≥ 8"], "pass fail conditional_pass"),
        (["≤ 7.99", "≥ 8.01", "< 8", "> 8", "≤ 7.20", "≥ 8.80"], "fail fail conditional_fail"),
        (["≤ 7.19", "≥ 8.81", "1–2", "10–20"], "fail fail fail"),
    ],
)
def test_each_rule_at_the_edges_of_the_guard_band(limits, expected):
    assert {decisions("8.00±0.80", limit) for limit in limits} == {expected}


def test_guard_band_is_a_multiple_of_the_error_and_is_shown():
    verdict = judge("8.00±0.80", "≤ 8.4", "guard_band", guard="0,5")
    assert verdict.decision == "pass"
    assert [step.numbers for step in verdict.steps] == [
        "0.5 · 0.80 = 0.4",
        "8.00 + 0.4 = 8.4 ≤ 8.4",
    ]


def test_printed_digits_are_judged_not_the_mean():
    outcome = Bench("citric").result("2.004", "2.004")  # 2.00 ± 0.24
    assert outcome.mean > 2
    assert judge(outcome, "≤ 2").decision == "pass"
    assert judge(outcome, "≤ 2.24", "guard_band").decision == "pass"


@pytest.mark.parametrize(
    ("outcome", "limit", "expected"),
    [
        ("<1.0", "≤ 1.1", "pass pass pass"),
        ("<1.0", "0–1.1", "pass pass pass"),
        ("<1.0", "≤ 1.0", "pass undecided conditional_pass"),
        ("<1.0", "< 1.0", "pass undecided conditional_pass"),
        ("<1.0", "≤ 0.99", "undecided undecided undecided"),
        ("<1.0", "≤ 0.1", "undecided undecided undecided"),
        ("<1.0", "≥ 0.5", "undecided undecided undecided"),
        ("<1.0", "0.5–5", "undecided undecided undecided"),
        ("<1.0", "≥ 1.0", "fail fail conditional_fail"),
        ("<1.0", "2–5", "fail fail fail"),
        (">50", "≥ 45", "pass pass pass"),
        (">50", "> 50", "pass undecided conditional_pass"),
        (">50", "≥ 51", "undecided undecided undecided"),
        (">50", "≤ 60", "undecided undecided undecided"),
        (">50", "≤ 50", "fail fail conditional_fail"),
        (">50", "1–45", "fail fail fail"),
    ],
)
def test_bound_conforms_only_if_all_that_it_allows_does(outcome, limit, expected):
    assert decisions(outcome, limit) == expected


def test_limit_that_dilution_raised_says_nothing_of_a_lower_maximum():
    outcome = Bench("citric").result(0, 0, dilution=diluted(25))  # less than 2.5
    verdict = judge(outcome, "≤ 1")
    assert verdict.decision == "undecided"
    assert "“less than 2.5” may lie on either side" in str(verdict.reason)
    # δ at 2.5 is 12 % (table 9), not the 13 % of the lowest band: 2.5 + 0.3
    assert judge(outcome, "≤ 2.8", "guard_band").decision == "pass"
    assert judge(outcome, "≤ 2.79", "guard_band").decision == "undecided"


def test_volume_fraction_out_of_range_has_the_error_at_its_bound():
    bench = Bench("ethanol")
    # 0.249 % by mass is below its range, though 0.249 / 0.789 = 0.316 by volume is not.
    results = bench.run(*bench.parallels("0.249", "0.249", density=1)).results["S"]
    assert [(each.status, each.bound_rate) for each in results] == [("below_range", 12)] * 2


def test_result_without_an_error_cannot_take_a_guard_band():
    assert decisions("8.00", "≤ 100") == "pass undecided undecided"
    assert "no error" in str(judge("8.00", "≤ 100", "guard_band").reason)


def test_unfinished_or_missing_result_is_not_judged():
    for outcome in (None, Bench("citric").result(1, 2)):
        verdict = judge(outcome, "≤ 100")
        assert (verdict.decision, verdict.result) == ("undecided", None)


def test_mass_fraction_is_not_judged_against_a_concentration():
    verdict = judge("8.00±0.80", "≤ 100", unit="г/кг")
    assert verdict.decision == "undecided"
    assert str(verdict.reason) == "The units do not agree: g/dm³ and г/кг."


def test_milligrams_are_converted_exactly():
    verdict = judge("0.012±0.002", "≤ 14", "guard_band", unit="mg/L")
    assert (verdict.decision, str(verdict.result)) == ("pass", "12 ± 2")
    assert judge("<0.005", "≤ 4.9", unit="мг/дм3").decision == "undecided"


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        (UNIT, "мг/см³", 1),
        (UNIT, "г/100 мл", "0.1"),
        ("мкг/л", UNIT, "1e-6"),
        ("µg/mL", "mg/dm^3", 1),
        ("млн⁻¹", "‰", "0.001"),
        (built_in(ETHANOL).unit(), "g/kg", 10),
        (Name("% площади", "% of area"), "% площади", 1),
        (built_in(ETHANOL).unit(), "% об.", None),
        (built_in(ETHANOL).unit(), "%", None),
        (Name("% площади", "% of area"), "% масс.", None),
        (UNIT, "‰", None),
        (UNIT, "ppm", None),
        (Name("г/дм³", "mg/dm³"), "мг/л", None),
    ],
)
def test_units_convert_only_where_that_is_exact(source, target, factor):
    assert conversion(source, target) == (factor and Fraction(factor))


def test_ratio_carries_both_errors():
    # 9.60 / 0.08 = 120; 120 · √(0.1² + 0.25²) = 32.3
    verdict = judge_ratio("9.60±0.96", "0.08±0.02", rule="ilac_g8")
    assert (str(verdict.result), verdict.decision) == ("120 ± 32", "conditional_pass")
    assert verdict.denominator == (ACIDS, "isocitric")
    assert judge_ratio("9.60±0.96", "0.08±0.02", "≤ 152", "guard_band").decision == "pass"
    assert judge_ratio("9.60±0.96", "0.08±0.02", "≤ 151", "guard_band").decision == "fail"


@pytest.mark.parametrize(
    ("citric", "isocitric", "text", "decision"),
    [
        ("10.00±1.00", "<0.05", "more than 200", "fail"),
        ("5.00±0.60", "<0.06", "more than 83.3", "undecided"),
        ("<0.10", "0.30±0.04", "less than 0.334", "pass"),
        ("8.00±0.80", ">0.50", "less than 16", "pass"),
        (">50", "<0.05", "more than 1000", "fail"),
        ("<0.10", "<0.05", "None", "undecided"),
        (">50", ">0.5", "None", "undecided"),
        ("1.00", "0.00", "None", "undecided"),
        ("0.00", "1.00", "0.00", "pass"),
        ("2.00", "3.00", "0.667", "pass"),
    ],
)
def test_ratio_says_no_more_than_its_results_allow(citric, isocitric, text, decision):
    verdict = judge_ratio(citric, isocitric)
    assert (str(verdict.result), verdict.decision) == (text, decision)


def test_ratio_needs_units_that_agree():
    milligrams = Name("мг/дм³", "mg/dm³")
    assert str(judge_ratio("9.60±0.96", "80±20", unit=milligrams).result) == "120 ± 32"
    assert judge_ratio("9.60", "0.08", unit=built_in(ACIDS).unit("mass")).decision == "undecided"


@pytest.mark.parametrize(
    ("maxima", "overall"),
    [((9, 1), "undecided"), ((7, 1), "fail"), ((9,), "pass"), (("8.5",), "conditional_pass")],
)
def test_worst_verdict_decides_and_an_untested_limit_prevents_a_pass(maxima, overall):
    sources = zip((CITRIC, ISOCITRIC), maxima, strict=False)
    limits = [source | {"maximum": maximum, "unit": UNIT} for source, maximum in sources]
    spec = Specification.parse({"rule": "ilac_g8", "limits": limits})
    assert Specification.parse(spec.to_json()) == spec
    found = assess(spec, {(ACIDS, "citric"): result("8.00±0.80")})
    assert found.decision == overall
    adapter = TypeAdapter(Assessment)
    assert adapter.validate_json(adapter.dump_json(found)) == found


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        ({}, ""),
        ({"limits": [CITRIC | {"unit": "г/л"}]}, "limits[0]"),
        ({"limits": [CITRIC | {"maximum": 1}]}, "limits[0].unit"),
        ({"limits": [CITRIC | {"maximum": 1, "unit": " "}]}, "limits[0].unit"),
        ({"limits": [CITRIC | {"unit": "г/л", "minimum": 2, "maximum": 1}]}, "limits[0]"),
        ({"ratios": [{"numerator": CITRIC, "denominator": CITRIC, "maximum": 1}]}, "ratios[0]"),
    ],
)
def test_specification_that_cannot_be_met_or_says_nothing_is_refused(spec, field):
    assert list(problems(Specification.parse, spec)) == [field]


@pytest.mark.parametrize(
    ("typed", "meaning"),
    [
        (["<0,002", "менее 0.002", "< 2e-3"], "less than 0.002"),
        (["≤ 5", "<=5", "Не  более 5", "до 5 включ.", "max 5", "not more than 5"], "at most 5"),
        ([">1", "св. 1", "свыше 1"], "more than 1"),
        (["≥1 000,5", "не менее 1000.5"], "at least 1000.5"),
        (
            ["1–5", "1-5", "1 — 5", "1…5", "1..5", "от 1 до 5", "От 1 до 5 включительно"],
            "from 1 to 5",
        ),
        (["1e-3-5e-3", "0,001–0,005"], "from 0.001 to 0.005"),
        (["св. 0,5 до 5,0 включ.", ">0.5; ≤5.0"], "more than 0.5 and at most 5.0"),
    ],
)
def test_limit_is_read_as_typed_and_as_printed(typed, meaning):
    for text in typed:
        limit = parse_limit(text)
        assert str(limit.text) == meaning
        for translator in (ENGLISH, translator_for("ru")):
            assert parse_limit(translator.translate(limit.text)) == limit


@pytest.mark.parametrize(
    "text",
    [
        "",
        "5",
        "-5",
        "1e-3",
        "5–1",
        "<0",
        "<-1",
        "≤ 5 мг",
        "<1 <2",
        "1 < 5",
        "max.5",
        "5 ± 1",
        "1-2-3",
    ],
)
def test_limit_in_doubt_is_refused_not_guessed(text):
    assert problems(parse_limit, text)
