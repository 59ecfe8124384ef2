"""An issued protocol stays true, or says that it may not be."""

import pytest
from django.test import Client

from lims.accounts.services import create_token, save_user
from lims.core.errors import Refused, Stale
from lims.core.i18n import translate
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.protocols import flags, services
from lims.protocols.models import Protocol
from lims.qc.models import Investigation
from lims.results.models import Result
from lims.samples.models import Order, Sample, Specification
from lims.samples.services import save_customer, save_sample, save_specification
from lims.verification.services import verify
from tests.api.caller import Caller
from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD, checks, control, parallels, standards
from tests.protocols.papers import CONDITIONS, oil_profile, verified_oil
from tests.results.steps import correct, set_clock
from tests.supplies.shelf import log_room
from tests.web.desk import Desk

pytestmark = pytest.mark.usefixtures("unprinted")


@pytest.fixture
def protocol(lab):
    lab.verified()
    return lab.issue(lab.draft("S-1"))


def causes(protocol):
    return [translate(flag.cause) for flag in protocol.flags.filter(answered_at=None)]


def edit_sample(lab, **fields):
    sample = Sample.objects.get()
    for name, value in fields.items():
        setattr(sample, name, value)
    save_sample(user=lab.analyst, sample=sample, reason="A slip")


def public_page(protocol):
    client = Client(headers={"Accept-Language": "en"})
    client.cookies["django_language"] = "en"
    return Desk(client).open(f"/p/{protocol.token}/").text


def test_a_printed_detail_that_changes_flags_it_and_one_that_is_not_printed_does_not(lab, protocol):
    edit_sample(lab, remarks="On the top shelf")
    assert causes(protocol) == []
    edit_sample(lab, description="Nectar")
    assert causes(protocol) == ["S-1: Description was “Juice” and is now “Nectar”."]
    edit_sample(lab, description="Juice")
    assert list(Protocol.to_amend()) == [protocol]


def test_a_detail_that_is_added_flags_it(lab, protocol):
    edit_sample(lab, batch="17")
    assert causes(protocol) == ["S-1: Batch and maker was “—” and is now “17”."]
    assert "needs amending" in Desk(lab.pages(lab.reader)).open(protocol).text


def test_an_answer_to_one_change_of_a_result_does_not_cover_the_next(lab, protocol):
    run = lab.result("S-1").run
    correct(lab, run, {9: 2.1})
    flags.let_stand(user=lab.qa, protocol=protocol, reason="Within the error")
    verify(user=lab.qa, run=run)
    assert causes(protocol) == []
    correct(lab, run, {9: 4, 10: 4})
    assert causes(protocol) == ["S-1, Citric acid: It prints 2.05 ± 0.25, and now: 4.00 ± 0.48."]


def test_the_customer_s_new_address_flags_it(lab, protocol):
    lab.customer.address = "3 Orchard Road"
    save_customer(user=lab.analyst, customer=lab.customer)
    assert "3 Orchard Road" in causes(protocol)[0]


def test_a_changed_limit_flags_it(lab):
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "3"}
    limits = Specification(name="TU", content={"limits": [limit]})
    lab.register("S-1", specification=save_specification(user=lab.qa, specification=limits))
    verify(user=lab.qa, run=lab.run(standards(), parallels("S-1", 2, 2)))
    protocol = lab.issue(lab.draft("S-1"))
    limits.content = {"limits": [limit | {"maximum": "1"}]}
    save_specification(user=lab.qa, specification=limits, reason="A new edition")
    assert list(Protocol.to_amend()) == [protocol]


def test_a_changed_range_of_an_oil_flags_it(lab):
    linalool = {"id": "linalool", "name": "Linalool", "maximum": "40"}
    oil_profile(lab, [linalool], conditions=CONDITIONS)
    verified_oil(lab, {"linalool": 300}, oil="test")
    protocol, oil = lab.issue(lab.draft("OIL-1")), Oil.objects.get()
    oil.profile["components"] = [linalool | {"maximum": "20"}]
    save_oil(user=lab.qa, oil=oil, reason="A new edition")
    assert "range" in causes(protocol)[0]


def test_a_check_that_fails_later_that_day_flags_it(lab, protocol):
    lab.run(control(2.5), at=f"{DAY_1}T15:00")
    assert causes(protocol) == ["The accuracy control of 02.03.2026 failed."]


def test_the_qr_page_names_it_and_does_not_call_a_flagged_one_valid(lab, protocol):
    page = public_page(protocol)
    assert all(part in page for part in (protocol.number, "Test lab", "is current"))
    edit_sample(lab, description="Nectar")
    page = public_page(protocol)
    assert ("under review" in page, "is current" in page, "Nectar" in page) == (True, False, False)
    Desk(lab.pages(lab.qa)).open(protocol).press("It stands", reason="The same drink")
    assert "is current" in public_page(protocol)


def test_a_flag_that_came_after_the_page_was_read_is_not_answered_unseen(lab, protocol):
    edit_sample(lab, description="Nectar")
    seen = list(protocol.flags.values_list("pk", flat=True))
    log_room(lab, temperature=45)
    with pytest.raises(Stale):
        flags.let_stand(user=lab.qa, protocol=protocol, reason="The same drink", seen=seen)


def test_the_dossier_shows_the_records_as_they_were_at_issue(lab):
    log = log_room(lab, temperature="21.7")
    lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    Caller(lab, lab.qa).patch(f"room-logs/{log.pk}/", temperature="23.9", reason="A slip")
    page = lab.pages(lab.reader).get(f"/protocols/{protocol.pk}/dossier/").text
    then, _heading, _since = page.partition("Since the issue")
    assert ("21.7" in then, "23.9" in then) == (True, False)


