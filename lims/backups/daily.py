"""An embedded lab backs itself up once a day. The files in the folder are the only state."""

import logging
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import connections
from django.utils import timezone

from lims.audit.guards import stored_head
from lims.audit.models import seal
from lims.backups import archive

logger = logging.getLogger(__name__)

OLD = timedelta(days=2)
_STAMP = "%Y%m%d-%H%M%S"
_FIRST_PAUSE, _PAUSE = 60, 600  # seconds


def is_on() -> bool:
    return bool(settings.BACKUPS_KEPT)


def _prefix() -> str:
    """Each lab has its own, so a new or second lab never rotates another's backups away."""
    return f"daily-{seal('backups')[:8]}-"


def _made() -> list[tuple[datetime, Path]]:
    """The oldest first, without those that a wrong clock dated in the future."""
    found, prefix, now = [], _prefix(), timezone.now()
    with suppress(OSError):
        for path in settings.BACKUPS.glob(f"{prefix}*.zip"):
            with suppress(ValueError):  # someone's renamed copy
                moment = datetime.strptime(path.stem, prefix + _STAMP).replace(tzinfo=UTC)
                found.append((moment, path))
    return sorted(each for each in found if each[0] <= now)


def last_made() -> datetime | None:
    return max((moment for moment, _path in _made()), default=None)


def back_up_if_due() -> None:
    """By the calendar, so that a PC that is on only in working hours misses no day."""
    now, last = timezone.now().astimezone(UTC), last_made()
    if (last and last.date() == now.date()) or not stored_head().count:
        return
    if settings.BACKUPS.parent == settings.HOME:  # a chosen folder may be a disk that is unplugged
        settings.BACKUPS.mkdir(exist_ok=True)
    for cut_short in settings.BACKUPS.glob(f"{_prefix()}*.partial"):
        cut_short.unlink()
    archive.write(settings.BACKUPS / f"{_prefix()}{now:{_STAMP}}.zip")
    for _moment, path in _made()[: -settings.BACKUPS_KEPT]:
        path.unlink()


def start() -> None:
    """In a thread of its own: a large lab's backup must not hold up the periodic tasks."""

    def rounds() -> None:
        time.sleep(_FIRST_PAUSE)
        while True:
            try:
                back_up_if_due()
            except Exception:
                logger.exception("The daily backup to %s failed.", settings.BACKUPS)
            connections.close_all()
            time.sleep(_PAUSE)

    if is_on():
        threading.Thread(target=rounds, name="backups", daemon=True).start()
