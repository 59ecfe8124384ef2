from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import MessageField, MethodIdField, SampleCodeField
from lims.core.downloads import pdf
from lims.core.i18n import get_translator
from lims.reports.labels import MOST_LABELS, labels
from lims.results.conformity import assess
from lims.results.services import order_method
from lims.samples import services
from lims.samples.models import Customer, Order, Sample, Specification
from methods.common.schema import Invalid, Problem
from methods.conformity import Decision
from methods.serialization import StepJson, steps_json


class CustomerSerializer(base.BaseModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", "name", "address", "contact"]


class CustomerViewSet(base.EditableViewSet):
    """Those whom protocols go to."""

    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    filterset_class = filters.CustomerFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_customer(user=self.user, customer=record)


class SpecificationSerializer(base.AmendableSerializer):
    class Meta:
        model = Specification
        fields = ["id", "name", "content", "is_example", "reason"]

    content = s.DictField()


class SpecificationViewSet(base.EditableViewSet):
    """Limits that results are compared with, and the decision rule."""

    queryset = Specification.objects.all()
    serializer_class = SpecificationSerializer
    writes = Permission.APPROVE

    def save(self, record: Any, **extras: Any) -> None:
        services.save_specification(user=self.user, specification=record, **extras)


class OrderSerializer(base.BaseModelSerializer):
    class Meta:
        model = Order
        fields = ["id", "sample", "sample_id", "method", "analytes", "oil", "state"]


@extend_schema_serializer(component_name="Test")  # the name that generated clients know
class OrderLineSerializer(base.BaseSerializer):
    method = MethodIdField()
    analytes = s.ListField(
        child=s.CharField(), default=list, help_text="Empty: whatever a run measures."
    )
    oil = s.CharField(default="", allow_blank=True, help_text="The code of an oil's profile.")


_SAMPLE_FIELDS = [
    "id", "code", "description", "customer", "received_at", "condition", "batch", "sampled_on",
    "sampling", "density", "supplied", "due_on", "specification", "is_draft", "orders",
]  # fmt: skip


class SampleSerializer(base.AmendableSerializer):
    orders = OrderSerializer(many=True, read_only=True)

    class Meta:
        model = Sample
        fields = [*_SAMPLE_FIELDS, "reason"]


@extend_schema_serializer(component_name="Arrival")
class RegistrationSerializer(base.BaseModelSerializer):
    orders = OrderLineSerializer(many=True, required=False)

    class Meta:
        model = Sample
        fields = _SAMPLE_FIELDS


class LabelsSerializer(base.BaseSerializer):
    samples = s.ListField(child=SampleCodeField(), min_length=1, max_length=MOST_LABELS)


class VerdictSerializer(s.Serializer):
    what = MessageField()
    requirement = MessageField()
    decision = s.ChoiceField(list(Decision))
    steps = s.SerializerMethodField()

    def get_steps(self, verdict: dict[str, Any]) -> list[StepJson]:
        return steps_json(verdict["steps"], get_translator())


class ConformitySerializer(s.Serializer):
    decision = s.ChoiceField(list(Decision), allow_null=True)
    rule = MessageField(required=False)
    verdicts = VerdictSerializer(many=True)


def _registration(data: dict[str, Any]) -> services.Registration:
    lines = data.pop("orders", ())
    orders = (services.OrderLine(x["method"], tuple(x["analytes"]), x["oil"]) for x in lines)
    return services.Registration(Sample(**data), tuple(orders))


class SampleViewSet(base.EditableViewSet):
    """Samples, with the tests ordered for them."""

    queryset = Sample.objects.prefetch_related("orders")
    serializer_class = SampleSerializer
    filterset_class = filters.SampleFilterSet

    @extend_schema(request=RegistrationSerializer)
    def create(self, request: Request) -> Response:
        """Register one sample or, given a list, all of them or none."""
        if isinstance(request.data, list):
            given = self.validated(
                RegistrationSerializer, many=True, max_length=services.MAX_AT_ONCE
            )
            registrations = [_registration(each) for each in given]
            made = services.register_samples(user=self.user, registrations=registrations)
            rows = self.get_queryset().filter(pk__in=[sample.pk for sample in made]).order_by("pk")
            return Response(SampleSerializer(rows, many=True).data, 201)
        registration = _registration(self.validated(RegistrationSerializer))
        try:
            (sample,) = services.register_samples(user=self.user, registrations=[registration])
        except Invalid as error:
            raise Invalid(Problem(p.path[1:], p.message) for p in error.problems) from None
        return self.respond(sample, 201)

    def save(self, record: Any, **extras: Any) -> None:
        services.save_sample(user=self.user, sample=record, **extras)

    @extend_schema(request=OrderLineSerializer)
    @action(["post"], detail=True)
    def orders(self, request: Request, pk: str) -> Response:
        """Order a method, or change which of its analytes are wanted."""
        sample = self.get_object()
        order_method(user=self.user, sample=sample, **self.validated(OrderLineSerializer))
        return self.respond(sample)

    @extend_schema(responses=ConformitySerializer)
    @action(detail=True)
    def conformity(self, request: Request, pk: str) -> Response:
        sample = self.get_object()
        found = assess(sample, list(sample.results.filter(standing=True).select_related("run")))
        if not found:
            return Response(ConformitySerializer({"decision": None, "verdicts": []}).data)
        verdicts = [vars(verdict) | {"what": name} for name, verdict in found.lines]
        answer = {"decision": found.assessment.decision, "rule": found.assessment.rule}
        return Response(ConformitySerializer(answer | {"verdicts": verdicts}).data)

    @extend_schema(request=LabelsSerializer, responses=base.FILE)
    @action(["post"], detail=False, writes=Permission.READ)
    def labels(self, request: Request) -> HttpResponse:
        return pdf(labels(self.validated(LabelsSerializer)["samples"]), "labels")


class OrderViewSet(base.ReadOnlyViewSet):
    """Tests: one method for one sample."""

    queryset = Order.objects.select_related("sample")
    serializer_class = OrderSerializer
    filterset_class = filters.OrderFilterSet

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        order = self.get_object()
        services.cancel_order(user=self.user, order=order, **self.validated(base.ReasonSerializer))
        return self.respond(order)
