"""The grid in which samples are registered, one or many."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Profile
from lims.samples.customers import Directory
from lims.samples.models import Application, Customer, Sample, Specification
from lims.samples.services import OrderLine, Registration, check_registrations, merge_orders
from lims.sequences.sheet import Cell
from lims.web.editing import GridData, cell_problems
from methods.common.schema import Problem

COLUMNS: list[dict[str, Any]] = [
    {"key": "code", "label": _("Code"), "size": "medium"},
    {"key": "description", "label": _("Description"), "size": "wide"},
    {"key": "customer", "label": _("Customer"), "size": "wide", "list": "customers"},
    {"key": "received_at", "label": _("Received"), "size": "medium", "hint": _("now")},
    {"key": "condition", "label": _("Condition on receipt"), "size": "medium"},
    {"key": "batch", "label": _("Batch and maker"), "size": "medium"},
    {"key": "due_on", "label": _("Due"), "size": "medium"},
    {"key": "density", "label": _("Density, g/cm³"), "number": True},
]
FORMAL_COLUMNS: list[dict[str, Any]] = [
    {"key": "object_kind", "label": _("Kind of object"), "size": "medium", "list": "kinds"},
    {"key": "manufacturer", "label": _("Manufacturer"), "size": "medium"},
    {"key": "sampling_act", "label": _("Sampling act №"), "size": "medium"},
    {"key": "sampling_act_on", "label": _("Date of the act"), "size": "medium"},
]
_MOST_COMPARED = 20
# No slashes: 03/04/2026 could be either month.
_FORMATS = [
    day + time
    for day in ("%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d")
    for time in ("", " %H:%M", " %H:%M:%S", ", %H:%M", ", %H:%M:%S", "T%H:%M", "T%H:%M:%S")
]
_BAD_DATE = {"invalid": _("Write the date as 31.12.2026 or 31.12.2026 09:30.")}


def columns_for(lab: Profile, application: Application | None) -> list[dict[str, Any]]:
    columns = [c for c in COLUMNS if not (application and c["key"] == "customer")]
    if lab.sample_codes:
        columns[0] = columns[0] | {"hint": _("automatic")}
    if lab.is_accredited or application:
        columns = [c | {"label": _("Batch number")} if c["key"] == "batch" else c for c in columns]
        columns += FORMAL_COLUMNS
    if specifications := [(str(s.pk), s.name) for s in Specification.objects.all()]:
        options = [("", ""), *specifications]
        columns.append({"key": "specification", "label": _("Specification"), "options": options})
    return columns


def look_alike_warnings(registrations: Sequence[Registration]) -> list[str]:
    """About the customers that these would add."""
    directory, new = Directory(), []
    for name in dict.fromkeys(each.customer for each in registrations if each.customer):
        with suppress(forms.ValidationError):  # its cell says so
            new += [] if directory.find(name) else [name]
    text = _("“%(new)s” is a new customer, but looks like %(known)s.")
    return [
        text % {"new": name, "known": ", ".join(other.label for other in alike)}
        for name in new[:_MOST_COMPARED]
        if (alike := directory.look_alikes(Customer(name=name)))
    ]


class SampleRowForm(forms.ModelForm):
    customer = forms.CharField(required=False)  # a name, which may be a new customer's
    received_at = forms.DateTimeField(
        required=False, input_formats=_FORMATS, error_messages=_BAD_DATE
    )
    due_on = forms.DateField(required=False, input_formats=_FORMATS, error_messages=_BAD_DATE)
    sampling_act_on = forms.DateField(
        required=False, input_formats=_FORMATS, error_messages=_BAD_DATE
    )
    specification = forms.CharField(required=False)  # a ModelChoiceField would query for each row

    class Meta:
        model = Sample
        fields = [
            "code", "description", "received_at", "condition", "batch", "due_on", "density",
            "object_kind", "manufacturer", "sampling_act", "sampling_act_on",
        ]  # fmt: skip

    def __init__(self, *, specifications: Mapping[str, Specification], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.specifications = specifications
        self.fields["code"].required = False  # the service knows whether the lab gives codes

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

    def read(
        self, application: Application | None = None
    ) -> tuple[list[Registration], list[Problem]]:
        specifications = {str(each.pk): each for each in Specification.objects.all()}
        rows = self.bind(SampleRowForm, specifications=specifications)
        problems, orders = {p.path: p for p in cell_problems(rows)}, ticked_orders(self.orders)
        for form in rows.values():
            form.instance.application = application
        registrations = [
            Registration(form.instance, orders, form.cleaned_data.get("customer", ""))
            for form in rows.values()
        ]
        indices = list(rows)  # the service counts only the filled rows
        for problem in check_registrations(registrations):
            path = (indices[int(problem.path[0])], *problem.path[1:]) if problem.path else ()
            problems.setdefault(path, Problem(path, problem.message))
        return registrations, list(problems.values())
