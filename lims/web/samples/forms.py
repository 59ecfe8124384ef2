from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Profile
from lims.samples.models import SUPPLIED, Application, Customer, Sample
from lims.web.forms import AmendableForm, RecordForm

# What only an accredited lab, or one that keeps applications, is asked about a sample.
FORMAL = ("application", "object_kind", "manufacturer", "sampling_act", "sampling_act_on")
_MOST_OFFERED = 100


class CustomerField(forms.ModelChoiceField):
    def label_from_instance(self, customer: Any) -> str:
        return str(customer.label)


class ApplicationField(forms.ModelChoiceField):
    def label_from_instance(self, application: Any) -> str:
        return f"{application} · {application.customer}"


class SampleForm(RecordForm):
    # Not among the model's fields: the service takes a new code apart from the record.
    code = forms.CharField(
        label=_("Code"),
        max_length=100,
        help_text=_("A correction needs a reason, and reaches the sample's runs and protocols."),
    )
    field_order = ["code"]
    reason = forms.CharField(label=_("Reason for the change"), max_length=1000, required=False)
    supplied = forms.MultipleChoiceField(
        label=_("Stated by the customer"),
        choices=list(SUPPLIED.items()),
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text=_("A protocol marks these."),
    )

    class Meta:
        model = Sample
        fields = [
            "description", "object_kind", "customer", "application", "received_at", "condition",
            "batch", "manufacturer", "sampled_on", "sampling", "sampling_act", "sampling_act_on",
            "density", "supplied", "due_on", "specification",
        ]  # fmt: skip
        field_classes = {"customer": CustomerField, "application": ApplicationField}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["code"] = self.instance.code
        sample, offered = self.instance, Application.objects.all()
        if sample.customer_id:
            offered = offered.filter(customer=sample.customer_id)
        latest = list(offered.values_list("pk", flat=True)[:_MOST_OFFERED])
        if Profile.get().is_accredited or latest or any(getattr(sample, x) for x in FORMAL):
            field: Any = self.fields["application"]
            chosen = Application.objects.filter(pk__in=[*latest, sample.application_id])
            field.queryset = chosen.select_related("customer")
            self.fields["object_kind"].widget.attrs["list"] = "kinds"
        else:
            for name in FORMAL:
                del self.fields[name]


class CustomerForm(RecordForm):
    class Meta:
        model = Customer
        fields = ["name", "inn", "legal_address", "address", "contact"]
        labels = {"address": _("Actual address")}


class ApplicationForm(AmendableForm):
    class Meta:
        model = Application
        fields = ["customer", "number", "date"]
        field_classes = {"customer": CustomerField}
