"""What waits for people, across the lab."""

from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Count, Min, Q, QuerySet, Value

from lims.results.gates import gates
from lims.results.models import Result
from lims.runs.models import Run
from methods.outcome import FINISHED
from methods.qc.holds import Hold

_MOST_RUNS = 30


@dataclass
class Pile:
    """A run's finished results that no protocol has yet."""

    run: Run
    to_verify: int = 0
    held: int = 0
    holds: dict[str, Hold] = field(default_factory=dict)


def in_work() -> QuerySet[Result]:
    return Result.objects.filter(standing=True, reported=False).order_by()


class _Alike(NamedTuple):
    """Results of one run with the same sources and review. The first stands for them all."""

    run_id: int
    sources: list
    review: str
    method: str
    pk: int
    sample_id: int
    size: int


def piles() -> list[Pile]:
    """The newest runs that have results to verify, or held ones."""
    finished = in_work().filter(status__in=FINISHED).exclude(review=Result.Review.RETURNED)
    groups = _newest(finished)
    gate = gates(groups)  # type: ignore[arg-type]
    # A release or a waiting run concerns single results, so only then is each one read.
    waiting = Run.any_unfinished()
    mixed = {g.run_id for g in groups if waiting or gate[g.pk].holds or gate[g.pk].releases}
    if mixed:
        singles = finished.filter(run__in=mixed).values_list(*_Alike._fields[:-1], Value(1))
        groups = [g for g in groups if g.run_id not in mixed] + [_Alike(*row) for row in singles]
        gate = gates(groups)  # type: ignore[arg-type]
    runs = {each.run.pk: each.run for one in gate.values() for each in one.around}
    runs |= Run.objects.in_bulk({group.run_id for group in groups} - runs.keys())
    found = {group.run_id: Pile(runs[group.run_id]) for group in groups}
    for group in groups:
        pile = found[group.run_id]
        if holds := gate[group.pk].holds:
            pile.holds |= {hold.key: hold for hold in holds}
            pile.held += group.size
        elif group.review == Result.Review.PENDING:
            pile.to_verify += group.size
    return sorted((p for p in found.values() if p.held or p.to_verify), key=lambda p: p.run.place)


def _newest(finished: QuerySet[Result]) -> list[_Alike]:
    pending = Count("pk", filter=Q(review=Result.Review.PENDING))
    newest = list(finished.values_list("run").annotate(pending=pending).order_by("-run_id"))
    ids = {run for run, _pending in newest[:_MOST_RUNS]}
    ids.update([run for run, pending in newest if pending][:_MOST_RUNS])
    groups = finished.filter(run__in=ids).values_list(*_Alike._fields[:4])
    return [_Alike(*row) for row in groups.annotate(Min("pk"), Min("sample"), size=Count("pk"))]


def returned() -> QuerySet:
    rows = in_work().filter(review=Result.Review.RETURNED).values("run")
    return rows.annotate(count=Count("pk"), remark=Min("remark")).order_by("-run_id")[:_MOST_RUNS]
