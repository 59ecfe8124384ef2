"""Many files, and zips of them, read as the parts of one run."""

import hashlib
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from lims.formats.files import File, in_file
from lims.formats.limits import MAX_MEMBERS, check_file, check_injections, check_unpacked
from lims.formats.model import Foreign, NeedsMapping, Question, Reading, Unreadable
from lims.formats.readers import Folder, native
from lims.formats.registry import NO_ANSWERS, all_readers, identities, read, with_skipped
from lims.formats.tables import workbook
from methods.common.text import Message

_DEEPEST = 2
_EXPORTS = (".txt", ".csv", ".cdf", ".xls", ".xlsx")


def read_many(
    files: Sequence[tuple[str, bytes]], answers: Mapping[str, str] = NO_ANSWERS
) -> list[tuple[str, Reading]]:
    """Each file's name and reading. Files that were left out are in the first one's ``skipped``."""
    unpacker = _Unpacker()
    members = [member for name, data in files for member in unpacker.open(name, data)]
    groups = [(folder, group) for folder in _folders() for group in folder.find(members)]
    grouped = {file for _, group in groups for file in group}
    readings: dict[File, Reading] = {}
    skipped: list[Message] = []
    unmapped: NeedsMapping | None = None
    unexported: native.Native | None = None
    injections: set[object] = set()
    contents: dict[bytes, str] = {}
    for index, file in enumerate(members):
        if file in grouped:
            continue
        digest = hashlib.sha256(file.data).digest()
        if digest in contents:
            skipped.append(_repeats(file, contents[digest]))
            continue
        try:
            reading = _read_file(file, answers)
        except Unreadable as error:
            if not _is_junk(file, error, answers):
                raise
            if isinstance(error, NeedsMapping):
                unmapped = unmapped or error
            if isinstance(error, native.Native):
                unexported = unexported or error
            # Beside its reports, a vendor's folder always has its binary files.
            advised = isinstance(error, native.Native) and not _in_vendors_folder(file)
            unknown = Message("%(file)s is not a known export: not taken.", file=file.name)
            skipped.append(error.message if advised else unknown)
            continue
        contents[digest] = file.name
        readings[file] = reading
        injections |= identities(reading, index)
        check_injections(len(injections))
    for folder, group in groups:
        file, reading = folder.read(group, readings, answers)
        skipped += [_repeats(part, file.name) for part in group if file not in group]
        readings[file] = reading
    skipped += _drop_second_reports(readings)
    if not readings:
        raise (
            unexported
            or unmapped
            or Unreadable(
                Message(
                    "No instrument data was found in: %(files)s.", files=[n for n, _ in files[:10]]
                )
            )
        )
    taken = [(file, readings[file]) for file in members if file in readings]
    check_injections(len(set().union(*(identities(r, n) for n, (_, r) in enumerate(taken)))))
    return [
        (file.name, with_skipped(_named(reading, file), [] if index else skipped))
        for index, (file, reading) in enumerate(taken)
    ]


def _read_file(file: File, answers: Mapping[str, str]) -> Reading:
    with in_file(file.name):
        try:
            return read(file.data, file.answers(answers))
        except Foreign as error:
            named = None if isinstance(error, native.Native) else native.by_name(file.path)
            raise named or error from None


def _drop_second_reports(readings: dict[File, Reading]) -> list[Message]:
    """A folder of one injection can hold its peaks twice, in reports of two layouts."""
    first: dict[object, File] = {}
    repeats = []
    # The one with a date is kept.
    for file in sorted(
        readings, key=lambda f: not any(i.acquired_at for i in readings[f].injections)
    ):
        injections = readings[file].injections
        peaks = tuple((p.name, p.time, p.area) for each in injections for p in each.peaks)
        alone = peaks and _is_injections_folder(file) and not any(i.trace for i in injections)
        if alone and (other := first.setdefault((file.path.parent, peaks), file)) is not file:
            repeats.append(_repeats(file, other.name))
            del readings[file]
    return repeats


