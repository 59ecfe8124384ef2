from dataclasses import asdict, replace
from typing import Any

from django.http.response import HttpResponseBase
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import answers
from lims.api.base import (
    FILE,
    BaseModelSerializer,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
    refuse_unknown,
)
from lims.api.fields import IdField, LoginField
from lims.charts import services
from lims.charts.models import Chart
from lims.charts.periods import Period, estimate, usual_start
from lims.core.downloads import pdf, table
from lims.core.i18n import get_translator
from lims.drawing.control import MOST_POINTS
from lims.lab import catalog
from lims.reports import qc as reports
from methods.serialization import steps_json


class ChartSerializer(BaseModelSerializer):
    class Meta:
        model = Chart
        fields = ["id", "instrument", "method", "analyte", "kind"]


class PeriodSerializer(s.Serializer):
    since = s.DateField(
        required=False, help_text="With neither date: the three months up to the last point."
    )
    until = s.DateField(required=False)
    analyst = LoginField(required=False)


class AdoptionSerializer(ReasonSerializer, PeriodSerializer):
    pass


class BaselineSerializer(AdoptionSerializer):
    label = s.CharField(help_text="The control sample's name.")  # type: ignore[assignment]


class NoteSerializer(ReasonSerializer):
    points = s.ListField(child=IdField(), max_length=MOST_POINTS)
    excludes = s.BooleanField(
        allow_null=True, default=None, help_text="false takes the points back."
    )


def _or_usual(chart: Chart, given: dict[str, Any]) -> Period:
    """As on the chart's page."""
    period = Period(**given)
    return period if period.since or period.until else replace(period, since=usual_start(chart))


class ChartViewSet(ReadOnlyViewSet):
    queryset = Chart.objects.select_related("instrument")
    serializer_class = ChartSerializer
    filterset_class = filters.ChartFilterSet
    writes = Permission.APPROVE

    def _period(self, chart: Chart) -> Period:
        refuse_unknown(self.request.query_params, PeriodSerializer().fields)
        asked = PeriodSerializer(data=self.request.query_params)
        asked.is_valid(raise_exception=True)
        return _or_usual(chart, asked.validated_data)

    @get(query=PeriodSerializer)
    def points(self, request: Request, pk: str) -> Response:
        """The period's last 2,000. A point is (value − centre) / scale against ``lines``."""
        period = self._period(chart := self.get_object())
        lines = asdict(chart.reduced_lines)
        return Response(
            {"since": period.since, "lines": lines, "points": answers.points(period.points(chart))}
        )

    @post(NoteSerializer)
    def notes(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.given(NoteSerializer)
        services.annotate(user=self.user, chart=chart, text=data.pop("reason"), **data)
        return self.show(chart)

    @get(query=PeriodSerializer)
    def indicators(self, request: Request, pk: str) -> Response:
        """The lab's own σr, σRл, bias and Δл for each band, in percent."""
        period = self._period(chart := self.get_object())
        bands = estimate(chart.instrument, catalog.method(chart.method), chart.analyte, period)
        return Response(
            {
                "since": period.since,
                "bands": [
                    vars(found.estimate)
                    | {
                        "up_to": found.band.up_to,
                        "adoptable": found.adoptable,
                        "steps": steps_json(found.estimate.steps, get_translator()),
                    }
                    for found in bands
                ],
            }
        )

    @post(AdoptionSerializer)
    def adopt(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.given(AdoptionSerializer)
        services.adopt_indicators(
            user=self.user, chart=chart, reason=data.pop("reason"), period=_or_usual(chart, data)
        )
        return self.show(chart)

    @post(BaselineSerializer)
    def baseline(self, request: Request, pk: str) -> Response:
        chart, data = self.get_object(), self.given(BaselineSerializer)
        label, reason = data.pop("label"), data.pop("reason")
        services.set_baseline(
            user=self.user, chart=chart, label=label, reason=reason, period=_or_usual(chart, data)
        )
        return self.show(chart)

    @get(FILE, query=PeriodSerializer, url_path="report/(?P<kind>pdf|xlsx|csv)")
    def report(self, request: Request, pk: str, kind: str) -> HttpResponseBase:
        """For this chart's instrument and method: the QC report, or its points."""
        period = self._period(chart := self.get_object())
        if kind == "pdf":
            return pdf(reports.report(chart, period), "qc")
        return table("qc", kind, *reports.point_table(reports.charts_of(chart), period))
