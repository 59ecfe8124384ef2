"""The form of a record that is in force for some methods from one day to another."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.filters import method_choices
from lims.web.forms import AmendableForm


def checkboxes(label: Any, choices: Any, **options: Any) -> forms.MultipleChoiceField:
    widget = forms.CheckboxSelectMultiple
    return forms.MultipleChoiceField(label=label, choices=choices, widget=widget, **options)


class PeriodForm(AmendableForm):
    methods = checkboxes(_("Methods"), method_choices)

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.pk:
            label = _("It was entered wrongly: correct past days too")
            self.fields["corrects_past"] = forms.BooleanField(label=label, required=False)

    @property
    def amendment(self) -> dict[str, Any]:
        """For the service."""
        return {
            "reason": self.reason,
            "corrects_past": bool(self.cleaned_data.get("corrects_past")),
        }
