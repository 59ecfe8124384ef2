"""A lab's own table: long, with a row for each peak, or wide, with a row for each injection."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lims.formats.dates import Dates
from lims.formats.limits import check_injections
from lims.formats.model import FileInjection, Foreign, Reading, Unreadable
from lims.formats.tables.cells import CellTable, Row
from lims.formats.tables.columns import recognise
from lims.formats.tables.layout import Table, assign_roles, find_table
from lims.formats.tables.records import Measured, Records
from lims.formats.values import is_nothing
from lims.formats.vocabulary import is_total
from methods.common.names import fold
from methods.common.numbers import parse_number
from methods.common.text import Message

_IDENTITY = ("name", "number", "kind", "replicate", "channel", "acquired_at")
_PREPARATION = ("aliquot", "total", "by", "density", "volume", "area_unit")


@dataclass(frozen=True)
class _Line:
    order: int
    injection: FileInjection
    measured: list[Measured]
    compound: str  # of a long table's row, folded


def read_table(sheet: CellTable, answers: Mapping[str, str]) -> Reading:
    """Read a sheet that is in no vendor's format."""
    if (table := find_table(sheet)) is None:
        raise Foreign(
            Message(
                "This is neither a known instrument export nor a table of numbers with a header."
            )
        )
    table = assign_roles(table, answers)
    sheet.check_whole()
    skipped = [row.left_out() for row in table.above]
    records = Records(table, answers, skipped)
    long = "area" in table.roles
    rows = _data_rows(table, records, skipped)
    lines = _lines(rows, records, long)
    groups = _group(lines) if long else [[line] for line in lines]
    if not groups:
        raise Unreadable(
            Message("%(place)s: the table has no measurements.", place=table.header[0].place)
        )
    compounds: dict[str, str] = {}
    for line in lines:
        for measured in line.measured:
            if measured.compound:
                compounds.setdefault(fold(measured.compound), measured.compound)
    units = {c.unit for c in table.columns if c.role in ("area", "area_of") and c.unit}
    if len({fold(unit) for unit in units}) > 1:
        raise mixed_units(table.header[0].place, units)
    injections = [_join(group, compounds, min(units, default=None)) for group in groups]
    if "name" not in table.roles:
        injections = _titled(injections, table.above, answers, skipped)
    numbers = [(injection.number, injection.channel) for injection in injections]
    if len(set(numbers)) < len(numbers):  # counted within each sample, not through the sequence
        injections = [replace(injection, number=None) for injection in injections]
    skipped += _unused_columns(table, records)
    name = "table-long" if long else "table-wide"
    return Reading(name, tuple(injections), tuple(compounds.values()), tuple(skipped))


def mixed_units(place: Message, units: set[str]) -> Unreadable:
    text = Message(
        "%(place)s: the areas are in different units: %(units)s.", place=place, units=sorted(units)
    )
    return Unreadable(text)


def _data_rows(table: Table, records: Records, skipped: list[Message]) -> list[Row]:
    headers = [row.filled for row in table.header]
    areas = records.where.get("area") or records.where["area_of"]
    width = len(table.columns)
    rows = []
    names: set[str] = set()
    peaks: Counter[tuple[str, str]] = Counter()
    for row in table.body:
        labels = (row.filled[0], records.text(row, "name"), records.text(row, "compound"))
        has_area = any(row.cell(index) for index in areas) and not all(map(is_nothing, row.cells))
        # A name with its kind or compound is an injection that lacks an area, not a remark.
        described = sum(bool(records.text(row, r)) for r in ("name", "kind", "compound")) > 1
        if row.filled in headers or any(map(is_total, labels)) or not (has_area or described):
            skipped.append(row.left_out())
        elif any(row.cells[width:]) and (
            len(row.cells) > len(table.header[0].cells)
            or any(parse_number(cell) is not None for cell in row.cells[width:])
        ):
            raise Unreadable(
                Message(
                    "%(place)s has more cells than the header. Name every column, and put "
                    "quotes round a value that holds the separator.",
                    place=row.place,
                )
            )
        else:
            rows.append(row)
            # Each name, and each repeat of a compound, is an injection: count them before the work.
            names.add(labels[1])
            key = (labels[2], records.text(row, "channel"))
            peaks[key] += bool(labels[2]) or "area" not in records.where
            check_injections(max(len(names), peaks[key]))
    return rows


def _lines(rows: list[Row], records: Records, long: bool) -> list[_Line]:
    """Each row's values, with what people write only on an injection's first row carried down."""
    lines: list[_Line] = []
    seen: set[str] = set()
    for order, row in enumerate(rows):
        injection, measured = records.injection(row), records.measured(row)
        line = _Line(order, injection, measured, fold(measured[0].compound or ""))
        this, last = line.injection, lines[-1].injection if lines else None
        continues = long and last is not None and _agrees(this, last) and line.compound not in seen
        if last and continues:
            this = _filled(this, last, _IDENTITY + _PREPARATION)
        elif not this.name and "name" in records.where:
            if not last or not (long or this.replicate) or this.kind not in (None, last.kind):
                raise Unreadable(Message("%(place)s: the sample has no name.", place=row.place))
            this = _filled(this, last, ("name", "kind", *_PREPARATION))
        seen = seen if continues else set()
        seen |= {line.compound} - {""}
        lines.append(_Line(order, this, measured, line.compound))
    return lines


