"""Reagents and reference materials: entering them, correcting them and recalling them."""

from collections.abc import Iterator
from datetime import date

from django.core.exceptions import ValidationError
from django.db.models import Min, Q
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, require_reason
from lims.core.fields import read_number
from lims.lab import catalog
from lims.supplies import services
from lims.supplies.models import Material, Solution
from lims.supplies.selectors import by_codes, solution_chain
from lims.supplies.signals import evidence_changed, values_corrected
from methods.common.numbers import parse_number, show
from methods.definitions.models import Definition


@trail.audited()
def save_material(
    *, user: User, material: Material, scan: services.Scan | None = None, reason: str = ""
) -> Material:
    """Where its figures or its expiry are corrected, all that rests on it follows."""
    user.require(Permission.ANALYSE)
    material.certified = _certified(material)
    stored = Material.objects.filter(pk=material.pk).first()
    changed = list(_uncorrectable(stored, material)) if stored else []
    if stored and changed and (stored.solutions.exists() or stored.injections.exists()):
        text = _(
            "Solutions or runs rest on this figure. Enter the material again under a new code."
        )
        raise ValidationError(dict.fromkeys(changed, text))
    if not stored or key_of(material.code) != stored.key:
        services.check_code(material.code, keep=stored)
        if stored:
            Material.objects.filter(pk=stored.pk).update(key=key_of(material.code))
    services.attach_scan(user, services.save_with_reason(user, material, reason), scan)
    figures = ("purity", "density", "certified")
    if stored and any(getattr(stored, name) != getattr(material, name) for name in figures):
        solutions = _recompute(user, stored, reason)
        values_corrected.send(Material, sources=[material, *solutions], user=user, reason=reason)
    if stored and stored.expires_on != material.expires_on:
        _follow_expiry(user, stored, reason)
    if stored:
        _question_results(material)
    return material


def _uncorrectable(stored: Material, material: Material) -> Iterator[str]:
    """Another identity, or a figure taken away, would leave what rests on it unexplained."""
    yield from (n for n in ("code", "lot", "method") if getattr(stored, n) != getattr(material, n))
    yield from (n for n in ("purity", "density") if getattr(stored, n) and not getattr(material, n))
    if stored.certified.keys() != material.certified.keys():
        yield "certified"


def _made_from(material: Material) -> list[Solution]:
    """With their dilutions. A parent is older than its dilutions, so it comes first."""
    return solution_chain(list(material.solutions.all()), "parents")


def _recompute(user: User, old: Material, reason: str) -> list[Solution]:
    """The solutions whose values changed."""
    changed = []
    for solution in _made_from(old):
        sources = by_codes(part["source"] for part in solution.parts.values() if "source" in part)
        parts = {}
        for key, entered in solution.parts.items():
            source = sources.get(key_of(entered.get("source", "")))
            figures = {name: text for name, text in entered.items() if name != "source"}
            for name in ("purity", "density") if source == old else ():
                if parse_number(figures.get(name, "")) == getattr(old, name):  # only retyped
                    figures.pop(name, None)
            parts[key] = services.Ingredient.of(source, figures)
        sheet = solution.sheet
        by = None if solution.recipe else sheet.by
        worksheet = services.Worksheet(solution.method, parts, solution.recipe, sheet.total, by=by)
        before, solution.sheet = {"values": sheet.values}, worksheet.compute()[1]
        if (solution.sheet.exact, solution.sheet.findings) != (sheet.exact, sheet.findings):
            solution.save(update_fields=["sheet"])
            after = {"values": solution.values}
            trail.record(user, "recomputed", solution, before=before, after=after, reason=reason)
            changed.append(solution)
    return changed


def _follow_expiry(user: User, old: Material, reason: str) -> None:
    for solution in _made_from(old):
        sources: list[Material | Solution] = [*solution.materials.all(), *solution.parents.all()]
        own = solution.expires_on
        if own == old.expires_on:  # it was cut short by the material
            own = max(own, _shelf_life(solution))
        if (last := min(own, *(source.expires_on for source in sources))) != solution.expires_on:
            before, solution.expires_on = {"expires_on": solution.expires_on}, last
            solution.save(update_fields=["expires_on"])
            after = {"expires_on": last}
            trail.record(user, "changed", solution, before=before, after=after, reason=reason)


def _shelf_life(solution: Solution) -> date:
    """The shortest that its recipe gives, since the one that was asked for is not kept."""
    recipe = catalog.curve_definition(solution.method).recipe(solution.recipe)
    lives = recipe.shelf_life if recipe else ()
    return min((life.last_day(solution.prepared_on) for life in lives), default=solution.expires_on)


def _question_results(material: Material) -> None:
    """From its first use on, since a curve outlives its solutions."""
    days = [solution.prepared_on for solution in material.solutions.all()]
    days += material.injections.aggregate(Min("run__day")).values()
    logged = material.change_set.aggregate(first=Min("at"))["first"]
    runs = Q(started_at__gte=logged) if logged else Q(pk=None)
    if days := list(filter(None, days)):
        runs |= Q(day__gte=min(days))
    evidence_changed.send(Material, holds={"solution_unfit", "impure_reagent"}, runs=runs)


@trail.audited()
def recall_material(*, user: User, material: Material, reason: str) -> None:
    """For a lot that proves to be wrong. The solutions made from it are discarded with it."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    sound = Material.objects.filter(pk=material.pk, recalled_because="")
    if not sound.update(recalled_because=reason):
        raise Refused(_("This material is already recalled."))
    material.recalled_because = reason
    trail.record(user, "recalled", material, after={"recalled_because": reason}, reason=reason)
    why = _("%(code)s was recalled: %(reason)s") % {"code": material.code, "reason": reason}
    while solution := material.solutions.filter(discarded_because="").first():
        services.discard_solution(user=user, solution=solution, reason=why)
    _question_results(material)


def _certified(material: Material) -> dict[str, str]:
    given = material.certified
    if not given:
        return {}
    if not isinstance(catalog.find_definition(material.method), Definition):
        raise ValidationError({"method": _("Choose the method that the values are for.")})
    analytes = catalog.curve_definition(material.method).analyte_ids
    if not isinstance(given, dict) or not given.keys() <= set(analytes):
        raise ValidationError({"certified": _("Give values by this method's analytes.")})
    values = {analyte: read_number(text) for analyte, text in given.items()}
    if min(values.values()) <= 0:
        raise ValidationError({"certified": _("Must be above zero.")})
    return {analyte: show(value) for analyte, value in values.items()}
