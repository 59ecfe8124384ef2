from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import Max, Min, Model, Q
from django.utils.translation import gettext as _

from lims.accounts.models import Authorisation, Permission, User
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, require_reason
from lims.core.models import Blob
from lims.lab import catalog
from lims.lab.models import Profile
from lims.supplies.models import (
    Certificate,
    Column,
    Documented,
    Equipment,
    EquipmentUse,
    Material,
    RoomLog,
    Solution,
)
from lims.supplies.selectors import by_codes, solution_chain
from lims.supplies.signals import evidence_changed
from methods import solutions
from methods.common.schema import Invalid, Problem
from methods.common.text import Message, Name
from methods.definitions.models import Definition, Recipe

M = TypeVar("M", bound=Model)
P = TypeVar("P", Authorisation, EquipmentUse)
Scan = tuple[str, bytes]


def attach_scan(user: User, record: Documented, scan: Scan | None) -> None:
    if scan:
        before = {"scan": f"{record.scan_name} {record.scan_id}"} if record.scan_id else None
        record.scan_name, record.scan_id = scan[0], Blob.keep(scan[1])
        record.save(update_fields=["scan", "scan_name"])
        after = {"scan": f"{record.scan_name} {record.scan_id}"}
        trail.record(user, "changed", record, before=before, after=after)


def save_with_reason(user: User, record: M, reason: str) -> M:
    """Holds follow from these records, so changing one needs a reason."""
    return trail.save(user, record, reason=require_reason(reason) if record.pk else reason)


def save_period(user: User, record: P, reason: str, corrects_past: bool) -> P | None:
    """Returns the record as it was, if this is a correction of its past."""
    known = list(catalog.definitions())
    if not isinstance(record.methods, list) or any(m not in known for m in record.methods):
        raise ValidationError({"methods": _("Choose among the listed methods.")})
    stored = type(record).objects.select_for_update(no_key=True).filter(pk=record.pk).first()
    save_with_reason(user, record, reason)
    if stored and not corrects_past:
        record.require_same_past(stored, Profile.get().today)
    return stored if corrects_past else None


@trail.audited()
def save_equipment(*, user: User, equipment: Equipment, reason: str = "") -> Equipment:
    user.require(Permission.MANAGE_LAB)
    return save_with_reason(user, equipment, reason)


@trail.audited()
def save_equipment_use(
    *, user: User, use: EquipmentUse, reason: str = "", corrects_past: bool = False
) -> EquipmentUse:
    """A new one flags no protocol, and neither do the days before the first certificate."""
    user.require(Permission.MANAGE_LAB)
    stored = save_period(user, use, reason, corrects_past)
    if stored and (first := use.equipment.certificates.aggregate(day=Min("valid_from"))["day"]):
        _question_equipment(lambda day: use.days_beyond(stored, day) & Q(**{f"{day}__gte": first}))
    return use


def _question_equipment(days: Callable[[str], Q]) -> None:
    """``days`` gives, for a date field, the days on which equipment may now be uncertified."""
    runs = days("day")
    if made := Solution.objects.filter(days("prepared_on")).aggregate(on=Min("prepared_on"))["on"]:
        runs |= Q(day__gte=made)  # a solution is used later, and a curve outlives it
    evidence_changed.send(Equipment, holds={"equipment_expired"}, runs=runs)


@trail.audited()
def save_column(*, user: User, column: Column, reason: str = "") -> Column:
    user.require(Permission.ANALYSE)
    return trail.save(user, column, reason=reason)


@trail.audited()
def save_certificate(
    *, user: User, certificate: Certificate, scan: Scan | None = None, reason: str = ""
) -> Certificate:
    user.require(Permission.MANAGE_LAB)
    stored = Certificate.objects.filter(pk=certificate.pk).first()
    attach_scan(user, save_with_reason(user, certificate, reason), scan)
    if stored is None:  # a first certificate casts no doubt on the years before it
        return certificate

    def lost(field: str) -> Q:
        was, now = (
            Q(**{f"{field}__range": (c.valid_from, c.valid_until)}) for c in (stored, certificate)
        )
        return was & ~now if stored.owner == certificate.owner else was

    if stored.equipment:
        _question_equipment(lost)
    else:
        evidence_changed.send(Certificate, holds={"certificate_expired"}, runs=lost("day"))
    return certificate


@trail.audited()
def save_room_log(*, user: User, log: RoomLog, reason: str = "") -> RoomLog:
    user.require(Permission.ANALYSE)
    if log.day and log.day > Profile.get().today:
        raise ValidationError({"day": _("This date is in the future.")})
    if all(value is None for value in log.readings.values()):
        raise ValidationError({"temperature": _("Give at least one reading.")})
    save_with_reason(user, log, reason)
    evidence_changed.send(RoomLog, holds={"room"}, runs=Q(day=log.day, room=log.room))
    return log


def check_code(code: str, keep: Material | None = None) -> None:
    """Runs name solutions and materials alike, so they share their codes."""
    materials = Material.objects.filter(key=key_of(code)).exclude(pk=keep.pk if keep else 0)
    if materials.exists() or Solution.objects.filter(key=key_of(code)).exists():
        raise ValidationError({"code": _("A solution or a material already has this code.")})


