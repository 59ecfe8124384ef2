"""Tells a file's format from its content and hands it to the reader."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from lims.formats.decoding import decode
from lims.formats.limits import check_file, check_injections
from lims.formats.model import Foreign, Reading, Unreadable
from lims.formats.readers import chemstation, chemstation_csv, shimadzu
from lims.formats.readers.traces import read_trace
from lims.formats.tables import workbook
from lims.formats.tables.cells import CellTable, split
from lims.formats.tables.sheets import read_tables
from methods.common.text import Message

NO_ANSWERS: Mapping[str, str] = MappingProxyType({})
_NETCDF = (b"CDF\x01", b"CDF\x02")
_LISTED = 200


def read(data: bytes, answers: Mapping[str, str] = NO_ANSWERS) -> Reading:
    """Read one file, or raise ``Unreadable``. ``Question`` and ``NeedsMapping`` take an answer."""
    check_file(len(data))
    reading = _read(data, answers)
    check_injections(len(identities(reading)))
    return with_skipped(reading, [])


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
    if data.startswith(_NETCDF):
        from lims.formats.readers import andi

        return andi.read_file(data, answers)
    if workbook.is_workbook(data):
        sheets = workbook.read_sheets(data)
        text = _as_text(sheets[0]) if len(sheets) == 1 else ""
        return _read_report(text, answers) or read_tables(sheets, answers)
    if data.startswith(workbook.ZIP):
        raise Foreign(Message("This is an archive or a document, not one instrument's file."))
    text = decode(data, answers)
    if not text.strip():
        raise Foreign(Message("The file is empty."))
    if reading := _read_report(text, answers):
        return reading
    try:
        sheet = split(text)
    except Unreadable as error:
        # Prose has stray quotation marks too.
        if text.lstrip().startswith(("<", "{", "%PDF")):
            raise Foreign(Message("This is a document, not an instrument's export.")) from error
        raise
    if chemstation_csv.is_part(sheet):
        return chemstation_csv.read_alone(sheet, answers)
    return read_tables([sheet], answers)


def _read_report(text: str, answers: Mapping[str, str]) -> Reading | None:
    if shimadzu.is_export(text):
        return shimadzu.read_export(text, answers)
    if chemstation.is_report(text):
        return chemstation.read_report(text, answers)
    return read_trace(text, answers)


def _as_text(sheet: CellTable) -> str:
    """A text export that was opened in a spreadsheet and saved as a workbook."""
    lines = [""] * sheet.rows[-1].line
    for row in sheet.rows:
        lines[row.line - 1] = "\t".join(row.cells).rstrip("\t")
    return "\n".join(lines) + "\n"
