from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from lims import filters
from lims.accounts.models import Permission
from lims.api import base, fields, idempotency
from lims.api.calibrations import CalibrationSerializer
from lims.api.checks import CheckSerializer
from lims.api.dry_runs import DryRunSerializer, dry_run_json
from lims.api.results import ResultNoteSerializer, ResultSerializer
from lims.calibrations.selectors import calibrations_of
from lims.evaluation.dry_run import dry_run
from lims.qc.selectors import checks_of
from lims.results import services as results
from lims.results.gates import gates
from lims.results.selectors import results_of
from lims.runs import services
from lims.runs.models import Injection, Run
from lims.sequences.services import plan_cure, plan_repeats, reopen
from lims.sequences.traces import reintegrate, traces_of
from lims.verification import services as verification
from methods.common.document import RunDocument
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.curves.calibration import Curve
from methods.oils import Ladder, ResponseFactor
from methods.oils.serialization import IndexJson
from methods.serialization import Json


class RunSerializer(base.BaseModelSerializer):
    failure = fields.MessageField(allow_null=True)

    class Meta:
        model = Run
        fields = [
            "id", "status", "failure", "method", "method_version", "instrument", "started_at",
            "analyst", "created_at", "evaluated_at", "is_annulled",
        ]  # fmt: skip


class EvaluatedRunSerializer(base.MergedSerializer):
    """The lists are empty until it is evaluated, so that a client never reads a stale figure."""

    merged = RunSerializer()
    calibrations = CalibrationSerializer(many=True)
    checks = CheckSerializer(many=True)
    rejected_standards = CheckSerializer(many=True)
    results = ResultSerializer(many=True)
    notes = ResultNoteSerializer(many=True)
    notes_digest = s.CharField()
    indices = s.ListField(child=fields.JsonModelField(IndexJson))
    response_factors = CalibrationSerializer(many=True)
    ladder = CalibrationSerializer(allow_null=True)
    polarity = s.ListField(child=fields.JsonModelField(IndexJson))
    warnings = s.ListField(child=fields.MessageField())

    def to_representation(self, run: Run) -> Json:
        done = run.status == Run.Status.EVALUATED
        rows, checks = (results_of(run), checks_of(run.pk)) if done else ([], [])
        self.context["gates"] = gates(rows)
        for result in rows:
            result.summary = result.outcome  # needed whole below, so parsed once
        notes = verification.notes_of_run(rows, self.context["gates"])
        calibrations = defaultdict(list)
        for row in calibrations_of(run) if done else ():
            calibrations[type(row.record)].append(row)
        parts = {
            "merged": run,
            "calibrations": calibrations[Curve],
            "checks": [row for row in checks if not row.record.is_rejected_standard],
            "rejected_standards": [row for row in checks if row.record.is_rejected_standard],
            "results": rows,
            "notes": notes,
            "notes_digest": notes.digest,
            "indices": [row.index for row in rows if row.index],
            "response_factors": calibrations[ResponseFactor],
            "ladder": next(iter(calibrations[Ladder]), None),
            "polarity": run.findings.polarity if done else (),
            "warnings": run.findings.warnings if done else (),
        }
        return super().to_representation(parts)


class TraceSerializer(s.Serializer):
    times = s.ListField(child=s.FloatField(), help_text="Minutes.")
    signal = s.ListField(child=s.FloatField())
    unit = s.CharField()


class InjectionVersionSerializer(base.BaseModelSerializer):
    class Meta:
        model = Injection
        fields = [
            "position", "version", "is_current", "content", "marks", "author", "reason",
            "created_at",
        ]  # fmt: skip


class LimitsSerializer(base.BaseSerializer):
    peak = s.IntegerField(min_value=0, help_text="Its index in content.peaks.")
    start = fields.NumberField()
    end = fields.NumberField()


class CorrectedSerializer(base.BaseSerializer):
    position = fields.IdField(help_text="Counted from 1.")
    version = fields.IdField(help_text="The version that you read.")
    content = s.DictField(help_text="The whole injection, as in a run document.")
    limits = LimitsSerializer(many=True, required=False, help_text="Peaks to integrate again.")


class CorrectionSerializer(base.ReasonSerializer):
    injections = CorrectedSerializer(many=True, required=False)
    header = s.DictField(
        required=False,
        help_text="Keys of the run document to change, such as started_at, instrument or method.",
    )
    added = s.ListField(
        child=s.DictField(),
        required=False,
        help_text="Injections to put at the end, as in a run document.",
    )


