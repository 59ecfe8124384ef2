from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.i18n import translate
from lims.web.editing import text_field
from methods.conformity import assessment


class SpecificationForm(forms.Form):
    name = text_field(_("Name"), required=True, widget=forms.TextInput({"size": 44}))
    rule = forms.ChoiceField(
        label=_("Decision rule"),
        choices=lambda: [(k, translate(m)) for k, m in assessment.RULES.items()],
    )
    guard = text_field(
        _("Guard band, in Δ"), widget=forms.TextInput({"placeholder": "1", "class": "number"})
    )
