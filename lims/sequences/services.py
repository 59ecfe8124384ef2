"""A sequence is opened, saved as it is typed, then submitted as a run or discarded."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, Stale, require_reason
from lims.core.i18n import get_translator
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.lab.services import remember_area_unit
from lims.qc.readiness import Readiness, readiness_of
from lims.results.gates import gates
from lims.results.models import Result
from lims.runs.models import Run
from lims.runs.services import correct_run, submit_run
from lims.samples.models import Order
from lims.sequences import planning, reopening
from lims.sequences.builder import Preview
from lims.sequences.cautions import add_cautions
from lims.sequences.engines import engine_of
from lims.sequences.entries import NAMING_KEYS, ImportedEntries
from lims.sequences.models import Sequence, Upload
from lims.sequences.names import Names
from lims.sequences.offers import listed
from lims.sequences.pending import PendingWork, parallels
from lims.sequences.remembered import remember
from lims.sequences.selectors import files_of, of_runs
from lims.sequences.sheet import TIMES_ROW, Row, Sheet, SolutionValues
from lims.sequences.traces import Span, integrate_again, trace_at
from methods.common.document import Kind
from methods.common.findings import Cure, Finding
from methods.common.outcome import Need
from methods.common.schema import Invalid
from methods.qc.accuracy import propose_addition


def preview_of(sequence: Sequence) -> Preview:
    preview = _built(sequence)
    add_cautions(sequence, preview)
    return preview


def _built(sequence: Sequence) -> Preview:
    imported = ImportedEntries(sequence.imported, Sheet.parse(sequence.sheet), sequence.procedure())
    engine = engine_of(imported.procedure)
    return engine.builder(sequence, engine.layout(imported)).build()


def propose(
    state: Readiness,
    parts: Collection[str] = (),
    orders: Collection[Order] = (),
    held: Collection[Result] = (),
) -> Sheet:
    """``held`` are finished results of these orders that are to be measured again."""
    pending = PendingWork(state.procedure, orders, held)
    return engine_of(state.procedure).planner(state, pending, parts).plan()


def open_sequence(*, user: User, state: Readiness, sheet: Sheet) -> Sequence:
    place = {"method": state.procedure.definition.id, "instrument": state.instrument}
    proposed = (cells := sheet.to_json()).get("values", {})
    sequence = Sequence.objects.create(**place, sheet=cells, proposed=proposed, editor=user)
    trail.record(user, "opened", sequence, after=place)
    return sequence


@trail.audited()
def plan_sequence(
    *,
    user: User,
    instrument: Instrument,
    method: str,
    orders: Collection[Order] = (),
    parts: Collection[str] | None = None,
    oil: str = "",
) -> Sequence:
    """Without ``parts``, the sequence begins with whatever the instrument needs today."""
    user.require(Permission.ANALYSE)
    orders = [order for order in orders if order.method == method]
    oils = {order.oil for order in orders if order.oil} | ({oil} if oil else set())
    if len(oils) > 1:
        raise Refused(_("One sequence takes the oils of one profile."))
    state = readiness_of(instrument, catalog.current(method, min(oils, default=None)))
    parts = planning.due_parts(state) if parts is None else parts
    return open_sequence(user=user, state=state, sheet=propose(state, parts, orders))


def plan_repeats(*, user: User, run: Run) -> Sequence:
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
def plan_cure(*, user: User, run: Run, hold: str, again: bool = False) -> Sequence:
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
        sheet = propose(state, parts)
    else:
        orders = Order.objects.filter(method=run.method, sample__in={r.sample_id for r in rows})
        sheet = propose(state, parts, list(orders.select_related("sample")), rows)
    if unit := run.header.get("area_unit"):
        sheet.header.area_unit = unit
    untouched = Sequence.objects.filter(**run.instrument_method._asdict(), is_open=True, revision=1)
    planned = sheet.to_json().get("rows")
    same = next((sequence for sequence in untouched if sequence.sheet.get("rows") == planned), None)
    return same or open_sequence(user=user, state=state, sheet=sheet)


def check_would_cure(hold: Finding, run: Run) -> bool:
    """A stability check answers only for its own day."""
    if hold.cure == Cure.CHECK:
        return run.day == Profile.get().today
    return hold.cure in (Cure.CONTROL, Cure.COLUMN_TEST)


def usual_addition(result: Result) -> Decimal | None:
    """An addition that will count; None if this result cannot be spiked."""
    method = result.run.procedure.method
    if method is None or result.analyte not in method.definition.analyte_ids:
        return None
    return propose_addition(method, method.definition.analyte(result.analyte), result.outcome)


@trail.audited()
def plan_spike(
    *, user: User, result: Result, added: Decimal | None = None, external: bool = False
) -> Sequence:
    user.require(Permission.ANALYSE)
    if (usual := usual_addition(result)) is None:
        text = _("No addition to this sample stays within the range. Choose another sample.")
        raise Refused(text)
    instrument, first = result.run.instrument, result.outcome.used_parallels[0]
    state = readiness_of(instrument, catalog.current(result.method))
    parts = [part for part in planning.due_parts(state) if part != "control"]
    sheet = propose(state, parts)
    sheet.analytes = sheet.analytes if parts else [result.analyte]
    row = Row(kind=Kind.SPIKE, name=result.sample.code, external="1" if external else "")
    count = catalog.curve_definition(result.method).parallels.count
    sheet.rows += parallels(row, Need(count, 1, first.factor, first.basis))
    sequence = open_sequence(user=user, state=state, sheet=sheet)
    # Set after opening, so that the addition is not one of the proposed values to confirm.
    assert row.solution
    addition = get_translator().number(added or usual)
    sheet.values[row.solution] = SolutionValues({result.analyte: addition})
    sequence.sheet = sheet.to_json()
    sequence.save()
    return sequence


def lock(sequence: Sequence, revision: int | None = None) -> None:
    sequence.refresh_from_db(from_queryset=Sequence.objects.select_for_update(no_key=True))
    check_revision(sequence, revision)


def check_revision(sequence: Sequence, revision: int | None) -> None:
    """Refuses if the sequence has moved on from the ``revision`` that a user saw."""
    details = {"user": sequence.editor, "time": f"{timezone.localtime(sequence.edited_at):%H:%M}"}
    if not sequence.is_open:
        raise Stale(_("%(user)s submitted or discarded this sequence at %(time)s.") % details)
    if revision is not None and revision != sequence.revision:
        raise Stale(_("%(user)s changed this sequence at %(time)s.") % details)


def touch(sequence: Sequence, user: User) -> None:
    sequence.revision += 1
    sequence.editor, sequence.edited_at = user, timezone.now()
    sequence.save()


@trail.audited()
def save_sequence(*, user: User, sequence: Sequence, revision: int, sheet: object) -> None:
    """Keystrokes are not audited: a sequence is no record until it is submitted."""
    user.require(Permission.ANALYSE)
    parsed = Sheet.parse(sheet)
    lock(sequence, revision)
    keys = [key for row in parsed.rows for key in row.sources.split()]
    if sorted(keys) != sorted(sequence.imported):
        raise Stale(_("An imported injection can be left out, but not removed or repeated."))
    reopening.check_stored_rows(parsed, sequence.baseline)
    sequence.sheet = parsed.to_json()
    touch(sequence, user)


@trail.audited()
def discard_sequence(*, user: User, sequence: Sequence) -> None:
    """Its files go back to the inbox."""
    user.require(Permission.ANALYSE)
    lock(sequence)
    sequence.is_open = False
    touch(sequence, user)
    sequence.uploads.update(sequence=None, in_inbox=True)
    trail.record(user, "discarded", sequence)


@trail.audited()
def submit_sequence(
    *,
    user: User,
    sequence: Sequence,
    revision: int,
    confirmed: bool = False,
    only_chosen: bool = False,
    reason: str = "",
) -> Run:
    """With ``only_chosen``, an unknown code becomes a sample only if the sheet's ``new`` has it.

    A sequence that amends a run corrects that run, and needs a ``reason``.
    """
    user.require(Permission.ANALYSE)
    sequence.instrument.lock()
    lock(sequence, revision)
    preview = preview_of(sequence)
    sheet, instrument, method = preview.layout.sheet, sequence.instrument, sequence.method
    if preview.problems:
        raise Invalid(problem.to_problem() for problem in preview.problems)
    if preview.cautions and not confirmed:
        text = " ".join(preview.cautions)
        raise Refused(_("Confirm the cautions first. %(text)s") % {"text": text})
    names = Names(preview)
    if only_chosen and names.undecided:
        text = _("Add these as samples, or leave them out: %(names)s.")
        raise Refused(text % {"names": listed(names.undecided)})
    answers = {n: sheet.names[n] for n in preview.layout.imported.names() if sheet.names.get(n)}
    rules = names.rules_to_remember()
    remember(user=user, instrument=instrument, method=method, names=answers, rules=rules)
    if (unit := sheet.header.area_unit) and not sequence.imported:
        remember_area_unit(user=user, instrument=instrument, method=method, unit=unit)
    if run := sequence.amends:
        if run.instrument_method != (instrument.pk, method):
            raise Stale(_("The run has moved to another instrument or method. Open it again."))
        reason = require_reason(reason)
        changes = reopening.changes_to(run, sequence.baseline, preview, reason)
        correct_run(user=user, run=run, reason=reason, **changes)
    else:
        run = sequence.run = submit_run(
            user=user, data=preview.document, provenance=preview.provenance
        )
    sequence.is_open = False
    touch(sequence, user)
    _record_entry(user, sequence, run, preview)
    return run


def _record_entry(user: User, sequence: Sequence, run: Run, preview: Preview) -> None:
    """What the run's injections do not show of how they were entered."""
    imported, rows = preview.layout.imported, list(enumerate(preview.layout.sheet.rows, start=1))
    noted = {
        "files": [f"{file.name} {file.blob_id}" for file in files_of(sequence)],
        "left_out": [f"{n}. {row.name}" for n, row in rows if row.skip and not row.stored],
        "reintegrated": [
            f"{n}. {row.name}: {peak['original']['figures']['area']} → {peak['figures']['area']}"
            for n, row in rows
            for entry in imported.of(row)
            for peak in entry["peaks"]
            if "original" in peak
        ],
        "confirmed": preview.cautions,
    }
    if noted := trail.filled(noted):
        trail.record(user, "entered", run, after=noted)


