from datetime import UTC

from lims.protocols.content import Json, digest
from lims.protocols.models import Protocol


def protocol_seal(protocol: Protocol) -> Json:
    """What the entry for its issue holds."""
    assert protocol.issued_at
    whole = {
        "content": protocol.snapshot,
        "at": protocol.issued_at.astimezone(UTC).isoformat(),
        "links": [protocol.issued_by_id, protocol.customer_id, protocol.replaces_id],
        "token": protocol.token,
        "results": sorted(protocol.results.values_list("pk", flat=True)),
    } | ({"dossier": protocol.dossier_id} if protocol.dossier_id else {})
    return {
        "number": protocol.number,
        "sha256": protocol.pdf_id,
        "snapshot": digest(protocol, whole),
    }
