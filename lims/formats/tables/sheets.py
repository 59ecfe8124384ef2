"""Chooses the reader for rows and columns, and the sheet of a workbook."""

from collections.abc import Mapping
from dataclasses import replace

from lims.formats.model import Foreign, NeedsMapping, Question, Reading
from lims.formats.readers import chromatec, metrohm
from lims.formats.readers.chromeleon_summary import Conflict, is_summary, read_summary
from lims.formats.tables.cells import CellTable
from lims.formats.tables.layout import assign_roles, find_table
from lims.formats.tables.table import read_table
from methods.common.text import Message


def read_tables(sheets: list[CellTable], answers: Mapping[str, str]) -> Reading:
    chosen = [sheet for sheet in sheets if sheet.name == answers.get("sheet", "")]
    summaries = [sheet for sheet in chosen or sheets if is_summary(sheet)]
    if summaries:
        chosen = summaries
        try:
            reading = read_summary(summaries, answers)
        except Conflict:
            if len(summaries) == 1:
                raise
            raise _which(summaries) from None
    else:
        chosen = chosen or _candidates(sheets, answers)
        if len(chosen) > 1:
            raise _which(chosen)
        reading = _read_sheet(chosen[0] if chosen else CellTable(None, []), answers)
    taken = {sheet.name for sheet in chosen}
    others = [
        Message("Sheet “%(sheet)s” was not taken.", sheet=sheet.name or "")
        for sheet in sheets
        if sheet.name not in taken
    ]
    return replace(reading, skipped=(*reading.skipped, *others))


def _candidates(sheets: list[CellTable], answers: Mapping[str, str]) -> list[CellTable]:
    """The sheets with known columns or, failing those, with any table."""
    known, unknown = [], []
    for sheet in sheets:
        if chromatec.is_report(sheet) or metrohm.is_export(sheet):
            known.append(sheet)
        elif table := find_table(sheet):
            try:
                assign_roles(table, answers)
            except NeedsMapping:
                unknown.append(sheet)
                continue
            except Question:
                pass
            known.append(sheet)
    return known or unknown


def _read_sheet(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    if chromatec.is_report(sheet):
        return chromatec.read_report(sheet, answers)
    if metrohm.is_export(sheet):
        return metrohm.read_export(sheet, answers)
    table = find_table(sheet)
    if table is None:
        raise Foreign(
            Message(
                "This is neither a known instrument export nor a table of numbers with a header."
            )
        )
    table = assign_roles(table, answers)
    sheet.check_whole()
    return read_table(table, answers)


def _which(sheets: list[CellTable]) -> Question:
    return Question(
        "sheet",
        Message("Which sheet holds the sequence?"),
        {
            sheet.name or "": Message("Sheet “%(sheet)s”", sheet=sheet.name or "")
            for sheet in sheets
        },
    )
