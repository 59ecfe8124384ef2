"""Load a run, let the metrology judge it, and store what comes back in one transaction."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain

from django.db.models import Q
from django.dispatch import receiver
from django.utils import timezone

from lims.accounts.models import User
from lims.audit import trail
from lims.calibrations import services as calibrations
from lims.calibrations.selectors import latest_before, runs_resting_on
from lims.charts.models import Point
from lims.charts.points import Plotter, of_oil
from lims.charts.recording import add_points
from lims.evaluation import notices
from lims.evaluation.context import evaluate_with_records, excluded_checks
from lims.lab.models import Instrument
from lims.qc import failures
from lims.qc import recording as qc
from lims.qc.holds import OF_CHECKS
from lims.qc.models import Check, Investigation
from lims.results import investigations
from lims.results import recording as results
from lims.results.earlier_results import EarlierResults
from lims.results.models import Result
from lims.runs.models import Findings, Run
from lims.runs.selectors import after, before
from lims.runs.services import Correction, correct_run, requeue
from lims.samples import services as samples
from lims.samples.signals import inputs_changed
from lims.supplies.selectors import Reference
from lims.supplies.signals import evidence_changed, values_corrected
from methods.common.numbers import show
from methods.common.outcome import Status
from methods.curves.determination import is_before_curve
from methods.qc.failure_periods import OVERNIGHT


@trail.audited()
def evaluate_stored(run_id: int) -> None:
    """Safe to call twice: only a queued run is evaluated."""
    instrument = Instrument.objects.get(runs=run_id)
    instrument.lock()
    run = Run.objects.select_related("instrument").get(pk=run_id)
    # One that has moved meanwhile was evaluated by that, or has another task.
    if run.status == Run.Status.QUEUED and run.instrument == instrument:
        requeue(evaluate(run))


def evaluate(run: Run, left: tuple[Run, Sequence[Check]] | None = None) -> set[int]:
    """Store what the run gives, with its instrument locked. Returns the runs to evaluate again.

    A run that has just moved has ``left``: itself as it was, and the checks that it had there.
    """
    tested = samples.lock(run.injections.exclude(sample=None).values_list("sample", flat=True))
    earlier = latest_before(run)
    earlier_results = EarlierResults(run, tested)
    found = evaluate_with_records(run, earlier, earlier_results)

    own, new_curves = calibrations.store(run, found)
    used = {name: own.get(name) or earlier[name] for name in found.used}
    by_code = {sample.code: sample for sample in tested}
    outcomes = {by_code[code]: outcomes for code, outcomes in found.results.items()}
    rows, changed_samples = results.store(run, outcomes, used, earlier_results, found.indices)
    checked = {name: earlier[name] for name in found.checked}
    # A failed check that arrives excluded is withdrawn, like one that is excluded later.
    if not run.evaluated_at and (unexcluded := excluded_checks(run, earlier, earlier_results)):
        qc.store(run, unexcluded, used | checked)
    checks, changed_checks = qc.store(run, found.checks, used | checked)
    if left:
        review = failures.review_move(run, changed_checks, *left)
    else:
        review = failures.review(run, changed_checks)
    opened = review.opened + investigations.open_for(run, rows)
    notices.signal(run, opened, _plot(run, rows, checks))

    run.status, run.evaluated_at = Run.Status.EVALUATED, timezone.now()
    is_changed = (run.findings.times, run.findings.blank) != (found.times, found.blank)
    run.findings = Findings(
        tuple(found.warnings),
        tuple(found.polarity),
        found.times,
        found.blank,
        before_curve=any(map(is_before_curve, chain(*outcomes.values()))),
    )
    run.failure, run.edition = None, Run.Edition.PRESENT
    run.save(update_fields=["status", "evaluated_at", "failure", "findings", "edition"])
    trail.record(None, "evaluated", run, after={"results": len(rows), "checks": len(checks)})

    if any(check.is_failure for check in changed_checks) or _lost_a_pass(checks, changed_checks):
        evidence_changed.send(Check, holds=OF_CHECKS, runs=runs_under(run))
    later = runs_resting_on(run, new_curves) | continuing(run, changed_samples)
    later |= later_that_day(run) if is_changed else set()
    later |= lacking_curves(run, new_curves - earlier.keys())
    for row, origin in review.changed:
        later |= runs_resting_on(origin, {row.analyte})
    # A run may fail a check and measure the held samples again; that shows only now.
    again = changed_checks and earlier_results.rows and earlier_results.is_outdated()
    return later | {run.pk} if again else later - {run.pk}


def _plot(run: Run, rows: list[Result], checks: list[Check]) -> list[Point]:
    if run.procedure.method is None:
        return add_points(run, of_oil(run, rows))
    plotter = Plotter(run, run.procedure.method)
    placed = [*plotter.of_results(rows), *plotter.of_checks(checks)]
    return add_points(run, placed)


def _lost_a_pass(present: list[Check], changed: list[Check]) -> bool:
    return any(check.passed and check not in present for check in changed)


def runs_under(run: Run) -> Q:
    """Its instrument and method's runs, from its day to the end of any failure period it is in."""
    spanning = Investigation.objects.filter(
        Q(until=None) | Q(until__gte=run.started_at),
        run__instrument=run.instrument_id,
        run__method=run.method,
        run__started_at__lte=run.started_at,
    )
    ends = list(spanning.values_list("until", flat=True))
    since = Q(day__gte=run.day) | Q(started_at__gte=run.started_at - OVERNIGHT)
    span = Q(day=run.day) | Q(started_at__lte=max(filter(None, ends), default=run.started_at))
    return Q(**run.instrument_method._asdict()) & since & (Q() if None in ends else span)


