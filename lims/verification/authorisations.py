"""Authorising people, and refusing to let others verify or sign in an accredited lab."""

from collections.abc import Iterable

from django.db.models import Q
from django.utils.translation import gettext as _

from lims.accounts.models import Action, Authorisation, Permission, User
from lims.accounts.selectors import is_authorised
from lims.audit import trail
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Profile
from lims.supplies.services import save_period
from lims.supplies.signals import evidence_changed


@trail.audited()
def save_authorisation(
    *, user: User, authorisation: Authorisation, reason: str = "", corrects_past: bool = False
) -> Authorisation:
    user.require(Permission.MANAGE_LAB)
    stored = save_period(user, authorisation, reason, corrects_past)
    # Only days that are taken back cast doubt: a first record says nothing of those before it.
    if stored and Action.TEST in stored.actions:
        authors = {stored.user_id, stored.client_id} - {None}
        runs = Q(method__in=stored.methods, injections__author__in=authors)
        runs &= stored.days_beyond(authorisation, "day")
        evidence_changed.send(Authorisation, holds={"not_authorised"}, runs=runs)
    return authorisation


def refusals(user: User, methods: Iterable[str], action: Action) -> list[str]:
    """Why ``user`` may not verify or sign by these methods today, with the cure."""
    lab = Profile.get()
    if not lab.is_accredited:
        return []
    lacking = [m for m in sorted(set(methods)) if not is_authorised(user, m, action, lab.today)]
    text = _(
        "You are not authorised to %(action)s by %(method)s today. Leave it to someone who is, "
        "or enter the authorisation under Laboratory → Authorisations."
    )
    standards = ", ".join(translate(catalog.definition(method).standard) for method in lacking)
    return [text % {"action": action.label, "method": standards}] if lacking else []


def require_authorised(user: User, methods: Iterable[str], action: Action) -> None:
    if found := refusals(user, methods, action):
        raise Refused(found[0])
