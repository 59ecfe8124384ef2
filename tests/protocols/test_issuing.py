from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connections

from lims.core import pdf
from lims.core.errors import Refused, Stale
from lims.lab.models import Profile
from lims.protocols import content, rendering, services
from lims.protocols.models import Protocol
from lims.protocols.numbering import take_number
from lims.samples.models import Customer, Order, Sample
from lims.samples.services import save_customer, save_sample
from lims.supplies.models import Certificate
from lims.supplies.services import save_certificate
from lims.verification.services import verify
from tests.documents import PASSWORD, parallels, standards
from tests.protocols.papers import correct_sample, release_holds

pytestmark = pytest.mark.usefixtures("unprinted")


def printed(protocol):
    return rendering.pdf_for(protocol).decode()


def drafts_of(lab, count):
    codes = [f"S-{n}" for n in range(count)]
    lab.register(*codes)
    verify(user=lab.qa, run=lab.run(standards(), *(parallels(c, 2.0, 2.1) for c in codes)))
    return [lab.draft(code) for code in codes]


def describe(lab, text, code="S-1"):
    sample = Sample.objects.get(code=code)
    sample.description = text
    save_sample(user=lab.analyst, sample=sample, reason="The label says so")


def at_once(lab, drafts):
    """Each draft is issued by a thread of its own. A refusal is returned as the outcome."""
    barrier = Barrier(len(drafts))

    def issue(draft):
        try:
            own = Protocol.objects.get(pk=draft.pk)
            barrier.wait()
            return lab.issue(own).number
        except Refused as refusal:
            return refusal
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(drafts)) as pool:
        return list(pool.map(issue, drafts))


@pytest.mark.parametrize(
    ("pattern", "numbers"),
    [
        ("{n}/{year}", ["1/2026", "2/2026", "1/2027"]),
        ("П-{yy}-{nnnn}", ["П-26-0001", "П-26-0002", "П-27-0001"]),
        ("{nnn}", ["001", "002", "003"]),
    ],
)
def test_numbers_follow_the_pattern_and_restart_at_the_labs_new_year(lab, pattern, numbers):
    lab.configure(numbering=pattern)
    minutes = [(20, 58), (20, 59), (21, 0)]  # Moscow's midnight is 21:00 UTC
    assert [take_number(datetime(2026, 12, 31, *m, tzinfo=UTC)) for m in minutes] == numbers


def test_a_changed_pattern_never_repeats_a_number(lab):
    first, second = drafts_of(lab, 2)
    year = Profile.get().today.year
    lab.issue(first)
    lab.configure(numbering=f"{{n}}/{year}")
    assert lab.issue(second).number == f"2/{year}"


def test_a_failed_issue_uses_up_no_number(lab, monkeypatch):
    lab.configure(numbering="{n}")
    (draft,) = drafts_of(lab, 1)
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(pdf, "render", lambda html, **_: 1 / 0)
        lab.issue(draft)
    assert lab.issue(draft).number == "1"


def test_people_issuing_at_once_get_numbers_without_gaps(committed_lab):
    committed_lab.configure(numbering="{n}")
    assert sorted(at_once(committed_lab, drafts_of(committed_lab, 4))) == ["1", "2", "3", "4"]


def test_one_draft_issued_twice_at_once_has_one_winner(committed_lab):
    committed_lab.configure(numbering="{n}")
    outcomes = sorted(map(str, at_once(committed_lab, drafts_of(committed_lab, 1) * 2)))
    assert outcomes[0] == "1"
    assert "№ 1" in outcomes[1]  # the refusal names the winner's number


def test_issuing_needs_the_qa_managers_own_password(lab):
    (draft,) = drafts_of(lab, 1)
    with pytest.raises(ValidationError, match="password is wrong"):
        services.issue(user=lab.qa, protocol=draft, password="a guess")
    with pytest.raises(PermissionDenied):
        services.issue(user=lab.admin, protocol=draft, password=PASSWORD)
    assert Protocol.objects.get().state == "draft"


def test_a_draft_that_changed_after_it_was_read_is_not_issued(lab):
    lab.verified()
    draft = lab.draft("S-1")
    seen = content.digest(draft, content.compose(draft, content.gather(draft)))
    describe(lab, "Nectar")
    with pytest.raises(Stale, match="has changed"):
        services.issue(user=lab.qa, protocol=draft, password=PASSWORD, seen=seen)


def test_an_unverified_result_is_not_issued(lab):
    lab.register("S-1")
    lab.run(standards(), parallels("S-1", 2.0, 2.1))
    with pytest.raises(Refused, match="S-1 has no verified result"):
        lab.issue(lab.draft("S-1"))


def test_what_clause_7_8_asks_of_a_sample_must_be_there(lab):
    verify(user=lab.qa, run=lab.run(standards(), parallels("S-1", 2.0, 2.1)))
    with pytest.raises(Refused, match="customer, description, received, condition on receipt"):
        lab.issue(lab.draft("S-1"))


