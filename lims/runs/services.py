"""Storing runs and correcting them. Pages, API and import all come through here."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.codes import key_of
from lims.core.errors import Refused, Stale, require_reason
from lims.core.queue import enqueue
from lims.lab import catalog
from lims.lab.models import Instrument, Profile
from lims.lab.selectors import find_instrument
from lims.lab.services import remember_area_unit
from lims.runs import moves
from lims.runs.models import Findings, Injection, Run
from lims.runs.signals import run_moved, run_moving
from lims.samples.services import assume_receipt, drop_drafts_orders, ensure_samples
from lims.samples.services import lock as lock_samples
from lims.supplies import assigned_values
from lims.supplies.models import Solution
from methods.common import document
from methods.common.findings import NOT_LOOKED_FOR
from methods.common.schema import Invalid, Label, Model, Problem
from methods.common.text import Message
from methods.procedure import Procedure

EVALUATE = "lims.evaluation.tasks.evaluate_run"
CLOCK_ERROR = timedelta(days=1)
_NOT_HEADER = {"method", "instrument", "started_at", "injections"}


@dataclass(frozen=True)
class Provenance:
    """What uploaded files say about one injection beyond its figures."""

    origins: list[dict[str, Any]]
    marks: list[dict[str, Any]]


@trail.audited()
def submit_run(
    *, user: User, data: object, key: str = "", provenance: Sequence[Provenance] = ()
) -> Run:
    """Store a run document and queue its evaluation. A repeated ``key`` gives the same run."""
    user.require(Permission.PUSH)
    digest = trail.fingerprint(data)
    if key and (earlier := _run_with_key(user, key, digest)):
        return earlier
    procedure, parsed = read_document(data)
    run = unsaved_run(procedure, parsed)
    run.analyst, run.idempotency_key, run.body_digest = user, key, digest
    try:
        with transaction.atomic():
            run.save()
    except IntegrityError:  # the same key is arriving twice at once
        if key and (earlier := _run_with_key(user, key, digest)):
            return earlier
        raise
    moves.add_method(user, run.instrument, run.method)
    stored = _append(user, run, parsed, 1, provenance)
    trail.record(user, "submitted", run, after=run.described | stored)
    enqueue(EVALUATE, run.pk)
    return run


def unsaved_run(procedure: Procedure, parsed: document.RunDocument) -> Run:
    run = Run()
    _describe(run, parsed, procedure, find_instrument(parsed.instrument))
    _inherit_area_unit(run)
    return run


def _describe(
    run: Run, whole: document.RunDocument, procedure: Procedure, instrument: Instrument
) -> None:
    """Set what the document says of the run. What follows from that changes only when it does."""
    profile, method = Profile.get(), procedure.definition.id
    started_at = whole.started_at.replace(tzinfo=whole.started_at.tzinfo or profile.zone)
    if started_at != run.started_at:
        if is_in_future(started_at):
            raise Invalid([Problem(("started_at",), Message("This date is in the future."))])
        run.started_at, run.day = started_at, profile.day_of(started_at)
    if instrument.pk != run.instrument_id:
        run.room = instrument.room
    if (instrument.pk, method) != run.instrument_method:
        run.conditions = instrument.conditions.get(method, {})
    if (method, whole.oil) != (run.method, run.header.get("oil")):
        run.method_version, run.rules = procedure.definition.version, procedure.rules
    run.instrument, run.method, run.procedure = instrument, method, procedure
    run.header = whole.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_HEADER)
    run.is_annulled = all(injection.excluded for injection in whole.injections)


def _inherit_area_unit(run: Run) -> None:
    if unit := run.instrument.area_unit(run.method):
        run.header.setdefault("area_unit", unit)


def _append(
    user: User,
    run: Run,
    whole: document.RunDocument,
    first: int,
    provenance: Sequence[Provenance],
    reason: str = "",
) -> dict[str, object]:
    """Store the injections from position ``first`` on. Returns their count and digest."""
    rows = _injection_rows(user, run, whole, range(first, len(whole.injections) + 1))
    for row, source in zip(rows, provenance, strict=False):
        row.origins, row.marks = source.origins, source.marks
    for row in rows:
        row.reason = reason
    Injection.objects.bulk_create(rows)
    return {"injections": len(rows), "sha256": trail.fingerprint([row.content for row in rows])}


def is_in_future(moment: datetime) -> bool:
    """Such a run would stay the latest for ever. An instrument's clock may be a day off."""
    return moment.replace(tzinfo=moment.tzinfo or Profile.get().zone) > timezone.now() + CLOCK_ERROR


