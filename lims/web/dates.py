"""Date fields that are typed as text, since a browser's own follow its language, not the lab's."""

from datetime import date, datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.dates import YEARS, parse_day, parse_moment, show_moment

_OPTIONS = ("label", "help_text", "required", "disabled", "initial", "validators")


class DayInput(forms.TextInput):
    picker, placeholder, size = "date", _("dd.mm.yyyy"), 10

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        own = {"placeholder": self.placeholder, "size": self.size, "autocomplete": "off"}
        picker = {"data-picker": self.picker, "data-picker-label": _("Calendar")}
        super().__init__(own | picker | (attrs or {}))

    def format_value(self, value: Any) -> str | None:
        day = (parse_day(value) or value) if isinstance(value, str) else value
        return f"{day:%d.%m.%Y}" if isinstance(day, date) else super().format_value(value)


class MomentInput(DayInput):
    picker, placeholder, size = "datetime-local", _("dd.mm.yyyy hh:mm"), 16

    def format_value(self, value: Any) -> str | None:
        if isinstance(value, str) and (typed := parse_moment(value)) and not typed.second:
            value = typed
        return show_moment(value) if isinstance(value, datetime) else value or None


class DayField(forms.DateField):
    """Text that was left alone gives ``stored``, with its seconds and whatever its year."""

    widget: Any = DayInput
    parse = staticmethod(parse_day)
    example = "31.12.2026"

    def __init__(self, *, stored: object = None, **options: Any) -> None:
        super().__init__(**options)
        self.stored = stored if isinstance(stored, date) else None

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not value.strip():
            return None
        if value == self.widget.format_value(self.stored):
            return self.stored
        if parsed := self.parse(value):
            return parsed
        text = _("Write the date as %(example)s, with a year from %(first)s to %(last)s.")
        limits = {"example": self.example, "first": YEARS[0], "last": YEARS[-1]}
        raise forms.ValidationError(text, code="invalid", params=limits)


class MomentField(DayField):
    widget = MomentInput
    parse = staticmethod(parse_moment)
    example = "31.12.2026 09:30"

    def to_python(self, value: Any) -> Any:
        return forms.DateTimeField().to_python(super().to_python(value))  # in the lab's zone


def type_dates(form: forms.BaseForm) -> None:
    """Put these fields in place of Django's own, which read 03/04 by the page's language."""
    for name, field in form.fields.items():
        if isinstance(field, forms.DateField | forms.DateTimeField):
            has_time = isinstance(field, forms.DateTimeField | MomentField)
            form.fields[name] = (MomentField if has_time else DayField)(
                stored=form.initial.get(name, field.initial),
                **{key: getattr(field, key) for key in _OPTIONS},
            )
