from django.db.models import Model, QuerySet, Subquery

from lims.audit.models import Entry, Head, kind_of, seal


def history(subject: Model) -> QuerySet[Entry]:
    entries = Entry.objects.filter(subject_type=kind_of(subject), subject_id=subject.pk)
    return entries.select_related("user")


def first_break() -> int | None:
    """The number of the first entry that was changed, inserted or removed."""
    head = Head.objects.first() or Head()
    count, digest = 0, ""
    for entry in Entry.objects.filter(id__lte=head.count).order_by("id").iterator():
        count, digest = count + 1, entry.digest_after(digest)
        if (entry.id, entry.digest) != (count, digest):
            return count
    if head.pk is None:
        return 1 if Entry.objects.exists() else None
    # The head is read again in the same query, since the lab may have worked meanwhile.
    appended = Entry.objects.filter(id__gt=Subquery(Head.objects.values("count")[:1]))
    return None if head.seal == seal(f"{count} {digest}") and not appended.exists() else count + 1
