from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base, fgis
from lims.api.fields import MessageField, RelatedField
from lims.api.results import ResultNoteSerializer
from lims.api.supplies import ScanSerializer
from lims.core.downloads import download, pdf
from lims.core.models import Blob
from lims.protocols import accreditation, content, dossier, flags, rendering, services
from lims.protocols.models import Batch, BatchItem, Flag, Protocol, Signature
from lims.samples.models import Order
from methods.serialization import Json


class ProtocolSerializer(base.BaseModelSerializer):
    state = s.ChoiceField(Protocol.State.choices, read_only=True)
    sha256 = s.CharField(source="pdf_id", read_only=True, allow_null=True)

    class Meta:
        model = Protocol
        fields = [
            "id", "state", "number", "issued_at", "issued_by", "customer", "orders", "language",
            "chromatograms", "remarks", "replaces", "reason", "reasons", "sha256",
        ]  # fmt: skip


class FlagSerializer(base.BaseModelSerializer):
    cause = MessageField()

    class Meta:
        model = Flag
        fields = ["id", "cause", "created_at", "answer", "answered_by", "answered_at"]


class SignatureSerializer(base.BaseModelSerializer):
    sha256 = s.CharField(source="blob_id", read_only=True)

    class Meta:
        model = Signature
        fields = ["id", "protocol", "name", "sha256", "user", "created_at"]


class ProtocolDetailSerializer(base.MergedSerializer):
    """Only a draft has ``digest``, ``notes``, ``obstacles`` and ``reminders``."""

    merged = ProtocolSerializer()
    content = s.DictField(help_text="Everything that it prints.")
    needs_amending = s.BooleanField()
    flags = FlagSerializer(many=True)
    signatures = SignatureSerializer(many=True, help_text="Made elsewhere, and not checked.")
    digest = s.CharField(required=False)
    notes = ResultNoteSerializer(many=True, required=False)
    obstacles = s.ListField(child=s.CharField(), required=False)
    reminders = s.ListField(child=s.CharField(), required=False, help_text="These stop nothing.")

    def to_representation(self, protocol: Protocol) -> Json:
        parts = {
            "merged": protocol,
            "content": protocol.snapshot,
            "needs_amending": protocol.is_flagged,
            "flags": protocol.flags.select_related("answered_by"),
            "signatures": protocol.signatures.select_related("user"),
        }
        if not protocol.issued_at:
            data = content.gather(protocol)
            composed = content.compose(protocol, data)
            parts["content"] = rendering.snapshot(protocol, composed)
            parts["digest"] = content.draft_digest(protocol, data, composed)
            parts["notes"] = data.notes
            parts["obstacles"] = services.obstacles(protocol, data, self.context["request"].user)
            parts["reminders"] = accreditation.reminders(data)
        return super().to_representation(parts)


class OptionsSerializer(base.BaseModelSerializer):
    orders = RelatedField(
        queryset=Order.objects.select_related("sample"),
        many=True,
        allow_empty=False,
        help_text="The tests to report.",
    )

    class Meta:
        model = Protocol
        fields = ["orders", "language", "chromatograms", "remarks"]


class DraftingSerializer(OptionsSerializer):
    per_sample = s.BooleanField(
        required=False,
        help_text="A draft for each sample, not each customer. The default in an accredited lab.",
    )

    class Meta(OptionsSerializer.Meta):
        fields = [*OptionsSerializer.Meta.fields, "per_sample"]


class AmendmentSerializer(OptionsSerializer):
    reasons = s.DictField(
        child=s.CharField(max_length=1000), help_text="Of single changes, by their keys."
    )

    class Meta(OptionsSerializer.Meta):
        fields = [*OptionsSerializer.Meta.fields, "reason", "reasons"]
        extra_kwargs = {"reason": {"allow_blank": False}}


class PasswordSerializer(base.BaseSerializer):
    password = s.CharField(
        trim_whitespace=False, help_text="Of the token's user. Not a qualified signature."
    )


class IssueSerializer(PasswordSerializer):
    seen = s.CharField(
        required=False, help_text="The draft's digest as you read it; 409 if it has changed."
    )


