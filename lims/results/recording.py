"""Storing what the engine made of a run's samples, and which result of a sample stands."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.lab import catalog
from lims.results.earlier_results import EarlierResults
from lims.results.models import Result, Retest
from lims.results.signals import results_changed
from lims.runs.models import Run
from lims.samples.models import Order, Sample
from methods.common.findings import holds_among
from methods.common.outcome import FINISHED, Outcome, Status
from methods.oils import Index


def store(
    run: Run,
    outcomes: Mapping[Sample, Sequence[Outcome]],
    used: Mapping[str, Calibration],
    earlier: EarlierResults,
    indices: Sequence[Index] = (),
) -> tuple[list[Result], set[int]]:
    """The run's results, and the samples for which any changed. One that did not keeps its row."""
    old = {(r.sample_id, r.analyte): r for r in run.results.filter(replaced=False)}
    index_of = {(index.sample, index.analyte): index for index in indices}
    results, new = [], []
    for sample, found in outcomes.items():
        for outcome in found:
            row = result_row(run, sample, outcome, used, earlier)
            row.index = index_of.get((sample.code, outcome.analyte))
            twin = old.get(key := (sample.pk, outcome.analyte))
            if twin and _is_same(twin, row):
                row = old.pop(key)
                row.sample = sample
            else:
                new.append(row)
            results.append(row)
    changed = _replace(run, old.values(), new)
    update_standing(changed, run.method)
    return results, changed


def withdraw(run: Run) -> set[int]:
    """Replace every result of a run that has moved. Returns the samples to update."""
    samples = _replace(run, list(run.results.filter(replaced=False)), [])
    # A later run may have finished a pair that this one began, and come out the same.
    verified = Result.objects.filter(sample__in=samples, replaced=False, review="verified")
    for row in verified.select_related("sample").defer("outcome"):
        if any(source.run == run.pk for source in row.rests_on):
            row.review, row.reviewer, row.reviewed_at = Result.Review.PENDING, None, None
            row.save(update_fields=["review", "reviewer", "reviewed_at"])
            after = {"run": run, "analytes": [row.analyte], "results": [row.pk]}
            trail.record(None, "unverified", row.sample, after=after)
    return samples


def _replace(run: Run, old: Collection[Result], new: Collection[Result]) -> set[int]:
    Result.objects.filter(pk__in=[row.pk for row in old]).update(replaced=True, standing=False)
    Result.objects.bulk_create(new)
    changes: dict[int, tuple[dict, dict]] = defaultdict(lambda: ({}, {"run": str(run)}))
    for side, rows in enumerate((old, new)):
        for row in rows:
            changes[row.sample_id][side][row.analyte] = summary(row.outcome)
    for pk, sample in Sample.objects.in_bulk(list(changes)).items():
        trail.record(None, "evaluated", sample, before=changes[pk][0], after=changes[pk][1])
    return set(changes)


def _is_same(old: Result, new: Result) -> bool:
    def links(row: Result) -> tuple:
        return row.sources, row.calibration_id, row.decisive, row.attempt, row.index

    if links(old) != links(new):
        return False
    if old.has_holds is None:  # version 0.1.0 worded and recorded the same figures otherwise
        return not new.has_holds and figures(old.outcome) == figures(new.outcome)
    return bool(old.outcome == new.outcome)


def figures(outcome: Outcome) -> tuple:
    """What is printed, and the amounts that give it."""
    amounts = [(p.injections, p.amount, p.factor) for p in outcome.used_parallels]
    return outcome.status, outcome.text, outcome.unit, amounts


def summary(outcome: Outcome) -> str:
    """For the audit trail, in no language."""
    if outcome.printed_bound is not None:
        return f"{'<' if outcome.status == 'below_range' else '>'} {outcome.printed_bound:f}"
    return str(outcome.text or outcome.status)


def result_row(
    run: Run,
    sample: Sample,
    outcome: Outcome,
    used: Mapping[str, Calibration],
    earlier: EarlierResults,
) -> Result:
    analyte = run.procedure.source_of(outcome.analyte)
    own = used.get(analyte)
    curves = {row.run_id: row.calibration_id for row in earlier.rows.get((sample.pk, analyte), ())}
    curves[run.pk] = own.pk if own else None
    runs = dict.fromkeys(p.run or run.pk for p in outcome.used_parallels) or [run.pk]
    # Under rules eased since, this run may accept the pair for which it was the repeat.
    decided = [row for row in earlier.rows.get((sample.pk, outcome.analyte), ()) if row.decisive]
    awaited = bool(decided) and decided[-1].status == Status.REPEAT and outcome.status in FINISHED
    decisive = outcome.decisive or awaited
    return Result(
        sample=sample,
        run=run,
        started_at=run.started_at,
        method=run.method,
        analyte=outcome.analyte,
        attempt=earlier.attempt(sample.pk, outcome.analyte),
        outcome=outcome,
        status=outcome.status,
        decisive=decisive,
        has_holds=bool(holds_among(outcome.findings)),
        standing=decisive,
        sources=[[pk, curves[pk]] for pk in runs],
        calibration=own,
    )


def update_standing(samples: Iterable[int], method: str) -> None:
    """Mark each analyte's last decisive result as standing, and move the orders on."""
    ids = list(samples)
    source_of = catalog.current(method).source_of
    attempts = Counter(
        Retest.objects.filter(sample__in=ids, method=method).values_list("sample", "analyte")
    )
    present = Result.objects.filter(sample__in=ids, method=method, replaced=False)
    read = ("sample", "analyte", "attempt", "decisive", "standing", "status", "review", "reported")
    rows = list(present.order_by("started_at", "run_id").only(*read))
    standing: dict[int, dict] = defaultdict(dict)
    discarded = Sample.objects.filter(pk__in=ids, closed_as=Sample.Closure.DISCARDED)
    unwanted = set(discarded.values_list("pk", flat=True))  # their results wait for nobody
    for row in (row for row in rows if row.sample_id not in unwanted):
        if row.decisive and row.attempt == attempts[row.sample_id, source_of(row.analyte)]:
            standing[row.sample_id][row.analyte] = row
    winners = {row.pk for by_analyte in standing.values() for row in by_analyte.values()}
    for value in (True, False):
        wrong = [row.pk for row in rows if row.standing != value and (row.pk in winners) == value]
        if wrong:
            Result.objects.filter(pk__in=wrong).update(standing=value)

    measured = defaultdict(set)
    for sample, analyte in attempts:
        measured[sample].add(analyte)
    moves = defaultdict(list)
    orders = Order.objects.filter(sample__in=ids, method=method)
    for order in orders.filter(cancelled_at=None):
        found = standing[order.sample_id]
        wanted = set(order.analytes) or found.keys() | measured[order.sample_id]
        wanted |= {name for name in found if source_of(name) in wanted}
        state = _state([found.get(name) for name in wanted])
        if state != order.state:
            moves[state].append(order.pk)
    for state, moved in moves.items():
        Order.objects.filter(pk__in=moved).update(state=state)
    results_changed.send(Result, samples=ids)


def _state(rows: list) -> str:
    def is_open(row: Result | None) -> bool:
        return not row or row.status not in FINISHED or row.review == Result.Review.RETURNED

    if not rows or any(map(is_open, rows)):
        return Order.State.WAITING
    if any(row.review == Result.Review.PENDING for row in rows):
        return Order.State.MEASURED
    return Order.State.REPORTED if all(row.reported for row in rows) else Order.State.VERIFIED
