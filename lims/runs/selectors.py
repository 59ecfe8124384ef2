from collections.abc import Collection
from datetime import datetime

from django.db.models import Q, QuerySet

from lims.audit.models import Entry
from lims.runs.models import Run
from lims.samples.models import Sample


def runs_of(sample: Sample) -> QuerySet[Run]:
    return Run.objects.filter(pk__in=sample.injections.values("run")).select_related("instrument")


def moves_of(runs: Collection[int]) -> QuerySet[Entry]:
    """The corrections of these runs' date, instrument, method or oil profile, the oldest first."""
    entries = Entry.objects.filter(subject_type="run", subject_id__in=runs, action="run.corrected")
    return entries.filter(after__has_key="started_at").order_by("id")


def before(started_at: datetime, run: int, key: str = "run") -> Q:
    """Rows, with their run's ``started_at`` copied, that come before this ``Run.place``."""
    # With the bound on its own, an index can start from it.
    return Q(started_at__lte=started_at) & (Q(started_at__lt=started_at) | Q(**{f"{key}__lt": run}))


def after(run: Run, key: str = "run") -> Q:
    return Q(started_at__gt=run.started_at) | Q(started_at=run.started_at, **{f"{key}__gt": run.pk})
