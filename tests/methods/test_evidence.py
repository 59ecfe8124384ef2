"""The rules on evidence at their edges, on the curve area = 1000 × content."""

import re
from dataclasses import replace
from decimal import Decimal

import pytest

from methods.common.evaluation import Context
from methods.common.findings import RULES
from methods.common.history import KnownSample
from methods.common.text import ENGLISH
from methods.standalone import answer
from tests.methods.build import (
    ACIDS,
    Bench,
    causes,
    codes,
    diluted,
    document,
    injection,
    method,
    peak,
    problems,
    told,
)
from tests.methods.oils import build as oils
from tests.reference import ROOT

CITRIC, SORBITOL, ETHANOL = Bench("citric"), Bench("sorbitol"), Bench("ethanol")
ABSENT = "less than 0.10"


def twice(*peaks, **more):
    return [injection("sample", "S", *peaks, replicate=n, **more) for n in (1, 2)]


def holds(*injections, method_id=ACIDS, **more):
    results = answer(document(method_id, *injections, **more), ENGLISH)["results"]
    return [hold["code"] for hold in results[0]["holds"]]


def test_the_manual_gives_every_finding_its_weight():
    text = (ROOT / "docs/evidence.md").read_text("utf-8")
    sections = dict(re.findall(r"(?ms)^### (Stop|Hold|Note)s$(.*?)(?=^##)", text))
    listed = {
        code: weight.lower()
        for weight, table in sections.items()
        for cell in re.findall(r"(?m)^\| (`.*?) \|", table)
        for code in re.findall(r"`(\w+)`", cell)
    }
    assert listed == {code: rule.weight for code, rule in RULES.items()}


# Absence


def test_absence_needs_a_sign_that_the_run_looked():
    def found(*peaks, **more):
        stored = CITRIC.run().calibrations
        context = replace(Context(), calibrations=stored, samples={"S": KnownSample(("citric",))})
        [outcome] = CITRIC.bare(*twice(*peaks), context=context, **more).results["S"]
        return told(outcome), codes(outcome)

    assert found(peak("malic", 1, 5)) == (ABSENT, ["not_looked_for"])
    assert found(peak("malic", 1, 5), analytes=["citric", "malic"]) == (ABSENT, [])
    assert found(peak(None, 1, 5)) == (ABSENT, [])


def test_not_measured_is_not_no_peak():
    assert CITRIC.run(*twice(not_measured=["citric"])).results["S"] == []
    assert told(CITRIC.outcome(*twice())) == ABSENT
    assert set(codes(CITRIC.outcome(*twice()))) == {"no_peaks"}


@pytest.mark.parametrize(
    ("time", "amount", "said"),
    [(10.5, 0.2, "unidentified"), (10.51, 0.2, ABSENT), (10.4, 0.09, ABSENT)],
)
def test_an_unclaimed_peak_within_five_percent_may_be_the_analyte(time, amount, said):
    assert told(CITRIC.outcome(*twice(peak(None, amount, time)))) == said


def test_one_answer_that_it_is_another_substance_serves_the_whole_run():
    first, second = twice(peak(None, 2, 10.4))
    first["peaks"] = [peak(None, 2, 10.4, compound="Sugar")]
    assert told(CITRIC.outcome(first, second)) == ABSENT


# One story


@pytest.mark.parametrize(
    ("first", "second", "found"),
    [(1.9, 2.1, []), (1.89, 2.1, ["injections_differ"]), (0, 4, ["injections_differ"])],
)
def test_injections_of_one_parallel_agree_within_r(first, second, found):
    repeated = [*CITRIC.parallels(first), *CITRIC.parallels(second, 2)]
    assert [c for c in codes(CITRIC.outcome(*repeated)) if c != "no_peaks"] == found


def test_injections_that_all_read_below_the_lower_limit_agree():
    assert codes(CITRIC.outcome(*CITRIC.parallels(0.01), *CITRIC.parallels(0.05, 0.03))) == []


