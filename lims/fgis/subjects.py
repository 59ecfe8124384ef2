"""All in the lab that the portal may have an id for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Role, User
from lims.core.i18n import translate
from lims.fgis.models import Kind, PortalId
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.samples.models import Customer, Specification
from lims.samples.selectors import object_kinds
from lims.supplies.models import Equipment, EquipmentUse
from methods.common.text import Name
from methods.procedure import Procedure

_FOREIGN = "9909"  # how the ИНН of a foreign organisation begins


@dataclass(frozen=True)
class Subject:
    key: str
    name: str
    is_required: bool = False  # it is at work now, and a file cannot do without its id


@dataclass(frozen=True)
class Section:
    title: Any
    kinds: tuple[Kind, ...]  # of the ids that each subject may have, the main one first
    subjects: list[Subject]
    hint: Any = ""


def is_foreign(inn: str) -> bool:
    return len(inn) == 10 and inn.startswith(_FOREIGN)


def is_russian_entity(inn: str) -> bool:
    """The one kind of customer whose code we know."""
    return len(inn) == 10 and not is_foreign(inn)


def indicator_key(method: str, analyte: str, unit: Name) -> str:
    """With the unit, since a mass concentration and a mass fraction are two indicators."""
    return f"{method} {analyte} {unit.ru}"


def essential_sections() -> list[Section]:
    """Those that cannot go into a file as text."""
    people = [
        Subject(
            str(user.pk),
            str(user),
            user.is_active and bool({Role.ANALYST, Role.QA} & {*user.roles}),
        )
        for user in User.objects.order_by("full_name", "pk")
        if not user.is_client
    ]
    instruments = [
        Subject(str(each.pk), f"{each.code} {each.name}".strip(), each.is_active)
        for each in Instrument.objects.all()
    ]
    unended = Q(valid_until=None) | Q(valid_until__gte=Profile.get().today)
    in_use = set(EquipmentUse.objects.filter(unended).values_list("equipment", flat=True))
    equipment = [Subject(str(x.pk), str(x), x.pk in in_use) for x in Equipment.objects.all()]
    customers = [
        Subject(str(customer.pk), customer.label, is_required=True)
        for customer in Customer.objects.exclude(inn="")
        if not is_russian_entity(customer.inn)
    ]
    return [
        Section(
            _("People"),
            (Kind.PERSON, Kind.SIGNING_ROLE),
            people,
            _("With no role given, whoever signs a protocol goes as 2, head of the laboratory."),
        ),
        Section(_("Instruments"), (Kind.INSTRUMENT,), instruments),
        Section(_("Other equipment"), (Kind.EQUIPMENT,), equipment),
        Section(
            _("Customers"),
            (Kind.CUSTOMER_KIND,),
            customers,
            _("Russian legal entities go as 1 and are not listed. We know no other kind's code."),
        ),
    ]


def optional_sections() -> list[Section]:
    """With no id, these go as the protocol prints them."""
    methods = [
        Subject(key, f"{translate(each.standard)} · {translate(each.short_title)}")
        for key, each in catalog.definitions().items()
    ]
    indicators, units = {}, {}
    for procedure in catalog.procedures():
        standard = translate(procedure.definition.standard)
        for analyte, unit in _quantities(procedure):
            key = indicator_key(procedure.definition.id, analyte, unit)
            name = f"{standard} · {translate(procedure.name_of(analyte))}, {translate(unit)}"
            indicators[key], units[unit.ru] = Subject(key, name), Subject(unit.ru, translate(unit))
    entered = PortalId.objects.filter(kind=Kind.OBJECT_TYPE).values_list("key", flat=True)
    kinds = [Subject(name, name) for name in sorted({*entered, *object_kinds()})]
    limits = [Subject(x.name, x.name) for x in Specification.objects.filter(is_example=False)]
    return [
        Section(_("Methods"), (Kind.METHOD, Kind.METHODIK), methods),
        Section(_("Indicators"), (Kind.INDICATOR, Kind.DIRECTORY), list(indicators.values())),
        Section(_("Units"), (Kind.UNIT,), list(units.values())),
        Section(_("Specifications"), (Kind.SPECIFICATION,), limits),
        Section(
            _("Kinds of object"),
            (Kind.OBJECT_TYPE,),
            kinds,
            _("With no code given, a sample goes as 1, a product."),
        ),
    ]


def _quantities(procedure: Procedure) -> Iterator[tuple[str, Name]]:
    for analyte in procedure.names if procedure.method else procedure.analytes:
        yield from ((analyte, unit) for unit in catalog.units_of(procedure, analyte))


def all_subjects() -> dict[tuple[str, str], Subject]:
    """By the kind and key of each id."""
    return {
        (kind, subject.key): subject
        for section in (*essential_sections(), *optional_sections())
        for subject in section.subjects
        for kind in section.kinds
    }
