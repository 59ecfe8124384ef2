"""Prints the workbook on standard input as JSON. Run as a script, with the most cells allowed.

A damaged workbook can make the Rust library abort its process, so it gets a process of its own.
That library gives an error, or a formula with no stored value, as an empty cell. An empty dilution
means "undiluted", so these cells are looked up again and given as text: #REF!, =50/5.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from xml.etree.ElementTree import fromstring, iterparse

MEMORY = 2 * 1024**3
Broken = Iterator[tuple[str, int, int, str]]  # sheet, row, column, text
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MAY_BE_BROKEN = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[ >/]""")


def _broken_in_xlsx(archive: zipfile.ZipFile) -> Broken:
    book = fromstring(archive.read("xl/workbook.xml"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): link.get("Target", "") for link in links}
    # Programs that do not calculate store 0 for every formula, and ask Excel to calculate.
    stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        path = next(paths[value] for key, value in sheet.items() if key.endswith("}id"))
        content = archive.read("xl/" + path.removeprefix("/").removeprefix("xl/"))
        line = 0
        for _, row in iterparse(io.BytesIO(content)) if _MAY_BE_BROKEN.search(content) else ():
            if not row.tag.endswith("}row"):
                continue
            line, column = int(row.get("r", line + 1)), 0
            for cell in row:
                column = _column(cell.get("r", "")) or column + 1
                value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
                unknown = not value if cell.get("t") != "str" else value is None
                if cell.get("t") == "e":
                    yield sheet.get("name", ""), line - 1, column - 1, value or "#VALUE!"
                elif formula is not None and (unknown or (stale and value == "0")):
                    yield sheet.get("name", ""), line - 1, column - 1, f"={formula}"
            row.clear()


def _column(address: str) -> int:
    number = 0
    for letter in address.rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _broken_in_ods(archive: zipfile.ZipFile) -> Broken:
    name, line = "", 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            name, line = element.get(f"{_TABLE}name", ""), 0
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            height, column = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                shown, formula = "".join(cell.itertext()).strip(), cell.get(f"{_TABLE}formula")
                if cell.get(f"{_CALC}value-type") == "error" or (formula and shown[:1] == "#"):
                    text = shown if shown.startswith("#") else "#VALUE!"
                elif formula and not len(cell) and not cell.get(f"{_OFFICE}value-type"):
                    text = "=" + formula.partition("=")[2]
                else:
                    text = ""
                for n in range(height * width if text else 0):
                    yield name, line + n // width, column + n % width, text
                column += width
            line += height
            element.clear()


def _broken_in_xls(data: bytes) -> Broken:
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(
        file_contents=data, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
    )
    for sheet in book.sheets():
        for line in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(line)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(line, column)
                    yield sheet.name, line, column, xlrd.error_text_from_code.get(code, "#VALUE!")


def _broken_cells(data: bytes) -> Broken:
    if not data.startswith(b"PK"):
        return _broken_in_xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    is_ods = "content.xml" in archive.namelist()
    return _broken_in_ods(archive) if is_ods else _broken_in_xlsx(archive)


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)


def main(cells_left: int) -> None:
    from python_calamine import CalamineWorkbook

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    data = sys.stdin.buffer.read()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: dict[str, list[Any]] = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.end or (0, 0)
        cells_left -= height * width
        values = sheet.to_python(skip_empty_area=False) if cells_left >= 0 else []
        sheets[name] = [name, height, width, values, sheet.merged_cell_ranges or []]
    for name, line, column, text in _broken_cells(data) if cells_left >= 0 else ():
        values = sheets[name][3]
        values += [[] for _ in range(line + 1 - len(values))]
        values[line] += [""] * (column + 1 - len(values[line]))
        values[line][column] = text
    sys.stdout.write(json.dumps(list(sheets.values()), default=_as_text))


if __name__ == "__main__":
    main(int(sys.argv[1]))
