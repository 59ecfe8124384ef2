"""Who may test, verify and sign by each method."""

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Authorisation, Permission
from lims.accounts.selectors import clients_without_operator
from lims.lab import catalog
from lims.verification.authorisations import save_authorisation
from lims.web.accounts.forms import AuthorisationForm
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, model_form, saved


@requires(Permission.READ)
def authorisation_list(request: Request) -> HttpResponse:
    context = {
        "list": listing(request, Authorisation.objects.select_related("user", "client")),
        "definitions": catalog.definitions(),
        "clients": clients_without_operator(request.lab.today) if request.lab.is_accredited else [],
    }
    return render(request, "accounts/authorisations.html", context)


@requires(Permission.MANAGE_LAB)
def authorisation_edit(request: Request, pk: int | None = None) -> HttpResponse:
    initial = None if pk else {"valid_from": request.lab.today}
    form = model_form(request, AuthorisationForm, pk, initial=initial)

    def save(record: Authorisation) -> str:
        save_authorisation(user=request.user, authorisation=record, **form.amendment)
        return saved(request, reverse("authorisations"))

    title = _("Authorisation") if pk else _("New authorisation")
    return form_page(request, form, save, title=title, history_of=form.instance if pk else None)
