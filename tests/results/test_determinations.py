"""One sample's parallels, repeats and dilutions over several runs."""

import pytest
from django.core.exceptions import PermissionDenied

from lims.core.errors import Refused, Stale
from lims.lab.services import set_rules
from lims.qc.models import Investigation
from lims.results import investigations
from lims.results.models import Result
from lims.results.services import order_retest
from lims.runs.services import correct_run
from methods.common.schema import Invalid
from tests.documents import ACIDS, DAY_1, DAY_2, checks, parallels, peaks, standards
from tests.results.steps import correct, correction, exclude, holds, now, printed, state

NOON, EVENING = f"{DAY_1}T12:00", f"{DAY_1}T18:00"


def close(lab, user=None, **texts):
    texts = {"cause": "A leak", "action": "Seal replaced"} | texts
    investigation = Investigation.objects.get()
    investigations.update(user=user or lab.qa, investigation=investigation, close=True, **texts)


def test_the_second_parallel_may_come_in_a_later_run(lab):
    first = lab.run(standards(), parallels("S-1", 2))
    assert (printed(lab), state()) == ("incomplete", "waiting")
    lab.run(parallels("S-1", 2.1, first=2), at=NOON)
    assert (printed(lab), state()) == ("2.05 ± 0.25", "measured")
    correct(lab, first, {9: 2.3})
    assert printed(lab) == "2.20 ± 0.26"
    exclude(lab, first, [9])
    assert printed(lab) == "incomplete"


def test_a_result_carries_the_holds_of_each_run_that_it_uses(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 2), at=f"{DAY_2}T09:00")
    lab.run(standards(), parallels("S-1", 2, first=2), at=f"{DAY_2}T12:00")
    assert holds(lab) == ["stability_missing"]


def test_a_failed_pair_is_followed_by_a_new_pair_judged_alone(lab):
    lab.run(standards(), parallels("S-1", 2, 2.5))
    assert printed(lab) == "repeat"
    lab.run(parallels("S-1", 3, 3, first=3), at=NOON)
    assert printed(lab) == "3.00 ± 0.36"


def test_a_corrected_first_pair_takes_the_place_of_its_repeat(lab):
    first = lab.run(standards(), parallels("S-1", 2, 2.5))
    lab.run(parallels("S-1", 3, 3, first=3), at=NOON)
    correct(lab, first, {10: 2})
    assert (printed(lab), holds(lab)) == ("2.00 ± 0.24", ["contradicted"])


def test_parallels_count_in_the_order_measured_not_received(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 3, 3), at=EVENING)
    lab.run(parallels("S-1", 2, 2), at=NOON)
    assert printed(lab) == "2.00 ± 0.24"


def test_measuring_a_finished_sample_again_does_not_change_its_result(lab):
    lab.verified()
    lab.run(parallels("S-1", 2.2, 2.2), at=NOON)
    assert (printed(lab), state()) == ("2.05 ± 0.25", "verified")
    lab.run(parallels("S-1", 3, 3), at=EVENING)  # more than R = 17 % apart
    assert (printed(lab), state(), holds(lab)) == ("2.05 ± 0.25", "measured", ["contradicted"])


def test_a_repeat_finishes_even_after_the_lab_has_eased_its_limit(lab):
    set_rules(user=lab.qa, method=ACIDS, changes={"limits": {"repeatability": 3}}, reason="Ours")
    lab.run(standards(), parallels("S-1", 2, 2.1))
    set_rules(user=lab.qa, method=ACIDS, changes={"limits": None}, reason="Too tight")
    lab.run(parallels("S-1", 2, 2.1, first=3), at=NOON)
    assert (printed(lab), state()) == ("2.05 ± 0.25", "measured")


def test_a_sample_above_the_curve_is_finished_by_its_dilution(lab):
    lab.run(standards(), parallels("S-1", 9, 9))
    assert printed(lab) == "dilute"
    lab.run(parallels("S-1", 2, 2, dilution={"aliquot": "10", "total": "50"}), at=NOON)
    assert printed(lab) == "10.00 ± 1.00"  # δ = 10 % above 5 g/dm³


def test_a_lesser_dilution_replaces_a_raised_limit(lab):
    lab.run(standards(), parallels("S-1", 0, 0, dilution={"aliquot": "2", "total": "50"}))
    assert printed(lab) == "less than 2.5"
    lab.run(parallels("S-1", 1, 1), at=NOON)
    assert printed(lab) == "1.00 ± 0.12"


