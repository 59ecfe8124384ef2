from django.db.models import Exists, OuterRef, QuerySet

from lims.fgis.models import Export, PortalId
from lims.fgis.subjects import essential_sections
from lims.protocols.models import Protocol

Ids = dict[tuple[str, str], str]


def portal_ids() -> Ids:
    """By kind and key."""
    rows = PortalId.objects.exclude(value="").values_list("kind", "key", "value")
    return {(kind, key): value for kind, key, value in rows}


def missing_ids() -> list[str]:
    """Names of the people, equipment and customers whose lack of an id would stop an export."""
    ids = portal_ids()
    return [
        subject.name
        for section in essential_sections()
        for subject in section.subjects
        if subject.is_required and (section.kinds[0], subject.key) not in ids
    ]


def unexported() -> QuerySet[Protocol]:
    """Current protocols that no file has taken and nobody has set aside, the oldest first."""
    links = Export.protocols.through.objects.filter(protocol=OuterRef("pk"))
    return Protocol.objects.filter(Protocol.current(), ~Exists(links)).order_by("issued_at", "pk")