def test_one_protocol_goes_to_one_customer(lab):
    other = save_customer(user=lab.qa, customer=Customer(name="Other", address="3 Lane"))
    lab.register("S-9", customer=other)
    drafts_of(lab, 2)
    with pytest.raises(Refused, match="one customer"):
        lab.issue(lab.draft("S-0", "S-9"))
    orders = list(Order.objects.all())
    by_customer = services.draft_protocols(user=lab.qa, orders=orders)
    assert [Protocol.codes_of([draft])[draft.pk] for draft in by_customer] == [
        ["S-9"],
        ["S-0", "S-1"],
    ]
    assert len(services.draft_protocols(user=lab.qa, orders=orders, per_sample=True)) == 3


def test_a_hold_found_after_verifying_refuses_and_its_release_is_a_deviation(lab):
    run = lab.verified()
    lapsed = {"valid_from": date(2025, 3, 1), "valid_until": date(2026, 3, 1)}
    save_certificate(
        user=lab.qa, certificate=Certificate(instrument=lab.hplc, number="7", **lapsed)
    )
    with pytest.raises(Refused, match="S-1 is held"):
        lab.issue(draft := lab.draft("S-1"))
    release_holds(lab, run, "Verified a day later")
    deviation = "no valid certificate on 02.03.2026. Released by The qa: Verified a day later"
    assert deviation in printed(lab.issue(draft))


def test_an_issued_protocol_is_frozen_and_is_flagged_when_its_result_changes(lab):
    run = lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    issued = printed(protocol)
    assert Order.objects.get().state == "reported"
    lab.configure(name="Another lab", time_zone="Asia/Kamchatka")
    assert not Protocol.to_amend().exists()
    correct_sample(lab, run, 2.04)
    describe(lab, "Nectar")
    protocol = Protocol.objects.get()
    assert printed(protocol) == rendering.html_of(protocol.snapshot) == issued
    assert list(Protocol.to_amend()) == [protocol]
    with pytest.raises(Stale):
        services.edit_draft(user=lab.qa, protocol=protocol, remarks="More")
    with pytest.raises(Stale):
        services.delete_draft(user=lab.qa, protocol=protocol)


def test_a_replacement_cites_the_original_and_gives_each_change_its_reason(lab):
    run = lab.verified()
    original = lab.issue(lab.draft("S-1"))
    correct_sample(lab, run, 2.04)  # (2.00 + 2.04) / 2 = 2.02; 12 % of it is 0.24
    verify(user=lab.qa, run=run)
    describe(lab, "Nectar")
    draft = services.replace(user=lab.qa, protocol=original, reason="An area was mistyped")
    key = f"{Sample.objects.get().pk}.description"
    services.edit_draft(user=lab.qa, protocol=draft, reasons={key: "The label"}, language="ru")
    assert Protocol.objects.get(pk=original.pk).state == "current"

    replacement = lab.issue(draft)
    assert [(c["was"], c["now"], c["reason"]) for c in replacement.snapshot["changes"]] == [
        ("Juice", "Nectar", "The label"),
        ("2.05 ± 0.25 g/dm³", "2.02 ± 0.24 g/dm³", "An area was mistyped"),
    ]
    assert replacement.number != original.number
    for part in (f"Replaces protocol № {original.number}", "2.02 ± 0.24&nbsp;†", "Nectar †"):
        assert part in printed(replacement)
    assert Protocol.objects.get(pk=original.pk).state == "replaced"
    assert not Protocol.to_amend().exists()


def test_a_protocol_has_one_replacement_at_a_time(lab):
    original = lab.issue(*drafts_of(lab, 1))
    draft = services.replace(user=lab.qa, protocol=original, reason="First")
    with pytest.raises(Refused, match="already being drafted"):
        services.replace(user=lab.qa, protocol=original, reason="Second")
    services.delete_draft(user=lab.qa, protocol=draft)
    assert services.replace(user=lab.qa, protocol=original, reason="Second").reason == "Second"


def test_a_withdrawn_protocol_stays_and_its_results_may_be_reported_again(lab):
    protocol = lab.issue(*drafts_of(lab, 1))
    issued, draft = printed(protocol), services.replace(user=lab.qa, protocol=protocol, reason="A")
    services.withdraw(user=lab.qa, protocol=protocol, reason="The wrong bottle")
    stored = Protocol.objects.get(pk=protocol.pk)
    assert (stored.state, printed(stored)) == ("withdrawn", issued)
    assert Order.objects.get().state == "verified"
    with pytest.raises(Refused, match="has been withdrawn"):
        lab.issue(draft)
    with pytest.raises(Stale):
        services.withdraw(user=lab.qa, protocol=protocol, reason="Again")


def test_a_batch_takes_one_password_and_skips_a_draft_that_changed_since(lab):
    lab.configure(numbering="{n}")
    seen = dict.fromkeys(drafts_of(lab, 3))
    with pytest.raises(ValidationError):
        services.issue_batch(user=lab.qa, seen=seen, password="a guess")
    batch = services.issue_batch(user=lab.qa, seen=seen, password=PASSWORD)
    describe(lab, "Nectar", "S-1")
    while services.issue_next():
        pass
    outcomes = [(i.done, i.protocol.number, bool(i.error)) for i in batch.items.all()]
    assert outcomes == [(True, "1", False), (True, "", True), (True, "2", False)]
