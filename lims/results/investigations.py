"""Investigations, where they meet results."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from django.db.models import Min, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Can, User
from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.core.errors import Stale
from lims.qc.models import Investigation, Series
from lims.results.models import Result
from lims.results.services import lock, start_afresh
from lims.runs.models import Run
from methods.outcome import Status
from methods.schema import Invalid, Problem
from methods.text import Message


def open_for(run: Run, results: Iterable[Result]) -> list[Investigation]:
    """One for each sample whose repeat failed too."""
    failed = defaultdict(list)
    for row in results:
        if row.status == Status.INVESTIGATE and row.decisive:
            failed[row.sample_id].append(row.analyte)
    if not failed:
        return []
    known = {case.sample_id: case for case in run.investigations.filter(closed_at=None)}
    settled = set(
        run.results.filter(replaced=False, standing=False).values_list("sample", "analyte")
    )
    new = []
    for sample, analytes in failed.items():
        analytes = [name for name in analytes if (sample, name) not in settled]
        if case := known.get(sample):
            _widen(case, analytes)
        elif analytes:
            span = {"since": run.started_at, "until": run.started_at, "is_final": True}
            new.append(
                Investigation(
                    series=Series.PARALLELS, run=run, sample_id=sample, analytes=analytes, **span
                )
            )
    for case in Investigation.objects.bulk_create(new):
        trail.record(None, "opened", case, after={"run": run, "analytes": case.analytes})
    return new


def _widen(case: Investigation, analytes: list[str]) -> None:
    """A correction has made another analyte of the same sample fail."""
    if more := [name for name in analytes if name not in case.analytes]:
        before, case.analytes = {"analytes": case.analytes}, case.analytes + more
        case.save(update_fields=["analytes"])
        trail.record(None, "changed", case, before=before, after={"analytes": case.analytes})


def touched(case: Investigation) -> QuerySet[Result]:
    """The results that the failure puts in doubt, back to the last pass."""
    if case.is_void:
        return Result.objects.none()
    run = case.run
    runs = Run.objects.filter(
        instrument=run.instrument_id, method=run.method, started_at__gte=case.since
    )
    if end := case.until or _superseded_at(case):
        runs = runs.filter(started_at__lte=end)
    ids = set(runs.values_list("pk", flat=True))
    measured = Result.objects.filter(run__in=ids, replaced=False)
    results = Result.objects.filter(replaced=False, decisive=True)
    if case.sample_id:
        results = results.filter(run__in=ids, sample=case.sample_id)
    else:
        # A determination that a later run finished may use a parallel from these.
        later = results.filter(sample__in=measured.values("sample")).exclude(run__in=ids)
        joined = [r.pk for r in later.only("sources") if any(s.run in ids for s in r.rests_on)]
        results = results.filter(Q(run__in=ids) | Q(pk__in=joined))
    if case.series != Series.COLUMN:
        names = [q for q in run.applied.names if run.applied.source_of(q) in case.analytes]
        results = results.filter(analyte__in=names or case.analytes)
    return results


def _superseded_at(case: Investigation) -> datetime | None:
    """A curve that never passed again stops mattering when each analyte has a new one."""
    if case.series != Series.STABILITY:
        return None
    later = Calibration.objects.filter(
        **case.run.station._asdict(),
        analyte__in=case.analytes,
        started_at__gt=case.run.started_at,
        accepted=True,
        replaced=False,
    )
    ends = dict(later.order_by().values_list("analyte").annotate(Min("started_at")))
    return max(ends.values()) if len(ends) == len(case.analytes) else None


@trail.audited()
def update(
    *, user: User, case: Investigation, cause: str, action: str, close: bool = False
) -> None:
    """Anyone at the bench may write down findings; only the QA manager closes."""
    user.require(Can.ASSURE if close else Can.ANALYSE)
    case.run.instrument.lock()
    case.refresh_from_db()
    if case.closed_at:
        raise Stale(_("%(user)s has already closed this investigation.") % {"user": case.closed_by})
    before = {"cause": case.cause, "action": case.action}
    after = {"cause": cause.strip(), "action": action.strip()}
    if close and (empty := [name for name, text in after.items() if not text]):
        raise Invalid(Problem((name,), Message("This is required.")) for name in empty)
    case.cause, case.action = after.values()
    if close:
        case.closed_by, case.closed_at = user, timezone.now()
    case.save()
    trail.record(user, "closed" if close else "changed", case, before=before, after=after)
    if close and case.sample_id:
        failed = case.run.results.filter(sample=case.sample_id, status=Status.INVESTIGATE)
        start_afresh(user, lock(failed), case.cause)
