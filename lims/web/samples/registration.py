"""The grid in which samples are registered, one or many."""

import re
from datetime import date, datetime, time
from typing import Annotated, Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from pydantic import Field

from lims.core.fields import read_number
from lims.samples.models import Sample, Specification
from lims.samples.services import MAX_AT_ONCE, Arrival, check_arrivals
from lims.sequences.sheet import Cell, Cells
from lims.web.shortcuts import at_cells
from methods.common.schema import Model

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
# Only dots mean day first: 03/04/2026 could be either month.
_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4}|\d{2})(?:,? +(\d{1,2}):(\d{2})(?::\d{2})?)?")


def read_moment(text: str) -> datetime:
    try:
        if match := _DOTTED.fullmatch(text):
            day, month, year, hour, minute = (int(part or 0) for part in match.groups())
            moment = datetime.combine(
                date(year if year > 99 else year + 2000, month, day), time(hour, minute)
            )
        else:
            moment = datetime.fromisoformat(text)
        if 1990 <= moment.year <= 2200:
            return moment if moment.tzinfo else timezone.make_aware(moment)
    except ValueError:
        pass
    raise ValidationError(_("Write the date as 31.12.2026 or 31.12.2026 09:30."))


_READERS = {
    "received_at": read_moment,
    "due_on": lambda text: read_moment(text).date(),
    "density": read_number,
}


class Registration(Model):
    rows: Annotated[tuple[Cells, ...], Field(max_length=MAX_AT_ONCE + 1)]
    orders: dict[Cell, tuple[Cell, ...]] = {}  # analytes by method, or by "method oil"
    submit: bool = False

    def arrivals(self) -> tuple[list[Arrival], list[dict[str, Any]]]:
        orders = {key.split(" ")[0]: analytes for key, analytes in self.orders.items()}
        oils = [key.partition(" ")[2] for key in self.orders if " " in key]
        filled = [(index, row) for index, row in enumerate(self.rows) if any(row.values())]
        specifications = {str(s.pk): s for s in Specification.objects.all()}
        arrivals, faults = [], []
        for index, row in filled:
            fields = {
                name: row.get(name, "") for name in ("code", "description", "condition", "batch")
            }
            sample = Sample(**fields)
            for name, read in _READERS.items():
                try:
                    setattr(sample, name, read(row[name]) if row.get(name) else None)
                except ValidationError as error:
                    faults.append({"row": index, "column": name, "text": error.messages[0]})
            sample.specification = specifications.get(row.get("specification", ""))
            if row.get("specification") and not sample.specification:
                faults.append(
                    {
                        "row": index,
                        "column": "specification",
                        "text": _("There is no such specification."),
                    }
                )
            arrivals.append(Arrival(sample, row.get("customer", ""), orders, min(oils, default="")))
        for fault in at_cells(check_arrivals(arrivals)):
            faults.append(fault | ({"row": filled[fault["row"]][0]} if fault["row"] != "" else {}))
        if len(oils) > 1:
            faults.append({"text": _("A sample takes one oil profile.")})
        if self.submit and not filled:
            faults.append({"text": _("Type or paste at least one sample.")})
        return arrivals, faults