@dataclass(frozen=True)
class Ingredient:
    """One line of a worksheet. ``figures`` are the keys of ``methods.solutions.Portion``."""

    figures: Mapping[str, Any] = field(default_factory=dict)
    material: Material | None = None
    solution: Solution | None = None

    @property
    def source(self) -> Material | Solution | None:
        return self.solution or self.material

    @classmethod
    def of(cls, source: Material | Solution | None, figures: Mapping[str, Any]) -> "Ingredient":
        if isinstance(source, Solution):
            return cls(figures, solution=source)
        return cls(figures, material=source)

    def portion(self) -> dict[str, Any]:
        portion = {key: value for key, value in self.figures.items() if value not in (None, "")}
        if self.solution:
            return portion | {"parent": self.solution.sheet}
        if self.material and self.material.certified:
            portion.pop("analyte", None)
            return portion | {"values": self.material.values}
        if self.material:
            stated = {"purity": self.material.purity, "density": self.material.density}
            return {key: value for key, value in stated.items() if value} | portion
        return portion


@dataclass(frozen=True)
class Worksheet:
    method: str
    parts: Mapping[str, Ingredient]
    recipe: str = ""
    total: Any = None
    # With no recipe:
    name: str = ""
    kind: str = Solution.Kind.CALIBRATION
    by: Any = None

    def compute(self) -> tuple[Recipe | None, solutions.Solution]:
        definition = catalog.find_definition(self.method)
        if not isinstance(definition, Definition):
            raise Invalid([Problem(("method",), Message("This method has no worksheets."))])
        recipe = definition.recipe(self.recipe)
        if self.recipe and recipe is None:
            raise Invalid([Problem(("recipe",), Message("The method has no such recipe."))])
        for key, part in self.parts.items():
            source = part.source
            if source and source.values and source.method != self.method:
                message = Message("Its values are for another method.")
                raise Invalid([Problem(("parts", key), message)])
        portions = {key: part.portion() for key, part in self.parts.items()}
        return recipe, solutions.prepare(definition, recipe, portions, self.total, by=self.by)


@trail.audited()
def prepare_solution(
    *,
    user: User,
    worksheet: Worksheet,
    code: str = "",
    prepared_on: date | None = None,
    expires_on: date | None = None,
) -> Solution:
    """Without ``expires_on``, the shortest shelf life that the recipe gives."""
    user.require(Permission.ANALYSE)
    recipe, sheet = worksheet.compute()
    if not (recipe or worksheet.name):
        raise ValidationError({"name": _("This is required.")})
    prepared_on = prepared_on or Profile.get().today
    if prepared_on > Profile.get().today:
        raise ValidationError({"prepared_on": _("This date is in the future.")})
    code = " ".join(code.split()) or _next_code()
    check_code(code)
    parts = worksheet.parts
    solution = Solution.objects.create(
        code=code,
        key=key_of(code),
        method=worksheet.method,
        kind=recipe.kind if recipe else worksheet.kind,
        title=recipe.name if recipe else Name(worksheet.name, worksheet.name),
        recipe=worksheet.recipe,
        parts={key: _entered(part) for key, part in parts.items()},
        sheet=sheet,
        prepared_by=user,
        prepared_on=prepared_on,
        expires_on=_last_day(recipe, parts, prepared_on, expires_on),
    )
    solution.materials.set({part.material for part in parts.values() if part.material})
    solution.parents.set({part.solution for part in parts.values() if part.solution})
    after = {"parts": solution.parts, "values": sheet.values, "expires_on": solution.expires_on}
    trail.record(user, "created", solution, after=after)
    return solution


def _next_code() -> str:
    number = (Solution.objects.aggregate(last=Max("pk"))["last"] or 0) + 1
    while by_codes([f"Р-{number}"]):
        number += 1
    return f"Р-{number}"


def _entered(part: Ingredient) -> dict[str, str]:
    source = part.source
    figures = {key: str(value) for key, value in part.figures.items() if value not in (None, "")}
    return figures | ({"source": source.code} if source else {})


def _last_day(
    recipe: Recipe | None, parts: Mapping[str, Ingredient], prepared: date, asked: date | None
) -> date:
    allowed = [life.last_day(prepared) for life in recipe.shelf_life] if recipe else []
    if asked is None and not allowed:
        raise ValidationError({"expires_on": _("The method gives no shelf life. Give your own.")})
    if asked and not prepared <= asked <= max(allowed, default=asked):
        raise ValidationError({"expires_on": _("This is outside the method's shelf life.")})
    ends = [asked or min(allowed)]
    for source in [part.source for part in parts.values() if part.source]:
        if isinstance(source, Solution):
            unmade = bool(source.discarded_because) or source.prepared_on > prepared
        else:
            unmade = bool(source.recalled_because)
        if unmade or source.expires_on < prepared:
            text = _("%(code)s was not fit for use on that day.") % {"code": source.code}
            raise ValidationError({"prepared_on": text})
        ends.append(source.expires_on)
    return min(ends)


@trail.audited()
def discard_solution(*, user: User, solution: Solution, reason: str) -> None:
    """For one that was made or entered wrongly. Its dilutions go with it."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    sound = [each for each in solution_chain([solution], "parents") if not each.discarded_because]
    if not sound:
        raise Refused(_("This solution is already discarded."))
    Solution.objects.filter(pk__in=[each.pk for each in sound]).update(discarded_because=reason)
    for each in sound:
        trail.record(user, "discarded", each, reason=reason)
    # From then on, since a curve outlives its solutions.
    since = Q(method=solution.method, day__gte=min(each.prepared_on for each in sound))
    evidence_changed.send(Solution, holds={"solution_unfit"}, runs=since)
