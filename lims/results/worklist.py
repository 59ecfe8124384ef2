"""What waits for people, across the lab."""

from dataclasses import dataclass, field
from typing import Any

from django.db.models import Count, Min, Q, QuerySet

from lims.results.gates import GATE_FIELDS, gates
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


def piles() -> list[Pile]:
    """The newest runs that have results to verify, or held ones."""
    finished = in_work().filter(status__in=FINISHED).exclude(review=Result.Review.RETURNED)
    pending = Count("pk", filter=Q(review=Result.Review.PENDING))
    newest = list(finished.values_list("run").annotate(pending=pending).order_by("-run_id"))
    ids = {run for run, _pending in newest[:_MOST_RUNS]}
    ids.update([run for run, pending in newest if pending][:_MOST_RUNS])
    light = finished.filter(run__in=ids).values_list(*GATE_FIELDS, "run_id", "review", named=True)
    rows: list[Any] = list(light)
    gate = gates(rows)
    runs = {each.run.pk: each.run for one in gate.values() for each in one.around}
    runs |= Run.objects.in_bulk(ids - runs.keys())
    found = {pk: Pile(runs[pk]) for pk in ids}
    for row in rows:
        pile, holds = found[row.run_id], gate[row.pk].holds
        if holds:
            pile.holds |= {hold.key: hold for hold in holds}
            pile.held += 1
        elif row.review == Result.Review.PENDING:
            pile.to_verify += 1
    return sorted(
        (pile for pile in found.values() if pile.held or pile.to_verify), key=lambda p: p.run.place
    )


def returned() -> QuerySet:
    rows = in_work().filter(review=Result.Review.RETURNED).values("run")
    return rows.annotate(count=Count("pk"), remark=Min("remark")).order_by("-run_id")[:_MOST_RUNS]
