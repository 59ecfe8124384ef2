"""Materials, solutions and the room's log."""

from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.api import base
from lims.api.fields import Base64Field, MessageField, MethodIdField, NumberField, RelatedField
from lims.core.downloads import download
from lims.core.i18n import get_translator
from lims.core.models import Blob
from lims.sequences import uploads
from lims.supplies import materials, services
from lims.supplies.models import Material, RoomLog, Solution
from methods.common.numbers import show
from methods.common.units import unit_code
from methods.serialization import StepJson, steps_json


class ScanSerializer(base.BaseSerializer):
    name = s.CharField(max_length=255)
    content = Base64Field()

    def to_internal_value(self, data: Any) -> tuple[str, bytes]:
        given = super().to_internal_value(data)
        if len(given) < len(self.fields):  # a partial update makes them optional
            raise s.ValidationError(_("Give the file's name and its content."))
        return uploads.plain_name(given["name"]), given["content"]


class ScanViewSet(base.EditableViewSet):
    """Records that may have the scan of a certificate."""

    @extend_schema(responses=base.FILE)
    @action(detail=True)
    def scan(self, request: Request, pk: str) -> HttpResponseBase:
        if not (record := self.get_object()).scan_id:
            raise Http404
        return download(Blob.read(record.scan_id), record.scan_name)


class DigitsField(NumberField):
    """A number inside a JSON field, which holds it as text."""

    def to_internal_value(self, data: Any) -> str:
        return show(super().to_internal_value(data))

    def to_representation(self, value: Any) -> str:
        return str(value)


class MaterialSerializer(base.AmendableSerializer):
    method = MethodIdField(required=False, allow_blank=True)
    certified = s.DictField(
        child=DigitsField(), required=False, help_text="By analyte, in the method's unit."
    )
    scan = ScanSerializer(write_only=True, required=False)

    class Meta:
        model = Material
        fields = [
            "id", "code", "name", "lot", "maker", "purity", "density", "expires_on", "method",
            "certified", "gso_number", "uncertainty", "recalled_because", "scan_name", "scan",
            "reason",
        ]  # fmt: skip


class MaterialViewSet(ScanViewSet):
    """Lots of reagents and reference materials. A change needs a reason."""

    queryset = Material.objects.all()
    serializer_class = MaterialSerializer
    filterset_fields = ["code", "lot"]

    def save(self, record: Any, **extras: Any) -> None:
        materials.save_material(user=self.user, material=record, **extras)

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def recall(self, request: Request, pk: str) -> Response:
        """Discard the solutions made from it, and hold the results that rest on them."""
        material, data = self.get_object(), self.validated(base.ReasonSerializer)
        materials.recall_material(user=self.user, material=material, **data)
        return self.respond(material)


class RoomLogSerializer(base.AmendableSerializer):
    class Meta:
        model = RoomLog
        fields = [
            "id", "day", "room", "temperature", "humidity", "pressure", "voltage", "frequency",
            "reason",
        ]  # fmt: skip
        validators: list[Any] = []  # the service checks that a day comes once


class RoomLogViewSet(base.EditableViewSet):
    """A room's conditions, once a day. A change needs a reason."""

    queryset = RoomLog.objects.all()
    serializer_class = RoomLogSerializer
    filterset_fields = ["day", "room"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_room_log(user=self.user, log=record, **extras)


class SolutionSerializer(base.BaseModelSerializer):
    title = MessageField()
    values = s.DictField(child=NumberField())
    unit = MessageField(source="sheet.unit")
    unit_code = s.SerializerMethodField()
    warnings = s.ListField(child=MessageField(), source="sheet.warnings")
    steps = s.SerializerMethodField()

    class Meta:
        model = Solution
        fields = [
            "id", "code", "method", "kind", "title", "recipe", "parts", "values", "unit",
            "unit_code", "warnings", "steps", "prepared_by", "prepared_on", "expires_on",
            "discarded_because",
        ]  # fmt: skip

    def get_unit_code(self, solution: Solution) -> str:
        return unit_code(solution.sheet.unit)

    def get_steps(self, solution: Solution) -> list[StepJson]:
        return steps_json(solution.sheet.steps, get_translator())


class IngredientSerializer(base.BaseSerializer):
    material = RelatedField(queryset=Material.objects.all(), required=False)
    solution = RelatedField(queryset=Solution.objects.all(), required=False)
    amount = NumberField(help_text="g or cm³")
    purity = NumberField(required=False)
    factor = NumberField(required=False)
    density = NumberField(required=False)
    form = s.CharField(required=False)
    analyte = s.CharField(required=False)
    by = s.ChoiceField(["mass", "volume"], required=False)


class WorksheetSerializer(base.BaseSerializer):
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


class SolutionViewSet(base.ReadOnlyViewSet):
    """Worksheets: what was weighed and diluted, and the values that follow."""

    queryset = Solution.objects.select_related("prepared_by")
    serializer_class = SolutionSerializer
    filterset_class = filters.SolutionFilterSet

    @extend_schema(request=WorksheetSerializer)
    def create(self, request: Request) -> Response:
        data = self.validated(WorksheetSerializer)
        dates = {key: data.pop(key) for key in ("code", "prepared_on", "expires_on") if key in data}
        for key, figures in data["parts"].items():
            sources = {name: figures.pop(name, None) for name in ("material", "solution")}
            data["parts"][key] = services.Ingredient(figures, **sources)
        worksheet = services.Worksheet(**data)
        solution = services.prepare_solution(user=self.user, worksheet=worksheet, **dates)
        return self.respond(solution, 201)

    @extend_schema(request=base.ReasonSerializer)
    @action(["post"], detail=True)
    def discard(self, request: Request, pk: str) -> Response:
        solution, data = self.get_object(), self.validated(base.ReasonSerializer)
        services.discard_solution(user=self.user, solution=solution, **data)
        return self.respond(solution)
