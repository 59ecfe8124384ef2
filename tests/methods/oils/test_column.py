import csv
from datetime import date
from fractions import Fraction

import pytest
from pytest import approx

from methods.common.document import Peak
from methods.common.evaluation import Context
from methods.oils.proposals import propose_identities, propose_ladder
from methods.qc.run_holds import oil_holds_within
from tests.methods.build import causes, codes, injection, said
from tests.methods.oils.build import alkanes, outcome, peak, profile, run, shares
from tests.reference import real_data


def indices(*injections, **more):
    return [index.value for index in run(*injections, **more).indices]


def test_linear_indices_match_riassigner():
    with real_data("retention-index/ri_linear_riassigner.csv").open() as file:
        rows = list(csv.DictReader(file))
    ladder = alkanes(**{f"C{r['index'][:-2]}": r["rt"] for r in rows if r["role"] == "alkane"})
    queries = [row for row in rows if row["role"] == "query"]
    oil = injection("sample", "S", *(peak(f"q{n}", 1, row["rt"]) for n, row in enumerate(queries)))
    assert indices(ladder, oil) == approx([float(row["index"]) for row in queries], abs=1e-6)


@pytest.mark.parametrize(
    ("time", "keys", "expected"),
    [
        (10, {}, [1000]),
        (13, {}, [1150]),  # half way through a gap of C10 to C13
        (20, {}, [1400]),
        (9.99, {}, []),
        (20.01, {}, []),
        (13, {"ramp_end": 19}, [1150]),
        (17, {"ramp_end": 19}, []),
        (13, {"programme": "other"}, []),
        (13, {"programme": None}, []),
        (12, {"programme": "isothermal", "dead_time": 8}, [1150]),  # lg 2, lg 4, lg 8
        (12, {"programme": "isothermal"}, []),
    ],
)
def test_index_exists_only_between_two_alkanes_of_a_fit_programme(time, keys, expected):
    found = run(alkanes(C10=10, C13=16, C14=20), *shares(40, time=time), **keys)
    assert [index.value for index in found.indices] == approx(expected)
    assert bool(found.warnings or "no_index" in codes(found.results["S"][0])) is not bool(expected)


def test_methane_gives_the_dead_time():
    ladder = alkanes(Метан=8, C10=10, C13=16)
    assert indices(ladder, *shares(40, time=12), programme="isothermal") == approx([1150])


def test_index_is_of_the_mean_time():
    assert indices(alkanes(C10=10, C11=12), *shares(40, time=10.5), *shares(40, time=11.5)) == [
        1050
    ]


def test_alkanes_injected_with_the_oil_come_first():
    with_oil = shares(40, more=[peak("н-С10", 1, 10), peak("n-C11", 1, 14)])
    assert indices(alkanes(C10=10, C11=12), *with_oil) == [1025]


def test_stored_ladder_serves_only_its_own_programme():
    context = Context(ladder=run(alkanes(C10=10, C11=12)).ladder)
    assert indices(*shares(40), context=context) == [1050]
    assert indices(*shares(40), context=context, programme="isothermal") == []


@pytest.mark.parametrize(("time", "warns"), [(11.2, False), (11.21, True)])
def test_named_peak_far_from_its_expected_index_is_held(time, warns):
    found = outcome(alkanes(C10=10, C11=12), *shares(40, time=time), profile=profile())
    assert ("expects 1050" in causes(found)) is warns


def peaks(*pairs):
    return [Peak.parse({"time": time, "area": area}) for time, area in pairs]


def test_ladder_is_proposed_past_the_solvent_and_impurities():
    given = peaks((1, 90000), (7, 900), (8, 30), (10, 1000), (11, 700), (13, 1100), (16, 950))
    found = propose_ladder(given, range(10, 14))
    assert [(p.peak, p.analyte) for p in found] == [(1, "C10"), (3, "C11"), (5, "C12"), (6, "C13")]
    assert propose_ladder(given[:2], range(10, 14)) == []


def test_ladder_injected_with_the_oil_is_told_from_the_oils_own_peaks():
    oil = peaks((8, 1000), (9, 1000))
    found = propose_ladder([*oil, *peaks((7, 900), (10, 1200))], [10, 11], oil)
    assert [proposal.peak for proposal in found] == [2, 3]


