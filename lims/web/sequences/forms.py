from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Instrument, Oil
from lims.web.forms import instrument_field, method_field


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
        definition = catalog.definitions().get(method)
        has_profiles = definition and definition.has_profiles
        if has_profiles and not data.get("oil"):
            data["oil"] = Oil.objects.values_list("code", flat=True).first() or ""
        super().__init__(data if method else None, initial=data.dict())
        oils: Any = self.fields["oil"]
        oils.empty_label, oils.label_from_instance = "—", lambda oil: translate(oil.parsed.name)
        if not has_profiles:
            del self.fields["oil"]
