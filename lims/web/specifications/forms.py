from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import translate
from methods import conformity
from methods.common.schema import Invalid
from methods.common.text import Message


class SpecificationForm(forms.Form):
    name = forms.CharField(label=_("Name"), widget=forms.TextInput({"size": 44}))
    rule = forms.ChoiceField(
        label=_("Decision rule"),
        choices=lambda: [(k, translate(m)) for k, m in conformity.RULES.items()],
    )
    guard = forms.CharField(
        label=_("Guard band, in Δ"),
        required=False,
        widget=forms.TextInput({"placeholder": "1", "class": "number"}),
    )


class LimitForm(forms.Form):
    """A row of the grid: a limit on one analyte or, with ``per``, on a ratio of two."""

    limit = forms.CharField(required=False)
    unit = forms.CharField(required=False)

    def __init__(self, *, choices: list[tuple[str, str]], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        text = translate(Message("Choose it from the list."))
        errors = {"required": text, "invalid_choice": text}
        for name in ("what", "per"):
            self.fields[name] = forms.ChoiceField(choices=choices, error_messages=errors)
        self.fields["per"].required = False

    def clean_limit(self) -> dict[str, Any]:
        try:
            return conformity.parse_limit(self.cleaned_data["limit"]).to_json()
        except Invalid as error:
            raise forms.ValidationError(translate(error.problems[0].message)) from None
