"""What waits for people, across the lab."""

from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Count, Min, QuerySet, Value

from lims.core.compiled import by_id, compiled
from lims.results.gates import gates
from lims.results.models import Result
from lims.runs.models import Run
from methods.outcome import FINISHED
from methods.qc.holds import Hold

MOST_VERIFIED, _MOST_RUNS, _MOST_CURVES = 2000, 30, 30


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
    groups = [_Alike(*row) for row in _groups({*_runs_to_verify(), *_verified_runs()})]
    gate = gates(groups)  # type: ignore[arg-type]
    # A release or a waiting run concerns single results, so only then is each one read.
    waiting = Run.any_unfinished()
    mixed = {g.run_id for g in groups if waiting or gate[g.pk].holds or gate[g.pk].releases}
    if mixed:
        singles = _finished().filter(run__in=mixed).values_list(*_Alike._fields[:-1], Value(1))
        groups = [g for g in groups if g.run_id not in mixed] + [_Alike(*row) for row in singles]
        gate = gates(groups)  # type: ignore[arg-type]
    runs = {each.run.pk: each.run for one in gate.values() for each in one.around}
    runs |= by_id(Run, {group.run_id for group in groups} - runs.keys())
    found = {group.run_id: Pile(runs[group.run_id]) for group in groups}
    for group in groups:
        pile = found[group.run_id]
        if holds := gate[group.pk].holds:
            pile.holds |= {hold.key: hold for hold in holds}
            pile.held += group.size
        elif group.review == Result.Review.PENDING:
            pile.to_verify += group.size
    return sorted((p for p in found.values() if p.held or p.to_verify), key=lambda p: p.run.place)


def _finished() -> QuerySet[Result]:
    reviews = (Result.Review.PENDING, Result.Review.VERIFIED)
    return in_work().filter(status__in=FINISHED, review__in=reviews)


def lately_verified() -> QuerySet[Result]:
    """A lab may leave results unreported for years, and lists of work must not read them all."""
    return _finished().filter(review=Result.Review.VERIFIED).order_by("-run_id")[:MOST_VERIFIED]


@compiled
def _runs_to_verify() -> QuerySet:
    pending = _finished().filter(review=Result.Review.PENDING)
    return pending.order_by("-run_id").values_list("run", flat=True).distinct()[:_MOST_RUNS]


@compiled
def _verified_sources() -> QuerySet:
    return lately_verified().values_list("run", "calibration")


def _verified_runs() -> set[int]:
    """Looked through for later holds. The cost is in their curves, so those are bounded too."""
    runs, curves = set[int](), set[int]()
    for run, curve in dict.fromkeys(_verified_sources()):
        if run not in runs and (len(runs) == _MOST_RUNS or len(curves) >= _MOST_CURVES):
            break
        runs.add(run)
        curves.add(curve)
    return runs


@compiled
def _groups(runs: set[int]) -> QuerySet:
    groups = _finished().filter(run__in=runs).values_list(*_Alike._fields[:4])
    return groups.annotate(Min("pk"), Min("sample"), size=Count("pk"))


@compiled
def returned() -> QuerySet:
    rows = in_work().filter(review=Result.Review.RETURNED).values("run")
    return rows.annotate(count=Count("pk"), remark=Min("remark")).order_by("-run_id")[:_MOST_RUNS]
