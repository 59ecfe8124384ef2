"""Dilutions that a file does not state, but that the vendor's amounts include."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from lims.sequences.entries import ImportedEntries
from lims.sequences.sheet import OTHER, Row
from methods.common.document import OF_A_SAMPLE, Injection, Kind
from methods.common.fitting import Line, fit
from methods.common.schema import Invalid

# A vendor's curve may be weighted or bent, so its amounts follow ours only this closely.
_SAME_FACTOR = Fraction(7, 100)
# Where even its standards' amounts lie off one line, it changed its curve from file to file.
_ROUGHLY = Fraction(25, 100)
_EXACTLY = Fraction(1, 100)
# What pipettes and flasks give.
_STEPS = ("1", "1.2", "1.25", "1.5", "2", "2.5", "3", "4", "5", "6", "8")
_ROUND = sorted(
    {Decimal("1.1"), *map(Decimal, range(2, 21))}.union(
        Decimal(step) * 10**power for step in _STEPS for power in range(5)
    )
)

Key = tuple[str, str | None]  # an analyte and a channel


class VendorLine(NamedTuple):
    """Area against the vendor's amount."""

    line: Line
    margin: Fraction
    is_exact: bool  # the file's own standards lie on it


class Implied(NamedTuple):
    factor: Decimal | None  # None unless the file's own curve gives a round one
    is_entered: bool


def implied_dilutions(
    imported: ImportedEntries, curves: Mapping[str, Line] = {}
) -> dict[int, Implied]:
    """By row. ``curves`` are the lab's, for analytes that have no standards in the files."""
    lines, found = _vendor_lines(imported, curves), {}
    for index, row in imported.sheet.used_rows().items():
        if row.kind not in (*OF_A_SAMPLE, Kind.CONTROL):
            continue
        peaks = [peak for peak in _amounts(row, imported) if peak[0] in lines]
        if not peaks:
            continue
        key, area, amount = max(peaks, key=lambda peak: peak[1])
        line, margin, is_exact = lines[key]
        if area < 5 * abs(line.intercept):  # too near the line's zero to tell
            continue
        if (implied := amount * line.slope / (area - line.intercept)) > 1 + margin:
            nearest = min(_ROUND, key=lambda factor: abs(float(factor) - float(implied)))
            is_round = is_exact and abs(Fraction(nearest) - implied) <= implied * _EXACTLY
            is_entered = abs(implied - _entered_factor(row)) <= implied * margin
            found[index] = Implied(nearest.normalize() if is_round else None, is_entered)
    return found


def _amounts(row: Row, imported: ImportedEntries) -> Iterator[tuple[Key, Fraction, Fraction]]:
    for entry in imported.of(row):
        for peak in (peak for peak in entry["peaks"] if peak["amount"]):
            analyte = imported.match(peak["name"])
            if analyte and analyte != OTHER and (area := Fraction(peak["figures"]["area"])) > 0:
                yield (analyte, entry["channel"]), area, Fraction(peak["amount"])


def _vendor_lines(imported: ImportedEntries, curves: Mapping[str, Line]) -> dict[Key, VendorLine]:
    points = defaultdict(list)
    for row in imported.sheet.used_rows().values():
        if row.kind in (Kind.CALIBRATION, Kind.CHECK):
            for key, area, amount in _amounts(row, imported):
                points[key].append((amount, area))
    lines = {
        (name, channel): VendorLine(line, _SAME_FACTOR, is_exact=False)
        for name, line in curves.items()
        for channel in (None, *imported.channels)
        if imported.channel_of.get(name, channel) == channel
    }
    for key, own in points.items():
        if line := fit(own, intercept=True):
            off = max(
                abs(line.slope * amount + line.intercept - area) / area for amount, area in own
            )
            lines[key] = VendorLine(
                line, _ROUGHLY if off > _EXACTLY else _SAME_FACTOR, off <= _EXACTLY
            )
    return {key: each for key, each in lines.items() if each.line.slope > 0}


def _entered_factor(row: Row) -> Fraction:
    if not row.dilution:
        return Fraction(1)
    try:
        injection = {"kind": Kind.SAMPLE, "name": "-", "dilution": row.dilution, "peaks": ()}
        return Injection.parse(injection).factor
    except Invalid:
        return Fraction(1)
