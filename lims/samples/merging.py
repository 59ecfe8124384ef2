"""What one sample's record becomes when another is merged into it."""

from collections.abc import Mapping
from enum import StrEnum

from django.utils.translation import gettext as _

from lims.audit import trail
from lims.core.errors import Refused
from lims.samples.models import SUPPLIED, Order, Sample
from lims.samples.services import OrderLine, merge_orders
from methods.common.schema import Invalid, Problem
from methods.common.text import Message

# Every field that people fill in, so that one added later is not lost in a merge.
FACTS = [name for name in trail.state_of(Sample()) if name not in ("code", "supplied")]


class Side(StrEnum):
    SOURCE = "source"  # the sample that goes
    TARGET = "target"  # the sample that stays


def _stated(sample: Sample) -> dict[str, object]:
    facts = trail.filled({name: getattr(sample, name) for name in FACTS})
    if sample.receipt_assumed:
        facts.pop("received_at", None)
    return facts


def differing_facts(source: Sample, target: Sample) -> list[str]:
    """The fields that both state, and state differently. A person must choose in each."""
    old, kept = _stated(source), _stated(target)
    return [name for name in old if name in kept and old[name] != kept[name]]


def merge_facts(source: Sample, target: Sample, keep: Mapping[str, str]) -> None:
    """Give ``target``, unsaved, what only ``source`` states, and what ``keep`` chooses from it."""
    differing = differing_facts(source, target)
    if unchosen := [name for name in differing if keep.get(name) not in list(Side)]:
        raise Invalid(_unchosen(name, source, target) for name in unchosen)
    kept = _stated(target)
    taken = [name for name in _stated(source) if name not in kept]
    taken += [name for name in differing if keep[name] == Side.SOURCE]
    for name in taken:
        setattr(target, name, getattr(source, name))
    # An application that only one of them had goes where its customer goes.
    application = target.application
    if application and "application" not in differing and application.customer != target.customer:
        target.application = None
    # A protocol marks what the customer stated, so the mark goes with the value.
    supplied = {name for name in SUPPLIED if name in (source if name in taken else target).supplied}
    if supplied != set(target.supplied):
        target.supplied = [name for name in SUPPLIED if name in supplied]
    if "received_at" in taken:
        target.receipt_assumed = False
    elif "received_at" not in kept and source.received_at:
        target.received_at = min(filter(None, (source.received_at, target.received_at)))
        target.receipt_assumed = True
    target.is_draft = target.is_draft and source.is_draft
    codes = [*target.former_codes, *source.former_codes, source.code]
    target.former_codes = [code for code in dict.fromkeys(codes) if code != target.code]


def _unchosen(name: str, source: Sample, target: Sample) -> Problem:
    message = Message(
        "The samples differ: “%(source)s” and “%(target)s”. Choose which to keep.",
        source=str(getattr(source, name)),
        target=str(getattr(target, name)),
    )
    return Problem(("keep", name), message)


def move_orders(source: Sample, target: Sample) -> None:
    """A test that a protocol names stays behind, to be cancelled, and ``target`` gets its like."""
    own = {order.method: order for order in target.orders.all()}
    for order in source.orders.all():
        if twin := own.get(order.method):
            _combine(order, twin)
        elif order.protocols.exists():
            order.pk, order.sample = None, target
            order.save()
        else:
            Order.objects.filter(pk=order.pk).update(sample=target)
    source.orders.filter(protocols=None).delete()


def _combine(order: Order, twin: Order) -> None:
    if order.oil and twin.oil and order.oil != twin.oil:
        text = _("The samples' tests name different oil profiles: %(one)s and %(other)s.")
        raise Refused(text % {"one": order.oil, "other": twin.oil})
    twin.oil = twin.oil or order.oil
    twin.reclaimed_at = max(filter(None, (order.reclaimed_at, twin.reclaimed_at)), default=None)
    if _is_asked_for(order):
        tests = [twin, order] if _is_asked_for(twin) else [order]
        (line,) = merge_orders([OrderLine(x.method, tuple(x.analytes), twin.oil) for x in tests])
        twin.analytes, twin.state, twin.cancelled_at = (
            list(line.analytes),
            Order.State.WAITING,
            None,
        )
    twin.save()


def _is_asked_for(order: Order) -> bool:
    """The test that a run gave to a stray takes any analyte, and must not widen a real order."""
    return not order.cancelled_at and bool(order.analytes or not order.sample.is_draft)
