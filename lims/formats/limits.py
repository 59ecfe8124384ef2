"""Sizes past which a file is refused, before the work that they would cost."""

from lims.formats.model import Unreadable
from methods.common.text import Message

MEGABYTE = 1024 * 1024
MAX_FILE_BYTES = 50 * MEGABYTE
MAX_UNPACKED_BYTES = 200 * MEGABYTE
MAX_INJECTIONS = 2000
MAX_PEAKS = 1000  # of one injection, as in a run document
MAX_COMPOUNDS = 10_000
MAX_ROWS = 500_000
MAX_CELLS = 10_000_000
MAX_COLUMNS = 2000
MAX_MEMBERS = 50_000


def check_file(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(
            Message("The file is larger than %(limit)s MB.", limit=MAX_FILE_BYTES // MEGABYTE)
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // MEGABYTE
        raise Unreadable(Message("Unpacked, this is more than %(limit)s MB.", limit=limit))


def check_injections(count: int) -> None:
    if count > MAX_INJECTIONS:
        raise Unreadable(
            Message("There are more than %(limit)s injections. Split them.", limit=MAX_INJECTIONS)
        )


def check_compounds(count: int) -> None:
    if count > MAX_COMPOUNDS:
        raise Unreadable(Message("There are more than %(limit)s compounds.", limit=MAX_COMPOUNDS))


def check_peaks(count: int, place: Message) -> None:
    if count > MAX_PEAKS:
        raise Unreadable(
            Message(
                "%(place)s: an injection has more than %(limit)s peaks.",
                place=place,
                limit=MAX_PEAKS,
            )
        )


def check_table(rows: int, cells: int = 0, columns: int = 0) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS or columns > MAX_COLUMNS:
        raise Unreadable(
            Message(
                "The table has more than %(rows)s rows, %(columns)s columns or %(cells)s cells.",
                rows=MAX_ROWS,
                columns=MAX_COLUMNS,
                cells=MAX_CELLS,
            )
        )
