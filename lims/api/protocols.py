from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import answers
from lims.api.base import (
    FILE,
    UNPAGED,
    BaseModelSerializer,
    BaseSerializer,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
)
from lims.api.fields import MessageField, RelatedField
from lims.core.downloads import download, pdf
from lims.protocols import content, dossier, flags, rendering, services
from lims.protocols.models import Batch, BatchItem, Flag, Protocol
from lims.samples.models import Order


class ProtocolSerializer(BaseModelSerializer):
    state = s.ChoiceField(Protocol.State.choices, read_only=True)
    sha256 = s.CharField(source="pdf_id", read_only=True, allow_null=True)

    class Meta:
        model = Protocol
        fields = [
            "id",
            "state",
            "number",
            "issued_at",
            "issued_by",
            "customer",
            "orders",
            "language",
            "chromatograms",
            "remarks",
            "replaces",
            "reason",
            "reasons",
            "sha256",
        ]


class FlagSerializer(BaseModelSerializer):
    cause = MessageField()

    class Meta:
        model = Flag
        fields = ["id", "cause", "created_at", "answer", "answered_by", "answered_at"]


class OptionsSerializer(BaseSerializer):
    orders = RelatedField(
        queryset=Order.objects.select_related("sample"),
        many=True,
        allow_empty=False,
        help_text="The tests to report.",
    )
    language = s.ChoiceField(["ru", "en"], required=False)
    chromatograms = s.BooleanField(required=False)
    remarks = s.CharField(required=False, allow_blank=True, max_length=10_000)


class DraftingSerializer(OptionsSerializer):
    per_sample = s.BooleanField(
        default=False, help_text="A draft for each sample, not each customer."
    )


class AmendmentSerializer(OptionsSerializer):
    reason = s.CharField(max_length=2000)
    reasons = s.DictField(
        child=s.CharField(max_length=1000), help_text="Of single changes, by their keys."
    )


class PasswordSerializer(BaseSerializer):
    password = s.CharField(
        trim_whitespace=False, help_text="Of the token's user. Not a qualified signature."
    )


class IssueSerializer(PasswordSerializer):
    seen = s.CharField(
        required=False, help_text="The draft's digest as you read it; 409 if it has changed."
    )


class ProtocolViewSet(ReadOnlyViewSet):
    queryset = (
        Protocol.objects.select_related("withdrawal", "replacement", "issued_by")
        .prefetch_related("orders")
        .defer("snapshot", "replacement__snapshot")
    )
    serializer_class = ProtocolSerializer
    filterset_class = filters.ProtocolFilterSet
    writes = Permission.APPROVE

    def show(self, record: Any, status: int = 200) -> Response:
        protocol = self.get_queryset().get(pk=record.pk)
        more = {
            "content": protocol.snapshot,
            "needs_amending": protocol.is_flagged,
            "flags": FlagSerializer(protocol.flags.select_related("answered_by"), many=True).data,
        }
        if not protocol.issued_at:
            protocol_data = content.gather(protocol)
            composed = content.compose(protocol, protocol_data)
            more["content"] = rendering.snapshot(protocol, composed)
            more["digest"] = content.draft_digest(protocol, protocol_data, composed)
            more["notes"] = answers.notes(protocol_data.notes)
            more["obstacles"] = list(services.obstacles(protocol, protocol_data))
        return Response(ProtocolSerializer(protocol).data | more, status)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """With its ``content``; a draft also has ``obstacles``, ``notes`` and a ``digest``."""
        return self.show(self.get_object())

    @extend_schema(request=OptionsSerializer)
    def create(self, request: Request) -> Response:
        """Open one draft."""
        site = request.build_absolute_uri("/")
        return self.show(
            services.draft_protocol(user=self.user, site=site, **self.given(OptionsSerializer)), 201
        )

    @post(DraftingSerializer, {201: ProtocolSerializer(many=True)}, detail=False, **UNPAGED)
    def bulk(self, request: Request) -> Response:
        """Open a draft for each customer among these tests."""
        site, data = request.build_absolute_uri("/"), self.given(DraftingSerializer)
        drafts = services.draft_protocols(user=self.user, site=site, **data)
        return Response(ProtocolSerializer(drafts, many=True).data, 201)

    @extend_schema(request=AmendmentSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        changes = self.given(AmendmentSerializer, partial=True)
        return self.show(services.edit_draft(user=self.user, protocol=self.get_object(), **changes))

    def destroy(self, request: Request, pk: str) -> Response:
        """Only a draft."""
        services.delete_draft(user=self.user, protocol=self.get_object())
        return Response(status=204)

    @post(IssueSerializer)
    def issue(self, request: Request, pk: str) -> Response:
        protocol, data = self.get_object(), self.given(IssueSerializer)
        return self.show(
            services.issue(user=self.user, protocol=protocol, request=request._request, **data)
        )

    @post(ReasonSerializer, {201: ProtocolSerializer})
    def replace(self, request: Request, pk: str) -> Response:
        """Open the draft of a replacement."""
        site, data = request.build_absolute_uri("/"), self.given(ReasonSerializer)
        draft = services.replace(user=self.user, protocol=self.get_object(), site=site, **data)
        return self.show(draft, 201)

    @post(ReasonSerializer)
    def withdraw(self, request: Request, pk: str) -> Response:
        services.withdraw(
            user=self.user, protocol=(protocol := self.get_object()), **self.given(ReasonSerializer)
        )
        return self.show(protocol)

    @post(ReasonSerializer)
    def stand(self, request: Request, pk: str) -> Response:
        """Record why a flagged protocol stands."""
        flags.let_stand(
            user=self.user, protocol=(protocol := self.get_object()), **self.given(ReasonSerializer)
        )
        return self.show(protocol)

    @get(FILE)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        protocol = self.get_object()
        return pdf(rendering.pdf_for(protocol), protocol.file_name)

    @get(FILE)
    def dossier(self, request: Request, pk: str) -> HttpResponseBase:
        """A zip of everything behind an issued protocol."""
        if not (protocol := self.get_object()).issued_at:
            raise Http404
        return download(dossier.archive(protocol), f"{protocol.file_name}.zip")


class BatchItemSerializer(BaseModelSerializer):
    class Meta:
        model = BatchItem
        fields = ["protocol", "done", "error"]


class BatchSerializer(BaseModelSerializer):
    items = BatchItemSerializer(many=True)

    class Meta:
        model = Batch
        fields = ["id", "user", "created_at", "items"]


class AuthorisationSerializer(PasswordSerializer):
    protocols = RelatedField(queryset=Protocol.objects.all(), many=True)
    seen = s.DictField(
        child=s.CharField(), default=dict, help_text="Drafts' digests as you read them, by id."
    )


class BatchViewSet(ReadOnlyViewSet):
    queryset = Batch.objects.select_related("user").prefetch_related("items")
    serializer_class = BatchSerializer
    writes = Permission.APPROVE

    @extend_schema(request=AuthorisationSerializer, responses={202: BatchSerializer})
    def create(self, request: Request) -> Response:
        """Issue drafts in the background, as they are now."""
        data = self.given(AuthorisationSerializer)
        seen = {draft: data["seen"].get(str(draft.pk)) for draft in data["protocols"]}
        return self.show(
            services.issue_batch(
                user=self.user, seen=seen, password=data["password"], request=request._request
            ),
            202,
        )
