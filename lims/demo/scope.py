"""The demonstration lab's accreditation. Every name and number is invented."""

from datetime import date, timedelta
from decimal import Decimal

from lims.accounts.models import User
from lims.lab.models import Profile, ScopeLine
from lims.lab.services import save_profile, save_scope_line

JUICE, AROMA, OIL = "Соки", "Ароматобразующие вещества", "Масла эфирные"
# Phosphate and the oils are left out, to show how protocols mark what is outside.
_LINES = [
    ("gost-32771", JUICE, ["malic", "citric"], "0.10", "50"),
    ("gost-r-55339", JUICE, ["chloride", "nitrate", "sulfate"], "0.5", "1500"),
    ("gost-33460", JUICE, [], "2.6", "100"),
    ("gost-32841", AROMA, ["ethanol"], "0.25", "10"),
    ("gost-32841", AROMA, ["ethanol_volume"], "0.31", "13"),
]


def kind_of(description: str) -> str:
    return {"Сок": JUICE, "Масло": OIL}.get(description.split()[0], AROMA)


def accredit(head: User, today: date) -> None:
    lab = Profile.get()
    lab.is_accredited, lab.accreditation = True, "ДЕМО.0000 (вымышленный)"
    lab.legal_name, lab.legal_address = "ООО «Условный испытательный центр»", lab.address
    lab.inn, lab.ogrn = "0000000900", "1000000000000"  # no region has the code 00
    save_profile(user=head, profile=lab)
    for method, kind, analytes, lower, upper in _LINES:
        line = ScopeLine(method=method, object_kinds=[kind], analytes=analytes)
        line.lower, line.upper = Decimal(lower), Decimal(upper)
        line.valid_from = today - timedelta(400)
        save_scope_line(user=head, line=line)
