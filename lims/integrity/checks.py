"""All that ``gostlims verify`` looks for. The keyed audit chain is the witness."""

from collections.abc import Iterator
from itertools import chain

from django.utils.timezone import localtime
from django.utils.translation import gettext as _

from lims.audit import triggers
from lims.audit.models import Entry
from lims.audit.selectors import breaks, key_loss
from lims.core.models import Blob, Damaged
from lims.fgis.models import Export
from lims.integrity import audit_check, proficiency
from lims.integrity.audit_check import UNREADABLE
from lims.proficiency.models import Verification
from lims.protocols.models import Protocol, Signature
from lims.protocols.seal import protocol_seal
from lims.sequences.models import SourceFile
from lims.supplies.models import Certificate, Material

_FILES = (
    (SourceFile, "blob"),
    (Protocol, "pdf"),
    (Protocol, "dossier"),
    (Export, "file"),
    (Verification, "pdf"),
    (Signature, "blob"),
    (Certificate, "scan"),
    (Material, "scan"),
)


def problems() -> Iterator[str]:
    for check in (_chain, _files, _protocols, _rows, _guards):
        try:
            yield from check()
        except UNREADABLE as error:
            text = _("A check was cut short by a record that cannot be read (%(cause)s).")
            yield text % {"cause": repr(error)}


def remarks() -> Iterator[str]:
    """No faults, but what limits the meaning of “intact”."""
    if loss := key_loss():
        text = _(
            "The key was lost and replaced on %(day)s (%(reason)s). Entries up to %(n)s are "
            "checked only for changes since that day."
        )
        day = f"{localtime(loss.at):%d.%m.%Y}"
        yield text % {"day": day, "reason": loss.reason, "n": loss.id - 1}


def _chain() -> Iterator[str]:
    text = _(
        "The audit chain breaks at entry %(n)s: it was changed or removed, or the key is another."
    )
    for first, last in breaks():
        yield text % {"n": first if first == last else f"{first}–{last}"}


def _protocols() -> Iterator[str]:
    for number_sign in _altered_protocols():
        yield _("Protocol %(number)s is not as it was issued.") % {"number": number_sign}


def _rows() -> Iterator[str]:
    text = _("Row %(id)s of %(table)s (%(name)s) is not as the audit trail has it.")
    for table, pk, name in chain(audit_check.altered_rows(), proficiency.altered_rows()):
        yield text % {"id": pk, "table": table, "name": name}


def _guards() -> Iterator[str]:
    if lacking := triggers.faulty():
        yield _("The database has lost its guards: %(names)s.") % {"names": ", ".join(lacking)}


def _files() -> Iterator[str]:
    for sha256 in list(Blob.objects.values_list("pk", flat=True)):
        try:
            Blob.read(sha256)
        except Damaged:
            owners = [str(r) for model, f in _FILES for r in model.objects.filter(**{f: sha256})]
            name = f"{sha256} ({', '.join(owners)})" if owners else sha256
            yield _("The stored file %(name)s does not match its checksum.") % {"name": name}
    for model, field in _FILES:
        filed = model.objects.exclude(**{field: None})
        for record in filed.exclude(**{f"{field}__in": Blob.objects.values("pk")}):
            yield _("The file of %(name)s is missing.") % {"name": record}


def _altered_protocols() -> Iterator[str]:
    """Each side is read before the other is asked about it, since the lab may be working."""
    entries = Entry.objects.filter(subject_type="protocol")
    issuing = entries.filter(action="protocol.issued")
    withdrawing = entries.filter(action="protocol.withdrawn")
    unseen = dict(issuing.values_list("subject_id", "label"))
    withdrawn = set(withdrawing.values_list("subject_id", flat=True))
    protocols = Protocol.objects.exclude(issued_at=None).select_related("withdrawal")
    for protocol in protocols.iterator(200):
        unseen.pop(protocol.pk, None)
        witnessed = issuing.filter(subject_id=protocol.pk).values_list("after", flat=True).first()
        if hasattr(protocol, "withdrawal"):
            reasons = withdrawing.filter(subject_id=protocol.pk).values_list("reason", flat=True)
            state_holds = protocol.withdrawal.reason in reasons
        else:
            state_holds = protocol.pk not in withdrawn
        if witnessed != protocol_seal(protocol) or not state_holds:
            yield str(protocol)
    yield from unseen.values()
