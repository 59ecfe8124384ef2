from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api.base import (
    FILE,
    AmendableSerializer,
    BaseModelSerializer,
    BaseSerializer,
    EditableViewSet,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
)
from lims.api.fields import MethodIdField, SampleCodeField
from lims.core.downloads import pdf
from lims.core.i18n import get_translator, translate
from lims.reports.labels import MOST_LABELS, labels
from lims.results.conformity import assess
from lims.results.services import order_test
from lims.samples import services
from lims.samples.models import Customer, Order, Sample, Specification
from methods.common.schema import Invalid, Problem
from methods.serialization import steps_json


class CustomerSerializer(BaseModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", "name", "address", "contact"]


class CustomerViewSet(EditableViewSet):
    """Those whom protocols go to."""

    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    filterset_class = filters.CustomerFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_customer(user=self.user, customer=record)


class SpecificationSerializer(AmendableSerializer):
    class Meta:
        model = Specification
        fields = ["id", "name", "content", "is_example", "reason"]

    content = s.DictField()


class SpecificationViewSet(EditableViewSet):
    """Limits that results are compared with, and the decision rule."""

    queryset = Specification.objects.all()
    serializer_class = SpecificationSerializer
    writes = Permission.APPROVE

    def save(self, record: Any, **extras: Any) -> None:
        services.save_specification(user=self.user, specification=record, **extras)


class OrderSerializer(BaseModelSerializer):
    class Meta:
        model = Order
        fields = ["id", "sample", "sample_id", "method", "analytes", "oil", "state"]


@extend_schema_serializer(component_name="Test")  # the name that generated clients know
class OrderLineSerializer(BaseSerializer):
    method = MethodIdField()
    analytes = s.ListField(
        child=s.CharField(), default=list, help_text="Empty: whatever a run measures."
    )
    oil = s.CharField(default="", allow_blank=True, help_text="The code of an oil's profile.")


_SAMPLE_FIELDS = [
    "id", "code", "description", "customer", "received_at", "condition", "batch", "sampled_on",
    "sampling", "density", "supplied", "due_on", "specification", "is_draft", "orders",
]  # fmt: skip


class SampleSerializer(AmendableSerializer):
    orders = OrderSerializer(many=True, read_only=True)

    class Meta:
        model = Sample
        fields = [*_SAMPLE_FIELDS, "reason"]


@extend_schema_serializer(component_name="Arrival")
class RegistrationSerializer(BaseModelSerializer):
    orders = OrderLineSerializer(many=True, required=False)

    class Meta:
        model = Sample
        fields = _SAMPLE_FIELDS


class LabelsSerializer(BaseSerializer):
    samples = s.ListField(child=SampleCodeField(), min_length=1, max_length=MOST_LABELS)


def _registration(data: dict[str, Any]) -> services.Registration:
    lines = data.pop("orders", ())
    orders = (services.OrderLine(x["method"], tuple(x["analytes"]), x["oil"]) for x in lines)
    return services.Registration(Sample(**data), tuple(orders))


class SampleViewSet(EditableViewSet):
    """Samples, with the tests ordered for them."""

    queryset = Sample.objects.prefetch_related("orders")
    serializer_class = SampleSerializer
    filterset_class = filters.SampleFilterSet

    @extend_schema(request=RegistrationSerializer)
    def create(self, request: Request) -> Response:
        """Register one sample or, given a list, all of them or none."""
        if isinstance(request.data, list):
            given = self.given(RegistrationSerializer, many=True, max_length=services.MAX_AT_ONCE)
            registrations = [_registration(each) for each in given]
            made = services.register_samples(user=self.user, registrations=registrations)
            rows = self.get_queryset().filter(pk__in=[sample.pk for sample in made]).order_by("pk")
            return Response(SampleSerializer(rows, many=True).data, 201)
        registration = _registration(self.given(RegistrationSerializer))
        try:
            (sample,) = services.register_samples(user=self.user, registrations=[registration])
        except Invalid as error:
            raise Invalid(Problem(p.path[1:], p.message) for p in error.problems) from None
        return self.show(sample, 201)

    def save(self, record: Any, **extras: Any) -> None:
        services.save_sample(user=self.user, sample=record, **extras)

    @post(OrderLineSerializer)
    def orders(self, request: Request, pk: str) -> Response:
        """Order a method, or change which of its analytes are wanted."""
        sample = self.get_object()
        order_test(user=self.user, sample=sample, **self.given(OrderLineSerializer))
        return self.show(sample)

    @get()
    def conformity(self, request: Request, pk: str) -> Response:
        sample = self.get_object()
        found = assess(sample, list(sample.results.filter(standing=True).select_related("run")))
        if found is None:
            return Response({"decision": None, "verdicts": []})
        verdicts = [
            {
                "what": translate(name),
                "requirement": translate(v.requirement),
                "decision": v.decision,
                "steps": steps_json(v.steps, get_translator()),
            }
            for name, v in found.lines
        ]
        return Response(
            {
                "decision": found.assessment.decision,
                "rule": translate(found.assessment.rule),
                "verdicts": verdicts,
            }
        )

    @post(LabelsSerializer, FILE, detail=False, writes=Permission.READ)
    def labels(self, request: Request) -> HttpResponse:
        return pdf(labels(self.given(LabelsSerializer)["samples"]), "labels")


class OrderViewSet(ReadOnlyViewSet):
    """Tests: one method for one sample."""

    queryset = Order.objects.select_related("sample")
    serializer_class = OrderSerializer
    filterset_class = filters.OrderFilterSet

    @post(ReasonSerializer)
    def cancel(self, request: Request, pk: str) -> Response:
        order = self.get_object()
        services.cancel_order(user=self.user, order=order, **self.given(ReasonSerializer))
        return self.show(order)
