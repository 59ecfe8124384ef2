"""The accuracy controls and column tests that were due when runs were measured."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import Any

from django.db.models import OuterRef, Subquery

from lims.lab.models import Instrument, Profile
from lims.qc.models import PASSED_ON_INSTRUMENT, Check, Series
from lims.runs.models import Run
from lims.supplies.models import Change
from methods.common.findings import Finding
from methods.qc.due import column_test_due, control_due


class Overdue:
    """A later pass on the same curve and column still answers for a run."""

    def __init__(self, runs: Collection[Run], unsaved: Collection[Check] | None = None) -> None:
        """With ``unsaved`` checks, the runs are not stored either."""
        self.lab = Profile.get()
        if unsaved is None:
            self.passes = _passes_around(runs) if runs else {}
        else:
            self.passes = {run.pk: _passes_around_unsaved(run, unsaved) for run in runs}
        self.changes: list[Change] = []
        if moments := [at for own in self.passes.values() for at in own.values() if at]:
            changes = Change.objects.filter(
                instrument__in={run.instrument_id for run in runs},
                at__range=(min(moments), max(moments)),
            )
            routine = (Change.Kind.FRESH_PHASE, Change.Kind.MAINTENANCE)
            self.changes = list(changes.exclude(kind__in=routine))

    def findings(self, run: Run, calibrated: datetime | None) -> Iterator[Finding]:
        """``calibrated`` is when the run's curve was made."""
        method = run.procedure.method
        if run.procedure.has_column_test and not self._passed_later(run, Series.COLUMN):
            days = self._days(run, Series.COLUMN, "column_test_due")
            interval = method.column_every_days if method else None
            if cause := column_test_due(run.day, *days, interval):
                required = method and method.rules.require_column_test
                yield Finding("column_test_required" if required else "column_test_overdue", cause)
        if method and calibrated and not self._passed_later(run, Series.ACCURACY):
            last = self.passes[run.pk][f"last_{Series.ACCURACY}"]
            recalibrated = last is None or last < calibrated
            days = self._days(run, Series.ACCURACY, "accuracy_due")
            if cause := control_due(method, run.day, *days, recalibrated=recalibrated):
                required = recalibrated and method.rules.require_control
                yield Finding("control_required" if required else "control_overdue", cause)

    def _between(self, run: Run, start: datetime, end: datetime) -> Iterator[Change]:
        own = (change for change in self.changes if change.instrument_id == run.instrument_id)
        return (change for change in own if start < change.at <= end)

    def _passed_later(self, run: Run, series: Series) -> bool:
        at, curve = (self.passes[run.pk][f"{key}_{series}"] for key in ("next", "curve"))
        if at is None or (curve and curve > run.started_at):
            return False
        return all(c.kind != Change.Kind.COLUMN for c in self._between(run, run.started_at, at))

    def _days(self, run: Run, series: Series, effect: str) -> tuple[date | None, date | None]:
        """Of the last pass, and of the last change since then that has this effect."""
        if (last := self.passes[run.pk][f"last_{series}"]) is None:
            return None, None
        kinds = run.procedure.definition.changes_with(effect)
        changes = (c for c in self._between(run, last, run.started_at) if c.kind in kinds)
        return self.lab.day_of(last), next((self.lab.day_of(c.at) for c in changes), None)


def _passes_around(runs: Collection[Run]) -> dict[int, dict[str, Any]]:
    moments = _moments(OuterRef("instrument"), OuterRef("method"), OuterRef("started_at"))
    rows: Any = Run.objects.filter(pk__in=[run.pk for run in runs]).order_by()
    return {row.pop("pk"): row for row in rows.values("pk", "started_at", **moments)}


def _passes_around_unsaved(run: Run, checks: Collection[Check]) -> dict[str, Any]:
    moments = _moments(*run.instrument_method, run.started_at)
    stored = Instrument.objects.filter(pk=run.instrument_id).values(**moments).get()
    own = {f"last_{c.series}": run.started_at for c in checks if c.passed and c.counts}
    return {**stored, **own, "started_at": run.started_at}


def _moments(instrument: object, method: object, start: object) -> dict[str, Subquery]:
    """Around a run: when each series last passed, when it next did, and on a curve of when."""
    moments = {}
    for series in (Series.ACCURACY, Series.COLUMN):
        own = {"instrument": instrument, "method": method, "series": series}
        passes = Check.objects.filter(PASSED_ON_INSTRUMENT, **own)
        before = passes.filter(started_at__lte=start).order_by("-started_at")
        after = passes.filter(started_at__gt=start).order_by("started_at")
        moments[f"last_{series}"] = Subquery(before.values("started_at")[:1])
        moments[f"next_{series}"] = Subquery(after.values("started_at")[:1])
        moments[f"curve_{series}"] = Subquery(after.values("calibration__started_at")[:1])
    return moments
