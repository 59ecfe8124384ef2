"""Scores, comparisons and verification reports against their seals in the audit trail."""

from collections.abc import Iterator

from django.db import models

from lims.audit.models import Entry, kind_of
from lims.proficiency.models import Comparison, Score, Verification, seal

_SEALED = ((Score, "judged"), (Comparison, "judged"), (Verification, "signed"))


def altered_rows() -> Iterator[tuple[str, int, str]]:
    for model, verb in _SEALED:
        # Twice: the lab may have written between the reading of entries and that of rows.
        if suspects := _altered(model, verb):
            yield from sorted(suspects & _altered(model, verb))


def _altered(model: type[models.Model], verb: str) -> set[tuple[str, int, str]]:
    kind = kind_of(model)
    entries = Entry.objects.filter(subject_type=kind, action=f"{kind}.{verb}").order_by("id")
    said = {entry.subject_id: entry.after.get("snapshot") for entry in entries}
    found = {row.pk: seal(row) for row in model._default_manager.all()}
    differing = (pk for pk in said.keys() | found.keys() if said.get(pk) != found.get(pk))
    return {(model._meta.db_table, pk, f"№ {pk}") for pk in differing}
