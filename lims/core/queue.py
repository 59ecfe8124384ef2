import logging
import threading
from functools import partial

from django.conf import settings
from django.core.cache import cache
from django.db import transaction
from kombu.exceptions import OperationalError

from lims.celery import app

logger = logging.getLogger(__name__)

_AWAY, _PAUSE = "broker-away", 10  # seconds

# An embedded lab's scheduler waits on this between its rounds of the periodic tasks.
work_waits = threading.Event()


def enqueue(task: str, *args: int, slow: bool = False) -> None:
    """Queue a task once the transaction commits. By name, so that lower layers can do it.

    With no broker it runs there and then, unless it is ``slow``: that must be a periodic task,
    and the scheduler is woken for it.
    """
    embedded = settings.CELERY_TASK_ALWAYS_EAGER
    transaction.on_commit(work_waits.set if slow and embedded else partial(_send, task, args))


def _send(task: str, args: tuple[int, ...]) -> None:
    if cache.get(_AWAY):  # a request may queue many tasks, and must wait out only one timeout
        return
    try:
        app.tasks[task].apply_async(args, retry=False)
    except OperationalError:
        # The database is the record: the periodic tasks pick the work up.
        cache.set(_AWAY, True, _PAUSE)
        logger.warning("The broker is away; %s%s waits.", task, args)
