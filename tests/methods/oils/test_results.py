from decimal import Decimal
from fractions import Fraction

import pytest
from pydantic import TypeAdapter

from methods.common.evaluation import Context
from methods.common.history import KnownSample
from methods.common.text import ENGLISH
from methods.definitions.catalog import OILS
from methods.standalone import answer
from tests.methods.build import codes, diluted, document, injection, problems, said, told
from tests.methods.oils.build import alkanes, outcome, peak, profile, read, run, shares

BY_STANDARD = {"quantitation": "internal_standard", "reference": "IS"}
BY_ADDITION = {"quantitation": "addition", "reference": "Y"}


@pytest.mark.parametrize(
    ("percents", "expected"),
    [
        ((40, 40), "incomplete"),
        ((39.5, 40, 40.5), "40.00"),  # 1 / 40 = 2.5 %
        ((39.4999, 40, 40.5001), "repeat"),
        ((40, 40, 40, 40.4), "40.10"),
        ((40, 40, 40, 45), "repeat"),
        ((40, 40, 45, 41, 41), "repeat"),
        ((40, 40, 45, 41, 41, 41), "41.00"),
        ((40, 40, 40, 45, 41, 41, 41), "41.00"),
        ((40, 40, 45, 41, 41, 45), "investigate"),
        ((40.0046, 40.0046, 40.0054), "40.00"),  # 40.00487, but 40.005 had each been rounded
        ((2.675, 2.675, 2.675), "2.68"),
    ],
)
def test_rule_of_three_determinations(percents, expected):
    assert told(outcome(*shares(*percents))) == expected


def test_profile_sets_the_count_the_tolerance_and_the_error():
    assert outcome(*shares(40, 40, 40), profile=profile(determinations=5)).need.parallels == 2
    assert told(outcome(*shares(39, 40, 41), profile=profile(tolerance=5))) == "40.00"
    assert told(outcome(*shares(40, 40, 40), profile=profile(error=6))) == "40.00 ± 2.40"
    assert told(outcome(*shares(0.05, 0.05, 0.05), profile=profile(error=6))) == "0.050 ± 0.003"
    trace = profile(components=[{"id": "linalool", "name": "Linalool", "tolerance": 20}])
    assert told(outcome(*shares(0.09, 0.1, 0.11), profile=trace)) == "0.10"


def test_normalization_is_a_share_of_area_and_says_so():
    found = outcome(*shares(40, 40, 40))
    assert (found.unit.en, found.error) == ("% of area", None)
    assert "not a mass fraction" in said(found.notes)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ([peak(None, 900, 1, excluded="solvent")], "40.00"),
        ([peak("C10", 50, 10), peak("C11", 50, 12)], "40.00"),
        ([peak("C19", 100, 25)], "20.00"),
        ([peak(None, 100, 25, compound="camphor")], "20.00"),
    ],
)
def test_sum_holds_the_oil_and_nothing_added_to_it(more, expected):
    assert told(outcome(*shares(40, 40, 40, more=more))) == expected


def later(earlier, *injections, **more):
    context = Context(run=9, samples={"S": KnownSample(earlier={"linalool": earlier.parallels})})
    return outcome(*injections, context=context, **more)


def test_set_may_be_completed_or_repeated_in_a_later_run():
    assert told(later(outcome(*shares(40, 40)), *shares(40.3))) == "40.10"
    assert told(later(outcome(*shares(40, 40, 45)), *shares(41, 41, 41))) == "41.00"


def test_accepted_set_keeps_its_figure_and_is_held_if_a_later_run_contradicts_it():
    second = later(outcome(*shares(40, 40, 40)), *shares(45))
    third = later(second, *shares(45, 45))
    assert (told(second), told(third), codes(third)) == ("40.00", "40.00", ["contradicted"])
    assert not later(outcome(*shares(40, 40, 40)), *shares(40.5)).decisive


