from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from pydantic import AfterValidator, Field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import IdListField, JsonModelField, LoginField, MessageField
from lims.charts import services
from lims.charts.models import Chart, Note, Point
from lims.charts.periods import Period, estimate_for, signal_warning, usual_start
from lims.core.downloads import pdf, table
from lims.core.i18n import get_translator
from lims.drawing.control import MOST_POINTS
from lims.reports import qc as reports
from methods.charts import Lines
from methods.serialization import Json, JsonModel, Steps, Text


class ChartSerializer(base.BaseModelSerializer):
    class Meta:
        model = Chart
        fields = ["id", "instrument", "method", "oil", "analyte", "kind"]


class WarningField(MessageField):
    def __init__(self) -> None:
        super().__init__(allow_null=True, help_text="Set where the period has signals.")


class AdoptedSerializer(ChartSerializer):
    warning = WarningField()

    class Meta(ChartSerializer.Meta):
        fields = [*ChartSerializer.Meta.fields, "warning"]


class PeriodSerializer(base.BaseSerializer):
    since = s.DateField(
        required=False, help_text="With neither date: the three months up to the last point."
    )
    until = s.DateField(required=False)
    analyst = LoginField(required=False)


class AdoptionSerializer(base.ReasonSerializer, PeriodSerializer):
    pass


class BaselineSerializer(AdoptionSerializer):
    label = s.CharField(help_text="The control sample's name.")  # type: ignore[assignment]


class NoteSerializer(base.ReasonSerializer):
    points = IdListField(max_length=MOST_POINTS)
    excludes = s.BooleanField(
        allow_null=True, default=None, help_text="false takes the points back."
    )


class PointJson(JsonModel):
    id: int
    run: int
    started_at: Annotated[datetime, AfterValidator(lambda moment: timezone.localtime(moment))]
    result: int | None
    check: int | None = Field(validation_alias="qc_check")
    label: str
    lot: str
    level: float
    value: float
    centre: float
    scale: float
    sums: list[float] | None
    starts_segment: bool
    excluded: bool
    signals: list[Text] | None
    notes: list[str]


class PointsJson(JsonModel):
    since: date | None
    lines: Lines
    points: list[PointJson]


class EstimateJson(JsonModel):
    sigma_repeatability: float | None
    sigma_intermediate: float | None
    bias: float | None
    student: float | None
    student_limit: float | None
    significant: bool | None
    error: float | None
    steps: Steps


class BandSerializer(base.MergedSerializer):
    merged = JsonModelField(EstimateJson, source="estimate")
    up_to = s.CharField(source="band.up_to")
    adoptable = s.DictField(child=s.CharField())


class IndicatorsSerializer(s.Serializer):
    since = s.DateField(allow_null=True)
    bands = BandSerializer(many=True)
    warning = WarningField()


def _last_points(rows: QuerySet[Point]) -> list[Json]:
    """As values, with their notes: thousands of model instances would be slow."""
    columns = PointJson.model_fields.keys() - {"check", "notes"}
    points: list[Any] = list(rows.reverse().values(*columns, "qc_check", "noted")[:MOST_POINTS])
    written = Note.objects.filter(point__in=[point["id"] for point in points if point["noted"]])
    notes = defaultdict(list)
    for pk, text in written.order_by("pk").values_list("point", "text"):
        notes[pk].append(text)
    return [point | {"notes": notes[point["id"]]} for point in reversed(points)]


def _period_or_default(chart: Chart, given: dict[str, Any]) -> Period:
    """With neither date, the three months up to the chart's last point."""
    period = Period(**given)
    return period if period.since or period.until else replace(period, since=usual_start(chart))


class ChartViewSet(base.ReadOnlyViewSet):
    queryset = Chart.objects.select_related("instrument")
    serializer_class = ChartSerializer
    filterset_class = filters.ChartFilterSet
    writes = Permission.APPROVE

    def _period(self, chart: Chart) -> Period:
        asked = PeriodSerializer(data=self.request.query_params)
        asked.is_valid(raise_exception=True)
        return _period_or_default(chart, asked.validated_data)

    @extend_schema(parameters=[PeriodSerializer], responses=PointsJson)
    @action(detail=True)
    def points(self, request: Request, pk: str) -> Response:
        """The period's last 2,000. A point is (value − centre) / scale against ``lines``."""
        period = self._period(chart := self.get_object())
        points = _last_points(period.points(chart))
        found = {"since": period.since, "lines": chart.reduced_lines, "points": points}
        return Response(PointsJson.dump(found, get_translator()))

    @extend_schema(request=NoteSerializer)
    @action(["post"], detail=True)
    def notes(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.validated(NoteSerializer)
        services.annotate(user=self.user, chart=chart, text=data.pop("reason"), **data)
        return self.respond(chart)

    @extend_schema(parameters=[PeriodSerializer], responses=IndicatorsSerializer)
    @action(detail=True)
    def indicators(self, request: Request, pk: str) -> Response:
        """The lab's own σr, σRл, bias and Δл for each band, in percent."""
        period = self._period(chart := self.get_object())
        found = {"bands": estimate_for(chart, period), "warning": signal_warning(chart, period)}
        return Response(IndicatorsSerializer({"since": period.since, **found}).data)

    @extend_schema(request=AdoptionSerializer, responses=AdoptedSerializer)
    @action(["post"], detail=True)
    def adopt(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.validated(AdoptionSerializer)
        reason, period = data.pop("reason"), _period_or_default(chart, data)
        chart.warning = services.adopt_indicators(
            user=self.user, chart=chart, reason=reason, period=period
        )
        return Response(AdoptedSerializer(chart).data)

    @extend_schema(request=BaselineSerializer)
    @action(["post"], detail=True)
    def baseline(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.validated(BaselineSerializer)
        given = {key: data.pop(key) for key in ("label", "reason")}
        period = _period_or_default(chart, data)
        services.set_baseline(user=self.user, chart=chart, period=period, **given)
        return self.respond(chart)

    @extend_schema(parameters=[PeriodSerializer], responses=base.FILE)
    @action(detail=True, url_path="report/(?P<kind>pdf|xlsx|csv)")
    def report(self, request: Request, pk: str, kind: str) -> HttpResponseBase:
        """For this chart's instrument and method: the QC report, or its points."""
        period = self._period(chart := self.get_object())
        if kind == "pdf":
            return pdf(reports.report(chart, period), "qc")
        return table("qc", kind, *reports.point_table(reports.charts_of(chart), period))
