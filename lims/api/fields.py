"""How numbers, texts and references are written in requests and answers."""

import base64
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any

from django.db import models
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from lims.accounts.models import User
from lims.core.fields import read_number
from lims.core.i18n import get_translator, translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.samples.models import Sample
from methods.common.numbers import show
from methods.common.text import Translator
from methods.serialization import Json, JsonModel


@extend_schema_field({"type": "string", "example": "2.5"})
class NumberField(serializers.Field):
    """Exact digits: a string or a JSON number going in, a string coming out."""

    def __init__(self, **options: Any) -> None:
        options.pop("model_field", None)
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> Any:
        return read_number(data)

    def to_representation(self, value: Any) -> str:
        return show(value)


@extend_schema_field(str)
class MessageField(serializers.ReadOnlyField):
    def to_representation(self, value: Any) -> str:
        return translate(value)


class JsonModelField(serializers.Field):
    """An object that a ``JsonModel`` declares. Over thousands, a serializer would be too slow."""

    def __init__(self, model: type[JsonModel], **options: Any) -> None:
        self.model = model
        super().__init__(read_only=True, **options)

    @cached_property
    def translator(self) -> Translator:
        return get_translator()

    def to_representation(self, value: Any) -> Json:
        return self.model.dump(value, self.translator)


def is_empty_date(field: serializers.Field, value: object) -> bool:
    is_date = isinstance(field, serializers.DateField | serializers.DateTimeField)
    spellings = (date.min.isoformat(), date.min.isoformat().replace("-", ""))
    return is_date and isinstance(value, str) and value.startswith(spellings)


class MomentField(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        """At the calendar's ends, it may have no time in UTC."""
        try:
            moment = super().to_internal_value(value)
            moment.astimezone(UTC)
        except OverflowError:
            self.fail("overflow")
        return moment


class IdField(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=1, max_value=2**63 - 1, **options)


class IdListField(serializers.ListField):
    child = IdField()


class RelatedField(serializers.PrimaryKeyRelatedField):
    def __init__(self, **options: Any) -> None:
        super().__init__(pk_field=IdField(), **options)


class _NaturalKeyField(serializers.SlugRelatedField):
    """A record named by its code or login, not by its id."""

    model: type[models.Model]
    natural_key = "code"

    def __init__(self, **options: Any) -> None:
        if not options.get("read_only"):
            options.setdefault("queryset", self.model._default_manager.all())
        super().__init__(self.natural_key, **options)

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(serializers.CharField().run_validation(data))


class InstrumentCodeField(_NaturalKeyField):
    model = Instrument


class LoginField(_NaturalKeyField):
    model, natural_key = User, "username"


class SampleCodeField(_NaturalKeyField):
    model = Sample


class MethodIdField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if (name := super().to_internal_value(data)) not in catalog.definitions():
            text = _("There is no method “%(name)s”.") % {"name": name[:40]}
            raise serializers.ValidationError(text)
        return name


@extend_schema_field(OpenApiTypes.BYTE)
class Base64Field(serializers.Field):
    def to_internal_value(self, data: Any) -> bytes:
        try:
            return base64.b64decode(data, validate=True)
        except (ValueError, TypeError):
            raise serializers.ValidationError(_("Base64 is expected.")) from None
