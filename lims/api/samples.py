from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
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


class TestSerializer(BaseSerializer):
    method = MethodIdField()
    analytes = s.ListField(
        child=s.CharField(), default=list, help_text="Empty: whatever a run measures."
    )
    oil = s.CharField(default="", allow_blank=True, help_text="The code of an oil's profile.")


class SampleSerializer(AmendableSerializer):
    orders = OrderSerializer(many=True, read_only=True)

    class Meta:
        model = Sample
        fields = [
            "id", "code", "description", "customer", "received_at", "condition", "batch",
            "sampled_on",
            "sampling", "density", "supplied", "due_on", "specification", "is_draft", "orders",
            "reason",
        ]  # fmt: skip


class ArrivalSerializer(SampleSerializer):
    orders = TestSerializer(many=True, required=False)  # type: ignore[assignment]
    reason = None  # type: ignore[assignment]

    class Meta(SampleSerializer.Meta):
        fields = SampleSerializer.Meta.fields[:-1]


class LabelsSerializer(BaseSerializer):
    samples = s.ListField(child=SampleCodeField(), min_length=1, max_length=MOST_LABELS)


def _arrival(orders: Any = (), **fields: Any) -> services.Arrival:
    oil = max((order["oil"] for order in orders), default="")
    return services.Arrival(
        Sample(**fields), "", {order["method"]: order["analytes"] for order in orders}, oil
    )


class SampleViewSet(EditableViewSet):
    """Samples, with the tests ordered for them."""

    queryset = Sample.objects.prefetch_related("orders")
    serializer_class = SampleSerializer
    filterset_class = filters.SampleFilterSet

    @extend_schema(request=ArrivalSerializer)
    def create(self, request: Request) -> Response:
        """Register one sample or, given a list, all of them or none."""
        if isinstance(request.data, list):
            given = self.given(ArrivalSerializer, many=True, max_length=services.MAX_AT_ONCE)
            made = services.register_samples(
                user=self.user, arrivals=[_arrival(**each) for each in given]
            )
            rows = self.get_queryset().filter(pk__in=[sample.pk for sample in made]).order_by("pk")
            return Response(SampleSerializer(rows, many=True).data, 201)
        arrival = _arrival(**self.given(ArrivalSerializer))
        try:
            return self.show(services.register_samples(user=self.user, arrivals=[arrival])[0], 201)
        except Invalid as error:
            raise Invalid(Problem(p.path[1:], p.message) for p in error.problems) from None

    def save(self, record: Any, **extras: Any) -> None:
        services.save_sample(user=self.user, sample=record, **extras)

    @post(TestSerializer)
    def orders(self, request: Request, pk: str) -> Response:
        """Order a method, or change which of its analytes are wanted."""
        order_test(
            user=self.user, sample=(sample := self.get_object()), **self.given(TestSerializer)
        )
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
        services.cancel_order(
            user=self.user, order=(order := self.get_object()), **self.given(ReasonSerializer)
        )
        return self.show(order)
