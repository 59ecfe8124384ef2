"""A draft's life: opened, saved as it is typed, then submitted as a run or discarded."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, Stale
from lims.core.i18n import get_translator
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.lab.services import remember_area_unit
from lims.qc.readiness import readiness_of
from lims.results.gates import gates
from lims.results.models import Result
from lims.runs.models import Run
from lims.runs.services import submit_run
from lims.samples.models import Order
from lims.sequences import planning
from lims.sequences.building import Builder, Built
from lims.sequences.cautions import Cautions, cautions
from lims.sequences.entries import Imported
from lims.sequences.layout import Layout
from lims.sequences.models import Draft
from lims.sequences.oils import OilBuilder
from lims.sequences.outstanding import parallels
from lims.sequences.sheet import Sheet, solution_key, sources
from methods.common.document import Kind
from methods.common.findings import Cure, Finding
from methods.common.outcome import Need
from methods.common.schema import Invalid, Problem
from methods.common.text import Message
from methods.curves.procedure import CurveProcedure
from methods.oils.procedure import OilProcedure
from methods.qc.accuracy import propose_addition


@dataclass(frozen=True)
class Preview:
    sheet: Sheet
    layout: Layout
    imported: Imported
    built: Built
    cautions: Cautions


def preview(draft: Draft) -> Preview:
    sheet, procedure = Sheet.parse(draft.sheet), draft.procedure()
    layout, imported = Layout(sheet, procedure), Imported(draft.imported, sheet, procedure)
    built = (OilBuilder if isinstance(procedure, OilProcedure) else Builder)(
        draft, layout, imported
    ).build()
    return Preview(sheet, layout, imported, built, cautions(draft, sheet, imported, built))


def open_draft(user: User, instrument: Instrument, method: str, plan: planning.Plan) -> Draft:
    sheet = plan.sheet().to_json()
    draft = Draft.objects.create(
        instrument=instrument, method=method, sheet=sheet, proposed=plan.values, editor=user
    )
    trail.record(user, "opened", draft, after={"method": method, "instrument": instrument})
    return draft


@trail.audited()
def plan_sequence(
    *,
    user: User,
    instrument: Instrument,
    method: str,
    orders: Sequence[Order] = (),
    parts: Collection[str] | None = None,
    oil: str = "",
) -> Draft:
    """Without ``parts``, the sequence begins with whatever the instrument needs today."""
    user.require(Permission.ANALYSE)
    oils = {order.oil for order in orders if order.oil} | ({oil} if oil else set())
    if len(oils) > 1:
        raise Refused(_("One sequence takes the oils of one profile."))
    state = readiness_of(instrument, catalog.current(method, min(oils, default=None)))
    parts = planning.due_parts(state) if parts is None else parts
    return open_draft(user, instrument, method, planning.propose(state, orders, parts))


def plan_repeats(*, user: User, run: Run) -> Draft:
    """The injections that the run's unfinished results ask for."""
    waiting = Order.objects.filter(
        method=run.method, state=Order.State.WAITING, sample__injections__run=run
    )
    orders = list(waiting.distinct().select_related("sample"))
    return plan_sequence(user=user, instrument=run.instrument, method=run.method, orders=orders)


# What a sequence needs besides the samples.
_PARTS = {
    Cure.CHECK: "check",
    Cure.CONTROL: "control",
    Cure.COLUMN_TEST: "column",
    Cure.RECALIBRATE: "standards",
}


@trail.audited()
def plan_cure(*, user: User, run: Run, hold: str, again: bool = False) -> Draft:
    """The sequence that lifts a hold, given by its key: a check, or the held samples once more.

    With ``again`` the samples are measured again even where a check would do.
    """
    user.require(Permission.ANALYSE)
    rows = list(run.results.filter(standing=True))
    held = {pk: h for pk, gate in gates(rows).items() for h in gate.holds if h.key == hold}
    if not held:
        raise Stale(_("This hold is no longer on these results."))
    finding, rows = next(iter(held.values())), [row for row in rows if row.pk in held]
    if not finding.rule.remeasurable:
        raise Refused(_("A new measurement would be held just the same."))
    state = readiness_of(run.instrument, catalog.current(run.method, run.rules.get("code")))
    parts = {*planning.due_parts(state), _PARTS.get(finding.cure, "")}  # type: ignore[arg-type]
    parts |= {"blank"} if finding.code == "blank" else set()
    parts -= {"check"} if "standards" in parts else set()
    if not again and check_would_cure(finding, run):
        plan = planning.propose(state, [], parts)
    else:
        orders = Order.objects.filter(method=run.method, sample__in={r.sample_id for r in rows})
        plan = planning.propose(state, list(orders.select_related("sample")), parts, rows)
    plan.header |= {"area_unit": unit} if (unit := run.header.get("area_unit")) else {}
    untouched = Draft.objects.filter(**run.instrument_method._asdict(), is_open=True, revision=1)
    planned = plan.sheet().to_json().get("rows")
    same = next((draft for draft in untouched if draft.sheet.get("rows") == planned), None)
    return same or open_draft(user, run.instrument, run.method, plan)


def check_would_cure(hold: Finding, run: Run) -> bool:
    """A stability check answers only for its own day."""
    if hold.cure == Cure.CHECK:
        return run.day == Profile.get().today
    return hold.cure in (Cure.CONTROL, Cure.COLUMN_TEST)


