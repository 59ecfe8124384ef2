"""The injections that a mapping would give, as the mapping page shows them."""

from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from lims import formats
from lims.core.i18n import get_translator, translate
from lims.formats.model import SheetView
from lims.runs.labels import KINDS
from methods.common.document import Kind

_INJECTIONS = 20
_COMPOUNDS = 8


@dataclass(frozen=True)
class Preview:
    compounds: list[str] = field(default_factory=list)
    rows: list[dict[str, object]] = field(default_factory=list)
    partial: bool = False
    error: str = ""  # why the mapping will not do
    question: str = ""  # what must be answered before the injections are known


def preview_of(view: SheetView, answer: str) -> Preview:
    try:
        reading = view.preview(answer)
    except formats.Question as question:
        return Preview(question=translate(question.message))
    except formats.Unreadable as error:
        return Preview(error=translate(error.message))
    compounds = list(reading.compounds[:_COMPOUNDS])
    rows = [_row(injection, compounds) for injection in reading.injections[:_INJECTIONS]]
    partial = len(reading.injections) > _INJECTIONS or len(reading.compounds) > _COMPOUNDS
    return Preview(compounds, rows, partial)


def _row(injection: formats.FileInjection, compounds: list[str]) -> dict[str, object]:
    number, aliquot, total = get_translator().number, injection.aliquot, injection.total
    return {
        "name": injection.name,
        "kind": KINDS[Kind(injection.kind)] if injection.kind else "",
        "replicate": injection.replicate or "",
        "dilution": f"{number(aliquot)}:{number(total)}" if aliquot and total else "",
        "cells": [(_area(injection, name), _assigned(injection, name)) for name in compounds],
        "unnamed": sum(peak.name is None for peak in injection.peaks),
    }


def _area(injection: formats.FileInjection, compound: str) -> str:
    if compound in injection.unreported:
        return _("not measured")
    area = next((peak.area for peak in injection.peaks if peak.name == compound), None)
    return _("not found") if area is None else get_translator().number(area)


def _assigned(injection: formats.FileInjection, compound: str) -> str:
    if compound not in injection.known:
        return ""
    value = get_translator().number(injection.known[compound])
    return _("assigned %(value)s") % {"value": f"{value} {injection.known_units.get(compound, '')}"}
