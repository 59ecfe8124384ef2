from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import translate
from lims.lab import catalog
from lims.protocols.models import Decision, Protocol
from lims.qc.models import Investigation
from lims.web.forms import text_area


class InvestigationForm(forms.Form):
    """Closing needs a decision on each of ``protocols``."""

    cause = text_area(_("Cause"), required=False)
    action = text_area(_("Action taken"), required=False)

    def __init__(
        self, investigation: Investigation, protocols: list[Protocol], **kwargs: Any
    ) -> None:
        initial = {"cause": investigation.cause, "action": investigation.action}
        super().__init__(**kwargs, initial=initial)
        self.protocols = protocols
        if investigation.closed_at and (protocols or not self.is_bound):
            del self.fields["cause"], self.fields["action"]
        for protocol in protocols:
            for name, label, choices in (
                ("outcome", _("Decision"), Decision.Outcome.choices),
                ("told", _("The customer was told"), [("yes", _("yes")), ("no", _("no"))]),
            ):
                self.fields[f"{name}-{protocol.pk}"] = forms.ChoiceField(
                    choices=[("", "—"), *choices],
                    required="close" in self.data,
                    widget=forms.Select({"aria-label": f"{label}: {protocol}"}),
                )
        self.use_required_attribute = False  # "Save" needs no decision

    def findings(self) -> list[forms.BoundField]:
        return [field for field in self if "-" not in field.name]

    def rows(self) -> list[tuple[Protocol, forms.BoundField, forms.BoundField]]:
        return [(p, self[f"outcome-{p.pk}"], self[f"told-{p.pk}"]) for p in self.protocols]

    def decisions(self) -> list[Decision]:
        return [
            Decision(protocol=protocol, outcome=outcome.data, customer_told=told.data == "yes")
            for protocol, outcome, told in self.rows()
        ]


def _analytes() -> list[tuple[str, list[tuple[str, str]]]]:
    definitions = catalog.on_curves().values()
    return [
        (translate(d.standard), [(f"{d.id} {a.id}", translate(a.name)) for a in d.analytes])
        for d in definitions
    ]


class ComparisonForm(forms.Form):
    analyte = forms.ChoiceField(label=_("Analyte"), choices=_analytes)
    first = NumberField(label=_("First laboratory's result"), positive=True)
    first_count = forms.IntegerField(label=_("Its parallels"), min_value=1, max_value=99, initial=2)
    second = NumberField(label=_("Second laboratory's result"), positive=True)
    second_count = forms.IntegerField(
        label=_("Its parallels"), min_value=1, max_value=99, initial=2
    )
