"""What an instrument needs today before it can measure samples by a method."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from lims.accounts.models import Action
from lims.accounts.selectors import unstaffed
from lims.calibrations.models import LADDER, Calibration
from lims.calibrations.selectors import latest_at
from lims.calibrations.services import moment_of
from lims.core.queries import last_of_each
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.qc import selectors
from lims.qc.models import PASSED_ON_INSTRUMENT, Check, Series
from lims.qc.run_conditions import RunConditions, conditions_now, equipment_holds, required
from lims.runs.models import Run
from lims.supplies.models import Change, Purpose
from lims.supplies.selectors import last_changes
from methods.common.text import Message, Name
from methods.definitions.lab_rules import Method
from methods.procedure import Procedure
from methods.qc.due import column_test_due, control_due
from methods.qc.failure_periods import Stability

_NOTICE = timedelta(days=30)  # before a certificate ends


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
    in_service = Instrument.objects.filter(is_active=True)
    instruments = list(in_service if instruments is None else instruments)
    names = {name for instrument in instruments for name in instrument.methods}
    procedures = {name: catalog.current(name) for name in names}
    return _assess([(i, procedures[name]) for i in instruments for name in i.methods])


def readiness_of(instrument: Instrument, procedure: Procedure) -> Readiness:
    return _assess([(instrument, procedure)])[0]


def _assess(pairs: list[tuple[Instrument, Procedure]]) -> list[Readiness]:
    """The records of all are read together, since the home page shows every one."""
    if not pairs:
        return []
    runs = [moment_of(instrument, procedure.definition.id) for instrument, procedure in pairs]
    for run, (_instrument, procedure) in zip(runs, pairs, strict=True):
        run.procedure = procedure
    latest = latest_at(runs[0].started_at, [run.instrument_method for run in runs])
    valid = [
        {name: row for name, row in latest[run.instrument_method].items() if not row.objection(run)}
        for run in runs
    ]
    stability = selectors.stability_on({runs[0].day}, (r for own in valid for r in own.values()))
    failures, passes = selectors.failure_periods_around(runs), _last_passes()
    changes, lab = list(last_changes({run.instrument_id for run in runs})), Profile.get()
    found = []
    for now, curves, conditions in zip(runs, valid, conditions_now(runs), strict=True):
        key, method = now.instrument_method, now.procedure.method
        log = _Log(now, passes, changes, lab)
        due, tasks = _column(now, log, failures[key])
        if method:
            tasks = [
                *_curves(now, method, latest[key]),
                *_checks(now, method, curves, stability),
                *tasks,
                *_controls(now, method, curves, log, failures[key]),
            ]
        elif LADDER not in curves:
            text = Message("There is no alkane run for indices.")
            tasks.append(Task("alkanes", text, blocks=False))
        tasks += _records(conditions, lab)
        found.append(Readiness(now.instrument, now.procedure, curves, tasks, due))
    return found


def _records(conditions: RunConditions, lab: Profile) -> Iterator[Task]:
    """The very holds that a run would get from certificates, the room and the mobile phase."""
    run = conditions.run
    for hold in (*conditions.holds(), *required(list(conditions.gaps()), lab, run)):
        yield Task("", hold.cause)
    own = [each.valid_until for each in conditions.certificates if each.instrument_id]
    if conditions.certificate and max(own) - run.day <= _NOTICE:
        yield Task("", Message("The certificate ends on %(day)s.", day=max(own)), blocks=False)
    yield from _equipment(conditions)
    if lab.is_accredited and (run.method, Action.TEST) in unstaffed([run.method], run.day):
        yield Task("", Message("Nobody is authorised to test by this method today."))


def _equipment(conditions: RunConditions) -> Iterator[Task]:
    """Also what today's solutions and room reading would be tied to, once they are recorded."""
    run, ties = conditions.run, conditions.ties
    today = [
        *ties.serving(Purpose.RUNS, run.day, run.method, run.room),
        *ties.serving(Purpose.SOLUTIONS, run.day, run.method),
        *ties.serving(Purpose.ROOM, run.day, run.method, run.room),
    ]
    held = {hold.key for hold in equipment_holds(conditions.run_equipment)}
    for hold in equipment_holds(today):
        if hold.key not in held:
            yield Task("", hold.cause, blocks=False)
    for item in dict.fromkeys(tie.equipment for tie in today if tie.certificate):
        end = max(each.valid_until for each in item.certificates.all())
        if end - run.day <= _NOTICE:
            text = Message("The certificate of %(name)s ends on %(day)s.", name=str(item), day=end)
            yield Task("", text, blocks=False)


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
    own = {name: stability[row.pk] for name, row in valid.items()}
    unchecked = [name for name, each in own.items() if now.day not in each.first_rounds]
    if failed := [name for name, each in own.items() if each.open_period]:
        names = _names(method, failed)
        text = Message("The stability check failed; repeat it: %(names)s.", names=names)
        yield Task("check", text, tuple({*failed, *unchecked}))
    elif unchecked:
        yield Task("check", Message("Today's stability check is due."), tuple(unchecked))


