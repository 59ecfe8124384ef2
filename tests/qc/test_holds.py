"""Holds that follow from checks. A control of 2 may be off by 0.84 · 12 % · 2 = 0.2016."""

import pytest

from lims.core.errors import Refused
from lims.evaluation.tasks import evaluate_run
from lims.integrity.checks import problems
from lims.qc.models import Investigation
from lims.results import investigations
from lims.runs import services as runs
from lims.verification.services import verify
from tests.documents import DAY_1, DAY_2, DAY_3, checks, control, parallels, peaks, standards
from tests.results.steps import accept, correct, exclude, holds, queue, release_first

MORNING, NOON = f"{DAY_2}T09:00", f"{DAY_2}T12:00"
PAIR = parallels("S-1", 2, 2)


def column_test(width):
    """Two peaks a minute apart: the resolution is 1 / (2 · width), and must be 1.2."""
    pair = [
        {"analyte": name, "time": time, "area": "1000", "width_half": width}
        for name, time in (("malic", "9"), ("citric", "10"))
    ]
    return [{"kind": "suitability", "name": "Column", "peaks": pair}]


def touched():
    results = investigations.touched(Investigation.objects.get())
    return sorted(str(result) for result in results)


@pytest.mark.parametrize(
    ("at", "expected"),
    [("2026-03-02T20:59Z", []), ("2026-03-02T21:00Z", ["stability_missing"])],
)
def test_a_curve_s_own_day_counts_as_checked_until_local_midnight(lab, at, expected):
    lab.run(standards())
    lab.run(PAIR, at=at)
    assert holds(lab) == expected


@pytest.mark.parametrize(
    ("at", "expected"),
    [(f"{DAY_1}T23:59", 1), (f"{DAY_2}T00:00", 0), (f"{DAY_2}T23:59", 0), (f"{DAY_3}T00:00", 1)],
)
def test_a_check_serves_its_own_day_only(lab, at, expected):
    lab.run(standards())
    lab.run(PAIR, at=NOON)
    lab.run(checks(), at=at)
    assert holds(lab) == ["stability_missing"] * expected


def test_one_solution_is_not_a_check(lab):
    lab.run(standards())
    lab.run(checks()[:1], PAIR, at=MORNING)
    assert holds(lab) == ["stability_missing"]


@pytest.mark.parametrize(("off", "expected"), [(3.5, []), (3.6, ["stability_failed"])])
def test_a_check_beyond_the_limit_holds_the_day_and_not_the_days_before(lab, off, expected):
    lab.run(standards(), parallels("S-0", 2, 2))
    lab.run(checks(off), PAIR, at=MORNING)
    assert (holds(lab), holds(lab, "S-0")) == (expected, [])


def test_a_passed_repeat_lifts_the_hold_and_annulling_it_puts_it_back(lab):
    lab.run(standards())
    lab.run(checks(5), PAIR, at=MORNING)
    repeat = lab.run(checks(), at=NOON)
    assert holds(lab) == []
    exclude(lab, repeat)
    assert holds(lab) == ["stability_failed"]


def test_an_evening_failure_holds_what_was_verified_that_morning(lab):
    lab.run(standards())
    verify(user=lab.qa, run=lab.run(checks(), PAIR, at=MORNING))
    lab.run(checks(5), at=f"{DAY_2}T18:00")
    assert holds(lab) == ["stability_failed"]


def test_a_failure_touches_results_from_the_last_pass_to_the_repeat(lab):
    lab.run(standards(), parallels("S-0", 2, 2))
    lab.run(checks(), PAIR, at=MORNING)
    lab.run(checks(5), parallels("S-2", 2, 2), at=f"{DAY_3}T09:00")
    lab.run(checks(), at=f"{DAY_3}T10:00")
    lab.run(parallels("S-3", 2, 2), at=f"{DAY_3}T11:00")
    assert touched() == ["S-1 citric", "S-2 citric"]