def read_document(data: object) -> tuple[Procedure, document.RunDocument]:
    """As a run that arrives now is read. Raises ``Invalid``."""
    procedure = procedure_for(data)
    return procedure, procedure.read(assigned_values.fill(data))


def procedure_for(data: object) -> Procedure:
    named = _MethodKeys.parse(data)
    if catalog.find_definition(named.method) is None:
        message = Message("There is no method “%(name)s”.", name=named.method)
        raise Invalid([Problem(("method",), message)])
    return catalog.current(named.method, named.oil)


class _MethodKeys(Model, extra="ignore"):
    method: Label
    oil: Label | None = None


def _run_with_key(user: User, key: str, digest: str) -> Run | None:
    run = Run.objects.filter(analyst=user, idempotency_key=key).exclude(idempotency_key="").first()
    if run and run.body_digest != digest:
        text = _("This Idempotency-Key was used for another body, run %(run)s.")
        raise Refused(text % {"run": run})
    return run


def _injection_rows(
    user: User, run: Run, whole: document.RunDocument, positions: Iterable[int]
) -> list[Injection]:
    """Rows for these injections, each under the code that its sample is registered by."""
    parsed, sources = {n: whole.injections[n - 1] for n in positions}, assigned_values.link(whole)
    tied = {n: i for n, i in parsed.items() if i.kind in document.OF_A_SAMPLE}
    codes = (injection.name for injection in tied.values())
    samples = ensure_samples(user, codes, run.method, run.header.get("oil", ""))
    assume_receipt(samples.values(), run.started_at)
    rows = []
    for position, injection in parsed.items():
        sample = samples[key_of(injection.name)] if position in tied else None
        content = injection.to_json() | ({"name": sample.code} if sample else {})
        row = Injection(run=run, position=position, content=content, sample=sample, author=user)
        if source := sources.get(position):
            setattr(row, "solution" if isinstance(source, Solution) else "material", source)
        rows.append(row)
    return rows


@dataclass(frozen=True)
class Correction:
    position: int
    version: int  # the one that the corrector was looking at
    content: dict[str, Any]  # the whole injection, as in a run document
    limits: Mapping[int, dict[str, Any]] = field(default_factory=dict)  # moved, by peak index


