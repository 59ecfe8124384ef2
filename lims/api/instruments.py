"""Instruments, with their logs, columns and certificates."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import InstrumentCodeField, MessageField, MethodIdField
from lims.api.supplies import ScanSerializer, ScanViewSet
from lims.calibrations.services import log_change
from lims.lab.models import Instrument
from lims.lab.services import save_instrument
from lims.qc.readiness import readiness_of_all
from lims.sequences import uploads
from lims.supplies import services
from lims.supplies.models import Certificate, Change, Column


class InstrumentSerializer(base.BaseModelSerializer):
    methods = s.ListField(child=MethodIdField(), required=False)

    class Meta:
        model = Instrument
        fields = ["id", "code", "name", "serial", "room", "methods", "conditions", "is_active"]


class TaskSerializer(s.Serializer):
    part = s.CharField(help_text="The part of a sequence that does it, if any.")
    text = MessageField()
    blocks = s.BooleanField(help_text="Results measured without it will be held.")


class ReadinessSerializer(s.Serializer):
    ready = s.BooleanField()
    column_due = s.DateField(allow_null=True)
    tasks = TaskSerializer(many=True)


class ReadinessByMethodSerializer(base.MergedSerializer):
    merged = s.DictField(child=ReadinessSerializer())


class InstrumentViewSet(base.EditableViewSet):
    """Runs name an instrument by its code."""

    queryset = Instrument.objects.all()
    serializer_class = InstrumentSerializer
    writes = Permission.MANAGE_LAB
    filterset_fields = ["code", "is_active"]

    def save(self, record: Any, **extras: Any) -> None:
        save_instrument(user=self.user, instrument=record)

    @action(detail=True, serializer_class=ReadinessByMethodSerializer)
    def readiness(self, request: Request, pk: str) -> Response:
        """By method: whether it can measure samples today, and what is due."""
        found = readiness_of_all([self.get_object()])
        states = {each.procedure.definition.id: each for each in found}
        return Response(self.get_serializer({"merged": states}).data)

    @extend_schema(request=None)
    @action(["post"], detail=True, writes=Permission.ANALYSE)
    def forget(self, request: Request, pk: str) -> Response:
        """Clear the remembered answers about its files."""
        uploads.forget(user=self.user, instrument=(instrument := self.get_object()))
        return self.respond(instrument)


class ChangeSerializer(base.BaseModelSerializer):
    instrument = InstrumentCodeField()

    class Meta:
        model = Change
        fields = [
            "id", "instrument", "at", "kind", "column", "material", "solution", "note", "user",
        ]  # fmt: skip


class ChangeViewSet(base.ReadOnlyViewSet):
    """The instruments' logs. An entry may retire a curve or make a control due."""

    queryset = Change.objects.select_related("instrument", "user")
    serializer_class = ChangeSerializer
    filterset_class = filters.ChangeFilterSet

    def create(self, request: Request) -> Response:
        change = Change(**self.validated(ChangeSerializer))
        return self.respond(log_change(user=self.user, change=change), 201)


class ColumnSerializer(base.AmendableSerializer):
    class Meta:
        model = Column
        fields = ["id", "name", "serial", "reason"]


class ColumnViewSet(base.EditableViewSet):
    """Chromatographic columns. A change puts one into an instrument."""

    queryset = Column.objects.all()
    serializer_class = ColumnSerializer

    def save(self, record: Any, **extras: Any) -> None:
        services.save_column(user=self.user, column=record, **extras)


class CertificateSerializer(base.AmendableSerializer):
    instrument = InstrumentCodeField(required=False, allow_null=True)
    scan = ScanSerializer(write_only=True, required=False)

    class Meta:
        model = Certificate
        fields = [
            "id", "instrument", "column", "equipment", "number", "issuer", "valid_from",
            "valid_until", "scan_name", "scan", "reason",
        ]  # fmt: skip


class CertificateViewSet(ScanViewSet):
    """Of an instrument, a column or other equipment. A change needs a reason."""

    queryset = Certificate.objects.select_related("instrument")
    serializer_class = CertificateSerializer
    writes = Permission.MANAGE_LAB
    filterset_class = filters.CertificateFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_certificate(user=self.user, certificate=record, **extras)
