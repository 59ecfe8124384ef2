"""The form that corrects an injection."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import translate
from lims.runs.labels import FIGURES, KINDS
from lims.runs.models import Injection
from lims.runs.services import Correction
from lims.sequences.traces import reintegrate
from lims.web.forms import ReasonForm
from methods.common.document import Kind, Peak
from methods.common.numbers import show
from methods.curves.procedure import CurveProcedure
from methods.oils.definition import OIL
from methods.oils.procedure import OilProcedure


class CorrectionForm(ReasonForm):
    version = forms.IntegerField(widget=forms.HiddenInput)
    kind = forms.ChoiceField(label=_("Kind"), choices=list(KINDS.items()))
    name = forms.CharField(label=_("Sample or solution"), max_length=100)
    replicate = forms.IntegerField(label=_("Parallel"), min_value=1, max_value=999)
    aliquot = NumberField(label=_("Aliquot"), required=False)
    total = NumberField(label=_("Total"), required=False)
    by = forms.ChoiceField(
        label=_("Dilution by"), choices=[("volume", _("volume, cm³")), ("mass", _("mass, g"))]
    )
    aliquot2 = NumberField(label=_("Then by volume: aliquot"), required=False)
    total2 = NumberField(label=_("Then by volume: total"), required=False)
    density = NumberField(label=_("Density, g/cm³"), required=False)
    solution = forms.CharField(
        label=_("Code of the lab's solution"), max_length=100, required=False
    )
    excluded = forms.BooleanField(label=_("Exclude the injection"), required=False)

    def __init__(self, injection: Injection, **kwargs: Any) -> None:
        self.injection, self.procedure, old = injection, injection.run.procedure, injection.parsed
        initial = dict(old) | dict(old.dilution or {}) | {"version": injection.version}
        then = old.dilution.then if old.dilution else None
        initial |= {"aliquot2": then.aliquot, "total2": then.total} if then else {}
        rule = (
            self.procedure.method.definition.quantitation
            if isinstance(self.procedure, CurveProcedure)
            else None
        )
        initial.setdefault("by", rule and rule.dilute_by)
        super().__init__(**kwargs, initial=initial | {"excluded": bool(old.excluded)})
        if not (then or (rule and rule.two_steps)):
            del self.fields["aliquot2"], self.fields["total2"]
        self.traced = any(origin["trace"] for origin in injection.origins)
        self.figures = [
            key for key in FIGURES if key in ("area", "time") or old.kind == Kind.SUITABILITY
        ]
        self.amounts = old.known or old.added or old.masses
        if isinstance(self.procedure, OilProcedure):
            for name in ("aliquot", "total", "by", "density", "solution"):
                del self.fields[name]
            self.substances = list(
                dict.fromkeys(
                    [*old.masses, OIL, *filter(None, [injection.run.header.get("reference")])]
                )
            )
        else:
            self.substances = list(self.procedure.analytes)
        for n, name in enumerate(self.substances):
            label = translate(self.procedure.name_of(name))
            self.fields[f"amount{n}"] = NumberField(
                label=label, required=False, initial=self.amounts.get(name)
            )
        self.peaks: list[tuple[Peak | None, dict[str, Any]]] = [*injection.marked_peaks, (None, {})]
        for n, (peak, mark) in enumerate(self.peaks):
            self._add_peak(n, peak, mark)

    def _add_peak(self, n: int, peak: Any, mark: dict[str, Any]) -> None:
        name = peak and (
            translate(self.procedure.name_of(peak.analyte)) if peak.analyte else peak.compound
        )
        widget = forms.TextInput({"list": "analytes"})
        own: dict[str, forms.Field] = {
            "name": forms.CharField(
                label=_("Substance"), max_length=100, initial=name, widget=widget
            )
        }
        own |= {
            key: NumberField(label=FIGURES[key], initial=getattr(peak, key, None))
            for key in self.figures
        }
        if self.traced:
            for key, label in (("start", _("Start, min")), ("end", _("End, min"))):
                own[key] = NumberField(
                    label=label, initial=Decimal(str(mark[key])) if key in mark else None
                )
        own["excluded"] = forms.BooleanField(
            label=_("Exclude"), initial=bool(peak and peak.excluded)
        )
        for key, field in own.items():
            field.required = False
            field.widget.attrs["aria-label"] = f"{field.label} {n + 1}"
            self.fields[f"peak{n}-{key}"] = field

    def section(self, prefix: str) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name.startswith(prefix)]

    def general(self) -> list[forms.BoundField]:
        return [
            f for f in self.visible_fields() if not f.name.startswith(("peak", "amount", "reason"))
        ]

    def amount_fields(self) -> list[forms.BoundField]:
        return self.section("amount")

    def peak_rows(self) -> list[list[forms.BoundField]]:
        rows: list[list[forms.BoundField]] = [[] for _peak in self.peaks]
        for field in self.section("peak"):
            rows[int(field.name[4:].split("-")[0])].append(field)
        return rows

    def corrections(self) -> list[Correction]:
        data, old = self.cleaned_data, self.injection.content
        content = {
            k: v
            for k, v in old.items()
            if k not in ("known", "added", "masses", "dilution", "excluded")
        }
        content |= {
            key: data[key] for key in ("kind", "name", "replicate", "density") if key in data
        }
        if data.get("aliquot") or data.get("total"):
            content["dilution"] = {
                key: data[key] for key in ("aliquot", "total", "by") if data[key]
            }
        if then := {key: data[f"{key}2"] for key in ("aliquot", "total") if data.get(f"{key}2")}:
            stored = old.get("dilution", {}).get("then", {})
            content["dilution"] = content.get("dilution", {}) | {"then": stored | then}
        if data["excluded"]:
            content["excluded"] = old.get("excluded") or data["reason"]
        amounts = {name: data[f"amount{n}"] for n, name in enumerate(self.substances)}
        amounts = {name: show(value) for name, value in amounts.items() if value is not None}
        if isinstance(self.procedure, OilProcedure):
            content |= {"masses": amounts, "known": old.get("known", {})}
            shared: dict[str, Any] = {}
        else:
            shared = {"added" if data["kind"] == Kind.SPIKE else "known": amounts}
            shared["solution"] = data["solution"] or None
            if data["solution"] and "solution" in self.changed_data:
                shared["known"] = {}  # they come from that solution
        limits: dict[int, dict[str, Any]] = {}
        peaks = [self._peak(n, limits) for n in range(len(self.peaks))]
        content |= shared | {"peaks": [peak for peak in peaks if peak]}
        named = {self.procedure.match(peak.get("analyte") or "") for peak in content["peaks"]}
        content["not_measured"] = [n for n in old.get("not_measured", ()) if n not in named]
        own = Correction(self.injection.position, data["version"], content, limits)
        return [own, *self._twins(content, shared)]

    def _twins(self, content: dict[str, Any], shared: dict[str, Any]) -> list[Correction]:
        """A solution has one assigned value, so its other injections are corrected with it."""
        old = self.injection.content
        same = [old.get(key) for key in ("kind", "name", "known", "added")]
        if not (self.amounts and shared) or [content["kind"], content["name"]] != same[:2]:
            return []
        return [
            Correction(other.position, other.version, other.content | shared)
            for other in self.injection.run.current_injections()
            if other.pk != self.injection.pk
            and [other.content.get(key) for key in ("kind", "name", "known", "added")] == same
        ]

    @cached_property
    def _given_away(self) -> set[str]:
        """An analyte has one peak, so naming the right one takes the name off the wrong one."""
        typed = (self.cleaned_data[name] for name in self.changed_data if name.endswith("-name"))
        return {analyte for name in typed if (analyte := self.procedure.match(name))}

    def _peak(self, n: int, limits: dict[int, dict[str, Any]]) -> dict[str, Any] | None:
        old, mark = self.peaks[n]
        data = {
            key: self.cleaned_data.get(f"peak{n}-{key}")
            for key in (*self.figures, "name", "start", "end", "excluded")
        }
        if old is None and not any(data.values()):
            return None
        peak = old.to_json() if old else {}
        peak |= {key: data[key] for key in self.figures}
        if f"peak{n}-name" in self.changed_data:
            peak |= {"analyte": data["name"] or None, "compound": None}
        elif old and old.analyte in self._given_away:
            peak["analyte"] = None
        peak["excluded"] = (
            (peak.get("excluded") or self.cleaned_data["reason"]) if data["excluded"] else None
        )
        if {f"peak{n}-start", f"peak{n}-end"} & set(self.changed_data):
            if data["start"] is None or data["end"] is None:
                raise forms.ValidationError({f"peak{n}-end": _("Give both limits of the peak.")})
            figures, limits[n] = reintegrate(self.injection, mark, data["start"], data["end"])
            peak |= figures
        return peak
