"""An accredited lab with all that an export needs. Every id here is invented."""

from datetime import date
from decimal import Decimal
from functools import cache

import pytest

from lims.accounts.models import Action, Authorisation
from lims.accounts.services import save_user
from lims.fgis.services import save_ids
from lims.lab.models import ScopeLine
from lims.lab.services import save_scope_line
from lims.samples.models import Application
from lims.samples.services import save_application, save_customer
from lims.verification.services import verify
from tests.documents import ACIDS, parallels, standards
from tests.reference import ROOT

INN = "0000000018"
SCHEMA = ROOT.parent / "shared/fgis/protocols.xsd"


@cache
def schema():
    if not SCHEMA.exists():
        pytest.skip("the portal's schema is not beside the checkout")
    import xmlschema

    return xmlschema.XMLSchema(SCHEMA, allow="local")


def staff(lab):
    for user, position in ((lab.analyst, "Chemist"), (lab.qa, "Head")):
        user.position = position
        save_user(user=lab.admin, account=user)
        Authorisation.objects.create(
            user=user, methods=[ACIDS], actions=Action.values, valid_from=date(2020, 1, 1)
        )


def enter_ids(lab, **more):
    ids = {("person", lab.analyst.pk): "11", ("person", lab.qa.pk): "12"}
    ids |= {("instrument", lab.hplc.pk): "21"}
    ids |= {(kind, key): value for kind, (key, value) in more.items()}
    save_ids(user=lab.qa, ids={(kind, str(key)): value for (kind, key), value in ids.items()})


def apply(lab):
    lab.customer.inn, lab.customer.legal_address = INN, "3 Legal Lane"
    save_customer(user=lab.analyst, customer=lab.customer)
    application = Application(number="01.01.2001", date=date(2026, 2, 27), customer=lab.customer)
    return save_application(user=lab.analyst, application=application)


def measure(lab, *codes, values=(2.0, 2.1), **fields):
    """2.05 ± 0.25 g/dm³ of citric acid in each, verified."""
    lab.register(*codes, **fields)
    run = lab.run(standards(), *(parallels(code, *values) for code in codes))
    verify(user=lab.qa, run=run)


def accredit(lab, **profile):
    """Its scope is citric acid in juices, up to 3 g/dm³."""
    staff(lab)
    lab.configure(is_accredited=True, accreditation="TEST.0", legal_name="Test Ltd", **profile)
    line = ScopeLine(method=ACIDS, object_kinds=["Juices"], analytes=["citric"])
    line.lower, line.upper, line.valid_from = Decimal("0.1"), Decimal(3), date(2020, 1, 1)
    save_scope_line(user=lab.qa, line=line)
