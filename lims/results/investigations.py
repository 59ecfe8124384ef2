"""Investigations, where they meet results."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import Max, Min, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.core.errors import Stale
from lims.core.request_cache import request_cached
from lims.qc.models import Investigation, Series
from lims.results.models import Result
from lims.results.services import lock, start_afresh
from lims.runs.models import Run
from methods.common.outcome import Status
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.procedure import Procedure


def open_for(run: Run, results: Iterable[Result]) -> list[Investigation]:
    """One for each sample whose repeat failed too. It is void while the repeat does not fail."""
    failed = defaultdict(list)
    for row in results:
        if row.status == Status.INVESTIGATE and row.decisive:
            failed[row.sample_id].append(row.analyte)
    if not (failed or run.evaluated_at):
        return []
    known = {each.sample_id: each for each in run.investigations.filter(closed_at=None)}
    for sample, each in known.items():
        if sample and each.is_void == (sample in failed):
            each.is_void = sample not in failed
            each.save(update_fields=["is_void"])
            trail.record(None, "voided" if each.is_void else "revived", each)
    if not failed:
        return []
    superseded = run.results.filter(replaced=False, standing=False)
    settled = set(superseded.values_list("sample", "analyte"))
    new = []
    for sample, analytes in failed.items():
        analytes = [name for name in analytes if (sample, name) not in settled]
        if investigation := known.get(sample):
            _widen(investigation, analytes)
        elif analytes:
            span = {"since": run.started_at, "until": run.started_at, "is_final": True}
            about = {"run": run, "sample_id": sample, "analytes": analytes}
            new.append(Investigation(series=Series.PARALLELS, **about, **span))
    for each in Investigation.objects.bulk_create(new):
        trail.record(None, "opened", each, after={"run": run, "analytes": each.analytes})
    return new


def _widen(investigation: Investigation, analytes: list[str]) -> None:
    """A correction has made another analyte of the same sample fail."""
    if more := [name for name in analytes if name not in investigation.analytes]:
        before = {"analytes": investigation.analytes}
        investigation.analytes = investigation.analytes + more
        investigation.save(update_fields=["analytes"])
        after = {"analytes": investigation.analytes}
        trail.record(None, "changed", investigation, before=before, after=after)


def follow_outside_check(
    known: Investigation | None,
    series: Series,
    *,
    failed: bool,
    procedure: Procedure,
    analyte: str,
    result: Result | None,
) -> Investigation | None:
    """The investigation of a proficiency test or a comparison, as it is stored or corrected.

    One whose failure was corrected away is void, and stays open for the QA manager to see.
    """
    about: dict[str, Any] = {
        "run_id": result.run_id if result else None,
        "method": procedure.definition.id,
        "oil": procedure.code or "",
        "analytes": [procedure.source_of(analyte)],
    }
    if known:
        known.lock()
        stands = failed and all(getattr(known, name) == value for name, value in about.items())
        stands &= not (known.is_void and known.closed_at)  # it was closed as no failure
        if known.is_void == stands:
            known.is_void = not stands
            known.save(update_fields=["is_void"])
            trail.record(None, "revived" if stands else "voided", known)
        if stands or not failed:
            return known
    if not failed:
        return None
    since, until = _life_of_curve(result) if result else (timezone.now(),) * 2
    new = Investigation.objects.create(series=series, since=since, until=until, **about)
    trail.record(None, "opened", new, after={"run": new.run, "analytes": new.analytes})
    return new


def _life_of_curve(result: Result) -> tuple[datetime, datetime]:
    """An outside failure casts doubt on the calibration, and so on all that was read on it."""
    if (curve := result.calibration) is None:
        return result.started_at, result.started_at
    last = Result.objects.filter(
        run__in=Run.objects.filter(
            **result.run.instrument_method._asdict(), started_at__gte=curve.started_at
        ),
        calibration=curve,
    ).aggregate(last=Max("started_at"))
    return curve.started_at, last["last"]


@request_cached
def touched(investigation: Investigation) -> QuerySet[Result]:
    """The results that the failure puts in doubt, back to the last pass."""
    if investigation.is_void or not investigation.run_id:
        return Result.objects.none()
    run = investigation.run
    runs = Run.objects.filter(
        instrument=run.instrument_id, method=run.method, started_at__gte=investigation.since
    )
    if end := investigation.until or _superseded_at(investigation):
        runs = runs.filter(started_at__lte=end)
    ids = set(runs.values_list("pk", flat=True))
    measured = Result.objects.filter(run__in=ids, replaced=False)
    results = Result.objects.filter(replaced=False, decisive=True)
    if investigation.sample_id:
        results = results.filter(run__in=ids, sample=investigation.sample_id)
    else:
        # A determination that a later run finished may use a parallel from these.
        later = results.filter(sample__in=measured.values("sample")).exclude(run__in=ids)
        joined = [r.pk for r in later.only("sources") if any(s.run in ids for s in r.rests_on)]
        results = results.filter(Q(run__in=ids) | Q(pk__in=joined))
    if investigation.series != Series.COLUMN:
        procedure = run.procedure
        names = [q for q in procedure.names if procedure.source_of(q) in investigation.analytes]
        results = results.filter(analyte__in=names or investigation.analytes)
    return results


def _superseded_at(investigation: Investigation) -> datetime | None:
    """A curve that never passed again stops mattering when each analyte has a new one."""
    if investigation.series != Series.STABILITY:
        return None
    later = Calibration.objects.filter(
        **investigation.run.instrument_method._asdict(),
        analyte__in=investigation.analytes,
        started_at__gt=investigation.run.started_at,
        accepted=True,
        replaced=False,
    )
    ends = dict(later.order_by().values_list("analyte").annotate(Min("started_at")))
    return max(ends.values()) if len(ends) == len(investigation.analytes) else None


@trail.audited()
def update(
    *, user: User, investigation: Investigation, cause: str, action: str, close: bool = False
) -> None:
    """Anyone at the bench may write down findings; only the QA manager closes."""
    user.require(Permission.APPROVE if close else Permission.ANALYSE)
    investigation.lock()
    if investigation.closed_at:
        text = _("%(user)s has already closed this investigation.")
        raise Stale(text % {"user": investigation.closed_by})
    before = {"cause": investigation.cause, "action": investigation.action}
    after = {"cause": cause.strip(), "action": action.strip()}
    if close and (empty := [name for name, text in after.items() if not text]):
        raise Invalid(Problem((name,), Message("This is required.")) for name in empty)
    investigation.cause, investigation.action = after.values()
    if close:
        investigation.closed_by, investigation.closed_at = user, timezone.now()
    investigation.save()
    trail.record(user, "closed" if close else "changed", investigation, before=before, after=after)
    if close and investigation.sample_id:
        own = investigation.run.results.filter(sample=investigation.sample_id)
        start_afresh(user, lock(own.filter(status=Status.INVESTIGATE)), investigation.cause)
