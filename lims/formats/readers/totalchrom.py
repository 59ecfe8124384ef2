"""PerkinElmer TotalChrom's and Turbochrom's delimited reports, ``.TX0``."""

from collections.abc import Mapping

from lims.formats.model import Reading
from lims.formats.readers import TableReader
from lims.formats.readers.common.reports import read_report
from lims.formats.tables.cells import CellTable
from lims.formats.vocabulary import folded
from methods.common.names import fold

_LABELS = folded("Software Version|Reprocess Number|Data Acquisition Time|Sample Amount|Rack Vial")


def is_report(sheet: CellTable) -> bool:
    labels = {fold(cell) for row in sheet.rows[:30] for cell in row.cells if cell.endswith(":")}
    return len(labels & _LABELS) > 1


def read_tx0(sheet: CellTable, answers: Mapping[str, str]) -> Reading | None:
    return read_report("totalchrom", [sheet], answers)


READER = TableReader(55, is_report, read_tx0)
