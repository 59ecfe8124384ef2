"""Methods: their limits and readings, the lab's rules for them, and the lab's own files."""

from typing import Any

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from lims.accounts.models import Permission
from lims.core.downloads import download
from lims.lab import catalog, services
from lims.lab.models import MethodSettings, MethodVersion, Oil
from lims.supplies.models import Change
from lims.web.decorators import requires
from lims.web.methods.forms import LIMITS, RulesForm
from lims.web.shortcuts import Request, form_page, posted, saved
from methods.definitions.models import BaseDefinition
from methods.qc import room


def definition_or_404(method: str) -> BaseDefinition:
    if definition := catalog.find_definition(method):
        return definition
    raise Http404


@requires(Permission.READ)
def method_list(request: Request) -> HttpResponse:
    context = {
        "definitions": catalog.definitions().values(),
        "drafts": MethodVersion.objects.filter(approved_at=None),
        "oils": Oil.objects.all(),
    }
    return render(request, "methods/list.html", context)


def effects_of(definition: BaseDefinition) -> list[tuple]:
    """What the method asks for after each kind of change to an instrument."""
    return [(definition, Change.Kind(k).label, rule) for k, rule in definition.changes.items()]


def facts(definition: BaseDefinition) -> dict[str, Any]:
    limited = room.limited(definition.room)
    conditions = [(room.CONDITIONS[key], bounds.text) for key, bounds in limited.items()]
    return {"definition": definition, "room": conditions, "effects": effects_of(definition)}


@requires(Permission.READ)
def method_detail(request: Request, method: str) -> HttpResponse:
    settings = MethodSettings.objects.filter(method=method).first()
    context = facts(definition_or_404(method)) | {
        "versions": MethodVersion.objects.filter(method=method),
        "oils": Oil.objects.all(),
        "settings": settings,
    }
    if settings:
        rules = catalog.method(method).rules
        context |= {"rules": rules, "limits": [(LIMITS[k], v) for k, v in rules.limits if v]}
    return render(request, "methods/detail.html", context)


@requires(Permission.READ)
def method_file(request: Request, method: str) -> HttpResponseBase:
    definition = definition_or_404(method)
    return download(catalog.source(method, definition.version).encode(), f"{method}.toml")


@requires(Permission.APPROVE)
def rules_edit(request: Request, method: str) -> HttpResponse:
    if (definition := definition_or_404(method)).has_profiles:
        raise Http404
    form = RulesForm(catalog.method(method), **posted(request))
    stored = MethodSettings.objects.filter(method=method).first() if form.is_bound else None

    def save(data: dict[str, Any]) -> Any:
        services.set_rules(
            user=request.user, method=method, changes=form.changes(), reason=data["reason"]
        )
        return saved(request, reverse("method", args=[method]))

    return form_page(
        request, form, save, "methods/rules.html", record=stored, definition=definition
    )
