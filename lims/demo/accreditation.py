"""The demonstration lab's authorisations and equipment. Every name and number is invented."""

from datetime import date, timedelta

from lims.accounts.models import Action, Authorisation, User
from lims.lab import catalog
from lims.supplies import services
from lims.supplies.models import Certificate, Equipment, EquipmentUse, Purpose
from lims.verification.authorisations import save_authorisation

# The name, what it serves, and the days that its certificate has left.
_EQUIPMENT = [
    ("Весы аналитические (условные)", [Purpose.SOLUTIONS], 210),
    ("Дозатор 1–10 см³ (условный)", [Purpose.SOLUTIONS, Purpose.RUNS], 120),
    ("Термогигрометр (условный)", [Purpose.ROOM], 45),
]


def authorise_and_equip(analyst: User, qa: User, today: date) -> None:
    since = today - timedelta(120)
    duties = {analyst: [Action.TEST], qa: list(Action)}
    for n, (person, actions) in enumerate(duties.items(), start=1):
        record = Authorisation(user=person, valid_from=since, basis=f"Приказ № ДЕМО-{n}")
        record.methods, record.actions = list(catalog.definitions()), actions
        save_authorisation(user=qa, authorisation=record)
    for n, (name, purposes, left) in enumerate(_EQUIPMENT, start=11):
        item = services.save_equipment(user=qa, equipment=Equipment(name=name, serial=f"00{n}"))
        use = EquipmentUse(equipment=item, purposes=purposes, valid_from=since)
        services.save_equipment_use(user=qa, use=use)
        certificate = Certificate(equipment=item, number=f"ДЕМО/{n}")
        certificate.valid_until = today + timedelta(left)
        certificate.valid_from = certificate.valid_until - timedelta(364)
        services.save_certificate(user=qa, certificate=certificate)
