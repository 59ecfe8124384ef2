"""What a run was measured with and in, and the holds that follow from it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from lims.accounts.models import User
from lims.lab.models import CONDITIONS, Instrument, Profile
from lims.qc.operators import Operator, hold_on, operators_of
from lims.runs.models import Injection, Run
from lims.supplies.equipment_ties import Tie, Ties, listed
from lims.supplies.models import (
    Certificate,
    Change,
    Column,
    EquipmentUse,
    Material,
    Purpose,
    RoomLog,
    Solution,
)
from lims.supplies.selectors import certificates_of, room_logs_on
from methods.common.document import OF_KNOWN_CONTENT
from methods.common.findings import Cure, Finding, holds_among, notes_among
from methods.common.text import Message
from methods.qc import room


@dataclass
class RunConditions:
    run: Run
    certificates: list[Certificate]  # all that the instrument and its column have
    column: Column | None
    mobile_phase: Solution | None
    room: RoomLog | None
    solutions: list[Solution]  # that its standards name
    materials: list[Material]  # likewise
    reagent: Material | None  # the last new lot in the instrument's log
    untraced: bool  # some standard's values were typed
    run_equipment: list[Tie] = field(default_factory=list)  # of the run, its room and mobile phase
    solution_equipment: list[Tie] = field(default_factory=list)  # of its standards and their stocks
    operators: list[Operator] = field(default_factory=list)  # read only in an accredited lab
    ties: Ties = field(default_factory=lambda: Ties(()))  # of the whole lab

    @property
    def equipment(self) -> list[Tie]:
        """All but the instrument and its column. One item may be tied on several days."""
        return [*self.run_equipment, *self.solution_equipment]

    @property
    def listed_equipment(self) -> list[Tie]:
        return listed(self.equipment)

    @property
    def testers(self) -> list[User]:
        """Who measured it: in an accredited lab, an instrument client's operator in its place."""
        return [operator.user for operator in self.operators] or [self.run.analyst]

    @property
    def certificate(self) -> Certificate | None:
        valid = (c for c in self.certificates if c.instrument_id and c.covers(self.run.day))
        return next(valid, None)

    @property
    def valid_certificates(self) -> list[Certificate]:
        """Of the instrument, its column and the equipment."""
        own = [each for each in self.certificates if each.covers(self.run.day)]
        return own + [tie.certificate for tie in self.listed_equipment if tie.certificate]

    @property
    def chromatographic(self) -> list[tuple[Any, str]]:
        stated = self.run.conditions
        return [(label, stated[key]) for key, label in CONDITIONS.items() if key in stated]

    def gaps(self) -> Iterator[tuple[str, Message]]:
        """What is not recorded, each with the profile's switch that makes it required, if any."""
        if not any(certificate.instrument_id for certificate in self.certificates):
            yield "require_certificate", Message("the instrument's verification")
        if not (self.room and self.room.covers(self.run.procedure.definition.room)):
            yield "require_room", Message("the room's conditions on %(day)s", day=self.run.day)
        if not self.run.conditions and not self.run.procedure.definition.has_profiles:
            yield "", Message("the chromatographic conditions")
        yield from _equipment_gaps(self.run_equipment)
        yield from self.solution_gaps()

    def solution_gaps(self) -> Iterator[tuple[str, Message]]:
        if self.untraced:
            what = Message("how the solutions of run %(run)s were made", run=str(self.run))
            yield "require_solutions", what
        yield from _equipment_gaps(self.solution_equipment)

    def holds(self) -> Iterator[Finding]:
        day, limits = self.run.day, self.run.procedure.definition.room
        for owner, code in ((self.run.instrument, "instrument_id"), (self.column, "column_id")):
            own = [certificate for certificate in self.certificates if getattr(certificate, code)]
            if owner and own and not any(certificate.covers(day) for certificate in own):
                cause = Message(
                    "%(name)s had no valid certificate on %(day)s.", name=str(owner), day=day
                )
                yield Finding("certificate_expired", cause, f"{code[0]}{owner.pk}.{day}")
        if self.room and (breaches := room.breaches(limits, self.room.readings)):
            cause = Message(
                "The room was outside the method's conditions on %(day)s. %(text)s",
                day=day,
                text=breaches,
            )
            # A release covers these readings, not those of a later edit.
            subject = f"{self.room.pk}.{crc32(str(cause).encode())}"
            yield Finding("room", cause, subject)
        if self.reagent and self.reagent.recalled_because:
            yield Finding("solution_unfit", _recalled(self.reagent), f"reagent{self.reagent.pk}")
        yield from (hold_on(self.run, user) for user, allowed in self.operators if not allowed)
        yield from equipment_holds(self.run_equipment)
        yield from self.solution_holds(self.mobile_phase)

    def solution_holds(self, *more: Solution | None) -> Iterator[Finding]:
        day = self.run.day
        sources: list[Solution | Material] = [*self.solutions, *self.materials, *filter(None, more)]
        for used in sources:
            code, subject = used.code, f"{used._meta.model_name}{used.pk}.{day}"
            if isinstance(used, Solution):
                yield from holds_among(used.findings)
            if isinstance(used, Material) and used.recalled_because:
                subject, cause = f"{subject}.recalled", _recalled(used)
            elif isinstance(used, Solution) and used.discarded_because:
                subject += ".discarded"  # a release past its expiry does not cover this
                reason = used.discarded_because.rstrip(".")
                cause = Message("%(code)s was discarded: %(reason)s.", code=code, reason=reason)
            elif isinstance(used, Solution) and day < used.prepared_on:
                cause = Message(
                    "%(code)s is dated later than its use on %(day)s.", code=code, day=day
                )
            elif used.expires_on < day:
                cause = Message(
                    "%(code)s, used on %(day)s, was good until %(end)s.",
                    code=code,
                    day=day,
                    end=used.expires_on,
                )
            else:
                continue
            yield Finding("solution_unfit", cause, subject)
        yield from equipment_holds(self.solution_equipment)

    def solution_notes(self) -> list[Finding]:
        solutions = [*self.solutions, *filter(None, [self.mobile_phase])]
        return notes_among(finding for each in solutions for finding in each.findings)