@trail.audited()
def correct_run(
    *,
    user: User,
    run: Run,
    corrections: Sequence[Correction] = (),
    header: Mapping[str, Any] | None = None,
    added: Sequence[dict[str, Any]] = (),
    provenance: Sequence[Provenance] = (),
    reason: str,
) -> None:
    """Add new versions of some injections, and evaluate again whatever rests on them.

    A corrected assigned value or addition also reaches the other injections of that solution.
    ``added`` are injections to put at the end, and ``provenance`` is theirs. A problem in one of
    them has the path ``("added", index, ...)``. A ``header`` with another ``started_at``,
    ``instrument``, ``method`` or ``oil`` moves the run, with all that it gave.
    """
    user.require(Permission.ANALYSE)
    reason, header = require_reason(reason), header or {}
    if "injections" in header:
        raise Invalid([Problem(("header", "injections"), Message("Unknown key."))])
    instrument = _lock(run, _InstrumentKey.parse(header).instrument)
    current = {injection.position: injection for injection in run.current_injections()}
    data, procedure = _with_header(run, run.as_json(list(current.values())), header)
    for correction in corrections:
        if correction.position not in current:
            raise Refused(_("The run has no injection %(n)s.") % {"n": correction.position})
        if (latest := current[correction.position]).version != correction.version:
            text = _("%(user)s has just corrected injection %(n)s. Look at it again.")
            raise Stale(text % {"user": latest.author, "n": latest.position})
    # Later entries win, so an injection that is corrected itself does not follow its twin.
    twins = [twin for each in corrections for twin in _twin_corrections(each, current)]
    by_position = {each.position: each for each in (*twins, *corrections)}
    for position, correction in by_position.items():
        data["injections"][position - 1] = correction.content
    data["injections"] += added
    is_reread = procedure is not run.procedure  # by other names of the analytes
    if is_reread:
        _require_analytes(procedure, run.procedure, data)
    with _added_apart(len(current)):
        parsed = procedure.read(assigned_values.fill(data))
        assigned_values.link(parsed)

    old = copy(run)
    _describe(run, parsed, procedure, instrument)
    is_moved = is_reread or (run.started_at, instrument) != (old.started_at, old.instrument)
    if is_moved:
        lock_samples(run.injections.exclude(sample=None).values_list("sample", flat=True))
    rows = _injection_rows(user, run, parsed, sorted(current if is_reread else by_position))
    rows = [row for row in rows if row.content != current[row.position].content]
    if not (rows or added or is_moved or run.header != old.header):
        raise Refused(_("Nothing was changed."))
    _add_versions(user, old, rows, current, by_position, reason)
    if added:
        stored = _append(user, run, parsed, len(current) + 1, provenance, reason)
        trail.record(user, "extended", run, after=stored, reason=reason)
    if (unit := run.header.get("area_unit")) and "area_unit" not in old.header:
        remember_area_unit(user=user, instrument=instrument, method=run.method, unit=unit)
    if run.instrument_method != old.instrument_method and "area_unit" not in header:
        _inherit_area_unit(run)
    if run.header != old.header:
        _record_change(user, run, old.header, run.header, reason)
    if is_moved:
        _move(user, run, old, reason)
    else:
        run.save(update_fields=["header", "is_annulled"])
        requeue([run.pk])


class _InstrumentKey(Model, extra="ignore"):
    instrument: Label | None = None


def _lock(run: Run, code: str | None = None) -> Instrument:
    """Lock the run's instrument and the one of this code, which is returned, and reread the run."""
    own = Instrument.objects.get(runs=run)
    target = own if code is None or key_of(code) == key_of(own.code) else find_instrument(code)
    for instrument in sorted({own, target}, key=lambda each: each.pk):
        instrument.lock()
    run.refresh_from_db()
    if run.instrument_id != own.pk:
        raise Stale(_("Someone has just corrected this run's instrument. Look at it again."))
    target.refresh_from_db()
    return target


def _with_header(
    run: Run, data: dict[str, Any], header: Mapping[str, Any]
) -> tuple[dict[str, Any], Procedure]:
    """The run keeps its rules, unless the header names another method or oil profile."""
    named = _MethodKeys.parse({**data, **header})
    if (named.method, named.oil) == (run.method, data.get("oil")):
        return {**data, **header}, run.procedure
    if profile := run.procedure.profile:  # what it had filled in is the next profile's to give
        filled = {"oil", "quantitation", "reference"} | ({"phase"} if profile.phase else set())
        data = {key: value for key, value in data.items() if key not in filled}
    return (data := {**data, **header}), procedure_for(data)


def _require_analytes(procedure: Procedure, old: Procedure, data: dict[str, Any]) -> None:
    """Say it once at the method, rather than at every peak."""
    whole = document.RunDocument.parse(data)
    names = dict.fromkeys(whole.analytes)
    for each in whole.injections:
        names |= dict.fromkeys((*each.known, *each.added, *each.not_measured))
        names |= dict.fromkeys(p.analyte for p in each.peaks if p.analyte and not p.excluded)
    if foreign := [n for n in names if not (procedure.match(n) or procedure.expects(n))]:
        message = Message(
            "%(method)s does not determine what this run measured: %(names)s.",
            method=procedure.definition.standard,
            names=[old.name_of(name) for name in foreign],
        )
        raise Invalid([Problem(("method",), message)])


