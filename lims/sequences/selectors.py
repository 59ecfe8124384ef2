import re
from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.fields.json import KeyTransform

from lims.core.codes import key_of
from lims.qc.readiness import Readiness
from lims.runs.models import Injection, Run
from lims.samples.models import Sample
from lims.sequences.models import Sequence, SourceFile, Upload
from methods.common.document import OF_KNOWN_CONTENT

_RUNS_REMEMBERED = 30
_ENTRY_KEY = re.compile(r"\w+(\.\d+){2}", re.ASCII)


def inbox() -> QuerySet[Upload]:
    return Upload.objects.filter(in_inbox=True)


def open_sequences() -> QuerySet[Sequence]:
    rows = Sequence.objects.filter(is_open=True).select_related("instrument", "editor")
    only_looked_at = Q(amends__isnull=False, revision=1)
    return rows.exclude(only_looked_at).defer("imported", "baseline")


def files_of(sequence: Sequence) -> QuerySet[SourceFile]:
    return SourceFile.objects.filter(upload__sequence=sequence)


def of_runs(runs: Collection[int]) -> Q:
    """Uploads that made these runs, or were added to them. A discarded sequence keeps none."""
    return Q(sequence__run__in=runs) | Q(sequence__amends__in=runs, sequence__is_open=False)


def files_of_runs(runs: Collection[int]) -> QuerySet[SourceFile]:
    """An annulled run's files go to its new draft, and then only its injections know them."""
    injections = Injection.objects.filter(run__in=runs, is_current=True).exclude(origins=[])
    uploads = {o["upload"] for own in injections.values_list("origins", flat=True) for o in own}
    made = Upload.objects.filter(of_runs(runs)).values_list("pk", flat=True)
    return SourceFile.objects.filter(upload__in=uploads.union(made))


def entry_of(sequence: Sequence, key: str) -> dict[str, Any] | None:
    """One imported entry, without loading the others."""
    if not _ENTRY_KEY.fullmatch(key):
        return None
    rows = Sequence.objects.filter(pk=sequence.pk)
    return rows.values_list(KeyTransform(key, "imported"), flat=True).get()  # type: ignore[no-any-return]


def registered_keys(names: Iterable[str]) -> set[str]:
    known = Sample.objects.filter(key__in=set(map(key_of, names)), is_draft=False)
    return set(known.values_list("key", flat=True))


def recent_solutions(state: Readiness) -> list[dict[str, Any]]:
    """The instrument's latest injections of known content by this method, oldest first."""
    runs = Run.objects.filter(instrument=state.instrument, method=state.procedure.definition.id)
    recent = list(runs.values_list("pk", flat=True)[:_RUNS_REMEMBERED])
    recent += [row.run_id for row in state.curves.values()]
    rows = Injection.objects.filter(run__in=recent, sample=None, is_current=True)
    rows = rows.order_by("run__started_at", "run_id", "position")
    contents = rows.values_list("content", flat=True)
    return [c for c in contents if c["kind"] in OF_KNOWN_CONTENT and not c.get("excluded")]
