"""Celery tasks. Each takes ids at most and can run twice without harm."""

import logging
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.db.models import F
from django.utils import timezone, translation

from lims.audit import trail
from lims.celery import app
from lims.core.errors import Halted
from lims.core.queue import enqueue
from lims.evaluation import notices, upgrade
from lims.evaluation.services import evaluate_stored
from lims.runs.models import Run
from methods.common.text import Message

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 5
PATIENCE = timedelta(seconds=20)


@app.task
def evaluate_run(run_id: int) -> None:
    queued = Run.objects.filter(pk=run_id, status=Run.Status.QUEUED)
    # Counted beforehand, in a transaction of its own: a run may take its worker down with it.
    if not queued.filter(attempts__lt=MAX_ATTEMPTS).update(attempts=F("attempts") + 1):
        cut_short = Message("The evaluation was cut short %(n)s times.", n=MAX_ATTEMPTS)
        _fail(run_id, cut_short, attempts=MAX_ATTEMPTS)
        return
    try:
        # An embedded lab evaluates inside a request, whose language must not reach the records.
        with translation.override(settings.LANGUAGE_CODE):
            evaluate_stored(run_id)
    except (OperationalError, InterfaceError):
        logger.exception("The database is away; run %s stays queued.", run_id)
    except Halted as error:  # no fault of the run's, so the attempt does not count
        queued.filter(attempts__gt=0).update(attempts=F("attempts") - 1)
        logger.error("Run %s stays queued. %s", run_id, error)
    except Exception as error:
        logger.exception("Run %s could not be evaluated.", run_id)
        cause = f"{type(error).__name__}: {error}"[:500]
        _fail(run_id, Message("The program met an error: %(cause)s", cause=cause))


@trail.audited()
def _fail(run_id: int, cause: Message, attempts: int = 1) -> None:
    """A run that has been queued anew meanwhile has fewer attempts, and is left to its own task."""
    queued = Run.objects.filter(pk=run_id, status=Run.Status.QUEUED, attempts__gte=attempts)
    if queued.update(status=Run.Status.FAILED, failure=cause):
        trail.record(None, "failed", Run(pk=run_id), reason=str(cause))


@app.task
def requeue_waiting() -> None:
    """Sends again what the broker or a worker may have lost."""
    now = timezone.now()
    # The exclusion repeats the partial index's condition, so that the index is used.
    waiting = Run.unfinished().filter(status=Run.Status.QUEUED, queued_at__lte=now - PATIENCE)
    for run_id in waiting.order_by("started_at", "id").values_list("pk", flat=True)[:1000]:
        enqueue(evaluate_run.name, run_id)


@app.task
def review_upgrade() -> None:
    """For a lab that was migrated by hand; ``serve`` and ``restore`` do this themselves."""
    with translation.override(settings.LANGUAGE_CODE):
        for _run in upgrade.review_all():
            pass


@app.task
def send_mail() -> None:
    try:
        notices.send_outbox()
    except OSError as error:
        logger.warning("Mail waits in the outbox: %s", error)


@app.task
def morning_list() -> None:
    notices.morning_list()
