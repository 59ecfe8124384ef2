from decimal import Decimal
from fractions import Fraction

import pytest

from methods.common.evaluation import Context
from methods.common.history import KnownSample
from methods.curves.engine import evaluate
from methods.curves.validation import read_run
from methods.definitions.lab_rules import Method
from tests.methods.build import Bench, causes, codes, diluted, document, injection, peak, said, told

CITRIC, ETHANOL, SORBITOL, SULFATE = map(Bench, ["citric", "ethanol", "sorbitol", "sulfate"])


@pytest.mark.parametrize(
    ("analyte", "low", "high", "factor"),
    [
        ("citric", "0.470", "0.530", 1),  # 12 %: a mean of 0.50 is still the first band
        ("citric", "1.900", "2.100", 1),  # 10 %
        ("citric", "9.650", "10.350", 10),  # 7 %
        ("oxalic", "0.074", "0.086", 1),  # 15 %
        ("fumaric", "0.009", "0.011", 1),  # 20 %
        ("ethanol", "1.890", "2.110", 1),  # 11 %
        ("sorbitol", "9.600", "10.400", 1),  # 8 %
        ("chloride", "9.450", "10.550", 1),  # 11 %
        ("sulfate", "9.600", "10.400", 1),  # 8 %
    ],
)
def test_pair_exactly_at_the_limit_passes_and_one_digit_wider_fails(analyte, low, high, factor):
    def status(first):
        pair = (first / factor, Decimal(high) / factor)
        return Bench(analyte).result(*pair, dilution=diluted(factor)).status

    assert status(Decimal(low)) == "ok"
    assert status(Decimal(low) - Decimal("0.001")) == "repeat"


def test_parallels_are_rounded_before_they_are_compared():
    assert CITRIC.result(1.8995, 2.1004).status == "ok"  # 1.900 and 2.100


@pytest.mark.parametrize(
    ("analyte", "amounts", "expected"),
    [
        ("citric", (2,), "incomplete"),
        ("citric", (5.0001,), "dilute"),
        ("citric", (5, 5), "5.00 ± 0.60"),
        ("citric", (2, 2, 4, 4), "2.00 ± 0.24"),  # further parallels are not used
        ("citric", (2, 3, 2.5), "repeat"),
        ("citric", (0.099, 0.101), "0.10 ± 0.01"),
        ("citric", (0.099, 0.1), "less than 0.10"),
        ("citric", (0.01, 0.099), "less than 0.10"),
        ("citric", (0.01, 0.1), "repeat"),
        ("citric", (0.01, 0.1, 0, 0.05), "less than 0.10"),
        ("sulfate", (10, 12, 11, 11), "11.00 ± 1.10"),
        ("sulfate", (10, 12, 10, 12, 11, 11), "investigate"),
        ("ethanol", (4.64, 5.36, 5, 5), "5.00 ± 0.60"),  # 0.72 / 5 = 14.4 %
        ("ethanol", (4.639, 5.361, 5, 5), "investigate"),
        ("sorbitol", (8.55, 11.45, 10, 10), "10.0 ± 1.4"),  # 29 %
        ("sorbitol", (8.549, 11.451, 10, 10), "investigate"),
        ("ethanol", (8.3, 8.31), "8.3 ± 1.0"),  # Δ = 0.9966
        ("ethanol", (8.29, 8.29), "8.29 ± 0.99"),  # Δ = 0.9948
        ("fumaric", (0.01, 0.01), "0.010 ± 0.003"),  # Δ = 0.0025
        ("fumaric", (0.033, 0.033), "0.033 ± 0.005"),  # Δ = 0.00495 would print as 0.00
        ("fumaric", (0.034, 0.034), "0.03 ± 0.01"),
    ],
)
def test_status_and_digits(analyte, amounts, expected):
    assert told(Bench(analyte).result(*amounts)) == expected


@pytest.mark.parametrize(
    ("analyte", "amount", "factor", "expected"),
    [
        ("citric", 0, 25, "less than 2.5"),
        ("citric", 0, 3.3333, "less than 0.334"),  # rounded up
        ("sorbitol", 0, 5, "less than 2.6"),  # 5 · 0.5 is below 2.6
        ("sorbitol", 0, 10, "less than 5"),
        ("sulfate", 0.9, 10, "less than 10"),
        ("citric", 2.5, 20, "50.00 ± 5.00"),
        ("citric", 2.5001, 20, "more than 50.00"),
        ("sulfate", 50, 10, "500.00 ± 50.00"),
        ("sulfate", 50.001, 10, "dilute"),
        ("ethanol", 9, 10, "90 ± 11"),
    ],
)
def test_dilution_moves_the_limits(analyte, amount, factor, expected):
    assert told(Bench(analyte).result(amount, amount, dilution=diluted(factor))) == expected


def test_range_of_the_solution_caps_a_longer_curve():
    run = SULFATE.bare(*SULFATE.standards([1, 10, 50, 200]), *SULFATE.parallels(51, 51))
    assert told(run.results["S"][0]) == "dilute"


@pytest.mark.parametrize(("amount", "status"), [(10, "ok"), (10.001, "dilute")])
def test_weighed_top_standard_stands_for_the_nominal_range(amount, status):
    standards = ETHANOL.standards([0.25, 0.5, 1, 5, 9.6])
    assert (
        ETHANOL.bare(*standards, *ETHANOL.parallels(amount, amount)).results["S"][0].status
        == status
    )


