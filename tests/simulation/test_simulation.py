"""A few days of each kind. ``benchmarks/simulation.py`` runs thousands."""

import pytest

from tests.protocols.conftest import unprinted  # noqa: F401
from tests.simulation.day import agrees, drawn, live
from tests.simulation.faults import FAULTS, wrong_bottle

pytestmark = [pytest.mark.simulation, pytest.mark.usefixtures("unprinted")]
ALONE = [(method, fault) for method, faults in FAULTS.items() for fault in faults]
PAIRS = [seed for seed in range(100) if len(drawn(seed)[1]) == 2]
PAIRS.append(1600)  # the times shift, and a peak gets its neighbour's name


@pytest.mark.parametrize("method", FAULTS)
def test_a_day_with_no_fault_has_no_hold_and_issues_every_result(lab, method):
    for seed in range(3):
        report = live(lab, seed, method, [])
        assert (report.holds, report.wrong, report.clean) == (set(), [], report.results)
        assert report.results >= 2


@pytest.mark.parametrize(
    ("method", "fault"), ALONE, ids=lambda each: getattr(each, "__name__", each)
)
def test_after_one_fault_what_is_issued_with_no_deviation_is_true(lab, method, fault):
    assert live(lab, ALONE.index((method, fault)), method, [fault]).wrong == []


@pytest.mark.parametrize("seed", PAIRS)
def test_so_it_is_after_two(lab, seed):
    assert live(lab, seed, *drawn(seed)).wrong == []


def test_a_wrong_bottle_is_issued_and_the_simulation_sees_it(lab):
    report = live(lab, 1, "gost-32771", [wrong_bottle])
    assert report.wrong and not report.holds


def test_the_truth_must_be_within_the_error_or_on_the_right_side_of_the_bound():
    printed = ("2.00 ± 0.24", "less than 0.10", "more than 1.00")
    assert [agrees(text, 2.23) for text in printed] == [True, False, True]
    assert [agrees(text, 0.09) for text in printed] == [False, True, False]
