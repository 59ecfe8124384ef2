from collections.abc import Collection, Mapping

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, Stale, require_reason
from lims.core.models import Blob
from lims.fgis.elements import Prepared, prepare
from lims.fgis.models import Export, Kind, PortalId
from lims.fgis.selectors import portal_ids, unexported
from lims.fgis.subjects import Subject, all_subjects
from lims.fgis.writer import write
from lims.protocols.models import Protocol
from methods.common.schema import Invalid, Problem
from methods.common.text import Message

MAX_IN_A_FILE = 100  # by the schema
MAX_SET_ASIDE = 2000
# Within each of these, the portal gives no two subjects one id.
_REGISTERS = ((Kind.PERSON,), (Kind.INSTRUMENT, Kind.EQUIPMENT))


@trail.audited()
def save_ids(*, user: User, ids: Mapping[tuple[str, str], str]) -> None:
    """By kind and key; an empty one is cleared. Each problem's path begins with its index."""
    user.require(Permission.MANAGE_LAB)
    subjects, stored = all_subjects(), {(x.kind, x.key): x for x in PortalId.objects.all()}
    problems = {}
    for (kind, key), value in ids.items():
        row = stored.get((kind, key)) or PortalId(kind=kind, key=key)
        if value.strip() == row.value:
            continue
        row.value = value.strip()
        try:
            if (kind, key) not in subjects:
                raise ValidationError(_("The laboratory has nothing with this kind and key."))
            with transaction.atomic():
                trail.save(user, row)
        except ValidationError as error:
            problems[kind, key] = error.messages[0]
        except IntegrityError:
            raise Stale(_("Someone has just entered this id. Open the page again.")) from None
    problems = problems or {x: text for x, text in _shared_ids(subjects).items() if x in ids}
    if problems:
        raise Invalid(
            Problem((index, "value"), Message("%(text)s", text=problems[place]))
            for index, place in enumerate(ids)
            if place in problems
        )


def _shared_ids(subjects: Mapping[tuple[str, str], Subject]) -> dict[tuple[str, str], str]:
    """A slip in copying would credit a test to someone else. One person may have two logins."""
    ids, found = portal_ids(), {}
    for kinds in _REGISTERS:
        names = {
            place: x.name for place, x in subjects.items() if place[0] in kinds and place in ids
        }
        for place, name in names.items():
            if others := [x for p, x in names.items() if ids[p] == ids[place] and x != name]:
                found[place] = _("%(name)s has this id too.") % {"name": others[0]}
    return found


def check(protocols: Collection[Protocol]) -> list[Prepared]:
    """What an export of these would say, and what each still lacks."""
    if not 0 < len(protocols) <= MAX_IN_A_FILE:
        raise Refused(_("Choose from 1 to %(n)s protocols.") % {"n": MAX_IN_A_FILE})
    return prepare(protocols)


@trail.audited()
def export(*, user: User, protocols: Collection[Protocol]) -> Export:
    """One file with all of them, or none. A problem's path is a protocol's id and the field."""
    user.require(Permission.ANALYSE)
    prepared = check(_lock(protocols))
    problems = [
        Problem((str(each.protocol.pk), gap.field), Message("%(text)s", text=gap.message))
        for each in prepared
        for gap in each.gaps
    ]
    if problems:
        raise Invalid(problems)
    made = Export(user=user, file_id=Blob.keep(write(prepared)))
    return _record(made, [each.protocol for each in prepared], "exported")


@trail.audited()
def set_aside(*, user: User, protocols: Collection[Protocol], reason: str) -> Export:
    """Take waiting protocols off the list: they were typed into the portal, or are not for it."""
    user.require(Permission.APPROVE)
    reason = require_reason(reason)
    if not 0 < len(protocols) <= MAX_SET_ASIDE:
        raise Refused(_("Choose from 1 to %(n)s protocols.") % {"n": MAX_SET_ASIDE})
    locked = [protocol.pk for protocol in _lock(protocols)]
    if not (waiting := list(unexported().filter(pk__in=locked).only("number"))):
        raise Refused(_("None of these protocols awaits an export."))
    return _record(Export(user=user, reason=reason), waiting, "set_aside")


def _lock(protocols: Collection[Protocol]) -> list[Protocol]:
    """So that none is withdrawn meanwhile. The latest first, as issuing a replacement does."""
    rows = Protocol.objects.filter(pk__in=[protocol.pk for protocol in protocols]).only("pk")
    return list(rows.order_by("-pk").select_for_update(no_key=True))


def _record(made: Export, protocols: Collection[Protocol], verb: str) -> Export:
    made.save()
    made.protocols.add(*protocols)
    for protocol in protocols:
        trail.record(made.user, verb, protocol, after=made.sealed, reason=made.reason)
    return made
