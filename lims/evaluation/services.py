"""Load a run, let the metrology judge it, and store what comes back in one transaction."""

from collections.abc import Collection

from django.dispatch import receiver
from django.utils import timezone

from lims.audit import trail
from lims.calibrations import services as calibrations
from lims.calibrations.models import Calibration
from lims.charts.feeding import feed
from lims.charts.models import Point
from lims.charts.points import Plotter
from lims.evaluation import notices
from lims.evaluation.engines import judge
from lims.lab.procedures import ByCurve
from lims.qc import recording as qc
from lims.qc import reviewing
from lims.qc.models import Check
from lims.results import investigations
from lims.results import recording as results
from lims.results.models import Result
from lims.runs.models import Run, after
from lims.runs.services import requeue
from lims.samples import services as samples
from lims.samples.signals import inputs_changed


@trail.audited()
def evaluate_stored(run_id: int) -> None:
    """Safe to call twice: only a queued run is evaluated."""
    run = Run.objects.select_related("instrument").get(pk=run_id)
    run.instrument.lock()
    tested = samples.lock(run.injections.exclude(sample=None).values_list("sample", flat=True))
    run.refresh_from_db(fields=["status", "header"])
    if run.status != Run.Status.QUEUED:
        return

    earlier = Calibration.latest_before(run)
    past = results.Past.of(run, tested)
    found = judge(run, earlier, past.known(run, tested))

    own, new_curves = calibrations.store(run, found.calibrations, found.valid_months)
    used = {name: own.get(name) or earlier[name] for name in found.used}
    by_code = {sample.code: sample for sample in tested}
    outcomes = {by_code[code]: outcomes for code, outcomes in found.results.items()}
    rows, changed_samples = results.store(run, outcomes, used, past, found.indices)
    checks, changed_checks = qc.store(run, found.checks, used)
    review = reviewing.review(run, changed_checks)
    cases = review.opened + investigations.open_for(run, rows)
    notices.signal(run, cases, _plot(run, rows, checks))

    run.status, run.evaluated_at = Run.Status.EVALUATED, timezone.now()
    run.findings, run.failure = found.findings, None
    run.save(update_fields=["status", "evaluated_at", "failure", "findings"])
    trail.record(None, "evaluated", run, after={"results": len(rows), "checks": len(checks)})

    later = calibrations.runs_resting_on(run, new_curves) | _continuing(run, changed_samples)
    for row, origin in review.changed:
        later |= calibrations.runs_resting_on(origin, {row.analyte})
    requeue(later - {run.pk})


def _plot(run: Run, rows: list[Result], checks: list[Check]) -> list[Point]:
    if not isinstance(run.applied, ByCurve):
        return []  # the oil standard gives no indicators to draw limits from
    plotter = Plotter(run, run.applied.method)
    placed = [*plotter.of_results(rows), *plotter.of_checks(checks)]
    return feed(run, placed)


def _continuing(run: Run, sample_ids: set[int]) -> set[int]:
    """Later runs that carry on the determinations of these samples."""
    runs = Run.objects.filter(
        after(run, "pk"), method=run.method, injections__sample__in=sample_ids
    )
    return set(runs.order_by().values_list("pk", flat=True))


@receiver(inputs_changed)
def _follow_samples(ids: Collection[int], method: str | None = None, **_: object) -> None:
    runs = Run.objects.filter(injections__sample__in=ids, injections__is_current=True)
    runs = runs.filter(method=method) if method else runs
    methods = dict(runs.order_by().values_list("pk", "method"))
    for name in set(methods.values()):
        results.settle(ids, name)
    requeue(methods)