def test_a_result_that_a_replacement_drops_is_no_longer_reported(lab):
    lab.register("A", "B")
    verify(user=lab.qa, run=lab.run(standards(), parallels("A", 2, 2), parallels("B", 3, 3)))
    draft = services.replace(user=lab.qa, protocol=lab.issue(lab.draft("A", "B")), reason="Not B")
    services.edit_draft(user=lab.qa, protocol=draft, orders=Order.objects.filter(sample__code="A"))
    lab.issue(draft)
    assert dict(Result.objects.values_list("sample__code", "reported")) == {"A": True, "B": False}
    assert dict(Order.objects.values_list("sample__code", "state")) == {
        "A": "reported",
        "B": "verified",
    }


def test_a_batch_stops_when_its_signer_loses_the_role(lab):
    lab.verified()
    batch = services.issue_batch(user=lab.qa, seen={lab.draft("S-1"): None}, password=PASSWORD)
    lab.qa.roles = ["analyst"]
    save_user(user=lab.admin, account=lab.qa)
    while services.issue_next():
        pass
    assert Protocol.objects.get().issued_at is None
    assert batch.items.get().error


def test_what_was_verified_with_the_second_person_rule_off_says_so(lab):
    desk = Desk(lab.pages(lab.qa)).open("/profile/")
    desk.press("Save", separate_verifier=[])
    assert "Say why" in desk.text
    desk.press("Save", separate_verifier=[], reason="The deputy is on leave")
    lab.verified()
    lab.configure(separate_verifier=True)
    statements = lab.issue(lab.draft("S-1")).snapshot["statements"]
    assert any("did not require a second person" in str(each) for each in statements)


def test_a_token_cannot_verify_the_work_of_whoever_made_it(lab):
    run = lab.run(standards(), parallels("S-1", 2, 2), user=lab.admin)
    client = lab.api(lab.qa)
    made = create_token(user=lab.admin, owner=lab.qa)
    address = f"/api/v1/runs/{run.pk}/verify/"
    assert client.post(address, headers={"Authorization": f"Bearer {made}"}).status_code == 409
    assert client.post(address).status_code == 200


def test_whoever_entered_the_curve_cannot_verify_what_is_read_on_it(lab):
    lab.run(standards(), user=lab.qa)
    with pytest.raises(Refused, match="another must verify"):
        verify(user=lab.qa, run=lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T12:00"))


# Investigations


@pytest.fixture
def investigation(lab, protocol):
    lab.run(checks(5), at=f"{DAY_2}T09:00")
    return Investigation.objects.get()


@pytest.mark.parametrize(
    ("outcome", "state", "flagged"),
    [
        ("stands", "current", False),
        ("replaced", "current", True),
        ("withdrawn", "withdrawn", False),
    ],
)
def test_closing_decides_for_each_protocol(lab, protocol, investigation, outcome, state, flagged):
    qa = Caller(lab, lab.qa)
    decision = {"protocol": protocol.pk, "outcome": outcome, "customer_told": True}
    found = {"cause": "A leak", "action": "Sealed", "decisions": [decision]}
    [recorded] = qa.post(f"investigations/{investigation.pk}/close/", found)["decisions"]
    assert decision.items() <= recorded.items()
    assert (qa.get(f"protocols/{protocol.pk}/")["state"], Protocol.to_amend().exists()) == (
        state,
        flagged,
    )
    assert Protocol.objects.filter(replaces=protocol).exists() == (outcome == "replaced")


def test_a_protocol_that_gets_no_decision_is_flagged_until_it_does(lab, protocol, investigation):
    qa = Caller(lab, lab.qa)
    qa.post(f"investigations/{investigation.pk}/close/", {"cause": "A leak", "action": "Sealed"})
    assert list(Protocol.to_amend()) == [protocol]
    decision = {"protocol": protocol.pk, "outcome": "stands", "customer_told": False}
    qa.post(f"investigations/{investigation.pk}/decide/", {"decisions": [decision]})
    assert not Protocol.to_amend().exists()
    qa.post(f"investigations/{investigation.pk}/decide/", {"decisions": [decision]}, 409)


def test_the_page_does_not_close_an_investigation_without_a_decision(lab, protocol, investigation):
    desk = Desk(lab.pages(lab.qa)).open(investigation)
    desk.press("Close the investigation", cause="A leak", action="Sealed")
    assert Investigation.objects.get().closed_at is None


# Notes


def test_the_verifier_and_the_signer_acknowledge_the_notes_that_they_saw(lab):
    lab.register("S-1")
    run, desk = lab.run(standards(), parallels("S-1", 2, 2)), Desk(lab.pages(lab.qa))
    page = desk.open(run).text
    assert ("Overdue controls" in page, page.count("The instrument's verification")) == (True, 1)
    log_room(lab)
    assert "notes have changed" in desk.press("Verify the finished").text
    desk.open(run).press("Verify the finished")
    draft = lab.draft("S-1")
    assert "Not recorded" in desk.open(draft).text

    qa = Caller(lab, lab.qa)
    seen = qa.get(f"protocols/{draft.pk}/")["digest"]
    lab.run(control(2), at=f"{DAY_1}T15:00")  # it prints the same, but a note has gone
    qa.post(f"protocols/{draft.pk}/issue/", {"password": PASSWORD, "seen": seen}, 409)
    assert "Overdue" not in str(lab.issue(draft).snapshot)


def test_a_test_cannot_be_dated_after_its_protocol(lab, monkeypatch):
    lab.verified()
    set_clock(monkeypatch, "2026-03-01T23:00")
    with pytest.raises(Refused, match="dated after today"):
        lab.issue(lab.draft("S-1"))
