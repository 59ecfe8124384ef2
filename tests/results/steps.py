"""Things that people do to runs and results, in a word each."""

from datetime import datetime
from zoneinfo import ZoneInfo

from django.utils import timezone

from lims.core.i18n import translate
from lims.results.gates import gates
from lims.results.services import release
from lims.runs import services as runs
from lims.runs.models import Run
from lims.samples.models import Sample
from lims.verification.services import accept_withdrawals
from tests.documents import document, peaks


def moscow(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Moscow"))


def now():
    return timezone.now().isoformat()


def set_clock(monkeypatch, text):
    monkeypatch.setattr(timezone, "now", lambda: moscow(text))


def correction(run, position, **content):
    injection = run.current_injections()[position - 1]
    return runs.Correction(position, injection.version, injection.content | content)


def correct(lab, run, contents, user=None):
    """Retypes the citric acid's peak; ``contents`` are by position."""
    corrections = [correction(run, n, peaks=peaks(citric=x)) for n, x in contents.items()]
    runs.correct_run(user=user or lab.analyst, run=run, corrections=corrections, reason="A slip")
    run.refresh_from_db()


def exclude(lab, run, positions=None):
    runs.exclude_injections(user=lab.analyst, run=run, positions=positions, reason="A bubble")
    run.refresh_from_db()


def accept(lab, run):
    """The QA manager lets the run's excluded or corrected failures stop counting."""
    accept_withdrawals(user=lab.qa, run=run, reason="The vial was empty")
    run.refresh_from_db()


def queue(lab, monkeypatch, *parts, **header):
    """A run that is stored while no worker answers."""
    with monkeypatch.context() as patch:
        patch.setattr(runs, "enqueue", lambda *_args: None)
        run = runs.submit_run(user=lab.analyst, data=document(*parts, **header))
    assert run.status == Run.Status.QUEUED
    return run


def printed(lab, code="S-1", analyte="citric"):
    result = lab.result(code, analyte)
    return translate(result.outcome.text) if result.finished else result.status


def gate(lab, code="S-1", analyte="citric"):
    result = lab.result(code, analyte)
    return gates([result])[result.pk]


def holds(lab, code="S-1", analyte="citric"):
    return [hold.code for hold in gate(lab, code, analyte).holds]


def release_first(lab, code="S-1"):
    run, key = lab.result(code).run, gate(lab, code).holds[0].key
    return release(user=lab.qa, run=run, hold=key, reason="Judged harmless")


def state(code="S-1"):
    return Sample.objects.get(code=code).orders.get().state
