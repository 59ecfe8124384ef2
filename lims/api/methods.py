from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import Permission
from lims.api.base import (
    FILE,
    OBJECT,
    AmendableSerializer,
    BaseModelSerializer,
    BaseSerializer,
    BaseViewSet,
    EditableViewSet,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
)
from lims.api.fields import NumberField, RelatedField
from lims.core.downloads import download
from lims.core.i18n import get_translator, translate
from lims.evaluation.trials import try_on
from lims.lab import catalog, services
from lims.lab.models import MethodVersion, Oil
from lims.runs.models import Run
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.definitions.catalog import OILS, parse_definition
from methods.definitions.models import BaseDefinition, Definition
from methods.qc.accuracy import compare_laboratories
from methods.serialization import steps_json


class RulesSerializer(ReasonSerializer):
    rules = s.DictField(help_text="The keys to replace; null clears one.")


class ComparisonSerializer(BaseSerializer):
    analyte = s.CharField()
    first = NumberField()
    second = NumberField()
    first_count = s.IntegerField(min_value=1, max_value=99, default=2)
    second_count = s.IntegerField(min_value=1, max_value=99, default=2)


_ID = OpenApiParameter("id", str, "path")


class MethodViewSet(BaseViewSet):
    lookup_value_regex = "[a-z][a-z0-9_-]*"
    writes = Permission.APPROVE
    pagination_class = None

    def _standard(self, *, on_a_curve: bool = False) -> BaseDefinition:
        found = catalog.find_definition(self.kwargs["pk"])
        if found is None or (on_a_curve and not isinstance(found, Definition)):
            raise Http404
        return found

    @extend_schema(responses=OBJECT, operation_id="methods_list")
    def list(self, request: Request) -> Response:
        rows = catalog.definitions().values()
        return Response(
            {
                "next": None,
                "previous": None,
                "results": [
                    {
                        "id": m.id,
                        "version": m.version,
                        "standard": translate(m.standard),
                        "title": translate(m.title),
                    }
                    for m in rows
                ],
            }
        )

    @extend_schema(responses=OBJECT, parameters=[_ID])
    def retrieve(self, request: Request, pk: str) -> Response:
        """The whole definition, and under ``rules`` the lab's own settings."""
        return Response(
            self._standard().model_dump(mode="json") | {"rules": catalog.current(pk).rules}
        )

    @extend_schema(parameters=[_ID])
    @get(FILE)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """The definition as TOML, to copy for a method of the lab's own."""
        return download(catalog.source(pk, self._standard().version).encode(), f"{pk}.toml")

    @extend_schema(parameters=[_ID])
    @post(RulesSerializer, OBJECT)
    def rules(self, request: Request, pk: str) -> Response:
        method, data = self._standard(on_a_curve=True).id, self.given(RulesSerializer)
        services.set_rules(
            user=self.user, method=method, changes=data["rules"], reason=data["reason"]
        )
        return self.retrieve(request, pk)

    @extend_schema(parameters=[_ID])
    @post(ComparisonSerializer, OBJECT, writes=Permission.READ)
    def compare(self, request: Request, pk: str) -> Response:
        """Two laboratories' results. Nothing is stored."""
        method = catalog.method(self._standard(on_a_curve=True).id)
        data = self.given(ComparisonSerializer)
        if data["analyte"] not in method.definition.analyte_ids:
            raise Invalid([Problem(("analyte",), Message("The method has no such analyte."))])
        if low := [key for key in ("first", "second") if data[key] <= 0]:
            raise Invalid([Problem((low[0],), Message("Must be above %(limit)s.", limit=0))])
        pairs = (data["first"], data["first_count"]), (data["second"], data["second_count"])
        found = compare_laboratories(method, method.definition.analyte(data["analyte"]), *pairs)
        figures = {
            "difference": float(found.difference),
            "limit": float(found.limit),
            "passed": found.passed,
        }
        return Response(figures | {"steps": steps_json(found.steps, get_translator())})


class MethodVersionSerializer(BaseModelSerializer):
    source = s.CharField(trim_whitespace=False, help_text="The TOML file's text.")  # type: ignore[assignment]

    class Meta:
        model = MethodVersion
        fields = ["id", "method", "version", "source", "approved_by", "approved_at"]
        read_only_fields = ["method", "version"]
        validators: list[Any] = []


class TrialSerializer(BaseSerializer):
    run = RelatedField(queryset=Run.objects.exclude(method=OILS))


class MethodVersionViewSet(ReadOnlyViewSet):
    queryset = MethodVersion.objects.all()
    serializer_class = MethodVersionSerializer
    writes = Permission.APPROVE
    filterset_fields = ["method"]

    def create(self, request: Request) -> Response:
        """Check a file and keep it as the draft of the version that it names."""
        return self.show(
            services.save_method_file(user=self.user, **self.given(MethodVersionSerializer)), 201
        )

    @post(TrialSerializer, OBJECT, writes=Permission.READ)
    def trial(self, request: Request, pk: str) -> Response:
        """Evaluate a stored run by this file. Nothing is stored."""
        return Response(
            try_on(parse_definition(self.get_object().source), self.given(TrialSerializer)["run"])
        )

    @post(ReasonSerializer)
    def approve(self, request: Request, pk: str) -> Response:
        services.approve_method(
            user=self.user, version=(version := self.get_object()), **self.given(ReasonSerializer)
        )
        return self.show(version)


class OilSerializer(AmendableSerializer):
    profile = s.DictField()

    class Meta:
        model = Oil
        fields = ["id", "code", "profile", "is_example", "reason"]


class OilViewSet(EditableViewSet):
    """Essential oils' profiles."""

    queryset = Oil.objects.all()
    serializer_class = OilSerializer
    writes = Permission.APPROVE
    filterset_fields = ["code"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_oil(user=self.user, oil=record, **extras)
