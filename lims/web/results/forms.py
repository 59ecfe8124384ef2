from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField


class SpikeForm(forms.Form):
    added = NumberField(label=_("Addition"), positive=True)
    external = forms.BooleanField(label=_("External control"), required=False)
