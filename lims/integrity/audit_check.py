"""Rows against what the audit trail says of them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db import models

from lims.accounts.models import Authorisation, User
from lims.audit import trail
from lims.audit.models import Entry, kind_of
from lims.calibrations.models import Calibration
from lims.fgis.models import Export, PortalId
from lims.lab.models import Instrument, MethodSettings, MethodVersion, Oil, Profile, ScopeLine
from lims.proficiency.models import Round
from lims.protocols.content import Json
from lims.protocols.models import Protocol, Signature
from lims.qc import selectors
from lims.qc.models import Check, Investigation, Series
from lims.results.models import Release, Result
from lims.results.recording import summary
from lims.runs.models import Injection, InstrumentMethod, Run
from lims.runs.services import audited_peaks
from lims.samples.models import Application, Customer, Sample, Specification
from lims.supplies.models import (
    Certificate,
    Column,
    Equipment,
    EquipmentUse,
    Material,
    RoomLog,
    Solution,
)
from methods.qc.failure_periods import FailurePeriod

Altered = tuple[str, int, str]  # the table, the row's id, and what people call it

# Records that users edit: their entries, played in order, give their present fields.
_EDITED = (
    User,
    Profile,
    ScopeLine,
    Instrument,
    MethodSettings,
    MethodVersion,
    Oil,
    Specification,
    Customer,
    Application,
    PortalId,
    Sample,
    Certificate,
    Column,
    Authorisation,
    Equipment,
    EquipmentUse,
    Material,
    RoomLog,
    Round,
    Solution,
)
_CHUNK = 200
# What reading a row raises if its content is not of the kind that the program writes.
UNREADABLE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
    ObjectDoesNotExist,
)


def altered_rows() -> Iterator[Altered]:
    witnesses: list[tuple[type[models.Model], Callable[[list[int]], Iterator[Altered]]]]
    witnesses = [(Run, _runs), (Run, _places), (Run, _checks)]
    witnesses += [(Calibration, _curves), (Sample, _results)]
    witnesses += [(Solution, _solutions), (Release, _releases), (Investigation, _investigations)]
    witnesses += [(Instrument, _failure_periods), (Sample, _closures), (Protocol, _exports)]
    witnesses += [(Protocol, _signatures)]
    witnesses += [(model, partial(_edited, model)) for model in _EDITED]
    for model, witness in witnesses:
        for ids in _chunks(model):
            # Twice: the lab may have written between the reading of rows and that of entries.
            if suspects := _ask(model, witness, ids):
                yield from (row for row in _ask(model, witness, ids) if row in suspects)


def _ask(
    model: type[models.Model], witness: Callable[[list[int]], Iterator[Altered]], ids: list[int]
) -> list[Altered]:
    """A row that cannot be read is a fault too, and must hide no other."""
    try:
        return list(witness(ids))
    except UNREADABLE:
        if len(ids) == 1:
            return [(model._meta.db_table, ids[0], f"№ {ids[0]}")]
        return [row for pk in ids for row in _ask(model, witness, [pk])]


def _chunks(model: type[models.Model]) -> Iterator[list[int]]:
    ids = list(model._default_manager.order_by("pk").values_list("pk", flat=True))
    return (ids[start : start + _CHUNK] for start in range(0, len(ids), _CHUNK))


def _entries(
    model: type[models.Model], ids: Collection[int], *verbs: str, side: str = "after"
) -> dict[int, list[Json]]:
    """One side of each record's entries, the oldest first."""
    kind = kind_of(model)
    entries = Entry.objects.filter(
        subject_type=kind, subject_id__in=ids, action__in=[f"{kind}.{verb}" for verb in verbs]
    )
    found = defaultdict(list)
    for pk, values in entries.order_by("id").values_list("subject_id", side):
        found[pk].append(values)
    return found


def _runs(ids: list[int]) -> Iterator[Altered]:
    """The injections as they were submitted or added, and the areas of each later version."""
    first, later = defaultdict(list), defaultdict(list)
    rows, columns = Injection.objects.filter(run__in=ids), ("run", "position", "version", "content")
    for run, position, version, content in rows.values_list(*columns):
        if version == 1:
            first[run].append(content)
        else:
            later[run].append((position, version, content))
    stored, corrected = _entries(Run, ids, "submitted", "extended"), _entries(Run, ids, "corrected")
    for run in ids:
        as_sent = stored[run] and _are_vouched_for(first[run], stored[run], "injections")
        if not (as_sent and _as_corrected(first[run], later[run], corrected[run])):
            yield Run._meta.db_table, run, f"№ {run}"


