import os
from typing import Any

from celery import Celery, signals
from django.db import close_old_connections

from lims import logs

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lims.settings")

app = Celery("lims")
app.config_from_object("django.conf:settings", namespace="CELERY")


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """With a receiver here, Celery leaves Django's logging as it is."""


@signals.before_task_publish.connect
def _send_request_id(headers: dict[str, Any], **_: Any) -> None:
    headers["origin_request"] = logs.current.get()


@signals.task_prerun.connect
def _take_request_id(task: Any, **_: Any) -> None:
    if not task.request.is_eager:
        logs.current.set(getattr(task.request, "origin_request", "-"))


@signals.task_postrun.connect
def _return_connection(task: Any, **_: Any) -> None:
    """To the pool, which checks it before its next use, so a restarted database does no harm."""
    if not task.request.is_eager:
        close_old_connections()


@signals.heartbeat_sent.connect
def _worker_lives(**_: Any) -> None:
    from lims.core import pulse

    pulse.mark(*app.amqp.queues.consume_from)


@signals.beat_init.connect
def _beat_starts(**_: Any) -> None:
    signals.after_task_publish.connect(_beat_lives)


def _beat_lives(**_: Any) -> None:
    from lims.core import pulse

    pulse.mark(pulse.BEAT)
