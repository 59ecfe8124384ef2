import json
from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims import formats
from lims.core.i18n import translate
from lims.lab.models import Instrument
from lims.sequences.models import Sequence
from lims.web.forms import instrument_field, method_field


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
        options = [(key, translate(label)) for key, label in question.options.items()]
        self.fields["answer"] = forms.ChoiceField(
            label=translate(question.message), choices=options, widget=forms.RadioSelect
        )

    def answer(self) -> str:
        return str(self.cleaned_data["answer"])


class MappingForm(forms.Form):
    verbatim = True

    def __init__(self, question: formats.NeedsMapping, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        roles = [(role, translate(label)) for role, label in formats.COLUMN_ROLES.items()]
        for n, (heading, role) in enumerate(zip(question.headers, question.suggested, strict=True)):
            self.fields[f"column{n}"] = forms.ChoiceField(
                label=heading or "—", choices=roles, initial=role
            )
        self.question = question

    def columns(self) -> Iterator[tuple[forms.BoundField, list[str]]]:
        """Each column's field, with its first values."""
        for n, field in enumerate(self):
            yield field, [row[n] for row in self.question.rows if n < len(row)]

    def answer(self) -> str:
        return json.dumps([self.cleaned_data[name] for name in self.fields])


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
