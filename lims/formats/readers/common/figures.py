"""A peak's figures in a row. Its area is a value, "not found" or "no data"."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType

from lims.formats.model import FileInjection, Unreadable
from lims.formats.tables.cells import Row
from lims.formats.values import Numbers, positive, to_minutes
from methods.common.numbers import parse_number
from methods.common.text import Message

MEASURES = ("time", "area", "height", "amount", "width_half", "width_base", "start", "end")
_TIMES = ("time", "width_half", "width_base", "start", "end")
_NO_UNITS: Mapping[str, str | None] = MappingProxyType({})
_NO_DATA = re.compile(
    r"#.*|n/?a|nan|null|none|invalid|ungültig|err(or)?[: \d]*|[*?]+|н[./ ]?д\.?|нет данных",
    re.IGNORECASE,
)
_NOT_FOUND = re.compile(
    r"[-–—−]+|n\. ?a\.?|n[./]?[df]\.?( ?\(.*\))?|not (found|detected|identified)\.?|no peak.*"
    r"|ratio of reference ion.*|н[./ ]?о\.?|не (обн|найд)[а-я]*\.?",
    re.IGNORECASE,
)


def is_not_found(cell: str) -> bool:
    return _NOT_FOUND.fullmatch(cell) is not None


def is_no_data(cell: str) -> bool:
    return _NO_DATA.fullmatch(cell) is not None


def is_figure(cell: str) -> bool:
    """Whether this is a number, or what stands in the place of one."""
    return parse_number(cell) is not None or is_not_found(cell) or is_no_data(cell)


def not_a_number(place: Message, text: str) -> Unreadable:
    return Unreadable(
        Message("%(place)s: “%(text)s” is not a number.", place=place, text=text[:60])
    )


def diluted(
    injection: FileInjection, text: str, place: Message, skipped: list[Message]
) -> FileInjection:
    """With a stated dilution factor. Vendors pad it with zeros, as in 1,000, and never group it."""
    if not text or is_not_found(text):
        return injection
    if (factor := parse_number(text)) is None:
        raise not_a_number(place, text)
    if 0 < factor < 1:
        skipped.append(
            Message(
                "%(place)s: the dilution factor %(factor)s is below 1 and was not taken.",
                place=place,
                factor=factor,
            )
        )
    return injection.diluted(factor)


class FigureReader:
    """Reads the peaks of one table."""

    def __init__(
        self,
        rows: Sequence[Row],
        answers: Mapping[str, str],
        skipped: list[Message],
        columns: Iterable[int] | None = None,
        minutes: Iterable[int | None] = (),
        *,
        blank_is_not_found: bool = False,
        whole_chromatogram: bool = False,
    ) -> None:
        """A list of a ``whole_chromatogram`` cannot lose a peak: the others' shares would grow."""
        self._numbers = Numbers(rows, answers, columns, minutes)
        self._skipped = skipped
        self._blank_is_not_found = blank_is_not_found
        self._whole = whole_chromatogram

    def number(self, row: Row, column: int | None) -> Decimal | None:
        cell = row.cell(column)
        if not cell or is_not_found(cell) or is_no_data(cell):
            return None
        return self._numbers.get(row, column)

    def peak(
        self,
        row: Row,
        columns: Mapping[str, int],
        name: str | None,
        units: Mapping[str, str | None] = _NO_UNITS,
    ) -> dict[str, Decimal | None]:
        """The area is None for a peak that was not found. With no data there are no figures."""
        figures: dict[str, Decimal | None] = {}
        for measure in (measure for measure in MEASURES if measure in columns):
            # An amount is only shown, and may be a remark such as "<LOQ".
            remark = measure == "amount" and parse_number(row.cell(columns[measure])) is None
            value = None if remark else self.number(row, columns[measure])
            timed = value and measure in _TIMES
            figures[measure] = to_minutes(value, units.get(measure)) if value and timed else value
        if "area" not in figures or figures["area"] or self._is_absent(row, columns, figures):
            return figures
        cell, place = row.cell(columns["area"]), row.at(columns["area"])
        if is_no_data(cell) and (self._whole or not name):
            raise not_a_number(place, cell)
        self._skipped.append(
            Message(
                "%(place)s has no usable area: “%(compound)s” is taken as not measured.",
                place=place,
                compound=name or row.cell(columns.get("time")),
            )
        )
        return {}

    def _is_absent(
        self, row: Row, columns: Mapping[str, int], figures: Mapping[str, Decimal | None]
    ) -> bool:
        cell = row.cell(columns["area"])
        if is_no_data(cell) or positive(figures.get("height")):
            return False
        if cell or is_not_found(row.cell(columns.get("time"))):
            return True
        return self._blank_is_not_found and not any(figures.values())
