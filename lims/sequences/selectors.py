from django.db.models import QuerySet

from lims.sequences.models import Draft, Upload


def inbox() -> QuerySet[Upload]:
    return Upload.objects.filter(in_inbox=True)


def open_sequences() -> QuerySet[Draft]:
    rows = Draft.objects.filter(is_open=True).select_related("instrument", "editor")
    return rows.defer("imported")
