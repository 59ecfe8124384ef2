"""The lab's profile, its waiting work, its state and its journals."""

from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import Base64Field, IdListField, JsonModelField, MethodIdField
from lims.charts.selectors import open_signals
from lims.core.downloads import pdf, table
from lims.core.models import Blob
from lims.evaluation import upgrade
from lims.evaluation.selectors import upgrade_findings
from lims.lab.models import Profile, ScopeLine
from lims.lab.services import save_profile, save_scope_line
from lims.protocols.models import Protocol
from lims.qc.models import Check
from lims.qc.selectors import open_investigations
from lims.reports import health, validation
from lims.reports.checklist import checklist
from lims.reports.journals import JOURNALS
from lims.results.selectors import returned, worklist
from methods.serialization import FindingJson, HoldJson

_MOST_LISTED = 500


class ProfileSerializer(base.AmendableSerializer):
    logo = Base64Field(write_only=True, required=False, help_text="PNG or JPEG; empty removes it.")

    class Meta:
        model = Profile
        exclude = ["id"]
        read_only_fields = ["first_number_year"]


class MissingSerializer(s.Serializer):
    code = s.CharField()
    text = s.CharField()
    page = s.CharField(help_text="The path of the page where it is entered.")


class ChecklistSerializer(s.Serializer):
    is_accredited = s.BooleanField()
    missing = MissingSerializer(many=True)


class ScopeLineSerializer(base.AmendableSerializer):
    method = MethodIdField()
    object_kinds = s.ListField(child=s.CharField(max_length=200), allow_empty=False)
    analytes = s.ListField(child=s.CharField(), required=False, help_text="None: all.")
    unit = s.CharField(required=False, max_length=100, help_text="Absent: the method's usual one.")

    class Meta:
        model = ScopeLine
        fields = [
            "id", "method", "object_kinds", "analytes", "lower", "upper", "unit",
            "valid_from", "valid_until", "reason",
        ]  # fmt: skip


class ScopeLineViewSet(base.EditableViewSet):
    """The scope of accreditation. A change needs a reason, and holds for past days too."""

    queryset = ScopeLine.objects.all()
    serializer_class = ScopeLineSerializer
    writes = Permission.MANAGE_LAB

    def save(self, record: Any, **extras: Any) -> None:
        save_scope_line(user=self.user, line=record, **extras)


class WaitingRunSerializer(s.Serializer):
    run = s.IntegerField(source="run.pk")
    to_verify = s.IntegerField()
    held = s.IntegerField()
    holds = s.ListField(child=JsonModelField(HoldJson))


class ReturnedRunSerializer(s.Serializer):
    run = s.IntegerField()
    count = s.IntegerField()
    remark = s.CharField()


class OpenSignalsSerializer(s.Serializer):
    chart = s.IntegerField()
    unanswered = s.IntegerField()


class WorkSerializer(s.Serializer):
    runs = WaitingRunSerializer(many=True, help_text="The oldest first.")
    more_runs = s.IntegerField(help_text="How many later runs wait for verification too.")
    returned = ReturnedRunSerializer(many=True)
    signals = OpenSignalsSerializer(many=True)
    investigations = IdListField()
    protocols_to_amend = IdListField()
    withdrawn_checks = IdListField()
    listed_at_upgrade = s.IntegerField()


class UpgradeFindingSerializer(base.MergedSerializer):
    id = s.IntegerField()
    result = s.IntegerField(source="result_id")
    merged = JsonModelField(FindingJson, source="finding")


class UpgradeSerializer(s.Serializer):
    count = s.IntegerField()
    results = UpgradeFindingSerializer(many=True)