@pytest.mark.parametrize(
    ("neat", "fivefold", "text", "found"),
    [
        (2, 0.44, "2.00 ± 0.24", []),
        (2, 0.5, "2.00 ± 0.24", ["contradicted"]),  # 22 % apart, and R is 17 %
        (0.5, 0.1, "0.50 ± 0.07", []),  # at most 0.2 × 5
        (9, 0.6, "3.00 ± 0.36", ["contradicted"]),  # at least 5
        (9, 1.5, "7.50 ± 0.75", []),
    ],
)
def test_dilutions_tell_one_story(neat, fivefold, text, found):
    both = *CITRIC.parallels(neat, neat), *CITRIC.parallels(fivefold, fivefold, dilution=diluted(5))
    assert (told(CITRIC.outcome(*both)), codes(CITRIC.outcome(*both))) == (text, found)


def test_a_third_parallel_run_with_the_failed_pair_is_no_part_of_a_new_one():
    assert CITRIC.result(2, 2.5, 3).need.parallels == 2


@pytest.mark.parametrize(("amount", "found"), [(1.234567, ["copied_parallel"]), (1.23456, [])])
def test_equal_areas_of_seven_figures_are_a_copy(amount, found):
    assert codes(CITRIC.result(amount, amount)) == found


# Which peak


def test_windows_follow_the_nearest_standards():
    late = [CITRIC.standard(level, time=10.6, kind="check") for level in (1, 2.5)]
    outcome = CITRIC.outcome(*late, injection("blank", "B"), *twice(peak(None, 2, 10.6)))
    assert (told(outcome), codes(outcome)) == ("2.00 ± 0.24", ["retention_shift"])


def test_between_standards_that_disagree_on_the_time_a_peak_that_either_may_mean_is_in_doubt():
    def between(*peaks):
        late = [CITRIC.standard(level, time=11, kind="check") for level in (1, 2.5)]
        return told(CITRIC.outcome(*twice(*peaks), *[injection("blank", "B")] * 5, *late))

    assert between(peak(None, 2, 10)) == "2.00 ± 0.24"
    assert between(peak(None, 2, 10), peak(None, 3, 11)) == "unidentified"
    assert between(peak("citric", 2, 10), peak(None, 3, 11)) == "unidentified"
    assert between(peak(None, 3, 10.7)) == "unidentified"


@pytest.mark.parametrize(("time", "code"), [(11, "outside_window"), (11.01, "far_from_window")])
def test_a_named_peak_outside_its_window_is_noted_and_far_from_it_held(time, code):
    assert set(codes(CITRIC.outcome(*twice(peak("citric", 2, time))))) == {code}


def test_relative_retention_follows_the_reference_peak():
    bench = Bench("ethanol", reference_peak="Propanol")

    def with_reference(injections, time):
        reference = {"compound": "Propanol", "time": time, "area": 500}
        return [each | {"peaks": [*each["peaks"], reference]} for each in injections]

    standards, late = with_reference(bench.standards(), 20), twice(peak("ethanol", 2, 10.2))
    results = [bench.bare(*standards, *with_reference(late, t)).results["S"][0] for t in (20.4, 20)]
    assert [told(outcome) for outcome in results] == ["2.00 ± 0.24", "unidentified"]


# Measured as the standards were


@pytest.mark.parametrize(("lowest", "found"), [(0.22, []), (0.23, ["below_curve"])])
def test_less_than_needs_a_curve_that_starts_where_the_recipe_does(lowest, found):
    run = CITRIC.bare(*CITRIC.standards([lowest, 1, 2.5, 5]), *CITRIC.parallels(0.01, 0.02))
    assert codes(run.results["S"][0]) == found


@pytest.mark.parametrize("reads", [0.7, 0.3])
def test_a_level_outside_the_range_holds_the_solutions_next_to_it(reads):
    standards = [*SORBITOL.standards([1, 5, 10, 50]), *[SORBITOL.standard(0.5, reads)] * 3]

    def found(amount):
        pair = SORBITOL.parallels(amount, amount, dilution=diluted(10))
        return codes(SORBITOL.bare(*standards, *pair).results["S"][0])

    assert (found(0.8), found(2)) == (["level_in_use"], [])


