"""Results, calibrations, checks and investigations."""

from typing import Any

from django.db.models import Q
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import answers, shapes
from lims.api.base import (
    OBJECT,
    BaseModelSerializer,
    BaseSerializer,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
)
from lims.api.fields import NumberField, RelatedField
from lims.calibrations.models import Calibration
from lims.calibrations.services import retire
from lims.protocols import decisions
from lims.protocols.models import Decision, Protocol
from lims.protocols.selectors import undecided
from lims.qc.models import Check, Investigation
from lims.results import investigations
from lims.results.models import Result
from lims.results.services import order_retest
from lims.runs.models import Run
from lims.sequences.services import plan_spike


class PresentedViewSet(ReadOnlyViewSet):
    """Records that ``answers`` puts into words. A list leaves out those that were recalculated."""

    listed = Q(replaced=False)

    def present(self, rows: list[Any]) -> list[dict[str, Any]]:
        raise NotImplementedError

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        rows = self.filter_queryset(self.get_queryset().filter(self.listed))
        return self.get_paginated_response(self.present([*(self.paginate_queryset(rows) or ())]))

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return Response(self.present([self.get_object()])[0])


class SpikeSerializer(BaseSerializer):
    added = NumberField(required=False, help_text="Absent: an addition that will count.")
    external = s.BooleanField(default=False)


class RetestSerializer(ReasonSerializer):
    run = RelatedField(
        queryset=Run.objects.all(),
        required=False,
        help_text="One already stored that counts for the retest, whatever its day.",
    )


class ResultViewSet(PresentedViewSet):
    """A list leaves out those that were recalculated; ``standing`` marks the present ones."""

    queryset = Result.objects.defer("outcome", "index")
    serializer_class = shapes.Result
    filterset_class = filters.ResultFilterSet

    def present(self, rows: list[Any]) -> list[dict[str, Any]]:
        return answers.results([row.pk for row in rows])

    @post(RetestSerializer, writes=Permission.APPROVE)
    def retest(self, request: Request, pk: str) -> Response:
        """Start the determination afresh."""
        order_retest(user=self.user, seen=[self.get_object().pk], **self.given(RetestSerializer))
        return self.retrieve(request)

    @post(SpikeSerializer, {201: OBJECT})
    def spike(self, request: Request, pk: str) -> Response:
        """Open a sequence for a control by a spike."""
        draft = plan_spike(user=self.user, result=self.get_object(), **self.given(SpikeSerializer))
        return Response({"sequence": draft.pk}, 201)


class CalibrationViewSet(PresentedViewSet):
    """Curves, response factors and alkane ladders."""

    queryset = Calibration.objects.all()
    serializer_class = shapes.Calibration
    filterset_class = filters.CalibrationFilterSet

    def present(self, rows: list[Any]) -> list[dict[str, Any]]:
        return [answers.calibration(row) for row in rows]

    @post(ReasonSerializer)
    def retire(self, request: Request, pk: str) -> Response:
        retire(user=self.user, calibration=self.get_object(), **self.given(ReasonSerializer))
        return self.retrieve(request)


class CheckViewSet(PresentedViewSet):
    """Stability checks, spikes, control samples, blanks and column tests."""

    queryset = Check.objects.all()
    serializer_class = shapes.Check
    filterset_class = filters.CheckFilterSet
    listed = Check.ON_RECORD

    def present(self, rows: list[Any]) -> list[dict[str, Any]]:
        return [answers.check(row) for row in rows]


class DecisionSerializer(BaseModelSerializer):
    class Meta:
        model = Decision
        fields = ["protocol", "outcome", "customer_told", "user", "created_at"]
        read_only_fields = ["user", "created_at"]


class InvestigationSerializer(BaseModelSerializer):
    decisions = DecisionSerializer(many=True, read_only=True)

    class Meta:
        model = Investigation
        fields = [
            "id",
            "series",
            "run",
            "sample",
            "sample_id",
            "analytes",
            "since",
            "until",
            "is_final",
            "is_void",
            "opened_at",
            "cause",
            "action",
            "closed_by",
            "closed_at",
            "decisions",
        ]


class FindingsSerializer(BaseSerializer):
    cause = s.CharField(required=False, allow_blank=True, max_length=5000)
    action = s.CharField(required=False, allow_blank=True, max_length=5000)


class DecidingSerializer(BaseSerializer):
    decisions = s.ListField(child=DecisionSerializer(), max_length=2000)


class ClosingSerializer(FindingsSerializer):
    decisions = s.ListField(
        child=DecisionSerializer(),
        required=False,
        max_length=2000,
        help_text="A touched protocol that gets none is flagged until it does.",
    )


class InvestigationViewSet(ReadOnlyViewSet):
    queryset = Investigation.objects.select_related("sample", "closed_by").prefetch_related(
        "decisions__user"
    )
    serializer_class = InvestigationSerializer
    filterset_class = filters.InvestigationFilterSet

    @extend_schema(request=FindingsSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        investigation = self.get_object()
        findings = {"cause": investigation.cause, "action": investigation.action} | self.given(
            FindingsSerializer
        )
        investigations.update(user=self.user, investigation=investigation, **findings)
        return self.show(investigation)

    @post(ClosingSerializer, writes=Permission.APPROVE)
    def close(self, request: Request, pk: str) -> Response:
        investigation = self.get_object()
        data = {"cause": investigation.cause, "action": investigation.action} | self.given(
            ClosingSerializer
        )
        decided = [Decision(**each) for each in data.pop("decisions", ())]
        decisions.close_investigation(
            user=self.user, investigation=investigation, decisions=decided, **data
        )
        return self.show(investigation)

    @post(DecidingSerializer, writes=Permission.APPROVE)
    def decide(self, request: Request, pk: str) -> Response:
        """Record what becomes of protocols that a closed investigation left undecided."""
        investigation = self.get_object()
        decided = [Decision(**each) for each in self.given(DecidingSerializer)["decisions"]]
        decisions.decide(user=self.user, investigation=investigation, decisions=decided)
        return self.show(investigation)

    @get()
    def touched(self, request: Request, pk: str) -> Response:
        """The ids of the results and protocols that the failure may touch."""
        results = investigations.touched(investigation := self.get_object())
        protocols = Protocol.printing(results)
        return Response(
            {
                "results": results.values_list("pk", flat=True),
                "protocols": protocols.values_list("pk", flat=True),
                "undecided": undecided(investigation).values_list("pk", flat=True),
            }
        )
