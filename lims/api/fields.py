"""How numbers, texts and references are written in requests and answers."""

import base64
from typing import Any

from django.db import models
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from lims.accounts.models import User
from lims.core.fields import read_number
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.samples.models import Sample
from methods.common.numbers import show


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


class IdField(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=1, max_value=2**63 - 1, **options)


class RelatedField(serializers.PrimaryKeyRelatedField):
    def __init__(self, **options: Any) -> None:
        super().__init__(pk_field=IdField(), **options)


class _Named(serializers.SlugRelatedField):
    """A record that people know by a name, which is then what a client reads and sends."""

    model: type[models.Model]
    named_by = "code"

    def __init__(self, **options: Any) -> None:
        if not options.get("read_only"):
            options.setdefault("queryset", self.model._default_manager.all())
        super().__init__(self.named_by, **options)

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(serializers.CharField().run_validation(data))


class InstrumentCodeField(_Named):
    model = Instrument


class LoginField(_Named):
    model, named_by = User, "username"


class SampleCodeField(_Named):
    model = Sample


class MethodIdField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if (name := super().to_internal_value(data)) not in catalog.definitions():
            raise serializers.ValidationError(
                _("There is no method “%(name)s”.") % {"name": name[:40]}
            )
        return name


@extend_schema_field(OpenApiTypes.BYTE)
class Base64Field(serializers.Field):
    def to_internal_value(self, data: Any) -> bytes:
        try:
            return base64.b64decode(data, validate=True)
        except (ValueError, TypeError):
            raise serializers.ValidationError(_("Base64 is expected.")) from None
