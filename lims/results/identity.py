"""Holds that doubt whether a run measured the sample that it names."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import OuterRef, Subquery

from lims.audit.models import Entry
from lims.lab.models import Profile
from lims.qc.run_conditions import RunConditions
from lims.results.models import Result
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from methods.common.findings import Cure, Finding
from methods.common.text import Message

REJECTED = "sample_rejected"
_OF_SAMPLE = (
    "received_at",
    "receipt_assumed",
    "closed_as",
    "closed_at",
    "closed_because",
)


def identity_holds(
    results: Sequence[Result], conditions: Mapping[int, Sequence[RunConditions]]
) -> Iterator[tuple[int, Finding]]:
    """Each with its result's id. ``conditions`` has the runs that each result rests on."""
    lab, samples = Profile.get(), {result.sample_id for result in results}
    columns = ["sample", "method", "cancelled_at", "reclaimed_at"]
    columns += [f"sample__{name}" for name in _OF_SAMPLE]
    rows: Any = Order.objects.filter(sample__in=samples).order_by()
    earliest = Result.objects.filter(sample=OuterRef("sample")).order_by("started_at")
    rows = rows.annotate(first_tested=Subquery(earliest.values("started_at")[:1]))
    rows = rows.values_list(*columns, "first_tested", named=True)
    orders = {(row.sample, row.method): row for row in rows}
    first = {row.sample: row.first_tested for row in orders.values() if row.first_tested}
    # Only an earlier result can be in an old protocol, and few samples have one.
    again = (r for r in results if first.get(r.sample_id, r.started_at) < r.started_at)
    issues = ProtocolDates({result.sample_id for result in again})
    for result in results:
        runs = [each.run for each in conditions[result.pk]]
        if (order := orders.get((result.sample_id, result.method))) is None:
            continue
        received, day = order.sample__received_at, min(run.day for run in runs)
        if received and not order.sample__receipt_assumed and lab.day_of(received) > day:
            cause = Message(
                "The sample was received on %(received)s, after its test on %(day)s.",
                received=lab.day_of(received),
                day=day,
            )
            yield result.pk, Finding("before_receipt", cause)
        if order.sample__closed_as == Sample.Closure.REJECTED:
            cause = Message(
                "The sample was rejected: %(text)s.", text=order.sample__closed_because.rstrip(".")
            )
            yield result.pk, Finding(REJECTED, cause, f"{order.sample__closed_at.timestamp():f}")
        elif order.cancelled_at and any(run.created_at >= order.cancelled_at for run in runs):
            yield result.pk, Finding("test_cancelled", Message("This test was cancelled."))
        if order.reclaimed_at and any(run.created_at <= order.reclaimed_at for run in runs):
            cause = Message(
                "This code was discarded before the sample was registered: what was measured "
                "under it may be something else."
            )
            yield result.pk, Finding("code_reused", cause)
        if issued := issues.long_before(result.sample_id, result.started_at, runs[-1]):
            cause = Message(
                "This sample was last reported on %(day)s: its code may be reused or mistyped.",
                day=lab.day_of(issued),
            )
            # Unused parallels count only in a retest, which a new order is not.
            instead = None if result.decisive else Cure.RETEST
            yield result.pk, Finding("code_reused", cause, instead=instead)


class ProtocolDates:
    """When some samples' protocols were issued."""

    def __init__(self, samples: Collection[int]) -> None:
        self._issued: dict[int, list[datetime]] = defaultdict(list)
        printed = Result.objects.filter(sample__in=samples, protocols__isnull=False).order_by()
        for sample, at in printed.values_list("sample", "protocols__issued_at").distinct():
            self._issued[sample] += [at] if at else []
        self._ordered: dict[int, datetime] | None = None

    def long_before(self, sample: int, started_at: datetime, run: Run) -> datetime | None:
        """The last issue before a run, if it was long before and no test was ordered since."""
        last = max((at for at in self._issued.get(sample, ()) if at < started_at), default=None)
        if last is None or started_at - last <= timedelta(run.procedure.thresholds.reuse_days):
            return None
        if self._ordered is None:
            entries = Entry.objects.filter(
                subject_type="sample",
                subject_id__in=list(self._issued),
                action__in=("sample.ordered", "sample.retest_ordered"),
            )
            self._ordered = dict(entries.order_by("id").values_list("subject_id", "at"))
        return None if self._ordered.get(sample, last) > last else last
