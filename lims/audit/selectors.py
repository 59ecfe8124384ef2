import hashlib
from collections.abc import Iterator

from django.db.models import Model, QuerySet, Subquery
from django.db.models.functions import Coalesce

from lims.audit.models import Entry, Head, kind_of, seal


def history(subject: Model) -> QuerySet[Entry]:
    entries = Entry.objects.filter(subject_type=kind_of(subject), subject_id=subject.pk)
    return entries.select_related("user")


def fingerprint_up_to(number: int) -> str:
    """Of the entries so far. It needs no key."""
    found = hashlib.sha256()
    for entry in Entry.objects.filter(id__lte=number).order_by("id").iterator():
        found.update(entry.text_after(entry.digest).encode())
    return found.hexdigest()


def key_loss() -> Entry | None:
    """The entry with which the present key took over from a lost one."""
    return Entry.objects.filter(action="database.key_lost").first()


def breaks() -> list[tuple[int, int]]:
    """The first and last number of each stretch of entries changed, inserted or removed."""
    found: list[tuple[int, int]] = []
    for first, last in _faults():
        if found and first <= found[-1][1] + 1:
            first, last = found[-1][0], max(last, found.pop()[1])
        found.append((first, last))
    return found


def _faults() -> Iterator[tuple[int, int]]:
    head = Head.objects.first() or Head()
    count, digest = 0, ""
    if loss := key_loss():  # that entry is checked like any other, and vouches for those before
        count = loss.id - 1
        digest = Entry.objects.filter(id=count).values_list("digest", flat=True).first() or ""
        if loss.after != {"sha256": fingerprint_up_to(count)}:
            yield 1, count
    due = digest  # differs from the stored one after a fault, and the next entry may follow either
    for entry in Entry.objects.filter(id__gt=count, id__lte=head.count).order_by("id").iterator():
        own = entry.digest_after(digest)
        if entry.id > count + 1:  # with its predecessor gone, an entry cannot be checked
            yield count + 1, entry.id
        elif entry.digest != own and entry.digest != entry.digest_after(due):
            yield entry.id, entry.id
        count, digest, due = entry.id, entry.digest, own
    if count < head.count:
        yield count + 1, head.count
    elif head.pk and head.seal not in (seal(f"{count} {end}") for end in (digest, due)):
        yield count + 1, count + 1
    # The head is read again in the same query, since the lab may have worked meanwhile.
    appended = Entry.objects.filter(id__gt=Coalesce(Subquery(Head.objects.values("count")[:1]), 0))
    yield from ((n, n) for n in appended.order_by("id").values_list("id", flat=True))
