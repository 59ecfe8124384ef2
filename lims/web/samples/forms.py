from django import forms
from django.utils.translation import gettext_lazy as _

from lims.samples.models import SUPPLIED, Customer, Sample
from lims.web.forms import RecordForm


class SampleForm(RecordForm):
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


class CustomerForm(RecordForm):
    class Meta:
        model = Customer
        fields = ["name", "address", "contact"]
