"""Two people at once get one winner and one clear message."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier

from django.db import connection
from django.utils import translation

from lims.audit.selectors import breaks, history
from lims.core.errors import REFUSALS, Stale
from lims.lab.models import Instrument
from lims.lab.services import save_instrument
from lims.results.models import Result
from lims.runs.models import Run
from lims.runs.services import correct_run, submit_run
from lims.verification.services import verify
from tests.documents import DAY_1, document, parallels, peaks, standards
from tests.results.steps import correction, printed


def at_once(*actions):
    """The refusals. Any other error, such as a deadlock, fails the test."""
    start = Barrier(len(actions))

    def act(action):
        try:
            with translation.override("en"):
                start.wait(20)
                action()
        except REFUSALS as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return [refusal for refusal in pool.map(act, actions) if refusal]


def correcting(run, user, value):
    own, change = Run.objects.get(pk=run.pk), correction(run, 10, peaks=peaks(citric=value))
    return partial(correct_run, user=user, run=own, corrections=[change], reason="A slip")


def test_two_verifiers(committed_lab):
    lab = committed_lab
    run = lab.run(standards(), parallels("S-1", 2, 2))
    people = lab.qa, lab.user("deputy", "qa")
    (refusal,) = at_once(*(partial(verify, user=user, run=run) for user in people))
    assert str(refusal) == f"{lab.result('S-1').reviewer} has already verified these results."
    assert history(lab.result("S-1").sample).filter(action="sample.verified").count() == 1


def test_two_correctors(committed_lab):
    lab = committed_lab
    run = lab.run(standards(), parallels("S-1", 2, 2))
    (refusal,) = at_once(correcting(run, lab.analyst, 2.1), correcting(run, lab.admin, 2.2))
    winner = run.current_injections()[9].author
    assert isinstance(refusal, Stale) and str(refusal).startswith(f"{winner} has just corrected")
    assert printed(lab) == ("2.05 ± 0.25" if winner == lab.analyst else "2.10 ± 0.25")


def test_a_correction_during_verification_is_never_verified_unseen(committed_lab):
    lab = committed_lab
    run = lab.run(standards(), parallels("S-1", 2, 2))
    for value in (2.02, 2.04, 2.06, 2.08):
        verifying = partial(verify, user=lab.qa, run=run, seen=[lab.result("S-1").pk])
        at_once(verifying, correcting(run, lab.analyst, value))
        assert not lab.result("S-1").verified
    assert printed(lab) == "2.04 ± 0.24"


def test_one_key_sent_twice_makes_one_run(committed_lab):
    data = document(standards(), parallels("S-1", 2, 2))
    send = partial(submit_run, user=committed_lab.robot, data=data, key="k")
    assert at_once(send, send) == []
    assert (Run.objects.count(), Result.objects.count()) == (1, 1)


def test_two_registrations_of_one_draft(committed_lab):
    lab = committed_lab
    lab.run(standards(), parallels("S-1", 2, 2))
    (refusal,) = at_once(*[partial(lab.register, "S-1", analytes=["citric"])] * 2)
    assert "already registered" in str(refusal)


def test_two_instruments_measuring_the_same_samples_in_opposite_order(committed_lab):
    lab = committed_lab
    save_instrument(user=lab.admin, instrument=Instrument(code="HPLC-2"))
    for batch in range(3):
        codes = [f"S-{batch}-{n}" for n in range(6)]
        forward = [parallels(code, 2, 2.1) for code in codes]
        backward = [parallels(code, 2.1, first=3) for code in reversed(codes)]
        refusals = at_once(
            partial(lab.run, standards(), *forward),
            partial(lab.run, standards(), *backward, instrument="HPLC-2", at=f"{DAY_1}T10:00"),
        )
        assert refusals == []
        assert {printed(lab, code) for code in codes} == {"2.05 ± 0.25"}
    assert set(Run.objects.values_list("status", flat=True)) == {"evaluated"}
    assert breaks() == []
