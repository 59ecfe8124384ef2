"""The laboratory's profile and its instruments."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.accounts.models import Can
from lims.audit import trail
from lims.calibrations.changes import log_change
from lims.core.models import Blob
from lims.core.speech import say
from lims.lab import catalog, services
from lims.lab.models import CONDITIONS, Instrument, Profile
from lims.qc.readiness import readiness_of_all
from lims.sequences import intake
from lims.supplies.models import Change, Column, Material, Solution
from lims.web.common import Request, form_page, listing, page, posted, saved
from lims.web.forms import RecordForm, ScanField, zone_field
from methods.catalog import OILS


class ProfileForm(RecordForm):
    time_zone = zone_field()
    public_url = forms.URLField(
        label=_("address for QR codes"),
        help_text=Profile._meta.get_field("public_url").help_text,
        required=False,
        assume_scheme="https",
    )
    logo = ScanField(label=_("Logo"), help_text=_("PNG or JPEG."))
    no_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    class Meta:
        model = Profile
        fields = [
            "name", "address", "location", "contact", "accreditation", "time_zone", "numbering",
            "public_url", "separate_verifier", "require_certificate", "require_solutions",
            "require_room",
        ]  # fmt: skip

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.separate_verifier:
            self.fields["reason"] = forms.CharField(
                label=_("If you switch that off, why?"), max_length=1000, required=False
            )
            names = [name for name in self.fields if name != "reason"]
            self.order_fields([*names[: names.index("separate_verifier") + 1], "reason"])

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if "reason" in self.fields and not (data.get("separate_verifier") or data.get("reason")):
            self.add_error("reason", _("Say why results will be verified by whoever entered them."))


@page()
def profile(request: Request) -> HttpResponse:
    form = ProfileForm(**posted(request), instance=Profile.get())
    if not request.lab.logo_id:
        del form.fields["no_logo"]
    for field in form.fields.values():
        field.disabled = not request.user.can(Can.EQUIP)

    def save(lab: Profile) -> Any:
        data = form.cleaned_data
        logo = b"" if data.get("no_logo") else data["logo"] and data["logo"][1]
        services.save_profile(
            user=request.user, profile=lab, logo=logo, reason=data.get("reason", "")
        )
        return saved(request, reverse("profile"))

    return form_page(request, form, save, "lab/profile.html", history=trail.history(form.instance))


@page()
def logo(request: Request) -> HttpResponse:
    if not request.lab.logo_id:
        raise Http404
    return HttpResponse(Blob.read(request.lab.logo_id), "image/png")


@page()
def instrument_list(request: Request) -> HttpResponse:
    context = {
        "instruments": Instrument.objects.prefetch_related("certificates"),
        "standards": catalog.standards(),
        "list": listing(request, Column.objects.all()),
    }
    return render(request, "lab/instruments.html", context)


class InstrumentForm(RecordForm):
    methods = forms.MultipleChoiceField(
        label=_("Methods run on it"),
        choices=filters.method_choices,
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )

    class Meta:
        model = Instrument
        fields = ["code", "name", "serial", "methods", "room", "is_active"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        standards = catalog.on_curves()  # an oil's profile has its own conditions
        self.stated = [method for method in self.instance.methods if method in standards]
        for method in self.stated:
            for key, label in CONDITIONS.items():
                self.fields[f"{method} {key}"] = forms.CharField(
                    label=f"{say(standards[method].short_title)}: {str(label).lower()}",
                    max_length=300,
                    required=False,
                    initial=self.instance.conditions.get(method, {}).get(key),
                )

    def conditions(self) -> dict[str, dict[str, str]]:
        data = self.cleaned_data
        return self.instance.conditions | {  # type: ignore[no-any-return]
            method: {key: text for key in CONDITIONS if (text := data[f"{method} {key}"])}
            for method in self.stated
        }


@page(Can.EQUIP)
def instrument_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = InstrumentForm(
        **posted(request), instance=get_object_or_404(Instrument, pk=pk) if pk else None
    )

    def save(instrument: Instrument) -> Any:
        instrument.conditions = form.conditions()
        services.save_instrument(user=request.user, instrument=instrument)
        return saved(request, instrument if pk else reverse("home"))

    return form_page(request, form, save, title=form.instance if pk else _("New instrument"))


@page()
def instrument_detail(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    changes = instrument.changes.select_related("column", "material", "solution", "user")
    tests = instrument.runs.filter(method=OILS, checks__kind="separation").distinct()[:10]
    context = {
        "instrument": instrument,
        "stations": readiness_of_all([instrument]),
        "condition_names": CONDITIONS,
        "certificates": instrument.certificates.all(),
        "column": changes.filter(kind=Change.Kind.COLUMN).first(),
        "list": listing(request, changes),
        "polarity": [run for run in tests if run.findings.polarity],
        "history": trail.history(instrument),
    }
    return render(request, "lab/instrument.html", context)


class ChangeForm(RecordForm):
    class Meta:
        model = Change
        fields = ["kind", "at", "column", "solution", "material", "note"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        fit = {"expires_on__gte": timezone.localdate()}
        phases = Solution.objects.filter(
            kind=Solution.Kind.MOBILE_PHASE, discarded_because="", **fit
        )
        fields: Any = self.fields
        fields["solution"].queryset, fields["material"].queryset = (
            phases,
            Material.objects.filter(**fit),
        )
        fields["solution"].label_from_instance = lambda s: f"{s.code} · {say(s.title)}"


def _effects(instrument: Instrument) -> list[tuple[Any, Any, Any]]:
    standards = [catalog.standard(method) for method in instrument.methods]
    return [
        (s, Change.Kind(kind).label, rule) for s in standards for kind, rule in s.changes.items()
    ]


@page(Can.ANALYSE)
def change_new(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    form = ChangeForm(
        **posted(request), instance=Change(instrument=instrument), initial=request.GET.dict()
    )

    def log(change: Change) -> Any:
        log_change(user=request.user, change=change)
        return saved(request, instrument)

    return form_page(
        request, form, log, "lab/change.html", instrument=instrument, effects=_effects(instrument)
    )


@page(Can.ANALYSE, post=True)
def forget(request: Request, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    intake.forget(user=request.user, instrument=instrument)
    return redirect(instrument)
