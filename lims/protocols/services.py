"""Drafting, issuing, replacing and withdrawing protocols."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict, Unpack

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError
from django.db.models import Exists, OuterRef
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.accounts.services import confirm_identity
from lims.audit import trail
from lims.core import pdf
from lims.core.errors import Refused, Stale, require_reason
from lims.core.i18n import get_translator, translate
from lims.core.models import Blob
from lims.core.queue import enqueue
from lims.formats import MAX_FILE_BYTES
from lims.lab.models import Profile
from lims.protocols import accreditation, content, dossier, oils, rendering
from lims.protocols.models import Batch, BatchItem, Protocol, Signature, Withdrawal
from lims.protocols.numbering import take_number
from lims.protocols.restores import unconfirmed_restore
from lims.protocols.seal import protocol_seal
from lims.results.models import Result
from lims.results.recording import update_standing
from lims.runs.models import Run
from lims.samples import services as samples
from lims.samples.models import Order, Sample
from lims.verification.services import record_notes
from methods.common.findings import PENDING

logger = logging.getLogger(__name__)

MAX_BATCH = 500
_DIGEST = re.compile("[0-9a-f]{64}")
_NEEDED = ("customer", "description", "received_at", "condition")  # of a sample, by 7.8.2.1


class DraftOptions(TypedDict, total=False):
    """The fields of a ``Protocol`` that its author chooses."""

    language: str
    chromatograms: bool
    remarks: str
    site: str
    reason: str
    reasons: dict[str, str]


@trail.audited()
def draft_protocol(
    *, user: User, orders: Sequence[Order], **options: Unpack[DraftOptions]
) -> Protocol:
    user.require(Permission.APPROVE)
    if not orders:
        raise Refused(_("Choose the tests to report."))
    draft = trail.save(user, Protocol(**options))
    draft.orders.set(orders)
    return draft


@trail.audited()
def draft_protocols(
    *,
    user: User,
    orders: Sequence[Order],
    per_sample: bool | None = None,
    **options: Unpack[DraftOptions],
) -> list[Protocol]:
    """A draft for each customer among these tests or, with ``per_sample``, for each sample."""
    if not orders:
        raise Refused(_("Choose the tests to report."))
    if per_sample is None:  # ФГИС takes one sample a protocol
        per_sample = Profile.get().is_accredited
    groups = defaultdict(list)
    for order in orders:
        groups[order.sample_id if per_sample else order.sample.customer_id].append(order)
    return [draft_protocol(user=user, orders=group, **options) for group in groups.values()]


def _lock(protocol: Protocol) -> None:
    try:
        protocol.refresh_from_db(from_queryset=Protocol.objects.select_for_update(no_key=True))
    except Protocol.DoesNotExist:
        raise Stale(_("This draft has been deleted.")) from None


def _lock_draft(protocol: Protocol) -> None:
    _lock(protocol)
    if protocol.issued_at:
        text = _("%(user)s has already issued this protocol as %(number)s.")
        raise Stale(text % {"user": protocol.issued_by, "number": protocol})


@trail.audited()
def edit_draft(
    *,
    user: User,
    protocol: Protocol,
    orders: Sequence[Order] | None = None,
    **options: Unpack[DraftOptions],
) -> Protocol:
    user.require(Permission.APPROVE)
    _lock_draft(protocol)
    for name, value in options.items():
        setattr(protocol, name, value)
    if protocol.replaces:  # changes can be marked only within one language
        protocol.language = protocol.replaces.language
        protocol.reason = require_reason(protocol.reason)
    if orders is not None:
        if not orders:
            raise Refused(_("Choose the tests to report."))
        old = sorted(f"{order.sample} {order.method}" for order in protocol.orders.all())
        new = sorted(f"{order.sample} {order.method}" for order in orders)
        protocol.orders.set(orders)
        if old != new:
            trail.record(user, "changed", protocol, before={"orders": old}, after={"orders": new})
    return trail.save(user, protocol)


@trail.audited()
def delete_draft(*, user: User, protocol: Protocol) -> None:
    user.require(Permission.APPROVE)
    _lock_draft(protocol)
    trail.record(user, "discarded", protocol)
    protocol.delete()


def obstacles(
    protocol: Protocol, data: content.ProtocolData, reader: User | None = None
) -> Iterator[str]:
    """Whatever keeps a draft from being issued and, if ``reader`` may issue, by that person."""
    lab, customers = Profile.get(), {sample.customer for sample in data.samples}
    if not (lab.name and lab.address):
        yield _("The laboratory's address is missing from its profile.")
    if unconfirmed_restore():
        yield _("The laboratory was restored from a backup, and its next number is not confirmed.")
    signatory = reader if reader and reader.has_perm(Permission.APPROVE) else None
    yield from accreditation.obstacles(data, signatory)
    if len(customers - {None}) > 1:
        yield _("One protocol goes to one customer; these samples have several.")
    for customer in customers:
        if customer and not (customer.address or customer.legal_address or customer.contact):
            yield _("The customer has no address or contacts.")
    for order in data.orders:
        yield from _test_obstacles(order, data.verified(order))
    for sample in data.samples:
        if empty := [name for name in _NEEDED if not getattr(sample, name)]:
            names = ", ".join(str(getattr(Sample, name).field.verbose_name) for name in empty)
            yield _("%(sample)s lacks: %(fields)s.") % {"sample": sample, "fields": names}
    yield from dict.fromkeys(_date_obstacles(data, lab))
    held = {hold.key: (row, hold) for row in data.results for hold in data.gates[row.pk].holds}
    for row, hold in held.values():
        yield _("%(sample)s is held. %(cause)s %(cure)s") % {
            "sample": row.sample,
            "cause": translate(hold.cause),
            "cure": get_translator().translate(hold.advice or ""),
        }
    if protocol.replaces and protocol.replaces.state != Protocol.State.CURRENT:
        yield _("The protocol that this one replaces has been withdrawn.")


def _date_obstacles(data: content.ProtocolData, lab: Profile) -> Iterator[str]:
    """Receipt, test and issue come in that order. A receipt that was stated makes a hold."""
    for row in data.results:
        sample, days = row.sample, [each.run.day for each in data.gates[row.pk].conditions]
        if max(days) > lab.today:
            yield _("The test of %(sample)s is dated after today.") % {"sample": sample}
        received = sample.received_at
        if sample.receipt_assumed and received and lab.day_of(received) > min(days):
            text = _("%(sample)s was registered after its test. Give its date of receipt.")
            yield text % {"sample": sample}


def _test_obstacles(order: Order, rows: Sequence[Result]) -> Iterator[str]:
    if not rows:
        names = {"sample": order.sample, "method": translate(order.definition.standard)}
        yield _("%(sample)s has no verified result by %(method)s.") % names
    elif order.definition.has_profiles and not all(oils.conditions(order, rows).values()):
        if code := rows[0].run.procedure.code or order.oil:
            text = _("The oil profile “%(name)s” lacks the conditions that section 12 asks for.")
            yield text % {"name": code}
        else:
            yield _(
                "%(sample)s has no oil profile to give the conditions that section 12 asks for. "
                "Name one in the sample's test."
            ) % {"sample": order.sample}


def issue(
    *,
    user: User,
    protocol: Protocol,
    password: str,
    seen: str | None = None,
    request: HttpRequest | None = None,
) -> Protocol:
    """``seen`` is the digest of the draft as the user last saw it."""
    user.require(Permission.APPROVE)
    confirm_identity(user, password, request)
    return _issue(user, protocol, seen)


@trail.audited()
def _issue(user: User, protocol: Protocol, seen: str | None) -> Protocol:
    user.require(Permission.APPROVE)
    _lock_draft(protocol)
    if protocol.replaces:
        _lock(protocol.replaces)
    dropped = list(protocol.replaces.results.all().defer("outcome")) if protocol.replaces else []
    ordered = protocol.orders.values_list("sample", flat=True)
    samples.lock([*ordered, *(row.sample_id for row in dropped)])
    data = content.gather(protocol)
    if found := list(obstacles(protocol, data, user)):
        refusal = _Early if _awaits_evaluation(data) else Refused
        raise refusal(" ".join(found[:5]))
    composed = content.compose(protocol, data)
    if seen is not None and seen != content.draft_digest(protocol, data, composed):
        raise Stale(_("The draft has changed since you looked at it. Look at it again."))

    now = timezone.now()
    protocol.number = take_number(now)
    protocol.snapshot = rendering.snapshot(protocol, composed, (protocol.number, user, now))
    printing = pdf.begin(rendering.printable(protocol, protocol.snapshot, data.results))
    protocol.results.add(*data.results)  # first: an issued protocol takes no more
    _set_reported(data.results, reported=True)
    protocol.dossier_id = Blob.keep(dossier.freeze(protocol, data.notes))
    protocol.pdf_id = Blob.keep(printing.result())
    protocol.customer = data.samples[0].customer
    protocol.issued_by, protocol.issued_at = user, now
    protocol.save()
    if seen is not None:
        record_notes(user, protocol, data.notes)
    seal = protocol_seal(protocol)
    trail.record(user, "issued", protocol, after=seal, reason=protocol.reason)
    if protocol.replaces:
        _unreport(dropped)
        after = {"number": protocol.number}
        trail.record(user, "replaced", protocol.replaces, after=after, reason=protocol.reason)
    return protocol


class _Early(Refused):
    """A run that the draft rests on is still queued, so the answer may yet change."""


def _awaits_evaluation(data: content.ProtocolData) -> bool:
    runs = {h.run for row in data.results for h in data.gates[row.pk].holds if h.code == PENDING}
    return Run.objects.filter(pk__in=runs).exclude(status=Run.Status.FAILED).exists()


def _unreport(results: Sequence[Result]) -> None:
    """Those that another current protocol prints stay reported."""
    links = Protocol.results.through.objects.filter(
        result=OuterRef("pk"), protocol__in=Protocol.objects.filter(Protocol.current())
    )
    _set_reported(results, reported=Exists(links))


def _set_reported(results: Sequence[Result], reported: bool | Exists) -> None:
    Result.objects.filter(pk__in=[row.pk for row in results]).update(reported=reported)
    for method in {row.method for row in results}:
        update_standing({row.sample_id for row in results}, method)


def _lock_current(protocol: Protocol) -> None:
    _lock(protocol)
    if protocol.state != Protocol.State.CURRENT:
        raise Stale(_("This protocol is %(state)s, not current.") % {"state": protocol.state.label})


@trail.audited()
def replace(*, user: User, protocol: Protocol, reason: str, site: str = "") -> Protocol:
    """A draft that will take its place. The original stays current until that is issued."""
    user.require(Permission.APPROVE)
    _lock_current(protocol)
    if hasattr(protocol, "replacement"):
        raise Refused(_("A replacement is already being drafted."))
    kept = {name: getattr(protocol, name) for name in ("language", "chromatograms", "remarks")}
    draft = Protocol(
        replaces=protocol, reason=require_reason(reason), site=site or protocol.site, **kept
    )
    trail.save(user, draft).orders.set(protocol.orders.all())
    return draft


@trail.audited()
def withdraw(*, user: User, protocol: Protocol, reason: str) -> None:
    user.require(Permission.APPROVE)
    _lock_current(protocol)
    results = list(protocol.results.defer("outcome"))
    samples.lock(row.sample_id for row in results)
    reason = require_reason(reason)
    Withdrawal.objects.create(protocol=protocol, reason=reason, user=user)
    _unreport(results)
    trail.record(user, "withdrawn", protocol, reason=reason)


@trail.audited()
def attach_signature(*, user: User, protocol: Protocol, name: str, content: bytes) -> Signature:
    """A detached signature of the PDF. Nothing here checks it, or whose it is."""
    user.require(Permission.APPROVE)
    _lock(protocol)
    if not protocol.issued_at:
        raise Refused(_("Issue the protocol first: a signature is made of the issued file."))
    if not (name.lower().endswith(".sig") and 0 < len(content) <= MAX_FILE_BYTES):
        raise Refused(_("Give a .sig file that is not empty, of at most 50 MB."))
    if protocol.signatures.filter(blob=(sha256 := Blob.keep(content))).exists():
        raise Refused(_("This signature is already attached."))
    signature = protocol.signatures.create(name=name, blob_id=sha256, user=user)
    trail.record(user, "signature_attached", protocol, after=signature.sealed)
    return signature


def issue_batch(
    *,
    user: User,
    seen: Mapping[Protocol, str | None],
    password: str,
    request: HttpRequest | None = None,
) -> Batch:
    """Authorise these drafts as they are now, each with the digest that was shown if one was."""
    user.require(Permission.APPROVE)
    confirm_identity(user, password, request)
    if not 0 < len(seen) <= MAX_BATCH:
        raise Refused(_("Choose from 1 to %(n)s drafts.") % {"n": MAX_BATCH})
    if not all(_DIGEST.fullmatch(given) for given in seen.values() if given):
        raise Stale(_("The draft has changed since you looked at it. Look at it again."))
    digests = {protocol: given or _digest_now(protocol) for protocol, given in seen.items()}
    with trail.audited():
        batch = Batch.objects.create(user=user)
        BatchItem.objects.bulk_create(
            BatchItem(batch=batch, protocol=p, digest=d) for p, d in digests.items()
        )
        trail.record(user, "authorised", batch, after={"protocols": [p.pk for p in digests]})
        enqueue("lims.protocols.tasks.issue_waiting", slow=True)
    return batch


def _digest_now(protocol: Protocol) -> str:
    data = content.gather(protocol)
    return content.draft_digest(protocol, data, content.compose(protocol, data))


def issue_next(put_off: set[int] | None = None) -> bool:
    """Issue one waiting draft of a batch. False when there is none to try again now.

    One that rests on a queued run goes on waiting, and is added to ``put_off``.
    """
    with trail.audited():
        waiting = BatchItem.objects.filter(done=False).select_for_update(skip_locked=True)
        if (item := waiting.exclude(pk__in=put_off or ()).first()) is None:
            return False
        try:
            _issue(item.batch.user, item.protocol, item.digest)
        except _Early:
            if put_off is not None:
                put_off.add(item.pk)
            return put_off is not None
        except (Refused, PermissionDenied) as error:
            item.error = str(error)
        except (OperationalError, InterfaceError):
            raise
        except Exception:  # one bad draft must not stop the rest for ever
            logger.exception("Protocol %s could not be issued.", item.protocol_id)
            item.error = _("The program met an error. The log has the cause.")
        BatchItem.objects.filter(pk=item.pk).update(done=True, error=item.error)
    return True
