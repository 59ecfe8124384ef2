"""Prints the workbook on standard input as JSON. Run as a script, with the most cells allowed.

A damaged workbook can make the Rust library abort its process, so it gets a process of its own.
That library gives an error, or a formula with no stored value, as an empty cell. An empty dilution
means "undiluted", so these cells are looked up again and given as text: #REF!, =50/5.
Nor does it tell how a cell is shown: hidden, struck out, as 007 or 5 %, or with a comment.
"""

import contextlib
import io
import json
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

MEMORY = 2 * 1024**3
Broken = Iterator[tuple[str, int, int, str]]  # sheet, row, column, text
Looks = Iterator[tuple[str, int, int, str, object]]  # sheet, row, column, a Cell's field, its value
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_TRUE = ("1", "true")
_MAY_BE_BROKEN = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[ >/]""")


def _part(archive: zipfile.ZipFile, path: str) -> Element:
    return fromstring(archive.read(path)) if path in archive.NameToInfo else Element("absent")


def _links(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[Element, str]]:
    folder, name = posixpath.split(path)
    for link in _part(archive, f"{folder}/_rels/{name}.rels"):
        yield link, posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[Element, str]]:
    paths = {link.get("Id"): path for link, path in _links(archive, "xl/workbook.xml")}
    for sheet in _part(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        path = next(paths[value] for key, value in sheet.items() if key.endswith("}id"))
        yield sheet, "xl/" + path.removeprefix("xl/").removeprefix("xl/")


def _cells(content: bytes) -> Iterator[tuple[int, int, Element, bool]]:
    """Each cell's row and column, the cell, and whether it is hidden."""
    line = 0
    hidden: list[range] = []
    for _, row in iterparse(io.BytesIO(content)):
        if row.tag.endswith("}col") and row.get("hidden") in _TRUE:
            hidden.append(range(int(row.get("min", 0)), int(row.get("max", 0)) + 1))
        elif row.tag.endswith("}row"):
            line, column = int(row.get("r", line + 1)), 0
            for cell in row:
                column = _column(cell.get("r", "")) or column + 1
                unseen = row.get("hidden") in _TRUE or any(column in each for each in hidden)
                yield line - 1, column - 1, cell, unseen
            row.clear()


def _broken_in_xlsx(archive: zipfile.ZipFile) -> Broken:
    book = _part(archive, "xl/workbook.xml")
    # Programs that do not calculate store 0 for every formula, and ask Excel to calculate.
    stale = any(e.get("fullCalcOnLoad") in _TRUE for e in book.iterfind("{*}calcPr"))
    for sheet, path in _sheets(archive):
        content = archive.read(path)
        for line, column, cell, _ in _cells(content) if _MAY_BE_BROKEN.search(content) else ():
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            unknown = not value if cell.get("t") != "str" else value is None
            if cell.get("t") == "e":
                yield sheet.get("name", ""), line, column, value or "#VALUE!"
            elif formula is not None and (unknown or (stale and value == "0")):
                yield sheet.get("name", ""), line, column, f"={formula}"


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


def _open_xls(data: bytes) -> Any:
    import xlrd  # type: ignore[import-untyped]

    options = {"logfile": sys.stderr, "ragged_rows": True, "ignore_workbook_corruption": True}
    with contextlib.suppress(Exception):  # instruments write styles that xlrd cannot follow
        return xlrd.open_workbook(file_contents=data, formatting_info=True, **options)
    return xlrd.open_workbook(file_contents=data, **options)


def _broken_in_xls(book: Any) -> Broken:
    import xlrd

    for sheet in book.sheets():
        for line in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(line)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(line, column)
                    yield sheet.name, line, column, xlrd.error_text_from_code.get(code, "#VALUE!")


def _style(struck: bool, code: str) -> dict[str, object]:
    look = {
        "aside": struck and "struck",
        "digits": len(code) > 1 and not code.strip("0") and min(len(code), 20),
        "percent": re.fullmatch(r"[0#.,]+ ?%", code) is not None,
    }
    return {field: value for field, value in look.items() if value}


def _looks_in_xlsx(archive: zipfile.ZipFile) -> Looks:
    styles = _part(archive, "xl/styles.xml")
    struck = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
    }
    codes = {"9": "0%", "10": "0.00%"} | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    looks = {
        str(number): _style(each.get("fontId") in struck, codes.get(each.get("numFmtId", ""), ""))
        for number, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }
    for sheet, path in _sheets(archive):
        name, content = sheet.get("name", ""), archive.read(path)
        veiled = sheet.get("state", "visible") != "visible"
        if veiled or any(looks.values()) or re.search(rb"hidden=.[1t]", content):
            for line, column, cell, hidden in _cells(content):
                look = looks.get(cell.get("s", "0"), {})
                look = look | {"aside": "hidden"} if hidden or veiled else look
                yield from ((name, line, column, *each) for each in look.items() if len(cell))
        for link, target in _links(archive, path):
            if link.get("Type", "").endswith("/comments"):
                for note in _part(archive, target).iterfind("{*}commentList/{*}comment"):
                    if at := re.match(r"([A-Z]+)(\d+)", note.get("ref", "")):
                        text = "".join(each.text or "" for each in note.iterfind(".//{*}t"))
                        yield name, int(at[2]) - 1, _column(at[1]) - 1, "comment", text


def _looks_in_xls(book: Any) -> Looks:
    if not book.formatting_info:
        return
    struck = {font.font_index for font in book.font_list if font.struck_out}
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    looks = {
        number: _style(each.font_index in struck, codes.get(each.format_key, ""))
        for number, each in enumerate(book.xf_list)
    }
    for sheet in book.sheets():
        lines = {line for line, row in sheet.rowinfo_map.items() if row.hidden}
        columns = {column for column, each in sheet.colinfo_map.items() if each.hidden}
        for line in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(line)):
                look = looks.get(cell.xf_index, {})
                if sheet.visibility or line in lines or column in columns:
                    look = look | {"aside": "hidden"}
                yield from ((sheet.name, line, column, *each) for each in look.items())
        for (line, column), note in sheet.cell_note_map.items():
            yield sheet.name, line, column, "comment", note.text


def _looks(data: bytes, old: Any) -> Looks:
    if old:
        return _looks_in_xls(old)
    return _looks_in_xlsx(zipfile.ZipFile(io.BytesIO(data)))  # an ODS file has no such parts


def _broken_cells(data: bytes, old: Any) -> Broken:
    if old:
        return _broken_in_xls(old)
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
        sheets[name] = [name, height, width, values, sheet.merged_cell_ranges or [], []]
    old = None if data.startswith(b"PK") or cells_left < 0 else _open_xls(data)
    for name, line, column, text in _broken_cells(data, old) if cells_left >= 0 else ():
        values = sheets[name][3]
        values += [[] for _ in range(line + 1 - len(values))]
        values[line] += [""] * (column + 1 - len(values[line]))
        values[line][column] = text
    for name, *look in _looks(data, old) if cells_left >= 0 else ():
        sheets[name][5].append(look)
    sys.stdout.write(json.dumps(list(sheets.values()), default=_as_text))


if __name__ == "__main__":
    main(int(sys.argv[1]))
