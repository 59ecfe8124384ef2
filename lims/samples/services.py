from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models import Min, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, Stale, require_reason
from lims.lab import catalog
from lims.lab.models import Profile
from lims.samples.codes import give_codes
from lims.samples.customers import Directory
from lims.samples.models import (
    Application,
    Customer,
    Order,
    Sample,
    Specification,
    usually_supplied,
)
from lims.samples.selectors import OPEN_STATES, quantities, tests_of
from lims.samples.signals import details_changed, inputs_changed
from methods import conformity
from methods.common.schema import Invalid, Path, Problem
from methods.common.text import Message

MAX_AT_ONCE = 2000
_LINKS = ("customer", "application", "specification")  # checking them costs a query a sample
# Its code can still be registered.
_IS_FREE = Q(is_draft=True, closed_as__in=("", Sample.Closure.DISCARDED))


@dataclass(frozen=True)
class OrderLine:
    method: str
    analytes: tuple[str, ...] = ()  # none: whatever a run measures
    oil: str = ""  # the code of a profile, for a method that has profiles


@dataclass
class Registration:
    """A sample to register, with what is ordered for it."""

    sample: Sample
    orders: tuple[OrderLine, ...] = ()
    customer: str = ""  # a name or an ИНН; a new name makes a new customer


@trail.audited()
def save_customer(*, user: User, customer: Customer) -> Customer:
    user.require(Permission.ANALYSE)
    is_new = customer.pk is None
    trail.save(user, customer)
    if not is_new:
        details_changed.send(Customer, samples=Sample.objects.filter(customer=customer))
    return customer


@trail.audited()
def save_application(*, user: User, application: Application, reason: str = "") -> Application:
    """If its customer is corrected, its samples go to that customer too."""
    user.require(Permission.ANALYSE)
    trail.save(user, application, reason=reason)
    for sample in _locked(application.samples.exclude(customer=application.customer)):
        sample.customer = application.customer
        trail.save(user, sample, reason=reason)
    details_changed.send(Application, samples=application.samples.all())
    return application


@trail.audited()
def save_specification(
    *, user: User, specification: Specification, reason: str = ""
) -> Specification:
    user.require(Permission.APPROVE)
    parsed = conformity.Specification.parse(specification.content)
    known = quantities()
    unknown: list[Path] = [
        ("limits", n) for n, x in enumerate(parsed.limits) if (x.method, x.analyte) not in known
    ]
    for n, ratio in enumerate(parsed.ratios):
        terms = (ratio.numerator, ratio.denominator)
        unknown += [("ratios", n) for term in terms if term.key not in known]
    if unknown:
        raise Invalid(Problem(path, Message("The method has no such analyte.")) for path in unknown)
    specification.content = parsed.to_json()
    trail.save(user, specification, reason=reason)
    details_changed.send(Specification, samples=Sample.objects.filter(specification=specification))
    return specification


@trail.audited()
def register_samples(*, user: User, registrations: Sequence[Registration]) -> list[Sample]:
    """All of them or none. A draft that a run has left under the same code is completed.

    A sample with no code gets the next one by the lab's pattern.
    """
    user.require(Permission.ANALYSE)
    samples = [each.sample for each in registrations]
    drafts = _lock_drafts(samples[:MAX_AT_ONCE])
    if problems := check_registrations(registrations):
        raise Invalid(problems)
    customers = _customers(user, {each.customer for each in registrations} - {""})
    give_codes(samples)
    measured = Sample.objects.filter(pk__in=[draft.pk for draft in drafts.values()])
    first_runs = dict(measured.values_list("pk").annotate(Min("injections__run__started_at")))
    for registration, sample in zip(registrations, samples, strict=True):
        sample.customer = customers.get(registration.customer, sample.customer)
        if sample.manufacturer and sample.supplied == usually_supplied():
            sample.supplied.append("manufacturer")  # like the batch, it is the customer's word
        if draft := drafts.get(sample.key):
            _take_over(sample, draft)
        if sample.received_at is None:
            moments = (timezone.now(), first_runs.get(sample.pk))
            sample.received_at, sample.receipt_assumed = min(filter(None, moments)), True
        if draft:
            sample.save(force_update=True)
    try:
        with transaction.atomic():
            Sample.objects.bulk_create([sample for sample in samples if sample.key not in drafts])
    except IntegrityError:
        raise Stale(_("Someone has just registered one of these codes. Try again.")) from None
    reclaimed = _reclaim(user, [draft for draft in drafts.values() if draft.closed_as])
    merge = cache(merge_orders)
    orders = {each.sample: merge(each.orders) for each in registrations}
    Order.objects.bulk_create(
        [
            Order(sample=sample, method=line.method, analytes=list(line.analytes), oil=line.oil)
            for sample, lines in orders.items()
            for line in lines
        ],
        update_conflicts=True,
        unique_fields=["sample", "method"],
        update_fields=["analytes", "oil"],
    )
    changed = []
    for sample, lines in orders.items():
        draft, analytes = drafts.get(sample.key), {x.method: list(x.analytes) for x in lines}
        before = trail.filled(trail.state_of(draft)) if draft else None
        after = trail.filled(trail.state_of(sample)) | {"orders": analytes}
        trail.record(user, "registered", sample, before=before, after=after)
        if draft and (sample.density or any(analytes.values()) or sample.pk in reclaimed):
            changed.append(sample.pk)
    if changed:
        inputs_changed.send(Sample, ids=changed)
    return samples