def test_negative_amount_and_missing_peak_count_as_zero():
    def values(offset, *peaks):
        levels = [ETHANOL.standard(n, n + offset) for n in (1, 2, 3, 4, 5)] * 3
        [outcome] = ETHANOL.bare(*levels, injection("sample", "S", *peaks)).results["S"]
        return [parallel.value for parallel in outcome.parallels]

    assert values(0.5, peak("ethanol", 0.1)) == values(-0.5) == [0]


def test_least_dilution_on_the_curve_is_used():
    outcome = CITRIC.outcome(
        *CITRIC.parallels(0.9, 0.9, dilution=diluted(10)),
        *CITRIC.parallels(8, 8),
        *CITRIC.parallels(4, 4, dilution=diluted(2)),
    )
    assert told(outcome) == "8.00 ± 0.80"


@pytest.mark.parametrize(("second", "expected"), [(11, "less than 1.1"), (11.01, "incomplete")])
def test_factors_within_ten_percent_are_one_dilution_with_the_largest_limit(second, expected):
    first = CITRIC.parallels(0, dilution=diluted(10, "mass"))
    other = CITRIC.parallels(0, first=2, dilution=diluted(second, "mass"))
    assert told(CITRIC.outcome(*first, *other)) == expected


def test_advice_says_what_to_inject_next():
    assert CITRIC.result(2, 3).need.first_replicate == 3
    assert CITRIC.result(17, 17).need.factor == 5
    assert "smaller dilution" in str(CITRIC.result(0, 0, dilution=diluted(5)).advice)
    assert CITRIC.result(0, 0).advice is None


def test_notes_and_findings_that_the_readings_promise():
    assert codes(CITRIC.result(0.15, 0.15)) == ["below_lowest_level"]
    assert "10.8" in causes(SORBITOL.result(9.45, 10.55, 10, 10))
    assert not SORBITOL.result(9.46, 10.54, 10, 10).findings
    assert codes(SULFATE.result(2, 2, dilution=diluted(51))) == ["dilution_too_great"]
    assert not SULFATE.result(2, 2, dilution=diluted(50)).findings
    assert "5-fold" in said(ETHANOL.result(3, 3, dilution=diluted(5, "mass")).notes)
    by_mass = SORBITOL.result(3, 3, dilution=diluted(5, "mass"))
    assert (by_mass.unit.en, len(by_mass.notes)) == ("g/kg", 1)


def test_steps_show_the_numbers():
    numbers = [step.numbers for step in CITRIC.result(2, 2.1, dilution=diluted(2)).all_steps]
    assert "2100 / 1000 · 2 = 4.200" in numbers
    assert "12 · 4.1 / 100 = 0.492" in numbers


def later(earlier, *injections):
    context = Context(run=2, samples={"S": KnownSample(earlier={"citric": earlier.parallels})})
    return CITRIC.outcome(*injections, context=context)


def test_later_run_completes_a_determination():
    assert told(later(CITRIC.result(2), *CITRIC.parallels(2.1))) == "2.05 ± 0.25"
    assert told(later(CITRIC.result(2, 3), *CITRIC.parallels(2.5, 2.5))) == "2.50 ± 0.30"


@pytest.mark.parametrize("amounts", [(2, 2), (2, 3, 2, 3)])
def test_later_run_does_not_reopen_a_closed_determination(amounts):
    before = CITRIC.result(*amounts)
    after = later(before, *CITRIC.parallels(4, 4))
    assert told(after) == told(before)


def test_lesser_dilution_replaces_a_raised_limit():
    before = CITRIC.result(0, 0, dilution=diluted(25))
    assert told(later(before, *CITRIC.parallels(1, 1))) == "1.00 ± 0.12"


def test_sample_gets_only_the_analytes_ordered():
    context = Context(samples={"S": KnownSample(analytes=("malic",))})
    outcomes = CITRIC.run(*CITRIC.parallels(2, 2), context=context).results["S"]
    assert [(o.analyte, o.status) for o in outcomes] == [("malic", "no_calibration")]


def by_volume(*amounts, **more):
    return [told(o) for o in ETHANOL.run(*ETHANOL.parallels(*amounts, **more)).results["S"]]


def test_volume_fraction_needs_a_density_and_shares_the_status():
    assert by_volume(2, 2) == ["2.00 ± 0.24"]
    assert by_volume(2, 2, density=0.9468) == ["2.00 ± 0.24", "2.40 ± 0.29"]  # 0.9468 / 0.789 = 1.2
    assert by_volume(2, 3, density=1) == ["repeat", "repeat"]


def test_volume_fraction_is_not_reported_from_a_mass_fraction_below_range():
    # 0.249 / 0.789 = 0.316, which alone would be in range.
    assert by_volume(0.249, 0.249, density=1) == ["less than 0.25", "less than 0.31"]


def test_density_serves_a_derived_value_whatever_analytes_precede_it():
    first = SULFATE.definition.analyte("chloride").model_copy(update={"bands": "table_3"})
    both = ETHANOL.definition.model_copy(update={"analytes": (first, *ETHANOL.definition.analytes)})
    data = document(both.id, *ETHANOL.parallels(2, density=1))
    outcomes = evaluate(
        *read_run(data | {"analytes": ["chloride", "ethanol"]}, lambda _: Method(both))
    )
    assert outcomes.results["S"][-1].analyte == "ethanol_volume"


def test_unrounded_mean_is_kept():
    assert CITRIC.result(2.001, 2.002).mean == Fraction("2.0015")