def _agrees(this: FileInjection, last: FileInjection) -> bool:
    return all(
        getattr(this, field) in (None, "", getattr(last, field))
        for field in _IDENTITY + _PREPARATION
    )


def _filled(this: FileInjection, last: FileInjection, fields: tuple[str, ...]) -> FileInjection:
    missing: dict[str, Any] = {
        f: value for f in fields if (value := getattr(last, f)) and not getattr(this, f)
    }
    return replace(this, **missing) if missing else this


def _group(lines: list[_Line]) -> list[list[_Line]]:
    alike: dict[tuple[object, ...], list[_Line]] = {}
    for line in lines:
        key = tuple(getattr(line.injection, field) for field in _IDENTITY + _PREPARATION)
        alike.setdefault(key, []).append(line)
    groups = [group for same in alike.values() for group in _repeats(same)]
    check_injections(len(groups))
    return sorted(groups, key=lambda group: group[0].order)


def _repeats(lines: list[_Line]) -> list[list[_Line]]:
    """Split rows with the same name, kind and preparation into repeated injections."""
    counts = Counter(line.compound for line in lines)
    if "" not in counts and len(set(counts.values())) == 1:
        # Whatever the table is sorted by, the second of each compound is the second injection.
        groups: list[list[_Line]] = [[] for _ in range(counts[lines[0].compound])]
        for line in reversed(lines):
            counts[line.compound] -= 1
            groups[counts[line.compound]].append(line)
        return [group[::-1] for group in groups]
    groups = []
    seen: set[str] = set()
    for line in lines:
        if not groups or line.compound in seen or _starts_over(groups[-1][-1], line):
            groups.append([])
            seen = set()
        groups[-1].append(line)
        seen |= {line.compound} - {""}
    if "" not in counts and len(groups) > max(counts.values()):
        raise Unreadable(
            Message(
                "%(place)s: it is unclear which rows of “%(name)s” make one injection. Add a "
                "column with the injection number.",
                place=lines[0].injection.place,
                name=lines[0].injection.name,
            )
        )
    return groups


def _starts_over(last: _Line, line: _Line) -> bool:
    before, peak = last.measured[0].peak, line.measured[0].peak
    if line.order != last.order + 1:
        return True
    if last.compound or line.compound or not (before and before.time and peak and peak.time):
        return False
    return peak.time <= before.time


def _join(lines: list[_Line], compounds: dict[str, str], unit: str | None) -> FileInjection:
    measured = [(compounds.get(fold(m.compound or "")), m) for line in lines for m in line.measured]
    reported = {name for name, m in measured if m.reported}
    return replace(
        lines[0].injection,
        peaks=tuple(replace(m.peak, name=name) for name, m in measured if m.peak),
        known={name: m.known for name, m in measured if name and m.known is not None},
        area_unit=lines[0].injection.area_unit or unit,
        unreported=tuple(name for name in compounds.values() if name not in reported),
    )


def _titled(
    injections: list[FileInjection],
    above: list[Row],
    answers: Mapping[str, str],
    skipped: list[Message],
) -> list[FileInjection]:
    """A report of one sample names it above the table."""
    found: dict[str, Any] = {}
    for row in above:
        cells = [part.strip() for part in row.filled[0].split(": ", 1)] + row.filled[1:]
        role = recognise(cells[0]).role
        if len(cells) > 1 and role == "name":
            found.setdefault("name", str(cells[1]))
        elif len(cells) > 1 and role == "acquired_at" and "acquired_at" not in found:
            found["acquired_at"] = Dates([], answers).get(cells[1], row.place, skipped)
        else:
            continue
        skipped.remove(row.left_out())
    return [replace(injection, **found) for injection in injections]


def _unused_columns(table: Table, records: Records) -> list[Message]:
    unused = set(records.where.get("ignore", ()))
    for group in records.groups.values():
        if "area" not in group:
            unused.update(index for indices in group.values() for index in indices)
    unused.update(range(len(table.columns), max(len(row.cells) for row in table.body)))
    header = table.header[0]
    return [
        column_left_out(index, header.cell(index))
        for index in sorted(unused)
        if not all(is_nothing(row.cell(index)) for row in table.body)
    ]


def column_left_out(index: int, heading: str) -> Message:
    return Message(
        "Column %(column)s, “%(heading)s”, was not taken.", column=index + 1, heading=heading[:60]
    )
