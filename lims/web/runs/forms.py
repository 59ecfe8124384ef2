from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.fields import NumberField
from lims.core.i18n import translate
from lims.filters import method_choices
from lims.lab.models import Instrument, Oil
from lims.runs.models import Run
from lims.web.forms import ReasonForm
from methods.common.schema import Problem


class HeaderForm(ReasonForm):
    started_at = forms.DateTimeField(label=pgettext_lazy("a run", "Started"))
    instrument = forms.ChoiceField(label=_("Instrument"))
    method = forms.ChoiceField(label=_("Method"), choices=method_choices)
    oil = forms.ChoiceField(label=_("Oil profile"), required=False)
    area_unit = forms.CharField(label=_("Unit of area"), max_length=100, required=False)
    dead_time = NumberField(label=_("Dead time, min"), required=False, positive=True)
    column_length = NumberField(label=_("Column length, m"), required=False, positive=True)
    field_order = [
        "started_at", "instrument", "method", "oil", "area_unit", "dead_time", "column_length",
    ]  # fmt: skip

    def __init__(self, run: Run, **kwargs: Any) -> None:
        initial = run.header | run.described | {"instrument": run.instrument.code}
        initial |= {k: Decimal(initial[k]) for k in ("dead_time", "column_length") if k in initial}
        super().__init__(**kwargs, initial=initial)
        fields: Any = self.fields
        instruments = Instrument.objects.filter(Q(is_active=True) | Q(pk=run.instrument_id))
        fields["instrument"].choices = [(each.code, str(each)) for each in instruments]
        if run.procedure.definition.has_profiles:
            oils = ((oil.code, translate(oil.parsed.name)) for oil in Oil.objects.all())
            fields["oil"].choices = [("", "—"), *oils]
        else:
            del fields["oil"]

    def clean_started_at(self) -> datetime:
        """A time that is shown without its seconds, and left alone, keeps them."""
        typed: datetime = self.cleaned_data["started_at"]
        stored: datetime = self.initial["started_at"]
        shown = (stored.replace(microsecond=0), stored.replace(second=0, microsecond=0))
        return stored if typed in shown else typed

    def header(self) -> dict[str, Any]:
        """What was changed."""
        return {key: self.cleaned_data[key] or None for key in self.changed_data if key != "reason"}

    def placed(self, problems: Iterable[Problem]) -> ValidationError:
        """Each once. Many injections may have the same problem with another method."""
        errors: dict[str, dict[str, None]] = {}
        for problem in problems:
            key = problem.field if problem.field in self.fields else NON_FIELD_ERRORS
            errors.setdefault(key, {})[translate(problem.message)] = None
        return ValidationError({key: list(texts) for key, texts in errors.items()})