@pytest.mark.parametrize(("change", "found"), [(0.97, []), (0.96, ["curve_drift"])])
def test_standards_around_the_samples_are_one_curve_if_they_agree(change, found):
    after = [CITRIC.standard(level, level * change) for level in (0.2, 1, 2.5, 5)]
    assert holds(*CITRIC.standards(), *CITRIC.parallels(2, 2), *after) == found


def test_a_clean_blank_frees_what_follows_it_and_not_what_lay_between():
    dirty, clean = injection("blank", "B", peak("citric", 0.3)), injection("blank", "B")
    pair = CITRIC.parallels(2, 2)
    assert holds(*CITRIC.standards(), dirty, clean, *pair) == []
    assert holds(*CITRIC.standards(), dirty, *pair, clean) == ["blank"]


@pytest.mark.parametrize(("amount", "found"), [(0.04, []), (0.05, ["blank"])])
def test_a_blank_below_the_limit_holds_a_solution_that_it_is_a_large_part_of(amount, found):
    blank = injection("blank", "B", peak("citric", amount))  # 0.84 · 13 % of 0.4 is 0.044
    assert codes(CITRIC.outcome(blank, *CITRIC.parallels(0.4, 0.4))) == found


def test_a_failed_closing_check_holds_the_samples_since_the_last_pass():
    passed, failed = ([CITRIC.check(x, x * off) for x in (1, 2.5)] for off in (1, 1.05))
    early, late = CITRIC.parallels(2, 2, name="A"), CITRIC.parallels(3, 3, name="B")
    run = document(ACIDS, *CITRIC.standards(), *early, *passed, *late, *failed)
    found = {row["sample"]: len(row["holds"]) for row in answer(run, ENGLISH)["results"]}
    assert found == {"A": 0, "B": 1}


def test_a_density_that_only_an_unused_parallel_gives_is_compared_too():
    neat, fivefold = ETHANOL.parallels(20, 20, density=0.8), diluted(5, "mass")
    context = Context(samples={"S": KnownSample(density=Decimal("0.9468"))})
    run = ETHANOL.run(*neat, *ETHANOL.parallels(4, 4, dilution=fivefold), context=context)
    by_volume = run.results["S"][1]
    assert (told(by_volume), codes(by_volume)) == ("24.0 ± 2.9", ["density"])  # 20 · 0.9468 / 0.789


# Clauses of the standards


def test_a_dilution_in_two_steps_multiplies_and_takes_the_first_step_s_unit():
    steps = {"aliquot": 10, "total": 50, "by": "mass", "then": {"aliquot": 5, "total": 10}}
    outcome = SORBITOL.result(3, 3, dilution=steps)
    assert (told(outcome), outcome.unit.en) == ("30.0 ± 4.2", "g/kg")


def test_a_foreign_peak_fails_the_ethanol_column():
    def verdict(*more):
        test = injection("suitability", "T", peak("ethanol", 1, width_half=0.05), *more)
        checks = ETHANOL.run(test, dead_time=1).checks
        return [check.passed for check in checks if check.kind == "foreign_peaks"]

    companion = peak(None, 0.1, 12, compound="Isobutyraldehyde", width_half=0.05)
    assert (verdict(companion), verdict(companion, peak(None, 0.5, 15))) == ([True], [False])


def test_a_spike_s_limit_may_be_taken_from_the_addition():
    def limit(bench):
        spike = bench.parallels(4, 4, kind="spike", added={"citric": 2})
        [check] = bench.run(*bench.parallels(2, 2), *spike).checks
        return float(check.limit)

    assert limit(CITRIC) == pytest.approx(0.84 * (0.48**2 + 0.24**2) ** 0.5)
    assert limit(Bench("citric", spike_by_addition=True)) == pytest.approx(0.84 * 0.24 * 2**0.5)


