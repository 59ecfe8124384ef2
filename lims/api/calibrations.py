from collections.abc import Callable
from typing import Any

from django.db.models import Q
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.api import base
from lims.calibrations.models import Calibration
from lims.calibrations.services import retire
from lims.core.i18n import get_translator
from methods.curves.calibration import Curve
from methods.oils import Ladder, ResponseFactor
from methods.oils.serialization import FactorJson, LadderJson, factor_json, ladder_json
from methods.serialization import CurveJson, Json, curve_json

_TO_JSON: dict[type, Callable[..., Json]] = {
    Curve: curve_json,
    ResponseFactor: factor_json,
    Ladder: ladder_json,
}
_MODELS: list[Any] = [CurveJson, FactorJson, LadderJson]


class CalibrationSerializer(base.MergedSerializer, base.BaseModelSerializer):
    merged = s.SerializerMethodField()

    class Meta:
        model = Calibration
        fields = read_only_fields = [
            "id", "run", "method", "started_at", "replaced", "merged", "valid_until", "retired_at",
            "failed_in",
        ]  # fmt: skip

    @extend_schema_field(PolymorphicProxySerializer("CalibrationJson", _MODELS, None))
    def get_merged(self, row: Calibration) -> Json:
        return _TO_JSON[type(row.record)](row.record, get_translator())


class CalibrationViewSet(base.ReadOnlyViewSet):
    """Curves, response factors and alkane ladders. A list leaves out the recalculated ones."""

    queryset = Calibration.objects.all()
    serializer_class = CalibrationSerializer
    filterset_class = filters.CalibrationFilterSet
    list_filter = Q(replaced=False)

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def retire(self, request: Request, pk: str) -> Response:
        calibration, data = self.get_object(), self.validated(base.ReasonSerializer)
        retire(user=self.user, calibration=calibration, **data)
        return self.respond(calibration)
