"""Materials, solutions and papers in a line each."""

from datetime import date
from decimal import Decimal

from lims.accounts.models import Authorisation
from lims.supplies import services
from lims.supplies.materials import save_material
from lims.supplies.models import Certificate, Equipment, EquipmentUse, Material, RoomLog
from lims.supplies.services import Ingredient, Worksheet
from lims.verification.authorisations import save_authorisation
from tests.documents import ACIDS, DAY_1, peaks

day = date.fromisoformat


def material(lab, code="M-1", until="2027-01-01", **fields):
    new = Material(code=code, name="Citric acid", lot="7", expires_on=day(until), **fields)
    return save_material(user=lab.analyst, material=new)


def prepare(lab, code, parts, on=DAY_1, until=None, **sheet):
    return services.prepare_solution(
        user=lab.analyst,
        worksheet=Worksheet(ACIDS, parts, **sheet),
        code=code,
        prepared_on=day(on),
        expires_on=until and day(until),
    )


def stock(lab, code="Stock", until="2026-04-01"):
    """1.25 g of 80 % acid in 100 cm³: 10 g/dm³."""
    figures = {"amount": "1.25", "analyte": "citric", "form": "anhydrous"}
    acid = Ingredient(figures, material(lab, f"For {code}", purity=Decimal(80)))
    return prepare(lab, code, {"1": acid}, until=until, name="Stock", total="100")


def dilutions(lab, parent, kind="calibration", levels=(0.2, 1, 2.5, 5), until="2026-04-01"):
    """Injections of the stock's dilutions, which name them and give no values."""
    injections = []
    for level in levels:
        code = f"{parent.code} {level}"
        aliquot = Ingredient({"amount": str(10 * level)}, solution=parent)
        prepare(lab, code, {"1": aliquot}, until=until, name="Standard", total="100")
        injections += [{"kind": kind, "name": code, "peaks": peaks(citric=level)}] * 2
    return injections


def certify(lab, start, end, **owner):
    owner = owner or {"instrument": lab.hplc}
    certificate = Certificate(number="C-1", valid_from=day(start), valid_until=day(end), **owner)
    return services.save_certificate(user=lab.qa, certificate=certificate)


def log_room(lab, on=DAY_1, **readings):
    usual = {"temperature": 22, "humidity": 50, "pressure": 100, "voltage": 220, "frequency": 50}
    return services.save_room_log(user=lab.analyst, log=RoomLog(day=day(on), **usual | readings))


def equip(lab, name, *purposes, start="2025-01-01", end=None, **fields):
    item = services.save_equipment(user=lab.qa, equipment=Equipment(name=name))
    days = {"valid_from": day(start), "valid_until": end and day(end)}
    use = EquipmentUse(equipment=item, purposes=list(purposes), **days, **fields)
    services.save_equipment_use(user=lab.qa, use=use)
    return item


def authorise(lab, user, *actions, start="2025-01-01", end=None, **fields):
    """To test, unless other actions are given."""
    fields |= {"valid_from": day(start), "valid_until": end and day(end)}
    record = Authorisation(user=user, methods=[ACIDS], actions=list(actions or ["test"]), **fields)
    return save_authorisation(user=lab.qa, authorisation=record)
