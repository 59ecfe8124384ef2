"""Writing audit entries in the transaction of the change that they record."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from lims.audit import guards, overtaking
from lims.audit.models import Entry, Head, kind_of, seal
from lims.core.search import fold

M = TypeVar("M", bound=Model)
_pending: ContextVar[list[Entry] | None] = ContextVar("audit", default=None)


@contextmanager
def audited() -> Iterator[None]:
    """A transaction that ends by writing its entries.

    The chain's lock is thus always the last one taken: it is held briefly and cannot deadlock.
    """
    outer = _pending.get()
    entries: list[Entry] = []
    with transaction.atomic():
        token = _pending.set(entries)
        try:
            yield
        finally:
            # Before the commit, which runs an embedded lab's tasks: they write their own entries.
            _pending.reset(token)
        if outer is not None:
            outer += entries
            return
        if entries:
            head = lock_head()
            guards.require_key(head)
            guards.require_clock(head)
            append(head, entries)
        overtaking.check(entries)


def record(
    user: Model | None,
    verb: str,
    subject: Model,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> None:
    """Note a change to ``subject``. The action reads ``sample.registered``."""
    entries = _pending.get()
    if entries is None:
        raise RuntimeError("record() needs an audited() transaction")
    kind, label = kind_of(subject), str(subject)
    entry = Entry(
        user_id=user.pk if user else None,
        action=f"{kind}.{verb}",
        subject_type=kind,
        subject_id=subject.pk,
        label=label,
        before=plain(before),
        after=plain(after),
        reason=reason,
        words=fold(f"{label} {reason}"),
    )
    entries.append(entry)


def save(user: Model | None, instance: M, *, reason: str = "") -> M:
    """Validate and store a record that users edit, noting each field that changed."""
    instance.full_clean()
    new = state_of(instance)
    if instance._state.adding:
        instance.save()
        record(user, "created", instance, after=filled(new), reason=reason)
        return instance
    stored = type(instance)._default_manager.select_for_update(no_key=True).get(pk=instance.pk)
    old = state_of(stored)
    if changed := [name for name in new if new[name] != old[name]]:
        instance.save(update_fields=changed)
        before, after = ({name: state[name] for name in changed} for state in (old, new))
        record(user, "changed", instance, before=before, after=after, reason=reason)
    return instance


def state_of(instance: Model) -> dict[str, Any]:
    fields = [f for f in instance._meta.concrete_fields if f.editable and not f.primary_key]
    return {f.name: getattr(instance, f.name) for f in fields if f.name != "password"}


def filled(state: Mapping[str, Any]) -> dict[str, Any]:
    """Without what was left empty. A zero or a switch that is off is a value."""
    return {name: value for name, value in state.items() if value not in (None, "", [], {})}


def fingerprint(values: Any) -> str:
    """For an entry to vouch for more than it can show."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def plain(values: Mapping[str, Any] | None) -> Any:
    # Fractional numbers become text: PostgreSQL would rewrite them and so break the digest.
    return json.loads(json.dumps(values, default=str), parse_float=str) if values else {}


def lock_head() -> Head:
    return Head.objects.select_for_update().get_or_create(pk=1)[0]


def append(head: Head, entries: list[Entry]) -> None:
    now = timezone.now()
    for entry in entries:
        head.count += 1
        entry.id, entry.at = head.count, now
        head.digest = entry.digest = entry.digest_after(head.digest)
    head.seal = seal(str(head))
    Entry.objects.bulk_create(entries)
    head.save()