def _places(ids: list[int]) -> Iterator[Altered]:
    """Each run is where the trail last put it, and where its curves, checks and results are."""
    entries, astray = _entries(Run, ids, "submitted", "corrected"), set()
    copied = ("started_at", "method", "instrument", "day")
    for model, names in ((Calibration, copied), (Check, copied), (Result, copied[:2])):
        rows = model._default_manager.filter(run__in=ids, replaced=False)
        rows = rows.exclude(**{name: models.F(f"run__{name}") for name in names})
        astray |= set(rows.values_list("run", flat=True))
    for run in Run.objects.filter(pk__in=ids).only("started_at", "method"):
        said = {name: value for entry in entries[run.pk] for name, value in entry.items()}
        fields = [f for f in Run._meta.concrete_fields if f.name in copied[:2] and f.name in said]
        if run.pk in astray or not all(_holds(run, field, said[field.name]) for field in fields):
            yield Run._meta.db_table, run.pk, str(run)


def _are_vouched_for(rows: list[Any], entries: list[Json], counted: str) -> bool:
    """Each entry has the number and the digest of the rows that it added, and no row is left."""
    for entry in entries:
        count = entry.get(counted, 0)
        if trail.fingerprint(rows[:count]) != entry.get("sha256"):
            return False
        rows = rows[count:]
    return not rows


def _as_corrected(first: list[Json], later: list[tuple[int, int, Json]], said: list[Json]) -> bool:
    changes = defaultdict(list)
    for entry in said:
        changes[entry.get("injection")].append(entry)
    for position, version, content in later:
        if not (position <= len(first) and version - 1 <= len(changes[position])):
            return False
        expected = audited_peaks(first[position - 1])
        for entry in changes[position][: version - 1]:
            expected |= {key: peak for key, peak in entry.items() if key.startswith("peak ")}
        if {key: peak for key, peak in expected.items() if peak} != audited_peaks(content):
            return False
    return True


def _checks(runs: list[int]) -> Iterator[Altered]:
    """Each evaluation's entry vouches for the checks it added, and counts those it replaced."""
    rows = defaultdict(list)
    for check in Check.objects.filter(run__in=runs).order_by("pk"):
        rows[check.run_id].append(check)
    entries, gone = _entries(Run, runs, "checked"), _entries(Run, runs, "checked", side="before")
    for run in runs:
        sealed = [check.sealed for check in rows[run]]
        sound = sum(e.replaced for e in rows[run]) == sum(e.get("checks", 0) for e in gone[run])
        if not (sound and _are_vouched_for(sealed, entries[run], "checks")):
            yield Run._meta.db_table, run, f"№ {run}, {Check._meta.db_table}"


def _curves(ids: list[int]) -> Iterator[Altered]:
    recorded, retired = (_entries(Calibration, ids, verb) for verb in ("recorded", "retired"))
    for row in Calibration.objects.filter(pk__in=ids):
        sound = [e.get("sha256") for e in recorded[row.pk]] == [trail.fingerprint(row.sealed)]
        # A change of equipment may bring a retirement forward; nothing puts one off.
        said = filter(None, (entry.get("retired_at") for entry in retired[row.pk]))
        ends = map(datetime.fromisoformat, said)
        if not (sound and all(row.retired_at and row.retired_at <= end for end in ends)):
            yield Calibration._meta.db_table, row.pk, str(row)


def _solutions(ids: list[int]) -> Iterator[Altered]:
    entries = _entries(Solution, ids, "created", "recomputed")
    for row in Solution.objects.filter(pk__in=ids):
        try:
            values = trail.plain(row.values)
        except ValueError:  # not even readable
            values = None
        if [entry["values"] for entry in entries[row.pk]][-1:] != [values]:
            yield Solution._meta.db_table, row.pk, str(row)


def _releases(ids: list[int]) -> Iterator[Altered]:
    rows = list(Release.objects.filter(pk__in=ids).select_related("result"))
    entries = _entries(Sample, {row.result.sample_id for row in rows}, "released")
    for row in rows:
        own = entries[row.result.sample_id]
        if not any(e["hold"] == row.hold and row.result_id in e["results"] for e in own):
            yield Release._meta.db_table, row.pk, row.hold


def _investigations(ids: list[int]) -> Iterator[Altered]:
    findings = _entries(Investigation, ids, "changed", "closed")
    closed, reopened = (_entries(Investigation, ids, verb) for verb in ("closed", "reopened"))
    for row in Investigation.objects.filter(pk__in=ids):
        said = [("", ""), *((e["cause"], e["action"]) for e in findings[row.pk] if "cause" in e)]
        is_closed = len(closed[row.pk]) > len(reopened[row.pk])
        if said[-1] != (row.cause, row.action) or is_closed != bool(row.closed_at):
            yield Investigation._meta.db_table, row.pk, str(row)


def _failure_periods(instruments: list[int]) -> Iterator[Altered]:
    """Holds read only the periods that investigations point to, so each must have one."""
    runs = Run.objects.filter(instrument__in=instruments).order_by()
    for pair in map(InstrumentMethod._make, runs.values_list("instrument", "method").distinct()):
        known = {(x.series, x.run_id, x.round): x for x in selectors.investigations(pair)}
        for series in (Series.ACCURACY, Series.COLUMN):
            for period in chain(*selectors.failure_periods(pair, series).values()):
                run = period.first.run
                if not _is_pointed_to(period, known.get((series, run, period.first.round))):
                    yield Run._meta.db_table, run, f"№ {run}, {Investigation._meta.db_table}"