def _take_over(sample: Sample, draft: Sample) -> None:
    """What was entered on the draft stays, unless the registration says otherwise."""
    sample.pk, sample.code, sample.created_at = draft.pk, draft.code, draft.created_at
    sample.former_codes = draft.former_codes
    given = trail.filled(trail.state_of(sample))
    for name, value in trail.filled(trail.state_of(draft)).items():
        if name not in given:
            setattr(sample, name, value)
    sample.clean()


def _reclaim(user: User, discarded: Sequence[Sample]) -> set[int]:
    """What was measured under these codes comes back held, until someone says that it is theirs."""
    if discarded:
        reopen(user, discarded, reason="")
        Order.objects.filter(sample__in=discarded).update(reclaimed_at=timezone.now())
    return {sample.pk for sample in discarded}


def _lock_drafts(samples: Iterable[Sample]) -> dict[str, Sample]:
    keys = [key_of(sample.code) for sample in samples]
    return {draft.key: draft for draft in _locked(Sample.objects.filter(_IS_FREE, key__in=keys))}


def check_registrations(registrations: Sequence[Registration]) -> list[Problem]:
    """Each problem's path begins with its registration's index."""
    if len(registrations) > MAX_AT_ONCE:
        return [Problem((), Message("Too long: the limit is %(limit)s.", limit=MAX_AT_ONCE))]
    keys = [key_of(each.sample.code) for each in registrations]
    taken = set(Sample.objects.filter(~_IS_FREE, key__in=keys).values_list("key", flat=True))
    problems, seen, merge = [], set(), cache(merge_orders)
    directory, needs_codes = Directory(), all(keys) or not Profile.get().sample_codes
    for index, (registration, key) in enumerate(zip(registrations, keys, strict=True)):
        errors: dict[str, list[str]] = {}
        try:
            unchecked = _LINKS if key or needs_codes else (*_LINKS, "code")
            registration.sample.full_clean(unchecked, validate_unique=False)
        except ValidationError as error:
            errors = error.message_dict
        try:
            _check_customer(registration, directory)
        except ValidationError as error:
            errors |= error.message_dict
        if key in taken:
            errors["code"] = [_("A sample with this code is already registered.")]
        elif key and key in seen:
            errors["code"] = [_("This code stands in the list twice.")]
        seen.add(key)
        problems += [
            Problem((index, name), Message("%(text)s", text=texts[0]))
            for name, texts in errors.items()
        ]
        try:
            merge(registration.orders)
        except Invalid as error:
            problems += [Problem((index, *p.path), p.message) for p in error.problems]
    return problems


def _check_customer(registration: Registration, directory: Directory) -> None:
    if not registration.customer:
        return
    customer, application = directory.find(registration.customer), registration.sample.application
    if customer is None and len(registration.customer) > 300:
        raise ValidationError({"customer": _("The name is too long.")})
    if application and customer != application.customer:
        raise ValidationError({"customer": _("This is another customer's application.")})


def merge_orders(lines: Sequence[OrderLine]) -> list[OrderLine]:
    """One checked line for each method, with the analytes of all its lines. None means all."""
    merged = []
    for method in dict.fromkeys(line.method for line in lines):
        own = {n: line for n, line in enumerate(lines) if line.method == method}
        analytes = tuple(dict.fromkeys(name for line in own.values() for name in line.analytes))
        profiles = {n: line.oil for n, line in own.items() if line.oil}
        oil, definition = next(iter(profiles.values()), ""), catalog.find_definition(method)
        others = [n for n, code in profiles.items() if code != oil]
        if others and definition and definition.has_profiles:
            message = Message("A sample takes one oil profile.")
            raise Invalid([Problem(("orders", others[0], "oil"), message)])
        order = _clean_order(OrderLine(method, analytes, oil), field="orders")
        wants_all = not all(line.analytes for line in own.values())
        merged.append(replace(order, analytes=()) if wants_all else order)
    return merged


