from collections.abc import Sequence


def _printable(cell: object) -> str:
    return "" if cell is None else "".join(c if c.isprintable() else "?" for c in str(cell))


def print_table(heading: Sequence[object], rows: Sequence[Sequence[object]] = ()) -> None:
    cells = [list(map(_printable, row)) for row in (heading, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()
