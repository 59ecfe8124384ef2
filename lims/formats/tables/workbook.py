"""XLSX, XLS and ODS workbooks as sheets of text."""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lims.formats.limits import MAX_CELLS, check_table, check_unpacked
from lims.formats.model import Unreadable
from lims.formats.tables import workbook_process
from lims.formats.tables.cells import Cell, CellTable, MergedNumber, NumericCell, Row, tidy
from methods.common.text import Message

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
OLE = b"\xd0\xcf\x11\xe0"
_TIMEOUT = 60  # seconds
_STREAMS = [name.encode("utf-16-le") for name in ("Workbook", "Book\0", "EncryptedPackage")]
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=.([A-Za-z]{1,9})([0-9]{1,12})[^>]*(?<!/)>")


@contextmanager
def unzip(data: bytes) -> Iterator[zipfile.ZipFile]:
    """An archive whose stated size is within the limit; zipfile reads no more than is stated."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            check_unpacked(sum(member.file_size for member in members))
            # Only these two can be unpacked a bounded piece at a time.
            if any(m.compress_type not in (0, zipfile.ZIP_DEFLATED) for m in members):
                raise NotImplementedError
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise Unreadable(
            Message(
                "The archive or workbook is cut, damaged, protected by a password or packed "
                "by an unusual method."
            )
        ) from None


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(OLE) and any(name in data for name in _STREAMS)
    with unzip(data) as archive:
        return not _PARTS.isdisjoint(archive.namelist())


def read_sheets(data: bytes) -> list[CellTable]:
    if data.startswith(ZIP):
        _check_extent(data)
    command = [sys.executable, "-P", workbook_process.__file__, str(MAX_CELLS)]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, check=True, timeout=_TIMEOUT
        )
    except subprocess.SubprocessError as error:
        raise Unreadable(
            Message("This is not a workbook, or it is damaged or protected by a password.")
        ) from error
    sheets = []
    size = 0
    for name, height, width, values, merged, looks in json.loads(done.stdout):
        size += height * width
        check_table(height, size, width)
        cells = [[_text(value) for value in row] for row in values]
        for line, column, field, value in looks:
            if line < len(cells) and column < len(cells[line]):
                cells[line][column] = _with_look(cells[line][column], field, value)
        # A name or a dilution merged down several rows belongs to each of them.
        for (top, left), (bottom, _) in merged:
            for row in cells[top + 1 : bottom + 1]:
                row[left : left + 1] = map(_merged, cells[top][left : left + 1])
        if rows := [Row(line, row, name) for line, row in enumerate(cells, 1) if any(row)]:
            sheets.append(CellTable(name, rows))
    return sheets


def _check_extent(data: bytes) -> None:
    """One far-off cell makes the library allocate the whole rectangle up to it."""
    with unzip(data) as archive:
        if "xl/workbook.bin" in archive.namelist():  # its error cells would read as empty
            raise Unreadable(Message("Save this binary workbook as XLSX."))
        for member in archive.infolist():
            height = width = 0
            for cell in _CELL.finditer(unpack(archive, member)):
                column = 0
                for letter in cell[1].upper():
                    column = column * 26 + letter - ord("A") + 1
                if column > width or int(cell[2]) > height:
                    height, width = max(height, int(cell[2])), max(width, column)
                    check_table(height, height * width, width)


def _with_look(text: str, field: str, value: Any) -> str:
    cell = text if isinstance(text, Cell) else Cell(text)
    if field != "digits":
        setattr(cell, field, tidy(value)[:300] if field == "comment" else value)
    elif isinstance(cell, NumericCell) and cell.isdecimal():  # the code 007
        cell = NumericCell(cell.zfill(value))
        vars(cell).update(getattr(text, "__dict__", {}))
    return cell


def _merged(cell: str) -> str:
    return MergedNumber(cell) if isinstance(cell, NumericCell) else cell


def _text(value: str | float) -> str:
    if isinstance(value, str | bool):
        return tidy(str(value))
    # Excel keeps 15 figures; more would only show the binary noise.
    return NumericCell(f"{value:.15g}")
