"""A record that is entered after a protocol was issued, and holds what it prints."""

from decimal import Decimal

import pytest

from lims.protocols.flags import let_stand
from lims.protocols.models import Protocol
from lims.supplies import services
from lims.verification.services import verify
from tests.documents import DAY_1, DAY_2, DAY_3, parallels
from tests.results.steps import release_first
from tests.supplies.shelf import certify, day, dilutions, log_room, stock

pytestmark = pytest.mark.usefixtures("unprinted")


def flagged(lab):
    """By the list's own filter."""
    rows = lab.api(lab.qa).get("/api/v1/protocols/", {"state": "amend"}).json()["results"]
    return [row["id"] for row in rows]


@pytest.fixture
def protocol(lab):
    lab.verified()
    return lab.issue(lab.draft("S-1"))


def test_a_hot_room_flags_the_protocol_until_someone_says_why_it_stands(lab, protocol):
    log_room(lab, on=DAY_2, temperature=45)
    assert flagged(lab) == []
    log = log_room(lab, temperature=45)
    assert flagged(lab) == [protocol.pk]
    log.temperature = Decimal(25)
    services.save_room_log(user=lab.analyst, log=log, reason="A slip")
    assert flagged(lab) == [protocol.pk]
    let_stand(user=lab.qa, protocol=protocol, reason="The reading was mistyped")
    assert flagged(lab) == []


def test_a_release_after_issue_does_not_clear_the_flag(lab, protocol):
    log_room(lab, temperature=45)
    release_first(lab)
    assert flagged(lab) == [protocol.pk]


def test_a_shortened_certificate_flags_it_and_a_first_one_does_not(lab, protocol):
    certify(lab, DAY_3, "2027-01-01")
    assert flagged(lab) == []
    certificate = certify(lab, DAY_1, DAY_2)
    certificate.valid_from = day(DAY_2)
    services.save_certificate(user=lab.qa, certificate=certificate, reason="Misread")
    assert flagged(lab) == [protocol.pk]


def test_a_discarded_stock_flags_what_was_read_on_its_curve(lab):
    lab.register("S-1")
    parent = stock(lab)
    lab.run(dilutions(lab, parent))
    verify(user=lab.qa, run=lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T12:00"))
    protocol = lab.issue(lab.draft("S-1"))
    services.discard_solution(user=lab.analyst, solution=parent, reason="Weighed wrongly")
    assert list(Protocol.to_amend()) == [protocol]
