import calendar
from dataclasses import replace
from datetime import date, datetime, timedelta

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.calibrations.models import LADDER, Calibration, Record
from lims.calibrations.selectors import latest_before, runs_resting_on
from lims.core.errors import Refused, require_reason
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.runs.models import Run
from lims.runs.services import requeue
from lims.supplies.models import Change
from methods.common.evaluation import Evaluation
from methods.common.findings import holds_among
from methods.common.numbers import show
from methods.oils import Ladder, ResponseFactor


def store(run: Run, evaluation: Evaluation) -> tuple[dict[str, Calibration], set[str]]:
    """The run's calibrations by analyte, and the analytes whose curve is new or gone."""
    ladders = {LADDER: evaluation.ladder} if evaluation.ladder else {}
    curves = {**evaluation.calibrations, **ladders}
    method = run.procedure.method
    months = method.definition.calibration.valid_months if method else None
    rows = list(run.calibrations.order_by("pk"))
    old = {row.analyte: row for row in rows if not row.replaced}
    kept = {name: row for name, row in old.items() if _is_same(row.record, curves.get(name))}
    new = {
        name: Calibration(
            run=run,
            instrument_id=run.instrument_id,
            method=run.method,
            analyte=name,
            started_at=run.started_at,
            day=run.day,
            record=curve,
            accepted=isinstance(curve, Ladder) or curve.accepted,
            valid_until=months_after(run.day, months) if months else None,
        )
        for name, curve in curves.items()
        if name not in kept
    }
    # No correction undoes a retirement, even one that withdraws the curve and brings it back.
    change = _next_change(run) if new else None
    for name, row in new.items():
        earlier = (r for r in rows if r.analyte == name and not _was_retired_elsewhere(r, run))
        ends = [(r.retired_at, r.retired_because) for r in earlier if r.retired_at]
        ends += [(change.at, str(change))] if change else []
        row.retired_at, row.retired_because = min(ends, default=(None, ""))
    gone = old.keys() - kept.keys()
    run.calibrations.filter(pk__in=[old[name].pk for name in gone]).update(replaced=True)
    Calibration.objects.bulk_create(new.values())
    for name, row in new.items():
        before = _figures(old[name].record) if name in old else None
        after = _figures(row.record) | {"sha256": trail.fingerprint(row.sealed)}
        trail.record(None, "recorded", row, before=before, after=after)
    for name in gone - new.keys():
        trail.record(None, "withdrawn", old[name], before=_figures(old[name].record))
    return kept | new, gone | new.keys()


def _is_same(old: Record, new: Record | None) -> bool:
    """Version 0.1.0 kept a curve's notes as warnings, which must not make it another curve."""
    if isinstance(old, Ladder) or isinstance(new, Ladder | None) or not old.warnings:
        return old == new
    return replace(old, warnings=()) == replace(new, findings=tuple(holds_among(new.findings)))


def _was_retired_elsewhere(row: Calibration, run: Run) -> bool:
    """By a change of equipment that came after the run only before the run was moved."""
    place = (row.instrument_id, row.method, row.started_at)
    if not row.retired_at or place == (*run.instrument_method, run.started_at):
        return False
    return Change.objects.filter(instrument=row.instrument_id, at=row.retired_at).exists()


def _next_change(run: Run) -> Change | None:
    """A run may arrive after a change that retires its curves."""
    kinds = run.procedure.definition.changes_with("retires_curve")
    later = Change.objects.filter(instrument=run.instrument_id, at__gt=run.started_at)
    return later.filter(kind__in=kinds).last()


def _figures(curve: Record) -> dict[str, object]:
    if isinstance(curve, Ladder):
        return {f"C{rung.carbons}": show(rung.time) for rung in curve.rungs}
    if isinstance(curve, ResponseFactor):
        return {"accepted": curve.accepted, "K": curve.value and show(curve.value)}
    line = curve.line
    figures = {"k": line.slope, "b": line.intercept, "r²": line.r_squared} if line else {}
    return {"accepted": curve.accepted, **{name: show(x) for name, x in figures.items()}}


def months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def moment_of(instrument: Instrument, method: str, at: datetime | None = None) -> Run:
    """An unsaved run that starts ``at``, to ask what would hold for it."""
    at = at or timezone.now()
    return Run(
        pk=2**62,
        instrument=instrument,
        method=method,
        method_version=catalog.definition(method).version,
        started_at=at,
        day=Profile.get().day_of(at),
        room=instrument.room,
        conditions=instrument.conditions.get(method, {}),
    )


@trail.audited()
def retire(
    *, user: User, calibration: Calibration, reason: str, at: datetime | None = None
) -> None:
    """Runs that start from ``at`` on need a new curve."""
    user.require(Permission.ANALYSE)
    calibration.instrument.lock()
    calibration.refresh_from_db()
    at = at or timezone.now()
    if calibration.replaced or (calibration.retired_at and calibration.retired_at <= at):
        raise Refused(_("This curve is already out of use."))
    calibration.retired_at, calibration.retired_because = at, require_reason(reason)
    calibration.save(update_fields=["retired_at", "retired_because"])
    trail.record(user, "retired", calibration, after={"retired_at": at}, reason=reason)
    resting = runs_resting_on(calibration.run, {calibration.analyte})
    requeue(Run.objects.filter(pk__in=resting, started_at__gte=at).values_list("pk", flat=True))


@trail.audited()
def log_change(*, user: User, change: Change) -> Change:
    """Write in the instrument's log, and retire the curves of each method that asks for that."""
    user.require(Permission.ANALYSE)
    change.instrument.lock()
    change.user = user
    change.full_clean()
    change.save()
    trail.record(user, "logged", change.instrument, after={"at": change.at, "change": change})
    in_use = Calibration.objects.filter(
        Q(retired_at=None) | Q(retired_at__gt=change.at),
        instrument=change.instrument,
        started_at__lt=change.at,
        replaced=False,
    )
    for method in set(in_use.order_by().values_list("method", flat=True).distinct()):
        rule = catalog.definition(method).changes.get(change.kind)  # type: ignore[call-overload]
        if not (rule and rule.retires_curve):
            continue
        then = moment_of(change.instrument, method, change.at - timedelta(microseconds=1))
        latest = [row.pk for row in latest_before(then).values()]
        for row in in_use.filter(pk__in=latest):
            retire(user=user, calibration=row, reason=str(change), at=change.at)
        # The older ones too: a correction that withdraws the latest would bring them back.
        in_use.filter(method=method).update(retired_at=change.at, retired_because=str(change))
    return change
