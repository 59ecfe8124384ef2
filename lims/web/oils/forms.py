from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.i18n import get_translator
from lims.runs.labels import OIL_CONDITIONS, PHASES, QUANTITATIONS
from lims.web.editing import text_field
from methods.oils import oil_definition


class OilForm(forms.Form):
    code = text_field(
        pgettext_lazy("of equipment", "Code"),
        required=True,
        help_text=_("Latin letters. Runs name it by this: lavender."),
    )
    name = text_field(_("Name"), required=True)
    english = text_field(_("Name in English"))
    quantitation = forms.ChoiceField(label=_("Quantitation"), choices=list(QUANTITATIONS.items()))
    reference = text_field(_("Internal standard, or the neighbour peak"))
    reference_aliases = text_field(_("Its other names"))
    phase = forms.ChoiceField(
        label=_("Stationary phase"), choices=[("", ""), *PHASES.items()], required=False
    )
    determinations = text_field(
        _("Determinations"), widget=forms.TextInput({"placeholder": "3", "class": "number"})
    )
    tolerance = text_field(_("Tolerance, %"), widget=forms.TextInput({"class": "number"}))
    error = text_field(_("The lab's own δ, %"), widget=forms.TextInput({"class": "number"}))
    index_window = text_field(
        _("Index window, ±"), widget=forms.TextInput({"placeholder": "10", "class": "number"})
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["tolerance"].widget.attrs["placeholder"] = get_translator().number(
            oil_definition().determinations.tolerance
        )
        needed = _("A protocol needs this")
        self.fields |= {
            key: text_field(label, widget=forms.TextInput({"size": 44, "placeholder": needed}))
            for key, label in OIL_CONDITIONS.items()
        }
