"""Services for files as they arrive: stored, read, and put into a sequence or the inbox."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _

from lims import formats
from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import Refused, Stale
from lims.core.i18n import get_translator
from lims.core.models import Blob
from lims.formats.limits import check_file, check_unpacked
from lims.lab import catalog
from lims.lab.models import Instrument, Oil
from lims.qc.readiness import readiness_of
from lims.samples.models import Order
from lims.sequences import importing, planning, services
from lims.sequences.entries import (
    FileEntry,
    ImportedEntries,
    entries_of,
    match_compound,
    read_upload,
)
from lims.sequences.models import Sequence, SourceFile, Upload
from lims.sequences.name_rules import codes_in
from lims.sequences.remembered import remembered_answers, remembered_rules
from lims.sequences.selectors import files_of, files_of_runs, registered_keys
from lims.sequences.sheet import OTHER, TIMES_ROW, NameRule, Sheet
from methods.common.document import Kind
from methods.common.numbers import round_to
from methods.common.text import Message

Files = list[tuple[str, bytes]]
QUESTIONS = (formats.Question, formats.NeedsMapping)


def plain_name(name: str) -> str:
    return re.sub("[\x00-\x1f\x7f\ud800-\udfff]", "", re.split(r"[\\/]", name)[-1])[-255:] or "file"


def _contents(files: list[UploadedFile]) -> Files:
    """What is past a limit is refused before it is read into memory."""
    for file in files:
        try:
            check_file(file.size or 0)
        except formats.Unreadable as error:
            message = Message("%(file)s: %(cause)s", file=file.name, cause=error.message)
            raise formats.Unreadable(message) from None
    check_unpacked(sum(file.size or 0 for file in files))
    return [(plain_name(file.name or ""), file.read()) for file in files]


def receive(
    *, user: User, instrument: Instrument, files: list[UploadedFile]
) -> tuple[Upload, bool]:
    """Keep the files, unless they cannot be read. Also says whether they had come before.

    Raises ``formats.Unreadable``. A file that only raises a question is kept, to be asked about.
    """
    user.require(Permission.PUSH)
    contents = _contents(files)
    answers = {k: v for k, v in instrument.remembered.items() if k.startswith("columns:")}
    last_read = None
    with suppress(*QUESTIONS):
        last_read = dict(answers), formats.read_many(contents, answers)
    with trail.audited():
        instrument.lock()
        if earlier := _same_files(instrument, contents):
            return earlier, True
        upload = Upload.objects.create(instrument=instrument, user=user, answers=answers)
        upload.last_read = last_read
        kept = SourceFile.objects.bulk_create(
            SourceFile(upload=upload, name=name, size=len(content), blob_id=Blob.keep(content))
            for name, content in contents
        )
        names = [f"{file.name} {file.blob_id}" for file in kept]
        trail.record(user, "received", upload, after={"files": names})
    return upload, False


def _same_files(instrument: Instrument, files: Files) -> Upload | None:
    digests = {hashlib.sha256(content).hexdigest() for _name, content in files}
    candidates = Upload.objects.filter(instrument=instrument, files__blob=min(digests))
    for upload in candidates.prefetch_related("files"):
        if {file.blob_id for file in upload.files.all()} == digests:
            return upload
    return None


@trail.audited()
def copy_of(*, user: User, upload: Upload) -> Upload:
    """The same files for another run, such as one by another method."""
    user.require(Permission.ANALYSE)
    copy = Upload.objects.create(instrument=upload.instrument, user=user, answers=upload.answers)
    SourceFile.objects.bulk_create(
        SourceFile(upload=copy, name=f.name, size=f.size, blob_id=f.blob_id)
        for f in upload.files.all()
    )
    trail.record(user, "copied", copy, before={"upload": upload.pk})
    return copy


def _lock(upload: Upload) -> None:
    upload.instrument.lock()
    upload.refresh_from_db()
    if upload.sequence_id:
        text = _("These files are already in sequence %(draft)s.")
        raise Stale(text % {"draft": upload.sequence})


@trail.audited()
def answer(*, user: User, upload: Upload, answers: Mapping[str, str]) -> None:
    """An answer that makes the files unreadable is not kept."""
    user.require(Permission.ANALYSE)
    _lock(upload)
    upload.answers |= answers
    with suppress(*QUESTIONS):
        read_upload(upload)
    upload.save(update_fields=["answers"])
    trail.record(user, "answered", upload, after=answers)
    if columns := {key: value for key, value in answers.items() if key.startswith("columns:")}:
        instrument = upload.instrument
        instrument.refresh_from_db()
        instrument.remembered |= columns
        instrument.save(update_fields=["remembered"])


@trail.audited()
def forget(*, user: User, instrument: Instrument) -> None:
    """Ask again about this instrument's columns and names."""
    user.require(Permission.ANALYSE)
    instrument.lock()
    trail.record(user, "forgot", instrument, before=instrument.remembered)
    Instrument.objects.filter(pk=instrument.pk).update(remembered={})


@trail.audited()
def dismiss(*, user: User, upload: Upload) -> None:
    """Out of the inbox. The files stay."""
    user.require(Permission.ANALYSE)
    _lock(upload)
    upload.in_inbox = False
    upload.save(update_fields=["in_inbox"])
    trail.record(user, "dismissed", upload)


