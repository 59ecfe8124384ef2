"""What an investigation decides for each issued protocol that its failure touches."""

from collections.abc import Sequence

from django.db.models import Q
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused
from lims.protocols import flags, services
from lims.protocols.models import Decision, Flag
from lims.protocols.selectors import undecided
from lims.qc.holds import OF_CHECKS
from lims.qc.models import Investigation
from lims.results import investigations
from methods.common.text import Message


@trail.audited()
def close_investigation(
    *,
    user: User,
    investigation: Investigation,
    cause: str,
    action: str,
    decisions: Sequence[Decision] = (),
) -> None:
    """A protocol that is left with no decision is flagged until it gets one."""
    investigations.update(
        user=user, investigation=investigation, cause=cause, action=action, close=True
    )
    decide(user=user, investigation=investigation, decisions=decisions)
    case, key = str(investigation), _key(investigation)
    text = Message("Investigation %(case)s was closed with no decision on it.", case=case)
    flags.raise_flags(Flag(protocol=each, key=key, cause=text) for each in undecided(investigation))


def _key(investigation: Investigation) -> str:
    return f"investigation:{investigation.pk}"


@trail.audited()
def decide(*, user: User, investigation: Investigation, decisions: Sequence[Decision]) -> None:
    user.require(Permission.APPROVE)
    investigation.lock()
    if not investigation.closed_at:
        raise Refused(_("Decisions on protocols are recorded when the investigation is closed."))
    waiting = set(undecided(investigation).values_list("pk", flat=True)) if decisions else set()
    for decision in decisions:
        protocol = decision.protocol
        if protocol.pk not in waiting:
            text = _("Protocol %(number)s awaits no decision from this investigation.")
            raise Refused(text % {"number": protocol})
        waiting.remove(protocol.pk)
        decision.investigation, decision.user = investigation, user
        decision.save()
        after = {"investigation": investigation, "decision": decision.outcome}
        trail.record(user, "decided", protocol, after=after | {"told": decision.customer_told})
        _carry_out(user, investigation, decision)


def _carry_out(user: User, investigation: Investigation, decision: Decision) -> None:
    protocol = decision.protocol
    text = _("Investigation %(case)s: %(cause)s")
    reason = text % {"case": investigation, "cause": investigation.cause}
    answered = Q(key=_key(investigation))
    if decision.outcome == Decision.Outcome.STANDS:
        # Flags from a change of the sample or the customer are not this investigation's to clear.
        for code in OF_CHECKS:
            answered |= Q(key=f"{code}:{investigation.run_id}.{investigation.round}")
    flags.answer(user, protocol.flags.filter(answered, answered_at=None), reason)
    if decision.outcome == Decision.Outcome.WITHDRAWN:
        services.withdraw(user=user, protocol=protocol, reason=reason)
    elif decision.outcome == Decision.Outcome.REPLACED:
        cause = Message("Investigation %(case)s decided to replace it.", case=str(investigation))
        flags.raise_flags([Flag(protocol=protocol, key=f"replace:{investigation.pk}", cause=cause)])
        if not hasattr(protocol, "replacement"):
            services.replace(user=user, protocol=protocol, reason=reason[:2000])
