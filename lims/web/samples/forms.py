from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.samples.models import SUPPLIED, Customer, Sample
from lims.web.forms import RecordForm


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
            "description", "customer", "received_at", "condition", "batch", "sampled_on",
            "sampling", "density", "supplied", "due_on", "specification",
        ]  # fmt: skip

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["code"] = self.instance.code


class CustomerForm(RecordForm):
    class Meta:
        model = Customer
        fields = ["name", "inn", "legal_address", "address", "contact"]