def test_an_investigation_of_two_analytes_lasts_until_both_have_passed(lab):
    lab.run(standards("citric", "malic"))
    lab.run(checks(5), checks(5, "malic"), at=MORNING)
    lab.run(checks(), at=NOON)
    lab.run(parallels("S-1", 2, 2, analyte="malic"), at=f"{DAY_2}T15:00", analytes=["malic"])
    assert Investigation.objects.get().analytes == ["citric", "malic"]
    assert (holds(lab, analyte="malic"), touched()) == (["stability_failed"], ["S-1 malic"])


def test_a_level_off_by_more_than_delta_holds_the_curve_s_results(lab):
    run = lab.run(standards(), PAIR)
    correct(lab, run, {1: 0.25, 2: 0.25})  # 25 % high, where δ is 13 %
    assert holds(lab) == ["curve_level"]


@pytest.mark.parametrize(("found", "expected"), [(2.201, []), (2.202, ["accuracy_failed"])])
def test_a_failed_control_holds_until_its_repeat_passes(lab, found, expected):
    lab.run(standards(), control(found), PAIR)
    assert holds(lab) == expected
    lab.run(control(2), at=f"{DAY_1}T12:00")
    assert holds(lab) == []


def test_a_spike_is_judged_against_its_sample_from_an_earlier_run(lab):
    first = lab.run(standards(), PAIR)
    spike = parallels("S-1", 4, 4, kind="spike", added={"citric": "2"})
    lab.run(spike, at=f"{DAY_1}T12:00")
    assert holds(lab) == []
    correct(lab, first, {9: 1.4, 10: 1.4})  # Kк = 0.6 > 0.84 · √(0.48² + 0.168²) = 0.43
    assert holds(lab) == ["accuracy_failed"]


def test_a_second_failed_control_needs_both_a_closed_investigation_and_a_pass(lab):
    def close():
        investigation = Investigation.objects.get(closed_at=None)
        investigations.update(
            user=lab.qa, investigation=investigation, cause="Pipette", action="New", close=True
        )

    lab.run(standards(), control(2.5))
    close()  # too early: the second failure opens it again
    lab.run(control(2.5), at=f"{DAY_1}T12:00")
    lab.run(standards(), PAIR, at=MORNING)
    assert holds(lab) == ["accuracy_stopped"]
    lab.run(control(2), at=NOON)
    assert holds(lab) == ["accuracy_stopped"]
    close()
    assert holds(lab) == []


def test_a_new_curve_does_not_shorten_what_a_failed_control_touches(lab):
    lab.run(standards(), PAIR)
    lab.run(checks(), control(2.5), at=MORNING)
    lab.run(standards(), control(2), at=NOON)
    assert touched() == ["S-1 citric"]


def test_a_failed_column_holds_until_it_passes(lab):
    lab.run(standards(), column_test("0.5"), PAIR, dead_time="1")
    assert holds(lab) == ["column_failed"]
    lab.run(column_test("0.1"), at=NOON, dead_time="1")
    assert holds(lab) == []


@pytest.mark.parametrize(("content", "held"), [(1.9, ["blank"]), (2.1, [])])
def test_an_unclean_blank_holds_solutions_under_ten_times_it(lab, content, held):
    blank = {"kind": "blank", "name": "Water", "peaks": peaks(citric=0.2)}
    lab.run(standards(), [blank], parallels("S-1", content, content))
    assert holds(lab) == held


@pytest.mark.parametrize("waiting", [PAIR, checks(5), standards(slope=2), control(2.5)])
def test_a_waiting_run_that_may_change_a_result_holds_it_past_any_release(
    lab, monkeypatch, waiting
):
    lab.run(standards())
    run = lab.run(checks(), PAIR, at=NOON)
    queue(lab, monkeypatch, waiting, at=MORNING)
    assert holds(lab) == ["pending"]
    with pytest.raises(Refused, match="awaits evaluation"):
        verify(user=lab.qa, run=run)
    with pytest.raises(Refused):
        release_first(lab)


