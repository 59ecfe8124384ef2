"""The grid in which samples are registered, one or many."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.samples.models import Sample, Specification
from lims.samples.services import OrderLine, Registration, check_registrations, merge_orders
from lims.sequences.sheet import Cell
from lims.web.editing import GridData, cell_problems
from methods.common.schema import Problem

COLUMNS = [
    {"key": "code", "label": _("Code"), "size": "medium"},
    {"key": "description", "label": _("Description"), "size": "wide"},
    {"key": "customer", "label": _("Customer"), "size": "wide", "list": "customers"},
    {"key": "received_at", "label": _("Received"), "size": "medium", "hint": _("now")},
    {"key": "condition", "label": _("Condition on receipt"), "size": "medium"},
    {"key": "batch", "label": _("Batch and maker"), "size": "medium"},
    {"key": "due_on", "label": _("Due"), "size": "medium"},
    {"key": "density", "label": _("Density, g/cm³"), "number": True},
]
# No slashes: 03/04/2026 could be either month.
_FORMATS = [
    day + time
    for day in ("%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d")
    for time in ("", " %H:%M", " %H:%M:%S", ", %H:%M", ", %H:%M:%S", "T%H:%M", "T%H:%M:%S")
]
_BAD_DATE = {"invalid": _("Write the date as 31.12.2026 or 31.12.2026 09:30.")}


class SampleRowForm(forms.ModelForm):
    customer = forms.CharField(required=False)  # a name, which may be a new customer's
    received_at = forms.DateTimeField(
        required=False, input_formats=_FORMATS, error_messages=_BAD_DATE
    )
    due_on = forms.DateField(required=False, input_formats=_FORMATS, error_messages=_BAD_DATE)
    specification = forms.CharField(required=False)  # a ModelChoiceField would query for each row

    class Meta:
        model = Sample
        fields = ["code", "description", "received_at", "condition", "batch", "due_on", "density"]

    def __init__(self, *, specifications: Mapping[str, Specification], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.specifications = specifications

    def clean_specification(self) -> None:
        if (pk := self.cleaned_data["specification"]) and pk not in self.specifications:
            raise forms.ValidationError(_("There is no such specification."))
        self.instance.specification = self.specifications.get(pk)


def ticked_orders(ticked: Mapping[str, Sequence[str]]) -> tuple[OrderLine, ...]:
    """From analytes by "method" or "method oil", the keys of parts/order_choices.html."""
    lines = []
    for key, analytes in ticked.items():
        method, _space, oil = key.partition(" ")
        lines.append(OrderLine(method, tuple(analytes), oil))
    return tuple(merge_orders(lines))


class RegistrationGrid(GridData):
    orders: dict[Cell, tuple[Cell, ...]] = {}

    def read(self) -> tuple[list[Registration], list[Problem]]:
        specifications = {str(each.pk): each for each in Specification.objects.all()}
        rows = self.bind(SampleRowForm, specifications=specifications)
        problems, orders = {p.path: p for p in cell_problems(rows)}, ticked_orders(self.orders)
        registrations = [
            Registration(form.instance, orders, form.cleaned_data.get("customer", ""))
            for form in rows.values()
        ]
        indices = list(rows)  # the service counts only the filled rows
        for problem in check_registrations(registrations):
            path = (indices[int(problem.path[0])], *problem.path[1:]) if problem.path else ()
            problems.setdefault(path, Problem(path, problem.message))
        return registrations, list(problems.values())
