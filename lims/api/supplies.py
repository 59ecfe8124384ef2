"""Instruments, columns, certificates, materials, solutions and the room's log."""

from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts.models import Permission
from lims.api.base import (
    FILE,
    AmendableSerializer,
    BaseModelSerializer,
    BaseSerializer,
    EditableViewSet,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
)
from lims.api.fields import (
    Base64Field,
    InstrumentCodeField,
    MessageField,
    MethodIdField,
    NumberField,
    RelatedField,
)
from lims.calibrations.services import log_change
from lims.core.downloads import download
from lims.core.i18n import get_translator, translate
from lims.core.models import Blob
from lims.lab.models import Instrument
from lims.lab.services import save_instrument
from lims.qc.readiness import readiness_of_all
from lims.sequences import intake
from lims.supplies import materials, services
from lims.supplies.models import Certificate, Change, Column, Material, RoomLog, Solution
from methods.common.numbers import show
from methods.serialization import steps_json


class InstrumentSerializer(BaseModelSerializer):
    methods = s.ListField(child=MethodIdField(), required=False)

    class Meta:
        model = Instrument
        fields = ["id", "code", "name", "serial", "room", "methods", "conditions", "is_active"]


class InstrumentViewSet(EditableViewSet):
    """Runs name an instrument by its code."""

    queryset = Instrument.objects.all()
    serializer_class = InstrumentSerializer
    writes = Permission.MANAGE_LAB
    filterset_fields = ["code", "is_active"]

    def save(self, record: Any, **extras: Any) -> None:
        save_instrument(user=self.user, instrument=record)

    @get()
    def readiness(self, request: Request, pk: str) -> Response:
        """By method: whether it can measure samples today, and what is due."""
        return Response(
            {
                state.procedure.definition.id: {
                    "ready": state.ready,
                    "column_due": state.column_due,
                    "tasks": [
                        {"part": t.part, "text": translate(t.text), "blocks": t.blocks}
                        for t in state.tasks
                    ],
                }
                for state in readiness_of_all([self.get_object()])
            }
        )

    @post(writes=Permission.ANALYSE)
    def forget(self, request: Request, pk: str) -> Response:
        """Clear the remembered answers about its files."""
        intake.forget(user=self.user, instrument=(instrument := self.get_object()))
        return self.show(instrument)


class ChangeSerializer(BaseModelSerializer):
    instrument = InstrumentCodeField()

    class Meta:
        model = Change
        fields = [
            "id",
            "instrument",
            "at",
            "kind",
            "column",
            "material",
            "solution",
            "note",
            "user",
        ]


class ChangeViewSet(ReadOnlyViewSet):
    """The instruments' logs. An entry may retire a curve or make a control due."""

    queryset = Change.objects.select_related("instrument", "user")
    serializer_class = ChangeSerializer
    filterset_class = filters.ChangeFilterSet

    def create(self, request: Request) -> Response:
        return self.show(
            log_change(user=self.user, change=Change(**self.given(ChangeSerializer))), 201
        )


class ColumnSerializer(AmendableSerializer):
    class Meta:
        model = Column
        fields = ["id", "name", "serial", "reason"]


class ColumnViewSet(EditableViewSet):
    """Chromatographic columns. A change puts one into an instrument."""

    queryset = Column.objects.all()
    serializer_class = ColumnSerializer

    def save(self, record: Any, **extras: Any) -> None:
        services.save_column(user=self.user, column=record, **extras)


class ScanSerializer(BaseSerializer):
    name = s.CharField(max_length=255)
    content = Base64Field()

    def to_internal_value(self, data: Any) -> tuple[str, bytes]:
        given = super().to_internal_value(data)
        if len(given) < len(self.fields):  # a partial update makes them optional
            raise s.ValidationError(_("Give the file's name and its content."))
        return intake.plain_name(given["name"]), given["content"]


class ScannedViewSet(EditableViewSet):
    @get(FILE)
    def scan(self, request: Request, pk: str) -> HttpResponseBase:
        if not (record := self.get_object()).scan_id:
            raise Http404
        return download(Blob.read(record.scan_id), record.scan_name)


class CertificateSerializer(AmendableSerializer):
    instrument = InstrumentCodeField(required=False, allow_null=True)
    scan = ScanSerializer(write_only=True, required=False)

    class Meta:
        model = Certificate
        fields = [
            "id",
            "instrument",
            "column",
            "number",
            "issuer",
            "valid_from",
            "valid_until",
            "scan_name",
            "scan",
            "reason",
        ]


class CertificateViewSet(ScannedViewSet):
    """Instruments' verifications and columns' certificates. A change needs a reason."""

    queryset = Certificate.objects.select_related("instrument")
    serializer_class = CertificateSerializer
    writes = Permission.MANAGE_LAB
    filterset_class = filters.CertificateFilterSet

    def save(self, record: Any, **extras: Any) -> None:
        services.save_certificate(user=self.user, certificate=record, **extras)


