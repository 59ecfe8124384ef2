from collections.abc import Iterable
from datetime import date

from django.db import models
from django.db.models import QuerySet

from lims.core.codes import key_of
from lims.core.queries import last_of_each
from lims.supplies.models import (
    Certificate,
    Change,
    Equipment,
    EquipmentUse,
    Material,
    Purpose,
    RoomLog,
    Solution,
)


def certificates_of(instruments: set[int], columns: set[int]) -> models.QuerySet[Certificate]:
    owned = models.Q(instrument__in=instruments) | models.Q(column__in=columns)
    return Certificate.objects.filter(owned)


def equipment_in_use(day: date) -> QuerySet[Equipment]:
    used = Equipment.objects.filter(pk__in=_uses_on(day).values("equipment"))
    return used.prefetch_related("certificates")


def _uses_on(day: date) -> QuerySet[EquipmentUse]:
    return EquipmentUse.objects.filter(valid_from__lte=day).exclude(valid_until__lt=day)


def uncertified_equipment(day: date) -> list[Equipment]:
    """In use on ``day`` without the certificate that it needs."""
    needing = (e for e in equipment_in_use(day) if e.needs_certificate or e.certificates.all())
    return [each for each in needing if not each.certificate_on(day)]


def unequipped(day: date) -> list[Purpose]:
    """Of solutions and room readings, those for which no equipment is recorded on ``day``."""
    served = {purpose for use in _uses_on(day) for purpose in use.purposes}
    return [purpose for purpose in (Purpose.SOLUTIONS, Purpose.ROOM) if purpose not in served]


def untraceable_materials(day: date) -> QuerySet[Material]:
    """Reference materials, fit for use on ``day``, that lack their number or their uncertainty."""
    fit = Material.objects.filter(expires_on__gte=day, recalled_because="").exclude(certified={})
    return fit.filter(models.Q(gso_number="") | models.Q(uncertainty=None))


def room_logs_on(days: set[date]) -> models.QuerySet[RoomLog]:
    return RoomLog.objects.filter(day__in=days)


Reference = Solution | Material


def by_codes(codes: Iterable[str]) -> dict[str, Reference]:
    """By key."""
    keys = {key_of(code) for code in codes if code.isprintable()}
    found: dict[str, Reference] = {**Material.objects.in_bulk(keys, field_name="key")}
    return found | Solution.objects.in_bulk(keys, field_name="key")


def usable(method: str, day: date) -> list[Reference]:
    """What has assigned values for the method and is fit for use on ``day``, the newest first."""
    return [each for each in ingredients(method, day) if each.method == method and each.values]


def ingredients(method: str, day: date) -> list[Reference]:
    """What a solution for the method can be made from on ``day``."""
    solutions = Solution.objects.filter(Solution.fit_on(day), method=method)
    materials = Material.objects.filter(expires_on__gte=day, recalled_because="")
    return [*solutions, *materials.filter(method__in=("", method))]


def solution_chain(solutions: list[Solution], link: str = "dilutions") -> list[Solution]:
    """These with all that they were made from or, by ``parents``, all that was made from them."""
    found, latest = {solution.pk: solution for solution in solutions}, solutions
    while latest := list(
        Solution.objects.filter(**{f"{link}__in": latest}).exclude(pk__in=found).distinct()
    ):
        found |= {solution.pk: solution for solution in latest}
    return sorted(found.values(), key=lambda solution: solution.pk)


def last_changes(instruments: set[int]) -> QuerySet[Change]:
    """Each instrument's last of each kind, the newest first."""
    last = last_of_each(Change.objects.all(), ("instrument_id", "kind"), ("at", "id"))
    return last.filter(instrument__in=instruments)
