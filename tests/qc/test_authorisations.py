"""Who may test, verify and sign in an accredited lab."""

import pytest
from django.core.exceptions import ValidationError

from lims.accounts.models import Authorisation
from lims.accounts.selectors import clients_without_operator, is_authorised, unstaffed
from lims.core.errors import Refused
from lims.integrity.checks import problems
from lims.lab import catalog
from lims.qc.readiness import readiness_of
from lims.results.gates import gates
from lims.runs.services import correct_run
from lims.verification.authorisations import save_authorisation
from lims.verification.services import verify
from tests.api.caller import Caller
from tests.documents import ACIDS, DAY_1, DAY_2, document, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.samples.ethanol import ETHANOL
from tests.supplies.shelf import authorise, day
from tests.web.desk import Desk

PAIR, EVE = parallels("S-1", 2, 2), "2026-03-01"


@pytest.fixture
def accredited(lab):
    lab.configure(is_accredited=True)


def gate(lab):
    row = lab.result("S-1")
    return gates([row])[row.pk]


def holds(lab):
    return [hold.code for hold in gate(lab).holds]


def test_only_the_method_action_and_days_of_an_authorisation_count(lab):
    authorise(lab, lab.analyst, start=DAY_1, end=DAY_2)
    days = [EVE, DAY_1, DAY_2, "2026-03-04"]
    found = [is_authorised(lab.analyst, ACIDS, "test", day(each)) for each in days]
    assert found == [False, True, True, False]
    for other in [
        (lab.qa, ACIDS, "test"),
        (lab.analyst, ETHANOL, "test"),
        (lab.analyst, ACIDS, "sign"),
    ]:
        assert not is_authorised(*other, day(DAY_1))
    assert unstaffed([ACIDS], day(DAY_1)) == [(ACIDS, "verify"), (ACIDS, "sign")]


def test_the_switch_holds_what_was_measured_outside_an_authorisation(lab):
    authorise(lab, lab.analyst, end=EVE)
    lab.run(standards(), PAIR)
    assert holds(lab) == []
    lab.configure(is_accredited=True)
    assert holds(lab) == ["not_authorised"]
    authorise(lab, lab.analyst, start=DAY_1, end=DAY_1)
    assert holds(lab) == []


def test_whoever_adds_injections_to_a_run_must_be_authorised_too(lab, accredited):
    authorise(lab, lab.analyst)
    correct_run(user=lab.admin, run=lab.run(standards()), added=PAIR, reason="Later")
    assert holds(lab) == ["not_authorised"]


def test_a_pushed_run_is_the_work_of_its_clients_operator(lab, accredited):
    authorise(lab, lab.analyst)
    run = lab.run(standards(), PAIR, user=lab.robot)
    assert (holds(lab), clients_without_operator(run.day)) == (["not_authorised"], [lab.robot])
    authorise(lab, lab.analyst, client=lab.robot)
    assert (holds(lab), gate(lab).conditions[0].testers) == ([], [lab.analyst])
    authorise(lab, lab.admin, start=DAY_2, client=lab.robot)  # a successor changes no past run
    assert gate(lab).conditions[0].testers == [lab.analyst]
    authorise(lab, lab.qa, start=DAY_1, end=DAY_1, client=lab.robot)
    authorise(lab, lab.qa, "verify")
    assert gate(lab).conditions[0].testers == [lab.qa]
    with pytest.raises(Refused, match="another must verify"):
        verify(user=lab.qa, run=run)


def test_verifying_and_signing_need_their_own_authorisations_today(lab, unprinted):  # noqa: F811
    lab.verified()
    lab.register("S-2")
    run = lab.run(standards(), parallels("S-2", 3, 3))
    lab.configure(is_accredited=True, accreditation="TEST.1", legal_name="Test Ltd")
    lab.qa.position = "Head"
    lab.qa.save()
    authorise(lab, lab.analyst)
    authorise(lab, lab.qa, "verify", "sign", end=DAY_2)  # good on the run's day, not today
    with pytest.raises(Refused, match="not authorised to verify results by GOST 32771"):
        verify(user=lab.qa, run=run)
    authorise(lab, lab.qa, "verify")
    assert len(verify(user=lab.qa, run=run)) == 1
    draft = lab.draft("S-1")
    assert "not authorised to sign protocols" in Desk(lab.pages(lab.qa)).open(draft).text
    with pytest.raises(Refused, match="not authorised to sign protocols by GOST 32771"):
        lab.issue(draft)
    authorise(lab, lab.qa, "sign")
    assert lab.issue(draft).number


def test_only_taking_a_day_back_flags_a_protocol(lab, unprinted):  # noqa: F811
    lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    lab.configure(is_accredited=True)
    authorise(lab, lab.qa, "verify", "sign")
    record = authorise(lab, lab.analyst, start=DAY_2)

    def correct(start):
        record.valid_from = day(start)
        save_authorisation(user=lab.qa, authorisation=record, reason="A slip", corrects_past=True)
        return protocol.flags.count()

    assert [correct("2026-03-05"), correct(DAY_1), correct(DAY_2)] == [0, 0, 1]


def test_the_dry_run_and_readiness_tell_beforehand(lab, accredited):
    def told():
        dry = Caller(lab, lab.analyst).post("runs/dry-run/", document(standards(), PAIR))
        tasks = readiness_of(lab.hplc, catalog.current(ACIDS)).tasks
        return "not_authorised" in str(dry), any("Nobody is" in str(task.text) for task in tasks)

    assert told() == (True, True)
    authorise(lab, lab.admin)
    assert told() == (True, False)
    authorise(lab, lab.analyst)
    assert told() == (False, False)


def test_an_instrument_client_is_no_person_and_a_person_no_client(lab):
    for who, more in [(lab.robot, {}), (lab.analyst, {"client": lab.qa})]:
        with pytest.raises(ValidationError):
            authorise(lab, who, **more)


def test_rest_changes_the_past_only_on_purpose_and_verify_sees_tampering(lab):
    qa, given = Caller(lab, lab.qa), {"user": "analyst", "valid_from": DAY_1, "actions": ["test"]}
    assert qa.refused("authorisations/", given | {"methods": []}) == ["methods"]
    address = f"authorisations/{qa.create('authorisations/', methods=[ACIDS], **given)['id']}/"
    wider = {"methods": [ACIDS, ETHANOL], "reason": "Trained"}
    assert qa.patch(address, 400, **wider)["errors"][0]["field"] == "corrects_past"
    assert qa.patch(address, valid_until="2999-01-01", reason="Leaves")["methods"] == [ACIDS]
    assert qa.patch(address, corrects_past=True, **wider)["methods"] == [ACIDS, ETHANOL]
    assert list(problems()) == []
    Authorisation.objects.update(actions=["test", "sign"])
    assert "accounts_authorisation" in next(problems())


def test_the_tabs_appear_with_the_switch(lab):
    desk = Desk(lab.pages(lab.analyst))
    assert "/authorisations/" not in desk.open("/room/").html
    lab.configure(is_accredited=True)
    assert "/authorisations/" in desk.open("/room/").html


def test_an_authorised_persons_measurement_replaces_the_held_one(lab, accredited):
    authorise(lab, lab.analyst)
    lab.run(standards(), PAIR, user=lab.admin)
    again = lab.run(parallels("S-1", 2.1, 2.1), at=f"{DAY_1}T14:00")
    assert (holds(lab), lab.result("S-1").run) == ([], again)
