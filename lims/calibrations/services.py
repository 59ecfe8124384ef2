import calendar
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime

from django.db.models import Min, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.calibrations.models import LADDER, Calibration, Record
from lims.core.errors import Refused, require_reason
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.runs.models import Run, after
from lims.runs.services import requeue
from lims.supplies.models import Change
from methods.common.findings import holds_among
from methods.common.numbers import show
from methods.oils import Ladder, ResponseFactor


def store(
    run: Run, curves: Mapping[str, Record], months: int | None
) -> tuple[dict[str, Calibration], set[str]]:
    """The run's calibrations by analyte, and the analytes whose curve is new or gone."""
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
        ends = [
            (r.retired_at, r.retired_because) for r in rows if r.analyte == name and r.retired_at
        ]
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


def _next_change(run: Run) -> Change | None:
    """A run may arrive after a change that retires its curves."""
    kinds = [kind for kind, rule in run.procedure.definition.changes.items() if rule.retires_curve]
    return Change.objects.filter(
        instrument=run.instrument_id, kind__in=kinds, at__gt=run.started_at
    ).last()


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


def runs_resting_on(origin: Run, analytes: set[str]) -> set[int]:
    """The runs after ``origin`` that come before the next curve of one of these analytes."""
    if not analytes:
        return set()
    instrument_method = Q(instrument=origin.instrument_id, method=origin.method)
    later = Calibration.objects.filter(
        instrument_method, after(origin), accepted=True, replaced=False
    )
    ends = dict(later.order_by().values_list("analyte").annotate(Min("started_at")))
    runs = Run.objects.filter(instrument_method, after(origin, "pk"))
    if analytes <= ends.keys():
        runs = runs.filter(started_at__lte=max(ends[name] for name in analytes))
    return {
        run_id
        for run_id, started_at, header in runs.values_list("pk", "started_at", "header")
        for name in analytes
        if started_at <= ends.get(name, started_at)
        and (name == LADDER or name in header.get("analytes", [name]))
    }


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
