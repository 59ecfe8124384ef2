from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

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
from lims.api.fields import IdField, MessageField, NumberField
from lims.results import services as results
from lims.results.models import Result
from lims.runs import services
from lims.runs.models import Injection, Run
from lims.sequences.services import plan_cure, plan_repeats
from lims.sequences.traces import reintegrate, traces_of
from lims.verification import services as verification
from methods.common.document import RunDocument
from methods.common.schema import Invalid, Problem
from methods.common.text import Message


class RunSerializer(BaseModelSerializer):
    failure = MessageField(allow_null=True)

    class Meta:
        model = Run
        fields = [
            "id",
            "status",
            "failure",
            "method",
            "method_version",
            "instrument",
            "started_at",
            "analyst",
            "created_at",
            "evaluated_at",
        ]


class InjectionVersionSerializer(BaseModelSerializer):
    class Meta:
        model = Injection
        fields = [
            "position",
            "version",
            "is_current",
            "content",
            "marks",
            "author",
            "reason",
            "created_at",
        ]


class LimitsSerializer(BaseSerializer):
    peak = s.IntegerField(min_value=0, help_text="Its index in content.peaks.")
    start = NumberField()
    end = NumberField()


class CorrectedSerializer(BaseSerializer):
    position = IdField(help_text="Counted from 1.")
    version = IdField(help_text="The version that you read.")
    content = s.DictField(help_text="The whole injection, as in a run document.")
    limits = LimitsSerializer(many=True, required=False, help_text="Peaks to integrate again.")


class CorrectionSerializer(ReasonSerializer):
    injections = CorrectedSerializer(many=True, required=False)
    header = s.DictField(required=False)


class ExclusionSerializer(ReasonSerializer):
    positions = s.ListField(
        child=IdField(), allow_null=True, help_text="null annuls the whole run."
    )


class ReviewSerializer(BaseSerializer):
    results = s.ListField(
        child=IdField(), required=False, max_length=20_000, help_text="Absent: all of the run's."
    )


class VerificationSerializer(ReviewSerializer):
    notes = s.CharField(
        required=False, help_text="The run's notes_digest as you read it; 409 if it has changed."
    )


class RepeatsSerializer(BaseSerializer):
    hold = s.CharField(required=False, help_text="A hold's key: the sequence that cures it.")
    again = s.BooleanField(default=False, help_text="Measure again even where a check would do.")


class AcceptanceSerializer(ReasonSerializer):
    checks = s.ListField(child=IdField(), required=False, help_text="Absent: all of the run's.")


class ReturnSerializer(ReviewSerializer, ReasonSerializer):
    pass


class ReleaseSerializer(ReturnSerializer):
    hold = s.CharField(help_text="A hold's key.")


def _reviewed(rows: Iterable[Result]) -> Response:
    return Response({"results": [row.pk for row in rows]})


