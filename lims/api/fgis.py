"""Files for ФГИС Росаккредитации, and the portal's ids that they need."""

from typing import Any

from django.db.models import Prefetch
from django.http import Http404
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission, User
from lims.api import base
from lims.api.fields import RelatedField
from lims.core.downloads import download
from lims.core.models import Blob
from lims.fgis import selectors, services, subjects
from lims.fgis.models import Export, Kind, PortalId
from lims.protocols.models import Protocol

_MOST_LISTED = 500


def file_of(made: Export) -> HttpResponseBase:
    if made.file_id is None:
        raise Http404
    return download(Blob.read(made.file_id), made.file_name)


def export_one(user: User, protocol: Protocol) -> HttpResponseBase:
    return file_of(services.export(user=user, protocols=[protocol]))


class FgisExportSerializer(base.BaseModelSerializer):
    sha256 = s.CharField(source="file_id", allow_null=True, help_text="Null if set aside.")

    class Meta:
        model = Export
        fields = ["id", "protocols", "sha256", "reason", "user", "created_at"]


class ChosenProtocolsSerializer(base.BaseSerializer):
    protocols = RelatedField(queryset=Protocol.objects.only("pk"), many=True, allow_empty=False)


class SetAsideSerializer(ChosenProtocolsSerializer, base.ReasonSerializer):
    pass


class FgisGapSerializer(s.Serializer):
    field = s.CharField(help_text="The element of the portal's schema.")
    message = s.CharField()


class FgisCheckSerializer(s.Serializer):
    protocol = s.IntegerField(source="protocol.pk")
    missing = FgisGapSerializer(source="gaps", many=True)


class UnexportedProtocolSerializer(base.BaseModelSerializer):
    class Meta:
        model = Protocol
        fields = ["id", "number", "issued_at"]


class UnexportedSerializer(s.Serializer):
    count = s.IntegerField()
    results = UnexportedProtocolSerializer(many=True, help_text="The oldest 500.")


class ExportViewSet(base.ReadOnlyViewSet):
    """Files of protocols for the state system. Nothing is sent to it."""

    queryset = Export.objects.select_related("user").prefetch_related(
        Prefetch("protocols", Protocol.objects.only("pk"))
    )
    serializer_class = FgisExportSerializer
    filterset_class = filters.ExportFilterSet

    @extend_schema(request=ChosenProtocolsSerializer)
    def create(self, request: Request) -> Response:
        """Make one file of up to 100 protocols, all of them or none."""
        given = self.validated(ChosenProtocolsSerializer)
        return self.respond(services.export(user=self.user, **given), 201)

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        return file_of(self.get_object())

    @extend_schema(request=ChosenProtocolsSerializer, responses=FgisCheckSerializer(many=True))
    @action(
        ["post"], detail=False, writes=Permission.READ, pagination_class=None, filter_backends=[]
    )
    def check(self, request: Request) -> Response:
        """What each protocol lacks for a file. It stores nothing."""
        prepared = services.check(self.validated(ChosenProtocolsSerializer)["protocols"])
        return Response(FgisCheckSerializer(prepared, many=True).data)

    @extend_schema(responses=UnexportedSerializer)
    @action(detail=False, filter_backends=[])
    def waiting(self, request: Request) -> Response:
        """Current protocols that were neither exported nor set aside, the oldest first."""
        base.refuse_unknown(request.query_params, ())
        rows = selectors.unexported().only("number", "issued_at")
        found = {"count": rows.count(), "results": rows[:_MOST_LISTED]}
        return Response(UnexportedSerializer(found).data)

    @extend_schema(request=SetAsideSerializer, responses={201: FgisExportSerializer})
    @action(["post"], detail=False, writes=Permission.APPROVE, url_path="set-aside")
    def set_aside(self, request: Request) -> Response:
        """Record why these waiting protocols need no file."""
        given = self.validated(SetAsideSerializer)
        return self.respond(services.set_aside(user=self.user, **given), 201)


class PortalIdSerializer(base.BaseSerializer):
    kind = s.ChoiceField(Kind.values)
    key = s.CharField(max_length=300)
    value = s.CharField(allow_blank=True, help_text="Empty: there is none.")
    name = s.CharField(read_only=True, help_text="What it is the id of.")


class PortalIdViewSet(base.BaseViewSet):
    queryset = PortalId.objects.all()
    serializer_class = PortalIdSerializer
    writes = Permission.MANAGE_LAB
    pagination_class = None

    def list(self, request: Request) -> Response:
        """All that can have an id on the portal, with the ids that were entered."""
        base.refuse_unknown(request.query_params, ())
        ids = selectors.portal_ids()
        rows: Any = [
            {"kind": kind, "key": key, "name": subject.name, "value": ids.get((kind, key), "")}
            for (kind, key), subject in subjects.all_subjects().items()
        ]
        return Response(PortalIdSerializer(rows, many=True).data)

    @extend_schema(request=PortalIdSerializer(many=True), responses=PortalIdSerializer(many=True))
    def create(self, request: Request) -> Response:
        """Enter or clear these ids, all of them or none. Others stay as they are."""
        given = self.validated(PortalIdSerializer, many=True, max_length=5000)
        ids = {(each["kind"], each["key"]): each["value"] for each in given}
        if len(ids) < len(given):
            raise s.ValidationError(_("An id stands in the list twice."))
        services.save_ids(user=self.user, ids=ids)
        return self.list(request)