def _add_versions(
    user: User,
    run: Run,
    rows: Sequence[Injection],
    current: Mapping[int, Injection],
    corrections: Mapping[int, Correction],
    reason: str,
) -> None:
    run.injections.filter(position__in=[row.position for row in rows]).update(is_current=False)
    for row in rows:
        old, correction = current[row.position], corrections.get(row.position)
        row.version, row.origins, row.reason = old.version + 1, old.origins, reason
        row.marks = _marks(old, row, correction.limits) if correction else old.marks
        _record_change(user, run, old.content, row.content, reason, injection=row.position)
    Injection.objects.bulk_create(rows)
    left = {current[row.position].sample_id for row in rows} - {row.sample_id for row in rows}
    named = Injection.objects.filter(sample__in=left, is_current=True, run__method=run.method)
    drop_drafts_orders(filter(None, left - set(named.values_list("sample", flat=True))), run.method)


def _move(user: User, run: Run, old: Run, reason: str) -> None:
    """Save the run at its new place, as one that has not been evaluated there."""
    run_moving.send(Run, run=old)
    run.status, run.evaluated_at, run.findings = Run.Status.QUEUED, None, Findings()
    run.save(update_fields=["evaluated_at"])  # by itself: until then the database refuses the rest
    run.save()
    trail.record(user, "corrected", run, before=old.described, after=run.described, reason=reason)
    moves.follow_instruments(user, run, old)
    named = run.injections.filter(is_current=True).exclude(sample=None)
    moves.follow_samples(user, run, old, lock_samples(named.values_list("sample", flat=True)))
    run_moved.send(Run, run=run, old=old)


@contextmanager
def _added_apart(stored: int) -> Iterator[None]:
    """Point at an added injection by its place among the added ones."""

    def placed(problem: Problem) -> Problem:
        match problem.path:
            case ("injections", int(index), *rest) if index >= stored:
                return Problem(("added", index - stored, *rest), problem.message)
        return problem

    try:
        yield
    except Invalid as error:
        raise Invalid(map(placed, error.problems)) from None


def _twin_corrections(correction: Correction, current: Mapping[int, Injection]) -> list[Correction]:
    """The same change of assigned values, for each injection of the corrected one's solution."""
    corrected = current[correction.position]
    old, new = corrected.content, correction.content
    keys = [key for key in ("known", "added", "solution") if (new.get(key) or None) != old.get(key)]
    if not keys or (new.get("kind"), new.get("name")) != (old["kind"], old["name"]):
        return []
    values = {k: new[k] for k in keys if new.get(k)}
    return [
        Correction(
            i.position, i.version, {k: i.content[k] for k in i.content.keys() - keys} | values
        )
        for i in current.values()
        if _same_solution(corrected.parsed, i.parsed)
    ]


def _same_solution(a: document.Injection, b: document.Injection) -> bool:
    if not (a.known or a.added) or (a.solution and b.solution and a.solution != b.solution):
        return False
    # A standard may be injected again as the check of its own curve.
    standards = {a.kind, b.kind} <= {document.Kind.CALIBRATION, document.Kind.CHECK}
    alike = (a.name, a.known, a.added) == (b.name, b.known, b.added)
    return alike and (standards or a.kind == b.kind)


def _marks(old: Injection, new: Injection, moved: Mapping[int, dict[str, Any]]) -> list[dict]:
    """A peak that a correction touches is manual from then on."""
    known = [(peak.to_json(), mark) for peak, mark in old.marked_peaks]
    marks = []
    for index, peak in enumerate(new.content["peaks"]):
        same = [mark for was, mark in known if was == peak]
        figures = (peak.get("time"), peak.get("area"))
        renamed = [mark for was, mark in known if (was.get("time"), was.get("area")) == figures]
        retyped = {"integrated": True} if index in old.integrated_peaks else {}
        limits = moved.get(index) or (renamed[0] if renamed else retyped)
        marks.append(same[0] if same and index not in moved else limits | {"manual": True})
    return marks