class LabViewSet(base.BaseViewSet):
    queryset = Profile.objects.all()
    serializer_class = ProfileSerializer
    writes = Permission.MANAGE_LAB
    record_actions = ("profile", "change_profile")

    def addressed(self) -> Profile:
        return Profile.get()

    @action(detail=False)
    def profile(self, request: Request) -> Response:
        return Response(ProfileSerializer(Profile.get()).data)

    @extend_schema(request=ProfileSerializer)
    @profile.mapping.patch
    def change_profile(self, request: Request) -> Response:
        profile, data = Profile.get(), self.validated(ProfileSerializer, partial=True)
        logo, reason = data.pop("logo", None), data.pop("reason", "")
        for name, value in data.items():
            setattr(profile, name, value)
        return self.respond(save_profile(user=self.user, profile=profile, logo=logo, reason=reason))

    @extend_schema(responses=base.FILE)
    @action(detail=False)
    def logo(self, request: Request) -> HttpResponse:
        if not (sha256 := Profile.get().logo_id):
            raise Http404
        return HttpResponse(Blob.read(sha256), "image/png")

    @action(detail=False, serializer_class=ChecklistSerializer)
    def checklist(self, request: Request) -> Response:
        """What an accredited laboratory has still to enter."""
        lab = Profile.get()
        found = {"is_accredited": lab.is_accredited, "missing": checklist(lab)}
        return Response(self.get_serializer(found).data)

    @action(detail=False, serializer_class=WorkSerializer)
    def work(self, request: Request) -> Response:
        """What the home page shows as waiting for people."""
        waiting = worklist()
        work = {
            "runs": [vars(row) | {"holds": row.holds.values()} for row in waiting],
            "more_runs": waiting.more,
            "returned": returned(),
            "signals": [{"chart": chart, "unanswered": count} for chart, count in open_signals()],
            "investigations": open_investigations().values_list("pk", flat=True),
            "protocols_to_amend": Protocol.to_amend().values_list("pk", flat=True),
            "withdrawn_checks": Check.awaiting_acceptance().values_list("pk", flat=True),
            "listed_at_upgrade": upgrade_findings().count(),
        }
        return Response(self.get_serializer(work).data)

    @extend_schema(responses=UpgradeSerializer)
    @action(detail=False)
    def upgrade(self, request: Request) -> Response:
        """Results issued by an earlier version that today's rules would hold, until read."""
        return self._upgrade()

    def _upgrade(self) -> Response:
        found = {"count": upgrade_findings().count(), "results": upgrade_findings()[:_MOST_LISTED]}
        return Response(UpgradeSerializer(found).data)

    @extend_schema(request=base.ReasonSerializer, responses=UpgradeSerializer)
    @action(["post"], detail=False, writes=Permission.APPROVE, url_path="upgrade/read")
    def upgrade_read(self, request: Request) -> Response:
        """Mark as read those that ``upgrade`` lists, and answer with the next."""
        last = max(upgrade_findings()[:_MOST_LISTED].values_list("pk", flat=True), default=0)
        upgrade.mark_read(user=self.user, last=last, **self.validated(base.ReasonSerializer))
        return self._upgrade()

    @extend_schema(responses=health.ServiceStatus)
    @action(detail=False)
    def status(self, request: Request) -> Response:
        """Queue depth and the oldest waiting run."""
        return Response(health.status().model_dump())

    @extend_schema(responses=base.FILE)
    @action(detail=False)
    def validation(self, request: Request) -> HttpResponse:
        """Recompute the reference cases, and answer with the validation record."""
        from methods.selftest.runner import run_selftest

        return pdf(validation.record(run_selftest(), Profile.get().name), "validation")

    @extend_schema(responses=base.FILE)
    @action(detail=False, url_path=f"journals/(?P<name>{'|'.join(JOURNALS)})/(?P<kind>xlsx|csv)")
    def journal(self, request: Request, name: str, kind: str) -> HttpResponseBase:
        """It takes the filters of the list of that name."""
        journal = JOURNALS[name]
        base.refuse_unknown(request.query_params, journal.filters.base_filters)
        chosen = journal.filters(request.query_params, journal.rows.all())
        if not chosen.is_valid():
            raise ValidationError(chosen.errors)
        rows = journal.table(chosen.qs)
        return table(name, kind, next(rows), rows)
