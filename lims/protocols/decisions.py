"""What an investigation decides for each issued protocol that its failure touches."""

from collections.abc import Sequence

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from lims.accounts.models import Can, User
from lims.audit import trail
from lims.core.errors import Refused
from lims.protocols import flags, services
from lims.protocols.models import Decision, Flag, Protocol
from lims.qc.holds import OF_CHECKS
from lims.qc.models import Investigation
from lims.results import investigations
from methods.text import Message


def undecided(case: Investigation) -> QuerySet[Protocol]:
    """Those that were issued after it was closed had no open investigation to answer."""
    protocols = Protocol.printing(investigations.touched(case)).filter(Protocol.current())
    if case.closed_at:
        protocols = protocols.filter(issued_at__lte=case.closed_at)
    return protocols.exclude(decisions__investigation=case).order_by("pk")


@trail.audited()
def close_investigation(
    *, user: User, case: Investigation, cause: str, action: str, decisions: Sequence[Decision] = ()
) -> None:
    """A protocol that is left with no decision is flagged until it gets one."""
    investigations.update(user=user, case=case, cause=cause, action=action, close=True)
    decide(user=user, case=case, decisions=decisions)
    text = Message("Investigation %(case)s was closed with no decision on it.", case=str(case))
    flags.raise_flags(
        Flag(protocol=protocol, key=_key(case), cause=text) for protocol in undecided(case)
    )


def _key(case: Investigation) -> str:
    return f"investigation:{case.pk}"


@trail.audited()
def decide(*, user: User, case: Investigation, decisions: Sequence[Decision]) -> None:
    user.require(Can.ASSURE)
    case.run.instrument.lock()
    case.refresh_from_db()
    if not case.closed_at:
        raise Refused(_("Decisions on protocols are recorded when the investigation is closed."))
    waiting = set(undecided(case).values_list("pk", flat=True)) if decisions else set()
    for decision in decisions:
        protocol = decision.protocol
        if protocol.pk not in waiting:
            text = _("Protocol %(number)s awaits no decision from this investigation.")
            raise Refused(text % {"number": protocol})
        waiting.remove(protocol.pk)
        decision.investigation, decision.user = case, user
        decision.save()
        after = {"investigation": case, "decision": decision.outcome}
        trail.record(user, "decided", protocol, after=after | {"told": decision.customer_told})
        _carry_out(user, case, decision)


def _carry_out(user: User, case: Investigation, decision: Decision) -> None:
    protocol = decision.protocol
    reason = _("Investigation %(case)s: %(cause)s") % {"case": case, "cause": case.cause}
    answered = Q(key=_key(case))
    if decision.outcome == Decision.Outcome.STANDS:
        # Flags from a change of the sample or the customer are not this investigation's to clear.
        for code in OF_CHECKS:
            answered |= Q(key=f"{code}:{case.run_id}.{case.round}")
    flags.answer(user, protocol.flags.filter(answered, answered_at=None), reason)
    if decision.outcome == Decision.Outcome.WITHDRAWN:
        services.withdraw(user=user, protocol=protocol, reason=reason)
    elif decision.outcome == Decision.Outcome.REPLACED:
        cause = Message("Investigation %(case)s decided to replace it.", case=str(case))
        flags.raise_flags([Flag(protocol=protocol, key=f"replace:{case.pk}", cause=cause)])
        if not hasattr(protocol, "replacement"):
            services.replace(user=user, protocol=protocol, reason=reason[:2000])
