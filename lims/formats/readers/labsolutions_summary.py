"""LabSolutions' table of quantitative results: a block for each compound, a row for each file."""

from collections.abc import Mapping

from lims.formats.model import Reading
from lims.formats.readers import TableReader
from lims.formats.readers.common.headings import columns_of
from lims.formats.readers.common.reports import read_report
from lims.formats.tables.cells import CellTable


def is_summary(sheet: CellTable) -> bool:
    rows = sheet.rows[:50]
    return any(
        [number.filled[0].casefold(), name.filled[0].casefold()] == ["id#", "name"]
        and not columns_of(header.cells).keys().isdisjoint(("file", "name", "code"))
        for number, name, header in zip(rows, rows[1:], rows[2:], strict=False)
    )


def read_summary(sheet: CellTable, answers: Mapping[str, str]) -> Reading | None:
    return read_report("labsolutions-summary", [sheet], answers)


READER = TableReader(50, is_summary, read_summary)