def usual_addition(result: Result) -> Decimal | None:
    """An addition that will count; None if this result cannot be spiked."""
    procedure = result.run.procedure
    if not isinstance(procedure, CurveProcedure) or result.analyte not in procedure.analytes:
        return None
    analyte = procedure.method.definition.analyte(result.analyte)
    return propose_addition(procedure.method, analyte, result.outcome)


@trail.audited()
def plan_spike(
    *, user: User, result: Result, added: Decimal | None = None, external: bool = False
) -> Draft:
    user.require(Permission.ANALYSE)
    if (usual := usual_addition(result)) is None:
        raise Refused(
            _("No addition to this sample stays within the range. Choose another sample.")
        )
    instrument, first = result.run.instrument, result.outcome.used_parallels[0]
    state = readiness_of(instrument, catalog.current(result.method))
    parts = [part for part in planning.due_parts(state) if part != "control"]
    plan = planning.propose(state, [], parts)
    plan.analytes = plan.analytes if parts else [result.analyte]
    row = {"kind": str(Kind.SPIKE), "name": result.sample.code, "external": "1" if external else ""}
    count = catalog.curve_definition(result.method).parallels.count
    plan.rows += parallels(row, Need(count, 1, first.factor, first.basis))
    draft = open_draft(user, instrument, result.method, plan)
    addition = {solution_key(row): {result.analyte: get_translator().number(added or usual)}}
    draft.sheet["values"] = plan.values | addition
    draft.save()
    return draft


def lock(draft: Draft, revision: int | None = None) -> None:
    draft.refresh_from_db(from_queryset=Draft.objects.select_for_update(no_key=True))
    check_revision(draft, revision)


def check_revision(draft: Draft, revision: int | None) -> None:
    """Refuses if the draft has moved on from the ``revision`` that a user saw."""
    details = {"user": draft.editor, "time": f"{timezone.localtime(draft.edited_at):%H:%M}"}
    if not draft.is_open:
        raise Stale(_("%(user)s submitted or discarded this sequence at %(time)s.") % details)
    if revision is not None and revision != draft.revision:
        raise Stale(_("%(user)s changed this sequence at %(time)s.") % details)


def touch(draft: Draft, user: User) -> None:
    draft.revision, draft.editor, draft.edited_at = draft.revision + 1, user, timezone.now()
    draft.save()


@trail.audited()
def save_draft(*, user: User, draft: Draft, revision: int, sheet: object) -> None:
    """Keystrokes are not audited: a draft is no record until it is submitted."""
    user.require(Permission.ANALYSE)
    parsed = Sheet.parse(sheet)
    lock(draft, revision)
    if sorted(key for row in parsed.rows for key in sources(row)) != sorted(draft.imported):
        raise Stale(_("An imported injection can be left out, but not removed or repeated."))
    draft.sheet = parsed.to_json()
    touch(draft, user)


@trail.audited()
def discard_draft(*, user: User, draft: Draft) -> None:
    """Its files go back to the inbox."""
    user.require(Permission.ANALYSE)
    lock(draft)
    draft.is_open = False
    touch(draft, user)
    draft.uploads.update(draft=None, in_inbox=True)
    trail.record(user, "discarded", draft)


@trail.audited()
def submit_draft(*, user: User, draft: Draft, revision: int, confirmed: bool = False) -> Run:
    user.require(Permission.ANALYSE)
    draft.instrument.lock()
    lock(draft, revision)
    seen = preview(draft)
    if seen.built.faults:
        raise Invalid(
            Problem(
                tuple(p for p in (f.grid, f.row, f.column) if p != ""),
                Message("%(text)s", text=f.text),
            )
            for f in seen.built.faults
        )
    if seen.cautions.texts and not confirmed:
        raise Refused(
            _("Confirm the cautions first. %(text)s") % {"text": " ".join(seen.cautions.texts)}
        )
    _remember_names(user, draft, seen)
    if (unit := seen.sheet.header.get("area_unit")) and not draft.imported:
        remember_area_unit(user=user, instrument=draft.instrument, method=draft.method, unit=unit)
    draft.run = submit_run(user=user, data=seen.built.data, provenance=seen.built.provenance)
    draft.is_open = False
    touch(draft, user)
    left_out = [
        f"{i + 1}. {row.get('name')}" for i, row in enumerate(seen.sheet.rows) if row.get("skip")
    ]
    files = [f"{f.name} {f.blob_id}" for upload in draft.uploads.all() for f in upload.files.all()]
    noted = {"files": files, "left_out": left_out, "confirmed": seen.cautions.texts}
    if noted := {key: value for key, value in noted.items() if value}:
        trail.record(user, "entered", draft.run, after=noted)
    return draft.run


def _remember_names(user: User, draft: Draft, seen: Preview) -> None:
    """So that the next file of this kind asks nothing."""
    chosen = {n: a for n in seen.imported.names() if (a := seen.sheet.names.get(n))}
    instrument = Instrument.objects.get(pk=draft.instrument_id)
    key = f"names:{draft.method}"
    if chosen.items() - instrument.remembered.get(key, {}).items():
        instrument.remembered[key] = instrument.remembered.get(key, {}) | chosen
        instrument.save(update_fields=["remembered"])
        trail.record(user, "taught", instrument, after={"method": draft.method, "names": chosen})