@trail.audited()
def reopen(*, user: User, run: Run) -> Sequence:
    """An annulled run becomes a new draft. Any other opens for corrections and more injections."""
    user.require(Permission.ANALYSE)
    run.instrument.lock()
    run.refresh_from_db()
    injections = run.current_injections()
    versions = [injection.version for injection in injections]
    state = trail.fingerprint([run.as_json(injections), versions])
    if run.is_annulled:
        earlier = run.reopenings.filter(is_open=True)
    else:
        earlier = run.amendments.filter(is_open=True, baseline__state=state)
    if same := earlier.first():
        return same
    imported = reopening.sheet_of(run)
    place = {"method": run.method, "instrument": run.instrument}
    sequence = Sequence(**place, imported=imported.entries, editor=user, proposed={TIMES_ROW: {}})
    if run.is_annulled:
        sequence.reopens = run
    else:
        rows = [row.replace(skip="") for row in imported.sheet.rows if row.stored]
        sequence.amends, sequence.sheet = run, replace(imported.sheet, rows=rows).to_json()
        document = _built(sequence).document
        sequence.baseline = {"document": document, "versions": versions, "state": state}
    sequence.sheet = imported.sheet.to_json()
    sequence.save()
    if run.is_annulled:
        Upload.objects.filter(of_runs([run.pk])).update(sequence=sequence)
    trail.record(user, "opened", sequence, after=place | {"run": run})
    return sequence


@trail.audited()
def move_limits(
    *, user: User, sequence: Sequence, revision: int, entry: str, peak: int, limits: Span | None
) -> None:
    """Integrate an imported peak between other limits; with none, give it back its own."""
    user.require(Permission.ANALYSE)
    lock(sequence, revision)
    own = sequence.imported.get(entry, {"peaks": []})
    if not 0 <= peak < len(own["peaks"]):
        raise Stale(_("The injection has no such peak."))
    moved = own["peaks"][peak]
    original = moved.pop("original", None) or {
        key: moved[key] for key in ("figures", "mark", "amount")
    }
    if limits:
        marks = [each["mark"] for each in own["peaks"]]
        figures, mark = integrate_again(trace_at(own["origin"]), marks, moved["mark"], *limits)
        kept = {key: x for key, x in moved["figures"].items() if key in (*NAMING_KEYS, "channel")}
        moved |= {"figures": kept | figures, "mark": mark | {"manual": True}, "amount": None}
        moved["original"] = original
    else:
        moved |= original
    touch(sequence, user)
