"""A POST that is sent again with its key changes nothing more."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError
from django.utils import timezone

from lims.accounts.models import IdempotencyKey, Token
from lims.api import idempotency
from lims.audit.models import Entry
from lims.protocols.models import Protocol
from lims.samples.models import Order, Sample
from tests.api.caller import Caller
from tests.api.test_files import TABLE
from tests.documents import PASSWORD
from tests.results.test_races import at_once

KEY = {"HTTP_IDEMPOTENCY_KEY": "first-try"}
JUICE = {"code": "S-1", "description": "Juice"}


@pytest.mark.usefixtures("unprinted")
def test_drafting_and_issuing_again_give_the_one_protocol(lab, qa):
    lab.verified()

    def issue():
        draft = qa.client.post("/api/v1/protocols/", {"orders": [Order.objects.get().pk]}, **KEY)
        address = f"/api/v1/protocols/{draft.json()['id']}/issue/"
        return qa.client.post(address, {"password": PASSWORD}, HTTP_IF_MATCH=draft["ETag"], **KEY)

    first, entries, again = issue(), Entry.objects.count(), issue()
    assert (again.status_code, again.json(), again["ETag"]) == (200, first.json(), first["ETag"])
    assert (first.get("Idempotent-Replayed"), again["Idempotent-Replayed"]) == (None, "true")
    assert (Protocol.objects.get().state, Entry.objects.count()) == ("current", entries)


def test_a_key_is_one_user_s_and_for_one_body(lab, analyst, qa):
    analyst.post("samples/", JUICE, 201, **KEY)
    assert "another body" in analyst.post("samples/", JUICE | {"code": "S-2"}, 409, **KEY)["detail"]
    assert qa.post("samples/", JUICE | {"code": "S-3"}, 201, **KEY)["code"] == "S-3"
    assert analyst.refused("columns/", {}, HTTP_IDEMPOTENCY_KEY="k" * 201) == ["Idempotency-Key"]


def test_a_refusal_does_not_use_the_key_up_and_a_week_frees_it(analyst):
    analyst.post("samples/", {"code": "S-1", "density": "much"}, 400, **KEY)
    analyst.post("samples/", JUICE, 201, **KEY)
    IdempotencyKey.objects.update(created_at=timezone.now() - timedelta(days=7, seconds=1))
    analyst.post("samples/", JUICE | {"code": "S-2"}, 201, **KEY)
    assert IdempotencyKey.objects.count() == 1


def test_a_change_is_not_stored_without_its_key(analyst, monkeypatch):
    def away(*_arguments):
        raise OperationalError("away")

    with monkeypatch.context() as patch:
        patch.setattr(idempotency, "_keep", away)
        analyst.post("samples/", JUICE, 503, **KEY)
    assert not Sample.objects.exists()
    analyst.post("samples/", JUICE, 201, **KEY)


def test_wrong_passwords_count_though_they_come_with_a_key(analyst):
    body = {"current_password": "wrong", "password": "another-long-one"}
    answers = [analyst.client.post("/api/v1/users/password/", body, **KEY) for _ in range(5)]
    assert [answer.status_code for answer in answers] == [400, 400, 400, 400, 429]


def test_a_token_is_made_once_and_is_not_kept(analyst):
    analyst.post("tokens/", {"name": "1C"}, 201, **KEY)
    assert "only once" in analyst.post("tokens/", {"name": "1C"}, 409, **KEY)["detail"]
    assert (Token.objects.filter(name="1C").count(), IdempotencyKey.objects.get().answer) == (1, "")


def test_files_count_by_their_content_and_come_back_whole(lab, analyst, monkeypatch):
    def send(content, status):
        body = {"instrument": "HPLC-1", "files": [SimpleUploadedFile("day.csv", content)]}
        return analyst.post("uploads/", body, status, format="multipart", **KEY)

    table = TABLE if isinstance(TABLE, bytes) else TABLE.encode()
    assert send(table, 201) == send(table, 201)
    assert analyst.rows("uploads/")[0]["files"][0]["size"] == len(table)
    send(table + b"\n", 409)
    lab.register("S-1")
    for printed in (b"%PDF\xff first", b"%PDF\xff second"):
        monkeypatch.setattr("lims.api.samples.labels", lambda _samples, own=printed: own)
        assert analyst.post("samples/labels/", {"samples": ["S-1"]}, **KEY) == b"%PDF\xff first"


def test_twins_that_arrive_together_get_one_record(committed_lab):
    callers, ids = [Caller(committed_lab, committed_lab.analyst) for _ in range(3)], []

    def send(caller):
        return lambda: ids.append(caller.post("columns/", {"name": "C18"}, 201, **KEY)["id"])

    at_once(*map(send, callers))
    assert ids == [row["id"] for row in callers[0].rows("columns/")] * 3
