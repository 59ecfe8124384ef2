from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims import filters
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import CONDITIONS, Instrument, Profile
from lims.supplies.models import Change, Material, Solution
from lims.web.forms import RecordForm, ScanField, zone_field

# Folded away on the page until the lab needs them.
_FURTHER = (
    "legal_name", "legal_address", "inn", "ogrn", "fgis_address_id", "first_number", "sample_codes"
)  # fmt: skip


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
            "name", "address", "location", "contact", "is_accredited", "accreditation",
            "time_zone", "numbering",
            "public_url", "separate_verifier", "require_certificate", "require_solutions",
            "require_room", *_FURTHER,
        ]  # fmt: skip

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        # Not shown, but a stale form must not replace a newer logo.
        self.initial["logo"] = (self.instance.logo_id or "")[:8]
        if self.instance.separate_verifier:
            self.fields["reason"] = forms.CharField(
                label=_("If you switch that off, why?"), max_length=1000, required=False
            )
            names = [name for name in self.fields if name != "reason"]
            self.order_fields([*names[: names.index("separate_verifier") + 1], "reason"])

    def basic(self) -> list[forms.BoundField]:
        return [field for field in self.visible_fields() if field.name not in _FURTHER]

    def further(self) -> list[forms.BoundField]:
        return [self[name] for name in _FURTHER]

    def shows_further(self) -> bool:
        return self.instance.is_accredited or any(field.value() for field in self.further())

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if "reason" in self.fields and not (data.get("separate_verifier") or data.get("reason")):
            self.add_error("reason", _("Say why results will be verified by whoever entered them."))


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
        definitions = catalog.on_curves()  # an oil's profile has its own conditions
        self.stated = [method for method in self.instance.methods if method in definitions]
        for method in self.stated:
            for key, label in CONDITIONS.items():
                self.fields[f"{method} {key}"] = forms.CharField(
                    label=f"{translate(definitions[method].short_title)}: {str(label).lower()}",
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


class ChangeForm(RecordForm):
    class Meta:
        model = Change
        fields = ["kind", "at", "column", "solution", "material", "note"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        fit = {"expires_on__gte": timezone.localdate()}
        phases = Solution.objects.filter(kind=Solution.Kind.MOBILE_PHASE, discarded_because="")
        fields: Any = self.fields
        fields["material"].queryset = Material.objects.filter(**fit)
        fields["solution"].queryset = phases.filter(**fit)
        fields["solution"].label_from_instance = lambda s: f"{s.code} · {translate(s.title)}"
