from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import translate
from lims.lab.models import Instrument, Oil
from lims.web.forms import instrument_field, method_field
from methods.definitions.catalog import OILS


class InstrumentMethodForm(forms.Form):
    method = method_field()
    instrument = instrument_field(required=False)
    oil = forms.ModelChoiceField(
        Oil.objects.all(), label=_("Oil profile"), to_field_name="code", required=False
    )

    def __init__(self, data: Any) -> None:
        data = data.copy()
        method = data.get("method")
        if method and not data.get("instrument"):
            working = list(Instrument.objects.filter(is_active=True))
            fitting = [i for i in working if method in i.methods] or working
            data["instrument"] = fitting[0].pk if fitting else ""
        if method == OILS and not data.get("oil"):
            data["oil"] = Oil.objects.values_list("code", flat=True).first() or ""
        super().__init__(data if method else None, initial=data.dict())
        if method != OILS:
            del self.fields["oil"]
        else:
            oils: Any = self.fields["oil"]
            oils.label_from_instance, oils.empty_label = (
                (lambda oil: translate(oil.parsed.name)),
                "—",
            )
