from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from lims import filters
from lims.api import base
from lims.api.fields import JsonModelField
from lims.qc.models import Check
from methods.serialization import CheckJson


class CheckSerializer(base.MergedSerializer, base.BaseModelSerializer):
    merged = JsonModelField(CheckJson, source="record")
    withdrawal = s.SerializerMethodField()

    class Meta:
        model = Check
        fields = ["id", "run", "method", "started_at", "replaced", "merged", "withdrawal"]
        read_only_fields = fields

    @extend_schema_field(s.ChoiceField(Check.Withdrawal.choices, allow_null=True))
    def get_withdrawal(self, row: Check) -> str | None:
        return row.withdrawal or None


class CheckViewSet(base.ReadOnlyViewSet):
    """Stability checks, spikes, control samples, blanks and column tests."""

    queryset = Check.objects.all()
    serializer_class = CheckSerializer
    filterset_class = filters.CheckFilterSet
    list_filter = Check.ON_RECORD
