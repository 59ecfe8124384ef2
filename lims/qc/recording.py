"""Storing a run's checks."""

from collections.abc import Iterable, Mapping, Sequence

from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.qc.models import Check, Series
from lims.runs.models import Run
from methods.qc import check as computed


def store(
    run: Run, records: Sequence[computed.Check], used: Mapping[str, Calibration]
) -> tuple[list[Check], list[Check]]:
    """The run's rows, and those among old and new that changed."""
    old = {(e.position, e.kind, e.analyte): e for e in run.checks.filter(replaced=False)}
    checks, new = [], []
    for record in records:
        check = _check(run, record, used.get(record.analyte))
        twin = old.get(key := (record.position, record.kind, record.analyte))
        if twin and (twin.record, twin.calibration_id) == (record, check.calibration_id):
            check = old.pop(key)
        else:
            new.append(check)
        checks.append(check)
    run.checks.filter(pk__in=[check.pk for check in old.values()]).update(replaced=True)
    Check.objects.bulk_create(new)
    if old or new:
        after = {**_tally(new), "sha256": trail.fingerprint([check.sealed for check in new])}
        trail.record(None, "checked", run, before=_tally(old.values()), after=after)
    return checks, [*old.values(), *new]


def _check(run: Run, record: computed.Check, calibration: Calibration | None) -> Check:
    return Check(
        run=run,
        instrument_id=run.instrument_id,
        method=run.method,
        calibration=calibration,
        record=record,
        series=Series.of(record.kind),
        kind=record.kind,
        analyte=record.analyte,
        started_at=run.started_at,
        day=run.day,
        position=record.position,
        round=record.round,
        assigned=str(record.assigned or 0),
        passed=record.passed,
        counts=record.counts,
    )


def _tally(checks: Iterable[Check]) -> dict[str, int]:
    verdicts = [check.passed for check in checks]
    return {"checks": len(verdicts), "failed": verdicts.count(False)} if verdicts else {}
