"""Prints the workbook on standard input as JSON. Run as a script, with the most cells allowed.

A damaged workbook can make the Rust library abort its process, so it gets a process of its own.
"""

import contextlib
import io
import json
import sys
from datetime import timedelta

MEMORY = 2 * 1024**3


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
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.end or (0, 0)
        cells_left -= height * width
        values = sheet.to_python(skip_empty_area=False) if cells_left >= 0 else []
        sheets.append((name, height, width, values, sheet.merged_cell_ranges or []))
    sys.stdout.write(json.dumps(sheets, default=_as_text))


if __name__ == "__main__":
    main(int(sys.argv[1]))
