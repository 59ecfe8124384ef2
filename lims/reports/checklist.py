"""What an accredited laboratory has still to enter. Each part of the program gives its lines."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from lims.accounts import selectors as people
from lims.core.i18n import translate
from lims.fgis.selectors import missing_ids
from lims.lab import catalog
from lims.lab.models import Instrument, Profile, ScopeLine
from lims.supplies import selectors as supplies

_OF_THE_PROFILE = ("address", "accreditation", "legal_name", "legal_address", "inn", "ogrn")
_MOST_NAMED = 8


@dataclass(frozen=True)
class Missing:
    code: str
    text: str
    page: str  # where to enter it


def checklist(lab: Profile) -> list[Missing]:
    """As of today. Empty unless the lab is accredited."""
    if not lab.is_accredited:
        return []
    in_force = [line for line in ScopeLine.objects.all() if line.covers(lab.today)]
    methods = list(dict.fromkeys(line.method for line in in_force))
    return [
        *_profile(lab, methods),
        *_people(methods, lab.today),
        *_equipment(lab.today),
        *_line("fgis", _("No FGIS id is entered for"), missing_ids(), "fgis-ids"),
    ]


def _line(code: str, text: str, names: Iterable[object], page: str) -> Iterator[Missing]:
    """One line for all the names, and none if there are none."""
    if found := list(map(str, names)):
        listed = "; ".join(found[:_MOST_NAMED]) + ("; …" if found[_MOST_NAMED:] else "")
        yield Missing(code, f"{text}: {listed}", reverse(page))


def _profile(lab: Profile, methods: list[str]) -> Iterator[Missing]:
    empty = (getattr(Profile, name).field for name in _OF_THE_PROFILE if not getattr(lab, name))
    yield from _line("profile", _("The profile lacks"), (f.verbose_name for f in empty), "profile")
    if not methods:
        text = _("No scope is in force, so protocols bear no accreditation number")
        yield Missing("scope", text, reverse("scope"))


def _people(methods: list[str], today: date) -> Iterator[Missing]:
    unstaffed = people.unstaffed(methods, today)
    for action in dict.fromkeys(action for _method, action in unstaffed):
        text = _("Nobody is authorised to %(action)s") % {"action": action.label}
        names = (translate(catalog.definition(m).standard) for m, own in unstaffed if own == action)
        yield from _line(f"authorisation.{action}", text, names, "authorisations")
    clients = people.clients_without_operator(today)
    yield from _line(
        "operator", _("Instrument clients with no operator"), clients, "authorisations"
    )
    unplaced = people.without_position(today)
    yield from _line("position", _("People with no position"), unplaced, "authorisations")


def _equipment(today: date) -> Iterator[Missing]:
    working = Instrument.objects.filter(is_active=True).prefetch_related("certificates")
    lapsed = (i for i in working if not any(c.covers(today) for c in i.certificates.all()))
    yield from _line(
        "instrument", _("Instruments with no valid verification"), lapsed, "instruments"
    )
    purposes = (purpose.label for purpose in supplies.unequipped(today))
    yield from _line("equipment", _("No equipment is recorded for"), purposes, "equipment-list")
    text, items = _("Equipment with no valid certificate"), supplies.uncertified_equipment(today)
    yield from _line("certificate", text, items, "equipment-list")
    text = _("Reference materials with no number or uncertainty")
    codes = supplies.untraceable_materials(today).values_list("code", flat=True)
    yield from _line("material", text, codes, "materials")
