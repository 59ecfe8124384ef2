import pytest

from lims.samples.selectors import standing_of_names
from lims.samples.services import cancel_order
from lims.samples.slips import SlipFinder
from tests.documents import ACIDS, parallels
from tests.samples.ethanol import ETHANOL


def series(first, last):
    return [f"Э-{n:02}" for n in range(first, last + 1)]


def test_each_name_is_told_by_its_test(lab, django_assert_max_num_queries):
    lab.verified("DONE")
    lab.run(parallels("STRAY", 2))
    lab.register("OTHER", method=ETHANOL)
    _waiting, dropped = lab.register("WAITS", "DROPPED")
    cancel_order(user=lab.analyst, order=dropped.orders.get(), reason="Not wanted")
    with django_assert_max_num_queries(4):
        found = standing_of_names(["waits", "OTHER", "DONE", "DROPPED", "STRAY", "NONE"], ACIDS)
    assert {name: (m.state, m.sample and m.sample.code) for name, m in found.items()} == {
        "waits": ("waiting", "WAITS"),
        "OTHER": ("registered", "OTHER"),
        "DONE": ("tested", "DONE"),
        "DROPPED": ("closed", "DROPPED"),
        "STRAY": ("new", "STRAY"),
        "NONE": ("new", None),
    }


def test_a_code_that_the_sequence_has_is_not_offered(lab):
    lab.register("Э-19", "Э-20")
    assert standing_of_names(["Э-19", "Э-02"], ACIDS)["Э-02"].similar == ("Э-20",)
    assert standing_of_names(["э-20", "Э-02"], ACIDS)["Э-02"].similar == ()


@pytest.mark.parametrize("name", ["Э-02", "Э-29", "Э-2", "Э-200", "Э-020", "Э20", "з_2О"])
def test_a_slip_is_traced_to_the_waiting_code(name):
    assert SlipFinder(["Э-20", "Морс-7"], []).guesses([name]) == {name: ("Э-20",)}


def test_consecutive_new_codes_are_no_slips():
    assert not any(SlipFinder(series(11, 20), []).guesses(series(21, 40)).values())


def test_consecutive_codes_spelt_otherwise_are_slips():
    found = SlipFinder(series(1, 9), []).guesses(["Э1", "Э2"])
    assert found == {"Э1": ("Э-01",), "Э2": ("Э-02",)}


def test_the_code_that_the_sequence_skips_is_the_best_guess():
    waiting = ["Э-15", *series(20, 99)]
    assert SlipFinder(waiting, ["Э-14", "Э-16"]).guesses(["Э-05"]) == {"Э-05": ("Э-15",)}


def test_a_name_near_to_many_codes_points_to_none():
    assert SlipFinder(series(10, 59), []).guesses(["Э-77"]) == {"Э-77": ()}
