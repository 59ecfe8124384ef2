"""Whether a result lies in the scope of accreditation."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from lims.core.search import fold
from lims.lab import catalog
from lims.lab.models import Profile, ScopeLine
from methods.common.text import Name
from methods.common.units import conversion
from methods.definitions.catalog import OILS
from methods.oils.definition import oil_definition


class Miss(TextChoices):
    """Why a result is outside."""

    METHOD = "method", _("the scope has no such method")
    ANALYTE = "analyte", _("the scope has no such analyte")
    UNIT = "unit", _("the scope has no range in the result's unit")
    RANGE = "range", _("the result is outside the scope's range")
    DATES = "dates", _("the scope is not in force on the day of the test or of issue")
    NO_KIND = "no_kind", _("the sample's kind of object is not given")
    KIND = "kind", _("the scope has no such kind of object")


@dataclass(frozen=True)
class Claim:
    """What the scope must cover for one result to be reported under accreditation."""

    method: str
    analyte: str
    object_kind: str
    figure: Decimal  # as printed: of "less than X" or "more than X", that X
    unit: str  # in Russian
    days: Collection[date]  # of testing, and of issue


def lines_in_use(lab: Profile) -> list[ScopeLine] | None:
    """None where the lab has not taken up a scope: its number is then printed on everything."""
    lines = list(ScopeLine.objects.all()) if lab.is_accredited or lab.accreditation else []
    return lines if lines or lab.is_accredited else None


def miss(lines: Iterable[ScopeLine], claim: Claim) -> Miss | None:
    """None if it is inside. Each day may have its own line, so a renewal leaves no gap."""
    by_kind = Miss.KIND if claim.object_kind else Miss.NO_KIND
    tests: list[tuple[Miss, Callable[[ScopeLine], Any]]] = [
        (Miss.METHOD, lambda line: line.method == claim.method),
        (Miss.ANALYTE, lambda line: not line.analytes or claim.analyte in line.analytes),
        (Miss.UNIT, lambda line: line.unit == claim.unit),
        (Miss.RANGE, lambda line: line.lower <= claim.figure <= line.upper),
        (by_kind, lambda line: line.has_kind(claim.object_kind)),
    ]
    for failure, fits in tests:
        if not (lines := list(filter(fits, lines))):
            return failure
    is_in_force = all(any(line.covers(day) for line in lines) for day in claim.days)
    return None if is_in_force else Miss.DATES


def is_narrowed(before: ScopeLine, now: ScopeLine) -> bool:
    """Whether something that the line covered up to today may be left out."""
    last_day = min(before.valid_until or date.max, Profile.get().today)
    keeps_analytes = not now.analytes or set(before.analytes or [None]) <= set(now.analytes)
    return not (
        (now.method, now.unit) == (before.method, before.unit)
        and keeps_analytes
        and all(map(now.has_kind, before.object_kinds))
        and now.lower <= before.lower <= before.upper <= now.upper
        and now.covers(before.valid_from)
        and now.covers(last_day)
    )


def quantities(method: str) -> dict[str, Name]:
    """What a line of this method may list; for oils, the components of every profile."""
    procedures = (each for each in catalog.procedures() if each.definition.id == method)
    return {key: name for each in procedures for key, name in each.names.items()}


def units(method: str, analyte: str = "") -> dict[str, Name]:
    """Those that its results, or one analyte's, may come in, by their Russian spelling.

    The usual one is first.
    """
    found = []
    for procedure in (each for each in catalog.procedures() if each.definition.id == method):
        for quantity in (key for key in procedure.names if analyte in ("", key)):
            found += catalog.units_of(procedure, quantity)
    if method == OILS:  # a run may quantify otherwise than its profile, or have none yet
        found += [oil_definition().area_unit, oil_definition().mass_unit]
    return {unit.ru: unit for unit in found}


def unit_of(line: ScopeLine) -> str | None:
    """The method's spelling of its unit, or the usual unit if it has none.

    None if one of its analytes never comes in that unit.
    """
    first, *others = (units(line.method, analyte) for analyte in line.analytes or [""])
    named = (
        key for key, unit in first.items() if not line.unit or conversion(line.unit, unit) == 1
    )
    unit = next(named, None)
    return unit if all(unit in own for own in others) else None


def object_kinds() -> list[str]:
    """To choose a sample's from."""
    lists = ScopeLine.objects.values_list("object_kinds", flat=True)
    return sorted({fold(kind): kind for kinds in lists for kind in kinds}.values())
