"""Issuing many drafts with one password."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from lims.accounts.models import Can
from lims.protocols import content, services
from lims.protocols.models import Batch, Protocol
from lims.verification.notes import Notes
from lims.web.common import Request, attempt, ids, page, posted
from lims.web.protocol_forms import SigningForm


class BatchForm(forms.Form):
    password = SigningForm.base_fields["password"]


@page(Can.ASSURE)
def batch_new(request: Request) -> HttpResponse:
    def issue(data: dict[str, Any]) -> Batch:
        ticked = dict(value.partition(" ")[::2] for value in request.POST.getlist("draft"))
        drafts = Protocol.objects.filter(pk__in=ids(ticked)).order_by("pk")
        seen = {protocol: ticked.get(str(protocol.pk)) for protocol in drafts}
        return services.issue_batch(user=request.user, seen=seen, request=request, **data)

    form = BatchForm(**posted(request))
    if done := attempt(form, issue):
        return done
    rows = []
    for protocol in Protocol.objects.filter(issued_at=None).order_by("pk")[: services.MAX_BATCH]:
        matter = content.gather(protocol)
        seen = content.draft_digest(protocol, matter, content.compose(protocol, matter))
        rows.append((protocol, matter, list(services.obstacles(protocol, matter)), seen))
    notes = Notes.joined(
        [matter.notes for _protocol, matter, obstacles, _seen in rows if not obstacles]
    )
    return render(request, "protocols/batch_new.html", {"form": form, "rows": rows, "notes": notes})


@page()
def batch_detail(request: Request, pk: int) -> HttpResponse:
    batch = get_object_or_404(Batch, pk=pk)
    items = list(batch.items.select_related("protocol__customer").defer("protocol__snapshot"))
    return render(
        request,
        "protocols/batch.html",
        {"batch": batch, "items": items, "done": sum(i.done for i in items)},
    )
