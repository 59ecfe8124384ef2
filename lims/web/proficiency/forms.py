from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.charts.periods import USUAL_PERIOD
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.proficiency.models import Comparison, OurResult, Round, Score, Verification
from lims.proficiency.selectors import quantities
from lims.samples.models import Sample
from lims.samples.selectors import find_sample
from lims.web.dates import DayField
from lims.web.forms import AmendableForm, text_area
from lims.web.protocols.forms import SigningForm
from methods.procedure import Procedure


def _title(procedure: Procedure) -> str:
    name = procedure.profile.name if procedure.profile else procedure.definition.short_title
    return f"{translate(name)} · {translate(procedure.definition.standard)}"


def _key(*parts: str | None) -> str:
    return " ".join(filter(None, parts))


class RoundForm(AmendableForm):
    class Meta:
        model = Round
        fields = ["provider", "code", "day", "remark"]


class OurResultForm(AmendableForm):
    """One choice gives the method, the analyte and the oil's profile."""

    takes_oils = True
    analyte = forms.ChoiceField(label=_("Analyte"))
    sample = forms.CharField(
        label=_("Sample"),
        required=False,
        max_length=100,
        help_text=_("Its code, if it was measured here. A failure then lists what it may touch."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        row: OurResult = self.instance
        groups: dict[str, dict[str, str]] = {}
        for each in (each for each in catalog.procedures() if each.method or self.takes_oils):
            groups.setdefault(_title(each), {}).update(
                (_key(each.definition.id, name, each.code), translate(each.name_of(name)))
                for name in quantities(each)
            )
        if row.pk:
            own = self.initial["analyte"] = _key(row.method, row.analyte, row.oil)
            self.initial["sample"] = row.sample.code if row.sample else ""
            # Its method may have dropped the analyte since.
            groups.setdefault(_title(row.procedure), {}).setdefault(own, translate(row.name))
        else:
            del self.fields["is_annulled"]
        choices = [(title, list(names.items())) for title, names in groups.items()]
        self.fields["analyte"].choices = [("", "—"), *choices]  # type: ignore[attr-defined]

    def clean_analyte(self) -> str:
        self.instance.method, analyte, *oil = self.cleaned_data["analyte"].split()
        self.instance.oil = "".join(oil)
        return str(analyte)

    def clean_sample(self) -> Sample | None:
        if not (code := self.cleaned_data["sample"]):
            return None
        if sample := find_sample(code):
            return sample
        raise forms.ValidationError(_("There is no sample with this code."))


class ScoreForm(OurResultForm):
    bound = forms.ChoiceField(
        label=_("Our result is a bound"),
        choices=[("", _("no")), *Score.Bound.choices],
        required=False,
    )

    class Meta:
        model = Score
        fields = [
            "analyte", "item", "sample", "unit", "value", "bound", "uncertainty", "assigned",
            "sigma", "assigned_uncertainty", "is_annulled",
        ]  # fmt: skip


class ComparisonForm(OurResultForm):
    takes_oils = False

    class Meta:
        model = Comparison
        fields = [
            "day", "analyte", "item", "sample", "unit", "value", "count", "laboratory",
            "other_value", "other_count", "is_annulled",
        ]  # fmt: skip


class PeriodForm(forms.Form):
    instrument = forms.ModelChoiceField(
        Instrument.objects.all(), label=_("Instrument"), empty_label="—"
    )
    method = forms.ChoiceField(
        label=_("Method"),
        choices=lambda: [(_key(p.definition.id, p.code), _title(p)) for p in catalog.procedures()],
    )
    since = DayField(label=_("From"), initial=lambda: timezone.localdate() - USUAL_PERIOD)
    until = DayField(label=_("To"), initial=timezone.localdate)

    def report(self) -> Verification:
        method, _space, oil = self.cleaned_data["method"].partition(" ")
        return Verification(**self.cleaned_data | {"method": method, "oil": oil})


class VerificationForm(forms.Form):
    remark = text_area(_("Remark to print"), rows=2, required=False)
    password = SigningForm.base_fields["password"]
