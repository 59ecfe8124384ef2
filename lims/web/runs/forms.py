from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.web.forms import ReasonForm


class HeaderForm(ReasonForm):
    area_unit = forms.CharField(label=_("Unit of area"), max_length=100, required=False)
    dead_time = NumberField(label=_("Dead time, min"), required=False, positive=True)
    column_length = NumberField(label=_("Column length, m"), required=False, positive=True)
    field_order = ["area_unit", "dead_time", "column_length"]
