"""Fields and forms that several pages share."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.filters import method_choices
from lims.formats import MAX_FILE_BYTES
from lims.lab.models import Instrument, zone_names
from lims.sequences.uploads import plain_name


def text_area(label: Any, rows: int = 3, **options: Any) -> forms.CharField:
    widget = forms.Textarea({"rows": rows})
    return forms.CharField(label=label, max_length=5000, widget=widget, **options)


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(";") if name.strip()]


def method_field(**options: Any) -> forms.ChoiceField:
    def choices() -> list[tuple[str, str]]:
        return [("", "—"), *method_choices()]

    return forms.ChoiceField(label=_("Method"), choices=choices, **options)


_RUSSIAN_ZONES = {
    "Europe/Kaliningrad": _("Kaliningrad"),
    "Europe/Moscow": _("Moscow"),
    "Europe/Samara": _("Samara"),
    "Asia/Yekaterinburg": _("Yekaterinburg"),
    "Asia/Omsk": _("Omsk"),
    "Asia/Krasnoyarsk": _("Krasnoyarsk"),
    "Asia/Irkutsk": _("Irkutsk"),
    "Asia/Yakutsk": _("Yakutsk"),
    "Asia/Vladivostok": _("Vladivostok"),
    "Asia/Magadan": _("Magadan"),
    "Asia/Kamchatka": _("Kamchatka"),
}


def zone_field() -> forms.ChoiceField:
    def choices() -> list[tuple[Any, list[tuple[str, str]]]]:
        near = [
            (name, f"{city}, UTC+{int(datetime.now(ZoneInfo(name)).strftime('%z')) // 100}")
            for name, city in _RUSSIAN_ZONES.items()
        ]
        others = [(name, name) for name in zone_names() if name not in _RUSSIAN_ZONES]
        return [(_("Russia"), near), (_("Other zones"), others)]

    return forms.ChoiceField(label=_("Time zone"), choices=choices, initial="Europe/Moscow")


def instrument_field(**options: Any) -> forms.ModelChoiceField:
    working = Instrument.objects.filter(is_active=True)
    return forms.ModelChoiceField(working, label=_("Instrument"), empty_label="—", **options)


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=1000, widget=forms.Textarea({"rows": 2}))


class RecordForm(forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            if isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 3
            elif isinstance(field, forms.ModelChoiceField) and field.empty_label:
                field.empty_label = "—"


class ScanField(forms.FileField):
    """An optional file, as its name and its bytes."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.FileInput, **options)

    def clean(self, data: Any, initial: Any = None) -> tuple[str, bytes] | None:
        file = None if self.disabled else super().clean(data, None)
        if file and file.size > MAX_FILE_BYTES:
            raise forms.ValidationError(_("The file is larger than 50 MB."))
        return (plain_name(file.name), file.read()) if file else None


class AmendableForm(RecordForm):
    """Asks why, when a stored record is changed."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            label = _("Reason for the change")
            self.fields["reason"] = forms.CharField(label=label, max_length=1000)

    @property
    def reason(self) -> str:
        return str(self.cleaned_data.get("reason", ""))