def test_identities_keep_the_order_of_elution_when_the_column_has_shifted():
    expected = {"a": 1030, "b": 1036, "c": 1080}
    own = profile(components=[{"id": n, "name": n, "index": i} for n, i in expected.items()])
    ladder = run(alkanes(C10=10, C11=11)).ladder
    found = propose_identities(peaks((10.41, 1), (10.35, 1), (10.91, 1)), ladder, own)
    assert [(p.peak, p.analyte, p.rivals) for p in found] == [(1, "a", ()), (0, "b", (1,))]


def checks(*given, keys=None, **more):
    found = run(injection("suitability", "test", *given, **more), **keys or {}).checks
    return {check.kind: check for check in found}


@pytest.mark.parametrize(
    ("impurity", "known", "passed"),
    [(2, {}, True), (2.001, {}, False), (2, {"Линалилацетат": 99}, False)],
)
def test_inertness_allows_for_the_reagents_purity(impurity, known, passed):
    found = checks(peak("linalyl acetate", 98, 15), peak(None, impurity, 9), known=known)
    assert found["inertness"].passed is passed


def test_named_product_of_decomposition_counts_against_inertness():
    found = checks(peak("linalyl_acetate", 90, 15), peak("linalool", 10, 9), test="inertness")
    assert found["inertness"].value == 90


@pytest.mark.parametrize(
    ("width", "plates"),
    [({"width_base": 0.7}, 3136), ({"width_half": 0.49}, 2216)],  # 16 · 14²; 5.54 · 20²
)
def test_plates_by_either_formula_on_the_time_less_the_dead_time(width, plates):
    linalool = peak("linalool", 1, 10.8, **width)
    for found in (checks(linalool, keys={"dead_time": 1}), checks(linalool, peak("methane", 1, 1))):
        assert (found["plates"].value, found["plates"].passed) == (plates, plates >= 3000)
    assert checks(linalool)["plates"].passed is None


def pair(left="limonene", right="acetophenone", **first):
    return peak(left, 1, 8, height=100, **first), peak(right, 1, 9, height=200)


@pytest.mark.parametrize(
    ("valley", "passed"),
    [
        ({"valley": 7, "valley_time": 8.4}, True),  # h = 140
        ({"valley": 7.01, "valley_time": 8.4}, False),
        ({"valley": 5}, True),  # h = 100, the lower peak
        ({"valley": 5.01}, False),
        ({}, None),
    ],
)
def test_separation_of_exactly_95_percent_passes(valley, passed):
    assert checks(*pair(**valley))["separation"].passed is passed


def test_each_phase_has_its_own_pair():
    polar = pair("linalool", "linalyl_acetate", valley=1)
    assert checks(*polar)["separation"].passed
    assert checks(*polar, keys={"phase": "peg"})["separation"].passed
    assert checks(*polar, keys={"phase": "dimethylpolysiloxane"})["separation"].passed is None


def test_resolution_sums_the_widths_and_they_estimate_the_separation():
    found = checks(
        peak("limonene", 1, 8, width_base=0.4), peak("acetophenone", 1, 8.6, width_base=0.4)
    )
    assert (found["resolution"].value, found["resolution"].counts) == (Fraction(3, 2), False)
    assert float(found["separation"].value) == approx(97.778, abs=1e-3)  # 1 − 2·exp(−3² / 2)
    assert "Estimated" in said(found["separation"].remarks)


def test_test_mixture_records_the_columns_polarity():
    found = run(alkanes(C10=7, C11=11), injection("suitability", "mix", *pair()))
    assert [(i.analyte, i.value) for i in found.polarity] == [
        ("limonene", 1025),
        ("acetophenone", 1050),
    ]


def test_failed_column_test_is_cured_only_by_the_same_test():
    def holds(*later):
        failed = injection("suitability", "1", *pair(valley=50))
        found = run(failed, *shares(40, 40, 40), injection("suitability", "2", *later))
        [result] = found.results["S"]
        return [hold.code for hold in oil_holds_within(found.checks, result, date(2026, 3, 2))]

    assert holds(peak("linalyl_acetate", 1, 15)) == ["column_failed"]
    assert holds(*pair(valley=1)) == []
