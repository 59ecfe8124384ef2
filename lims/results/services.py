"""The QA manager's decisions on results."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, Stale, require_reason
from lims.lab import catalog
from lims.results.gates import gates
from lims.results.models import Release, Result, Retest
from lims.results.recording import update_standing
from lims.runs.models import Run
from lims.runs.services import requeue
from lims.samples import services as samples
from lims.samples.models import Order, Sample
from methods.common.findings import PENDING
from methods.common.outcome import Status


def lock(results: QuerySet[Result], seen: Collection[int] | None = None) -> list[Result]:
    """The standing ones among these. With ``seen``, just those, and all must still stand."""
    if seen is not None:
        results = results.filter(pk__in=seen)
    locked = {s.pk: s for s in samples.lock(results.order_by().values_list("sample", flat=True))}
    rows = list(results.filter(standing=True, sample__in=list(locked)).defer("outcome"))
    if seen is not None and len(rows) != len(set(seen)):
        raise Stale(_("These results have changed since you opened them. Look at them again."))
    for row in rows:
        row.sample = locked[row.sample_id]
    return rows


def review_fields(review: Result.Review, reviewer: User | None) -> dict[str, Any]:
    return {"review": review, "reviewer": reviewer, "reviewed_at": reviewer and timezone.now()}


def mark(user: User, rows: Sequence[Result], verb: str, reason: str = "", **values: Any) -> None:
    Result.objects.filter(pk__in=[row.pk for row in rows]).update(**values)
    _record(user, verb, rows, reason)
    for method in {row.method for row in rows}:
        update_standing({row.sample_id for row in rows}, method)


def _record(user: User, verb: str, rows: Iterable[Result], reason: str, **more: Any) -> None:
    by_sample = defaultdict(list)
    for row in rows:
        by_sample[row.sample].append(row)
    for sample, own in by_sample.items():
        after = {"analytes": [row.analyte for row in own], "results": [row.pk for row in own]}
        trail.record(user, verb, sample, after=after | more, reason=reason)


@trail.audited()
def send_back(*, user: User, run: Run, seen: Collection[int] | None, remark: str) -> list[Result]:
    """Return results to the analyst. Named ones lose their verification if they had it."""
    user.require(Permission.APPROVE)
    remark = require_reason(remark)
    rows = [row for row in lock(run.results.all(), seen) if seen is not None or not row.verified]
    if not rows:
        raise Refused(_("There are no results to return."))
    values = review_fields(Result.Review.RETURNED, user)
    mark(user, rows, "returned", remark, remark=remark, **values)
    return rows


@trail.audited()
def resubmit(*, user: User, run: Run, reply: str) -> list[Result]:
    """The analyst's answer where returned results need no correction."""
    user.require(Permission.ANALYSE)
    reply = require_reason(reply)
    rows = lock(run.results.filter(review=Result.Review.RETURNED))
    if not rows:
        raise Refused(_("This run has no returned results."))
    values = review_fields(Result.Review.PENDING, None)
    mark(user, rows, "resubmitted", reply, remark=reply, **values)
    return rows


@trail.audited()
def release(
    *, user: User, run: Run, hold: str, reason: str, seen: Collection[int] | None = None
) -> list[Result]:
    """Let the run's finished results past one hold, given by its key."""
    user.require(Permission.APPROVE)
    reason = require_reason(reason)
    rows = [row for row in lock(run.results.all(), seen) if row.finished]
    gate = gates(rows)
    held = [(row, h) for row in rows for h in gate[row.pk].holds if h.key == hold]
    if not held:
        raise Stale(_("This hold is no longer on these results."))
    if held[0][1].code == PENDING:
        raise Refused(_("A run that awaits evaluation cannot be released. Wait, or retry it."))
    Release.objects.bulk_create(
        Release(result=row, hold=hold, cause=h.cause, reason=reason, user=user) for row, h in held
    )
    _record(user, "released", (row for row, _hold in held), reason, hold=hold)
    return [row for row, _hold in held]


@trail.audited()
def order_retest(*, user: User, seen: Collection[int], reason: str, run: Run | None = None) -> None:
    """``run`` is one already stored that is to count for the retest, whatever its day."""
    user.require(Permission.APPROVE)
    rows = _measured_in(run, seen) if run else lock(Result.objects.all(), seen)
    if any(row.status == Status.INVESTIGATE and row.standing for row in rows):
        raise Refused(_("Close the investigation: that starts the determination afresh."))
    start_afresh(user, rows, require_reason(reason), run)
    requeue([run.pk] if run else [])


def _measured_in(run: Run, seen: Collection[int]) -> list[Result]:
    """Every version of these results, which need not stand. ``run`` must have one of each."""
    run.instrument.lock()
    named = Result.objects.filter(pk__in=seen)
    samples.lock(named.values_list("sample", flat=True))
    keys = set(named.values_list("sample", "method", "analyte"))
    every = Result.objects.filter(sample__in={key[0] for key in keys}, replaced=False)
    rows = [row for row in every if (row.sample_id, row.method, row.analyte) in keys]
    if keys != {(r.sample_id, r.method, r.analyte) for r in rows if r.run_id == run.pk}:
        raise Refused(_("Run %(run)s did not measure this.") % {"run": run})
    return [row for row in rows if row.standing or row.run_id == run.pk]


def start_afresh(user: User, rows: Sequence[Result], reason: str, run: Run | None = None) -> None:
    last_run = Run.objects.aggregate(last=Max("pk"))["last"]
    procedures = {method: catalog.current(method) for method in {row.method for row in rows}}
    targets = {(r.sample_id, r.method, procedures[r.method].source_of(r.analyte)) for r in rows}
    common = {"last_run": last_run, "run": run, "reason": reason, "user": user}
    Retest.objects.bulk_create(
        Retest(sample_id=sample, method=method, analyte=name, **common)
        for sample, method, name in sorted(targets)
    )
    mark(user, rows, "retest_ordered", reason, standing=False)


@trail.audited()
def order_method(
    *, user: User, sample: Sample, method: str, analytes: Sequence[str], oil: str = ""
) -> Order:
    """Order a method for a sample that may already have results."""
    order = samples.place_order(user=user, sample=sample, method=method, analytes=analytes, oil=oil)
    update_standing([sample.pk], method)
    order.refresh_from_db()
    return order
