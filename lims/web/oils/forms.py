from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.i18n import get_translator
from lims.runs.labels import OIL_CONDITIONS, PHASES, QUANTITATIONS
from methods.oils import oil_definition


def _text(label: Any, **attrs: object) -> forms.CharField:
    return forms.CharField(label=label, required=False, widget=forms.TextInput(attrs))


def _number(label: Any, **attrs: object) -> forms.CharField:
    return _text(label, **attrs, **{"class": "number"})


class OilForm(forms.Form):
    code = forms.CharField(
        label=pgettext_lazy("of equipment", "Code"),
        help_text=_("Latin letters. Runs name it by this: lavender."),
    )
    name = forms.CharField(label=_("Name"))
    english = _text(_("Name in English"))
    quantitation = forms.ChoiceField(label=_("Quantitation"), choices=list(QUANTITATIONS.items()))
    reference = _text(_("Internal standard, or the neighbour peak"))
    reference_aliases = _text(_("Its other names"))
    phase = forms.ChoiceField(
        label=_("Stationary phase"), choices=[("", ""), *PHASES.items()], required=False
    )
    determinations = _number(_("Determinations"), placeholder="3")
    tolerance = _number(_("Tolerance, %"))
    error = _number(_("The lab's own δ, %"))
    index_window = _number(_("Index window, ±"), placeholder="10")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        usual = oil_definition().determinations.tolerance
        self.fields["tolerance"].widget.attrs["placeholder"] = get_translator().number(usual)
        for key, label in OIL_CONDITIONS.items():
            self.fields[key] = _text(label, size=44, placeholder=_("A protocol needs this"))