def test_a_waiting_run_that_cannot_change_a_result_does_not_hold_it(lab, monkeypatch):
    lab.run(standards(), PAIR)
    queue(lab, monkeypatch, parallels("S-2", 2, 2))
    queue(lab, monkeypatch, checks(5), at=MORNING)
    queue(lab, monkeypatch, checks(5), instrument="IC-1")
    assert holds(lab) == []


def test_a_corrected_check_holds_results_while_it_awaits_evaluation(lab, monkeypatch):
    lab.run(standards())
    check = lab.run(checks(), at=MORNING)
    lab.run(PAIR, at=NOON)
    monkeypatch.setattr(runs, "enqueue", lambda *_args: None)
    correct(lab, check, {1: 1.1})
    assert holds(lab) == ["pending"]
    evaluate_run(check.pk)
    assert holds(lab) == ["stability_failed"]


def test_a_failure_touches_a_result_that_a_later_run_finished(lab):
    lab.run(standards())
    lab.run(checks(5), PAIR[:1], at=MORNING)
    lab.run(checks(), at=NOON)
    lab.run(PAIR[1:], at=f"{DAY_2}T15:00")
    assert lab.result("S-1") in investigations.touched(Investigation.objects.get())


def test_a_failed_column_touches_the_morning_that_it_holds(lab):
    lab.run(standards(), PAIR, at=MORNING)
    lab.run(column_test("0.5"), at=NOON, dead_time="1")
    assert (holds(lab), touched()) == (["column_failed"], ["S-1 citric"])


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ((2.5, 2), []),
        ((2.5, 2, 2.5), ["accuracy_failed"]),
        ((2.5, 2, 2.5, 2), []),
        ((2.5, 2.5, 2, 2.5, 2), ["accuracy_stopped"]),  # its investigation is still open
    ],
)
def test_only_a_lapse_that_is_over_is_forgotten(lab, found, expected):
    lab.run(standards(), PAIR)
    for hour, value in enumerate(found, start=10):
        lab.run(control(value), at=f"{DAY_1}T{hour}:00")
    assert holds(lab) == expected


def test_a_pass_in_another_analyte_or_on_another_instrument_cures_nothing(lab):
    lab.run(standards("citric", "malic"), control(2.5), PAIR)
    malic = parallels("CRM", 2, 2, kind="control", analyte="malic", known={"malic": "2"})
    lab.run(malic, at=f"{DAY_1}T12:00")
    lab.run(standards(), control(2), at=f"{DAY_1}T12:00", instrument="IC-1")
    assert holds(lab) == ["accuracy_failed"]


def test_a_pass_in_the_run_of_a_later_failure_cures_nothing(lab):
    lab.run(standards(), PAIR)
    late = parallels("CRM-2", 2.5, 2.5, kind="control", known={"citric": "2"})
    lab.run(control(2), late, at=f"{DAY_1}T12:00")
    assert holds(lab) == ["accuracy_failed"]


def test_a_control_corrected_to_pass_touches_no_later_result(lab):
    lab.run(standards())
    slip = lab.run(control(2.5), at=f"{DAY_1}T10:00")
    lab.run(PAIR, at=f"{DAY_1}T12:00")
    assert (holds(lab), touched()) == (["accuracy_failed"], ["S-1 citric"])
    correct(lab, slip, {1: 2, 2: 2})
    assert holds(lab) == ["accuracy_failed"]
    accept(lab, slip)
    assert (holds(lab), touched()) == ([], [])
    correct(lab, slip, {1: 2.5, 2: 2.5})
    assert (holds(lab), touched()) == (["accuracy_failed"], ["S-1 citric"])