def read_member(name: str, data: bytes, member: str, answers: Mapping[str, str]) -> Reading | None:
    """One file that ``read_many`` named, read by itself. None unless just one has that name."""
    found = [file for file in _Unpacker(member).open(name, data) if file.name == member]
    return _read_file(found[0], answers) if len(found) == 1 else None


class _Unpacker:
    """Unpacks the archives of one upload, whose sizes count towards one limit."""

    def __init__(self, only: str = "") -> None:
        self._size, self._count, self._only = 0, 0, only

    def open(self, name: str, data: bytes, depth: int = 0) -> Iterator[File]:
        members = None
        with in_file(name):
            check_file(len(data))
            self._add(0 if depth else len(data), 1)
            if data.startswith(workbook.ZIP) and not native.by_name(PurePosixPath(name)):
                members = self._members(name, data, depth)
        if members is None:
            yield File(name, data, packed=depth > 0)
        for path, content in members or ():
            yield from self.open(f"{name}/{path}", content, depth + 1)

    def _members(self, name: str, data: bytes, depth: int) -> list[tuple[str, bytes]] | None:
        """None for a workbook or a document, which are zips too."""
        with workbook.unzip(data) as archive:
            members = [m for m in archive.infolist() if not m.filename.endswith("/")]
            self._add(sum(member.file_size for member in members) - len(data), 0)
            if not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist()):
                return None
            if depth >= _DEEPEST:
                raise Unreadable(Message("Archives are nested too deeply."))
            self._add(0, len(members))
            self._count -= len(members)  # each is counted as it is opened
            for member in members:
                with in_file(_member_name(member)):
                    check_file(member.file_size)
            if self._only:
                members = [m for m in members if self._only.startswith(f"{name}/{_member_name(m)}")]
            unpacked = [(_member_name(m), workbook.unpack(archive, m)) for m in members]
        return sorted(unpacked, key=lambda member: _natural(member[0]))

    def _add(self, size: int, count: int) -> None:
        self._size += size
        self._count += count
        check_unpacked(self._size)
        if self._count > MAX_MEMBERS:
            raise Unreadable(Message("There are more than %(limit)s files.", limit=MAX_MEMBERS))


def _member_name(member: zipfile.ZipInfo) -> str:
    if member.flag_bits & 0x800:
        return member.filename
    # Unmarked names are UTF-8 from macOS, and CP866 from a Russian Windows.
    raw = member.filename.encode("cp437", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp866")


def _natural(name: str) -> str:
    """Sorts std-25 before std-100."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def _folders() -> list[Folder]:
    return [reader.folder for reader in all_readers() if reader.folder]


def _in_vendors_folder(file: File) -> bool:
    suffixes = tuple(s for folder in _folders() for s in (folder.suffix, *folder.other_suffixes))
    return any(part.casefold().endswith(suffixes) for part in file.path.parent.parts)


def _is_injections_folder(file: File) -> bool:
    return any(file.path.parent.suffix.casefold() == each.suffix for each in _folders())


def _is_junk(file: File, error: Unreadable, answers: Mapping[str, str]) -> bool:
    """What an archive holds besides exports. A damaged export is never junk."""
    if not file.packed:
        return False
    # A vendor's folder has logs, methods and macros beside its reports.
    if _in_vendors_folder(file) and file.path.suffix.casefold() not in _EXPORTS:
        return True
    if isinstance(error, Question) and error.key.startswith("encoding"):
        try:
            read(file.data, {**answers, "encoding": next(iter(error.options))})
        except Unreadable as other:
            error = other
    if isinstance(error, NeedsMapping):  # a table of areas is asked about, not passed over
        return not (error.view and error.view.recognised)
    return isinstance(error, Foreign)


def _repeats(file: File, other: str) -> Message:
    return Message("%(file)s repeats %(other)s: not taken.", file=file.name, other=other)


def _named(reading: Reading, file: File) -> Reading:
    stem = (file.path.parent if _is_injections_folder(file) else file.path).stem
    injections = tuple(replace(i, name=i.name or stem) for i in reading.injections)
    return replace(reading, injections=injections)
