from collections import Counter
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims import filters
from lims.accounts.models import Permission
from lims.audit import trail
from lims.qc.models import Check, Series
from lims.results import services as results
from lims.results.authors import authors_of
from lims.results.gates import gates
from lims.results.models import Result
from lims.results.selectors import counts_by_run, results_of
from lims.runs import services
from lims.runs.models import Run
from lims.samples.selectors import has_waiting_orders
from lims.sequences.selectors import inbox, open_sequences
from lims.sequences.services import plan_repeats
from lims.verification.services import notes_of_run, verify
from lims.web.decorators import requires
from lims.web.lists import listing
from lims.web.runs.causes import causes, hold_groups
from lims.web.runs.cures import doubtful_peaks, held_results
from lims.web.runs.matrix import Matrix
from lims.web.runs.tally import Tally
from lims.web.shortcuts import Request, ids

_MOST_PASSED = 4


@requires(Permission.READ)
def run_list(request: Request) -> HttpResponse:
    runs = Run.objects.select_related("instrument", "analyst")
    found = listing(request, runs, filters.RunFilterSet)
    context = {
        "list": found,
        "tallies": counts_by_run(found.rows),
        "sequences": open_sequences()[:50],
        "inbox": inbox().select_related("instrument").prefetch_related("files")[:200],
        "methods": filters.method_choices(),
    }
    return render(request, "runs/list.html", context)


def _quality(run: Run) -> dict[str, Any]:
    """Clean blanks are only counted, and so are passed checks where they would hide the rest."""
    checks = list(run.checks.filter(Check.ON_RECORD))
    sound = [check for check in checks if check.passed and check.counts]
    counted = {check for check in checks if check.passed and check.series == Series.BLANK}
    counted |= set(sound if len(sound) > _MOST_PASSED else ())
    passed = Counter(Series(check.series) for check in checks if check in counted)
    listed = [check for check in checks if check not in counted]
    return {
        "checks": sorted(listed, key=lambda check: (check.passed is not False, not check.counts)),
        "passed": list(passed.items()),
        "withdrawn": [check for check in checks if check.withdrawal == Check.Withdrawal.PENDING],
        "investigations": run.investigations.filter(closed_at=None).select_related("sample"),
    }


def _all_own(request: Request, rows: list[Result]) -> bool:
    """Whether this user may not verify any of them only because of having measured them."""
    if not (rows and request.lab.separate_verifier and request.user.has_perm(Permission.APPROVE)):
        return False
    return all(request.user.pk in authors for authors in authors_of(rows).values())


def _samples_wait(run: Run) -> bool:
    """Whether samples wait that today's run of standards or checks could serve."""
    is_ready = run.status == Run.Status.EVALUATED and run.day == timezone.localdate()
    return is_ready and has_waiting_orders(run.method)


@requires(Permission.READ)
def run_detail(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.select_related("instrument", "analyst"), pk=pk)
    if run.is_annulled:
        return render(request, "runs/detail.html", {"run": run, **_quality(run)})
    rows = results_of(run)
    gate = gates(rows)
    tally = Tally(rows, gate)
    state = request.GET.get("state", "")
    state = state if tally.by_state.get(state) else ""
    # The form carries the ids of what is shown, so a filter narrows verifying as well.
    shown = tally.by_state[state] if state else rows
    clear = tally.by_state["pending"] if state in ("", "pending") else []
    standing = [row for row in rows if row.standing]
    curves = list(run.calibrations.filter(replaced=False))
    matrix = Matrix(run, shown, gate)
    context = {
        "run": run,
        "tally": tally,
        "state": state,
        "matrix": matrix,
        "causes": causes(row for line in matrix.lines for row in line.results),
        "holds": hold_groups(held_results(shown, gate)),
        "suspects": doubtful_peaks(shown),
        "notes": notes_of_run(rows, gate),
        "clear": len(clear),
        "own": _all_own(request, clear),
        "waiting": not rows and _samples_wait(run),
        "unfinished": len(tally.by_state["unfinished"]),
        "returned": sum(row.review == Result.Review.RETURNED for row in standing),
        "to_report": sum(row.verified and not row.reported for row in standing),
        "accepted": [curve for curve in curves if curve.accepted],
        "rejected": [curve for curve in curves if not curve.accepted],
        **_quality(run),
    }
    return render(request, "runs/detail.html", context)


@requires(Permission.APPROVE)
@require_POST
def review(request: Request, pk: int) -> HttpResponse:
    """Verify, return or retest the ticked samples' results, as the page showed them."""
    run, user = get_object_or_404(Run, pk=pk), request.user
    seen, remark = ids(request.POST.getlist("results")), request.POST.get("remark", "")
    if not seen:
        messages.error(request, _("Tick the samples first."))
    elif "return" in request.POST:
        done = results.send_back(user=user, run=run, seen=seen, remark=remark)
        messages.success(request, _("Results returned: %(n)s.") % {"n": len(done)})
    elif "retest" in request.POST:
        results.order_retest(user=user, seen=seen, reason=remark)
        messages.success(request, _("The samples are waiting again."))
    else:
        done = verify(user=user, run=run, seen=seen, notes=request.POST.get("notes", ""))
        messages.success(request, _("Results verified: %(n)s.") % {"n": len(done)})
    return redirect(run)


@requires(Permission.APPROVE)
@require_POST
def release(request: Request, pk: int) -> HttpResponse:
    run, data = get_object_or_404(Run, pk=pk), request.POST
    seen = ids(data.getlist("results")) or None
    reason = data.get("reason", "")
    with trail.audited():
        for hold in data.getlist("hold") or [""]:
            done = results.release(user=request.user, run=run, hold=hold, reason=reason, seen=seen)
    text = _("Results released: %(n)s. The protocol will say so.")
    messages.success(request, text % {"n": len(done)})
    return redirect(run)


@requires(Permission.ANALYSE)
@require_POST
def resubmit(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    results.resubmit(user=request.user, run=run, reply=request.POST.get("reason", ""))
    return redirect(run)


@requires(Permission.ANALYSE)
@require_POST
def retry(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    services.retry_run(user=request.user, run=run)
    return redirect(run)


@requires(Permission.ANALYSE)
@require_POST
def repeats(request: Request, pk: int) -> HttpResponse:
    return redirect(plan_repeats(user=request.user, run=get_object_or_404(Run, pk=pk)))
