"""A protocol's snapshot as a PDF."""

import base64
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import segno
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation

from lims.accounts.models import User
from lims.core import pdf
from lims.core.models import Blob
from lims.core.templatetags.formatting import day
from lims.lab.models import Profile
from lims.protocols.content import Json, compose, gather
from lims.protocols.differences import changes
from lims.protocols.layout import arrange
from lims.protocols.models import Protocol
from lims.results.models import Result
from lims.runs.models import Injection
from lims.sequences.traces import traces_of


def snapshot(
    protocol: Protocol, content: Json, issue: tuple[str, User, datetime] | None = None
) -> Json:
    """The content with what only an issued protocol has: its number, date and authoriser."""
    lab, original = Profile.get(), protocol.replaces
    head: Json = {"language": protocol.language, "changes": changes(protocol, content)}
    with timezone.override(lab.zone):
        if original:
            head["replaces"] = {
                "number": original.number,
                "day": day(original.issued_at),
                "reason": protocol.reason,
            }
        if issue:
            number, user, moment = issue
            site = (lab.public_url or protocol.site).rstrip("/")
            address = site + reverse("protocol-check", args=[protocol.token]) if site else ""
            head |= {"number": number, "day": day(moment)}
            head |= {"by": user.full_name, "position": user.position, "address": address}
    return content | head


def context_of(document: Json) -> Json:
    logo, address = document["lab"]["logo"], document.get("address")
    changed = {change["key"] for change in document["changes"]}
    return arrange(document, changed) | {
        "doc": document,
        "changed": changed,
        "logo": logo and "data:image/png;base64," + base64.b64encode(Blob.read(logo)).decode(),
        "qr": address and segno.make(address, error="m").svg_data_uri(border=0),
    }


def html_of(document: Json, pictures: Sequence[Any] = ()) -> str:
    with translation.override(document["language"]):
        context = context_of(document) | {"chromatograms": pictures}
        return render_to_string("pdf/protocol.html", context)


def printable(protocol: Protocol, document: Json, results: Sequence[Result]) -> str:
    with translation.override(protocol.language):
        pictures = _chromatograms(results) if protocol.chromatograms else []
    return html_of(document, pictures)


def pdf_for(protocol: Protocol) -> bytes:
    """The issued file, byte for byte; or a draft, marked as one."""
    if protocol.pdf_id:
        return Blob.read(protocol.pdf_id)
    data = gather(protocol)
    document = snapshot(protocol, compose(protocol, data))
    return pdf.render(printable(protocol, document, data.results))


def _chromatograms(results: Sequence[Result]) -> list[tuple[Injection, Any]]:
    from lims.drawing.chromatograms import chromatogram  # numpy is slow to import

    parallels = (p for row in results for p in row.outcome.used_parallels)
    places = {(p.run, n) for p in parallels for n in p.injections}
    rows = Injection.objects.filter(run__in={run for run, _n in places}, is_current=True)
    rows = rows.select_related("run").order_by("sample_id", "run_id", "position")
    used = [i for i in rows if (i.run_id, i.position) in places]
    traces = traces_of(used)
    return [(i, chromatogram(i, traces[i.pk], height=330).svg) for i in used if i.pk in traces]
