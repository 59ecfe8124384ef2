"""Whether the service can work, and how far behind it is."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection
from django.db.models import Min
from django.utils import timezone
from django.utils.translation import gettext as _
from pydantic import BaseModel, Field

from lims.audit import guards
from lims.audit.models import Entry, Head
from lims.backups import daily
from lims.core.errors import Halted
from lims.evaluation.models import Notice
from lims.protocols.models import BatchItem
from lims.runs.models import Run

_MAIL_PATIENCE = timedelta(minutes=15)


def database_answers() -> bool:
    try:
        Run.objects.order_by().exists()
    except DatabaseError:
        return False
    return True


def _broker() -> dict[str, Any]:
    unknown = {"queues": None, "workers_alive": None, "beat_alive": None}
    if settings.CELERY_TASK_ALWAYS_EAGER:
        return unknown | {"queues": {}}
    from redis.exceptions import RedisError

    from lims.core import pulse

    redis, names = pulse.client(settings.CELERY_BROKER_URL), settings.CELERY_TASK_QUEUES
    try:
        return {
            "queues": {name: redis.llen(name) for name in names},
            "workers_alive": {name: pulse.is_alive(name) for name in names},
            "beat_alive": pulse.is_alive(pulse.BEAT),
        }
    except RedisError:
        return unknown


class ServiceStatus(BaseModel):
    database: str
    embedded: bool
    queues: dict[str, int] | None
    workers_alive: dict[str, bool] | None = Field(description="By queue. Null without Redis.")
    beat_alive: bool | None
    waiting: int
    oldest_waiting: datetime | None
    failed: int
    protocols_waiting: int
    mail_waiting: int
    last_backup: datetime | None = Field(description="Of an embedded lab's daily backups.")
    warnings: list[str] = Field(description="Empty while all is well.")


def status() -> ServiceStatus:
    unfinished = Run.unfinished()
    queued = unfinished.filter(status=Run.Status.QUEUED)
    oldest = queued.aggregate(since=Min("queued_at"))["since"]
    backup = daily.last_made() if daily.is_on() else None
    found = ServiceStatus(
        database=connection.display_name,
        embedded=settings.CELERY_TASK_ALWAYS_EAGER,
        **_broker(),
        waiting=queued.count(),
        oldest_waiting=oldest and timezone.localtime(oldest),
        failed=unfinished.filter(status=Run.Status.FAILED).count(),
        protocols_waiting=BatchItem.objects.filter(done=False).count(),
        mail_waiting=Notice.objects.filter(sent_at=None).count(),
        last_backup=backup and timezone.localtime(backup),
        warnings=[],
    )
    found.warnings += _warnings(found)
    return found


def _warnings(found: ServiceStatus) -> Iterator[str]:
    head, now = Head.objects.first() or Head(), timezone.now()
    for require in (guards.require_key, guards.require_clock):
        try:
            require(head)
        except Halted as error:
            yield str(error)
    if found.queues is None:
        yield _(
            "Redis does not answer. Runs are still stored, and will be evaluated when it is back."
        )
    for queue, is_alive in (found.workers_alive or {}).items():
        if not is_alive:
            text = _(
                "No worker takes the queue %(queue)s, so its work waits. Start “gostlims worker”."
            )
            yield text % {"queue": queue}
    if found.beat_alive is False:
        yield _("Beat is not running, so lost tasks are not sent again. Start “gostlims beat”.")
    late = Notice.objects.filter(sent_at=None, created_at__lt=now - _MAIL_PATIENCE)
    if settings.MAIL_ENABLED and late.exists():
        yield _(
            "Some letters have reached nobody. Check the mail server, and that a QA manager has "
            "a working e-mail address."
        )
    if daily.is_on():
        # A lab that was founded today is not yet late with its first.
        since = found.last_backup or Entry.objects.values_list("at", flat=True).last() or now
        if now - since > daily.OLD:
            text = _(
                "No backup has been made for over two days. Check that the folder %(path)s exists "
                "and has room. The log has the cause."
            )
            yield text % {"path": settings.BACKUPS}
