"""Fields that keep what the metrology computed exactly as it was."""

from decimal import Decimal
from functools import cache
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from pydantic import TypeAdapter

from lims.core.i18n import get_translator
from methods.common.numbers import parse_number, show


def read_number(value: object) -> Decimal:
    number = parse_number(str(value))
    if number is None:
        raise ValidationError(_("“%(value)s” is not a number."), params={"value": str(value)[:40]})
    return number


class NumberField(forms.Field):
    """Takes a decimal comma or point, and shows the reader's own."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "number"})

    def __init__(self, *, positive: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.positive = positive

    def to_python(self, value: Any) -> Decimal | None:
        if value is None or not str(value).strip():
            return None
        number = read_number(value)
        if self.positive and number <= 0:
            raise ValidationError(_("Must be above zero."))
        return number

    def prepare_value(self, value: Any) -> Any:
        return get_translator().number(value) if isinstance(value, Decimal) else value


class ExactField(models.Field):
    """A decimal stored as its digits, since SQLite's decimal columns pass through floats."""

    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value in (None, "") else read_number(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else show(Decimal(value))

    def formfield(self, *_: Any, **kwargs: Any) -> Any:
        return super().formfield(form_class=NumberField, **kwargs)


@cache
def _adapter(kind: str) -> TypeAdapter:
    return TypeAdapter(import_string(kind))


class _Thawing(models.query_utils.DeferredAttribute):
    def __get__(self, instance: Any, cls: Any = None) -> Any:
        value: Any = super().__get__(instance, cls)
        if isinstance(value, str):
            value = instance.__dict__[self.field.attname] = self.field.to_python(value)
        return value

    def __set__(self, instance: Any, value: Any) -> None:
        instance.__dict__[self.field.attname] = value


def stored_text(row: models.Model, name: str) -> str:
    """A frozen field as its column holds it. Unlike the parsed value, it never changes."""
    return str(row._meta.get_field(name).get_prep_value(row.__dict__[name]))  # type: ignore[union-attr]


def parse_frozen(kind: str, text: str) -> Any:
    return _adapter(kind).validate_json(text)


def parse_as_base(row: models.Model, name: str, base: str) -> Any:
    """A frozen field parsed as a base of its class, which skips the rest."""
    if name not in row.__dict__:
        row.refresh_from_db(fields=[name])
    value = row.__dict__[name]
    return parse_frozen(base, value) if isinstance(value, str) else value


class FrozenField(models.Field):
    """A frozen dataclass, stored as JSON text and parsed only when it is first used.

    What is stored must stay readable: give any field that is added to ``kind`` a default.
    """

    descriptor_class = _Thawing
    empty_strings_allowed = False

    def __init__(self, kind: str = "", **kwargs: Any) -> None:
        self.kind = kind
        super().__init__(**{**kwargs, "editable": False})

    def deconstruct(self) -> Any:
        """Without ``kind``, so that a class can move. To a migration the field is plain text."""
        name, path, _args, kwargs = super().deconstruct()
        del kwargs["editable"]
        return name, path, [], kwargs

    def get_internal_type(self) -> str:
        return "TextField"

    def to_python(self, value: Any) -> Any:
        return parse_frozen(self.kind, value) if self.kind and isinstance(value, str) else value

    def get_placeholder(self, *_: Any) -> str:
        # With this, Django inserts by VALUES: psycopg is slow to escape an array of long JSON.
        return "%s"

    def pre_save(self, model_instance: models.Model, add: bool) -> Any:
        return model_instance.__dict__[self.attname]  # not parsed just to be written back

    def get_prep_value(self, value: Any) -> str | None:
        if value is None or isinstance(value, str):
            return value
        return _adapter(self.kind).dump_json(value, exclude_defaults=True).decode()

    def value_to_string(self, obj: models.Model) -> Any:
        return self.get_prep_value(self.value_from_object(obj))
