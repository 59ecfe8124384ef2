"""Comparing what version 0.1.0 evaluated with today's rules. No stored result is changed."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.calibrations.selectors import latest_before
from lims.core.errors import Stale, require_reason
from lims.evaluation.context import evaluate_with_records
from lims.evaluation.selectors import unreviewed_runs, upgrade_findings
from lims.lab.models import Profile
from lims.qc.models import Check as StoredCheck
from lims.qc.models import Series
from lims.results.earlier_results import EarlierResults
from lims.results.gates import gates
from lims.results.models import Result, UpgradeFinding
from lims.runs.models import Run
from lims.samples import services as samples
from methods.common.findings import PENDING, Finding, holds_among
from methods.common.outcome import FINISHED, Outcome
from methods.common.text import Message
from methods.qc.check import Check


def review_all() -> Iterator[int]:
    """The oldest first, each in its own transaction, so that it can be cut short. Yields ids."""
    for pk in list(unreviewed_runs().values_list("pk", flat=True)):
        review_run(pk)
        yield pk


@trail.audited()
def review_run(pk: int) -> None:
    run = Run.objects.select_related("instrument").get(pk=pk)
    run.instrument.lock()
    if not unreviewed_runs().filter(pk=pk).update(edition=Run.Edition.REVIEWED):
        return
    rows = list(run.results.filter(replaced=False).select_related("sample"))
    lapsed = run.checks.filter(passed=False, counts=True, replaced=True)
    is_plain = not (rows or lapsed.exists() or run.calibrations.filter(accepted=False).exists())
    if is_plain or run.status != Run.Status.EVALUATED:  # that will be by today's rules
        return
    tested = samples.lock(row.sample_id for row in rows)
    judged = evaluate_with_records(run, latest_before(run), EarlierResults(run, tested))
    outcomes = {(code, o.analyte): o for code, own in judged.results.items() for o in own}
    found = [
        UpgradeFinding(result=row, finding=finding, is_of_measurement=True, is_listed=False)
        for row in rows
        for finding in _differences(row, outcomes.get((row.sample.code, row.analyte)))
    ]
    found += _under_failures(run, list(lapsed), judged.checks)
    UpgradeFinding.objects.bulk_create(found)
    _list_issued({row.sample_id for row in (*rows, *(each.result for each in found))}, run)


def _under_failures(
    run: Run, replaced: Sequence[StoredCheck], checks: Sequence[Check]
) -> Iterator[UpgradeFinding]:
    """That day's results, where a check was taken off the record or a rejected standard fails."""
    failing = {(check.kind, check.analyte) for check in checks if check.passed is False}
    withdrawn = Message("A failed check of that day, in run № %(run)s, was withdrawn.", run=run.pk)
    causes = {
        None if row.series == Series.COLUMN else row.analyte: withdrawn
        for row in replaced
        if (row.kind, row.analyte) not in failing
    }
    for check in (c for c in checks if c.is_rejected_standard and c.passed is False):
        causes[check.analyte] = Message("The stability check of %(day)s failed.", day=run.day)
    that_day = Run.objects.filter(**run.instrument_method._asdict(), day=run.day)
    for row in Result.objects.filter(run__in=that_day, standing=True) if causes else ():
        if cause := causes.get(run.procedure.source_of(row.analyte)) or causes.get(None):
            finding = Finding("judged_otherwise", cause)
            yield UpgradeFinding(
                result=row, finding=finding, is_of_measurement=True, is_listed=False
            )


def _differences(row: Result, outcome: Outcome | None) -> Iterator[Finding]:
    old = row.outcome
    if outcome and outcome.decisive:
        yield from holds_among(outcome.findings)
    same = outcome and (outcome.text, outcome.decisive) == (old.text, old.decisive)
    # An oil's absent component was printed as 0.00, which says the same as «менее 0,01».
    was_zero = outcome and old.value == 0 and outcome.status in FINISHED
    matters = old.status in FINISHED or (outcome and outcome.decisive and not old.decisive)
    if matters and not (same or was_zero):
        now = (outcome.text or outcome.advice) if outcome else Message("no result")
        cause = Message("Today's rules judge this measurement otherwise: %(text)s", text=now)
        yield Finding("judged_otherwise", cause)


def _list_issued(sample_ids: set[int], run: Run) -> None:
    issued = list(Result.objects.filter(sample__in=sample_ids, method=run.method, reported=True))
    listed = UpgradeFinding.objects.filter(result__in=issued, is_listed=True)
    known = {(each.result_id, each.finding.key) for each in listed}
    UpgradeFinding.objects.bulk_create(
        UpgradeFinding(result_id=pk, finding=hold, is_of_measurement=False, is_listed=True)
        for pk, gate in gates(issued).items()
        for hold in gate.holds
        if hold.code != PENDING and (pk, hold.key) not in known
    )


@trail.audited()
def mark_read(*, user: User, reason: str, last: int | None = None) -> None:
    """``last`` is the last finding that was shown. ``reason`` says what was done about them."""
    user.require(Permission.APPROVE)
    reason = require_reason(reason)
    rows = upgrade_findings() if last is None else upgrade_findings().filter(pk__lte=last)
    results = sorted(set(rows.values_list("result", flat=True)))
    if not rows.update(is_listed=False):
        raise Stale(_("The list has already been read."))
    trail.record(user, "upgrade_read", Profile.get(), after={"results": results}, reason=reason)
