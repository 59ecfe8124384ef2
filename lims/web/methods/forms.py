from operator import attrgetter
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import get_translator, translate
from lims.web.forms import ReasonForm, split_names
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
        definition, rules = method.definition, method.rules

        def add(name: str, field: type[forms.Field], label: Any, **options: Any) -> None:
            """An optional field, named by the path of its rule, such as "limits.window"."""
            initial = attrgetter(name)(rules)
            self.fields[name] = field(label=label, required=False, initial=initial, **options)

        for name, limit in method.standard_limits().items():
            hint = _("By the standard: %(limit)s.") % {"limit": get_translator().number(limit)}
            add(f"limits.{name}", NumberField, LIMITS[name], help_text=hint)
        if clause := definition.stability.half_error_clause:
            label = _("Check stability against 0.5 δ (%(clause)s)") % {"clause": clause}
            add("stability_by_error", forms.BooleanField, label)
        if clause := definition.quantitation.nearest_standard_clause:
            label = _("Compute by the nearest standard (%(clause)s)") % {"clause": clause}
            add("nearest_standard", forms.BooleanField, label)
        if clause := definition.accuracy.by_addition_clause:
            label = _("Take a spike's limit from the addition (%(clause)s)") % {"clause": clause}
            add("spike_by_addition", forms.BooleanField, label)
        if definition.identification.strict:
            title = _("Reference peak for relative retention")
            add("reference_peak", forms.CharField, title, empty_value=None)
        title = _("Hold results until a new curve has passed an accuracy control")
        add("require_control", forms.BooleanField, title)
        if definition.column:
            title = _("Hold results while a column test is due")
            add("require_column_test", forms.BooleanField, title)
        for name, title in THRESHOLDS.items():
            add(f"thresholds.{name}", NumberField, title)
        add("accuracy_every_days", forms.IntegerField, _("Days between accuracy controls"))
        add("column_every_days", forms.IntegerField, _("Days between column tests"))
        for name, title in CHART_RULES.items():
            add(f"charts.{name}", NumberField, title)
        for analyte in definition.analytes:
            initial = "; ".join(rules.aliases.get(analyte.id, ()))
            self.fields[f"aliases.{analyte.id}"] = forms.CharField(
                label=translate(analyte.name), required=False, initial=initial
            )
        if rules.indicators:
            title = _("Drop the lab's own σr, σRл and Δл, and return to the standard's")
            self.fields["forget"] = forms.BooleanField(label=title, required=False)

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
                changes[group][key] = split_names(value) if group == "aliases" else value
            elif not group and name not in ("reason", "forget"):
                changes[name] = value
        return changes | ({"indicators": {}} if self.cleaned_data.get("forget") else {})
