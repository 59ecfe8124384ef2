from django.db.models import Exists, OuterRef, Q, QuerySet

from lims.protocols.models import Flag, Protocol
from lims.qc.models import Investigation
from lims.results import investigations


def for_list(protocols: QuerySet[Protocol]) -> QuerySet[Protocol]:
    """With what a table of them shows, and without what they print."""
    rows = protocols.select_related("customer", "withdrawal", "replacement")
    flags = Flag.objects.filter(protocol=OuterRef("pk"), answered_at=None)
    rows = rows.annotate(is_flagged=Protocol.current() & Q(Exists(flags)))  # type: ignore[no-redef]
    return rows.defer("snapshot", "replacement__snapshot")


def undecided(investigation: Investigation) -> QuerySet[Protocol]:
    """Those that were issued after it was closed had no open investigation to answer."""
    protocols = Protocol.printing(investigations.touched(investigation)).filter(Protocol.current())
    if investigation.closed_at:
        protocols = protocols.filter(issued_at__lte=investigation.closed_at)
    return protocols.exclude(decisions__investigation=investigation).order_by("pk")
