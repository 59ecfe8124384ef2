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
from lims.core.errors import REFUSALS, explain
from lims.core.i18n import translate
from lims.lab.models import Profile
from lims.web.forms import ReasonForm
from methods.common.schema import Problem

Form = TypeVar("Form", bound=forms.ModelForm)
Target = TypeVar("Target", bound=Model | str)


class Request(HttpRequest):
    user: User
    lab: Profile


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
    **context: Any,
) -> HttpResponse:
    return attempt(form, act) or render(request, template, {"form": form, **context})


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
