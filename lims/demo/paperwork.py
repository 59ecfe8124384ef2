"""The demonstration lab's applications and ФГИС exports. Every number and id is invented."""

from datetime import date, timedelta
from typing import Any

from lims.accounts.models import User
from lims.fgis import services as fgis
from lims.fgis.selectors import unexported
from lims.fgis.subjects import essential_sections
from lims.lab.models import Profile
from lims.lab.services import save_profile
from lims.protocols.models import Protocol
from lims.samples.models import Application, Customer
from lims.samples.services import save_application

INNS = ("0000000018", "0000000025")  # the check digits fit, but no region has the code 00


def papers_of(user: User, customer: Customer, day: date, count: int) -> dict[str, Any]:
    """A sample's fields. Each customer applies once a week."""
    monday = day - timedelta(day.weekday())
    application = customer.applications.filter(date__gte=monday).first()
    if application is None:
        number = f"ДЕМО-{Application.objects.count() + 1}"
        application = Application(number=number, date=day, customer=customer)
        save_application(user=user, application=application)
    return {
        "application": application,
        "manufacturer": "ООО «Вымышленный завод»",
        "sampling_act": f"ДЕМО/{count}",
        "sampling_act_on": day - timedelta(1),
    }


def start_coding(head: User) -> None:
    """So that the visitor's samples go on from the history's codes."""
    lab = Profile.get()
    lab.sample_codes = "Д-{nnnn}"
    save_profile(user=head, profile=lab)


def hand_over(qa: User) -> None:
    """Enters the ids and exports two protocols. The latest are left for the visitor."""
    places = [(each.kinds[0], x.key) for each in essential_sections() for x in each.subjects]
    fgis.save_ids(user=qa, ids={place: str(n) for n, place in enumerate(places, start=999_000_001)})
    waiting = list(unexported())
    codes = Protocol.codes_of(waiting)
    if several := [protocol for protocol in waiting if len(codes[protocol.pk]) > 1]:
        reason = "В протоколах по нескольку проб; внесены вручную (демонстрация)."
        fgis.set_aside(user=qa, protocols=several, reason=reason)
    if single := [protocol for protocol in waiting if protocol not in several][:2]:
        fgis.export(user=qa, protocols=single)