class DigitsField(NumberField):
    """A number inside a JSON field, which holds it as text."""

    def to_internal_value(self, data: Any) -> str:
        return show(super().to_internal_value(data))

    def to_representation(self, value: Any) -> str:
        return str(value)


class MaterialSerializer(AmendableSerializer):
    method = MethodIdField(required=False, allow_blank=True)
    certified = s.DictField(
        child=DigitsField(), required=False, help_text="By analyte, in the method's unit."
    )
    scan = ScanSerializer(write_only=True, required=False)

    class Meta:
        model = Material
        fields = [
            "id",
            "code",
            "name",
            "lot",
            "maker",
            "purity",
            "density",
            "expires_on",
            "method",
            "certified",
            "recalled_because",
            "scan_name",
            "scan",
            "reason",
        ]


class MaterialViewSet(ScannedViewSet):
    """Lots of reagents and reference materials. A change needs a reason."""

    queryset = Material.objects.all()
    serializer_class = MaterialSerializer
    filterset_fields = ["code", "lot"]

    def save(self, record: Any, **extras: Any) -> None:
        materials.save_material(user=self.user, material=record, **extras)

    @post(ReasonSerializer)
    def recall(self, request: Request, pk: str) -> Response:
        """Discard the solutions made from it, and hold the results that rest on them."""
        material = self.get_object()
        materials.recall_material(user=self.user, material=material, **self.given(ReasonSerializer))
        return self.show(material)


class RoomLogSerializer(AmendableSerializer):
    class Meta:
        model = RoomLog
        fields = [
            "id",
            "day",
            "room",
            "temperature",
            "humidity",
            "pressure",
            "voltage",
            "frequency",
            "reason",
        ]
        validators: list[Any] = []  # the service checks that a day comes once


class RoomLogViewSet(EditableViewSet):
    """A room's conditions, once a day. A change needs a reason."""

    queryset = RoomLog.objects.all()
    serializer_class = RoomLogSerializer
    filterset_fields = ["day", "room"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_room_log(user=self.user, log=record, **extras)


class SolutionSerializer(BaseModelSerializer):
    title = MessageField()
    values = s.DictField(child=NumberField())
    unit = MessageField(source="sheet.unit")
    warnings = s.ListField(child=MessageField(), source="sheet.warnings")
    steps = s.SerializerMethodField()

    class Meta:
        model = Solution
        fields = [
            "id",
            "code",
            "method",
            "kind",
            "title",
            "recipe",
            "parts",
            "values",
            "unit",
            "warnings",
            "steps",
            "prepared_by",
            "prepared_on",
            "expires_on",
            "discarded_because",
        ]

    def get_steps(self, solution: Solution) -> list[dict[str, str]]:
        return steps_json(solution.sheet.steps, get_translator())


class IngredientSerializer(BaseSerializer):
    material = RelatedField(queryset=Material.objects.all(), required=False)
    solution = RelatedField(queryset=Solution.objects.all(), required=False)
    amount = NumberField(help_text="g or cm³")
    purity = NumberField(required=False)
    factor = NumberField(required=False)
    density = NumberField(required=False)
    form = s.CharField(required=False)
    analyte = s.CharField(required=False)
    by = s.ChoiceField(["mass", "volume"], required=False)


class WorksheetSerializer(BaseSerializer):
    method = MethodIdField()
    recipe = s.CharField(required=False, help_text="Absent: the lab's own, which needs a name.")
    parts = s.DictField(child=IngredientSerializer(), help_text="By the recipe's part ids.")
    by = s.ChoiceField(["mass", "volume"], required=False, help_text="Of the lab's own recipe.")
    total = NumberField(required=False, help_text="The flask, cm³, or the solution's mass, g.")
    name = s.CharField(required=False, max_length=200)
    kind = s.ChoiceField(Solution.Kind.choices, required=False)
    code = s.CharField(required=False, max_length=100)
    prepared_on = s.DateField(required=False)
    expires_on = s.DateField(required=False)


class SolutionViewSet(ReadOnlyViewSet):
    """Worksheets: what was weighed and diluted, and the values that follow."""

    queryset = Solution.objects.select_related("prepared_by")
    serializer_class = SolutionSerializer
    filterset_class = filters.SolutionFilterSet

    @extend_schema(request=WorksheetSerializer)
    def create(self, request: Request) -> Response:
        data = self.given(WorksheetSerializer)
        dates = {key: data.pop(key) for key in ("code", "prepared_on", "expires_on") if key in data}
        for key, figures in data["parts"].items():
            sources = {name: figures.pop(name, None) for name in ("material", "solution")}
            data["parts"][key] = services.Ingredient(figures, **sources)
        return self.show(
            services.prepare_solution(
                user=self.user, worksheet=services.Worksheet(**data), **dates
            ),
            201,
        )

    @post(ReasonSerializer)
    def discard(self, request: Request, pk: str) -> Response:
        services.discard_solution(
            user=self.user, solution=(solution := self.get_object()), **self.given(ReasonSerializer)
        )
        return self.show(solution)
