"""Helpers for views that show a form and call a service with it."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from lims.accounts.models import User
from lims.audit.overtaking import Overtaken, chain_length, unless_overtaken
from lims.core.errors import REFUSALS, explain
from lims.core.i18n import translate
from lims.lab.models import Profile
from lims.web.dates import type_dates
from lims.web.forms import ReasonForm
from lims.web.stale import Guard
from methods.common.schema import Problem

Form = TypeVar("Form", bound=forms.ModelForm)
Target = TypeVar("Target", bound=Model | str)


class Request(HttpRequest):
    user: User
    lab: Profile
    chain_length: int  # of the audit trail when a POST arrived


def attempt(form: forms.BaseForm, act: Callable[[Any], Any]) -> HttpResponse | None:
    """Run a service on a valid form and go to the record or address that it returns.

    A refusal lands on the form, which keeps what was typed.
    """
    if not form.is_valid():
        return None
    try:
        data = form.save(commit=False) if isinstance(form, forms.ModelForm) else form.cleaned_data
        return redirect(act(data))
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


def model_form(request: HttpRequest, form: type[Form], pk: int | None, **kwargs: Any) -> Form:
    """The form of the record ``pk``, or of a new record if there is no ``pk``."""
    instance = get_object_or_404(form._meta.model, pk=pk) if pk else None
    return form(**posted(request), instance=instance, **kwargs)


def form_page(
    request: Request,
    form: forms.BaseForm,
    act: Callable[[Any], Any],
    template: str = "form.html",
    *,
    record: Any = None,
    **context: Any,
) -> HttpResponse:
    """Show the form, and ``attempt`` it unless its initial values have changed since it was shown.

    A form that is no model form names its ``record``, so that the page can say who changed that.
    """
    type_dates(form)
    guard = Guard(form, record)
    if form.is_bound and not guard.refuse_if_stale():
        try:
            with unless_overtaken(request.chain_length, guard.record):
                if done := attempt(form, act):
                    return done
        except Overtaken:
            return start_over(request)
    return render(request, template, {"form": form, "guard": guard, **context})


def start_over(request: Request) -> HttpResponse:
    """Run the view again, for it to read what someone saved while it was saving."""
    request.chain_length = chain_length()
    for _name, files in request.FILES.lists():
        for file in files:
            file.seek(0)
    match = request.resolver_match
    assert match
    return match.func(request, *match.args, **match.kwargs)  # type: ignore[no-any-return]


def reason_page(request: Request, service: Callable, back: Model, **context: Any) -> HttpResponse:
    """Ask why, call the service with the user and the reason, and go to ``back``."""

    def act(data: dict[str, str]) -> Model:
        service(user=request.user, reason=data["reason"])
        return back

    return form_page(request, ReasonForm(**posted(request)), act, **context)


def ids(values: Iterable[str]) -> list[int]:
    """Record ids from a form, where one checkbox may stand for several."""
    return [
        int(part)
        for value in values
        for part in value.split(",")
        if part.isdecimal() and len(part) < 19
    ]


def saved(request: HttpRequest, target: Target) -> Target:
    messages.success(request, _("Saved."))
    return target


def at_cells(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    """Problems whose paths are (row, column), as the grid takes them."""
    return [
        {
            "row": p.path[0] if p.path else "",
            "column": p.path[1] if p.path[1:] else "",
            "text": translate(p.message),
        }
        for p in problems
    ]
