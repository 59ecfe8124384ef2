"""Balances, pipettes, thermohygrometers and the like, and what they serve."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission
from lims.lab import catalog
from lims.supplies import services
from lims.supplies.models import Equipment, EquipmentUse
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.shortcuts import Request, form_page, model_form, posted, saved
from lims.web.supplies.forms import EquipmentForm, EquipmentUseForm


@requires(Permission.READ)
def equipment_list(request: Request) -> HttpResponse:
    found = listing(request, Equipment.objects.prefetch_related("uses", "certificates"))
    today = request.lab.today
    rows = [(each, each.purposes_on(today), each.certificate_on(today)) for each in found.rows]
    return render(request, "supplies/equipment_list.html", {"list": found, "rows": rows})


@requires(Permission.READ)
def equipment_detail(request: Request, pk: int) -> HttpResponse:
    equipment = get_object_or_404(Equipment, pk=pk)
    context = {
        "equipment": equipment,
        "uses": equipment.uses.all(),
        "certificates": equipment.certificates.all(),
        "definitions": catalog.definitions(),
    }
    return render(request, "supplies/equipment.html", context)


@requires(Permission.MANAGE_LAB)
def equipment_edit(request: Request, pk: int | None = None) -> HttpResponse:
    form = model_form(request, EquipmentForm, pk)

    def save(record: Equipment) -> Equipment | str:
        services.save_equipment(user=request.user, equipment=record, reason=form.reason)
        return saved(request, record) if pk else reverse("equipment-use-new", args=[record.pk])

    intro = _("This corrects the record. If the item itself was replaced, add the new one instead.")
    title = form.instance if pk else _("New equipment")
    return form_page(request, form, save, title=title, intro=intro if pk else "")


@requires(Permission.MANAGE_LAB)
def use_edit(request: Request, pk: int | None = None, equipment: int | None = None) -> HttpResponse:
    if pk:
        use = get_object_or_404(EquipmentUse, pk=pk)
    else:
        item = get_object_or_404(Equipment, pk=equipment)
        use = EquipmentUse(equipment=item, valid_from=request.lab.today)
    form = EquipmentUseForm(**posted(request), instance=use)

    def save(record: EquipmentUse) -> EquipmentUse:
        services.save_equipment_use(user=request.user, use=record, **form.amendment)
        return saved(request, record)

    title = _("Use of %(name)s") % {"name": use.equipment}
    intro = _("Every solution, run or room reading of these days is tied to it automatically.")
    return form_page(request, form, save, title=title, intro=intro, history_of=use if pk else None)
