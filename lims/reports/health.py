"""Whether the service can work, and how far behind it is."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection
from django.db.models import Min
from django.utils import timezone
from kombu.exceptions import OperationalError
from pydantic import BaseModel

from lims.celery import app
from lims.evaluation.models import Notice
from lims.protocols.models import BatchItem
from lims.runs.models import Run


def database_answers() -> bool:
    try:
        Run.objects.order_by().exists()
    except DatabaseError:
        return False
    return True


def queue_depths() -> dict[str, int] | None:
    """Messages in each queue; None if the broker does not answer."""
    if settings.CELERY_TASK_ALWAYS_EAGER:
        return {}
    from redis.exceptions import RedisError

    try:
        with app.connection_for_read() as broker:
            broker.ensure_connection(max_retries=0)
            channel: Any = broker.default_channel
            return {name: channel.client.llen(name) for name in settings.CELERY_TASK_QUEUES}
    except (OperationalError, RedisError):
        return None


class ServiceStatus(BaseModel):
    database: str
    embedded: bool
    queues: dict[str, int] | None
    waiting: int
    oldest_waiting: datetime | None
    failed: int
    protocols_waiting: int
    mail_waiting: int


def status() -> ServiceStatus:
    unfinished = Run.unfinished()
    queued = unfinished.filter(status=Run.Status.QUEUED)
    oldest = queued.aggregate(since=Min("queued_at"))["since"]
    return ServiceStatus(
        database=connection.display_name,
        embedded=settings.CELERY_TASK_ALWAYS_EAGER,
        queues=queue_depths(),
        waiting=queued.count(),
        oldest_waiting=oldest and timezone.localtime(oldest),
        failed=unfinished.filter(status=Run.Status.FAILED).count(),
        protocols_waiting=BatchItem.objects.filter(done=False).count(),
        mail_waiting=Notice.objects.filter(sent_at=None).count(),
    )
