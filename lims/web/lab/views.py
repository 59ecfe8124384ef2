"""The laboratory's profile and its instruments."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.calibrations.services import log_change
from lims.core.models import Blob
from lims.lab import catalog, services
from lims.lab.models import CONDITIONS, Instrument, Profile
from lims.qc.readiness import readiness_of_all
from lims.reports.checklist import checklist
from lims.sequences import uploads
from lims.supplies.models import Change, Column
from lims.web.decorators import requires
from lims.web.lab.forms import ChangeForm, InstrumentForm, ProfileForm
from lims.web.lists import listing
from lims.web.methods.views import effects_of
from lims.web.shortcuts import Request, form_page, model_form, posted, saved


@requires(Permission.READ)
def profile(request: Request) -> HttpResponse:
    missing = checklist(request.lab)
    form = ProfileForm(**posted(request), instance=Profile.get())
    if not request.lab.logo_id:
        del form.fields["no_logo"]
    for field in form.fields.values():
        field.disabled = not request.user.has_perm(Permission.MANAGE_LAB)

    def save(lab: Profile) -> Any:
        data = form.cleaned_data
        image = b"" if data.get("no_logo") else data["logo"] and data["logo"][1]
        reason = data.get("reason", "")
        services.save_profile(user=request.user, profile=lab, logo=image, reason=reason)
        return saved(request, reverse("profile"))

    return form_page(request, form, save, "lab/profile.html", missing=missing)


@requires(Permission.READ)
def logo(request: Request) -> HttpResponse:
    if not request.lab.logo_id:
        raise Http404
    return HttpResponse(Blob.read(request.lab.logo_id), "image/png")


@requires(Permission.READ)
def instrument_list(request: Request) -> HttpResponse:
    context = {
        "instruments": Instrument.objects.prefetch_related("certificates"),
        "definitions": catalog.definitions(),
        "list": listing(request, Column.objects.all()),
    }
    return render(request, "lab/instruments.html", context)


@requires(Permission.MANAGE_LAB)
def instrument_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = model_form(request, InstrumentForm, pk)

    def save(instrument: Instrument) -> Any:
        instrument.conditions = form.conditions()
        services.save_instrument(user=request.user, instrument=instrument)
        return saved(request, instrument if pk else reverse("home"))

    return form_page(request, form, save, title=form.instance if pk else _("New instrument"))


@requires(Permission.READ)
def instrument_detail(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    changes = instrument.changes.select_related("column", "material", "solution", "user")
    tests = instrument.runs.filter(checks__kind="separation").distinct()[:10]
    context = {
        "instrument": instrument,
        "readiness_list": readiness_of_all([instrument]),
        "condition_names": CONDITIONS,
        "certificates": instrument.certificates.all(),
        "column": changes.filter(kind=Change.Kind.COLUMN).first(),
        "list": listing(request, changes),
        "polarity": [run for run in tests if run.findings.polarity],
    }
    return render(request, "lab/instrument.html", context)


@requires(Permission.ANALYSE)
def change_new(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    new = Change(instrument=instrument)
    form = ChangeForm(**posted(request), instance=new, initial=request.GET.dict())

    def log(change: Change) -> Any:
        log_change(user=request.user, change=change)
        return saved(request, instrument)

    effects = [e for method in instrument.methods for e in effects_of(catalog.definition(method))]
    return form_page(request, form, log, "lab/change.html", instrument=instrument, effects=effects)


@requires(Permission.ANALYSE)
@require_POST
def forget(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    uploads.forget(user=request.user, instrument=instrument)
    return redirect(instrument)
