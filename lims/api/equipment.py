"""Balances, pipettes, thermohygrometers and the like, and what they serve."""

from typing import Any

from rest_framework import serializers as s

from lims.accounts.models import Permission
from lims.api import base
from lims.api.fields import MethodIdField
from lims.supplies import services
from lims.supplies.models import Equipment, EquipmentUse, Purpose


class EquipmentSerializer(base.AmendableSerializer):
    class Meta:
        model = Equipment
        fields = ["id", "name", "serial", "needs_certificate", "reason"]


class EquipmentViewSet(base.EditableViewSet):
    """All but instruments and columns. A change needs a reason."""

    queryset = Equipment.objects.all()
    serializer_class = EquipmentSerializer
    writes = Permission.MANAGE_LAB
    filterset_fields = ["serial"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_equipment(user=self.user, equipment=record, **extras)


class PeriodSerializer(base.AmendableSerializer):
    corrects_past = s.BooleanField(
        write_only=True, required=False, help_text="Needed to change today or an earlier day."
    )


class EquipmentUseSerializer(PeriodSerializer):
    purposes = s.ListField(child=s.ChoiceField(Purpose.choices))
    methods = s.ListField(child=MethodIdField(), required=False, help_text="Empty: all.")

    class Meta:
        model = EquipmentUse
        fields = [
            "id", "equipment", "purposes", "methods", "room", "valid_from", "valid_until",
            "reason", "corrects_past",
        ]  # fmt: skip


class EquipmentUseViewSet(base.EditableViewSet):
    """Ties equipment to the solutions, runs or room readings of a period."""

    queryset = EquipmentUse.objects.all()
    serializer_class = EquipmentUseSerializer
    writes = Permission.MANAGE_LAB
    filterset_fields = ["equipment"]

    def save(self, record: Any, **extras: Any) -> None:
        services.save_equipment_use(user=self.user, use=record, **extras)
