from functools import cached_property
from typing import Any

from django.db.models import Q
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import IdListField, JsonModelField, MessageField, NumberField, RelatedField
from lims.core.i18n import get_translator
from lims.results.gates import Gate, gates
from lims.results.models import Result
from lims.results.services import order_retest
from lims.runs.models import Run
from lims.sequences.services import plan_spike
from methods.common.findings import Group, notes_among
from methods.common.text import Translator
from methods.serialization import FindingJson, Json, ResultJson, result_json


class ReleasedHoldSerializer(s.Serializer):
    key = s.CharField(source="hold")
    cause = MessageField()
    reason = s.CharField()


class ResultSerializer(base.MergedSerializer, base.BaseModelSerializer):
    """``standing`` marks the sample's present result for the analyte."""

    merged = s.SerializerMethodField()
    releases = s.SerializerMethodField()
    not_recorded = s.SerializerMethodField()

    class Meta:
        model = Result
        fields = read_only_fields = [
            "id", "run", "method", "started_at", "replaced", "merged", "sample_id", "releases",
            "not_recorded", "standing", "review", "remark", "reported",
        ]  # fmt: skip

    @cached_property
    def translator(self) -> Translator:
        return get_translator()

    @cached_property
    def gates(self) -> dict[int, Gate]:
        """Of the whole list at once, so that the queries do not grow with it."""
        if "gates" in self.context:
            return dict(self.context["gates"])
        rows: Any = self.parent.instance if self.parent else [self.instance]
        return gates(rows)

    @extend_schema_field(ResultJson)  # type: ignore[arg-type]
    def get_merged(self, row: Result) -> Json:
        outcome, component = row.outcome, row.run.procedure.component(row.analyte)
        findings = [*self.gates[row.pk].holds, *notes_among(outcome.findings, outcome.warnings)]
        return result_json(row.sample.code, outcome, findings, component, self.translator)

    @extend_schema_field(ReleasedHoldSerializer(many=True))
    def get_releases(self, row: Result) -> list[Json]:
        return [ReleasedHoldSerializer(each).data for each in self.gates[row.pk].releases]

    def get_not_recorded(self, row: Result) -> list[str]:
        return list(map(self.translator.translate, self.gates[row.pk].gaps))


class ResultNoteSerializer(base.MergedSerializer):
    merged = JsonModelField(FindingJson, source="finding")
    group = s.ChoiceField([group.value for group in Group], source="finding.rule.group")
    results = IdListField()


class SpikeSerializer(base.BaseSerializer):
    added = NumberField(required=False, help_text="Absent: an addition that will count.")
    external = s.BooleanField(default=False)


class RetestSerializer(base.ReasonSerializer):
    run = RelatedField(
        queryset=Run.objects.all(),
        required=False,
        help_text="One already stored that counts for the retest, whatever its day.",
    )


class ResultViewSet(base.ReadOnlyViewSet):
    """A list leaves out those that were recalculated."""

    queryset = Result.objects.select_related("sample").prefetch_related("run")
    serializer_class = ResultSerializer
    filterset_class = filters.ResultFilterSet
    list_filter = Q(replaced=False)

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        """The page is found without the outcomes, which are large and slow to sort."""
        narrow = queryset.select_related(None).prefetch_related(None).defer("outcome", "index")
        ids = [row.pk for row in super().paginate_queryset(narrow) or ()]
        rows = self.get_queryset().in_bulk(ids)
        return [rows[pk] for pk in ids]

    @extend_schema(request=RetestSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE)
    def retest(self, request: Request, pk: str) -> Response:
        """Start the determination afresh."""
        result, data = self.get_object(), self.validated(RetestSerializer)
        order_retest(user=self.user, seen=[result.pk], **data)
        return self.respond(result)

    @extend_schema(request=SpikeSerializer, responses={201: base.PlannedSerializer})
    @action(["post"], detail=True)
    def spike(self, request: Request, pk: str) -> Response:
        """Open a sequence for a control by a spike."""
        result, data = self.get_object(), self.validated(SpikeSerializer)
        draft = plan_spike(user=self.user, result=result, **data)
        return Response(base.PlannedSerializer(draft).data, 201)
