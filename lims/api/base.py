"""What every resource shares."""

import json
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from django.db import models
from django.http import Http404, HttpRequest, HttpResponseBase, QueryDict
from django.utils import translation
from django.utils.http import parse_etags, quote_etag
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from rest_framework import mixins, serializers, viewsets
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import IdempotencyKey, Permission, Token, User
from lims.api import fields, idempotency
from lims.api.filtering import FilterBackend, refuse_repeated
from lims.api.renderers import FastJSONRenderer
from lims.audit import trail
from lims.audit.overtaking import Overtaken, chain_length, unless_overtaken
from lims.audit.selectors import history
from lims.core.fields import ExactField
from lims.core.i18n import translate
from lims.lab.models import Instrument
from lims.samples.models import Sample
from methods.common.text import Message

# A client's generator knows only the first type; the second admits a PDF or a picture.
FILE = {(200, kind): OpenApiTypes.BINARY for kind in ("application/octet-stream", "*/*")}


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    """A misspelt key would be dropped, and a misspelt filter would match every record."""
    if unknown := sorted(set(given) - set(known)):
        text = translate(Message("Unknown key."))
        raise serializers.ValidationError({key: [text] for key in unknown})


class BaseSerializer(serializers.Serializer):
    """An unknown key is an error that names it, as in a run document."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            refuse_unknown(data, self.fields)
            data = self._without_empty_dates(data)
        return super().to_internal_value(data)

    def _without_empty_dates(self, data: dict[str, Any]) -> dict[str, Any]:
        """Accounting programs write an empty date as the first day of year 1."""
        empty = [key for key in data if fields.is_empty_date(self.fields[key], data[key])]
        data = data.copy() if empty else data
        for key in empty:
            if self.fields[key].allow_null or self.root.partial:
                data[key] = None
            else:
                del data[key]
        return data


class BaseModelSerializer(BaseSerializer, serializers.ModelSerializer):
    serializer_field_mapping = serializers.ModelSerializer.serializer_field_mapping | {
        ExactField: fields.NumberField,
        models.DateTimeField: fields.MomentField,
    }
    serializer_related_field = fields.RelatedField

    def build_relational_field(self, field_name: str, relation_info: Any) -> Any:
        kind, options = super().build_relational_field(field_name, relation_info)
        named: dict[Any, Any] = {
            Instrument: fields.InstrumentCodeField,
            Sample: fields.SampleCodeField,
            User: fields.LoginField,
        }
        return named.get(relation_info.related_model, kind), options

    def to_internal_value(self, data: Any) -> Any:
        """A record may be sent back whole, but a change to a read-only field is never ignored."""
        sent = data if isinstance(data, dict) and self.instance is not None else {}
        if fixed := [key for key in sent if key in self.fields and self.fields[key].read_only]:
            shown = json.loads(FastJSONRenderer().render(self.to_representation(self.instance)))
            if changed := [key for key in fixed if data[key] != shown.get(key)]:
                text = _("This cannot be changed here.")
                raise serializers.ValidationError(dict.fromkeys(changed, text))
        return super().to_internal_value(data)


class MergedSerializer(serializers.Serializer):
    """Puts the keys of its field ``merged`` beside its other fields."""

    def to_representation(self, instance: Any) -> dict[str, Any]:
        data = super().to_representation(instance)
        return {**data.pop("merged"), **data}


class AmendableSerializer(BaseModelSerializer):
    reason = serializers.CharField(write_only=True, required=False, max_length=1000)


class ReasonSerializer(BaseSerializer):
    reason = serializers.CharField(max_length=1000)


class PlannedSerializer(serializers.Serializer):
    sequence = serializers.IntegerField(source="pk", help_text="The id of the new sequence.")


class IgnoreAcceptNegotiation(DefaultContentNegotiation):
    """So that asking for a PDF with its own Accept header is not a 406."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class BaseViewSet(viewsets.GenericViewSet):
    reads: tuple[Permission, ...] = (Permission.READ,)
    writes = Permission.ANALYSE
    list_filter = models.Q()  # a record that fails it can still be read by its id
    lookup_value_regex = "[0-9]{1,9}"
    content_negotiation_class = IgnoreAcceptNegotiation
    metadata_class = None  # OpenAPI says what OPTIONS would
    record_actions: tuple[str, ...] = ()  # those that address a record with no id in the path
    keyed_actions: tuple[str, ...] = ()  # those whose service keeps the Idempotency-Key itself
    used_key: IdempotencyKey | None = None

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with ExitStack() as self.conditions:
            return super().dispatch(request, *args, **kwargs)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if not self.action:
            return
        refuse_repeated(request.query_params)
        if request.method not in SAFE_METHODS:  # such as ?dry_run=true, which would store the run
            is_json = request.query_params.get("format") == "json"
            refuse_unknown(request.query_params, ["format"] if is_json else [])
        is_keyed = request.method == "POST" and idempotency.key_of(request)
        if is_keyed and self.action not in self.keyed_actions:
            self.post = partial(self._post_once, getattr(self, self.action))
        else:
            self._hold_to_if_match()

    def _post_once(self, post: Callable[..., Any], *args: Any, **kwargs: Any) -> HttpResponseBase:
        def handle() -> Any:
            self._hold_to_if_match()  # not a repeat: the first request has changed the record
            return post(*args, **kwargs)

        response, self.used_key = idempotency.once(self.request, handle)
        return response

    def _hold_to_if_match(self) -> None:
        """Both now and when the request's change is committed."""
        if (header := self.request.headers.get("If-Match")) is None:
            return
        length = chain_length()
        record = self.addressed() if self.addresses_record else None
        etag = self.etag(record) if record else None
        if header.strip() == "*":  # any version of whatever exists
            return
        if etag not in parse_etags(header):  # by strong comparison: a weak tag fits nothing
            raise Overtaken
        self.conditions.enter_context(unless_overtaken(length, record))

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(response, Response) and (record := self._answered(response)):
            response["ETag"] = self.etag(record)
            if self.used_key:
                idempotency.keep_etag(self.used_key, response["ETag"])
        return super().finalize_response(request, response, *args, **kwargs)

    def _answered(self, response: Response) -> models.Model | None:
        """The record that the answer shows or, failing that, the one that a write addressed."""
        shown = getattr(getattr(response.data, "serializer", None), "instance", None)
        if self.queryset is not None and isinstance(shown, self.queryset.model):
            return shown  # type: ignore[no-any-return]
        is_about_it = self.action == "retrieve" or self.request.method not in SAFE_METHODS
        if response.status_code == 200 and self.addresses_record and is_about_it:
            with suppress(Http404):  # the action has done away with it
                return self.addressed()
        return None

    @property
    def addresses_record(self) -> bool:
        return bool(self.detail) or self.action in self.record_actions

    def addressed(self) -> models.Model:
        return self.get_object()  # type: ignore[no-any-return]

    def tagged_fields(self, record: Any) -> Any:
        """Those that a list shows: they are the same after any action, and quick to write."""
        return type(self)(action="list").get_serializer_class()(record).data

    def etag(self, record: models.Model) -> str:
        """The last audit entry stands for what the fields omit, such as a run's injections."""
        with translation.override("en"):
            shown = self.tagged_fields(record)
        last = history(record).values_list("pk", flat=True).first()
        return quote_etag(trail.fingerprint([shown, last])[:32])

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    @property
    def token(self) -> Token | None:
        return self.request.auth if isinstance(self.request.auth, Token) else None

    def validated(self, serializer_class: type[serializers.BaseSerializer], **options: Any) -> Any:
        """The request's body; a 400 if it is not valid."""
        data = self.request.data
        if isinstance(data, QueryDict) and not data:  # no body; a form's absent box would be false
            data = {}
        serializer = serializer_class(data=data, **options)
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data

    def respond(self, record: models.Model, status: int = 200) -> Response:
        """With the record read again, since a service has changed it."""
        return Response(self.get_serializer(self.get_queryset().get(pk=record.pk)).data, status)

    def filter_queryset(self, queryset: Any) -> Any:
        if self.detail:
            return queryset
        filterset = FilterBackend().get_filterset_class(self, queryset)
        filters = filterset.base_filters if filterset else ()
        refuse_unknown(self.request.query_params, ["cursor", "page_size", *filters])
        return super().filter_queryset(queryset.filter(self.list_filter))


class ReadOnlyViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, BaseViewSet):
    pass


class EditableViewSet(ReadOnlyViewSet):
    """Records that are created and changed through one service, and never deleted."""

    def save(self, record: Any, **extras: Any) -> Any:
        raise NotImplementedError

    def create(self, request: Request) -> Response:
        data = self.validated(self.get_serializer_class())
        return self.respond(self._store(self.get_queryset().model(), data), 201)

    def partial_update(self, request: Request, pk: str) -> Response:
        record = self.get_object()
        data = self.validated(self.get_serializer_class(), instance=record, partial=True)
        return self.respond(self._store(record, data))

    def _store(self, record: Any, data: dict[str, Any]) -> Any:
        """What is not a column, and a password, goes to the service as an argument."""
        columns = {field.name for field in record._meta.concrete_fields if field.editable}
        for name in (columns - {"password"}) & data.keys():
            setattr(record, name, data.pop(name))
        self.save(record, **data)
        return record
