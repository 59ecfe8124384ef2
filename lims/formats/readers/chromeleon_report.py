"""Chromeleon's integration report: the details of one injection, then its peaks."""

from collections.abc import Mapping
from dataclasses import replace

from lims.formats.model import Reading
from lims.formats.readers import TableReader
from lims.formats.readers.common.headings import columns_of, sheets_left_out
from lims.formats.readers.common.layout import is_header, labels_in
from lims.formats.readers.common.reports import read_report
from lims.formats.tables.cells import CellTable
from methods.common.names import fold


def is_report(sheet: CellTable) -> bool:
    rows = sheet.rows[:100]
    return any("name" in labels_in(row) for row in rows) and any(
        fold(row.filled[0]) == fold("No.")
        and fold("Peak Name") in map(fold, row.cells)
        and "area" in columns_of(row.cells)
        for row in filter(is_header, rows)
    )


def read_sheets(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading | None:
    own = list(filter(is_report, sheets))
    reading = read_report("chromeleon-report", own, answers)
    return reading and replace(reading, skipped=(*reading.skipped, *sheets_left_out(sheets, own)))


def read_sheet(sheet: CellTable, answers: Mapping[str, str]) -> Reading | None:
    return read_sheets([sheet], answers)


READER = TableReader(25, is_report, read_sheet, read_sheets=read_sheets)
