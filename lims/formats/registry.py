"""Tells a file's format from its content and hands it to the reader."""

import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from types import MappingProxyType
from typing import TypeVar

from lims.formats import readers
from lims.formats.decoding import decode
from lims.formats.limits import check_file, check_injections
from lims.formats.model import Foreign, Reading, Unreadable
from lims.formats.readers import BytesReader, Content, Reader, TableReader, TextReader
from lims.formats.readers.common.headings import sheets_left_out
from lims.formats.tables import workbook
from lims.formats.tables.aligned import split_aligned
from lims.formats.tables.cells import CellTable, split, which_sheet
from lims.formats.tables.sizes import check_text
from lims.formats.tables.table import has_known_table, read_tables
from methods.common.text import Message

NO_ANSWERS: Mapping[str, str] = MappingProxyType({})
_LISTED = 200
_NO_AREAS = Message("The file has no peak areas and no chromatogram. Check what was exported.")
R = TypeVar("R", bound=Reader)


@cache
def all_readers() -> list[Reader]:
    """The ``READER`` of each module in ``lims.formats.readers``, in order of precedence."""
    names = (m.name for m in pkgutil.iter_modules(readers.__path__) if m.name != "common")
    modules = (import_module(f"{readers.__name__}.{name}") for name in names)
    return sorted((module.READER for module in modules), key=lambda r: r.precedence)


def _readers(kind: type[R]) -> list[R]:
    return [reader for reader in all_readers() if isinstance(reader, kind)]


def read(data: bytes, answers: Mapping[str, str] = NO_ANSWERS) -> Reading:
    """Read one file, or raise ``Unreadable``. ``Question`` and ``NeedsMapping`` take an answer."""
    check_file(len(data))
    reading = _read(data, answers)
    check_injections(len(identities(reading)))
    usable = any(each.peaks or each.amounts or each.trace for each in reading.injections)
    return with_skipped(reading, [] if usable else [_NO_AREAS])


def identities(reading: Reading, file: int = 0) -> set[object]:
    """A key for each injection, equal for its channels and for its analytes in other files."""
    return {
        (file, repr(injection.place))
        if injection.number is None
        else (injection.number, injection.name)
        for injection in reading.injections
    }


def with_skipped(reading: Reading, more: list[Message]) -> Reading:
    # A stacked workbook leaves out the same column in every block.
    skipped = list({repr(message): message for message in (*reading.skipped, *more)}.values())
    if len(skipped) > _LISTED + 1:
        skipped[_LISTED:] = [Message("And %(count)s more.", count=len(skipped) - _LISTED)]
    return replace(reading, skipped=tuple(skipped))


def _read(data: bytes, answers: Mapping[str, str]) -> Reading:
    if reading := _read_as(BytesReader, data, answers):
        return reading
    if workbook.is_workbook(data):
        sheets = workbook.read_sheets(data)
        text = _as_text(sheets[0]) if len(sheets) == 1 else ""
        return _read_as(TextReader, text, answers) or _read_sheets(sheets, answers)
    if data.startswith(workbook.ZIP):
        raise Foreign(Message("This is an archive or a document, not one instrument's file."))
    text = decode(data, answers)
    if not text.strip():
        raise Foreign(Message("The file is empty."))
    if reading := _read_as(TextReader, text, answers):
        return reading
    check_text(text, answers)
    try:
        sheet = split_aligned(text) or split(text)
    except Unreadable as error:
        # Prose has stray quotation marks too.
        if text.lstrip().startswith(("<", "{")):
            raise Foreign(Message("This is a document, not an instrument's export.")) from error
        raise
    return _read_sheets([sheet], answers)


def _read_as(
    kind: type[Reader[Content]], content: Content, answers: Mapping[str, str]
) -> Reading | None:
    found = (r.read(content, answers) for r in _readers(kind) if r.recognises(content))
    return next(filter(None, found), None)


def _read_sheets(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading:
    chosen = [sheet for sheet in sheets if sheet.name == answers.get("sheet", "")]
    # Several sheets are one sequence only where a reader joins them.
    for reader in _readers(TableReader) if len(sheets) > 1 else ():
        joins = reader.read_sheets and any(map(reader.recognises, chosen or sheets))
        if (
            joins
            and reader.read_sheets
            and (joined := reader.read_sheets(chosen or sheets, answers))
        ):
            chosen, reading = chosen or sheets, joined
            break
    else:
        chosen = chosen or _candidates(sheets, answers)
        report = _read_as(TableReader, chosen[0], answers) if len(chosen) == 1 else None
        reading = report or read_tables(chosen, answers)
    skipped = sheets_left_out(sheets, chosen)
    return replace(reading, skipped=(*reading.skipped, *skipped))


def _candidates(sheets: list[CellTable], answers: Mapping[str, str]) -> list[CellTable]:
    """A lab's own sheets are read together. A vendor's report is read by itself."""
    readers = _readers(TableReader) if len(sheets) > 1 else []
    reports = [sheet for sheet in sheets if any(reader.recognises(sheet) for reader in readers)]
    if not reports:
        return sheets
    known = [sheet for sheet in sheets if sheet in reports or has_known_table(sheet, answers)]
    if len(known) > 1:
        raise which_sheet(known)
    return known


def _as_text(sheet: CellTable) -> str:
    """A text export that was opened in a spreadsheet and saved as a workbook."""
    lines = [""] * sheet.rows[-1].line
    for row in sheet.rows:
        lines[row.line - 1] = "\t".join(row.cells).rstrip("\t")
    return "\n".join(lines) + "\n"
