"""Storing a run's checks. A failure leaves the record only when the QA manager accepts that."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from django.utils import timezone

from lims.audit import trail
from lims.calibrations.models import Calibration
from lims.qc.models import Check, Series
from lims.runs.models import Run
from lims.runs.selectors import moves_of
from methods.qc import check as computed


def store(
    run: Run, records: Sequence[computed.Check], used: Mapping[str, Calibration]
) -> tuple[list[Check], list[Check]]:
    """The run's rows, those withdrawn included, and those among old and new that changed."""
    rows = list(run.checks.filter(Check.ON_RECORD, moved_at=None))
    old = defaultdict(list)  # a withdrawn failure may share its place with what has come after it
    for row in (row for row in rows if not row.replaced):
        old[row.position, row.kind, row.analyte].append(row)
    checks, new = [], []
    for record in records:
        check = check_row(run, record, used.get(record.analyte))
        alike = old[record.position, record.kind, record.analyte]
        twins = (e for e in alike if (e.record, e.calibration_id) == (record, check.calibration_id))
        if twin := next(twins, None):
            alike.remove(check := twin)
        else:
            new.append(check)
        checks.append(check)
    left = list(chain(*old.values()))
    _restore([check for check in checks if check.withdrawal])
    withdrawn = _withdraw(_vanished_failures(left, new, used), used)
    # What takes a withdrawn failure's place would count as its repeat, so it waits too.
    waiting = {_part(check) for check in withdrawn}
    early = [c for c in new if c.passed and _part(c) in waiting and not _had_passed(c, old)]
    new, checks = ([c for c in own if not any(c is e for e in early)] for own in (new, checks))
    gone = [check for check in left if check not in withdrawn]
    # One that is replaced while it awaits acceptance has a successor that fails.
    _restore([check for check in gone if check.withdrawal == Check.Withdrawal.PENDING])
    _replace(run, gone, new)
    accepted = [check for check in rows if check.withdrawal == Check.Withdrawal.ACCEPTED]
    return [*checks, *withdrawn, *accepted], [*gone, *new, *withdrawn]


def leave_behind(failures: Sequence[Check], held: Mapping[str, set[int]]) -> None:
    """Their run is about to move. ``held`` are the runs that are held around it, by analyte."""
    now = timezone.now()
    for check in _withdraw(list(failures), {}):
        own = held.values() if check.series == Series.COLUMN else [held.get(check.analyte, set())]
        check.moved_at, check.held = now, sorted(set().union(*own))
    Check.objects.bulk_update(failures, ["moved_at", "held"])


def withdraw(run: Run) -> list[Check]:
    """Replace every check of a run that has moved, and return them."""
    gone = list(run.checks.filter(replaced=False))
    _replace(run, gone, [])
    accepted = run.checks.filter(withdrawal=Check.Withdrawal.ACCEPTED, moved_at=None)
    accepted.update(moved_at=timezone.now())  # they are of the old place, and not to be plotted
    return gone


def _replace(run: Run, gone: Sequence[Check], new: Sequence[Check]) -> None:
    run.checks.filter(pk__in=[check.pk for check in gone]).update(replaced=True)
    Check.objects.bulk_create(new)
    if gone or new:
        after = {**_tally(new), "sha256": trail.fingerprint([check.sealed for check in new])}
        trail.record(None, "checked", run, before=_tally(gone), after=after)


def _part(check: Check) -> tuple[str, str]:
    """Checks that one pass answers for."""
    return check.series, "" if check.series == Series.COLUMN else check.analyte


def _had_passed(check: Check, old: Mapping[tuple, list[Check]]) -> bool:
    twins = old[check.position, check.kind, check.analyte]
    return any(twin.passed and twin.round == check.round for twin in twins)


def _vanished_failures(
    old: Iterable[Check], new: Sequence[Check], used: Mapping[str, Calibration]
) -> list[Check]:
    failing = [(c.kind, c.record.name, c.analyte) for c in new if c.is_failure]
    vanished = []
    for check in old:
        if not check.is_failure or check.withdrawal == Check.Withdrawal.ACCEPTED:
            continue
        if (key := (check.kind, check.record.name, check.analyte)) in failing:
            failing.remove(key)
        elif not _was_read_too_early(check, used.get(check.analyte)):
            vanished.append(check)
    return vanished


def _was_read_too_early(check: Check, curve: Calibration | None) -> bool:
    """On an old curve, because the run with the new one had not arrived. Nobody withdrew it."""
    old = check.calibration
    if check.withdrawal or not (curve and old and curve.run_id != check.run_id):
        return False
    is_newer = (curve.started_at, curve.run_id) > (old.started_at, old.run_id)
    return is_newer and not _is_corrected(old, curve)


def _is_corrected(old: Calibration, new: Calibration) -> bool:
    """Whether it is by a correction that one curve takes the other's place."""
    return old.run_id == new.run_id or moves_of({old.run_id, new.run_id}).exists()


def _withdraw(checks: list[Check], used: Mapping[str, Calibration]) -> list[Check]:
    for check in checks:
        if not check.withdrawal:
            trail.record(None, "check_withdrawn", check.run, after=check.described)
        check.withdrawal = Check.Withdrawal.PENDING
        # A corrected curve is a new row, and the failure must go on holding what is read on it.
        curve, old = used.get(check.analyte), check.calibration
        check.calibration = curve if curve and old and _is_corrected(old, curve) else old
    Check.objects.bulk_update(checks, ["withdrawal", "calibration"])
    return checks


def _restore(checks: list[Check]) -> None:
    """The correction was undone, and the failure stands as it was."""
    for check in checks:
        check.withdrawal = ""
    Check.objects.bulk_update(checks, ["withdrawal"])


def check_row(run: Run, record: computed.Check, calibration: Calibration | None) -> Check:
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
        bias=record.bias,
    )


def _tally(checks: Iterable[Check]) -> dict[str, int]:
    verdicts = [check.passed for check in checks]
    return {"checks": len(verdicts), "failed": verdicts.count(False)} if verdicts else {}
