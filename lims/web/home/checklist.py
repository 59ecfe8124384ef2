from itertools import chain
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, Role, User
from lims.lab import catalog
from lims.lab.models import Instrument, Oil
from lims.protocols.models import Protocol
from lims.results import selectors
from lims.results.models import Result
from lims.samples.models import Order, Sample
from lims.web.shortcuts import Request
from methods.common.outcome import FINISHED


def checklist(request: Request) -> list[dict[str, Any]]:
    """The way to a first protocol, each step asked for only when it is next."""
    if Protocol.objects.exclude(issued_at=None).exists():
        return []
    lab, order = request.lab, Order.objects.filter(state=Order.State.WAITING).first()
    finished = selectors.in_work().filter(status__in=FINISHED)
    result = finished.select_related("run").last()
    analyst = result.run.analyst_id if result else request.user.pk
    has_verifier = any(u.has_perm(Permission.APPROVE) for u in User.objects.exclude(pk=analyst))
    steps: list[dict[str, Any]] = []

    def step(text: str, address: str, permission: Permission, done: bool) -> None:
        is_next = not done and all(earlier["done"] for earlier in steps)
        link = request.user.has_perm(permission) and address
        steps.append({"text": text, "address": link, "done": done, "next": is_next})

    text = _("Add an instrument")
    step(text, reverse("instrument-new"), Permission.MANAGE_LAB, Instrument.objects.exists())

    used = set(chain(*Instrument.objects.values_list("methods", flat=True)))
    if used and used.isdisjoint(catalog.on_curves()):
        text = _("Describe an oil: its components and their indices")
        step(text, reverse("oil-new"), Permission.APPROVE, Oil.objects.exists())

    text = _("Register a sample")
    step(text, reverse("samples-register"), Permission.ANALYSE, Sample.objects.exists())

    text = _("Calibrate and measure: type the areas or upload the files")
    address = reverse("sequence-new", query={"method": order.method} if order else None)
    step(text, address, Permission.ANALYSE, bool(result))

    text = _("Add a colleague to verify results, or say in the profile that you work alone")
    address = reverse("user-new", query={"roles": Role.QA})
    step(text, address, Permission.ADMINISTER, has_verifier or not lab.separate_verifier)

    text = _("Give the laboratory's address")
    step(text, reverse("profile"), Permission.MANAGE_LAB, bool(lab.address))

    address = result.run.get_absolute_url() if result else reverse("runs")
    verified = finished.filter(review=Result.Review.VERIFIED)
    step(_("Have the results verified"), address, Permission.APPROVE, verified.exists())

    step(_("Issue the first protocol"), reverse("protocol-new"), Permission.APPROVE, done=False)
    return steps
