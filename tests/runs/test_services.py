import pytest
from django.core.exceptions import PermissionDenied

from lims.audit.selectors import history
from lims.core.errors import Refused, Stale
from lims.lab.services import set_rules
from lims.results.models import Result
from lims.runs import services
from lims.runs.models import Run
from lims.samples.models import Sample
from lims.verification.services import verify
from methods.common.schema import Invalid
from tests.documents import ACIDS, DAY_1, DAY_2, checks, control, document, parallels, standards
from tests.results.steps import correct, correction, exclude, printed, state

# The standards take positions 1 to 8, so a run's first parallels are 9 and 10.


def test_a_repeated_key_gives_the_same_run_and_refuses_another_body(lab):
    data = document(standards())
    run = services.submit_run(user=lab.robot, data=data, key="k")
    assert services.submit_run(user=lab.robot, data=dict(reversed(data.items())), key="k") == run
    with pytest.raises(Refused, match="another body"):
        services.submit_run(user=lab.robot, data=document(checks()), key="k")
    assert services.submit_run(user=lab.analyst, data=data, key="k") != run


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ({"instrument": "HPLC-9"}, "instrument"),
        ({"method": "gost-1"}, "method"),
        ({"at": "yesterday"}, "started_at"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_bad_input_names_its_field_and_stores_nothing(lab, header, field):
    with pytest.raises(Invalid) as refusal:
        lab.run(parallels("S-1", 2, 2), **header)
    assert [problem.field for problem in refusal.value.problems] == [field]
    assert not Run.objects.exists() and not Sample.objects.exists()


def test_a_control_certified_at_zero_is_refused(lab):
    with pytest.raises(Invalid):
        lab.run(standards(), control(2, certified="0"))


def test_a_reader_cannot_submit_and_an_instrument_cannot_correct(lab):
    with pytest.raises(PermissionDenied):
        lab.run(standards(), user=lab.reader)
    run = lab.run(standards(), user=lab.robot)
    with pytest.raises(PermissionDenied):
        correct(lab, run, {1: 0.3}, user=lab.robot)


@pytest.mark.parametrize(
    ("at", "day"),
    [("2026-03-02T20:59Z", DAY_1), ("2026-03-02T21:00Z", DAY_2), ("2026-03-03T00:30", DAY_2)],
)
def test_a_run_s_day_is_the_lab_s(lab, at, day):
    assert str(lab.run(standards(), at=at).day) == day


def test_a_correction_keeps_the_original_with_author_and_reason(lab):
    run = lab.verified()
    correct(lab, run, {10: 2.2})
    old, new = run.injections.filter(position=10)
    assert (old.is_current, old.parsed.peaks[0].area) == (False, 2100)
    assert (new.version, new.reason, new.marks) == (2, "A slip", [{"manual": True}])
    entry = history(run).get(action="run.corrected")
    assert float(entry.before["peak 1"]["area"]) == 2100
    assert float(entry.after["peak 1"]["area"]) == 2200
    assert (entry.user, entry.reason) == (lab.analyst, "A slip")


def test_only_the_verified_result_that_changes_needs_verifying_again(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2.1), parallels("S-2", 3, 3))
    first, second = verify(user=lab.qa, run=run)
    correct(lab, run, {10: 2.2})
    assert (printed(lab), state()) == ("2.10 ± 0.25", "measured")
    assert Result.objects.get(pk=first.pk).replaced
    assert (lab.result("S-2"), state("S-2")) == (second, "verified")


def test_a_result_corrected_upwards_keeps_no_less_than(lab):
    run = lab.run(standards(), parallels("S-1", 0.02, 0.02))
    assert printed(lab) == "less than 0.10"
    correct(lab, run, {9: 2, 10: 2})
    assert printed(lab) == "2.00 ± 0.24"
    (result,) = Result.objects.filter(replaced=False)
    assert (result.status, result.outcome.bound) == ("ok", None)


def test_a_corrected_standard_reaches_later_runs_on_its_curve(lab):
    first = lab.run(standards())
    later = lab.run(checks(), parallels("S-1", 2, 2), at=f"{DAY_2}T09:00")
    verify(user=lab.qa, run=later)
    correct(lab, first, dict(enumerate((0.4, 0.4, 2, 2, 5, 5, 10, 10), start=1)))
    assert (printed(lab), state()) == ("1.00 ± 0.12", "measured")
    assert [check.passed for check in later.checks.filter(replaced=False)] == [False, False]


def test_a_corrected_name_moves_the_result_to_the_right_sample(lab):
    run = lab.verified()
    renamed = [correction(run, n, name="S-2") for n in (9, 10)]
    services.correct_run(user=lab.analyst, run=run, corrections=renamed, reason="Wrong vial")
    assert (printed(lab, "S-2"), state("S-1")) == ("2.05 ± 0.25", "waiting")
    assert not Result.objects.filter(sample__code="S-1", standing=True).exists()


def test_an_excluded_parallel_leaves_the_pair_incomplete(lab):
    exclude(lab, lab.verified(), [10])
    assert (printed(lab), state()) == ("incomplete", "waiting")


def test_an_annulled_run_leaves_no_result_and_no_curve(lab):
    run = lab.verified()
    lab.run(parallels("S-2", 2, 2), at=f"{DAY_1}T12:00")
    exclude(lab, run)
    assert (run.status, len(run.current_injections())) == ("evaluated", 10)
    assert not run.results.filter(standing=True).exists()
    assert printed(lab, "S-2") == "no_calibration"


def test_a_correction_needs_a_reason_a_change_and_the_latest_version(lab):
    run = lab.verified()
    stale = correction(run, 10, replicate=3)

    def send(each, reason="A slip"):
        services.correct_run(user=lab.qa, run=run, corrections=[each], reason=reason)

    with pytest.raises(Invalid, match="reason"):
        send(stale, " ")
    with pytest.raises(Refused, match="Nothing was changed"):
        send(correction(run, 10))
    correct(lab, run, {10: 2.2})
    with pytest.raises(Stale, match="The analyst has just corrected injection 10"):
        send(stale)


def test_rules_changed_later_do_not_change_a_stored_result(lab):
    # 2.0 and 2.1 differ by 4.9 %: within the standard's 10, beyond the lab's new 3.
    run = lab.run(standards(), parallels("S-1", 2, 2.1), parallels("S-2", 3, 3))
    result = lab.result("S-1")
    set_rules(user=lab.qa, method=ACIDS, changes={"limits": {"repeatability": 3}}, reason="Ours")
    correct(lab, run, {12: 3.01})
    lab.run(parallels("S-3", 2, 2.1), at=f"{DAY_1}T12:00")
    assert (lab.result("S-1"), printed(lab, "S-3")) == (result, "repeat")
