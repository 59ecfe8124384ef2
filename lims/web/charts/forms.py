from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import User
from lims.web.dates import DayField
from lims.web.forms import text_area


class PeriodForm(forms.Form):
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)
    analyst = forms.ModelChoiceField(
        User.objects.all(),
        label=_("Analyst"),
        required=False,
        empty_label=settings.FILTERS_EMPTY_CHOICE_LABEL,
    )


class NoteForm(forms.Form):
    reason = text_area(_("Note"), rows=2)
