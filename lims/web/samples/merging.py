"""The page that merges one sample into another: choose it, compare, and confirm."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.errors import Refused
from lims.core.i18n import get_translator
from lims.core.templatetags.formatting import day, moment
from lims.results.sample_corrections import clashing_runs, merge_samples, require_mergeable
from lims.samples.merging import Side, differing_facts
from lims.samples.models import Customer, Sample
from lims.samples.selectors import find_sample, standing_of_names
from lims.web.decorators import requires
from lims.web.forms import ReasonForm
from lims.web.shortcuts import Request, form_page, posted


class TargetForm(forms.Form):
    into = forms.CharField(label=_("The code of the sample that stays"), max_length=100)

    def __init__(self, source: Sample, data: Any) -> None:
        super().__init__(data if "into" in data else None)
        self.source = source

    def clean_into(self) -> Sample:
        if (target := find_sample(self.cleaned_data["into"])) is None:
            raise forms.ValidationError(_("No sample has this code."))
        try:
            require_mergeable(self.source, target)
        except Refused as error:
            raise forms.ValidationError(str(error)) from None
        return target


class MergeForm(ReasonForm):
    """Asks only what the two records leave open."""

    def __init__(self, source: Sample, target: Sample, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.facts = differing_facts(source, target)
        for name in self.facts:
            sides = ((Side.TARGET, target), (Side.SOURCE, source))
            self.fields[name] = forms.ChoiceField(
                label=capfirst(getattr(Sample, name).field.verbose_name),
                choices=[(side.value, f"{_shown(getattr(x, name))} ({x})") for side, x in sides],
                widget=forms.RadioSelect,
                help_text=_("The samples differ here. Choose what to keep."),
            )
        if runs := clashing_runs(source, target):
            text = _("In run %(run)s both have a parallel of the same number")
            self.fields["parallels"] = forms.ChoiceField(
                label=text % {"run": ", ".join(map(str, runs))},
                choices=[
                    ("separate", _("These are separate parallel determinations")),
                    ("same", _("These are repeated injections of one solution")),
                ],
                initial="separate",
                widget=forms.RadioSelect,
            )
        self.fields["reason"] = self.fields.pop("reason")  # last


def _shown(value: object) -> str:
    match value:
        case datetime():
            return moment(value)
        case date():
            return day(value)
        case Customer():
            return value.label
        case Decimal():
            return get_translator().number(value)
    return str(value)


@requires(Permission.ANALYSE)
def merge(request: Request, pk: int) -> HttpResponse:
    source = get_object_or_404(Sample, pk=pk)
    choice = TargetForm(source, request.GET)
    context = {"title": _("Merge sample %(code)s") % {"code": source}, "choice": choice}
    if not choice.is_valid():
        return render(request, "samples/merge.html", context | {"similar": _similar(source)})
    target: Sample = choice.cleaned_data["into"]
    form = MergeForm(source, target, **posted(request))

    def act(data: dict[str, str]) -> Sample:
        merge_samples(
            user=request.user,
            source=source,
            target=target,
            reason=data["reason"],
            keep={name: data[name] for name in form.facts},
            same_parallels=data.get("parallels") == "same",
        )
        messages.success(request, _("The samples are merged."))
        return target

    context |= {
        "source": source,
        "target": target,
        "pair": [(_("Goes"), source), (_("Stays"), target)],
        "is_reported": target.results.filter(reported=True).exists(),
    }
    return form_page(request, form, act, "samples/merge.html", **context)


def _similar(source: Sample) -> list[str]:
    methods = source.orders.values_list("method", flat=True)
    matches = (standing_of_names([source.code], method)[source.code] for method in methods)
    return sorted({code for match in matches for code in match.similar})
