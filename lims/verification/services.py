"""The QA manager verifies results, and accepts that a failed check is withdrawn."""

from collections.abc import Collection, Iterable, Sequence

from django.conf import settings
from django.db.models import Model
from django.utils import translation
from django.utils.translation import gettext as _

from lims.accounts.models import Action, Permission, Token, User
from lims.audit import trail
from lims.charts.models import Point
from lims.charts.services import annotate
from lims.core.errors import Refused, Stale, require_reason
from lims.core.i18n import get_translator, translate
from lims.lab.models import Profile
from lims.qc.models import Check
from lims.results.authors import authors_of
from lims.results.gates import Gate, gates
from lims.results.models import Result
from lims.results.selectors import results_of
from lims.results.services import lock, mark, review_fields
from lims.runs.models import Run
from lims.runs.services import requeue
from lims.verification.authorisations import require_authorised
from lims.verification.notes import GROUPS, Note, Notes, notes_on


def notes_of_run(rows: Sequence[Result], gate: dict[int, Gate]) -> Notes:
    """``rows`` are the run's present results."""
    return notes_on([row for row in rows if row.standing and row.finished], gate)


@trail.audited()
def verify(
    *,
    user: User,
    run: Run,
    seen: Collection[int] | None = None,
    notes: str | None = None,
    token: Token | None = None,
) -> list[Result]:
    """Verify the run's finished results that nothing holds. The others wait.

    ``notes`` is the digest of the notes that the user read; ``token``, the one that they came with.
    """
    user.require(Permission.APPROVE)
    require_authorised(user, [run.method], Action.VERIFY)
    locked = {row.pk for row in lock(run.results.all(), seen)}
    rows = results_of(run)
    chosen = [row for row in rows if row.pk in locked]
    finished = [row for row in chosen if row.finished and row.review == Result.Review.PENDING]
    if not finished:
        if done := next((row for row in chosen if row.verified), None):
            raise Stale(_("%(user)s has already verified these results.") % {"user": done.reviewer})
        raise Refused(_("This run has no finished results to verify."))
    is_alone, gate = not Profile.get().separate_verifier, gates(rows)
    if not is_alone:
        finished = _by_others(finished, gate, user, token)
    clear = [row for row in finished if not gate[row.pk].holds]
    if not clear:
        hold = gate[finished[0].pk].holds[0]
        text = _("The results are held. %(cause)s %(cure)s")
        cure = get_translator().translate(hold.advice or "")
        raise Refused(text % {"cause": translate(hold.cause), "cure": cure})
    if notes is not None:
        if (found := notes_of_run(rows, gate)).digest != notes:
            raise Stale(_("The notes have changed since you opened the page. Read them again."))
        record_notes(user, run, found.on(clear))
    values = review_fields(Result.Review.VERIFIED, user)
    mark(user, clear, "verified", verified_alone=is_alone, **values)
    return clear


def _by_others(
    rows: list[Result], gate: dict[int, Gate], user: User, token: Token | None
) -> list[Result]:
    """Whoever made a token has seen it, so it cannot verify their work either."""
    authors = authors_of(rows)
    for row in rows:  # what an instrument client sent is its operator's work
        runs = (
            run for source in gate[row.pk].sources for run in (source.conditions, source.origin)
        )
        authors[row.pk] |= {operator.user.pk for run in runs for operator in run.operators}
    rows = [row for row in rows if user.pk not in authors[row.pk]]
    if not rows:
        raise Refused(_("You entered or changed what this rests on, so another must verify it."))
    rows = [row for row in rows if not token or token.created_by_id not in authors[row.pk]]
    if not rows:
        text = _("This token was made by a person who entered or changed what this rests on.")
        raise Refused(text)
    return rows


def record_notes(user: User, subject: Model, notes: Iterable[Note]) -> None:
    """In the language of the lab's records, as the trail keeps plain text."""
    with translation.override(settings.LANGUAGE_CODE):
        findings = (note.finding for note in notes)
        texts = [f"{GROUPS[each.rule.group]}: {translate(each.cause)}" for each in findings]
    if texts:
        trail.record(user, "acknowledged", subject, after={"notes": texts})


@trail.audited()
def accept_withdrawals(
    *, user: User, run: Run, reason: str, seen: Collection[int] | None = None
) -> list[Check]:
    """Let the run's excluded or corrected failures stop counting. They stay on record, marked."""
    user.require(Permission.APPROVE)
    reason = require_reason(reason)
    run.instrument.lock()
    waiting = run.checks.filter(withdrawal=Check.Withdrawal.PENDING)
    checks = list(waiting if seen is None else waiting.filter(pk__in=seen))
    if not checks or (seen is not None and len(checks) != len(set(seen))):
        raise Stale(_("No withdrawn check of this run awaits acceptance."))
    accepted = run.checks.filter(pk__in=[check.pk for check in checks])
    accepted.update(withdrawal=Check.Withdrawal.ACCEPTED)
    for check in checks:
        trail.record(user, "withdrawal_accepted", run, after=check.described, reason=reason)
    points = Point.objects.filter(run=run, qc_check__in=checks, replaced=False, excluded=False)
    while point := points.select_related("chart").first():
        annotate(user=user, chart=point.chart, points=[point.pk], text=reason, excludes=True)
    requeue([run.pk])
    return checks
