"""What waits for people, across the lab."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from django.db.models import Count, Min, Q, QuerySet

from lims.results.gates import GATE_FIELDS, gates
from lims.results.models import Result, in_order
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from methods.common.findings import Finding
from methods.common.outcome import FINISHED

MOST_VERIFIED, _MOST_RUNS, _MOST_CURVES = 2000, 30, 30
_MOST_LATEST, _MOST_GIVEN = 200, 500  # orders


@dataclass
class WorklistRow:
    """A run's finished results that no protocol has yet."""

    run: Run
    to_verify: int = 0
    held: int = 0
    holds: dict[str, Finding] = field(default_factory=dict)

    @property
    def first_holds(self) -> list[Finding]:
        """One of each rule; the run's page has them all."""
        return list({hold.code: hold for hold in reversed(self.holds.values())}.values())[::-1]


@dataclass(frozen=True)
class Worklist:
    rows: list[WorklistRow]  # the oldest first
    more: int  # later runs that wait too

    def __iter__(self) -> Iterator[WorklistRow]:
        return iter(self.rows)


def in_work() -> QuerySet[Result]:
    rejected = Sample.objects.filter(closed_as=Sample.Closure.REJECTED)
    unreported = Result.objects.filter(standing=True, reported=False)
    return unreported.exclude(sample__in=rejected).order_by()


def worklist(start: int = 0, size: int = _MOST_RUNS) -> Worklist:
    """``size`` of the runs that wait for verification, the oldest first, from ``start`` on.

    The first page also has the runs whose results were held after they were verified.
    """
    waiting = _runs_to_verify()
    verified = set() if start else _verified_runs().difference(waiting)
    runs = Run.objects.select_related("instrument").in_bulk({*waiting[start:][:size], *verified})
    rows = list(_finished().filter(run__in=list(runs)).only(*GATE_FIELDS, "review"))
    gate, found = gates(rows), {pk: WorklistRow(run) for pk, run in runs.items()}
    for row in rows:
        entry = found[row.run_id]
        if holds := gate[row.pk].holds:
            entry.holds |= {hold.key: hold for hold in holds}
            entry.held += 1
        elif row.review == Result.Review.PENDING:
            entry.to_verify += 1
    listed = [entry for entry in found.values() if entry.held or entry.to_verify]
    return Worklist(sorted(listed, key=lambda entry: entry.run.place), len(waiting[start + size :]))


def _finished() -> QuerySet[Result]:
    reviews = (Result.Review.PENDING, Result.Review.VERIFIED)
    return in_work().filter(status__in=FINISHED, review__in=reviews)


def lately_verified() -> QuerySet[Result]:
    """A lab may leave results unreported for years, and lists of work must not read them all."""
    return _finished().filter(review=Result.Review.VERIFIED).order_by("-run_id")[:MOST_VERIFIED]


def _runs_to_verify() -> list[int]:
    pending = _finished().filter(review=Result.Review.PENDING).values("run")
    return list(Run.objects.filter(pk__in=pending).reverse().values_list("pk", flat=True))


def _verified_runs() -> set[int]:
    """Looked through for later holds. The cost is in their curves, so those are bounded too."""
    runs, curves = set[int](), set[int]()
    for run, curve in dict.fromkeys(lately_verified().values_list("run", "calibration")):
        if run not in runs and (len(runs) == _MOST_RUNS or len(curves) >= _MOST_CURVES):
            break
        runs.add(run)
        curves.add(curve)
    return runs


def returned() -> QuerySet:
    rows = in_work().filter(review=Result.Review.RETURNED).values("run")
    return rows.annotate(count=Count("pk"), remark=Min("remark")).order_by("-run_id")[:_MOST_RUNS]


def counts_by_run(runs: Iterable[Run]) -> dict[int, Mapping]:
    finished = Q(status__in=FINISHED)
    rows = Result.objects.filter(run__in=runs, standing=True).order_by().values("run")
    counts = rows.annotate(
        samples=Count("sample", distinct=True),
        accepted=Count("pk", filter=Q(review=Result.Review.VERIFIED)),
        pending=Count("pk", filter=finished & Q(review=Result.Review.PENDING)),
        open=Count("pk", filter=~finished | Q(review=Result.Review.RETURNED)),
    )
    return {row["run"]: row for row in counts}


def results_of(run: Run) -> list[Result]:
    """The run's present results with their samples, in order, for a table."""
    return in_order(run.results.filter(replaced=False).prefetch_related("sample__specification"))


def reportable_orders(samples: list[int], runs: list[int]) -> tuple[list[Order], bool]:
    """Orders with verified results, and whether there are more.

    All those of these samples, or the unreported ones of these runs, or else the latest.
    """
    results, most = lately_verified(), _MOST_LATEST
    if samples or runs:
        results = Result.objects.filter(standing=True, sample__in=samples) if samples else in_work()
        results = results.filter(run__in=runs) if runs else results
        results = results.filter(review=Result.Review.VERIFIED).order_by("sample_id")
        most = _MOST_GIVEN
    found = list(results.values_list("sample", "method"))
    distinct = list(dict.fromkeys(found))
    keys = set(distinct[:most])
    orders = Order.objects.filter(sample__in={sample for sample, _method in keys})
    orders = orders.select_related("sample__customer").order_by("sample_id", "pk")
    more = len(distinct) > most or (most == _MOST_LATEST and len(found) == MOST_VERIFIED)
    return [order for order in orders if (order.sample_id, order.method) in keys], more
