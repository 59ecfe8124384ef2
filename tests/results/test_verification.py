import pytest
from django.core.exceptions import PermissionDenied

from lims.audit.selectors import history
from lims.core.errors import Refused, Stale
from lims.lab.models import Profile
from lims.lab.services import save_profile
from lims.results import selectors
from lims.results.services import release, resubmit, send_back
from lims.runs.services import correct_run
from lims.verification.services import verify
from methods.common.schema import Invalid
from tests.documents import DAY_1, DAY_2, checks, parallels, standards
from tests.results.steps import correct, gate, holds, release_first, state


def codes(results):
    return [result.sample.code for result in results]


def test_finished_results_are_verified_while_the_others_wait(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2), parallels("S-2", 2, 3))
    assert codes(verify(user=lab.qa, run=run)) == ["S-1"]
    assert (state("S-1"), state("S-2")) == ("verified", "waiting")
    assert lab.result("S-1").reviewer == lab.qa


@pytest.mark.parametrize("who", ["analyst", "admin", "reader", "robot"])
def test_only_the_qa_manager_decides(lab, who):
    run, user = lab.run(standards(), parallels("S-1", 2, 2)), getattr(lab, who)
    with pytest.raises(PermissionDenied):
        verify(user=user, run=run)
    with pytest.raises(PermissionDenied):
        release(user=user, run=run, hold="any", reason="Any")
    with pytest.raises(PermissionDenied):
        send_back(user=user, run=run, seen=None, remark="Any")


def test_the_verifier_is_not_the_analyst_unless_the_lab_says_so_on_record(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2), user=lab.qa)
    with pytest.raises(Refused, match="another must verify"):
        verify(user=lab.qa, run=run)
    profile = Profile.get()
    profile.separate_verifier = False
    save_profile(user=lab.qa, profile=profile)
    assert history(profile).first().after == {"separate_verifier": False}
    assert codes(verify(user=lab.qa, run=run)) == ["S-1"]


def test_whoever_corrects_an_area_cannot_verify(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2))
    correct(lab, run, {10: 2.1}, user=lab.qa)
    with pytest.raises(Refused, match="another must verify"):
        verify(user=lab.qa, run=run)


def test_whoever_corrects_the_header_cannot_verify(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2))
    correct_run(user=lab.qa, run=run, header={"area_unit": "mAU*s"}, reason="It was missing")
    with pytest.raises(Refused, match="another must verify"):
        verify(user=lab.qa, run=run)


def test_a_result_with_the_verifier_s_own_parallel_is_left_for_another(lab):
    lab.run(standards())
    lab.run(parallels("S-1", 2), user=lab.qa, at=f"{DAY_1}T10:00")
    run = lab.run(parallels("S-1", 2, first=2), parallels("S-2", 2, 2), at=f"{DAY_1}T12:00")
    assert codes(verify(user=lab.qa, run=run)) == ["S-2"]
    assert codes(verify(user=lab.user("deputy", "qa"), run=run)) == ["S-1"]


def test_a_number_that_changed_since_it_was_read_is_not_verified(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2))
    seen = [lab.result("S-1").pk]
    correct(lab, run, {10: 2.1})
    with pytest.raises(Stale, match="changed since"):
        verify(user=lab.qa, run=run, seen=seen)


def test_a_returned_result_waits_for_an_answer_or_a_correction(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2), parallels("S-2", 2, 2))
    send_back(user=lab.qa, run=run, seen=None, remark="Check the vials")
    assert list(selectors.returned()) == [{"run": run.pk, "count": 2, "remark": "Check the vials"}]
    with pytest.raises(Refused):
        verify(user=lab.qa, run=run)
    correct(lab, run, {10: 2.1})
    assert (state("S-1"), state("S-2")) == ("measured", "waiting")
    resubmit(user=lab.analyst, run=run, reply="The second is right")
    assert sorted(codes(verify(user=lab.qa, run=run))) == ["S-1", "S-2"]


def test_a_verified_result_is_returned_only_by_name(lab):
    run = lab.verified()
    with pytest.raises(Refused):
        send_back(user=lab.qa, run=run, seen=None, remark="In doubt")
    send_back(user=lab.qa, run=run, seen=[lab.result("S-1").pk], remark="In doubt")
    assert state() == "waiting"


def test_a_held_result_is_verified_only_past_a_release_with_a_reason(lab):
    lab.run(standards())
    run = lab.run(checks(5), parallels("S-1", 2, 2), at=f"{DAY_2}T09:00")
    with pytest.raises(Refused, match=r"stability check of .* failed\. Repeat the check"):
        verify(user=lab.qa, run=run)
    assert [(pile.held, pile.to_verify) for pile in selectors.worklist()] == [(1, 0)]
    with pytest.raises(Invalid):
        release(user=lab.qa, run=run, hold=gate(lab).holds[0].key, reason="")
    release_first(lab)
    assert [each.reason for each in gate(lab).releases] == ["Judged harmless"]
    assert [(pile.held, pile.to_verify) for pile in selectors.worklist()] == [(0, 1)]
    assert codes(verify(user=lab.qa, run=run)) == ["S-1"]


def test_a_release_covers_neither_a_new_number_nor_a_new_failure(lab):
    lab.run(standards())
    run = lab.run(checks(5), parallels("S-1", 2, 2), at=f"{DAY_2}T09:00")
    release_first(lab)
    correct(lab, run, {4: 2.1})
    assert holds(lab) == ["stability_failed"]
    release_first(lab)
    lab.run(checks(5), at=f"{DAY_2}T12:00")
    assert holds(lab) == ["curve_retired"]