def test_a_retest_starts_afresh_and_no_correction_brings_the_old_result_back(lab):
    first = lab.verified()
    order_retest(user=lab.qa, seen=[lab.result("S-1").pk], reason="A complaint")
    correct(lab, first, {10: 2})
    assert state() == "waiting"
    assert not first.results.filter(standing=True).exists()
    lab.run(standards(), parallels("S-1", 3, 3), at=now())
    assert (printed(lab), state()) == ("3.00 ± 0.36", "measured")


def test_a_second_failure_stands_until_its_investigation_is_closed(lab):
    lab.run(standards(), parallels("S-1", 2, 2.5, 2, 2.6), parallels("S-2", 1, 1))
    lab.run(parallels("S-1", 2, 2, first=5), at=NOON)
    assert printed(lab) == "investigate"
    touched = investigations.touched(Investigation.objects.get())
    assert list(touched) == [lab.result("S-1")]
    with pytest.raises(Refused, match="Close the investigation"):
        order_retest(user=lab.qa, seen=[lab.result("S-1").pk], reason="Again")
    close(lab)
    lab.run(standards(), parallels("S-1", 3, 3), at=now())
    assert printed(lab) == "3.00 ± 0.36"


def test_a_closed_investigation_is_not_opened_again_by_a_correction(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2.5, 2, 2.6))
    close(lab)
    correct(lab, run, {12: 2.7})
    assert not Investigation.objects.filter(closed_at=None).exists()


def test_only_the_qa_manager_closes_once_with_cause_and_action(lab):
    lab.run(standards(), parallels("S-1", 2, 2.5, 2, 2.6))
    with pytest.raises(PermissionDenied):
        close(lab, lab.analyst)
    with pytest.raises(Invalid, match="action"):
        close(lab, action=" ")
    close(lab)
    with pytest.raises(Stale, match="The qa has already closed"):
        close(lab)


def test_a_document_sent_twice_does_not_pass_for_two_parallels(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 2), at=NOON)
    copy = lab.run(parallels("S-1", 2), at=NOON)
    assert holds(lab) == ["copy"]
    exclude(lab, copy)
    assert printed(lab) == "incomplete"


def test_an_investigation_takes_in_an_analyte_that_a_correction_fails(lab):
    run = lab.run(standards("citric", "malic"), parallels("S-1", 2, 2.5, 2, 2.6))
    both = [
        correction(run, n, peaks=peaks(citric=x, malic=x))
        for n, x in enumerate((2, 2.5, 2, 2.6), start=9)
    ]
    correct_run(user=lab.analyst, run=run, corrections=both, reason="A peak was missed")
    assert Investigation.objects.get().analytes == ["citric", "malic"]


def test_a_parallel_that_is_not_used_yet_follows_its_run_to_a_late_curve(lab):
    lab.run(standards(), parallels("S-1", 0, 0))
    lab.run(parallels("S-1", 0), at=f"{DAY_2}T12:00")
    late = lab.run(standards(), at=f"{DAY_2}T09:00")
    kept = Result.objects.get(decisive=False, replaced=False)
    assert kept.calibration == late.calibrations.get()


def test_parallels_on_two_instruments_or_a_day_apart_start_afresh(lab):
    lab.run(standards(), parallels("S-1", 2), parallels("S-2", 2))
    lab.run(standards(), parallels("S-1", 2, first=2), at=NOON, instrument="GC-1")
    lab.run(standards(), parallels("S-2", 2, first=2), at=f"{DAY_2}T09:01")
    assert (printed(lab), printed(lab, "S-2")) == ("incomplete", "incomplete")


def test_a_retest_takes_a_run_of_an_earlier_day_only_where_it_is_named(lab):
    lab.verified()
    order_retest(user=lab.qa, seen=[lab.result("S-1").pk], reason="A wrong bottle")
    late = lab.run(parallels("S-1", 3, 3), at=NOON)
    assert state() == "waiting"
    order_retest(user=lab.qa, seen=[late.results.get().pk], reason="The right one", run=late)
    assert (printed(lab), holds(lab)) == ("3.00 ± 0.36", [])


def test_a_run_that_shows_the_instrument_was_off_replaces_the_result_by_its_own(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 2.4, 2.4), at=f"{DAY_2}T09:00")
    lab.run(checks(20), parallels("S-2", 1), checks(), parallels("S-1", 2, 2), at=f"{DAY_2}T12:00")
    assert (printed(lab), holds(lab)) == ("2.00 ± 0.24", [])