def test_absent_component_is_less_than_the_last_place_unless_an_unnamed_peak_may_be_it():
    assert told(outcome(*shares(40, 40, 40), components=["camphor"])) == "unidentified"
    named = injection("sample", "S", peak("linalool", 40, 11))
    three = [named | {"replicate": n} for n in (1, 2, 3)]
    assert told(outcome(*three, components=["camphor"])) == "less than 0.01"


def test_unnamed_peak_at_the_expected_index_is_not_passed_off_as_absent():
    def status(index):
        camphor = profile(components=[{"id": "camphor", "name": "Camphor", "index": index}])
        return outcome(alkanes(C10=20, C11=40), *shares(40, 40, 40), profile=camphor).status

    assert (status(1060), status(1061)) == (
        "unidentified",
        "below_range",
    )  # the unnamed peak has 1050


def test_oil_with_no_named_peak_is_unidentified():
    unnamed = injection("sample", "S", peak(None, 1, 11))
    assert outcome(unnamed, components=["linalool"]).status == "unidentified"


@pytest.mark.parametrize(("time", "expected"), [(11.05, "40.00"), (11.1, "unidentified")])
def test_name_given_once_carries_to_the_other_injections_by_time(time, expected):
    unnamed = shares(40, 40, first=2, time=time)
    for each in unnamed:
        each["peaks"][0]["analyte"] = None
    assert told(outcome(*shares(40), *unnamed)) == expected


def mixtures(*areas):
    masses = {"linalool": 60, "IS": 50}
    return [
        injection("calibration", f"RF-{n}", peak("Линалол", area), peak("IS", 1000), masses=masses)
        for n, area in enumerate(areas)
    ]


def weighed(standard=1000):
    peaks = peak("linalool", 800), peak("IS", standard)
    masses = {"oil": 200, "IS": 50}
    return [injection("sample", "S", *peaks, masses=masses, replicate=n) for n in (1, 2, 3)]


def test_internal_standard_by_formulas_9_and_10():
    found = run(*mixtures(800, 800, 800), *weighed(), **BY_STANDARD)
    assert found.calibrations["linalool"].value == Fraction(3, 2)  # 1000 · 60 / (800 · 50)
    assert told(found.results["S"][0]) == "30.00"  # 800 · 50 · 1.5 / (1000 · 200)


@pytest.mark.parametrize("areas", [(), (800, 800), (800, 800, 830), (800, 800, 0)])
def test_response_factor_obeys_the_rule_of_three(areas):
    assert told(outcome(*mixtures(*areas), *weighed(), **BY_STANDARD)) == "no_calibration"


def test_missing_internal_standard_is_unidentified():
    assert told(outcome(*mixtures(800, 800, 800), *weighed(0), **BY_STANDARD)) == "unidentified"


def test_stored_factor_serves_only_its_own_internal_standard():
    context = Context(calibrations=run(*mixtures(800, 800, 800), **BY_STANDARD).calibrations)
    assert told(outcome(*weighed(), context=context, **BY_STANDARD)) == "30.00"
    other = injection("sample", "S", peak("linalool", 1), masses={"oil": 1, "B": 1})
    found = outcome(other, context=context, quantitation="internal_standard", reference="B")
    assert told(found) == "no_calibration"


def test_determinations_by_different_routes_never_mix():
    found = later(outcome(*shares(40, 40, 40)), *mixtures(800, 800, 800), *weighed(), **BY_STANDARD)
    assert told(found) == "30.00"


def additions(raised, numbers=(1, 2, 3)):
    masses = {"oil": 1000, "linalool": 100}
    plain = peak("linalool", 600), peak("Y", 200)
    spiked = peak("linalool", raised), peak("Y", 100)
    return [
        *(injection("sample", "S", *plain, replicate=n) for n in (1, 2, 3)),
        *(injection("spike", "S", *spiked, masses=masses, replicate=n) for n in numbers),
    ]


