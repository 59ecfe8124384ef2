"""Many files, and zips of them, read as the parts of one run."""

import hashlib
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from lims.formats.decoding import decode
from lims.formats.limits import MAX_MEMBERS, check_file, check_injections, check_unpacked
from lims.formats.model import Foreign, NeedsMapping, Question, Reading, Unreadable
from lims.formats.readers import chemstation_csv
from lims.formats.registry import NO_ANSWERS, identities, read, with_skipped
from lims.formats.tables import workbook
from lims.formats.tables.cells import CellTable, split
from methods.common.text import Message

_REPORT = re.compile(r"report(\d\d)\.csv", re.IGNORECASE)
# One analyst's word, or one instrument's date order, is the same in every file of a run.
_SHARED = ("kind:", "dates")
_DEEPEST = 2


@dataclass(frozen=True, eq=False)
class _File:
    name: str  # of a member: the archive's name, a slash and the path inside
    data: bytes
    packed: bool

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name.replace("\\", "/"))


def read_many(
    files: Sequence[tuple[str, bytes]], answers: Mapping[str, str] = NO_ANSWERS
) -> list[tuple[str, Reading]]:
    """Each file's name and reading. Files that were left out are in the first one's ``skipped``."""
    members = _Unpacker().all(files)
    folders = _chemstation_folders(members)
    paired = {file for parts in folders.values() for file in parts.values()}
    readings: list[tuple[_File, Reading]] = []
    skipped: list[Message] = []
    unmapped: NeedsMapping | None = None
    injections: set[object] = set()
    contents: dict[bytes, str] = {}
    for index, file in enumerate(members):
        if file in paired:
            continue
        digest = hashlib.sha256(file.data).digest()
        if digest in contents:
            skipped.append(_repeats(file, contents[digest]))
            continue
        try:
            with _about(file.name):
                reading = read(file.data, _answers_for(file.name, answers))
        except Unreadable as error:
            if not _is_junk(file, error, answers):
                raise
            if isinstance(error, NeedsMapping):
                unmapped = unmapped or error
            skipped.append(Message("%(file)s is not a known export: not taken.", file=file.name))
            continue
        contents[digest] = file.name
        readings.append((file, reading))
        injections |= identities(reading, index)
        check_injections(len(injections))
    for parts in folders.values():
        _add_chemstation(parts, readings, answers, skipped)
    if not readings:
        raise unmapped or Unreadable(
            Message("No instrument data was found in: %(files)s.", files=[n for n, _ in files[:10]])
        )
    order = {file: index for index, file in enumerate(members)}
    readings.sort(key=lambda item: order[item[0]])
    check_injections(len(set().union(*(identities(r, order[f]) for f, r in readings))))
    return [
        (file.name, with_skipped(_named(reading, file), [] if index else skipped))
        for index, (file, reading) in enumerate(readings)
    ]


class _Unpacker:
    """Holds the limits over all the archives of one upload together."""

    def __init__(self) -> None:
        self._size = self._count = 0

    def all(self, files: Sequence[tuple[str, bytes]]) -> list[_File]:
        return [member for name, data in files for member in self._open(name, data, 0)]

    def _open(self, name: str, data: bytes, depth: int) -> Iterator[_File]:
        members = None
        with _about(name):
            check_file(len(data))
            self._add(0 if depth else len(data), 1)
            if data.startswith(workbook.ZIP):
                members = self._members(data, depth)
        if members is None:
            yield _File(name, data, packed=depth > 0)
        for path, content in members or ():
            yield from self._open(f"{name}/{path}", content, depth + 1)

    def _members(self, data: bytes, depth: int) -> list[tuple[str, bytes]] | None:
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
                with _about(_member_name(member)):
                    check_file(member.file_size)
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


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        error.message = Message("%(file)s: %(cause)s", file=name, cause=error.message)
        error.args = (error.message,)
        if isinstance(error, Question) and not error.key.startswith(_SHARED):
            error.key = f"{error.key}@{name}"
        raise


def _answers_for(name: str, answers: Mapping[str, str]) -> dict[str, str]:
    suffix = f"@{name}"
    own = {key.removesuffix(suffix): v for key, v in answers.items() if key.endswith(suffix)}
    return {**answers, **own}


def _is_junk(file: _File, error: Unreadable, answers: Mapping[str, str]) -> bool:
    """What an archive holds besides exports. A damaged export is never junk."""
    if not file.packed:
        return False
    # ChemStation keeps logs, methods and macros beside its reports.
    inside = any(part.casefold().endswith((".d", ".m")) for part in file.path.parent.parts)
    if inside and file.path.suffix.casefold() not in (".txt", ".csv", ".cdf", ".xls", ".xlsx"):
        return True
    if isinstance(error, Question) and error.key.startswith("encoding"):
        try:
            read(file.data, {**answers, "encoding": next(iter(error.options))})
        except Unreadable as other:
            error = other
    return isinstance(error, Foreign | NeedsMapping)


def _chemstation_folders(members: list[_File]) -> dict[PurePosixPath, dict[int, _File]]:
    """The CSV reports of each folder that has a description. Only their names link them."""
    named: dict[PurePosixPath, list[tuple[int, _File]]] = {}
    for file in members:
        if match := _REPORT.fullmatch(file.path.name):
            named.setdefault(file.path.parent, []).append((int(match[1]), file))
    folders = {}
    for folder, files in named.items():
        parts, described = dict(files), False
        with suppress(Unreadable):
            described = 0 in parts and chemstation_csv.is_description(_sheet(parts[0], NO_ANSWERS))
        if described and len(parts) < len(files):
            raise Unreadable(
                Message(
                    "%(file)s: reports of several injections have the same names. Send their .D "
                    "folders as a zip.",
                    file=parts[0].name,
                )
            )
        if described:
            folders[folder] = parts
    return folders


def _sheet(file: _File, answers: Mapping[str, str]) -> CellTable:
    with _about(file.name):
        return split(decode(file.data, _answers_for(file.name, answers)))


def _add_chemstation(
    parts: dict[int, _File],
    readings: list[tuple[_File, Reading]],
    answers: Mapping[str, str],
    skipped: list[Message],
) -> None:
    first = parts[0]
    description = _sheet(first, answers)
    sample = chemstation_csv.sample_name(description)
    for file, reading in readings:
        # The text report wins: only it states the unit of area.
        beside = reading.format == "chemstation" and file.path.parent == first.path.parent
        if beside and {injection.name for injection in reading.injections} == {sample}:
            skipped += [_repeats(part, file.name) for part in parts.values()]
            return
    tables = {number: _sheet(file, answers) for number, file in parts.items() if number}
    with _about(first.name):
        own = _answers_for(first.name, answers)
        readings.append((first, chemstation_csv.read_together(description, tables, own)))


def _repeats(file: _File, other: str) -> Message:
    return Message("%(file)s repeats %(other)s: not taken.", file=file.name, other=other)


def _named(reading: Reading, file: _File) -> Reading:
    path = file.path
    stem = (path.parent if path.parent.suffix.casefold() == ".d" else path).stem
    injections = tuple(replace(i, name=i.name or stem) for i in reading.injections)
    return replace(reading, injections=injections)