def equipment_holds(ties: Sequence[Tie]) -> Iterator[Finding]:
    """One for each item and day, however many records it served."""
    expired = {(tie.equipment, tie.day): tie for tie in ties if tie.is_expired}
    for (equipment, day), tie in expired.items():
        if tie.solution:
            cause = Message(
                "%(name)s had no valid certificate on %(day)s, when solutions were made with it.",
                name=str(equipment),
                day=day,
            )
        else:
            cause = Message(
                "%(name)s had no valid certificate on %(day)s.", name=str(equipment), day=day
            )
        yield Finding("equipment_expired", cause, f"{equipment.pk}.{day}")


def _equipment_gaps(ties: Sequence[Tie]) -> Iterator[tuple[str, Message]]:
    for equipment in dict.fromkeys(tie.equipment for tie in ties if tie.is_unrecorded):
        yield "is_accredited", Message("the certificate of %(name)s", name=str(equipment))


def _recalled(material: Material) -> Message:
    reason = material.recalled_because.rstrip(".")
    return Message("%(code)s was recalled: %(reason)s.", code=material.code, reason=reason)


_RECORDED_BY = {
    "is_accredited": Cure.EQUIPMENT,
    "require_certificate": Cure.CERTIFICATE,
    "require_room": Cure.ROOM,
    "require_solutions": Cure.CORRECT_INJECTION,
}


def required(gaps: Collection[tuple[str, Message]], lab: Profile, run: Run) -> Iterator[Finding]:
    for switch, what in gaps:
        if switch and getattr(lab, switch):
            cause = Message("Not recorded: %(what)s.", what=what)
            cure, subject = _RECORDED_BY[switch], f"{switch}.{run.pk}"
            if cure == Cure.EQUIPMENT:  # a release covers one item of several
                subject += f".{crc32(str(what).encode())}"
            yield Finding("not_recorded", cause, subject, run.pk, cure)


