"""Taking all that a run gave off its old date, instrument and method, and giving it at the new.

Both happen in the correction's own transaction. Were the run missing for a while in between, its
neighbours' failures would run together, and protocols would be flagged for what it still gives.
"""

from collections import defaultdict

from django.conf import settings
from django.dispatch import receiver
from django.utils import translation

from lims.calibrations import services as calibrations
from lims.calibrations.selectors import runs_resting_on
from lims.charts.recording import add_points
from lims.evaluation import services
from lims.qc import failures
from lims.qc import recording as qc
from lims.qc.holds import OF_CHECKS
from lims.qc.models import Check
from lims.results import recording as results
from lims.results.gates import GATE_FIELDS, gates
from lims.results.models import Result
from lims.runs.models import Run
from lims.runs.services import requeue
from lims.runs.signals import run_moved, run_moving
from lims.supplies.signals import evidence_changed
from methods.common.evaluation import Evaluation
from methods.common.outcome import Status

_NOTHING: Evaluation = Evaluation({}, {}, {}, [], [])
_OF_FAILURES = OF_CHECKS - {"stability_missing"}


@receiver(run_moving)
def _leave_failures(run: Run, **_: object) -> None:
    """Note what each failed check holds now. It goes on holding that until it is accepted."""
    standing = run.checks.filter(replaced=False).exclude(withdrawal=Check.Withdrawal.ACCEPTED)
    if not (failed := [check for check in standing if check.is_failure]):
        return
    near = Run.objects.filter(services.runs_under(run))
    present = Result.objects.filter(run__in=near, replaced=False).only(*GATE_FIELDS, "status")
    gate, held = gates(rows := list(present)), defaultdict(set)
    for row in rows:
        is_stopped = row.status == Status.NO_CALIBRATION  # as on a curve that the failure retired
        if is_stopped or any(hold.code in _OF_FAILURES for hold in gate[row.pk].holds):
            held[run.procedure.source_of(row.analyte)].add(row.run_id)
    qc.leave_behind(failed, held)


@receiver(run_moved)
def _follow_move(run: Run, old: Run, **_: object) -> None:
    with translation.override(settings.LANGUAGE_CODE):  # the request's must not reach the records
        _own, curves = calibrations.store(old, _NOTHING)
        samples, checks = results.withdraw(old), qc.withdraw(old)
        add_points(old, [])
        curves |= failures.undo(run)
        later = runs_resting_on(old, curves) | services.continuing(old, samples)
        later |= services.later_that_day(old) | services.lacking_curves(old, curves)

        later = (later - {run.pk}) | services.evaluate(run, left=(old, checks))
        results.update_standing(samples, old.method)
        if checks:
            evidence_changed.send(Check, holds=OF_CHECKS, runs=services.runs_under(old))
        requeue(later)