class ExclusionSerializer(base.ReasonSerializer):
    positions = fields.IdListField(allow_null=True, help_text="null annuls the whole run.")


class ReviewSerializer(base.BaseSerializer):
    results = fields.IdListField(
        required=False, max_length=20_000, help_text="Absent: all of the run's."
    )


class VerificationSerializer(ReviewSerializer):
    notes = s.CharField(
        required=False, help_text="The run's notes_digest as you read it; 409 if it has changed."
    )


class RepeatsSerializer(base.BaseSerializer):
    hold = s.CharField(required=False, help_text="A hold's key: the sequence that cures it.")
    again = s.BooleanField(default=False, help_text="Measure again even where a check would do.")


class AcceptanceSerializer(base.ReasonSerializer):
    checks = fields.IdListField(required=False, help_text="Absent: all of the run's.")


class ReturnSerializer(ReviewSerializer, base.ReasonSerializer):
    pass


class ReleaseSerializer(ReturnSerializer):
    hold = s.CharField(help_text="A hold's key.")


class ReviewedSerializer(s.Serializer):
    results = fields.RelatedField(
        source="*", many=True, read_only=True, help_text="Those that were changed."
    )


class RunViewSet(base.ReadOnlyViewSet):
    """An instrument client sees only the runs that it sent."""

    queryset = Run.objects.select_related("instrument", "analyst")
    serializer_class = RunSerializer
    filterset_class = filters.RunFilterSet
    reads = (Permission.READ, Permission.PUSH)
    writes = Permission.PUSH
    keyed_actions = ("create",)

    def get_queryset(self) -> QuerySet[Run]:
        rows = super().get_queryset()
        return rows if self.user.has_perm(Permission.READ) else rows.filter(analyst=self.user)

    @extend_schema(request=RunDocument, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Store a run document. The answer comes once it is committed."""
        key = idempotency.key_of(request)
        run = services.submit_run(user=self.user, data=request.data, key=key)
        address = reverse("api:run-detail", args=[run.pk], request=request)
        return Response(RunSerializer(run).data, 202, headers={"Location": address})

    @extend_schema(responses=EvaluatedRunSerializer)
    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """The run with its evaluation, which is empty until ``status`` is ``evaluated``."""
        return Response(EvaluatedRunSerializer(self.get_object()).data)

    @extend_schema(request=RunDocument, responses=DryRunSerializer)
    @action(["post"], detail=False, writes=Permission.ANALYSE, url_path="dry-run")
    def dry_run(self, request: Request) -> Response:
        """Evaluate a run document with the lab's records, and store nothing."""
        found = dry_run(*services.read_document(request.data), analyst=self.user.pk)
        return Response(dry_run_json(found))

    @extend_schema(request=None, responses={201: base.PlannedSerializer})
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def reopen(self, request: Request, pk: str) -> Response:
        """Open a sequence with this run's injections: a new draft if the run is annulled."""
        sequence = reopen(user=self.user, run=self.get_object())
        return Response(base.PlannedSerializer(sequence).data, 201)

    @extend_schema(responses=RunDocument)
    @action(detail=True)
    def document(self, request: Request, pk: str) -> Response:
        """The run document as it stands after corrections."""
        return Response(self.get_object().as_json())

    @extend_schema(responses=InjectionVersionSerializer(many=True))
    @action(detail=True, pagination_class=None, filter_backends=[])
    def injections(self, request: Request, pk: str) -> Response:
        """Every version of every injection."""
        rows = self.get_object().injections.select_related("author")
        return Response(InjectionVersionSerializer(rows, many=True).data)

    # Django would take a method named "trace" for the HTTP verb's handler.
    @extend_schema(responses=TraceSerializer)
    @action(detail=True, url_path="injections/(?P<position>[0-9]{1,9})/trace", url_name="trace")
    def chromatogram(self, request: Request, pk: str, position: str) -> Response:
        """An injection's chromatogram, where its file has one."""
        injections = self.get_object().injections
        injection = get_object_or_404(injections, position=position, is_current=True)
        if (trace := traces_of([injection]).get(injection.pk)) is None:
            raise Http404
        return Response(TraceSerializer(trace).data)

    @extend_schema(request=CorrectionSerializer)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def correct(self, request: Request, pk: str) -> Response:
        """Correct or add injections, or correct the header. What rests on it is evaluated again."""
        run, data = self.get_object(), self.validated(CorrectionSerializer)
        corrections = [_correction(run, **each) for each in data.pop("injections", ())]
        services.correct_run(user=self.user, run=run, corrections=corrections, **data)
        return self.respond(run)

    @extend_schema(request=ExclusionSerializer)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def exclude(self, request: Request, pk: str) -> Response:
        """Leave injections out of the evaluation. They stay on record."""
        run, data = self.get_object(), self.validated(ExclusionSerializer)
        services.exclude_injections(user=self.user, run=run, **data)
        return self.respond(run)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        """Queue a failed run again, or one that an earlier version evaluated."""
        services.retry_run(user=self.user, run=(run := self.get_object()))
        return self.respond(run)

    @extend_schema(request=RepeatsSerializer, responses={201: base.PlannedSerializer})
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def repeats(self, request: Request, pk: str) -> Response:
        """Open a sequence with the injections that unfinished results, or a hold, ask for."""
        run, data = self.get_object(), self.validated(RepeatsSerializer)
        if "hold" in data:
            draft = plan_cure(user=self.user, run=run, **data)
        else:
            draft = plan_repeats(user=self.user, run=run)
        return Response(base.PlannedSerializer(draft).data, 201)

    @extend_schema(request=VerificationSerializer, responses=ReviewedSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE)
    def verify(self, request: Request, pk: str) -> Response:
        """Verify the finished results that nothing holds. The others wait."""
        run, data = self.get_object(), self.validated(VerificationSerializer)
        seen = data.pop("results", None)
        rows = verification.verify(user=self.user, run=run, seen=seen, token=self.token, **data)
        return Response(ReviewedSerializer(rows).data)

    @extend_schema(request=AcceptanceSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE, url_path="accept-withdrawals")
    def accept_withdrawals(self, request: Request, pk: str) -> Response:
        """Let failed checks that were excluded or corrected stop counting."""
        run, data = self.get_object(), self.validated(AcceptanceSerializer)
        seen = data.pop("checks", None)
        verification.accept_withdrawals(user=self.user, run=run, seen=seen, **data)
        return self.respond(run)

    @extend_schema(request=ReturnSerializer, responses=ReviewedSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE, url_path="return")
    def send_back(self, request: Request, pk: str) -> Response:
        """Return results to the analyst."""
        data = self.validated(ReturnSerializer)
        run, seen = self.get_object(), data.get("results")
        rows = results.send_back(user=self.user, run=run, seen=seen, remark=data["reason"])
        return Response(ReviewedSerializer(rows).data)

    @extend_schema(request=base.ReasonSerializer, responses=ReviewedSerializer)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def resubmit(self, request: Request, pk: str) -> Response:
        """Answer that the returned results need no correction."""
        run, data = self.get_object(), self.validated(base.ReasonSerializer)
        rows = results.resubmit(user=self.user, run=run, reply=data["reason"])
        return Response(ReviewedSerializer(rows).data)

    @extend_schema(request=ReleaseSerializer, responses=ReviewedSerializer)
    @action(["post"], detail=True, writes=Permission.APPROVE)
    def release(self, request: Request, pk: str) -> Response:
        """Let results past one hold. The protocol prints the reason as a deviation."""
        data = self.validated(ReleaseSerializer)
        seen = data.pop("results", None)
        rows = results.release(user=self.user, run=self.get_object(), seen=seen, **data)
        return Response(ReviewedSerializer(rows).data)


def _correction(
    run: Run, position: int, version: int, content: dict, limits: Iterable[dict] = ()
) -> services.Correction:
    moved: dict[int, dict[str, Any]] = {}
    injection = run.injections.filter(position=min(position, 10**6), is_current=True).first()
    for each in limits if injection else ():
        assert injection
        peaks, index = content.get("peaks"), each["peak"]
        if not (isinstance(peaks, list) and index < len(peaks) and isinstance(peaks[index], dict)):
            raise Invalid([Problem(("limits", "peak"), Message("The injection has no such peak."))])
        mark = injection.marks[index] if index < len(injection.marks) else {}
        figures, moved[index] = reintegrate(injection, mark, each["start"], each["end"])
        peaks[index] |= figures
    return services.Correction(position, version, content, moved)
