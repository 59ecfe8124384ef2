import json
from functools import cached_property
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims import formats
from lims.core.i18n import translate
from lims.formats.tables.columns import MEASURES
from lims.lab.models import Instrument
from lims.sequences.models import Sequence
from lims.web.forms import instrument_field, method_field
from lims.web.uploads.preview import Preview, preview_of
from methods.common.names import fold


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class UploadForm(forms.Form):
    instrument = instrument_field()
    method = method_field(required=False, help_text=_("Leave empty to tell it from the files."))
    files = forms.Field(label=_("Files"), widget=ManyFiles)  # type: ignore[assignment]


class ChoiceForm(forms.Form):
    verbatim = True  # its label begins with a file's name

    def __init__(self, question: formats.Question, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.key = question.key
        options = [(key, translate(label)) for key, label in question.options.items()]
        self.fields["answer"] = forms.ChoiceField(
            label=translate(question.message), choices=options, widget=forms.RadioSelect
        )

    def answers(self) -> dict[str, str]:
        return {self.key: self.cleaned_data["answer"]}


class MappingForm(forms.Form):
    """A role for each column of a table, with the compound or sample and the parallel it is of."""

    verbatim = True

    def __init__(self, question: formats.NeedsMapping, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        assert question.view is not None
        self.question, self.view = question, question.view
        choices = _role_choices()
        for n, heading in enumerate(question.headers):
            label = heading or "—"
            self.fields[f"column{n}"] = forms.ChoiceField(
                label=label, choices=choices, initial=question.suggested[n]
            )
            self.fields[f"of{n}"] = forms.CharField(
                label=label, required=False, max_length=200, initial=self.view.subjects[n]
            )
            self.fields[f"parallel{n}"] = forms.IntegerField(
                label=label,
                required=False,
                min_value=1,
                max_value=99,
                initial=self.view.parallels[n],
            )

    def columns(self) -> list[dict[str, Any]]:
        """Those that have a heading or a cell to show."""
        shown = [*self.view.header, *(cells for _line, cells in self.view.rows)]
        return [
            {key: self[f"{key}{n}"] for key in ("column", "of", "parallel")}
            | {
                "doubtful": n in self.view.doubtful,
                "empty": not any(row[n] for row in shown) and n not in self.view.doubtful,
            }
            for n in range(len(self.question.headers))
        ]

    def _roles(self) -> list[Any]:
        if not self.is_bound:
            return list(self.question.suggested)
        roles: list[Any] = []
        for n in range(len(self.question.headers)):
            role = self.cleaned_data.get(f"column{n}", "")
            own = {
                key: self.cleaned_data.get(f"{key}{n}")
                for key in ("of", "parallel")
                if f"{key}{n}" in self.data and f"{key}{n}" in self.changed_data
            }
            if not role.endswith(("_of", "_in")):
                own.pop("of", None)
            roles.append({"role": role, **own} if own else role)
        return roles

    @cached_property
    def preview(self) -> Preview:
        return preview_of(self.view, json.dumps(self._roles()))

    def clean(self) -> None:
        if not self.errors and not {"turn", "skip"} & self.data.keys() and self.preview.error:
            raise forms.ValidationError(self.preview.error)

    def answers(self) -> dict[str, str]:
        question = self.question
        if "turn" in self.data:
            return self.view.turn
        roles = ["ignore"] * len(question.headers) if "skip" in self.data else self._roles()
        # The next file with these headings may be of another compound, or needed after all.
        typed = (
            fold(role["of"]) not in fold(heading)
            for role, heading in zip(roles, question.headers, strict=True)
            if isinstance(role, dict) and "of" in role
        )
        own = any(typed) or "skip" in self.data
        return {question.own_key if own else question.key: json.dumps(roles, ensure_ascii=False)}


def _role_choices() -> list[tuple[Any, Any]]:
    groups: dict[Any, list[tuple[str, str]]] = {}
    for role, label in formats.COLUMN_ROLES.items():
        if role.endswith(("_of", "_in")):
            group = (
                _("A column for each compound")
                if role.endswith("_of")
                else _("A column for each sample")
            )
        elif role in (*MEASURES, "compound", "known_unit"):
            group = _("Of the peak in the row")
        else:
            group = _("Of the injection")
        groups.setdefault(str(group), []).append((role, translate(label)))
    return list(groups.items())


class TargetForm(forms.Form):
    method = method_field(required=False)
    sequence = forms.ModelChoiceField(
        Sequence.objects.none(), label=_("Or an open sequence"), required=False
    )

    def __init__(self, instrument: Instrument, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        field: Any = self.fields["sequence"]
        field.queryset = instrument.sequences.filter(is_open=True)
        field.empty_label = "—"
        field.label_from_instance = lambda row: f"{row} · {translate(row.definition.short_title)}"

    def clean(self) -> None:
        if not (self.cleaned_data.get("method") or self.cleaned_data.get("sequence")):
            self.add_error("method", _("Choose the method."))
