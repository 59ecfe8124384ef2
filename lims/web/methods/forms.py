from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import get_translator, translate
from lims.web.forms import ReasonForm
from methods.definitions.lab_rules import Method

LIMITS = {
    "correlation": _("Least correlation of the curve"),
    "area_rsd": _("Scatter of a level's areas, %"),
    "window": _("Retention window, ± %"),
    "repeatability": _("Repeatability limit r, %"),
    "critical_range": _("Critical range CR(4), %"),
    "reproducibility": _("Reproducibility limit R, %"),
    "stability": _("Stability limit, %"),
    "level": _("A level's read-back error, %"),
    "resolution": _("Least resolution"),
    "plates": _("Least plates"),
}
THRESHOLDS = {
    "nearby": _("A peak this near may be an absent analyte, %"),
    "parallel_hours": _("Hours between parallels"),
    "copy_figures": _("Equal figures that mean a copy"),
    "blank_ratio": _("Times that a solution must exceed an unclean blank"),
    "lowest_level": _("The lowest level may exceed the recipe's by, %"),
    "reuse_days": _("Days after a protocol that make its code doubtful"),
}
CHART_RULES = {
    "intermediate_divisor": _("σR / σRл, until the lab has its own"),
    "cusum_reference": _("Cumulative sum: reference value, in σ"),
    "cusum_interval": _("Cumulative sum: limit, in σ"),
    "run_length": _("Points in a row on one side"),
    "trend_length": _("Points in a row rising or falling"),
    "spread_length": _("Points in a row beyond half the warning limit"),
}


class RulesForm(ReasonForm):
    def __init__(self, method: Method, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.method, definition, rules = method, method.definition, method.rules
        fields: dict[str, forms.Field] = {}
        for name, limit in method.standard_limits().items():
            hint = _("By the standard: %(limit)s.") % {"limit": get_translator().number(limit)}
            fields[f"limits.{name}"] = NumberField(
                label=LIMITS[name], help_text=hint, initial=getattr(rules.limits, name)
            )
        if clause := definition.stability.half_error_clause:
            label = _("Check stability against 0.5 δ (%(clause)s)") % {"clause": clause}
            fields["stability_by_error"] = forms.BooleanField(
                label=label, initial=rules.stability_by_error
            )
        if clause := definition.quantitation.nearest_standard_clause:
            label = _("Compute by the nearest standard (%(clause)s)") % {"clause": clause}
            fields["nearest_standard"] = forms.BooleanField(
                label=label, initial=rules.nearest_standard
            )
        if clause := definition.accuracy.by_addition_clause:
            label = _("Take a spike's limit from the addition (%(clause)s)") % {"clause": clause}
            fields["spike_by_addition"] = forms.BooleanField(
                label=label, initial=rules.spike_by_addition
            )
        if definition.identification.strict:
            fields["reference_peak"] = forms.CharField(
                label=_("Reference peak for relative retention"),
                initial=rules.reference_peak,
                empty_value=None,
            )
        fields["require_control"] = forms.BooleanField(
            label=_("Hold results until a new curve has passed an accuracy control"),
            initial=rules.require_control,
        )
        if definition.column:
            fields["require_column_test"] = forms.BooleanField(
                label=_("Hold results while a column test is due"),
                initial=rules.require_column_test,
            )
        for name, title in THRESHOLDS.items():
            fields[f"thresholds.{name}"] = NumberField(
                label=title, initial=getattr(rules.thresholds, name)
            )
        fields["accuracy_every_days"] = forms.IntegerField(
            label=_("Days between accuracy controls"), initial=rules.accuracy_every_days
        )
        fields["column_every_days"] = forms.IntegerField(
            label=_("Days between column tests"), initial=rules.column_every_days
        )
        for name, title in CHART_RULES.items():
            fields[f"charts.{name}"] = NumberField(label=title, initial=getattr(rules.charts, name))
        for analyte in definition.analytes:
            initial = "; ".join(rules.aliases.get(analyte.id, ()))
            fields[f"aliases.{analyte.id}"] = forms.CharField(
                label=translate(analyte.name), initial=initial
            )
        if rules.indicators:
            fields["forget"] = forms.BooleanField(
                label=_("Drop the lab's own σr, σRл and Δл, and return to the standard's")
            )
        for field in fields.values():
            field.required = False
        self.fields = fields | self.fields

    def sections(self) -> list[tuple[Any, list[forms.BoundField]]]:
        titles = {
            "limits": _("Tighter limits"),
            "": _("Options and intervals"),
            "thresholds": _("Thresholds of the rules on evidence"),
            "charts": _("Chart constants"),
            "aliases": _("The lab's names for peaks, with semicolons"),
        }
        own = [field for field in self if field.name != "reason"]
        return [
            (title, [f for f in own if f.name.rpartition(".")[0] == key])
            for key, title in titles.items()
        ]

    def changes(self) -> dict[str, Any]:
        changes: dict[str, Any] = {"limits": {}, "thresholds": {}, "charts": {}, "aliases": {}}
        for name, value in self.cleaned_data.items():
            group, _dot, key = name.rpartition(".")
            if group and value not in (None, ""):
                changes[group][key] = (
                    [v.strip() for v in value.split(";") if v.strip()]
                    if group == "aliases"
                    else value
                )
            elif not group and name not in ("reason", "forget"):
                changes[name] = value
        return changes | ({"indicators": {}} if self.cleaned_data.get("forget") else {})
