from typing import Any

from django.db.models import QuerySet

from lims.qc.readiness import Readiness
from lims.runs.models import Injection, Run
from lims.sequences.models import Sequence, SourceFile, Upload
from methods.common.document import OF_KNOWN_CONTENT

_RUNS_REMEMBERED = 30


def inbox() -> QuerySet[Upload]:
    return Upload.objects.filter(in_inbox=True)


def open_sequences() -> QuerySet[Sequence]:
    rows = Sequence.objects.filter(is_open=True).select_related("instrument", "editor")
    return rows.defer("imported")


def files_of(sequence: Sequence) -> QuerySet[SourceFile]:
    return SourceFile.objects.filter(upload__sequence=sequence)


def recent_solutions(state: Readiness) -> list[dict[str, Any]]:
    """The instrument's latest injections of known content by this method, oldest first."""
    runs = Run.objects.filter(instrument=state.instrument, method=state.procedure.definition.id)
    recent = list(runs.values_list("pk", flat=True)[:_RUNS_REMEMBERED])
    recent += [row.run_id for row in state.curves.values()]
    rows = Injection.objects.filter(run__in=recent, sample=None, is_current=True)
    rows = rows.order_by("run__started_at", "run_id", "position")
    contents = rows.values_list("content", flat=True)
    return [c for c in contents if c["kind"] in OF_KNOWN_CONTENT and not c.get("excluded")]
