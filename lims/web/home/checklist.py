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
    verifiers = [
        user for user in User.objects.exclude(pk=analyst) if user.has_perm(Permission.APPROVE)
    ]
    steps = [
        (
            Instrument.objects.exists(),
            _("Add an instrument"),
            reverse("instrument-new"),
            Permission.MANAGE_LAB,
        ),
        (
            Sample.objects.exists(),
            _("Register a sample"),
            reverse("samples-register"),
            Permission.ANALYSE,
        ),
        (
            bool(result),
            _("Calibrate and measure: type the areas or upload the files"),
            reverse("sequence-new", query={"method": order.method} if order else None),
            Permission.ANALYSE,
        ),
        (
            bool(verifiers) or not lab.separate_verifier,
            _("Add a colleague to verify results, or say in the profile that you work alone"),
            reverse("user-new", query={"roles": Role.QA}),
            Permission.ADMINISTER,
        ),
        (
            bool(lab.address),
            _("Give the laboratory's address"),
            reverse("profile"),
            Permission.MANAGE_LAB,
        ),
        (
            finished.filter(review=Result.Review.VERIFIED).exists(),
            _("Have the results verified"),
            result.run.get_absolute_url() if result else reverse("runs"),
            Permission.APPROVE,
        ),
        (False, _("Issue the first protocol"), reverse("protocol-new"), Permission.APPROVE),
    ]
    used = set(chain(*Instrument.objects.values_list("methods", flat=True)))
    if used and used.isdisjoint(catalog.on_curves()):
        text = _("Describe an oil: its components and their indices")
        steps.insert(1, (Oil.objects.exists(), text, reverse("oil-new"), Permission.APPROVE))
    following = next(n for n, step in enumerate(steps) if not step[0])
    return [
        {
            "done": done,
            "text": text,
            "next": n == following,
            "address": request.user.has_perm(permission) and address,
        }
        for n, (done, text, address, permission) in enumerate(steps)
    ]