def _read(upload: Upload) -> list[FileEntry]:
    readings = read_upload(upload)
    upload.skipped = [[name, m.to_json()] for name, reading in readings for m in reading.skipped]
    return list(entries_of(upload, readings))


def _registered(items: list[FileEntry], rules: Iterable[NameRule] = ()) -> set[str]:
    names = {item.entry["name"] for item in items}
    return registered_keys(code for name in names for code in codes_in(name, rules))


def guess_method(upload: Upload) -> str | None:
    """The method that knows most of the files' compounds; on a tie, the instrument's own."""
    instrument = upload.instrument
    names = {name for _file, reading in read_upload(upload) for name in reading.compounds}

    def score(method: str) -> tuple[int, bool]:
        procedure = catalog.current(method)
        answers = remembered_answers(instrument, procedure)
        known = sum(match_compound(procedure, answers, n) not in (None, OTHER) for n in names)
        return known, method in instrument.methods

    scores = {method: score(method) for method in catalog.definitions()}
    best = [method for method in scores if scores[method] == max(scores.values())]
    return best[0] if len(best) == 1 else None


def _guess_oil(method: str, items: list[FileEntry]) -> str | None:
    """The profile that the files' samples are ordered by, or else the lab's only one."""
    orders = Order.objects.filter(method=method, sample__key__in=_registered(items))
    codes = set(orders.exclude(oil="").values_list("oil", flat=True))
    codes = codes or set(Oil.objects.values_list("code", flat=True))
    return codes.pop() if len(codes) == 1 else None


def attach(
    *, user: User, upload: Upload, sequence: Sequence | None = None, method: str = ""
) -> Sequence:
    """Put files into a sequence, or into a new one for ``method``. Raises their open questions."""
    user.require(Permission.ANALYSE)
    items = _read(upload)
    with trail.audited():
        if sequence is None:
            oil = _guess_oil(method, items) if catalog.definition(method).has_profiles else None
            state = readiness_of(upload.instrument, catalog.current(method, oil))
            sequence = services.open_sequence(user=user, state=state, sheet=services.propose(state))
        _fill(user, sequence, upload, items)
    return sequence


def fill_planned(*, user: User, upload: Upload, method: str = "") -> Sequence | None:
    """If a planned sequence waits for just these injections, they go into it."""
    user.require(Permission.PUSH)
    try:
        items = _read(upload)
    except QUESTIONS:
        return None
    with trail.audited():
        upload.instrument.lock()
        plans = upload.instrument.sequences.filter(is_open=True)
        plans = plans.filter(method=method) if method else plans
        fitting = [plan for plan in plans.filter(amends=None) if _fits(plan, items)]
        # Two plans with a row of this name: the one that is under way, or else the analyst decides.
        fitting = [sequence for sequence in fitting if sequence.imported] or fitting
        if len(fitting) != 1:
            return None
        _fill(user, fitting[0], upload, items)
    return fitting[0]


def _fits(plan: Sequence, items: list[FileEntry]) -> bool:
    rules = remembered_rules(plan.instrument, plan.method)
    return importing.fits(Sheet.parse(plan.sheet), items, _registered(items, rules), rules)


def _fill(user: User, sequence: Sequence, upload: Upload, items: list[FileEntry]) -> None:
    skipped = upload.skipped
    _lock(upload)
    services.lock(sequence)
    if upload.instrument_id != sequence.instrument_id:
        raise Refused(_("These files are from another instrument."))
    present = files_of(sequence) | files_of_runs([sequence.amends_id] if sequence.amends_id else [])
    if twin := upload.files.filter(blob__in=present.values("blob")).first():
        raise Refused(_("The file “%(name)s” is already in this sequence.") % {"name": twin})
    state = readiness_of(sequence.instrument, sequence.procedure())
    sheet = Sheet.parse(sequence.sheet)
    sheet.names = remembered_answers(sequence.instrument, state.procedure) | sheet.names
    if sheet.rules is None:
        sheet.rules = remembered_rules(sequence.instrument, sequence.method)
    sequence.imported |= {item.key: item.entry for item in items}
    imported = ImportedEntries(sequence.imported, sheet, state.procedure)
    importing.merge(imported, items, _registered(items, sheet.rules))
    remembered = planning.remembered_values(state, sheet.rows, sheet.analytes)
    proposed = {key: values for key, values in remembered.items() if key not in sheet.values}
    sheet.values |= proposed
    if sheet.times is None:
        times = {name: row.curve.time for name, row in state.curves.items() if row.curve}
        # Two places would use up most of a window of 0.5 %.
        sheet.times = {n: get_translator().number(round_to(t, 3)) for n, t in times.items() if t}
        sequence.proposed |= {TIMES_ROW: dict(sheet.times)}
    if all(row.kind != Kind.CALIBRATION for row in sheet.rows):
        used = {name: row.curve.channel for name, row in state.curves.items() if row.curve}
        sheet.channels = {n: c for n, c in used.items() if c in imported.channels} | sheet.channels
    sequence.proposed |= Sheet(values=proposed).to_json().get("values", {})
    sequence.sheet = sheet.to_json()
    services.touch(sequence, user)
    upload.sequence, upload.in_inbox, upload.skipped = sequence, False, skipped
    upload.save()
    trail.record(user, "attached", upload, after={"draft": sequence})
