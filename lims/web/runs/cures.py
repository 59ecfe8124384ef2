"""Holds as pages show them, each with the button that leads to its cure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Permission
from lims.core.errors import Stale
from lims.core.fields import read_number
from lims.results.gates import Gate, gates
from lims.results.models import Result
from lims.results.services import order_method
from lims.runs import services
from lims.runs.models import Run
from lims.sequences.services import check_would_cure, plan_cure
from lims.verification.services import accept_withdrawals
from lims.web.decorators import requires
from lims.web.shortcuts import Request, ids
from methods.common.findings import Cure, Finding
from methods.common.outcome import Status

_AGAIN = _("Measure again")
_BUTTONS = {
    Cure.REMEASURE: _AGAIN,
    Cure.RECALIBRATE: _("Recalibrate and measure again"),
    Cure.CHECK: _("Run the check"),
    Cure.CONTROL: _("Run the control"),
    Cure.COLUMN_TEST: _("Test the column"),
    Cure.INVESTIGATE: _("Open the investigation"),
    Cure.ACCEPT: _("See the withdrawn check"),
    Cure.CORRECT_INJECTION: _("Correct the injections"),
    Cure.CORRECT_RUN: _("State the unit"),
    Cure.CONFIRM: _("The run did look for it"),
    Cure.EDIT_SAMPLE: _("Correct the sample"),
    Cure.ORDER: _("Order the test again"),
    Cure.RESTORE: _("Open the sample"),
    Cure.RETEST: _("Correct the injections"),
    Cure.CERTIFICATE: _("Enter the certificate"),
    Cure.EQUIPMENT: _("Open the equipment"),
    Cure.AUTHORISE: _("Open the authorisations"),
    Cure.ROOM: _("Record the room's conditions"),
    Cure.EVALUATE: _("Evaluate again"),
    Cure.WAIT: _("Open that run"),
}
_BY_SEQUENCE = (Cure.REMEASURE, Cure.RECALIBRATE, Cure.CHECK, Cure.CONTROL, Cure.COLUMN_TEST)
_PER_SAMPLE = (Cure.EDIT_SAMPLE, Cure.ORDER, Cure.RESTORE, Cure.RETEST)


@dataclass
class HeldResults:
    hold: Finding
    run: Run
    results: list[Result] = field(default_factory=list)
    alike: list[Finding] = field(default_factory=list)  # of the same code, on the same results

    @property
    def ids(self) -> str:
        return ",".join(str(row.pk) for row in self.results)

    @property
    def can_release(self) -> bool:
        return self.hold.cure != Cure.WAIT and all(row.standing for row in self.results)

    @property
    def button(self) -> Any:
        if self.hold.code == "copy":
            return _("Annul the run")
        is_too_late = self.hold.cure == Cure.CHECK and not check_would_cure(self.hold, self.run)
        return _AGAIN if is_too_late else _BUTTONS[self.hold.cure or Cure.REMEASURE]

    @property
    def needs_manager(self) -> bool:
        return self.hold.cure in (Cure.CERTIFICATE, Cure.EQUIPMENT, Cure.AUTHORISE)

    @property
    def offers_retest(self) -> bool:
        return self.hold.cure == Cure.RETEST

    @property
    def offers_redating(self) -> bool:
        return self.hold.code == "before_receipt"

    @property
    def offers_remeasuring(self) -> bool:
        """Whether to offer measuring again beside the main cure."""
        is_first = self.button == _AGAIN or self.hold.cure == Cure.RECALIBRATE
        return self.hold.rule.remeasurable and not is_first


def held_results(rows: Iterable[Result], gate: Mapping[int, Gate]) -> list[HeldResults]:
    found: dict[tuple, HeldResults] = {}
    for row in (row for row in rows if row.finished and not row.replaced):
        for hold in gate[row.pk].holds:
            # Unused parallels under an old code may be another sample's only measurement.
            if row.standing or (hold.code == "code_reused" and not row.decisive):
                key = hold.key, row.sample_id if hold.cure in _PER_SAMPLE else None
                found.setdefault(key, HeldResults(hold, row.run)).results.append(row)
    merged: dict[tuple, HeldResults] = {}
    for each in found.values():
        first = merged.setdefault((each.hold.code, each.hold.cure, each.hold.run, each.ids), each)
        first.alike += [each.hold] if first is not each else []
    return list(merged.values())


def doubtful_peaks(rows: Iterable[Result]) -> list[tuple[int, int, Decimal]]:
    """The peaks that keep results unidentified, as (run, position, time). Each time comes once."""
    unidentified = (row for row in rows if row.standing and row.status == Status.UNIDENTIFIED)
    found: dict[tuple[int, Decimal], tuple[int, int, Decimal]] = {}
    for parallel in (p for row in unidentified for p in row.outcome.used_parallels):
        for position, time in parallel.suspects:
            run = parallel.run or 0
            if not any(pk == run and abs(time - seen) * 200 <= seen for pk, seen in found):
                found[run, time] = run, position, time
    return sorted(found.values(), key=lambda each: each[2])


@requires(Permission.ANALYSE)
@require_POST
def cure(request: Request, pk: int) -> HttpResponse:
    run, user, key = get_object_or_404(Run, pk=pk), request.user, request.POST.get("hold", "")
    rows = list(run.results.filter(pk__in=ids(request.POST.getlist("results")), replaced=False))
    held = [each for each in held_results(rows, gates(rows)) if each.hold.key == key]
    if not held:
        raise Stale(_("This hold is no longer on these results."))
    hold, rows, again = held[0].hold, held[0].results, "again" in request.POST
    if again or hold.cure in _BY_SEQUENCE:
        return redirect(plan_cure(user=user, run=run, hold=key, again=again))
    there = Run.objects.get(pk=hold.run) if hold.run else run
    if hold.cure == Cure.CONFIRM:
        analytes = {run.procedure.source_of(row.analyte) for row in rows}
        reason = str(_("The analyst confirms that the run looked for these analytes."))
        services.confirm_looked_for(user=user, run=there, analytes=analytes, reason=reason)
    elif hold.cure == Cure.ORDER:
        order = rows[0].sample.orders.get(method=run.method)
        same = {"method": order.method, "analytes": order.analytes, "oil": order.oil}
        order_method(user=user, sample=order.sample, **same)
    elif hold.cure == Cure.EVALUATE:
        services.retry_run(user=user, run=there)
    else:
        return redirect(_address(hold, there, rows[0]))
    return redirect(run)


def _address(hold: Finding, run: Run, result: Result) -> str:
    """The page on which the cause of the hold is put right."""
    match hold.cure:
        case Cure.INVESTIGATE if investigation := run.investigations.filter(closed_at=None).first():
            return investigation.get_absolute_url()
        case Cure.CORRECT_INJECTION if hold.code != "copy":
            return result.get_absolute_url()  # it has the areas, each with its link to correct
        case Cure.CORRECT_INJECTION | Cure.RETEST:
            return reverse("injections", args=[run.pk])
        case Cure.CORRECT_RUN:
            return reverse("run-correct", args=[run.pk])
        case Cure.EDIT_SAMPLE:
            return reverse("sample-edit", args=[result.sample_id])
        case Cure.RESTORE:
            return result.sample.get_absolute_url()
        case Cure.CERTIFICATE:
            return run.instrument.get_absolute_url()
        case Cure.EQUIPMENT if hold.code == "equipment_expired":
            return reverse("equipment", args=[hold.subject.partition(".")[0]])
        case Cure.EQUIPMENT:
            return reverse("equipment-list")
        case Cure.AUTHORISE:
            return reverse("authorisations")
        case Cure.ACCEPT:
            return f"{run.get_absolute_url()}#withdrawn"
        case Cure.ROOM:
            return reverse("room", query={"day": run.day.isoformat(), "room": run.room})
    return run.get_absolute_url()


@requires(Permission.ANALYSE)
@require_POST
def other_substance(request: Request, pk: int, position: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    services.name_other_substance(
        user=request.user,
        run=run,
        position=position,
        time=read_number(request.POST.get("time", "")),
        reason=str(_("The analyst answers that this peak is another substance.")),
    )
    return redirect(run)


@requires(Permission.APPROVE)
@require_POST
def accept(request: Request, pk: int) -> HttpResponse:
    run, data = get_object_or_404(Run, pk=pk), request.POST
    seen, reason = ids(data.getlist("checks")), data.get("reason", "")
    accept_withdrawals(user=request.user, run=run, reason=reason, seen=seen)
    messages.success(request, _("The withdrawal is accepted. The check stays on record, marked."))
    return redirect(run)
