"""Proficiency tests, comparisons with another laboratory, and method verification."""

from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from pydantic import Field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import InstrumentCodeField, JsonModelField, MethodIdField, NumberField
from lims.api.methods import ComparisonJson
from lims.api.protocols import PasswordSerializer
from lims.core.downloads import pdf
from lims.core.models import Blob
from lims.proficiency import services, verification
from lims.proficiency.models import Comparison, Round, Score, Verification
from methods.serialization import Digits, JsonModel, Steps, Text

_OURS = ["id", "method", "oil", "analyte", "item", "sample", "result", "unit", "value"]
_OUTCOME = ["is_annulled", "assessment", "investigation", "reason"]


class RoundSerializer(base.AmendableSerializer):
    class Meta:
        model = Round
        fields = ["id", "provider", "code", "day", "remark", "scores", "reason"]
        read_only_fields = ["scores"]
        validators: list[Any] = []


class RoundViewSet(base.EditableViewSet):
    """Rounds of proficiency tests. A correction needs a reason."""

    queryset = Round.objects.prefetch_related("scores")
    serializer_class = RoundSerializer
    filterset_fields = ["provider", "code"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_round(user=self.user, round=record, **extras)


class StatisticJson(JsonModel):
    value: Digits = Field(validation_alias="shown")
    verdict: str


class ScoringJson(JsonModel):
    z: StatisticJson | None
    en: StatisticJson | None
    verdict: str
    steps: Steps


class OurResultSerializer(base.AmendableSerializer):
    method = MethodIdField()
    value = NumberField(
        required=False, allow_null=True, help_text="Absent or null: the sample's result is taken."
    )


class ScoreSerializer(OurResultSerializer):
    assessment = JsonModelField(ScoringJson, source="record")

    class Meta:
        model = Score
        fields = [
            *_OURS, "round", "bound", "uncertainty", "assigned", "assigned_uncertainty", "sigma",
            *_OUTCOME,
        ]  # fmt: skip


class ScoreViewSet(base.EditableViewSet):
    """Our results in rounds, with z and En. An unsatisfactory one opens an investigation."""

    queryset = Score.objects.select_related("sample")
    serializer_class = ScoreSerializer
    filterset_fields = ["round", "method", "analyte"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_score(user=self.user, score=record, **extras)


class StoredComparisonSerializer(OurResultSerializer):
    assessment = JsonModelField(ComparisonJson, source="record")

    class Meta:
        model = Comparison
        fields = [*_OURS, "count", "day", "laboratory", "other_value", "other_count", *_OUTCOME]


class ComparisonViewSet(base.EditableViewSet):
    """Our result beside another laboratory's. A disagreement opens an investigation."""

    queryset = Comparison.objects.select_related("sample")
    serializer_class = StoredComparisonSerializer
    filterset_fields = ["method", "analyte"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_comparison(user=self.user, comparison=record, **extras)


class IndicatorJson(JsonModel):
    name: Text
    points: int
    days: int
    value: Digits | None
    limit: Digits | None
    passed: bool | None
    remark: Text | None


class PerformanceJson(JsonModel):
    conclusion: str
    lowest: Digits
    highest: Digits
    figures: list[IndicatorJson]
    steps: Steps


class PerformanceRowJson(JsonModel):
    analyte: str
    band: Text | None
    unit: Text
    performance: PerformanceJson


class PerformanceSummaryJson(JsonModel):
    conclusion: str
    statement: Text
    series: int
    remarks: list[Text]
    criteria: list[Text]
    rows: list[PerformanceRowJson]


class VerificationSerializer(base.BaseModelSerializer):
    summary = JsonModelField(PerformanceSummaryJson)
    sha256 = s.CharField(source="pdf_id", read_only=True)

    class Meta:
        model = Verification
        fields = [
            "id", "instrument", "method", "oil", "since", "until", "conclusion", "summary",
            "remark", "signed_by", "signed_at", "sha256",
        ]  # fmt: skip


class VerifiedPeriodSerializer(base.BaseSerializer):
    instrument = InstrumentCodeField()
    method = MethodIdField()
    oil = s.CharField(required=False, allow_blank=True, max_length=40)
    since = s.DateField()
    until = s.DateField()


class VerificationSigningSerializer(VerifiedPeriodSerializer, PasswordSerializer):
    remark = s.CharField(required=False, allow_blank=True, max_length=5000)
    seen = s.CharField(required=False, help_text="The preview's digest; 409 if it has changed.")


class VerificationPreviewSerializer(s.Serializer):
    digest = s.CharField()
    summary = JsonModelField(PerformanceSummaryJson)


class VerificationViewSet(base.ReadOnlyViewSet):
    queryset = Verification.objects.select_related("instrument", "signed_by")
    serializer_class = VerificationSerializer
    writes = Permission.APPROVE
    filterset_fields = ["method", "conclusion"]

    @extend_schema(parameters=[VerifiedPeriodSerializer], responses=VerificationPreviewSerializer)
    @action(detail=False)
    def preview(self, request: Request) -> Response:
        """A period's figures beside the standard's. Nothing is stored."""
        asked = VerifiedPeriodSerializer(data=request.query_params.dict())
        asked.is_valid(raise_exception=True)
        digest = verification.prepare(report := Verification(**asked.validated_data))
        found = {"digest": digest, "summary": report.summary}
        return Response(VerificationPreviewSerializer(found).data)

    @extend_schema(request=VerificationSigningSerializer)
    def create(self, request: Request) -> Response:
        """Sign the report. It is stored with its PDF, and never changes."""
        data = self.validated(VerificationSigningSerializer)
        signing = {"password": data.pop("password"), "seen": data.pop("seen", None)}
        report = Verification(**data)
        verification.sign(user=self.user, report=report, request=request._request, **signing)
        return self.respond(report, 201)

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponseBase:
        return pdf(Blob.read(self.get_object().pdf_id), f"verification-{pk}")