def _last_passes() -> dict[tuple, datetime]:
    """By instrument, method and series."""
    keys = ("instrument_id", "method", "series")
    last = last_of_each(Check.objects.filter(PASSED_ON_INSTRUMENT), keys, ("started_at",))
    return {row[:3]: row[3] for row in last.order_by().values_list(*keys, "started_at")}


class _Log(NamedTuple):
    """What has passed, and what has changed, on the instrument of a run."""

    now: Run
    passes: dict[tuple, datetime]
    changes: list[Change]  # the newest first
    lab: Profile

    def passed_at(self, series: Series) -> datetime | None:
        return self.passes.get((*self.now.instrument_method, series))

    def days(self, series: Series, effect: str) -> tuple[date | None, date | None]:
        """Of the last pass, and of the last change since then that has this effect."""
        if (last := self.passed_at(series)) is None:
            return None, None
        kinds = self.now.procedure.definition.changes_with(effect)
        own = (c for c in self.changes if c.instrument_id == self.now.instrument_id)
        changed = (self.lab.day_of(c.at) for c in own if c.kind in kinds and c.at > last)
        return self.lab.day_of(last), next(changed, None)


def _column(
    now: Run, log: _Log, periods: selectors.FailurePeriods
) -> tuple[date | None, list[Task]]:
    """The day on which the next test is due, and the task if that day has come."""
    if not now.procedure.has_column_test:
        return None, []
    if any(not period.repeat for period in periods.column):
        return now.day, [Task("column", Message("The column test failed; repeat it."))]
    method = now.procedure.method
    every = method.column_every_days if method else None
    tested, changed = log.days(Series.COLUMN, "column_test_due")
    due = tested + timedelta(every) if tested and every and not changed else None
    if text := column_test_due(now.day, tested, changed, every):
        blocks = bool(method and method.rules.require_column_test)
        return due or now.day, [Task("column", text, blocks=blocks)]
    return due, []


def _controls(
    now: Run,
    method: Method,
    valid: dict[str, Calibration],
    log: _Log,
    periods: selectors.FailurePeriods,
) -> Iterator[Task]:
    if failed := [name for name, found in periods.accuracy.items() if not found[-1][0].repeat]:
        names = _names(method, failed)
        text = Message("The accuracy control failed; repeat it: %(names)s.", names=names)
        yield Task("control", text, tuple(failed))
        return
    if any(x.final and not closed for found in periods.accuracy.values() for x, closed in found):
        yield Task("", Message("The investigation of the failed accuracy control is still open."))
    if not valid:
        return
    last, days = log.passed_at(Series.ACCURACY), log.days(Series.ACCURACY, "accuracy_due")
    recalibrated = last is None or last < max(row.started_at for row in valid.values())
    if due := control_due(method, now.day, *days, recalibrated=recalibrated):
        blocks = recalibrated and method.rules.require_control
        yield Task("control", due, tuple(valid), blocks=blocks)
