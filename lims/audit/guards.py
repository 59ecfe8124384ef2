"""What must be right before a process may write: its key, and its clock."""

from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db import connection
from django.utils.timezone import localtime
from django.utils.translation import gettext as _

from lims.audit.models import Entry, Head
from lims.core.errors import Halted

CLOCK_SLACK = timedelta(minutes=10)  # two machines' clocks differ a little


def stored_head() -> Head:
    """Also of a database that is empty, or not yet upgraded."""
    exists = Head._meta.db_table in connection.introspection.table_names()
    return (Head.objects.first() if exists else None) or Head()


def require_key(head: Head | None = None) -> None:
    """One entry under another key would break the chain for good."""
    if not (head or stored_head()).fits():
        text = _(
            "The key in %(home)s does not fit this laboratory's audit trail, so nothing is written "
            "or backed up. Set GOSTLIMS_HOME to the laboratory's own home, or put its secret.key "
            "and audit.key back, or run “gostlims key --from BACKUP.zip”. If the key is lost for "
            "good, or the trail's end was altered, run “gostlims key --lost REASON”."
        )
        raise Halted(text % {"home": settings.HOME})


def require_clock(head: Head) -> None:
    last = Entry.objects.filter(pk=head.count).values_list("at", flat=True).first()
    now = datetime.now(UTC)  # the machine's own: the demonstration sets Django's to write its past
    if last and now < last - CLOCK_SLACK:
        text = _(
            "Nothing is saved: the server's clock shows %(now)s, but the last record was made at "
            "%(last)s. Set the clock right. If it is right now and was wrong then, run "
            "“gostlims clock REASON” on the server."
        )
        shown = (f"{localtime(moment):%d.%m.%Y %H:%M}" for moment in (now, last))
        raise Halted(text % dict(zip(("now", "last"), shown, strict=True)))
