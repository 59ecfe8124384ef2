from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import get_translator, translate
from lims.supplies import services
from lims.supplies.models import Material, Solution
from lims.supplies.selectors import ingredients
from lims.web.dates import DayField
from methods import solutions
from methods.definitions.models import Definition, Part, Recipe

UNITS = {"mass": _("g"), "volume": _("cm³")}
_FREE_PARTS = 12


class WorksheetForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=100,
        required=False,
        help_text=_("Leave empty for the next number."),
    )
    prepared_on = DayField(label=_("Made on"), initial=timezone.localdate)
    expires_on = DayField(label=_("Use until"), required=False)
    total = NumberField(required=False, positive=True)

    def __init__(self, definition: Definition, recipe: Recipe | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.definition, self.recipe = definition, recipe
        self.sources = {s.code: s for s in ingredients(definition.id, timezone.localdate())}
        total = self.fields["total"]
        if recipe is None:
            self.fields["name"] = forms.CharField(label=_("Name"), max_length=200)
            self.fields["kind"] = forms.ChoiceField(
                label=_("Kind"), choices=Solution.Kind.choices, initial="calibration"
            )
            total.label = _("Flask, cm³, or the solution's mass, g")
        elif recipe.total:
            total.label = _("Flask, cm³") if recipe.by == "volume" else _("The solution's mass, g")
            total.initial = recipe.total if recipe.by == "volume" else None
        else:
            del self.fields["total"]
        if recipe and recipe.shelf_life:
            lives = (translate(life.text) for life in recipe.shelf_life)
            self.fields["expires_on"].help_text = "; ".join(lives)
        free = dict.fromkeys(map(str, range(1, _FREE_PARTS + 1)))
        self.parts: dict[str, Part | None] = {p.id: p for p in recipe.parts} if recipe else free
        for key, part in self.parts.items():
            for name, field in self._part_fields(part).items():
                field.required = False
                field.widget.attrs["aria-label"] = f"{field.label}: {self._title(key)}"
                self.fields[f"parts.{key}.{name}"] = field

    def _title(self, key: str) -> str:
        part = self.parts[key]
        return translate(solutions.part_name(self.definition, part)) if part else key

    def _part_fields(self, part: Part | None) -> dict[str, forms.Field]:
        aliquot = bool(part and part.solution)
        choices, parent = [("", "—")], None
        for code, source in self.sources.items():
            if aliquot and not source.values:
                continue
            if isinstance(source, Material):
                choices.append((code, str(source)))
            elif aliquot or not (part and part.analyte):
                choices.append((code, f"{code} · {translate(source.title)}"))
                if part and source.recipe == part.solution:
                    parent = parent or code
        fields: dict[str, forms.Field] = {
            "source": forms.ChoiceField(label=_("Taken from"), choices=choices, initial=parent)
        }
        if part is None:
            analytes = [("", "—"), *((a.id, translate(a.name)) for a in self.definition.analytes)]
            fields["analyte"] = forms.ChoiceField(label=_("Substance"), choices=analytes)
            fields["factor"] = NumberField(label=_("Share of the analyte in the salt"))
            fields["by"] = forms.ChoiceField(label=_("Unit"), choices=list(UNITS.items()))
        elif part.forms:
            salts = [("", "—")]  # none is preselected: a wrong hydrate is off by tens of percent
            for salt in part.forms:
                amount = part.amount_for(salt)
                weight = f" — {get_translator().number(amount)} {UNITS[part.by]}" if amount else ""
                salts.append((salt.id, translate(salt.name) + weight))
            fields["form"] = forms.ChoiceField(label=_("Form"), choices=salts)
        if part is None or (part.analyte and not aliquot):
            fields["purity"] = NumberField(label=_("Purity, %"))
        # A pipette gives its nominal volume; a balance never does.
        nominal = part.amount if part and part.by == "volume" else None
        fields["amount"] = NumberField(label=_("Taken"), initial=nominal)
        return fields

    def general(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith("parts.")]

    def _fields_of(self, key: str) -> dict[str, forms.BoundField]:
        return {f.name.rpartition(".")[2]: f for f in self if f.name.startswith(f"parts.{key}.")}

    def rows(self) -> list[dict[str, object]]:
        return [
            self._fields_of(key)
            | {"title": self._title(key), "part": part, "unit": part and UNITS[part.by]}
            for key, part in self.parts.items()
        ]

    def worksheet(self) -> services.Worksheet:
        data, parts = self.cleaned_data, {}
        for key in self.parts:
            figures = {name: data[field.name] for name, field in self._fields_of(key).items()}
            source = self.sources.get(figures.pop("source"))
            if figures["amount"] is not None or (source and not self.recipe):
                parts[key] = services.Ingredient.of(source, figures)
        free = {} if self.recipe else {"name": data["name"], "kind": data["kind"]}
        recipe = self.recipe.id if self.recipe else ""
        return services.Worksheet(self.definition.id, parts, recipe, data.get("total"), **free)
