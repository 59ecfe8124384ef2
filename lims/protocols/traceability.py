"""What a protocol says a test was made with, where and by whom."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from django.utils.translation import gettext as _

from lims.accounts.models import User
from lims.core.i18n import get_translator, translate
from lims.core.templatetags.formatting import day
from lims.qc.holds import SourceFindings
from lims.qc.run_conditions import RunConditions
from lims.supplies.equipment_ties import Tie
from lims.supplies.models import Certificate, Material, Solution
from methods.qc.room import CONDITIONS

Fact = tuple[str, str, object]  # key, label and value


def distinct(texts: Iterable[object]) -> list[str]:
    return list(dict.fromkeys(str(text) for text in texts if text))


def reference_materials(sources: Iterable[SourceFindings]) -> dict[int, list[Material]]:
    """By solution id: the numbered reference materials that it or its stocks were made from."""
    used = (each for source in sources for each in (source.conditions, source.origin))
    wanted = {solution.pk for each in used for solution in each.solutions}
    if not (wanted and Material.objects.exclude(gso_number="").exists()):
        return {}
    parents, seen, latest = defaultdict(list), set(wanted), wanted
    while latest:
        links = Solution.parents.through.objects.filter(from_solution__in=latest)
        for child, parent in links.values_list("from_solution", "to_solution"):
            parents[child].append(parent)
        latest = {parent for child in latest for parent in parents[child]} - seen
        seen |= latest
    own = defaultdict(list)
    taken = Material.solutions.through.objects.filter(solution__in=seen)
    for link in taken.exclude(material__gso_number="").select_related("material"):
        own[link.solution_id].append(link.material)

    def chain(pk: int) -> list[Material]:
        return [*own[pk], *(material for parent in parents[pk] for material in chain(parent))]

    return {pk: chain(pk) for pk in wanted}


def facts(
    sources: Collection[SourceFindings], made_from: Mapping[int, Sequence[Material]]
) -> Iterator[Fact]:
    """A curve of an earlier day brings its standards, and what they were made with."""
    runs = _in_order(source.conditions for source in sources)
    origins = _in_order(source.origin for source in sources)
    ties = [tie for each in runs for tie in each.equipment]
    ties += [tie for each in origins for tie in each.solution_equipment]
    ties.sort(key=lambda tie: (tie.equipment.pk, tie.day))
    materials = {m for each in (*runs, *origins) for m in each.materials if m.gso_number}
    for solution in (solution for each in (*runs, *origins) for solution in each.solutions):
        materials.update(made_from.get(solution.pk, ()))
    numbered = map(_material, sorted(materials, key=lambda material: material.pk))
    yield "equipment", _("Equipment"), "; ".join(distinct(map(_instrument, runs)))
    yield "other_equipment", _("Other equipment"), "\n".join(distinct(map(_equipment, ties)))
    yield "materials", _("Reference materials"), "\n".join(distinct(numbered))
    yield "room", _("Room conditions"), "\n".join(distinct(map(_room, runs)))


def _in_order(runs: Iterable[RunConditions]) -> list[RunConditions]:
    by_id = {each.run.pk: each for each in runs}
    return [by_id[pk] for pk in sorted(by_id)]


def people(users: Iterable[User | None]) -> str:
    named = (f"{user} ({user.position})" if user.position else user for user in users if user)
    return ", ".join(distinct(named))


def _verified(name: str, serial: str, certificate: Certificate | None) -> list[str]:
    parts = [name, *([_("serial № %(serial)s") % {"serial": serial}] if serial else [])]
    if certificate:
        values = {"number": certificate.number, "day": day(certificate.valid_until)}
        parts.append(_("verification %(number)s, valid until %(day)s") % values)
    return parts


def _instrument(conditions: RunConditions) -> str:
    instrument = conditions.run.instrument
    parts = _verified(instrument.name or instrument.code, instrument.serial, conditions.certificate)
    parts += [_("column %(name)s") % {"name": conditions.column}] if conditions.column else []
    return ", ".join(parts)


def _equipment(tie: Tie) -> str:
    return ", ".join(_verified(tie.equipment.name, tie.equipment.serial, tie.certificate))


def _material(material: Material) -> str:
    text = _("%(number)s, %(name)s, lot %(lot)s, good until %(day)s")
    values = {"number": material.gso_number, "name": material.name, "lot": material.lot}
    return text % (values | {"day": day(material.expires_on)})


def _room(conditions: RunConditions) -> str:
    if conditions.room is None:
        return ""
    readings = []
    for key, value in conditions.room.readings.items():
        if value is not None:
            name, _comma, unit = translate(CONDITIONS[key]).rpartition(", ")
            readings.append(f"{name.lower()} {get_translator().number(value)} {unit}")
    return f"{day(conditions.room.day)}: {'; '.join(readings)}"