@pytest.mark.parametrize(
    ("injections", "expected"),
    [
        (additions(400), "30.00"),  # 100 / 1000 · 3 / (4 − 3)
        (additions(300), "investigate"),
        (additions(400, (1, 2, 4)), "incomplete"),
    ],
)
def test_addition_pairs_by_replicate_and_must_raise_the_peak(injections, expected):
    assert told(outcome(*injections, **BY_ADDITION)) == expected


def test_impossible_content_is_held():
    assert "over_100_percent" in codes(outcome(*additions(310), **BY_ADDITION))


def test_records_survive_storage():
    found = run(alkanes(C10=10, C11=12), *mixtures(800, 800, 801), *weighed(), **BY_STANDARD)
    index = run(alkanes(C10=10, C11=12), *shares(40), profile=profile()).indices[0]
    for record in (found.calibrations["linalool"], found.ladder, found.results["S"][0], index):
        adapter = TypeAdapter(type(record))
        assert adapter.validate_json(adapter.dump_json(record)) == record


@pytest.mark.parametrize(("value", "allowed"), [("25", True), ("38", True), ("38.01", False)])
def test_allowed_range_includes_its_ends(value, allowed):
    limits = profile(components=[{"id": "linalool", "name": "L", "minimum": 25, "maximum": 38}])
    [row] = answer(document(OILS, *shares(*[Decimal(value)] * 3)), ENGLISH, profile=limits)[
        "results"
    ]
    assert row["conforms"] is allowed


@pytest.mark.parametrize(
    ("injections", "keys", "field"),
    [
        (shares(40), {"quantitation": None}, "quantitation"),
        (shares(40), {"quantitation": "addition"}, "reference"),
        (shares(40), {"components": ["linalool", "Linalool"]}, "components"),
        (shares(40), {"components": ["oil"]}, "components"),
        (shares(40), {"profile": profile(), "components": ["camphor"]}, "components[0]"),
        (shares(40), {"profile": profile(), "quantitation": "addition"}, "quantitation"),
        (weighed(), BY_STANDARD | {"components": ["IS"]}, "reference"),
        ([shares(40)[0] | {"masses": {"oil": 1}}], BY_STANDARD, "injections[0].masses.IS"),
        ([shares(40)[0] | {"dilution": diluted(2)}], {}, "injections[0].dilution"),
        ([injection("check", "C")], {}, "injections[0].kind"),
        (mixtures(800), {}, "injections[0].kind"),
        ([injection("spike", "S", masses={"oil": 1})], BY_ADDITION, "injections[0].masses"),
        ([alkanes(C10=12, C11=10)], {}, "injections[0].peaks[1]"),
        ([alkanes(C10=None)], {}, "injections[0].peaks[0].time"),
        (
            [weighed()[0], weighed()[0] | {"masses": {"oil": 201, "IS": 50}}],
            BY_STANDARD,
            "injections[1].replicate",
        ),
    ],
)
def test_bad_oil_run_names_its_field(injections, keys, field):
    assert list(problems(read, *injections, **keys)) == [field]


def test_unknown_profile_is_refused():
    assert list(problems(answer, document(OILS, *shares(40), oil="X"), ENGLISH)) == ["oil"]


def test_run_reads_the_same_once_stored():
    first, own = read(*shares(40), profile=profile())
    assert read(**first.to_json() | {"profile": own})[0] == first


A = {"id": "a", "name": "Alpha"}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"components": []}, "components"),
        ({"components": [A, A]}, "components[1].id"),
        ({"components": [A, {"id": "b", "name": "Beta", "aliases": ["ALPHA"]}]}, "components[1]"),
        ({"components": [A | {"minimum": 5, "maximum": 4}]}, "components[0].maximum"),
        ({"components": [A | {"maximum": 101}]}, "components[0].maximum"),
        ({"determinations": 2}, "determinations"),
        ({"quantitation": "addition"}, "reference"),
        ({"quantitation": "internal_standard", "reference": "Линалоол"}, "reference"),
        ({"name": {"ru": "", "en": "Oil"}}, "name.ru"),
    ],
)
def test_bad_profile_names_its_field(change, field):
    assert list(problems(profile, **change)) == [field]