class RunViewSet(ReadOnlyViewSet):
    """An instrument client sees only the runs that it sent."""

    queryset = Run.objects.select_related("instrument", "analyst")
    serializer_class = RunSerializer
    filterset_class = filters.RunFilterSet
    reads = (Permission.READ, Permission.PUSH)
    writes = Permission.PUSH

    def get_queryset(self) -> QuerySet[Run]:
        rows = super().get_queryset()
        everything = getattr(self, "swagger_fake_view", False) or self.user.has_perm(
            Permission.READ
        )
        return rows if everything else rows.filter(analyst=self.user)

    @extend_schema(
        request=RunDocument,
        responses={202: RunSerializer},
        parameters=[
            OpenApiParameter(
                "Idempotency-Key",
                location="header",
                description="A repeat gives the same run; another body gives 409.",
            )
        ],
    )
    def create(self, request: Request) -> Response:
        """Store a run document. The answer comes once it is committed."""
        key = request.headers.get("Idempotency-Key", "")
        if len(key) > 200 or not key.isprintable():
            raise Invalid(
                [
                    Problem(
                        ("Idempotency-Key",),
                        Message("Too long: the limit is %(limit)s.", limit=200),
                    )
                ]
            )
        run = services.submit_run(user=self.user, data=request.data, key=key)
        response = Response(RunSerializer(run).data, 202)
        response["Location"] = reverse("api:run-detail", args=[run.pk], request=request)
        return response

    @extend_schema(responses=shapes.Evaluation)
    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """The run with its evaluation, which is empty until ``status`` is ``evaluated``."""
        run = self.get_object()
        return Response(RunSerializer(run).data | answers.evaluation(run))

    @get(RunDocument)
    def document(self, request: Request, pk: str) -> Response:
        """The run document as it stands after corrections."""
        return Response(self.get_object().as_json())

    @get(InjectionVersionSerializer(many=True))
    def injections(self, request: Request, pk: str) -> Response:
        """Every version of every injection."""
        return Response(
            InjectionVersionSerializer(
                self.get_object().injections.select_related("author"), many=True
            ).data
        )

    # Django would take a method named "trace" for the HTTP verb's handler.
    @get(url_path="injections/(?P<position>[0-9]{1,9})/trace", url_name="trace")
    def chromatogram(self, request: Request, pk: str, position: str) -> Response:
        """An injection's chromatogram, where its file has one."""
        injection = get_object_or_404(
            self.get_object().injections, position=position, is_current=True
        )
        if (trace := traces_of([injection]).get(injection.pk)) is None:
            raise Http404
        return Response(
            {"times": trace.times.tolist(), "signal": trace.signal.tolist(), "unit": trace.unit}
        )

    @post(CorrectionSerializer, writes=Permission.ANALYSE)
    def correct(self, request: Request, pk: str) -> Response:
        """Add new versions of injections, and evaluate again whatever rests on them."""
        run, data = self.get_object(), self.given(CorrectionSerializer)
        corrections = [_correction(run, **each) for each in data.pop("injections", ())]
        services.correct_run(user=self.user, run=run, corrections=corrections, **data)
        return self.show(run)

    @post(ExclusionSerializer, writes=Permission.ANALYSE)
    def exclude(self, request: Request, pk: str) -> Response:
        """Leave injections out of the evaluation. They stay on record."""
        services.exclude_injections(
            user=self.user, run=(run := self.get_object()), **self.given(ExclusionSerializer)
        )
        return self.show(run)

    @post()
    def retry(self, request: Request, pk: str) -> Response:
        """Queue a failed run again, or one that an earlier version evaluated."""
        services.retry_run(user=self.user, run=(run := self.get_object()))
        return self.show(run)

    @post(RepeatsSerializer, {201: OBJECT}, writes=Permission.ANALYSE)
    def repeats(self, request: Request, pk: str) -> Response:
        """Open a sequence with the injections that unfinished results, or a hold, ask for."""
        run, data = self.get_object(), self.given(RepeatsSerializer)
        if "hold" in data:
            return Response({"sequence": plan_cure(user=self.user, run=run, **data).pk}, 201)
        return Response({"sequence": plan_repeats(user=self.user, run=run).pk}, 201)

    @post(VerificationSerializer, shapes.Reviewed, writes=Permission.APPROVE)
    def verify(self, request: Request, pk: str) -> Response:
        """Verify the finished results that nothing holds. The others wait."""
        run, data = self.get_object(), self.given(VerificationSerializer)
        seen = data.pop("results", None)
        return _reviewed(
            verification.verify(user=self.user, run=run, seen=seen, token=self.token, **data)
        )

    @post(AcceptanceSerializer, writes=Permission.APPROVE, url_path="accept-withdrawals")
    def accept_withdrawals(self, request: Request, pk: str) -> Response:
        """Let failed checks that were excluded or corrected stop counting."""
        run, data = self.get_object(), self.given(AcceptanceSerializer)
        seen = data.pop("checks", None)
        verification.accept_withdrawals(user=self.user, run=run, seen=seen, **data)
        return self.show(run)

    @post(ReturnSerializer, shapes.Reviewed, writes=Permission.APPROVE, url_path="return")
    def send_back(self, request: Request, pk: str) -> Response:
        """Return results to the analyst."""
        data = self.given(ReturnSerializer)
        return _reviewed(
            results.send_back(
                user=self.user,
                run=self.get_object(),
                seen=data.get("results"),
                remark=data["reason"],
            )
        )

    @post(ReasonSerializer, shapes.Reviewed, writes=Permission.ANALYSE)
    def resubmit(self, request: Request, pk: str) -> Response:
        """Answer that the returned results need no correction."""
        return _reviewed(
            results.resubmit(
                user=self.user, run=self.get_object(), reply=self.given(ReasonSerializer)["reason"]
            )
        )

    @post(ReleaseSerializer, shapes.Reviewed, writes=Permission.APPROVE)
    def release(self, request: Request, pk: str) -> Response:
        """Let results past one hold. The protocol prints the reason as a deviation."""
        data = self.given(ReleaseSerializer)
        seen = data.pop("results", None)
        return _reviewed(results.release(user=self.user, run=self.get_object(), seen=seen, **data))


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
