"""Undoing a change if someone else's reached the same record after this one had read it.

Every change is committed under the lock of the audit chain's head. So a look at the chain under
that lock serves any record, and takes no other lock that could break the order of locks.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from django.db.models import Model

from lims.audit.models import Entry, Head, kind_of

_watched: ContextVar[tuple[int, Model | None] | None] = ContextVar("watched", default=None)


class Overtaken(Exception):
    """Nothing was stored. No refusal, since what to say depends on the record as it now is."""


def chain_length() -> int:
    """To be asked before the record is read."""
    return Head.objects.filter(pk=1).values_list("count", flat=True).first() or 0


@contextmanager
def unless_overtaken(length: int, record: Model | None = None) -> Iterator[None]:
    """Undo the next service if ``record``, or one that it changes, has an entry past ``length``."""
    token = _watched.set((length, record))
    try:
        yield
    finally:
        _watched.reset(token)


def check(appended: Sequence[Entry]) -> None:
    """The last step of an audited transaction."""
    if (watched := _watched.get()) is None:
        return
    _watched.set(None)  # the tasks that the commit runs read for themselves
    length, record = watched
    subjects = {(entry.subject_type, entry.subject_id) for entry in appended}
    if record:
        subjects.add((kind_of(record), record.pk))
    others = Entry.objects.filter(id__gt=length)
    if appended:
        others = others.filter(id__lt=appended[0].id)
    if subjects.intersection(others.values_list("subject_type", "subject_id")):
        raise Overtaken
