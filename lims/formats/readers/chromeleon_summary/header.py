"""The header rows of a block, and what they say of each column."""

import re
from dataclasses import dataclass
from itertools import takewhile

from lims.formats.readers.common.figures import is_no_data
from lims.formats.readers.common.headings import (
    has_number,
)
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import recognise
from lims.formats.vocabulary import folded, is_unit
from methods.common.names import fold

_NUMBER = folded("inj|no|inj no|sample|sample no|no sample|injection no")
NAME_HEADINGS = folded("injection name|sample name|name")
_MEASURES = ("area", "time", "height", "amount", "width_half", "width_base")
_CHANNEL = re.compile(
    r"(?-i:CD|ED|RI|UV)|(E?CD|ED|RID?|UV|UV.VIS|FID|TCD|FLD|CAD|ELSD?|DAD|Emission|Channel)_\w+"
    r"|ECD|FID|TCD|(Front|Back)\w*|Int_?Amp\w*|Int_Chan\w*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    index: int
    measure: str
    unit: str | None
    channel: str | None
    compound: str | None


def key_columns(row: Row) -> tuple[int | None, int] | None:
    """The columns of the injection's number and name, if this row heads a block."""
    keys = [fold(cell) if len(cell) < 20 else "" for cell in row.cells]
    name = next((index for index, key in enumerate(keys) if key in NAME_HEADINGS), None)
    if name is None:
        return None
    return next((index for index, key in enumerate(keys) if key in _NUMBER), None), name


def has_figures(row: Row) -> bool:
    return has_number(row) or any(
        cell == "n.a." or (cell.endswith("!") and is_no_data(cell)) for cell in row.filled
    )


def header_at(rows: list[Row], index: int) -> list[Row]:
    """The header that starts at this row, if one does."""
    top = rows[index]
    if (keys := key_columns(top)) is None:
        return []
    below = list(
        takewhile(lambda r: not has_figures(r) and not key_columns(r), rows[index + 1 : index + 5])
    )
    measures = [column for column, cell in enumerate(top.cells) if _measure(cell)]
    # Units alone under the headings make an ordinary table, and so does a column of parallels.
    named = any(row.cell(i) and not is_unit(row.cell(i)) for row in below for i in measures)
    labs = {"replicate", "compound", "known", "aliquot"} & {recognise(c).role for c in top.cells}
    vendors = len(below) > 1 and (keys[0] is not None or fold(top.cell(keys[1])) != fold("name"))
    return [top, *below] if named and vendors and not labs else []


def _measure(heading: str) -> str | None:
    if "width" in heading.casefold():
        if "50" in heading:
            return "width_half"
        return "width_base" if fold(heading) in folded("width|peak width") else None
    role = recognise(heading).role
    return role if role in _MEASURES else None


def peak_columns(header: list[Row], name: int) -> list[Column]:
    top, *below = header
    indices = [i for i in range(len(top.cells)) if _measure(top.cell(i))]
    units = next((row for row in below if any(is_unit(row.cell(i)) for i in indices)), None)
    units = units if units is below[0] else None
    labels = [row for row in below if row is not units and any(row.cell(i) for i in indices)]
    channels = [
        row for row in labels if all(_CHANNEL.fullmatch(row.cell(i) or "CD") for i in indices)
    ]
    if len(labels) > 1 and len(channels) != 1:
        # The row that changes from column to column names peaks. Else, version 7 puts it last.
        older = fold(top.cell(name)) != fold("injection name")
        ordered = labels[::-1] if older else labels
        channels = [min(ordered, key=lambda row: len({row.cell(i) for i in indices} - {""}))]
    channel = channels[0] if channels else Row(0)
    peak = next((row for row in labels if row is not channel), Row(0))
    return [
        Column(
            index,
            _measure(top.cell(index)) or "",
            units.cell(index) or None if units else None,
            channel.cell(index) or None,
            peak.cell(index) or None,
        )
        for index in indices
        if peak.cell(index) or channel.cell(index)
        if not units or units.cell(index) != "%" or _measure(top.cell(index)) == "amount"
    ]
