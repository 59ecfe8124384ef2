"""Another system follows the lab by ``changes/`` and misses nothing."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from django.db import connection

from lims.audit import trail
from lims.protocols.models import Protocol
from lims.results.models import Result
from lims.samples.models import Sample
from tests.api.caller import Caller
from tests.documents import DAY_2, parallels

MODELS = {"sample": Sample, "result": Result, "protocol": Protocol}


class Follower:
    def __init__(self, caller):
        self.caller, self.cursor, self.copy = caller, "0", {}

    def news(self):
        found, more = [], True
        while more:
            page = self.caller.get("changes/", cursor=self.cursor, page_size=2)
            found, self.cursor, more = found + page["results"], page["cursor"], page["more"]
        return found

    def read(self, kind, pk):
        record = self.caller.get(f"{kind}s/{pk}/")
        # What a draft would print is worked out when it is read.
        return record["orders"] if record.get("state") == "draft" else record

    def keeps_up(self):
        for (kind, pk), deleted in {
            (x["kind"], x["id"]): x["deleted"] for x in self.news()
        }.items():
            self.copy.pop((kind, pk), None)
            if not deleted:
                self.copy[kind, pk] = self.read(kind, pk)
        stored = [(kind, row.pk) for kind, model in MODELS.items() for row in model.objects.all()]
        assert self.copy == {key: self.read(*key) for key in stored}


@pytest.mark.usefixtures("unprinted")
def test_a_copy_kept_by_the_feed_equals_the_lab_after_each_step(lab, qa):
    follower = Follower(qa)
    run = lab.verified()
    follower.keeps_up()
    first = lab.issue(lab.draft("S-1"))
    follower.keeps_up()
    sample, again = f"samples/{lab.result('S-1').sample_id}/", {"reason": "A slip"}
    other = [injection | {"peaks": []} for injection in parallels("S-1", 1, 1)]
    for step in (
        lambda: qa.patch(sample, code="S-1", batch="B7", **again),  # flags the protocol
        lambda: qa.post(f"protocols/{first.pk}/replace/", again, 201),
        lambda: qa.send("delete", f"protocols/{first.pk + 1}/", None, 204),
        lambda: qa.post(f"protocols/{first.pk}/withdraw/", again),  # no longer reported
        lambda: lab.run(other, method="gost-r-55339", instrument="IC-1"),  # orders another test
        lambda: qa.post(f"runs/{run.pk}/exclude/", again | {"positions": [10]}),
        lambda: lab.run(parallels("S-2", 2, 2), at=f"{DAY_2}T09:00"),
        lambda: qa.patch(sample, code="S-9", **again),
    ):
        step()
        follower.keeps_up()
    assert follower.news() == []


def test_the_feed_goes_in_order_and_can_start_from_now(lab, qa):
    (old,) = lab.register("S-1")
    now = qa.get("changes/", cursor="latest")
    (new,) = lab.register("S-2")
    qa.patch(f"samples/{old.pk}/", batch="B7")
    assert now["results"] == []
    assert [row["id"] for row in qa.rows("changes/", cursor=now["cursor"])] == [new.pk, old.pk]


def test_a_cursor_of_another_history_is_refused(lab, qa):
    position, _digest = qa.get("changes/")["cursor"].split("-")
    for cursor in (f"{position}-{'0' * 12}", f"99999-{'0' * 12}"):
        assert "restored" in qa.get("changes/", 409, cursor=cursor)["detail"]
    assert qa.get("changes/", 400, cursor="yesterday")["errors"][0]["field"] == "cursor"


@pytest.mark.skipif(connection.vendor == "sqlite", reason="SQLite has one writer at a time")
def test_a_change_that_began_first_and_commits_last_is_not_missed(committed_lab):
    lab, begun, may_commit = committed_lab, Event(), Event()
    follower = Follower(Caller(lab, lab.reader))

    def slowly():
        try:
            with trail.audited():
                (sample,) = lab.register("SLOW", customer=None)
                begun.set()
                may_commit.wait(20)
            return sample
        finally:
            connection.close()

    with ThreadPoolExecutor() as pool:
        slow = pool.submit(slowly)
        assert begun.wait(20)
        (quick,) = lab.register("QUICK")
        seen = follower.news()
        may_commit.set()
    assert slow.result().pk < quick.pk
    assert [row["id"] for row in seen] == [quick.pk]
    assert [row["id"] for row in follower.news()] == [slow.result().pk]