def _in_use(instrument: str, moment: Any) -> dict[str, Subquery | Exists]:
    """Annotations: the column, mobile phase and reagent that the instrument's log then gives."""
    log = Change.objects.filter(instrument=OuterRef(instrument), at__lte=moment)
    phases = log.filter(kind__in=(Change.Kind.FRESH_PHASE, Change.Kind.MOBILE_PHASE))
    return {
        "column_id": Subquery(log.filter(kind=Change.Kind.COLUMN).values("column")[:1]),
        "phase_id": Subquery(phases.values("solution")[:1]),
        "reagent_id": Subquery(log.filter(kind=Change.Kind.REAGENT).values("material")[:1]),
        # Asked here, so that a lab which keeps neither pays no query for them.
        "has_equipment": Exists(EquipmentUse.objects.all()),
        "is_accredited": Exists(Profile.objects.filter(is_accredited=True)),
    }


def _standards(runs: set[int]) -> QuerySet:
    kinds = [kind.value for kind in OF_KNOWN_CONTENT]
    known = Injection.objects.filter(
        is_current=True, sample=None, content__kind__in=kinds, content__has_key="known"
    )
    used = known.filter(run__in=runs).exclude(content__has_key="excluded")
    return used.order_by().values_list("run", "solution", "material")


def conditions_of(ids: set[int]) -> dict[int, RunConditions]:
    """By run id, in a number of queries that does not grow with the runs."""
    runs = Run.objects.filter(pk__in=ids).select_related("instrument").order_by()
    runs = runs.annotate(**_in_use("instrument", OuterRef("started_at")))
    return {each.run.pk: each for each in _gather([(r, r) for r in runs], set(_standards(ids)))}


def conditions_now(runs: Sequence[Run], standards: Collection[tuple] = ()) -> list[RunConditions]:
    """For unsaved runs that would start at one moment. ``standards`` are as ``_standards`` has."""
    instruments = Instrument.objects.annotate(**_in_use("pk", runs[0].started_at))
    logs = instruments.in_bulk({run.instrument_id for run in runs})
    return _gather([(run, logs[run.instrument_id]) for run in runs], set(standards))


def _gather(runs: list[tuple[Run, Any]], used: set[tuple]) -> list[RunConditions]:
    """Each run comes with a row that has the annotations of ``_in_use``."""
    logs = [log for _run, log in runs]
    solution_ids = {pk for _run, pk, _material in used} | {log.phase_id for log in logs}
    material_ids = {pk for _run, _solution, pk in used} | {log.reagent_id for log in logs}
    solutions = Solution.objects.in_bulk(solution_ids - {None})
    materials = Material.objects.in_bulk(material_ids - {None})
    columns = Column.objects.in_bulk({log.column_id for log in logs} - {None})
    certificates = defaultdict(list)
    for row in certificates_of({run.instrument_id for run, _log in runs}, set(columns)):
        certificates[row.instrument_id, row.column_id].append(row)
    rooms = {(row.day, row.room): row for row in room_logs_on({run.day for run, _log in runs})}
    standards = defaultdict(list)
    for pk, solution, material in sorted(used, key=lambda row: (row[1] or 0, row[2] or 0)):
        standards[pk].append((solution, material))
    ties = Ties.load() if any(log.has_equipment for log in logs) else Ties(())
    made_with = ties.of_chains(solutions.values())
    is_accredited = any(log.is_accredited for log in logs)
    operators = operators_of([run for run, _log in runs]) if is_accredited else {}

    def conditions(run: Run, log: Any) -> RunConditions:
        phase, own = solutions.get(log.phase_id), standards[run.pk]
        phase = phase if phase and phase.method == run.method else None
        reading = rooms.get((run.day, run.room))
        equipment = ties.serving(Purpose.RUNS, run.day, run.method, run.room)
        equipment += ties.of_room(reading, run.method) if reading else []
        equipment += made_with.get(phase.pk, []) if phase else []
        of_standards = (tie for pk, _material in own for tie in made_with.get(pk, ()))
        return RunConditions(
            run=run,
            certificates=certificates[run.instrument_id, None] + certificates[None, log.column_id],
            column=columns.get(log.column_id),
            mobile_phase=phase,
            room=reading,
            solutions=[solutions[pk] for pk, _material in own if pk],
            materials=[materials[pk] for _solution, pk in own if pk],
            reagent=materials.get(log.reagent_id),
            untraced=(None, None) in own,
            run_equipment=equipment,
            solution_equipment=list(dict.fromkeys(of_standards)),
            operators=operators.get(run.pk, []),
            ties=ties,
        )

    return [conditions(run, log) for run, log in runs]
