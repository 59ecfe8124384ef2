"""What every page shares: who may open it, how a refusal is shown, how a list is paged."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django_filters import FilterSet

from lims.accounts.models import Can, User
from lims.core.errors import REFUSALS, explain
from lims.core.speech import say
from lims.filters import date_order
from lims.lab.models import Profile
from methods.schema import Problem


class Request(HttpRequest):
    user: User
    lab: Profile


View = Callable[..., HttpResponseBase]
PAGE_SIZE = 50


def page(power: Can = Can.READ, *, post: bool = False) -> Callable[[View], View]:
    """A page for those who have ``power``. What a service refuses is shown on the page before."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, **arguments: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return redirect_to_login(_previous(request) if post else request.get_full_path())
            request.user.require(power)
            if post and request.method != "POST":
                return HttpResponseNotAllowed(["POST"])
            try:
                return view(request, **arguments)
            except REFUSALS as error:
                messages.error(request, " ".join(text for _field, text in explain(error)))
                return redirect(_previous(request))

        return guarded

    return decorate


def _previous(request: HttpRequest) -> str:
    address = request.headers.get("Referer", "")
    loops = request.method == "GET" and address == request.build_absolute_uri()
    return (
        address
        if url_has_allowed_host_and_scheme(address, request.get_host()) and not loops
        else "/"
    )


def attempt(form: forms.BaseForm, act: Callable[[Any], Any]) -> HttpResponse | None:
    """Run a service on a valid form and go to the record or address that it returns.

    A refusal lands on the form, which keeps what was typed.
    """
    if not form.is_valid():
        return None
    try:
        return redirect(
            act(form.save(commit=False) if isinstance(form, forms.ModelForm) else form.cleaned_data)
        )
    except REFUSALS as error:
        for field, text in explain(error):
            if field in form.fields:
                form.add_error(field, text)
            else:
                form.add_error(None, f"{field}: {text}" if field else text)
    return None


def posted(request: HttpRequest) -> dict[str, Any]:
    """A form's first arguments: bound on POST, unbound otherwise."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


def form_page(
    request: Request,
    form: forms.BaseForm,
    act: Callable[[Any], Any],
    template: str = "form.html",
    **context: Any,
) -> HttpResponse:
    return attempt(form, act) or render(request, template, {"form": form, **context})


def ids(values: Iterable[str]) -> list[int]:
    """Record ids from a form, where one checkbox may stand for several."""
    return [
        int(part)
        for value in values
        for part in value.split(",")
        if part.isdecimal() and len(part) < 19
    ]


@dataclass(frozen=True)
class Listing:
    rows: Sequence[Any]
    form: forms.BaseForm | None
    previous: int | None
    next: int | None


def narrowed(
    request: HttpRequest, rows: QuerySet, kind: type[FilterSet]
) -> tuple[QuerySet, forms.BaseForm]:
    chosen = kind(request.GET, rows)
    return chosen.qs if chosen.is_valid() else rows.none(), chosen.form


def listing(request: HttpRequest, rows: QuerySet, kind: type[FilterSet] | None = None) -> Listing:
    """One page. Nothing is counted: that would cost more with every year of records."""
    form = None
    if kind:
        rows, form = narrowed(request, rows, kind)
    newest_stored_first = tuple(rows.query.order_by or rows.model._meta.ordering) == ("-id",)
    if newest_stored_first and (field := date_order(kind, request.GET)):
        rows = rows.order_by(f"-{field}", "-id")
    number = min(max([1, *ids([request.GET.get("page", "")])]), 10**6)
    found = list(rows[(number - 1) * PAGE_SIZE : number * PAGE_SIZE + 1])
    following = number + 1 if len(found) > PAGE_SIZE else None
    return Listing(found[:PAGE_SIZE], form, number - 1 or None, following)


Target = TypeVar("Target", bound=Model | str)


def saved(request: HttpRequest, target: Target) -> Target:
    messages.success(request, _("Saved."))
    return target


def at_cells(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    """Problems whose paths are (row, column), as the grid takes them."""
    return [
        {
            "row": p.path[0] if p.path else "",
            "column": p.path[1] if p.path[1:] else "",
            "text": say(p.message),
        }
        for p in problems
    ]
