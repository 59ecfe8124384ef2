"""Agilent OpenLab CDS reports of a sequence or of single injections, as CSV or a workbook.

A workbook has a sheet for each printed page, so injections and their peaks can be listed apart.
"""

from collections.abc import Mapping

from lims.formats.model import Reading
from lims.formats.readers import TableReader
from lims.formats.readers.common.layout import is_header
from lims.formats.readers.common.reports import read_report
from lims.formats.tables.cells import CellTable
from lims.formats.vocabulary import folded
from methods.common.names import fold

_LABELS = folded("Sequence name|Data file|Signal|Injection date|Acq method|Processing method")


def is_report(sheet: CellTable) -> bool:
    rows = sheet.rows[:200]
    cells = {
        cell.casefold().replace(" ", "") for row in rows if is_header(row) for cell in row.cells
    }
    labelled = any(row.filled[0].endswith(":") and fold(row.filled[0]) in _LABELS for row in rows)
    return ("line#" in cells and "samplename" in cells) or (labelled and "rt[min]" in cells)


def read_pages(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading | None:
    return read_report("openlab", sheets, answers)


def read_page(sheet: CellTable, answers: Mapping[str, str]) -> Reading | None:
    return read_pages([sheet], answers)


READER = TableReader(60, is_report, read_page, read_sheets=read_pages)
