"""The issued results that the rules of this version would have held."""

from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.evaluation import upgrade
from lims.evaluation.selectors import upgrade_findings
from lims.protocols.models import Protocol
from lims.protocols.selectors import for_list
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, ids, posted, saved


@requires(Permission.READ)
def upgrade_list(request: Request) -> HttpResponse:
    def mark_read(data: dict[str, str]) -> object:
        last = max(ids([request.POST.get("last", "")]), default=0)
        upgrade.mark_read(user=request.user, reason=data["reason"], last=last)
        return saved(request, reverse("upgrade"))

    found = listing(request, upgrade_findings().select_related("result__sample", "result__run"))
    protocols = for_list(Protocol.printing([row.result_id for row in found.rows])).in_bulk()
    links = Protocol.results.through.objects.filter(result__in=[r.result_id for r in found.rows])
    printed: dict[int, list[Protocol]] = {}
    for result, protocol in links.values_list("result", "protocol"):
        printed.setdefault(result, []).append(protocols[protocol])
    form = ReasonForm(**posted(request))
    form.fields["reason"].label = _("What was decided about them")
    context = {"list": found, "printed": printed}
    return form_page(request, form, mark_read, "protocols/upgrade.html", **context)
