from collections.abc import Callable, Sized
from typing import Any

from django.http import HttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import MessageField, MethodIdField, SampleCodeField
from lims.core.codes import key_of
from lims.core.downloads import pdf
from lims.core.i18n import get_translator
from lims.reports.labels import MOST_LABELS, labels
from lims.results import sample_closures, sample_corrections
from lims.results.conformity import assess
from lims.results.services import order_method
from lims.samples import services
from lims.samples.customers import Directory
from lims.samples.merging import FACTS, Side
from lims.samples.models import Application, Customer, Order, Sample, Specification
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.conformity import Decision
from methods.serialization import StepJson, steps_json


class CustomerSerializer(base.BaseModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", "name", "inn", "legal_address", "address", "contact"]
        validators: list[Any] = []  # the model says which names and ИНН are taken
        extra_kwargs: dict[str, Any] = {"address": {"help_text": "The actual address."}}


class CustomerViewSet(base.EditableViewSet):
    """Those whom protocols go to."""

    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    filterset_class = filters.CustomerFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_customer(user=self.user, customer=record)

    @extend_schema(responses=CustomerSerializer(many=True))
    @action(detail=True, url_path="look-alikes", pagination_class=None, filter_backends=[])
    def look_alikes(self, request: Request, pk: str) -> Response:
        """Others with a name so like this one's that they may be the same customer."""
        alike = Directory().look_alikes(self.get_object())
        return Response(CustomerSerializer(alike, many=True).data)


class ApplicationSerializer(base.AmendableSerializer):
    class Meta:
        model = Application
        fields = ["id", "number", "date", "customer", "reason"]
        validators: list[Any] = []  # the model checks them


class ApplicationViewSet(base.EditableViewSet):
    """Customers' requests. A sample names its own in ``application``."""

    queryset = Application.objects.all()
    serializer_class = ApplicationSerializer
    filterset_class = filters.ApplicationFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_application(user=self.user, application=record, **extras)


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
    "application", "object_kind", "manufacturer", "sampling_act", "sampling_act_on",
]  # fmt: skip


class SampleSerializer(base.AmendableSerializer):
    orders = OrderSerializer(many=True, read_only=True)
    closed_as = s.ChoiceField(Sample.Closure.values, allow_blank=True, read_only=True)

    class Meta:
        model = Sample
        fields = [
            *_SAMPLE_FIELDS, "former_codes", "closed_as", "closed_because", "merged_into",
            "merged_into_id", "reason",
        ]  # fmt: skip

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """The service takes a new code apart from the record."""
        if "code" in attrs:
            attrs["new_code"] = attrs.pop("code")
        return attrs


@extend_schema_serializer(component_name="Arrival")
class RegistrationSerializer(base.BaseModelSerializer):
    orders = OrderLineSerializer(many=True, required=False)

    class Meta:
        model = Sample
        fields = _SAMPLE_FIELDS
        extra_kwargs = {
            "code": {
                "required": False,
                "allow_blank": True,
                "help_text": "Required, unless the lab's profile has a pattern in `sample_codes`.",
            }
        }


class LabelsSerializer(base.BaseSerializer):
    samples = s.ListField(child=SampleCodeField(), min_length=1, max_length=MOST_LABELS)


class MergeSerializer(base.ReasonSerializer):
    into = SampleCodeField(source="target", help_text="The sample that stays.")
    keep = s.DictField(
        child=s.ChoiceField(list(Side)),
        required=False,
        help_text="For each field in which they differ: this sample is the source.",
    )
    same_parallels = s.BooleanField(
        default=False, help_text="Parallels of one number in one run are one, injected twice."
    )

    def validate_keep(self, keep: dict[str, str]) -> dict[str, str]:
        base.refuse_unknown(keep, FACTS)
        return keep


class ChosenSamplesSerializer(base.ReasonSerializer):
    samples = s.ListField(child=s.CharField(), min_length=1, max_length=services.MAX_AT_ONCE)

    def validate_samples(self, codes: list[str]) -> list[int]:
        """Their ids, in one query."""
        keys = [key_of(code) for code in codes]
        ids = dict(Sample.objects.filter(key__in=keys).values_list("key", "pk"))
        if unknown := [index for index, key in enumerate(keys) if key not in ids]:
            text = Message("%(text)s", text=_("No sample has this code."))
            raise Invalid(Problem(("samples", index), text) for index in unknown)
        return list(ids.values())


class ChosenTestsSerializer(ChosenSamplesSerializer):
    methods = s.ListField(child=MethodIdField(), required=False, help_text="Empty: any method.")


class CountSerializer(s.Serializer):
    count = s.IntegerField(help_text="How many samples or tests were changed.")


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

    queryset = Sample.objects.prefetch_related("orders", "merged_into")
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
        code = extras.pop("new_code", None)
        sample_corrections.edit_sample(user=self.user, sample=record, code=code, **extras)

    @extend_schema(request=MergeSerializer)
    @action(["post"], detail=True)
    def merge(self, request: Request, pk: str) -> Response:
        """Merge this sample into another. The answer is that other."""
        source, given = self.get_object(), self.validated(MergeSerializer)
        return self.respond(
            sample_corrections.merge_samples(user=self.user, source=source, **given)
        )

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        """It is unfit for testing: its open tests are cancelled and its results held."""
        sample, given = self.get_object(), self.validated(base.ReasonSerializer)
        sample_closures.reject_sample(user=self.user, sample=sample, **given)
        return self.respond(sample)

    @extend_schema(request=ChosenSamplesSerializer, responses=CountSerializer)
    @action(["post"], detail=False)
    def discard(self, request: Request) -> Response:
        """Take strays out of lists and work, all of them or none."""
        return self._in_bulk(sample_closures.discard_strays, ChosenSamplesSerializer)

    @extend_schema(request=ChosenSamplesSerializer, responses=CountSerializer)
    @action(["post"], detail=False)
    def restore(self, request: Request) -> Response:
        """Bring rejected or discarded samples back, all of them or none."""
        return self._in_bulk(sample_closures.restore_samples, ChosenSamplesSerializer)

    @extend_schema(request=ChosenTestsSerializer, responses=CountSerializer)
    @action(["post"], detail=False, url_path="cancel-tests")
    def cancel_tests(self, request: Request) -> Response:
        """Cancel those of these samples' tests that still wait."""
        return self._in_bulk(services.cancel_tests, ChosenTestsSerializer)

    @extend_schema(request=ChosenTestsSerializer, responses=CountSerializer)
    @action(["post"], detail=False, url_path="reorder-tests")
    def reorder_tests(self, request: Request) -> Response:
        """Order these samples' cancelled tests again."""
        return self._in_bulk(sample_closures.reorder_tests, ChosenTestsSerializer)

    def _in_bulk(self, service: Callable[..., Sized], body: type[s.Serializer]) -> Response:
        return Response({"count": len(service(user=self.user, **self.validated(body)))})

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
