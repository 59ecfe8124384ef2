"""Tells measurements from the sums and means among them, labelled or not."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from decimal import Decimal

from lims.formats.tables import words
from lims.formats.tables.asking import LEAVE_OUT, ask_about_row, key_of
from lims.formats.tables.cells import Row
from lims.formats.tables.columns import Column
from methods.common.numbers import parse_number
from methods.common.text import Message

_KEYS = ("name", "compound", "replicate", "number", "kind")
_MOST_PARALLELS = 10


def measurements(
    rows: list[Row], columns: list[Column], answers: Mapping[str, str]
) -> Iterator[Row]:
    where = {column.role: index for index, column in enumerate(columns)}
    keys = [where[role] for role in _KEYS if role in where]
    name, compound, replicate, kind = map(where.get, ("name", "compound", "replicate", "kind"))
    areas = [index for index, column in enumerate(columns) if column.measure == "area"]
    # In a list of peaks, a row with neither a compound nor a time is no peak like the others.
    peak = [where[role] for role in ("compound", "time", "time_in") if role in where]
    peak = [] if "area_of" in where else peak
    taken: list[Row] = []
    starts = [0, 0]  # in ``taken``: of the present name, and after the last total
    recent: dict[str, deque[Row]] = defaultdict(lambda: deque(maxlen=_MOST_PARALLELS))
    present = ""
    for row in rows:
        own = row.cell(name)
        if any(_is_label(row.cell(i), present) for i in keys) or _is_label(row.filled[0], present):
            starts[1] = len(taken)
            continue
        last = taken[-1] if taken else row
        lacks = [i for i in keys if last.cell(i) and not row.cell(i)]
        renamed = bool(own) and own != present
        if not renamed and (
            not any(row.cell(i) for i in peak) if peak else not own and not row.cell(replicate)
        ):
            runs = (taken[start:] for start in {0, *starts} if len(taken) - start <= 5000)
            if (lacks or peak) and any(
                _is_made_of(row, run, areas) for run in runs if not row.cell(replicate)
            ):
                starts[1] = len(taken)
                continue
        if (
            (lacks or not own)
            and not row.cell(replicate)
            and not (peak and compound in lacks and any(map(row.cell, peak)))
        ):
            same = list(recent[row.cell(compound)])
            if (name is not None or lacks) and _is_made_of(row, same, areas):
                if not renamed and {name, replicate} & set(lacks):
                    continue
                options = {"data": Message("A measurement"), "ignore": Message("A mean or a sum")}
                doubt = not renamed or bool({kind, replicate} & set(lacks))
                if doubt and ask_about_row(answers, key_of("row", row), row, options) == "ignore":
                    continue
        if peak and not any(map(row.cell, (*peak, *keys))) and any(map(row.cell, areas)):
            options = {"data": Message("A peak with no name"), "ignore": LEAVE_OUT}
            if ask_about_row(answers, key_of("row", row), row, options) == "ignore":
                continue
        if renamed:
            present, starts[0] = own, len(taken)
            recent.clear()
        if row.cell(compound) or not peak:
            recent[row.cell(compound)].append(row)
        taken.append(row)
        yield row


def _is_label(cell: str, name: str) -> bool:
    if not cell or cell == name or (cell[0].isdigit() and not name[:1].isdigit()):
        return False
    # «Морс-7 (среднее)»
    rest = cell.replace(name, "").strip(" ,:()-–") if name and name in cell else cell
    return words.is_statistic(rest)


def _is_made_of(row: Row, run: list[Row], areas: list[int]) -> bool:
    """Whether each area of a row is the sum, or each is the mean, of those of some rows."""
    cells = [(index, number) for index in areas if (number := parse_number(row.cell(index)))]
    if not cells or len(run) < 2:
        return False
    sums = means = True
    for index, number in cells:
        parts = [x for each in run if (x := parse_number(each.cell(index))) is not None]
        if len(parts) < 2:
            return False
        rounding = sum(map(_rounding, parts))
        sums &= abs(sum(parts) - number) <= min(rounding + _rounding(number), number / 100)
        means &= abs(sum(parts) / Decimal(len(parts)) - number) <= min(
            _rounding(number), number / 100
        )
    return sums or means


def _rounding(number: Decimal) -> Decimal:
    """Half a unit of the last digit, or the noise of a spreadsheet's arithmetic."""
    return max(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1), abs(number) / 10**12)
