"""Certificates, columns, materials and the room's log."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Can
from lims.audit import trail
from lims.core.downloads import download
from lims.core.fields import NumberField
from lims.core.models import Blob
from lims.core.speech import say
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.supplies import materials, services
from lims.supplies.models import Certificate, Column, Documented, Material, RoomLog
from lims.web.common import Request, form_page, listing, page, posted, saved
from lims.web.forms import AmendableForm, ReasonForm, RecordForm, ScanField
from methods import room
from methods.definition import Definition
from methods.numbers import show


class CertificateForm(AmendableForm):
    scan = ScanField(label=_("Scan"))

    class Meta:
        model = Certificate
        fields = ["number", "issuer", "valid_from", "valid_until"]


@page(Can.EQUIP)
def certificate_edit(
    request: Request,
    pk: int | None = None,
    instrument: int | None = None,
    column: int | None = None,
) -> HttpResponse:
    if pk:
        certificate = get_object_or_404(Certificate, pk=pk)
    elif instrument:
        certificate = Certificate(instrument=get_object_or_404(Instrument, pk=instrument))
    else:
        certificate = Certificate(column=get_object_or_404(Column, pk=column))
    form = CertificateForm(**posted(request), instance=certificate)

    def save(record: Certificate) -> Any:
        scan = form.cleaned_data["scan"]
        return saved(
            request,
            services.save_certificate(
                user=request.user, certificate=record, scan=scan, reason=form.reason
            ),
        )

    return form_page(
        request,
        form,
        save,
        title=_("Certificate: %(of)s") % {"of": certificate.instrument or certificate.column},
    )


@page()
def scan(request: Request, model: type[Documented], pk: int) -> HttpResponseBase:
    record = get_object_or_404(model, pk=pk)
    if not record.scan_id:
        raise Http404
    return download(Blob.read(record.scan_id), record.scan_name)


class ColumnForm(RecordForm):
    class Meta:
        model = Column
        fields = ["name", "serial"]


@page(Can.ANALYSE)
def column_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = ColumnForm(**posted(request), instance=get_object_or_404(Column, pk=pk) if pk else None)

    def save(column: Column) -> Any:
        return saved(request, services.save_column(user=request.user, column=column))

    return form_page(request, form, save, title=form.instance if pk else _("New column"))


@page()
def column_detail(request: Request, pk: int) -> HttpResponse:
    column = get_object_or_404(Column, pk=pk)
    context = {
        "column": column,
        "certificates": column.certificates.all(),
        "history": trail.history(column),
    }
    return render(request, "lab/column.html", context)


@page()
def material_list(request: Request) -> HttpResponse:
    context = {"list": listing(request, Material.objects.all()), "definitions": catalog.on_curves()}
    return render(request, "supplies/materials.html", context)


class MaterialForm(AmendableForm):
    scan = ScanField(label=_("Scan of the certificate"))

    class Meta:
        model = Material
        fields = ["code", "name", "lot", "maker", "purity", "density", "expires_on"]

    def __init__(self, definition: Definition | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.analytes = definition.analytes if definition else ()
        for analyte in self.analytes:
            label = f"{say(analyte.name)}, {say(definition.unit())}"  # type: ignore[union-attr]
            initial = self.instance.values.get(analyte.id)
            self.fields[f"value-{analyte.id}"] = NumberField(
                label=label, required=False, positive=True, initial=initial
            )
        if definition:
            del self.fields["purity"], self.fields["density"]
        self.order_fields([name for name in self.fields if name not in ("scan", "reason")])

    def certified(self) -> dict[str, str]:
        values = {a.id: self.cleaned_data[f"value-{a.id}"] for a in self.analytes}
        if self.analytes and not any(values.values()):
            raise forms.ValidationError(_("Give at least one certified value."))
        return {name: show(value) for name, value in values.items() if value}


@page(Can.ANALYSE)
def material_edit(request: Request, pk: int | None = None) -> HttpResponse:
    material = (
        get_object_or_404(Material, pk=pk) if pk else Material(method=request.GET.get("method", ""))
    )
    definition = catalog.on_curves().get(material.method)
    material.method = definition.id if definition else ""
    form = MaterialForm(definition, **posted(request), instance=material)

    def save(record: Material) -> Any:
        record.certified, scan = form.certified(), form.cleaned_data["scan"]
        return saved(
            request,
            materials.save_material(
                user=request.user, material=record, scan=scan, reason=form.reason
            ),
        )

    title = material if pk else _("New reference material") if definition else _("New reagent")
    intro = _(
        "A corrected purity, value or expiry reaches every solution, run and result that rests on "
        "it. Results that change need verifying again, and their protocols are flagged."
    )
    return form_page(request, form, save, title=title, intro=intro if pk else "")


@page(Can.ANALYSE)
def material_recall(request: Request, pk: int) -> HttpResponse:
    material = get_object_or_404(Material, pk=pk)

    def recall(data: dict[str, Any]) -> Any:
        materials.recall_material(user=request.user, material=material, **data)
        return material

    intro = _(
        "This cannot be undone. Every solution made from it is discarded, the results that rest on "
        "them are held, and their protocols are flagged."
    )
    title = _("Recall %(name)s") % {"name": material}
    form = ReasonForm(**posted(request))
    return form_page(request, form, recall, title=title, intro=intro, submit=_("Recall"))


@page()
def material_detail(request: Request, pk: int) -> HttpResponse:
    material = get_object_or_404(Material, pk=pk)
    context = {
        "material": material,
        "solutions": material.solutions.all()[:50],
        "history": trail.history(material),
    }
    return render(request, "supplies/material.html", context)


class RoomForm(AmendableForm):
    class Meta:
        model = RoomLog
        fields = ["day", "room", "temperature", "humidity", "pressure", "voltage", "frequency"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        rooms = sorted({*Instrument.objects.values_list("room", flat=True), self.instance.room})
        widget = forms.Select(choices=[(name, name or "—") for name in rooms])
        self.fields["room"].widget = widget if len(rooms) > 1 else forms.HiddenInput()


@page()
def room_list(request: Request) -> HttpResponse:
    def save(log: RoomLog) -> Any:
        services.save_room_log(user=request.user, log=log)
        return saved(request, reverse("room"))

    found, standards = listing(request, RoomLog.objects.all()), catalog.standards()
    working = list(Instrument.objects.filter(is_active=True))
    breaches = {
        log.pk: [
            (standards[method], text)
            for method in sorted({m for i in working if i.room == log.room for m in i.methods})
            for text in room.breaches(standards[method].room, log.readings)
        ]
        for log in found.rows
    }
    form = RoomForm(**posted(request), initial={"day": request.lab.today} | request.GET.dict())
    return form_page(request, form, save, "supplies/room.html", list=found, breaches=breaches)


@page()
def room_edit(request: Request, pk: int) -> HttpResponse:
    form = RoomForm(**posted(request), instance=get_object_or_404(RoomLog, pk=pk))

    def save(log: RoomLog) -> Any:
        services.save_room_log(user=request.user, log=log, reason=form.reason)
        return saved(request, reverse("room"))

    return form_page(
        request, form, save, title=_("Room conditions"), history=trail.history(form.instance)
    )
