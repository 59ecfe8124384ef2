"""Issuing many drafts with one password."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from lims.accounts.models import Permission
from lims.protocols import accreditation, content, services
from lims.protocols.models import Batch, Protocol
from lims.verification.notes import Notes
from lims.web.decorators import requires
from lims.web.protocols.forms import BatchForm
from lims.web.shortcuts import Request, attempt, ids, posted


@requires(Permission.APPROVE)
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
        data = content.gather(protocol)
        seen = content.draft_digest(protocol, data, content.compose(protocol, data))
        obstacles = list(services.obstacles(protocol, data, request.user))
        rows.append((protocol, data, obstacles, list(accreditation.reminders(data)), seen))
    notes = Notes.joined(
        [data.notes for _protocol, data, obstacles, *_more in rows if not obstacles]
    )
    return render(request, "protocols/batch_new.html", {"form": form, "rows": rows, "notes": notes})


@requires(Permission.READ)
def batch_detail(request: Request, pk: int) -> HttpResponse:
    batch = get_object_or_404(Batch, pk=pk)
    items = list(batch.items.select_related("protocol__customer").defer("protocol__snapshot"))
    context = {"batch": batch, "items": items, "done": sum(item.done for item in items)}
    return render(request, "protocols/batch.html", context)
