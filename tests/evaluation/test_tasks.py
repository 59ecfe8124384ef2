from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from lims.audit import trail
from lims.audit.models import Entry
from lims.audit.selectors import history
from lims.calibrations.models import Calibration
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.evaluation import services, tasks
from lims.lab import catalog
from lims.runs.models import Run
from lims.runs.services import retry_run
from lims.verification.services import verify
from tests.documents import ACIDS, parallels, peaks, standards
from tests.results.steps import printed, queue

PAIR = parallels("S-1", 2, 2)


def break_last_step(patch, error):
    def broken(*_args):
        raise error

    patch.setattr(services, "_plot", broken)


def test_a_failed_evaluation_says_why_stores_nothing_and_can_be_retried(lab, monkeypatch):
    with monkeypatch.context() as patch:
        break_last_step(patch, ValueError("no ink"))
        run = lab.run(standards(), PAIR, user=lab.robot)
    assert (run.status, history(run).first().action) == ("failed", "run.failed")
    assert "no ink" in translate(run.failure)
    assert not Calibration.objects.exists() and not run.results.exists()
    retry_run(user=lab.robot, run=run)
    assert printed(lab) == "2.00 ± 0.24"
    with pytest.raises(Refused):
        retry_run(user=lab.analyst, run=run)


def test_a_task_delivered_again_changes_nothing(lab):
    run = lab.run(standards(), PAIR)
    entries = Entry.objects.count()
    for _delivery in range(tasks.MAX_ATTEMPTS + 1):
        tasks.evaluate_run(run.pk)
    run.refresh_from_db()
    assert (run.status, Entry.objects.count()) == ("evaluated", entries)


def test_a_run_that_is_always_cut_short_stops_being_retried(lab, monkeypatch):
    break_last_step(monkeypatch, OperationalError("gone"))
    run = lab.run(standards(), PAIR)
    statuses = []
    for _delivery in range(5):
        tasks.evaluate_run(run.pk)
        statuses.append(Run.objects.get().status)
    assert statuses == ["queued"] * 4 + ["failed"]
    assert translate(Run.objects.get().failure) == "The evaluation was cut short 5 times."


def test_lost_tasks_are_sent_again_once_they_have_waited(lab, monkeypatch):
    queue(lab, monkeypatch, standards(), PAIR)

    def sweep():
        with trail.audited():  # the lab's stand-in for a commit needs a transaction
            tasks.requeue_waiting()
        return Run.objects.get().status

    assert sweep() == "queued"
    Run.objects.update(queued_at=timezone.now() - timedelta(minutes=1))
    assert sweep() == "evaluated"


def test_the_number_of_queries_does_not_grow_with_the_samples(lab):
    acids = catalog.curve_definition(ACIDS).analyte_ids

    def queries(count, day):
        codes = [f"{day}-{n}" for n in range(count)]
        injections = [
            {"kind": "sample", "name": code, "replicate": n, "peaks": peaks(**contents)}
            for code in codes
            for n in (1, 2)
            for contents in [dict.fromkeys(acids, 0.3 + n / 1000)]
        ]
        with CaptureQueriesContext(connection) as captured:
            lab.register(*codes)
            run = lab.run(standards(*acids), injections, at=f"2026-03-0{day}T09:00")
            assert len(verify(user=lab.qa, run=run)) == 10 * count
        return len(captured)

    queries(1, 1)  # makes the charts
    assert queries(5, 2) == queries(50, 3)
