from itertools import chain
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from lims.accounts.models import Can, Role, User
from lims.lab.models import Instrument, Oil
from lims.protocols.models import Protocol
from lims.results import worklist
from lims.results.models import Result
from lims.samples.models import Order, Sample
from lims.web.common import Request
from methods.catalog import OILS
from methods.outcome import FINISHED


def checklist(request: Request) -> list[dict[str, Any]]:
    """The way to a first protocol, each step asked for only when it is next."""
    if Protocol.objects.exclude(issued_at=None).exists():
        return []
    lab, order = request.lab, Order.objects.filter(state=Order.State.WAITING).first()
    finished = worklist.in_work().filter(status__in=FINISHED)
    result = finished.select_related("run").last()
    analyst = result.run.analyst_id if result else request.user.pk
    verifiers = [user for user in User.objects.exclude(pk=analyst) if user.can(Can.ASSURE)]
    steps = [
        (Instrument.objects.exists(), _("Add an instrument"), reverse("instrument-new"), Can.EQUIP),
        (Sample.objects.exists(), _("Register a sample"), reverse("samples-register"), Can.ANALYSE),
        (
            bool(result),
            _("Calibrate and measure: type the areas or upload the files"),
            reverse("sequence-new", query={"method": order.method} if order else None),
            Can.ANALYSE,
        ),
        (
            bool(verifiers) or not lab.separate_verifier,
            _("Add a colleague to verify results, or say in the profile that you work alone"),
            reverse("user-new", query={"roles": Role.QA}),
            Can.ADMINISTER,
        ),
        (bool(lab.address), _("Give the laboratory's address"), reverse("profile"), Can.EQUIP),
        (
            finished.filter(review=Result.Review.VERIFIED).exists(),
            _("Have the results verified"),
            result.run.get_absolute_url() if result else reverse("runs"),
            Can.ASSURE,
        ),
        (False, _("Issue the first protocol"), reverse("protocol-new"), Can.ASSURE),
    ]
    if set(chain(*Instrument.objects.values_list("methods", flat=True))) == {OILS}:
        text = _("Describe an oil: its components and their indices")
        steps.insert(1, (Oil.objects.exists(), text, reverse("oil-new"), Can.ASSURE))
    following = next(n for n, step in enumerate(steps) if not step[0])
    return [
        {
            "done": done,
            "text": text,
            "next": n == following,
            "address": request.user.can(power) and address,
        }
        for n, (done, text, address, power) in enumerate(steps)
    ]
