"""Certificates, columns, materials and the room's log."""

from functools import partial

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.core.downloads import download
from lims.core.models import Blob
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.supplies import materials, services
from lims.supplies.models import Certificate, Column, Documented, Equipment, Material, RoomLog
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, model_form, posted, reason_page, saved
from lims.web.supplies.forms import CertificateForm, ColumnForm, MaterialForm, RoomForm
from methods.qc import room


@requires(Permission.MANAGE_LAB)
def certificate_edit(
    request: Request,
    pk: int | None = None,
    instrument: int | None = None,
    column: int | None = None,
    equipment: int | None = None,
) -> HttpResponse:
    if pk:
        certificate = get_object_or_404(Certificate, pk=pk)
    elif instrument:
        certificate = Certificate(instrument=get_object_or_404(Instrument, pk=instrument))
    elif equipment:
        certificate = Certificate(equipment=get_object_or_404(Equipment, pk=equipment))
    else:
        certificate = Certificate(column=get_object_or_404(Column, pk=column))
    form = CertificateForm(**posted(request), instance=certificate)

    def save(record: Certificate) -> Certificate:
        user, scan = request.user, form.cleaned_data["scan"]
        services.save_certificate(user=user, certificate=record, scan=scan, reason=form.reason)
        return saved(request, record)

    title = _("Certificate: %(of)s") % {"of": certificate.owner}
    return form_page(request, form, save, title=title)


@requires(Permission.READ)
def scan_download(request: Request, model: type[Documented], pk: int) -> HttpResponseBase:
    record = get_object_or_404(model, pk=pk)
    if not record.scan_id:
        raise Http404
    return download(Blob.read(record.scan_id), record.scan_name)


@requires(Permission.ANALYSE)
def column_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = model_form(request, ColumnForm, pk)

    def save(column: Column) -> Column:
        return saved(request, services.save_column(user=request.user, column=column))

    return form_page(request, form, save, title=form.instance if pk else _("New column"))


@requires(Permission.READ)
def column_detail(request: Request, pk: int) -> HttpResponse:
    column = get_object_or_404(Column, pk=pk)
    context = {"column": column, "certificates": column.certificates.all()}
    return render(request, "lab/column.html", context)


@requires(Permission.READ)
def material_list(request: Request) -> HttpResponse:
    context = {"list": listing(request, Material.objects.all()), "definitions": catalog.on_curves()}
    return render(request, "supplies/materials.html", context)


@requires(Permission.ANALYSE)
def material_edit(request: Request, pk: int | None = None) -> HttpResponse:
    method = request.GET.get("method", "")
    material = get_object_or_404(Material, pk=pk) if pk else Material(method=method)
    definition = catalog.on_curves().get(material.method)
    material.method = definition.id if definition else ""
    form = MaterialForm(definition, **posted(request), instance=material)

    def save(record: Material) -> Material:
        record.certified, scan = form.certified(), form.cleaned_data["scan"]
        materials.save_material(user=request.user, material=record, scan=scan, reason=form.reason)
        return saved(request, record)

    title = material if pk else _("New reference material") if definition else _("New reagent")
    intro = _(
        "A corrected purity, value or expiry reaches every solution, run and result that rests on "
        "it. Results that change need verifying again, and their protocols are flagged."
    )
    return form_page(request, form, save, title=title, intro=intro if pk else "")


@requires(Permission.ANALYSE)
def material_recall(request: Request, pk: int) -> HttpResponse:
    material = get_object_or_404(Material, pk=pk)
    recall = partial(materials.recall_material, material=material)
    intro = _(
        "This cannot be undone. Every solution made from it is discarded, the results that rest on "
        "them are held, and their protocols are flagged."
    )
    title = _("Recall %(name)s") % {"name": material}
    return reason_page(request, recall, material, title=title, intro=intro, submit=_("Recall"))


@requires(Permission.READ)
def material_detail(request: Request, pk: int) -> HttpResponse:
    material = get_object_or_404(Material, pk=pk)
    context = {"material": material, "solutions": material.solutions.all()[:50]}
    return render(request, "supplies/material.html", context)


@requires(Permission.READ)
def room_list(request: Request) -> HttpResponse:
    def save(log: RoomLog) -> str:
        services.save_room_log(user=request.user, log=log)
        return saved(request, reverse("room"))

    found, definitions = listing(request, RoomLog.objects.all()), catalog.definitions()
    working = list(Instrument.objects.filter(is_active=True))
    breaches = {
        log.pk: [
            (definitions[method], text)
            for method in sorted({m for i in working if i.room == log.room for m in i.methods})
            for text in room.breaches(definitions[method].room, log.readings)
        ]
        for log in found.rows
    }
    form = RoomForm(**posted(request), initial={"day": request.lab.today} | request.GET.dict())
    return form_page(request, form, save, "supplies/room.html", list=found, breaches=breaches)


@requires(Permission.READ)
def room_edit(request: Request, pk: int) -> HttpResponse:
    form = RoomForm(**posted(request), instance=get_object_or_404(RoomLog, pk=pk))

    def save(log: RoomLog) -> str:
        services.save_room_log(user=request.user, log=log, reason=form.reason)
        return saved(request, reverse("room"))

    return form_page(request, form, save, title=_("Room conditions"), history_of=form.instance)