def _clean_order(line: OrderLine, field: str) -> OrderLine:
    """It must name what exists. A method that has no profiles ignores ``oil``."""
    procedure = catalog.find_definition(line.method) and catalog.current(line.method, line.oil)
    if not procedure:
        message = Message("There is no method “%(name)s”.", name=line.method)
    elif line.oil and procedure.definition.has_profiles and not procedure.profile:
        message = Message("There is no oil profile “%(name)s”.", name=line.oil)
    elif unknown := set(line.analytes) - set(procedure.analytes):
        message = Message("The method has no analyte “%(name)s”.", name=min(unknown))
    else:
        return replace(line, oil=procedure.code or "")
    raise Invalid([Problem((field,), message)])


def _customers(user: User, names: set[str]) -> dict[str, Customer]:
    directory, known = Directory(), dict[str, Customer]()
    for name in sorted(names):
        if key_of(name) not in known:
            found = directory.find(name)
            known[key_of(name)] = found or save_customer(user=user, customer=Customer(name=name))
    return {name: known[key_of(name)] for name in names}


@trail.audited()
def save_sample(*, user: User, sample: Sample, reason: str = "") -> Sample:
    """All but the code, which runs bear too: ``results.sample_corrections`` corrects that."""
    user.require(Permission.ANALYSE)
    stored = lock([sample.pk])[0]
    require_current(sample, stored)
    sample.former_codes = stored.former_codes
    trail.save(user, sample, reason=reason)
    sample.is_draft = stored.is_draft and bool(stored.closed_as or not sample.description)
    sample.receipt_assumed = stored.receipt_assumed and sample.received_at == stored.received_at
    sample.save(update_fields=["is_draft", "words", "receipt_assumed"])
    details_changed.send(Sample, samples=Sample.objects.filter(pk=sample.pk))
    if sample.density != stored.density:
        inputs_changed.send(Sample, ids=[sample.pk])
    return sample


@trail.audited()
def complete_details(
    *,
    user: User,
    details: Mapping[Sample, Mapping[str, object]],
    customer: str = "",
    address: str = "",
) -> None:
    """Fill in what samples lack for a protocol. What they already have is left alone."""
    user.require(Permission.ANALYSE)
    named = _customers(user, {customer})[customer] if customer else None
    given = {sample.pk: fields for sample, fields in details.items()}
    for sample in lock(given):
        sample.customer = sample.customer or named
        for name, value in given[sample.pk].items():
            setattr(sample, name, getattr(sample, name) or value)
        owner = save_sample(user=user, sample=sample).customer
        if owner and address and not owner.address:
            owner.address = address
            save_customer(user=user, customer=owner)


@trail.audited()
def place_order(
    *, user: User, sample: Sample, method: str, analytes: Sequence[str], oil: str = ""
) -> Order:
    """Order a method, or change which of its analytes are wanted."""
    user.require(Permission.ANALYSE)
    line = _clean_order(OrderLine(method, tuple(analytes), oil), field="analytes")
    require_open(*lock([sample.pk]))
    order, created = Order.objects.get_or_create(sample=sample, method=method)
    before = {} if created else {"orders": {method: order.analytes}}
    changed = set(order.analytes) != set(analytes)
    order.analytes, order.oil, order.state = list(analytes), line.oil, Order.State.WAITING
    order.cancelled_at = order.reclaimed_at = None
    order.save()
    trail.record(user, "ordered", sample, before=before, after={"orders": {method: order.analytes}})
    if changed:
        inputs_changed.send(Sample, ids=[sample.pk], method=method)
    return order


def cancel_order(*, user: User, order: Order, reason: str) -> None:
    cancel_tests(user=user, samples=[order.sample_id], methods=[order.method], reason=reason)


@trail.audited()
def cancel_tests(
    *, user: User, samples: Collection[int], methods: Collection[str] = (), reason: str
) -> list[Order]:
    """Those of these samples' tests that still wait: by these methods, or by any."""
    user.require(Permission.ANALYSE)
    reason = require_reason(reason)
    if not (orders := list(tests_of(lock(samples), Order.State.WAITING, methods))):
        raise Refused(_("Only a test that is still waiting can be cancelled."))
    cancelled = Order.objects.filter(pk__in=[order.pk for order in orders])
    cancelled.update(state=Order.State.CANCELLED, cancelled_at=timezone.now())
    for order in orders:
        before = {"method": order.method}
        trail.record(user, "order_cancelled", order.sample, before=before, reason=reason)
    return orders


