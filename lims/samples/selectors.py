from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from django.db.models import Count, Q, QuerySet

from lims.core.codes import key_of
from lims.core.search import fold
from lims.lab import catalog, scope
from lims.samples.models import Customer, Order, Sample
from lims.samples.slips import SlipFinder
from methods.procedure import Procedure

OPEN_STATES = (Order.State.WAITING, Order.State.MEASURED, Order.State.VERIFIED)
IS_STRAY = Q(is_draft=True, closed_at=None)
# Rejected samples stay in lists, marked: the customer is owed an answer.
UNLISTED = (Sample.Closure.DISCARDED, Sample.Closure.MERGED)


def find_sample(code: str) -> Sample | None:
    return Sample.objects.filter(key=key_of(code)).first()


def former_bearers(code: str) -> list[Sample]:
    """The samples that had this code before a correction or a merge."""
    found = Sample.objects.filter(words__contains=f" {fold(code)} ", merged_into=None)
    renamed = found.exclude(former_codes=[])
    return [sample for sample in renamed if key_of(code) in map(key_of, sample.former_codes)]


def customers_by_term(terms: Sequence[str]) -> dict[str, list[int]]:
    """The ids of those whose name has each search term, or whose ИНН it is. They are few."""
    rows = Customer.objects.order_by().values_list("pk", "name", "inn")
    names = [(pk, fold(name), inn) for pk, name, inn in rows]
    return {term: [pk for pk, name, inn in names if term in name or term == inn] for term in terms}


def object_kinds() -> list[str]:
    """The scope's and the latest samples'. They are offered, so that each is written one way."""
    recent = Sample.objects.values_list("object_kind", flat=True)[:1000]
    return sorted({*scope.object_kinds(), *recent} - {""})


def has_waiting_orders(method: str) -> bool:
    return Order.objects.filter(method=method, state=Order.State.WAITING).exists()


def tests_of(
    samples: Iterable[Sample], state: Order.State, methods: Collection[str] = ()
) -> QuerySet[Order]:
    """By these methods, or by any. Those of closed samples change only with their sample."""
    orders = Order.objects.filter(sample__in=[s for s in samples if not s.closed_as], state=state)
    return (orders.filter(method__in=methods) if methods else orders).select_related("sample")


def quantities() -> dict[tuple[str, str], Procedure]:
    """All that a specification can limit, by method and analyte."""
    found = {
        (procedure.definition.id, name): procedure
        for procedure in catalog.procedures()
        for name in (procedure.analytes if procedure.profile else procedure.names)
    }
    for procedure in map(catalog.current, catalog.definitions()):  # a run may name no profile
        for name in procedure.names:
            found.setdefault((procedure.definition.id, name), procedure)
    return found


def open_order_counts() -> Counter[tuple[str, str]]:
    """By state and method."""
    orders = Order.objects.filter(state__in=OPEN_STATES).order_by()
    rows = orders.values_list("state", "method").annotate(count=Count("*"))
    return Counter({(state, method): count for state, method, count in rows})


def overdue_orders(today: date) -> QuerySet[Order]:
    """Those that are not verified by their day."""
    unverified = Order.objects.filter(state__in=(Order.State.WAITING, Order.State.MEASURED))
    return unverified.filter(sample__due_on__lt=today)


def unregistered_samples() -> QuerySet[Sample]:
    """Those that only a run has named."""
    return Sample.objects.filter(IS_STRAY, orders__isnull=False).only("pk").distinct()


class NameState(StrEnum):
    WAITING = "waiting"  # registered, and its test by this method waits
    REGISTERED = "registered"  # with no test by this method
    TESTED = "tested"  # that test is measured, verified or reported
    CLOSED = "closed"  # rejected or discarded, or that test is cancelled
    NEW = "new"  # no such sample, or only a stray


@dataclass(frozen=True)
class NameMatch:
    state: NameState
    sample: Sample | None = None
    similar: tuple[str, ...] = ()  # waiting codes for which the name looks like a slip


def standing_of_names(names: Iterable[str], method: str) -> dict[str, NameMatch]:
    """What the lab knows of a sequence's sample names, by each name as it was given."""
    keys = {name: key_of(name) for name in names}
    samples = {s.key: s for s in Sample.objects.filter(key__in=set(keys.values()))}
    orders = Order.objects.filter(method=method).order_by()
    tests = dict(orders.filter(sample__in=samples.values()).values_list("sample__key", "state"))
    states = {name: _name_state(samples.get(key), tests.get(key)) for name, key in keys.items()}

    waiting = orders.filter(state=Order.State.WAITING, sample__is_draft=False)
    rows = list(waiting.values_list("sample__key", "sample__code", "sample__former_codes"))
    codes = {key: code for key, code, _former in rows}
    present = [codes.pop(key) for key in samples if key in codes]
    others = [name for name, state in states.items() if state != NameState.WAITING]
    similar = SlipFinder(codes.values(), present).guesses(others)
    # An instrument or an old label may still give a code that has been corrected.
    renamed = {key_of(old): code for key, code, former in rows if key in codes for old in former}
    similar |= {name: (renamed[keys[name]],) for name in others if keys[name] in renamed}
    return {
        name: NameMatch(states[name], samples.get(key), similar.get(name, ()))
        for name, key in keys.items()
    }


def _name_state(sample: Sample | None, test: str | None) -> NameState:
    if test == Order.State.CANCELLED or (sample and sample.closed_as):
        return NameState.CLOSED
    if sample is None or sample.is_draft:
        return NameState.NEW
    if test is None:
        return NameState.REGISTERED
    return NameState.WAITING if test == Order.State.WAITING else NameState.TESTED
