"""A backup knows nothing of the protocols issued after it, so a person says where numbers go on."""

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.audit.models import Entry
from lims.core.errors import Stale
from lims.core.request_cache import request_cached
from lims.lab.models import Profile
from lims.protocols.numbering import lock_counter, next_number

MAX_COUNT = 10**9


@request_cached
def unconfirmed_restore() -> Entry | None:
    restore = Entry.objects.filter(action="database.backup_restored").first()
    confirmed = Entry.objects.filter(action="profile.number_confirmed")
    return restore if restore and not confirmed.filter(id__gt=restore.id).exists() else None


@trail.audited()
def confirm_next_number(*, user: User, count: int, reason: str = "") -> str:
    """The number that the next protocol will get. ``count`` is its {n}."""
    user.require(Permission.APPROVE)
    now = timezone.now()
    counter = lock_counter(now)
    if not unconfirmed_restore():
        raise Stale(_("No restore waits for the next number to be confirmed."))
    least, old = next_number(now)
    if count < least:
        text = _("Give %(count)s or more: lower numbers are already taken.")
        raise ValidationError({"count": text % {"count": least}})
    counter.last = count - 1
    counter.save()
    _count, new = next_number(now)
    change = {"before": {"number": old}, "after": {"number": new}}
    trail.record(user, "number_confirmed", Profile.get(), reason=reason, **change)
    return new