def test_a_stability_check_corrected_to_pass_touches_nothing_and_says_why(lab):
    lab.run(standards())
    slip = lab.run(checks(5), at=MORNING)
    correct(lab, slip, {1: 1, 2: 2.5})
    accept(lab, slip)
    lab.run(checks(), PAIR, at=f"{DAY_3}T09:00")
    assert touched() == []
    page = lab.pages(lab.qa).get(Investigation.objects.get().get_absolute_url()).text
    assert ("was corrected or annulled" in page, "Passed again" in page) == (True, False)


def test_a_second_failure_reopens_an_investigation_whose_first_second_failure_was_annulled(lab):
    def run(found, hour, *more):
        return lab.run(standards(), control(found), *more, at=f"{DAY_1}T{hour}:00")

    run(2.5, 10)
    exclude(lab, second := run(2.5, 11))
    accept(lab, second)
    investigation = Investigation.objects.get()
    investigations.update(
        user=lab.qa, investigation=investigation, cause="A slip", action="Annulled", close=True
    )
    run(2.5, 12)
    lab.run(standards(), PAIR, control(2), at=f"{DAY_1}T13:00")
    assert holds(lab) == ["accuracy_stopped"]


def test_only_a_new_curve_of_the_failed_analyte_ends_what_its_check_touches(lab):
    lab.run(standards("citric", "malic"))
    lab.run(checks(5), at=MORNING)
    too_few = standards()[:2]
    lab.run(standards("malic"), too_few, at=NOON)
    lab.run(PAIR, at=f"{DAY_2}T15:00", analytes=["citric"])
    assert touched() == ["S-1 citric"]


def test_a_blank_of_an_earlier_run_that_day_counts_against_a_weak_solution(lab):
    blank = {"kind": "blank", "name": "Water", "peaks": peaks(citric=0.09)}
    lab.run(standards(), [blank])
    lab.run(parallels("S-1", 0.4, 0.4), parallels("S-2", 2, 2), at=f"{DAY_1}T12:00")
    assert (holds(lab), holds(lab, "S-2")) == (["blank"], [])


def test_a_lone_control_that_is_far_off_has_failed(lab):
    run = lab.run(standards(), control(1.4)[:1], PAIR)
    lab.run(PAIR, at=f"{DAY_1}T12:00")
    exclude(lab, run, [9])
    assert holds(lab) == ["accuracy_failed"]
    assert lab.pages(lab.qa).get(run.checks.get().get_absolute_url()).status_code == 200


def test_a_failed_check_that_arrives_excluded_awaits_acceptance(lab):
    lab.run(standards())
    lab.run(checks(), at=MORNING)
    run = lab.run(PAIR, [each | {"excluded": "Bad"} for each in checks(-20)], at=NOON)
    assert holds(lab) == ["stability_failed"]
    accept(lab, run)
    assert holds(lab) == []
    assert list(problems()) == []


def test_a_passed_check_that_arrives_excluded_counts_for_nothing(lab):
    lab.run(standards())
    lab.run(PAIR, [each | {"excluded": "Bad"} for each in checks()], at=NOON)
    assert holds(lab) == ["stability_missing"]


def test_excluding_the_closing_standards_does_not_hide_their_drift(lab):
    run = lab.run(standards(), PAIR, standards(slope=0.8))
    exclude(lab, run, range(11, 19))
    assert holds(lab) == ["curve_drift"]


@pytest.mark.parametrize(("at", "held"), [("00:20", ["stability_failed"]), ("11:01", [])])
def test_a_closing_check_past_midnight_holds_the_evening_s_samples(lab, at, held):
    lab.run(standards())
    lab.run(checks(), PAIR, at=f"{DAY_2}T23:00")
    lab.run(checks(-20), at=f"{DAY_3}T{at}")
    assert holds(lab) == held


def test_a_result_that_is_far_from_the_held_one_that_it_replaces_says_so(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 4, 4), at=MORNING)
    lab.run(checks(), PAIR, at=f"{DAY_3}T09:00")
    [note] = lab.result("S-1").outcome.findings
    assert (holds(lab), note.code, "about 4" in str(note.cause)) == ([], "replaces_another", True)
