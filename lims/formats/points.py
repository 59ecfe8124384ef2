"""Lines of time and signal as arrays."""

import io
import re
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from lims.formats.model import Unreadable
from lims.formats.tables.cells import Row, cut, split
from lims.formats.values import Numbers
from methods.common.text import Message

Array = NDArray[np.float64]
_LARGEST = 1e15
_DECIMAL_COMMA = re.compile(r",(\d\d?|\d{4,})(?!\d)|(?<!\d)0,")
_OTHER_COMMA = re.compile(r",(?!\d{3}[.,])")


def read_points(
    text: str, delimiter: str, first_line: int, answers: Mapping[str, str], column: int = 1
) -> tuple[Array, Array]:
    """The first column and ``column`` of lines that hold nothing but points."""
    table = _plain(text, delimiter, column)
    if table is None:
        table = _by_cell(text, delimiter, first_line, answers, column)
    return checked(table[:, 0], table[:, 1], Row(first_line).place)


def checked(times: Array, signal: Array, place: Message) -> tuple[Array, Array]:
    if len(times) < 2 or len(times) != len(signal):
        raise cut(place)
    if not (np.all(np.abs(times) < _LARGEST) and np.all(np.abs(signal) < _LARGEST)):
        raise Unreadable(Message("%(place)s: the trace has impossible values.", place=place))
    steps = np.diff(times)
    if np.any(steps < 0) or times[-1] - times[0] < 1e-6:
        raise Unreadable(Message("%(place)s: the trace's times do not increase.", place=place))
    if not np.all(steps > 1e-9):
        # Times printed with too few figures repeat; the sampling itself is even.
        even = np.linspace(times[0], times[-1], len(times))
        if np.abs(even - times).max() > steps.max():
            raise Unreadable(Message("%(place)s: the trace's times do not increase.", place=place))
        times = even
    return np.ascontiguousarray(times), np.ascontiguousarray(signal)


def _plain(text: str, delimiter: str, column: int) -> Array | None:
    """The quick way, for points written as an instrument writes them."""
    text = text.strip().replace(f"{delimiter}\n", "\n")  # Chromeleon 6 ends its lines with a tab
    if delimiter != "," and "," in text:
        if "." not in text.replace("n.a.", "") and _DECIMAL_COMMA.search(text):
            text = text.replace(",", ".")
        elif not _OTHER_COMMA.search(text):
            text = text.replace(",", "")
    try:
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(
                io.StringIO(text),
                delimiter=None if delimiter == " " else delimiter,
                usecols=(0, column),
                comments=None,
                ndmin=2,
            )
    except ValueError:
        return None
    even = delimiter == " " or text.count(delimiter) == column * len(table)
    return table if even else None


def _by_cell(
    text: str, delimiter: str, first_line: int, answers: Mapping[str, str], column: int
) -> Array:
    rows = split(text, delimiter, first_line).rows
    numbers = Numbers(rows, answers)
    points = []
    for row in rows:
        time, signal = numbers.get(row, 0), numbers.get(row, column)
        if signal is None and row is rows[-1]:
            raise cut(row.place)
        if time is None or signal is None or any(row.cells[column + 1 :]):
            raise Unreadable(Message("%(place)s is not a time and a signal.", place=row.place))
        points.append((float(time), float(signal)))
    return np.array(points).reshape(-1, 2)
