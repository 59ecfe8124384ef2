"""What befalls the records as a whole: a restore, a lost key, a wrong clock.

Each is an audit entry, made at the server's console.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from lims.audit import guards, trail
from lims.audit.models import Entry, Head, kind_of
from lims.audit.selectors import fingerprint_up_to
from lims.core.errors import Halted, Refused, require_reason
from lims.core.search import fold


@contextmanager
def _locked_head() -> Iterator[Head]:
    with transaction.atomic():
        yield trail.lock_head()


def _record(head: Head, verb: str, reason: str = "", **after: Any) -> None:
    entry = Entry(
        action=f"{kind_of(head)}.{verb}",
        subject_type=kind_of(head),
        subject_id=head.pk,
        label="gostlims",
        after=trail.plain(after),
        reason=reason,
        words=fold(reason),
    )
    trail.append(head, [entry])


def record_restore(*, name: str, made: str) -> None:
    """Whatever the clock says: a lab must be able to get its records back on any machine."""
    with _locked_head() as head:
        guards.require_key(head)
        _record(head, "backup_restored", name=name, at=made.replace("T", " "))


def record_lost_key(*, reason: str) -> None:
    """Go on with the present key, which vouches for the earlier entries as they now stand."""
    with _locked_head() as head:
        if head.fits():
            raise Refused(_("The key fits this laboratory. Nothing was changed."))
        last = Entry.objects.first() or Entry(id=0)
        head.count, head.digest = last.id, last.digest
        _record(head, "key_lost", require_reason(reason), sha256=fingerprint_up_to(last.id))


def record_wrong_clock(*, reason: str) -> None:
    """The last entries bear a time that has not yet come. They keep it, and work goes on."""
    with _locked_head() as head:
        guards.require_key(head)
        try:
            guards.require_clock(head)
        except Halted:
            _record(head, "clock_corrected", require_reason(reason))
        else:
            raise Refused(_("The clock is not behind the last record. Nothing was changed."))
