"""Tables for Excel, in which users' text stays text."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, tzinfo
from decimal import Decimal
from functools import cache
from typing import IO, Any

from django.utils import timezone

from lims.core.i18n import get_translator

Rows = Iterable[Sequence[Any]]
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED = re.compile(r"[+-][0-9]+([.,][0-9]+)?")  # a number, though it begins like a formula
_MOST_ROWS = 1_048_576  # of one sheet


def _local(moment: datetime, zone: tzinfo) -> datetime:
    return moment.astimezone(zone).replace(microsecond=0, tzinfo=None)


def xlsx(headings: Sequence[str], rows: Rows) -> IO[bytes]:
    """Written row by row through temporary files, so memory stays flat."""
    from xlsxwriter import Workbook

    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    book, zone = Workbook(file, {"constant_memory": True}), timezone.get_current_timezone()
    shown_as = cache(lambda pattern: book.add_format({"num_format": pattern}))

    def start() -> Any:
        new = book.add_worksheet()
        new.freeze_panes(1, 0)
        for column, heading in enumerate(headings):
            new.set_column(column, column, max(17, len(heading) + 3))
            new.write_string(0, column, heading, book.add_format({"bold": True}))
        return new

    def write(line: int, column: int, value: Any) -> None:
        if isinstance(value, str):  # never a formula or a link, whatever it begins with
            sheet.write_string(line, column, _CONTROLS.sub("", value))
        elif isinstance(value, datetime):
            sheet.write_datetime(line, column, _local(value, zone), shown_as("dd.mm.yyyy hh:mm"))
        elif isinstance(value, date):
            sheet.write_datetime(line, column, value, shown_as("dd.mm.yyyy"))
        elif isinstance(value, Decimal):  # a reported value keeps its trailing zeros
            pattern = ("0." + "0" * -int(value.as_tuple().exponent)).rstrip(".")
            sheet.write_number(line, column, float(value), shown_as(pattern))
        else:
            sheet.write(line, column, value)

    sheet, line = start(), 0
    for row in rows:
        if (line := line + 1) == _MOST_ROWS:
            sheet, line = start(), 1
        for column, value in enumerate(row):
            if value not in (None, ""):
                write(line, column, value)
    book.close()
    file.seek(0)
    return file


def csv_file(headings: Sequence[str], rows: Rows) -> IO[bytes]:
    """UTF-8 with a BOM; in Russian with semicolons and decimal commas, as Excel there expects."""
    translator, zone = get_translator(), timezone.get_current_timezone()
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=";" if translator.language == "ru" else ",")

    def cells(row: Sequence[Any]) -> Iterator[str]:
        for value in row:
            if isinstance(value, str):
                guarded = _FORMULA.match(value) and not _SIGNED.fullmatch(value)
                yield f"'{value}" if guarded else value
            elif isinstance(value, datetime):
                yield f"{_local(value, zone):%d.%m.%Y %H:%M}"
            elif isinstance(value, date):
                yield f"{value:%d.%m.%Y}"
            else:
                yield "" if value is None else translator.number(Decimal(str(value)))

    writer.writerow(headings)
    writer.writerows(map(cells, rows))
    text.detach().seek(0)
    return file
