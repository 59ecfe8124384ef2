"""ChemStation's CSV reports: ``Report00.CSV`` describes a headerless ``REPORTnn.CSV`` a signal."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from lims.formats.dates import Dates
from lims.formats.decoding import decode
from lims.formats.files import File, in_file
from lims.formats.model import FileInjection, Reading, Unreadable
from lims.formats.peaks import Figures, Found, reading_of
from lims.formats.readers import Folder, TableReader
from lims.formats.readers.common.figures import FigureReader, diluted
from lims.formats.tables.cells import CellTable, Fields, Row, cut, split
from lims.formats.values import integer, positive
from lims.formats.vocabulary import vocabulary
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_COLUMNS = vocabulary(
    {
        "time": "Retention Time|RetTime",
        "area": "Area",
        "height": "Height",
        "amount": "Amount",
        "name": "Name|Compound Name|Compound",
        "signal": "Signal|Sig|Signal Number",
    }
)
_PEAK_TYPE = re.compile(r"[BVPMFHA][BVPMFHA][ A-Z+]{0,4}")
_AREA_PERCENT = {"time": 1, "area": 4, "height": 5}
_REPORT = re.compile(r"(.*)report\d\d\.csv", re.IGNORECASE)
_SEND_BOTH = Message(
    "ChemStation's Report00.CSV and REPORT01.CSV are read together. Send both, or the whole .D "
    "folder as a zip."
)


def is_description(sheet: CellTable) -> bool:
    fields = Fields(sheet.rows[:200])
    return all(fields.row(label) for label in ("Number of Signals", "Number of Columns"))


def is_part(sheet: CellTable) -> bool:
    """Whether this is either kind of file. Neither is ever a workbook."""
    typed = (
        parse_number(row.cell(0)) is not None and any(map(_PEAK_TYPE.fullmatch, row.cells[1:4]))
        for row in sheet.rows
    )
    return sheet.name is None and (is_description(sheet) or (bool(sheet.rows) and all(typed)))


def read_alone(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    """An area percent table needs no description: its last column proves which one is the area."""
    if any(len(row.cells) != 7 for row in sheet.rows) or is_description(sheet):
        raise Unreadable(_SEND_BOTH)
    skipped: list[Message] = []
    reader = FigureReader(sheet.rows, answers, skipped, whole_chromatogram=True)
    shares = [[float(reader.number(row, index) or 0) for index in (4, 6)] for row in sheet.rows]
    total = sum(area for area, _ in shares)
    if total <= 0 or any(abs(100 * a - p * total) > 0.001 * total for a, p in shares):
        raise Unreadable(_SEND_BOTH)
    found = [_figures(row, _AREA_PERCENT, reader, None) for row in sheet.rows]
    return reading_of(
        "chemstation-csv", [(FileInjection("", (), sheet.rows[0].place), found)], skipped
    )


def find_folders(files: list[File]) -> list[list[File]]:
    """The CSV reports of each folder that has a description. Only their names link them.

    A lab may put a prefix before those names, the same for all the reports of one injection.
    """
    folders: dict[tuple[PurePosixPath, str], list[File]] = {}
    for file in files:
        if match := _REPORT.fullmatch(file.path.name):
            folders.setdefault((file.path.parent, match[1].casefold()), []).append(file)
    groups = []
    for group in folders.values():
        parts, described = _by_number(group), False
        with suppress(Unreadable):
            described = 0 in parts and is_description(_cells(parts[0], {}))
        if described and len(parts) < len(group):
            raise Unreadable(
                Message(
                    "%(file)s: reports of several injections have the same names. Send their .D "
                    "folders as a zip.",
                    file=parts[0].name,
                )
            )
        groups += [group] if described else []
    return groups


def _by_number(group: list[File]) -> dict[int, File]:
    return {int(file.path.stem[-2:]): file for file in group}


def _cells(file: File, answers: Mapping[str, str]) -> CellTable:
    with in_file(file.name):
        return split(decode(file.data, file.answers(answers)))


def read_folder(
    group: list[File], readings: Mapping[File, Reading], answers: Mapping[str, str]
) -> tuple[File, Reading]:
    parts = _by_number(group)
    first = parts.pop(0)
    description = _cells(first, answers)
    sample = Fields(description.rows).text("Sample Name")
    for file, reading in readings.items():
        # The text report wins: only it states the unit of area.
        beside = reading.format == "chemstation" and file.path.parent == first.path.parent
        if beside and {injection.name for injection in reading.injections} == {sample}:
            return file, reading
    tables = {number: _cells(file, answers) for number, file in parts.items()}
    with in_file(first.name):
        return first, _read_together(description, tables, first.answers(answers))


def _read_together(
    description: CellTable, tables: Mapping[int, CellTable], answers: Mapping[str, str]
) -> Reading:
    """``tables`` are the REPORTnn files by their numbers."""
    fields = Fields(description.rows)
    columns: dict[str, int] = {}
    units: dict[str, str] = {}
    width = integer(fields.text("Number of Columns")) or 0
    for index in range(width):
        row = fields.row(f"Column {index + 1}")
        if row is None:
            raise cut(description.rows[-1].place)
        if "%" not in row.cell(1) and (role := _COLUMNS.get(fold(row.cell(1)))):
            columns.setdefault(role, index)
            units.setdefault(role, row.cell(2).strip("[]"))
    if not tables or "time" not in columns:
        raise Unreadable(_SEND_BOTH)
    skipped: list[Message] = []
    place = description.rows[0].place
    dates = Dates([fields.text("Results Created")], answers, fields.text("Data File"))
    injection = FileInjection(
        fields.text("Sample Name"),
        (),
        place,
        volume=positive(fields.number("Actual Inj Volume", "Inj Volume")),
        acquired_at=dates.get(fields.text("Injection Date"), place, skipped),
        area_unit=units.get("area") or None,
    )
    injection = diluted(injection, fields.text("Dilution"), place, skipped)
    found: dict[int, Found] = {}
    for number, table in sorted(tables.items()):
        reader = FigureReader(table.rows, answers, skipped, whole_chromatogram=True)
        found.setdefault(number, [])
        for row in table.rows:
            if len(row.cells) < width or any(row.cells[width:]):
                raise Unreadable(
                    Message(
                        "REPORT%(number)s.CSV, line %(line)s: the row does not have the columns "
                        "that Report00.CSV lists.",
                        number=f"{number:02}",
                        line=row.line,
                    )
                )
            signal = integer(row.cell(columns.get("signal"))) or number
            found.setdefault(signal, []).append(_figures(row, columns, reader, units["time"]))
    for number in range(1, min(integer(fields.text("Number of Signals")) or 0, 99) + 1):
        if number not in found and "signal" not in columns:
            skipped.append(Message("REPORT%(number)s.CSV was not sent.", number=f"{number:02}"))
    reports = (
        (replace(injection, channel=fields.text(f"Signal {number}").rstrip(", ") or None), peaks)
        for number, peaks in sorted(found.items())
    )
    return reading_of("chemstation-csv", reports, skipped)


def _figures(
    row: Row, columns: Mapping[str, int], reader: FigureReader, time_unit: str | None
) -> tuple[str | None, Figures]:
    name = row.cell(columns.get("name"))
    name = name if name.strip("?-") else ""
    return name or None, reader.peak(row, columns, name, {"time": time_unit})


READER = TableReader(10, is_part, read_alone, Folder(".d", (".m",), find_folders, read_folder))