class ProtocolViewSet(base.ReadOnlyViewSet):
    queryset = (
        Protocol.objects.select_related("withdrawal", "replacement", "issued_by")
        .prefetch_related("orders")
        .defer("snapshot", "replacement__snapshot")
    )
    filterset_class = filters.ProtocolFilterSet
    writes = Permission.APPROVE

    def get_serializer_class(self) -> type[s.Serializer]:
        return ProtocolSerializer if self.action == "list" else ProtocolDetailSerializer

    @extend_schema(request=OptionsSerializer)
    def create(self, request: Request) -> Response:
        """Open one draft."""
        site, data = request.build_absolute_uri("/"), self.validated(OptionsSerializer)
        return self.respond(services.draft_protocol(user=self.user, site=site, **data), 201)

    @extend_schema(request=DraftingSerializer, responses={201: ProtocolSerializer(many=True)})
    @action(["post"], detail=False, pagination_class=None, filter_backends=[])
    def bulk(self, request: Request) -> Response:
        """Open a draft for each customer among these tests."""
        site, data = request.build_absolute_uri("/"), self.validated(DraftingSerializer)
        drafts = services.draft_protocols(user=self.user, site=site, **data)
        return Response(ProtocolSerializer(drafts, many=True).data, 201)

    @extend_schema(request=AmendmentSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        changes = self.validated(AmendmentSerializer, partial=True)
        draft = services.edit_draft(user=self.user, protocol=self.get_object(), **changes)
        return self.respond(draft)

    def destroy(self, request: Request, pk: str) -> Response:
        """Only a draft."""
        services.delete_draft(user=self.user, protocol=self.get_object())
        return Response(status=204)

    @extend_schema(request=IssueSerializer)
    @action(["post"], detail=True)
    def issue(self, request: Request, pk: str) -> Response:
        protocol, data = self.get_object(), self.validated(IssueSerializer)
        services.issue(user=self.user, protocol=protocol, request=request._request, **data)
        return self.respond(protocol)

    @extend_schema(request=base.ReasonSerializer, responses={201: ProtocolDetailSerializer})
    @action(["post"], detail=True)
    def replace(self, request: Request, pk: str) -> Response:
        """Open the draft of a replacement."""
        site, data = request.build_absolute_uri("/"), self.validated(base.ReasonSerializer)
        draft = services.replace(user=self.user, protocol=self.get_object(), site=site, **data)
        return self.respond(draft, 201)

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        protocol, data = self.get_object(), self.validated(base.ReasonSerializer)
        services.withdraw(user=self.user, protocol=protocol, **data)
        return self.respond(protocol)

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def stand(self, request: Request, pk: str) -> Response:
        """Record why a flagged protocol stands."""
        protocol, data = self.get_object(), self.validated(base.ReasonSerializer)
        flags.let_stand(user=self.user, protocol=protocol, **data)
        return self.respond(protocol)

    @extend_schema(request=ScanSerializer, responses={201: SignatureSerializer})
    @action(["post"], detail=True)
    def signatures(self, request: Request, pk: str) -> Response:
        """Attach a .sig file that another program made of the PDF. It is not checked."""
        protocol, (name, file) = self.get_object(), self.validated(ScanSerializer)
        kept = services.attach_signature(user=self.user, protocol=protocol, name=name, content=file)
        return Response(SignatureSerializer(kept).data, 201)

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        protocol = self.get_object()
        return pdf(rendering.pdf_for(protocol), protocol.file_name)

    @extend_schema(responses=base.FILE)
    @action(["get"], detail=True, reads=(Permission.ANALYSE,), http_method_names=["get"])
    def fgis(self, request: Request, pk: str) -> HttpResponseBase:
        """Its file for ФГИС Росаккредитации. Each call is recorded as an export."""
        return fgis.export_one(self.user, self.get_object())

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def dossier(self, request: Request, pk: str) -> HttpResponseBase:
        """A zip of everything behind an issued protocol."""
        if not (protocol := self.get_object()).issued_at:
            raise Http404
        return download(dossier.archive(protocol), f"{protocol.file_name}.zip")


class SignatureViewSet(base.ReadOnlyViewSet):
    queryset = Signature.objects.select_related("user")
    serializer_class = SignatureSerializer

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        signature = self.get_object()
        return download(Blob.read(signature.blob_id), signature.name)


class BatchItemSerializer(base.BaseModelSerializer):
    class Meta:
        model = BatchItem
        fields = ["protocol", "done", "error"]


class BatchSerializer(base.BaseModelSerializer):
    items = BatchItemSerializer(many=True)

    class Meta:
        model = Batch
        fields = ["id", "user", "created_at", "items"]


class AuthorisationSerializer(PasswordSerializer):
    protocols = RelatedField(queryset=Protocol.objects.all(), many=True)
    seen = s.DictField(
        child=s.CharField(), default=dict, help_text="Drafts' digests as you read them, by id."
    )


class BatchViewSet(base.ReadOnlyViewSet):
    queryset = Batch.objects.select_related("user").prefetch_related("items")
    serializer_class = BatchSerializer
    writes = Permission.APPROVE

    @extend_schema(request=AuthorisationSerializer, responses={202: BatchSerializer})
    def create(self, request: Request) -> Response:
        """Issue drafts in the background, as they are now."""
        data = self.validated(AuthorisationSerializer)
        seen = {draft: data["seen"].get(str(draft.pk)) for draft in data["protocols"]}
        batch = services.issue_batch(
            user=self.user, seen=seen, password=data["password"], request=request._request
        )
        return self.respond(batch, 202)
