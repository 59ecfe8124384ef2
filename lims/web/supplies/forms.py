from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.core.fields import NumberField
from lims.core.i18n import translate
from lims.filters import method_choices
from lims.lab.models import Instrument
from lims.supplies.models import (
    Certificate,
    Column,
    Equipment,
    EquipmentUse,
    Material,
    Purpose,
    RoomLog,
)
from lims.web.forms import AmendableForm, RecordForm, ScanField
from lims.web.period_forms import PeriodForm, checkboxes
from methods.common.numbers import show
from methods.definitions.models import Definition


class DocumentedForm(AmendableForm):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.scan_id:  # not shown, but a stale form must not replace a newer scan
            self.initial["scan"] = f"{self.instance.scan_name} ({self.instance.scan_id[:8]})"


class CertificateForm(DocumentedForm):
    scan = ScanField(label=_("Scan"))

    class Meta:
        model = Certificate
        fields = ["number", "issuer", "valid_from", "valid_until"]


class ColumnForm(RecordForm):
    class Meta:
        model = Column
        fields = ["name", "serial"]


class EquipmentForm(AmendableForm):
    class Meta:
        model = Equipment
        fields = ["name", "serial", "needs_certificate"]


class EquipmentUseForm(PeriodForm):
    purposes = checkboxes(_("Used for"), Purpose.choices)
    methods = checkboxes(
        _("Methods"),
        method_choices,
        required=False,
        help_text=_("If none is chosen, it serves all."),
    )

    class Meta:
        model = EquipmentUse
        fields = ["purposes", "methods", "room", "valid_from", "valid_until"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        _offer_rooms(self, "")


class MaterialForm(DocumentedForm):
    scan = ScanField(label=_("Scan of the certificate"))

    class Meta:
        model = Material
        fields = [
            "code",
            "name",
            "lot",
            "maker",
            "purity",
            "density",
            "expires_on",
            "gso_number",
            "uncertainty",
        ]

    def __init__(self, definition: Definition | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.analytes = definition.analytes if definition else ()
        if definition:
            del self.fields["purity"], self.fields["density"]
            for analyte in self.analytes:
                label = f"{translate(analyte.name)}, {translate(definition.unit())}"
                initial = self.instance.values.get(analyte.id)
                self.fields[f"value-{analyte.id}"] = NumberField(
                    label=label, required=False, positive=True, initial=initial
                )
        last = ("gso_number", "uncertainty", "scan", "reason")
        self.order_fields([name for name in self.fields if name not in last])

    def certified(self) -> dict[str, str]:
        values = {a.id: self.cleaned_data[f"value-{a.id}"] for a in self.analytes}
        if self.analytes and not any(values.values()):
            raise forms.ValidationError(_("Give at least one certified value."))
        return {name: show(value) for name, value in values.items() if value}


class RoomForm(AmendableForm):
    class Meta:
        model = RoomLog
        fields = ["day", "room", "temperature", "humidity", "pressure", "voltage", "frequency"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        _offer_rooms(self)


def _offer_rooms(form: forms.ModelForm, *more: str) -> None:
    rooms = sorted({*Instrument.objects.values_list("room", flat=True), form.instance.room, *more})
    widget = forms.Select(choices=[(name, name or "—") for name in rooms])
    form.fields["room"].widget = widget if len(rooms) > 1 else forms.HiddenInput()
