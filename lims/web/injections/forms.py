"""The form that corrects an injection."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import translate
from lims.runs.labels import FIGURES, KINDS
from lims.runs.models import Injection, Run
from lims.runs.services import Correction
from lims.sequences.traces import reintegrate
from lims.web.forms import ReasonForm
from lims.web.shortcuts import ids
from methods.common.document import MAX_PEAKS, Kind, Peak
from methods.common.numbers import show
from methods.common.schema import Problem
from methods.oils.definition import OIL
from methods.procedure import Procedure

_LIMITS = {"start": _("Start, min"), "end": _("End, min")}


class PeakForm(forms.Form):
    name = forms.CharField(
        label=_("Substance"),
        max_length=100,
        required=False,
        empty_value=None,
        widget=forms.TextInput({"list": "analytes"}),
    )

    def __init__(self, *, figures: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        for key, label in figures.items():
            self.fields[key] = NumberField(label=label, required=False)
        self.fields["excluded"] = forms.BooleanField(label=_("Exclude"), required=False)

    @property
    def is_moved(self) -> bool:
        return any(key in self.changed_data for key in _LIMITS)

    def clean(self) -> None:
        if self.has_changed() and self.cleaned_data.get("area", 0) is None and not self.is_moved:
            self.add_error("area", self.fields["area"].error_messages["required"])
        if self.is_moved and any(self.cleaned_data.get(key, 0) is None for key in _LIMITS):
            self.add_error("end", _("Give both limits of the peak."))

    def content(self, reason: str) -> dict[str, Any]:
        """The stored peak with what was typed over it."""
        data, peak = self.cleaned_data, dict(self.initial.get("peak", {}))
        peak |= {key: data[key] for key in FIGURES if key in data}
        if "name" in self.changed_data:
            peak |= {"analyte": data["name"], "compound": None}
        if "excluded" in self.changed_data:
            peak["excluded"] = reason if data["excluded"] else None
        return peak


PeakFormSet = forms.formset_factory(PeakForm, max_num=MAX_PEAKS)


class DilutionForm(ReasonForm):
    aliquot = NumberField(label=_("Aliquot"), required=False)
    total = NumberField(label=_("Total"), required=False)
    by = forms.ChoiceField(
        label=_("Dilution by"), choices=[("volume", _("volume, cm³")), ("mass", _("mass, g"))]
    )
    aliquot2 = NumberField(label=_("Then by volume: aliquot"), required=False)
    total2 = NumberField(label=_("Then by volume: total"), required=False)

    def __init__(self, procedure: Procedure, initial: dict[str, Any], **kwargs: Any) -> None:
        rule = procedure.method and procedure.method.definition.quantitation
        super().__init__(**kwargs, initial={"by": rule and rule.dilute_by} | initial)
        if not ("total2" in initial or (rule and rule.two_steps)):
            del self.fields["aliquot2"], self.fields["total2"]

    def dilution_of(self, injection: Injection) -> dict[str, Any] | None:
        data, dilution = self.cleaned_data, {}
        if data.get("aliquot") is not None or data.get("total") is not None:
            dilution = {
                key: data[key] for key in ("aliquot", "total", "by") if data[key] is not None
            }
        if then := {key: data[f"{key}2"] for key in ("aliquot", "total") if data.get(f"{key}2")}:
            dilution["then"] = injection.content.get("dilution", {}).get("then", {}) | then
        return dilution or None


class BulkDilutionForm(DilutionForm):
    """One dilution for the ticked injections."""

    newest = forms.IntegerField(widget=forms.HiddenInput)  # the id of the last version shown

    def __init__(self, run: Run, injections: Sequence[Injection], **kwargs: Any) -> None:
        super().__init__(run.procedure, {"newest": max(i.pk for i in injections)}, **kwargs)
        self.run, self.use_required_attribute = run, False  # the page's other buttons need none
        self.fields["aliquot"].required = self.fields["total"].required = True
        self.positions = set(ids(kwargs["data"].getlist("position") if self.is_bound else ()))

    def clean(self) -> None:
        if not self.positions:
            raise ValidationError(_("Tick the injections first."))

    def corrections(self) -> list[Correction]:
        """Of the versions that the page showed, so that one made since is not undone."""
        shown = self.run.injections.filter(pk__lte=self.cleaned_data["newest"])
        latest = {i.position: i for i in shown if i.position in self.positions}
        return [
            Correction(i.position, i.version, i.content | {"dilution": self.dilution_of(i)})
            for i in latest.values()
        ]

    def placed(self, problems: Iterable[Problem]) -> ValidationError:
        """Each problem once, with the injections that have it."""
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for problem in problems:
            match problem.path:
                case ("injections", int(index), *_rest):
                    found[translate(problem.message)][str(index + 1)] = None
                case _:
                    found[translate(problem.message)] = {}
        return ValidationError(
            [f"№ {', '.join(own)}: {text}" if own else text for text, own in found.items()]
        )


class CorrectionForm(DilutionForm):
    field_order = ["version", "kind", "name", "replicate"]

    version = forms.IntegerField(widget=forms.HiddenInput)
    kind = forms.ChoiceField(label=_("Kind"))
    name = forms.CharField(label=_("Sample or solution"), max_length=100)
    replicate = forms.IntegerField(label=_("Parallel"), min_value=1, max_value=999)
    density = NumberField(label=_("Density, g/cm³"), required=False)
    solution = forms.CharField(
        label=_("Code of the lab's solution"), max_length=100, required=False, empty_value=None
    )
    excluded = forms.BooleanField(label=_("Exclude the injection"), required=False)

    def __init__(self, injection: Injection, **kwargs: Any) -> None:
        self.injection, self.procedure, old = injection, injection.run.procedure, injection.parsed
        initial = dict(old) | dict(old.dilution or {}) | {"version": injection.version}
        then = old.dilution.then if old.dilution else None
        initial |= {"aliquot2": then.aliquot, "total2": then.total} if then else {}
        super().__init__(self.procedure, initial | {"excluded": bool(old.excluded)}, **kwargs)
        kinds = [(kind, KINDS[kind]) for kind in self.procedure.kinds]
        self.fields["kind"] = forms.ChoiceField(label=_("Kind"), choices=kinds)

        # With no curve there are weighed masses, in place of dilutions and assigned values.
        self.weighed, substances = self.procedure.method is None, list(self.procedure.analytes)
        if self.weighed:
            for name in ("aliquot", "total", "by", "density", "solution"):
                del self.fields[name]
            substances = [*old.masses, OIL, injection.run.header.get("reference", OIL)]
        amounts = old.known or old.added or old.masses
        self.amounts = forms.Form(**kwargs, prefix="amount", initial=amounts)
        for name in substances:
            label = translate(self.procedure.name_of(name))
            self.amounts.fields[name] = NumberField(label=label, required=False)

        self.traced = any(origin["trace"] for origin in injection.origins)
        shown = FIGURES if old.kind == Kind.SUITABILITY else ("area", "time")
        figures = {key: FIGURES[key] for key in shown} | (_LIMITS if self.traced else {})
        rows = [self._peak_initial(peak, mark) for peak, mark in injection.marked_peaks]
        self.peaks = PeakFormSet(
            **kwargs, prefix="peak", initial=rows, form_kwargs={"figures": figures}
        )
        for number, form in enumerate(self.peaks, start=1):
            for field in form.fields.values():
                field.widget.attrs["aria-label"] = f"{field.label} {number}"

    def _peak_initial(self, peak: Peak, mark: dict[str, Any]) -> dict[str, Any]:
        name = translate(self.procedure.name_of(peak.analyte)) if peak.analyte else peak.compound
        limits = {key: Decimal(str(mark[key])) for key in _LIMITS if key in mark}
        stored = {"peak": peak.to_json(), "mark": mark}
        return dict(peak) | limits | stored | {"name": name, "excluded": bool(peak.excluded)}

    def is_valid(self) -> bool:
        return super().is_valid() and self.amounts.is_valid() and self.peaks.is_valid()

    def correction(self) -> Correction:
        data, old = self.cleaned_data, self.injection.content
        keys = ("kind", "name", "replicate", "density", "solution")
        content = old | {key: data[key] for key in keys if key in data}
        content |= self._amounts() | {"dilution": self.dilution_of(self.injection)}
        content["excluded"] = (old.get("excluded") or data["reason"]) if data["excluded"] else None
        content["peaks"], limits = self._peaks()
        named = {self.procedure.match(peak.get("analyte") or "") for peak in content["peaks"]}
        content["not_measured"] = [n for n in old.get("not_measured", ()) if n not in named]
        return Correction(self.injection.position, data["version"], content, limits)

    def placed(self, problems: Iterable[Problem]) -> ValidationError:
        """The run document's problems, each once and at its field where it has one."""
        errors: dict[str, dict[str, None]] = defaultdict(dict)
        for problem in problems:
            text = translate(problem.message)
            match problem.path[2:]:
                case ["dilution", "then", key] if f"{key}2" in self.fields:
                    errors[f"{key}2"][text] = None
                case ["dilution", str(key)] | [str(key)] if key in self.fields:
                    errors[key][text] = None
                case ["known" | "added" | "masses", str(name)]:
                    errors[""][f"{translate(self.procedure.name_of(name))}: {text}"] = None
                case _:
                    errors[""][text] = None
        return ValidationError({key or NON_FIELD_ERRORS: list(own) for key, own in errors.items()})

    def _amounts(self) -> dict[str, dict[str, str]]:
        data, typed = self.cleaned_data, self.amounts.cleaned_data
        amounts = {name: show(value) for name, value in typed.items() if value is not None}
        if self.weighed:
            return {"masses": amounts, "added": {}}
        if data["kind"] == Kind.SPIKE:
            return {"known": {}, "added": amounts}
        is_new_solution = data["solution"] and "solution" in self.changed_data
        return {"known": {} if is_new_solution else amounts, "added": {}}  # the service fills them

    def _peaks(self) -> tuple[list[dict[str, Any]], dict[int, dict[str, Any]]]:
        """The peaks, and by index the limits of those that were integrated again."""
        rows = [form for form in self.peaks if form.initial or form.has_changed()]
        renamed = [form for form in rows if "name" in form.changed_data]
        taken = {self.procedure.match(form.cleaned_data["name"] or "") for form in renamed}
        peaks, limits = [form.content(self.cleaned_data["reason"]) for form in rows], {}
        for index, (form, peak) in enumerate(zip(rows, peaks, strict=True)):
            # An analyte has one peak, so naming the right one takes the name off the wrong one.
            if form not in renamed and peak.get("analyte") in taken:
                peak["analyte"] = None
            if form.is_moved:
                start, end = form.cleaned_data["start"], form.cleaned_data["end"]
                mark = form.initial.get("mark", {})
                figures, limits[index] = reintegrate(self.injection, mark, start, end)
                peak |= figures
        return peaks, limits
