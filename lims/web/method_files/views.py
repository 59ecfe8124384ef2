"""A lab's own method file: written, tried and approved."""

import re
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.errors import explain
from lims.evaluation.trials import try_on
from lims.lab import catalog, services
from lims.lab.models import MethodVersion
from lims.runs.models import Run
from lims.web.decorators import requires
from lims.web.method_files.forms import ApprovalForm, FileForm
from lims.web.methods.views import facts
from lims.web.shortcuts import Request, form_page, ids, posted
from methods.common.schema import Invalid
from methods.definitions.catalog import BUILT_IN, parse_definition
from methods.definitions.models import Definition


def _copied_text(request: Request) -> str:
    definition = catalog.find_definition(request.GET.get("copy", ""))
    if not isinstance(definition, Definition):
        return ""
    source = catalog.source(definition.id, definition.version)
    if definition.id in BUILT_IN:
        return re.sub(r'(?m)^id = ".*"', 'id = "my-method"', source, count=1)
    return re.sub(r"(?m)^version\s*=\s*\d+", f"version = {definition.version + 1}", source, count=1)


@requires(Permission.APPROVE)
def version_edit(request: Request) -> HttpResponse:
    def save(data: dict[str, Any]) -> MethodVersion:
        source = data["text"].replace("\r\n", "\n")
        return services.save_method_file(user=request.user, source=source)

    draft = MethodVersion.objects.filter(pk__in=ids([request.GET.get("draft", "")])).first()
    text = draft.source if draft else _copied_text(request)
    form = FileForm(**posted(request), initial={"text": text})
    intro = _(
        "A method is data: analytes, ranges and limits, each with its clause. The file is "
        "checked and kept as a draft; nothing uses it until you approve it."
    )
    title, submit = _("The lab's own method"), _("Check and save the draft")
    return form_page(request, form, save, record=draft, title=title, intro=intro, submit=submit)


@requires(Permission.READ)
def version_detail(request: Request, pk: int) -> HttpResponse:
    version = get_object_or_404(MethodVersion, pk=pk)
    definition = parse_definition(version.source)

    def approve(data: dict[str, Any]) -> str:
        version.source = data["source"].replace("\r\n", "\n")
        services.approve_method(user=request.user, version=version, reason=data["reason"])
        return reverse("method", args=[version.method])

    context = facts(definition) | {"version": version}
    runs = Run.objects.filter(method__in=catalog.on_curves()).select_related("instrument")
    if run := runs.filter(pk__in=ids([request.GET.get("run", "")])).first():
        results = run.results.filter(replaced=False).select_related("sample")
        context["tried"] = run
        try:
            context["trial"] = try_on(definition, run)
            context["names"] = {key: q.name for key, q in definition.quantities.items()}
            context["was"] = {f"{r.sample.code} {r.analyte}": r for r in results}
        except Invalid as error:
            context["problems"] = explain(error)
    form = ApprovalForm(**posted(request), initial={"source": version.source})
    return form_page(request, form, approve, "methods/version.html", runs=runs[:30], **context)
