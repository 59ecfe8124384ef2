"""Methods, the lab's own method files, and oils' profiles."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.http.response import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import MessageField, NumberField, RelatedField
from lims.api.schema import shape
from lims.core.downloads import download
from lims.core.i18n import get_translator
from lims.evaluation.trials import try_on
from lims.lab import catalog, services
from lims.lab.models import MethodSettings, MethodVersion, Oil
from lims.runs.models import Run
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.definitions.catalog import parse_definition
from methods.definitions.lab_rules import Method
from methods.definitions.models import BaseDefinition
from methods.oils import example
from methods.qc.accuracy import compare_laboratories
from methods.serialization import Digits, JsonModel, Steps, Text


class RulesSerializer(base.ReasonSerializer):
    rules = s.DictField(help_text="The keys to replace; null clears one.")


class ComparisonSerializer(base.BaseSerializer):
    analyte = s.CharField()
    first = NumberField()
    second = NumberField()
    first_count = s.IntegerField(min_value=1, max_value=99, default=2)
    second_count = s.IntegerField(min_value=1, max_value=99, default=2)


class ComparisonJson(JsonModel):
    difference: float
    limit: float
    passed: bool
    steps: Steps
    mean: Digits | None  # the final result, where the two agree
    mean_steps: Steps
    warning: Text | None


class MethodSerializer(s.Serializer):
    id = s.CharField()
    version = s.IntegerField()
    standard = MessageField()
    title = MessageField()


@extend_schema_serializer(many=False)
class MethodPageSerializer(s.Serializer):
    """Like any other list, but always one page."""

    next = s.URLField(allow_null=True)
    previous = s.URLField(allow_null=True)
    results = MethodSerializer(many=True)


_ID = OpenApiParameter("id", str, "path")


class MethodViewSet(base.BaseViewSet):
    lookup_value_regex = "[a-z][a-z0-9_-]*"
    writes = Permission.APPROVE
    pagination_class = None
    filter_backends = []

    def addressed(self) -> MethodSettings:
        method = self._definition().id
        return MethodSettings.objects.filter(method=method).first() or MethodSettings(method=method)

    def tagged_fields(self, record: MethodSettings) -> Any:
        return [record.method, self._definition().version, record.rules]

    def _definition(self) -> BaseDefinition:
        if found := catalog.find_definition(self.kwargs["pk"]):
            return found
        raise Http404

    def _method(self) -> Method:
        """Only a method with curves has rules and precision limits."""
        if found := catalog.current(self._definition().id).method:
            return found
        raise Http404

    @extend_schema(responses=MethodPageSerializer, operation_id="methods_list")
    def list(self, request: Request) -> Response:
        base.refuse_unknown(request.query_params, ["page_size"])
        return Response(MethodPageSerializer({"results": catalog.definitions().values()}).data)

    @extend_schema(responses=shape("MethodDetail"), parameters=[_ID])
    def retrieve(self, request: Request, pk: str) -> Response:
        """The whole definition, and under ``rules`` the lab's own settings."""
        definition = self._definition().model_dump(mode="json")
        return Response(definition | {"rules": catalog.current(pk).rules})

    @extend_schema(parameters=[_ID], responses=base.FILE)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """The definition as TOML, to copy for a method of the lab's own."""
        return download(catalog.source(pk, self._definition().version).encode(), f"{pk}.toml")

    @extend_schema(parameters=[_ID], request=RulesSerializer, responses=shape("MethodDetail"))
    @action(["post"], detail=True)
    def rules(self, request: Request, pk: str) -> Response:
        method, data = self._method().definition.id, self.validated(RulesSerializer)
        services.set_rules(
            user=self.user, method=method, changes=data["rules"], reason=data["reason"]
        )
        return self.retrieve(request, pk)

    @extend_schema(parameters=[_ID], request=ComparisonSerializer, responses=ComparisonJson)
    @action(["post"], detail=True, writes=Permission.READ)
    def compare(self, request: Request, pk: str) -> Response:
        """Two laboratories' results. Nothing is stored."""
        method, data = self._method(), self.validated(ComparisonSerializer)
        if data["analyte"] not in method.definition.analyte_ids:
            raise Invalid([Problem(("analyte",), Message("The method has no such analyte."))])
        if low := [key for key in ("first", "second") if data[key] <= 0]:
            raise Invalid([Problem((low[0],), Message("Must be above %(limit)s.", limit=0))])
        pairs = (data["first"], data["first_count"]), (data["second"], data["second_count"])
        found = compare_laboratories(method, method.definition.analyte(data["analyte"]), *pairs)
        return Response(ComparisonJson.dump(found, get_translator()))


class MethodVersionSerializer(base.BaseModelSerializer):
    source = s.CharField(trim_whitespace=False, help_text="The TOML file's text.")  # type: ignore[assignment]

    class Meta:
        model = MethodVersion
        fields = ["id", "method", "version", "source", "approved_by", "approved_at"]
        read_only_fields = ["method", "version"]
        validators: list[Any] = []


class TrialRunField(RelatedField):
    def get_queryset(self) -> QuerySet[Run]:
        return Run.objects.filter(method__in=catalog.on_curves())


class TrialSerializer(base.BaseSerializer):
    run = TrialRunField()


class MethodVersionViewSet(base.ReadOnlyViewSet):
    queryset = MethodVersion.objects.all()
    serializer_class = MethodVersionSerializer
    writes = Permission.APPROVE
    filterset_fields = ["method"]

    def create(self, request: Request) -> Response:
        """Check a file and keep it as the draft of the version that it names."""
        data = self.validated(MethodVersionSerializer)
        return self.respond(services.save_method_file(user=self.user, **data), 201)

    @extend_schema(request=TrialSerializer, responses=shape("Evaluation"))
    @action(["post"], detail=True, writes=Permission.READ)
    def trial(self, request: Request, pk: str) -> Response:
        """Evaluate a stored run by this file, as ``gostlims evaluate`` does. Nothing is stored."""
        definition = parse_definition(self.get_object().source)
        return Response(try_on(definition, **self.validated(TrialSerializer)))

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        version, data = self.get_object(), self.validated(base.ReasonSerializer)
        services.approve_method(user=self.user, version=version, **data)
        return self.respond(version)


class OilSerializer(base.AmendableSerializer):
    profile = s.DictField()

    class Meta:
        model = Oil
        fields = ["id", "code", "profile", "is_example", "reason"]


class OilViewSet(base.EditableViewSet):
    """Essential oils' profiles."""

    queryset = Oil.objects.all()
    serializer_class = OilSerializer
    writes = Permission.APPROVE
    filterset_fields = ["code"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_oil(user=self.user, oil=record, **extras)

    @extend_schema(responses=shape("OilExample"))
    @action(detail=False)
    def example(self, request: Request) -> Response:
        """A profile to start from: add your own ranges and conditions, and POST it."""
        return Response({"code": example.CODE, "profile": example.example_profile()})
