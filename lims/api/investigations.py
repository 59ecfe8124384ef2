from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import IdListField
from lims.protocols import decisions
from lims.protocols.models import Decision, Protocol
from lims.protocols.selectors import undecided
from lims.qc.models import Investigation
from lims.results import investigations


class DecisionSerializer(base.BaseModelSerializer):
    class Meta:
        model = Decision
        fields = ["protocol", "outcome", "customer_told", "user", "created_at"]
        read_only_fields = ["user", "created_at"]


class InvestigationSerializer(base.BaseModelSerializer):
    decisions = DecisionSerializer(many=True, read_only=True)

    class Meta:
        model = Investigation
        fields = [
            "id", "series", "run", "sample", "sample_id", "analytes", "since", "until", "is_final",
            "is_void", "opened_at", "cause", "action", "closed_by", "closed_at", "decisions",
            "scores", "comparisons",
        ]  # fmt: skip


class FindingsSerializer(base.BaseSerializer):
    cause = s.CharField(required=False, allow_blank=True, max_length=5000)
    action = s.CharField(required=False, allow_blank=True, max_length=5000)


class DecisionsSerializer(base.BaseSerializer):
    decisions = s.ListField(child=DecisionSerializer(), max_length=2000)


class ClosingSerializer(FindingsSerializer):
    decisions = s.ListField(
        child=DecisionSerializer(),
        required=False,
        max_length=2000,
        help_text="A touched protocol that gets none is flagged until it does.",
    )


class TouchedSerializer(s.Serializer):
    results = IdListField()
    protocols = IdListField()
    undecided = IdListField(help_text="Protocols that await a decision.")


def _findings(investigation: Investigation) -> dict[str, Any]:
    return {"cause": investigation.cause, "action": investigation.action}


class InvestigationViewSet(base.ReadOnlyViewSet):
    queryset = Investigation.objects.select_related("sample", "closed_by").prefetch_related(
        "decisions__user", "scores", "comparisons"
    )
    serializer_class = InvestigationSerializer
    filterset_class = filters.InvestigationFilterSet

    @extend_schema(request=FindingsSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        investigation = self.get_object()
        findings = _findings(investigation) | self.validated(FindingsSerializer)
        investigations.update(user=self.user, investigation=investigation, **findings)
        return self.respond(investigation)

    @extend_schema(request=ClosingSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE)
    def close(self, request: Request, pk: str) -> Response:
        investigation = self.get_object()
        data = _findings(investigation) | self.validated(ClosingSerializer)
        decided = [Decision(**each) for each in data.pop("decisions", ())]
        decisions.close_investigation(
            user=self.user, investigation=investigation, decisions=decided, **data
        )
        return self.respond(investigation)

    @extend_schema(request=DecisionsSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE)
    def decide(self, request: Request, pk: str) -> Response:
        """Record what becomes of protocols that a closed investigation left undecided."""
        investigation = self.get_object()
        decided = [Decision(**each) for each in self.validated(DecisionsSerializer)["decisions"]]
        decisions.decide(user=self.user, investigation=investigation, decisions=decided)
        return self.respond(investigation)

    @action(detail=True, serializer_class=TouchedSerializer)
    def touched(self, request: Request, pk: str) -> Response:
        """The ids of the results and protocols that the failure may touch."""
        results = investigations.touched(investigation := self.get_object())
        found = {
            "results": results,
            "protocols": Protocol.printing(results),
            "undecided": undecided(investigation),
        }
        ids = {key: rows.values_list("pk", flat=True) for key, rows in found.items()}
        return Response(self.get_serializer(ids).data)