def test_a_lab_may_tighten_a_threshold_and_never_loosen_it():
    assert told(Bench("citric", thresholds={"nearby": 8}).outcome(*twice(peak(None, 2, 10.7)))) == (
        "unidentified"
    )
    assert list(problems(method, ACIDS, thresholds={"nearby": 4})) == ["thresholds.nearby"]


# Oils

CAMPHOR = {"id": "camphor", "name": "Camphor", "index": 1090}
LADDER = oils.alkanes(C10=10, C11=12)


def lavender(*peaks, before=(), **more):
    profile = oils.profile(components=[*oils.profile().model_dump()["components"], CAMPHOR], **more)
    thrice = [injection("sample", "S", *peaks, replicate=n) for n in (1, 2, 3)]
    return oils.run(LADDER, *before, *thrice, profile=profile).results["S"]


def test_an_oil_s_component_is_not_absent_where_its_peak_bears_another_s_name():
    linalool, camphor = lavender(oils.peak("linalool", 40, 11.8), oils.peak(None, 60, 30))
    assert (codes(linalool), told(camphor)) == (["index_differs"], "unidentified")


def test_a_misnamed_peak_in_one_oil_does_not_hide_the_component_in_another():
    other = injection("sample", "T", oils.peak("camphor", 40, 11.4), oils.peak(None, 60, 30))
    peaks = oils.peak("linalool", 40, 11), oils.peak(None, 60, 11.8)
    assert told(lavender(*peaks, before=[other])[1]) == "unidentified"


def test_an_index_rules_a_peak_out_only_beside_one_that_is_known():
    rest = oils.peak(None, 60, 11.4)
    assert told(lavender(oils.peak("linalool", 40, 11), rest)[1]) == "less than 0.01"
    assert told(lavender(rest)[1]) == "unidentified"
    assert told(lavender(oils.peak(None, 60, 5))[1]) == "less than 0.01"
    late = oils.peak("linalool", 40, 11.4), oils.peak(None, 60, 12.3)
    assert told(lavender(*late)[1]) == "unidentified"


def test_normalization_stops_where_an_area_was_not_measured():
    thrice = [each | {"not_measured": ["camphor"]} for each in oils.shares(40, 40, 40)]
    found = oils.outcome(*thrice, components=["linalool", "camphor"])
    assert (told(found), "lacks what was not measured" in str(found.advice)) == (
        "unidentified",
        True,
    )


def test_what_a_blank_adds_to_one_share_it_takes_from_the_others():
    blank = injection("blank", "B", oils.peak("camphor", 6, 11.8))
    peaks = oils.peak("linalool", 40, 11), oils.peak("camphor", 60, 11.8), oils.peak(None, 1, 30)
    assert codes(lavender(*peaks, before=[blank], error=5)[0]) == ["blank"]
    assert codes(lavender(*peaks, before=[blank], error=10)[0]) == []


@pytest.mark.parametrize(("area", "held"), [(10000, False), (10001, True), (99, True)])
def test_the_internal_standard_s_area_is_comparable_with_the_component_s(area, held):
    def mixed(kind, own, masses):
        peaks = oils.peak("linalool", own, 11), oils.peak("E", 1000, 20)
        return [injection(kind, "S", *peaks, masses=masses, replicate=n) for n in (1, 2, 3)]

    factor = mixed("calibration", 1000, {"linalool": 10, "E": 10})
    sample = mixed("sample", area, {"oil": 1000, "E": 10})
    outcome = oils.outcome(*factor, *sample, quantitation="internal_standard", reference="E")
    assert ("reference_area" in codes(outcome)) == held
    assert "without the internal standard" in causes(outcome)


@pytest.mark.parametrize(("temperature", "passed"), [(130, True), (None, True), (160, None)])
def test_plates_at_another_temperature_have_no_verdict(temperature, passed):
    found = oils.peak("linalool", 1000, 11, width_half=0.1)
    test = injection("suitability", "T", found, test="plates", temperature=temperature)
    assert oils.run(test, dead_time=1).checks[0].passed is passed
