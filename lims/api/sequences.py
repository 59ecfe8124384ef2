"""Files from instruments, and the sequences that they fill."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from lims import formats
from lims.accounts.models import Permission
from lims.api.base import FILE, BaseModelSerializer, BaseSerializer, ReadOnlyViewSet, get, post
from lims.api.fields import IdField, InstrumentCodeField, MethodIdField, RelatedField
from lims.core.downloads import download
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.core.models import Blob
from lims.lab.models import Instrument
from lims.lab.selectors import find_instrument
from lims.samples.models import Order
from lims.sequences import planning, services, uploads
from lims.sequences.entries import read_upload
from lims.sequences.models import Sequence, SourceFile, Upload


class SourceFileSerializer(BaseModelSerializer):
    sha256 = s.CharField(source="blob_id")

    class Meta:
        model = SourceFile
        fields = ["id", "name", "size", "sha256"]


class UploadSerializer(BaseModelSerializer):
    files = SourceFileSerializer(many=True)
    sequence = s.IntegerField(source="sequence_id", allow_null=True)

    class Meta:
        model = Upload
        fields = ["id", "instrument", "created_at", "files", "sequence", "in_inbox"]


class SentFilesSerializer(s.Serializer):
    instrument = s.CharField(
        required=False,
        help_text="Absent: the one named like the token's user, or the lab's only one.",
    )
    files = s.ListField(child=s.FileField(allow_empty_file=True), min_length=1)


class AnswersSerializer(BaseSerializer):
    answers = s.DictField(child=s.CharField(max_length=10_000), help_text="By the question's key.")


class TargetSerializer(BaseSerializer):
    method = MethodIdField(
        required=False, help_text="For a new sequence. Absent: told from the files."
    )
    sequence = RelatedField(queryset=Sequence.objects.all(), required=False)


def _question(upload: Upload) -> dict[str, Any] | None:
    try:
        read_upload(upload)
    except uploads.QUESTIONS as asked:
        question = {"key": asked.key, "text": translate(asked.message)}
        if isinstance(asked, formats.Question):
            return question | {"options": {k: translate(v) for k, v in asked.options.items()}}
        roles = {role: translate(label) for role, label in formats.COLUMN_ROLES.items()}
        return question | {"columns": asked.headers, "suggested": asked.suggested, "roles": roles}
    return None


class UploadViewSet(ReadOnlyViewSet):
    queryset = Upload.objects.select_related("instrument").prefetch_related("files")
    serializer_class = UploadSerializer
    filterset_fields = ["in_inbox"]
    reads = (Permission.READ, Permission.PUSH)
    writes = Permission.PUSH

    def get_queryset(self) -> QuerySet[Upload]:
        if getattr(self, "swagger_fake_view", False) or self.user.has_perm(Permission.READ):
            return super().get_queryset()
        return super().get_queryset().filter(user=self.user)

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
        data = self.given(SentFilesSerializer)
        codes = list(Instrument.objects.filter(is_active=True).values_list("code", flat=True))
        instrument = find_instrument(
            data.get("instrument") or (codes[0] if len(codes) == 1 else self.user.username)
        )
        upload, again = uploads.receive(user=self.user, instrument=instrument, files=data["files"])
        if upload.in_inbox:
            uploads.fill_planned(user=self.user, upload=upload)
        return Response(UploadSerializer(upload).data, 200 if again else 201)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """With the ``question`` that must be answered before the files can be read, if any."""
        upload = self.get_object()
        question = None if upload.sequence_id else _question(upload)
        return Response(UploadSerializer(upload).data | {"question": question})

    @get(FILE, url_path="files/(?P<file>[0-9]{1,9})")
    def file(self, request: Request, pk: str, file: str) -> HttpResponseBase:
        source = get_object_or_404(self.get_object().files, pk=file)
        return download(Blob.read(source.blob_id), source.name)

    @post(AnswersSerializer, writes=Permission.ANALYSE)
    def answer(self, request: Request, pk: str) -> Response:
        uploads.answer(user=self.user, upload=self.get_object(), **self.given(AnswersSerializer))
        return self.retrieve(request)

    @post(TargetSerializer, writes=Permission.ANALYSE)
    def attach(self, request: Request, pk: str) -> Response:
        upload, data = self.get_object(), self.given(TargetSerializer)
        if not data and not data.setdefault("method", uploads.guess_method(upload)):
            raise Refused(_("Choose the method."))
        uploads.attach(user=self.user, upload=upload, **data)
        return self.show(upload)

    @post(answer={201: UploadSerializer}, writes=Permission.ANALYSE)
    def copy(self, request: Request, pk: str) -> Response:
        """The same files, for another run."""
        return self.show(uploads.copy_of(user=self.user, upload=self.get_object()), 201)

    @post(writes=Permission.ANALYSE)
    def dismiss(self, request: Request, pk: str) -> Response:
        uploads.dismiss(user=self.user, upload=(upload := self.get_object()))
        return self.show(upload)


class SequenceSerializer(BaseModelSerializer):
    class Meta:
        model = Sequence
        fields = ["id", "instrument", "method", "revision", "edited_at", "is_open", "run"]


class PlanSerializer(BaseSerializer):
    instrument = InstrumentCodeField()
    method = MethodIdField()
    oil = s.CharField(required=False)
    orders = RelatedField(
        queryset=Order.objects.select_related("sample"), many=True, required=False
    )
    parts = s.ListField(
        child=s.ChoiceField(list(planning.PARTS)), required=False, help_text="Absent: what is due."
    )


class SheetSerializer(BaseSerializer):
    revision = IdField(help_text="The one that you read.")
    sheet = s.DictField()


class SubmissionSerializer(BaseSerializer):
    revision = IdField()
    confirmed = s.BooleanField(default=False, help_text="That the cautions have been read.")


class SequenceViewSet(ReadOnlyViewSet):
    """A run while it is being entered: a sheet of cells that is saved as it is typed."""

    queryset = Sequence.objects.select_related("instrument").defer("imported", "sheet")
    serializer_class = SequenceSerializer
    filterset_fields = ["is_open"]

    def _with_sheet(self, sequence: Sequence, status: int = 200) -> Response:
        preview = services.preview_of(sequence)
        more = {
            "sheet": sequence.sheet,
            "faults": [asdict(problem) for problem in preview.problems],
            "cautions": preview.cautions,
            "implied_dilutions": preview.dilutions,
        }
        return Response(SequenceSerializer(sequence).data | more, status)

    @extend_schema(request=PlanSerializer)
    def create(self, request: Request) -> Response:
        sequence = services.plan_sequence(user=self.user, **self.given(PlanSerializer))
        return self._with_sheet(sequence, 201)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """With its ``sheet`` of cells, their ``faults``, and ``cautions``."""
        return self._with_sheet(self.get_object())

    @extend_schema(request=SheetSerializer)
    def update(self, request: Request, pk: str) -> Response:
        sequence = self.get_object()
        services.save_sequence(user=self.user, sequence=sequence, **self.given(SheetSerializer))
        return self._with_sheet(sequence)

    @post()
    def discard(self, request: Request, pk: str) -> Response:
        """Its files go back to the inbox."""
        services.discard_sequence(user=self.user, sequence=(sequence := self.get_object()))
        return self.show(sequence)

    @post(SubmissionSerializer)
    def submit(self, request: Request, pk: str) -> Response:
        sequence, data = self.get_object(), self.given(SubmissionSerializer)
        services.submit_sequence(user=self.user, sequence=sequence, **data)
        return self.show(sequence)
