"""What an instrument needs today before it can measure samples by a method."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from lims.calibrations.models import LADDER, Calibration
from lims.calibrations.selectors import latest_at
from lims.calibrations.services import moment_of
from lims.core.queries import last_of_each
from lims.lab import catalog
from lims.lab.models import Instrument
from lims.qc import selectors
from lims.qc.equipment_status import EquipmentStatus
from lims.qc.models import PASSED_ON_INSTRUMENT, Check, Series
from lims.runs.models import Run
from methods.common.text import Message, Name
from methods.definitions.lab_rules import Method
from methods.procedure import Procedure
from methods.qc.due import column_test_due, control_due
from methods.qc.failure_periods import Stability


@dataclass(frozen=True)
class Task:
    part: str  # of a sequence: standards, check, column, control or alkanes; or none
    text: Message
    analytes: tuple[str, ...] = ()
    blocks: bool = True  # results measured without it will be held


@dataclass(frozen=True)
class Readiness:
    instrument: Instrument
    procedure: Procedure
    curves: dict[str, Calibration]  # valid now
    tasks: list[Task]
    column_due: date | None = None

    @property
    def ready(self) -> bool:
        return not any(task.blocks for task in self.tasks)


def readiness_of_all(instruments: Iterable[Instrument] | None = None) -> list[Readiness]:
    """Every method of these instruments, or of all in service."""
    instruments = list(
        Instrument.objects.filter(is_active=True) if instruments is None else instruments
    )
    names = {name for instrument in instruments for name in instrument.methods}
    procedures = {name: catalog.current(name) for name in names}
    return _assess([(i, procedures[name]) for i in instruments for name in i.methods])


def readiness_of(instrument: Instrument, procedure: Procedure) -> Readiness:
    return _assess([(instrument, procedure)])[0]


def _assess(pairs: list[tuple[Instrument, Procedure]]) -> list[Readiness]:
    """The records of all are read together, since the home page shows every one."""
    if not pairs:
        return []
    moments = [moment_of(instrument, procedure.definition.id) for instrument, procedure in pairs]
    latest = latest_at(moments[0].started_at, [now.instrument_method for now in moments])
    valid = {
        now.instrument_method: {
            k: row for k, row in latest[now.instrument_method].items() if not row.objection(now)
        }
        for now in moments
    }
    in_use = [row for own in valid.values() for row in own.values()]
    stability = selectors.stability_on({now.day for now in moments}, in_use)
    failure_periods, equipment = (
        selectors.failure_periods_around(moments),
        EquipmentStatus({now.instrument_id for now in moments}),
    )
    passes = {row[:3]: _Pass(*row[3:]) for row in _last_passes()}
    found = []
    for now, (instrument, procedure) in zip(moments, pairs, strict=True):
        curves, own = valid[now.instrument_method], failure_periods[now.instrument_method]
        tested, controlled = (
            passes.get((*now.instrument_method, s)) for s in (Series.COLUMN, Series.ACCURACY)
        )
        method, due, column = procedure.method, None, list[Task]()
        if procedure.has_column_test:
            due, column = _column(now, method, tested, own, equipment)
        if method:
            tasks = [
                *_curves(now, method, latest[now.instrument_method]),
                *_checks(now, method, curves, stability),
                *column,
                *_controls(now, method, curves, controlled, own, equipment),
            ]
        else:
            tasks = column
            if LADDER not in curves:
                text = Message("There is no alkane run for indices.")
                tasks.append(Task("alkanes", text, blocks=False))
        tasks += (
            Task("", text, blocks=blocks) for text, blocks in equipment.faults(now, procedure)
        )
        found.append(Readiness(instrument, procedure, curves, tasks, due))
    return found


def _names(method: Method, analytes: list[str]) -> list[Name]:
    return [analyte.name for analyte in method.definition.analytes if analyte.id in analytes]


def _curves(now: Run, method: Method, latest: dict[str, Calibration]) -> Iterator[Task]:
    if not latest:
        yield Task("standards", Message("There is no curve yet."))
    causes = defaultdict(list)
    for name, row in latest.items():
        if objection := row.objection(now) or row.fault:
            causes[str(objection)].append((name, objection))
    for group in causes.values():
        analytes = [name for name, _ in group]
        text = Message("%(names)s: %(text)s", names=_names(method, analytes), text=group[0][1])
        yield Task("standards", text, tuple(analytes))


def _checks(
    now: Run, method: Method, valid: dict[str, Calibration], stability: dict[int, Stability]
) -> Iterator[Task]:
    failed = [name for name, row in valid.items() if stability[row.pk].standing]
    unchecked = [
        name for name, row in valid.items() if now.day not in stability[row.pk].first_rounds
    ]
    if failed:
        text = Message(
            "The stability check failed; repeat it: %(names)s.", names=_names(method, failed)
        )
        yield Task("check", text, tuple({*failed, *unchecked}))
    elif unchecked:
        yield Task("check", Message("Today's stability check is due."), tuple(unchecked))


def _last_passes() -> QuerySet:
    keys = ("instrument_id", "method", "series")
    last = last_of_each(Check.objects.filter(PASSED_ON_INSTRUMENT), keys, ("started_at",))
    return last.order_by().values_list(*keys, "started_at", "day")


class _Pass(NamedTuple):
    started_at: datetime
    day: date


def _column(
    now: Run,
    method: Method | None,
    last: _Pass | None,
    failure_periods: selectors.FailurePeriods,
    equipment: EquipmentStatus,
) -> tuple[date | None, list[Task]]:
    if any(not failure_period.repeat for failure_period in failure_periods.column):
        return now.day, [Task("column", Message("The column test failed; repeat it."))]
    days = method.column_every_days if method else None
    changed = last and equipment.changed_since(now, last.started_at, "column_test_due")
    if text := column_test_due(now.day, last and last.day, changed, days):
        due = last.day + timedelta(days) if last and days and not changed else now.day
        return due, [Task("column", text, blocks=bool(method and method.rules.require_column_test))]
    return last.day + timedelta(days) if last and days else None, []


def _controls(
    now: Run,
    method: Method,
    valid: dict[str, Calibration],
    last: _Pass | None,
    failure_periods: selectors.FailurePeriods,
    equipment: EquipmentStatus,
) -> Iterator[Task]:
    if failed := [
        name for name, found in failure_periods.accuracy.items() if not found[-1][0].repeat
    ]:
        text = Message(
            "The accuracy control failed; repeat it: %(names)s.", names=_names(method, failed)
        )
        yield Task("control", text, tuple(failed))
        return
    if any(
        x.final and not closed for found in failure_periods.accuracy.values() for x, closed in found
    ):
        yield Task("", Message("The investigation of the failed accuracy control is still open."))
    if not valid:
        return
    recalibrated = last is None or last.started_at < max(row.started_at for row in valid.values())
    changed = last and equipment.changed_since(now, last.started_at, "accuracy_due")
    if due := control_due(method, now.day, last and last.day, changed, recalibrated=recalibrated):
        blocks = recalibrated and method.rules.require_control
        yield Task("control", due, tuple(valid), blocks=blocks)