def _is_pointed_to(period: FailurePeriod, investigation: Investigation | None) -> bool:
    if Run.objects.filter(pk=period.first.run).exclude(edition=Run.Edition.PRESENT).exists():
        # Version 0.1.0 ended a period at any pass, and opened the next one after it.
        return investigation is not None
    if investigation is None or (period.final and not investigation.is_final):
        return False
    until = investigation.until
    return until is None or (period.repeat is not None and period.repeat.started_at <= until)


def _results(samples: list[int]) -> Iterator[Altered]:
    """Each figure was once evaluated so, and each verification once made, and no result is gone."""
    rows = list(Result.objects.filter(sample__in=samples).select_related("sample"))
    evaluated = {
        (sample, entry.get("run"), *pair)
        for sample, entries in _entries(Sample, samples, "evaluated").items()
        for entry in entries
        for pair in entry.items()
        if pair[0] != "run"
    }
    verifications = chain(*_entries(Sample, samples, "verified").values())
    verified = {pk for entry in verifications for pk in entry["results"]}
    present = set()
    for row in rows:
        present.add((row.sample_id, f"№ {row.run_id}", row.analyte))
        try:
            figure = summary(row.outcome)
        except ValueError:  # not even readable
            figure = None
        known = (row.sample_id, f"№ {row.run_id}", row.analyte, figure) in evaluated
        if not known or (row.verified and row.pk not in verified):
            yield Result._meta.db_table, row.pk, str(row)
    bereft = {entry[0] for entry in evaluated if entry[:3] not in present}
    for sample in Sample.objects.filter(pk__in=bereft):
        yield Sample._meta.db_table, sample.pk, sample.code


def _closures(ids: list[int]) -> Iterator[Altered]:
    """A rejection holds results, so it must not be lifted unseen."""
    actions = {f"sample.{verb}": verb for verb in Sample.Closure.values} | {"sample.restored": ""}
    entries = Entry.objects.filter(subject_type="sample", subject_id__in=ids, action__in=actions)
    said = {pk: actions[x] for pk, x in entries.order_by("id").values_list("subject_id", "action")}
    for pk, code, closure in Sample.objects.filter(pk__in=ids).values_list(
        "pk", "code", "closed_as"
    ):
        if closure != said.get(pk, ""):
            yield Sample._meta.db_table, pk, code


def _exports(protocols: list[int]) -> Iterator[Altered]:
    """A protocol leaves the list of the unexported only by an entry."""
    rows, entries = defaultdict(list), _entries(Protocol, protocols, "exported", "set_aside")
    links = Export.protocols.through.objects.filter(protocol__in=protocols).order_by("export_id")
    for link in links.select_related("export"):
        rows[link.protocol_id].append(link.export.sealed)
    astray = [pk for pk in protocols if rows[pk] != entries[pk]]
    for protocol in Protocol.objects.filter(pk__in=astray).only("number"):
        yield Protocol._meta.db_table, protocol.pk, f"{protocol}, {Export._meta.db_table}"


def _signatures(protocols: list[int]) -> Iterator[Altered]:
    kept = defaultdict(list)
    for signature in Signature.objects.filter(protocol__in=protocols):
        kept[signature.protocol_id].append(signature.sealed)
    entries = _entries(Protocol, protocols, "signature_attached")
    for pk, number in Protocol.objects.filter(pk__in=protocols).values_list("pk", "number"):
        if kept[pk] != entries[pk]:
            yield Protocol._meta.db_table, pk, f"№ {number}, {Signature._meta.db_table}"


def _edited(model: type[models.Model], ids: list[int]) -> Iterator[Altered]:
    rows = list(model._default_manager.filter(pk__in=ids))
    entries = _entries(model, ids, "created", "drafted", "registered", "changed", "recalled")
    # The trail has a linked record by its name, which may have changed since.
    fields = [f for f in model._meta.concrete_fields if not f.is_relation]
    fields = [f for f in fields if f.editable or f.name == "recalled_because"]
    for row in rows:
        said = {name: value for entry in entries[row.pk] for name, value in entry.items()}
        said.pop("last_login", None)  # logging in is no edit
        if not all(_holds(row, field, said[field.name]) for field in fields if field.name in said):
            yield model._meta.db_table, row.pk, str(row)


def _holds(row: models.Model, field: models.Field, said: Any) -> bool:
    if isinstance(field, models.JSONField):
        return bool(trail.plain({"": field.value_from_object(row)}) == {"": said})
    try:
        return bool(field.to_python(said) == field.value_from_object(row))
    except ValidationError:
        return False
