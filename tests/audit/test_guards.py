"""A process with the wrong key or clock writes nothing, and there is a recorded way on."""

from datetime import UTC, datetime, timedelta
from importlib import import_module
from types import SimpleNamespace

import pytest
from axes.models import AccessAttempt
from django.apps import apps
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from lims.audit import incidents, triggers
from lims.audit.models import Entry
from lims.audit.selectors import breaks
from lims.core.errors import Halted, Refused
from lims.evaluation.tasks import evaluate_run
from lims.integrity.checks import problems, remarks
from lims.protocols.models import Protocol
from lims.runs.models import Run
from tests.documents import document, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.results.steps import queue


def test_another_key_writes_nothing_and_fails_no_run(lab, settings, monkeypatch):
    queue(lab, monkeypatch, standards())
    robot, own = lab.api(lab.robot), settings.AUDIT_KEY
    settings.AUDIT_KEY = "another"
    answer = robot.post("/api/v1/runs/", document(standards()))
    assert (answer.status_code, "secret.key" in answer.json()["detail"]) == (503, True)
    evaluate_run(Run.objects.get().pk)
    assert list(Run.objects.values_list("status", "attempts")) == [("queued", 0)]
    settings.AUDIT_KEY = own
    assert breaks() == []


def test_a_lost_key_is_recorded_and_the_old_entries_are_guarded_from_then_on(lab, settings):
    with pytest.raises(Refused, match="key fits"):
        incidents.record_lost_key(reason="No need")
    old, settings.AUDIT_KEY = Entry.objects.count(), "a new one"
    incidents.record_lost_key(reason="The disk died")
    lab.register("S-1")
    assert list(problems()) == []
    assert f"(The disk died). Entries up to {old} " in next(remarks())
    assert "The key was lost" in lab.pages(lab.qa).get("/audit/").text
    connection.check_constraints()
    triggers.remove()
    Entry.objects.filter(id=3).update(reason="x")
    assert breaks() == [(1, old)]


def write_ahead(lab, monkeypatch, **ahead):
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: datetime.now(UTC) + timedelta(**ahead))
        lab.configure(contact=str(ahead))


def test_a_clock_behind_the_last_entry_issues_nothing_until_that_is_explained(
    lab,
    monkeypatch,
    unprinted,  # noqa: F811
):
    lab.verified()
    write_ahead(lab, monkeypatch, minutes=9)
    draft = lab.draft("S-1")
    with pytest.raises(Refused, match="not behind"):
        incidents.record_wrong_clock(reason="No need")
    write_ahead(lab, monkeypatch, minutes=11)
    with pytest.raises(Halted, match="Set the clock right"):
        lab.issue(draft)
    assert Protocol.objects.get().issued_at is None
    assert "Set the clock right" in lab.pages(lab.qa).get("/system/").text
    incidents.record_wrong_clock(reason="It had run fast")
    assert Entry.objects.first().reason == "It had run fast"
    assert lab.issue(Protocol.objects.get()).number.startswith("1/")


def test_a_mistyped_password_change_stores_no_password(lab):
    typed = {"present": "secret-old", "password": "secret-new", "again": "secret-new"}
    lab.pages(lab.qa).post(reverse("password"), typed)
    assert "secret" not in AccessAttempt.objects.get().post_data


def test_an_upgrade_clears_the_passwords_that_were_stored(db):
    AccessAttempt.objects.create(failures_since_start=2, post_data="again=secret")
    editor = SimpleNamespace(connection=connection, execute=connection.cursor().execute)
    import_module("lims.audit.migrations.0005_forget_typed_passwords").forget(apps, editor)
    assert list(AccessAttempt.objects.values_list("failures_since_start", "post_data")) == [(2, "")]