def later_that_day(run: Run) -> set[int]:
    """They go by this run's retention times and its blank."""
    runs = Run.objects.filter(after(run, "pk"), **run.instrument_method._asdict(), day=run.day)
    return set(runs.order_by().values_list("pk", flat=True))


def lacking_curves(run: Run, analytes: Collection[str]) -> set[int]:
    """Earlier runs that have no curve for one of these. Their results tell of the first one."""
    if not analytes:
        return set()
    earlier = Run.objects.filter(before(*run.place, "pk"), **run.instrument_method._asdict())
    # The exclusion repeats the partial index's condition, so that the index is used.
    rows = Result.objects.exclude(status=Status.OK).filter(status=Status.NO_CALIBRATION)
    rows = rows.filter(run__in=earlier, analyte__in=analytes, replaced=False)
    return set(rows.order_by().values_list("run", flat=True))


def continuing(run: Run, sample_ids: set[int]) -> set[int]:
    """Later runs that carry on the determinations of these samples."""
    later = Run.objects.filter(after(run, "pk"), method=run.method).order_by()
    return set(later.filter(injections__sample__in=sample_ids).values_list("pk", flat=True))


@receiver(inputs_changed)
def _follow_samples(ids: Collection[int], method: str | None = None, **_: object) -> None:
    runs = Run.objects.filter(injections__sample__in=ids, injections__is_current=True)
    runs = runs.filter(method=method) if method else runs
    methods = dict(runs.order_by().values_list("pk", "method"))
    for name in set(methods.values()):
        results.update_standing(ids, name)
    requeue(methods)


@receiver(values_corrected)
def _follow_values(sources: Collection[Reference], user: User, reason: str, **_: object) -> None:
    """Give each injection of these solutions their corrected values."""
    corrections: dict[Run, list[Correction]] = defaultdict(list)
    for source in sources:
        for injection in source.injections.filter(is_current=True).select_related("run"):
            old = injection.content.get("known", {})
            known = {name: show(source.values.get(name, 0)) for name in old}
            if known != old:
                content = injection.content | {"known": known}
                correction = Correction(injection.position, injection.version, content)
                corrections[injection.run].append(correction)
    for run in sorted(corrections, key=lambda run: (run.instrument_id, run.place)):
        correct_run(user=user, run=run, corrections=corrections[run], reason=reason)
