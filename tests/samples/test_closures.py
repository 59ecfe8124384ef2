import pytest

from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.integrity.checks import problems
from lims.results.sample_closures import (
    discard_strays,
    reject_sample,
    reorder_tests,
    restore_samples,
)
from lims.results.selectors import worklist
from lims.results.services import order_method
from lims.samples.models import Sample
from lims.samples.selectors import open_order_counts, standing_of_names, unregistered_samples
from lims.samples.services import cancel_tests
from lims.verification.services import verify
from tests.documents import ACIDS, parallels, standards
from tests.results.steps import correct, holds, printed, state
from tests.samples.ethanol import ETHANOL, measure_ethanol


def for_all(service, lab, **options):
    ids = list(Sample.objects.values_list("pk", flat=True))
    return service(user=lab.analyst, samples=ids, reason="So agreed", **options)


def reject(lab):
    reject_sample(user=lab.analyst, sample=Sample.objects.get(), reason="Mouldy")


def states():
    return dict(Sample.objects.get().orders.values_list("method", "state"))


def test_a_rejection_cancels_tests_and_holds_results_until_it_is_undone(lab):
    (sample,) = lab.register("S-1", method=ETHANOL)
    for_all(cancel_tests, lab)
    run = lab.run(standards(), parallels("S-1", 2, 2))
    reject(lab)
    assert (states()[ACIDS], holds(lab), worklist().rows) == ("cancelled", ["sample_rejected"], [])
    with pytest.raises(Refused, match="Mouldy"):
        verify(user=lab.qa, run=run)
    with pytest.raises(Refused, match="Restore it first"):
        order_method(user=lab.analyst, sample=sample, method=ACIDS, analytes=[])
    with pytest.raises(Refused):
        for_all(reorder_tests, lab)
    assert list(problems()) == []
    for_all(restore_samples, lab)
    assert (states(), holds(lab)) == ({ETHANOL: "cancelled", ACIDS: "measured"}, [])


def test_a_run_after_the_rejection_is_held_and_opens_no_test(lab):
    lab.register("S-1")
    reject(lab)
    measure_ethanol(lab)
    assert "sample_rejected" in holds(lab, analyte="ethanol")
    assert not open_order_counts()
    assert standing_of_names(["S-1"], "gost-33460")["S-1"].state == "closed"
    for_all(restore_samples, lab)
    assert states() == {ACIDS: "waiting", ETHANOL: "measured"}


def test_rejecting_a_reported_sample_flags_its_protocol(lab, unprinted):
    lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    reject(lab)
    assert translate(protocol.flags.get().cause) == "The sample was rejected: Mouldy."
    assert state() == "reported"


def test_a_rejection_lifted_behind_the_trail_s_back_is_found(lab):
    lab.register("S-1")
    reject(lab)
    Sample.objects.update(closed_as="")
    assert ["samples_sample (S-1)" in text for text in problems()] == [True]


def test_a_discarded_stray_waits_for_nobody_and_comes_back_whole(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2))
    for_all(discard_strays, lab)
    correct(lab, run, {10: 2.1})
    assert (worklist().rows, unregistered_samples().count(), open_order_counts()) == ([], 0, {})
    assert list(problems()) == []
    for_all(restore_samples, lab)
    assert (printed(lab), holds(lab), state()) == ("2.05 ± 0.25", [], "measured")


def test_what_was_measured_under_a_discarded_code_is_held_when_it_is_registered(lab):
    lab.run(standards(), parallels("S-1", 2, 2))
    for_all(discard_strays, lab)
    (sample,) = lab.register("S-1")
    assert (Sample.objects.get().closed_as, state()) == ("", "measured")
    assert (printed(lab), holds(lab)) == ("2.00 ± 0.24", ["code_reused"])
    order_method(user=lab.analyst, sample=sample, method=ACIDS, analytes=[])
    assert (holds(lab), list(problems())) == ([], [])


def test_one_registered_sample_stops_the_whole_discarding(lab):
    lab.register("S-1")
    lab.run(parallels("MQ", 2))
    with pytest.raises(Refused, match="S-1 is registered"):
        for_all(discard_strays, lab)
    assert unregistered_samples().count() == 1


def test_only_waiting_tests_of_the_chosen_method_are_cancelled_and_they_come_back(lab):
    lab.verified("DONE")
    lab.register("A", "B", analytes=["malic"])
    lab.register("C", method=ETHANOL)
    assert len(for_all(cancel_tests, lab, methods=[ACIDS])) == 2
    assert list(map(state, ["DONE", "A", "C"])) == ["verified", "cancelled", "waiting"]
    orders = for_all(reorder_tests, lab)
    assert ([order.analytes for order in orders], state("A")) == ([["malic"]] * 2, "waiting")


def test_three_hundred_strays_take_few_queries(lab, django_assert_max_num_queries):
    lab.run(*(parallels(f"X-{n}", 2) for n in range(300)))
    for service in (discard_strays, restore_samples, cancel_tests):
        with django_assert_max_num_queries(30):
            assert len(for_all(service, lab)) == 300