def require_current(edited: Sample, stored: Sample) -> None:
    if stored.merged_into_id:
        require_open(stored)
    if stored.code != edited.code:
        raise Stale(_("The sample's code is now %(code)s. Open it again.") % {"code": stored.code})


def require_open(*samples: Sample) -> None:
    for sample in samples:
        if sample.merged_into:
            text = _("This sample was merged into %(other)s.")
            raise Refused(text % {"other": sample.merged_into})
        if sample.closed_as:
            text = _("Sample %(code)s is %(state)s. Restore it first.")
            raise Refused(text % {"code": sample, "state": sample.get_closed_as_display()})


def close(user: User, samples: Sequence[Sample], closure: Sample.Closure, reason: str) -> None:
    """Take locked samples out of work, and cancel their open tests."""
    require_open(*samples)
    now, ids = timezone.now(), [sample.pk for sample in samples]
    Sample.objects.filter(pk__in=ids).update(
        closed_as=closure, closed_at=now, closed_because=reason
    )
    orders = Order.objects.filter(sample__in=ids, state__in=OPEN_STATES)
    orders.update(state=Order.State.CANCELLED, cancelled_at=now)
    for sample in samples:
        trail.record(user, closure.value, sample, reason=reason)


def reopen(user: User, samples: Sequence[Sample], reason: str) -> None:
    """Undo ``close``. A test that was cancelled before it stays cancelled."""
    for closed_at in {sample.closed_at for sample in samples}:
        own = [sample for sample in samples if sample.closed_at == closed_at]
        orders = Order.objects.filter(sample__in=own, cancelled_at=closed_at)
        orders.update(state=Order.State.WAITING, cancelled_at=None)
    reopened = Sample.objects.filter(pk__in=[sample.pk for sample in samples])
    reopened.update(closed_as="", closed_at=None, closed_because="")
    for sample in samples:
        trail.record(user, "restored", sample, reason=reason)


def ensure_samples(user: User, codes: Iterable[str], method: str, oil: str) -> dict[str, Sample]:
    """The samples that a run names, by key. An unknown code is registered as a draft."""
    wanted = {key_of(code): code for code in reversed(list(codes))}
    # Locked, so that none changes its code or is closed while the run is being stored.
    samples = {s.key: s for s in _locked(Sample.objects.filter(key__in=wanted))}
    if missing := sorted(wanted.keys() - samples.keys()):
        drafts = [Sample(code=wanted[key], is_draft=True) for key in missing]
        for draft in drafts:
            draft.derive_keys()
        Sample.objects.bulk_create(drafts, ignore_conflicts=True)
        samples |= Sample.objects.in_bulk(missing, field_name="key")
        for key in missing:
            trail.record(user, "drafted", samples[key], after={"code": samples[key].code})
    orders = [Order(sample=samples[key], method=method, oil=oil) for key in sorted(samples)]
    for order in orders:
        if closed_at := order.sample.closed_at:
            order.state, order.cancelled_at = Order.State.CANCELLED, closed_at
    Order.objects.bulk_create(orders, ignore_conflicts=True)
    return samples


def assume_receipt(samples: Iterable[Sample], started_at: datetime) -> None:
    """Move an assumed time of receipt back to the start of a run of an earlier day."""
    day_of = Profile.get().day_of
    late = {
        sample.pk: sample
        for sample in samples
        if sample.receipt_assumed and sample.received_at
        if day_of(sample.received_at) > day_of(started_at)
    }
    if not late:
        return
    # One that is already reported, or was sampled later, keeps its date: the run is held.
    fixed = Q(results__reported=True) | Q(sampled_on__gt=day_of(started_at))
    kept = set(Sample.objects.filter(fixed, pk__in=late).values_list("pk", flat=True))
    Sample.objects.filter(pk__in=kept).update(receipt_assumed=False)
    Sample.objects.filter(pk__in=late.keys() - kept).update(received_at=started_at)
    for sample in (late[pk] for pk in late if pk not in kept):
        before, after = {"received_at": sample.received_at}, {"received_at": started_at}
        trail.record(None, "changed", sample, before=before, after=after)


def drop_drafts_orders(samples: Iterable[int], method: str) -> None:
    """Call it for samples that no run names any longer: a draft among them was a mistyped code."""
    drafts = [sample.pk for sample in lock(samples) if sample.is_draft]
    Order.objects.filter(sample__in=drafts, method=method, protocols=None).delete()


def lock(ids: Iterable[int]) -> list[Sample]:
    """Lock samples before changing their results: by id and after instruments, or it deadlocks."""
    return _locked(Sample.objects.filter(pk__in=set(ids)))


def _locked(samples: QuerySet[Sample]) -> list[Sample]:
    return list(samples.order_by("pk").select_for_update(no_key=True))
