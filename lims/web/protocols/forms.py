from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from lims.audit import trail
from lims.core.i18n import translate
from lims.lab import scope
from lims.protocols import accreditation, content
from lims.protocols.differences import changes
from lims.protocols.models import Protocol
from lims.samples.models import Order, Sample
from lims.web.dates import MomentField
from lims.web.forms import ScanField, text_area
from lims.web.stale import plain


class DraftingForm(forms.Form):
    per_sample = forms.TypedChoiceField(
        label=_("One protocol for"),
        choices=[("", _("each customer")), ("1", _("each sample"))],
        coerce=bool,
        required=False,
    )
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)
    chromatograms = forms.BooleanField(label=_("Attach chromatograms"), required=False)


class DetailsForm(forms.Form):
    """Asks for what a draft's samples and customer still lack, and for nothing else."""

    def __init__(self, data: content.ProtocolData, /, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        samples, without_kind = data.samples, accreditation.without_kind(data)
        self.kinds = scope.object_kinds() if without_kind else []
        self.samples, self.overtaken = samples, list[str]()
        customer = next((sample.customer for sample in samples if sample.customer), None)
        widget = forms.TextInput({"list": "customers", "size": 40})
        field = forms.CharField(
            label=_("Customer"), max_length=300, initial=customer, widget=widget
        )
        known = all(sample.customer for sample in samples) and customer
        self._ask("customer", field, known, ", ".join(map(str, samples[:3])))
        widget = forms.TextInput({"size": 50})
        field = forms.CharField(
            label=_("Customer's address"), max_length=300, required=False, widget=widget
        )
        reachable = customer and (customer.address or customer.legal_address or customer.contact)
        self._ask("address", field, reachable, customer)
        for sample in samples:
            fields = {
                "description": forms.CharField(
                    label=_("Description"), max_length=500, widget=forms.TextInput({"size": 40})
                ),
                "received_at": MomentField(label=_("Received")),
                "condition": forms.CharField(label=_("Condition on receipt"), max_length=300),
            }
            if sample in without_kind or sample.object_kind:
                widget = forms.TextInput({"list": "object-kinds"})
                fields["object_kind"] = forms.CharField(
                    label=_("Kind of object"), max_length=200, widget=widget
                )
            for name, own in fields.items():
                own.widget.attrs["aria-label"] = f"{own.label}: {sample}"
                self._ask(f"{sample.pk}-{name}", own, getattr(sample, name), sample)

    def _ask(self, name: str, field: forms.Field, stored: object, of: object) -> None:
        """Unless it is known, as it may have become since the page asked for it."""
        if not stored:
            self.fields[name] = field
        elif (own := self.data.get(name)) and plain(field, own) != plain(field, stored):
            text = _(
                "%(field)s (%(of)s): “%(stored)s” has been entered since you opened the page. "
                "It is kept, and your “%(own)s” is not saved."
            )
            shown = "".join(plain(field, stored))
            self.overtaken.append(
                text % {"field": field.label, "of": of, "stored": shown, "own": own}
            )

    def clean(self) -> None:
        if self.overtaken:
            raise forms.ValidationError(self.overtaken)

    def general(self) -> list[forms.BoundField]:
        return [field for field in self if "-" not in field.name]

    def rows(self) -> list[tuple[Sample, list[forms.BoundField | None]]]:
        names = ["description", "received_at", "condition", *(["object_kind"] * bool(self.kinds))]
        rows = [
            (s, [self[key] if (key := f"{s.pk}-{name}") in self.fields else None for name in names])
            for s in self.samples
        ]
        return [(s, fields) for s, fields in rows if any(f is not None for f in fields)]

    def details(self) -> dict[Sample, dict[str, Any]]:
        data = self.cleaned_data
        return {
            s: {k.partition("-")[2]: v for k, v in data.items() if k.startswith(f"{s.pk}-")}
            for s in self.samples
        }


class SigningForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )


class SignatureForm(forms.Form):
    file = ScanField(label=_("Signature file"))

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["file"].required = True
        self.fields["file"].widget.attrs["accept"] = ".sig"


class OptionsForm(forms.Form):
    orders = forms.ModelMultipleChoiceField(
        Order.objects.none(), label=_("Tests"), widget=forms.CheckboxSelectMultiple
    )
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)
    chromatograms = forms.BooleanField(label=_("Attach chromatograms"), required=False)
    remarks = text_area(_("Remarks"), rows=4, required=False)

    def __init__(self, protocol: Protocol, **kwargs: Any) -> None:
        initial = trail.state_of(protocol) | {"orders": protocol.orders.all()}
        super().__init__(**kwargs, initial=initial)
        field: Any = self.fields["orders"]
        samples = protocol.orders.values("sample")
        field.queryset = Order.objects.filter(sample__in=samples).select_related("sample")
        field.label_from_instance = lambda o: f"{o.sample} · {translate(o.definition.short_title)}"
        self.keys = []
        if protocol.replaces:
            del self.fields["language"]
            self.fields["reason"] = text_area(_("Why it is replaced"), rows=2)
            for change in changes(protocol, content.compose(protocol, content.gather(protocol))):
                self.keys.append(key := change["key"])
                label = f"{change['label']}: {change['was']} → {change['now']}"[:300]
                hint = _("The reason for this change, if it has one of its own.")
                reason = protocol.reasons.get(key)
                self.fields[key] = forms.CharField(
                    label=label, max_length=1000, required=False, help_text=hint, initial=reason
                )


class BatchForm(forms.Form):
    password = SigningForm.base_fields["password"]