def _record_change(
    user: User, run: Run, old: dict[str, Any], new: dict[str, Any], reason: str, **place: int
) -> None:
    old, new = _flat(old), _flat(new)
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    before, after = (place | {key: side.get(key) for key in changed} for side in (old, new))
    trail.record(user, "corrected", run, before=before, after=after, reason=reason)


def _flat(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if key != "peaks"} | audited_peaks(content)


def audited_peaks(content: dict[str, Any]) -> dict[str, Any]:
    """An injection's peaks, under the keys that audit entries give them."""
    return {f"peak {n}": peak for n, peak in enumerate(content.get("peaks", ()), start=1)}


def exclude_injections(
    *, user: User, run: Run, positions: Iterable[int] | None, reason: str
) -> None:
    """Leave injections out of the evaluation; all of them annuls the run. They stay visible."""
    current, wanted = run.current_injections(), None if positions is None else set(positions)
    if absent := (wanted or set()) - {injection.position for injection in current}:
        raise Refused(_("The run has no injection %(n)s.") % {"n": min(absent)})
    corrections = [
        Correction(i.position, i.version, i.content | {"excluded": require_reason(reason)})
        for i in current
        if (wanted is None or i.position in wanted) and not i.content.get("excluded")
    ]
    correct_run(user=user, run=run, corrections=corrections, reason=reason)


def name_other_substance(
    *, user: User, run: Run, position: int, time: Decimal, reason: str
) -> None:
    """Answer that a doubtful peak is not the analyte. The answer serves the whole run."""
    injection = run.injections.filter(position=position, is_current=True).first()
    peaks = injection.parsed.peaks if injection else ()
    if injection is None or all(peak.time != time or peak.analyte for peak in peaks):
        raise Stale(_("The injection has no such peak."))

    def answered(peak: document.Peak) -> dict[str, Any]:
        if peak.time != time or peak.analyte:
            return peak.to_json()
        # One that the file has named is in doubt only inside the window, and must be left out.
        answer = {"excluded": reason} if peak.compound else {"compound": _("another substance")}
        return peak.to_json() | answer

    content = injection.content | {"peaks": list(map(answered, peaks))}
    correction = Correction(position, injection.version, content)
    correct_run(user=user, run=run, corrections=[correction], reason=reason)


def confirm_looked_for(*, user: User, run: Run, analytes: Iterable[str], reason: str) -> None:
    """Record that the run looked for these analytes, besides those that it has results for."""
    rows = run.results.filter(replaced=False)
    shown = (row.analyte for row in rows if NOT_LOOKED_FOR not in row.outcome.findings)
    named = (peak.get("analyte") for i in run.current_injections() for peak in i.content["peaks"])
    stated = {*analytes, *shown, *named}
    known = run.procedure.analytes or sorted(filter(None, stated))  # an oil may have no profile
    header = {"analytes": [name for name in known if name in stated]}
    correct_run(user=user, run=run, header=header, reason=reason)


@trail.audited()
def retry_run(*, user: User, run: Run) -> None:
    user.require(Permission.ANALYSE if user.pk != run.analyst_id else Permission.PUSH)
    _lock(run)
    is_outdated = run.status == Run.Status.EVALUATED and run.edition != Run.Edition.PRESENT
    if run.status != Run.Status.FAILED and not is_outdated:
        raise Refused(_("Only a run whose evaluation failed can be retried."))
    trail.record(user, "retried", run)
    requeue([run.pk])


def requeue(ids: Iterable[int]) -> None:
    """Have these runs evaluated again, the earliest first."""
    runs = Run.objects.filter(pk__in=set(ids))
    ordered = list(runs.order_by("started_at", "id").values_list("pk", flat=True))
    runs.update(status=Run.Status.QUEUED, queued_at=timezone.now(), attempts=0, failure=None)
    for run_id in ordered:
        enqueue(EVALUATE, run_id)
