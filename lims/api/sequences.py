"""Files from instruments, and the sequences that they fill."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from lims import formats
from lims.accounts.models import Permission
from lims.api import base
from lims.api.dry_runs import DryRunSerializer, dry_run_json
from lims.api.fields import IdField, InstrumentCodeField, MethodIdField, RelatedField
from lims.core.downloads import download
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.evaluation.dry_run import dry_run_of
from lims.lab.models import Instrument
from lims.lab.selectors import find_instrument
from lims.samples.models import Order
from lims.sequences import planning, services, uploads
from lims.sequences.entries import read_upload
from lims.sequences.models import Sequence, SourceFile, Upload


class SourceFileSerializer(base.BaseModelSerializer):
    sha256 = s.CharField(source="blob_id")

    class Meta:
        model = SourceFile
        fields = ["id", "name", "size", "sha256"]


class UploadSerializer(base.BaseModelSerializer):
    files = SourceFileSerializer(many=True)
    sequence = s.IntegerField(source="sequence_id", allow_null=True)

    class Meta:
        model = Upload
        fields = ["id", "instrument", "created_at", "files", "sequence", "in_inbox"]


class SentFilesSerializer(base.BaseSerializer):
    instrument = s.CharField(
        required=False,
        help_text="Absent: the one named like the token's user, or the lab's only one.",
    )
    files = s.ListField(child=s.FileField(allow_empty_file=True), min_length=1)


class AnswersSerializer(base.BaseSerializer):
    answers = s.DictField(child=s.CharField(max_length=10_000), help_text="By the question's key.")


class TargetSerializer(base.BaseSerializer):
    method = MethodIdField(
        required=False, help_text="For a new sequence. Absent: told from the files."
    )
    sequence = RelatedField(queryset=Sequence.objects.all(), required=False)


class UploadDetailSerializer(UploadSerializer):
    question = s.SerializerMethodField(help_text="To answer before the files can be read.")

    class Meta(UploadSerializer.Meta):
        fields = [*UploadSerializer.Meta.fields, "question"]

    def get_question(self, upload: Upload) -> dict[str, Any] | None:
        if upload.sequence_id:
            return None
        try:
            read_upload(upload)
        except uploads.QUESTIONS as asked:
            shown = {"key": asked.key, "text": translate(asked.message)}
            if isinstance(asked, formats.Question):
                return shown | {"options": {k: translate(v) for k, v in asked.options.items()}}
            roles = {role: translate(label) for role, label in formats.COLUMN_ROLES.items()}
            return shown | {"columns": asked.headers, "suggested": asked.suggested, "roles": roles}
        return None


class UploadViewSet(base.ReadOnlyViewSet):
    queryset = Upload.objects.select_related("instrument").prefetch_related("files")
    filterset_fields = ["in_inbox"]
    reads = (Permission.READ, Permission.PUSH)
    writes = Permission.PUSH

    def get_queryset(self) -> QuerySet[Upload]:
        if getattr(self, "swagger_fake_view", False) or self.user.has_perm(Permission.READ):
            return super().get_queryset()
        return super().get_queryset().filter(user=self.user)

    def get_serializer_class(self) -> Any:
        return UploadDetailSerializer if self.action in ("retrieve", "answer") else UploadSerializer

    def get_parsers(self) -> list[Any]:
        return super().get_parsers() if self.detail else [MultiPartParser()]

    @extend_schema(
        request={"multipart/form-data": SentFilesSerializer},
        responses={200: UploadSerializer, 201: UploadSerializer},
    )
    def create(self, request: Request) -> Response:
        """Files that match a planned sequence fill it; others wait in the inbox.

        A repeat gives 200.
        """
        data = self.validated(SentFilesSerializer)
        codes = list(Instrument.objects.filter(is_active=True).values_list("code", flat=True))
        instrument = find_instrument(
            data.get("instrument") or (codes[0] if len(codes) == 1 else self.user.username)
        )
        upload, again = uploads.receive(user=self.user, instrument=instrument, files=data["files"])
        if upload.in_inbox:
            uploads.fill_planned(user=self.user, upload=upload)
        return Response(UploadSerializer(upload).data, 200 if again else 201)

    @extend_schema(responses=base.FILE)
    @action(detail=True, url_path="files/(?P<file>[0-9]{1,9})")
    def file(self, request: Request, pk: str, file: str) -> HttpResponseBase:
        source = get_object_or_404(self.get_object().files, pk=file)
        return download(Blob.read(source.blob_id), source.name)

    @extend_schema(request=AnswersSerializer)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def answer(self, request: Request, pk: str) -> Response:
        upload, data = self.get_object(), self.validated(AnswersSerializer)
        uploads.answer(user=self.user, upload=upload, **data)
        return self.retrieve(request)

    @extend_schema(request=TargetSerializer)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def attach(self, request: Request, pk: str) -> Response:
        upload, data = self.get_object(), self.validated(TargetSerializer)
        if not data and not data.setdefault("method", uploads.guess_method(upload)):
            raise Refused(_("Choose the method."))
        uploads.attach(user=self.user, upload=upload, **data)
        return self.respond(upload)

    @extend_schema(request=None, responses={201: UploadSerializer})
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def copy(self, request: Request, pk: str) -> Response:
        """The same files, for another run."""
        return self.respond(uploads.copy_of(user=self.user, upload=self.get_object()), 201)

    @extend_schema(request=None)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def dismiss(self, request: Request, pk: str) -> Response:
        uploads.dismiss(user=self.user, upload=(upload := self.get_object()))
        return self.respond(upload)


class SequenceSerializer(base.BaseModelSerializer):
    class Meta:
        model = Sequence
        fields = ["id", "instrument", "method", "revision", "edited_at", "is_open", "run", "amends"]


class SequenceDetailSerializer(base.MergedSerializer):
    merged = SequenceSerializer()
    sheet = s.DictField()
    faults = s.ListField(child=s.DictField(), help_text="Each has grid, row, column and text.")
    cautions = s.ListField(child=s.CharField())
    implied_dilutions = s.DictField(help_text="By row: what its file's own figures imply.")

    def to_representation(self, sequence: Sequence) -> dict[str, Any]:
        preview = services.preview_of(sequence)
        found = {"merged": sequence, "sheet": sequence.sheet, "cautions": preview.cautions}
        found |= {"faults": map(asdict, preview.problems), "implied_dilutions": preview.dilutions}
        return super().to_representation(found)


class PlanSerializer(base.BaseSerializer):
    instrument = InstrumentCodeField()
    method = MethodIdField()
    oil = s.CharField(required=False)
    orders = RelatedField(
        queryset=Order.objects.select_related("sample"), many=True, required=False
    )
    parts = s.ListField(
        child=s.ChoiceField(list(planning.PARTS)), required=False, help_text="Absent: what is due."
    )


class SheetSerializer(base.BaseSerializer):
    revision = IdField(help_text="The one that you read.")
    sheet = s.DictField()


class SubmissionSerializer(base.BaseSerializer):
    revision = IdField()
    confirmed = s.BooleanField(default=False, help_text="That the cautions have been read.")
    reason = s.CharField(required=False, max_length=1000, help_text="If it amends a run.")


class SequenceViewSet(base.ReadOnlyViewSet):
    """A run while it is being entered: a sheet of cells that is saved as it is typed."""

    queryset = Sequence.objects.select_related("instrument").defer("imported", "sheet", "baseline")
    filterset_fields = ["is_open"]

    def get_serializer_class(self) -> Any:
        has_sheet = self.action in ("create", "retrieve", "update")
        return SequenceDetailSerializer if has_sheet else SequenceSerializer

    @extend_schema(request=PlanSerializer)
    def create(self, request: Request) -> Response:
        sequence = services.plan_sequence(user=self.user, **self.validated(PlanSerializer))
        return self.respond(sequence, 201)

    @extend_schema(request=SheetSerializer)
    def update(self, request: Request, pk: str) -> Response:
        sequence = self.get_object()
        services.save_sequence(user=self.user, sequence=sequence, **self.validated(SheetSerializer))
        return self.respond(sequence)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def discard(self, request: Request, pk: str) -> Response:
        """Its files go back to the inbox."""
        services.discard_sequence(user=self.user, sequence=(sequence := self.get_object()))
        return self.respond(sequence)

    @extend_schema(responses=DryRunSerializer)
    @action(detail=True, url_path="dry-run")
    def dry_run(self, request: Request, pk: str) -> Response:
        """What it would give if it were submitted as it stands."""
        sequence = self.get_object()
        return Response(dry_run_json(*dry_run_of(sequence, services.preview_of(sequence))))

    @extend_schema(request=SubmissionSerializer)
    @action(["post"], detail=True)
    def submit(self, request: Request, pk: str) -> Response:
        sequence, data = self.get_object(), self.validated(SubmissionSerializer)
        services.submit_sequence(user=self.user, sequence=sequence, **data)
        return self.respond(sequence)
