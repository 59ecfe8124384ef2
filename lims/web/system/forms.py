from django import forms
from django.utils.translation import gettext_lazy as _

from lims.protocols.restores import MAX_COUNT


class NextNumberForm(forms.Form):
    count = forms.IntegerField(
        label=_("Serial number of the next protocol"),
        help_text=_("Only the count, without the year or letters."),
        min_value=1,
        max_value=MAX_COUNT,
    )
    reason = forms.CharField(
        label=_("What it was checked against"), max_length=1000, required=False
    )
