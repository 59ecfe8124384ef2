"""Which of a file's channels each analyte is taken from."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from lims.core.codes import key_of
from lims.sequences.entries import Entry, ImportedEntries, shows_all
from lims.sequences.sheet import ALL_CHANNELS, Row
from lims.supplies.selectors import Reference
from methods.common.document import Kind
from methods.common.fitting import fit
from methods.common.numbers import parse_number
from methods.curves.windows import Window


class Merit(NamedTuple):
    """What a channel has for one analyte. The better channel compares greater."""

    injections: int  # that say whether the analyte is there
    r_squared: Fraction  # of its standards; zero where they give no line
    peaks: int  # of any substance


def merits(
    imported: ImportedEntries, solutions: Mapping[str, Reference]
) -> dict[str, dict[str, Merit]]:
    """By analyte, then by channel. Empty unless the analytes have channels to choose from."""
    sheet, procedure = imported.sheet, imported.procedure
    if not imported.channels[1:] or procedure.identifies_by_index:
        return {}
    windows = sheet.windows(procedure)
    seen, peaks, points = Counter[tuple[str, str]](), Counter[str](), defaultdict(list)
    for row in sheet.used_rows().values():
        for entry in imported.on_all_channels(row):
            channel, named = entry["channel"], imported.analytes_in(entry)
            peaks[channel] += len(entry["peaks"])
            for name in sheet.analytes:
                window = windows.get(name) if shows_all(entry) else None
                seen[name, channel] += name in named or window is not None
                if row.kind != Kind.CALIBRATION:
                    continue
                areas = list(_areas(imported, entry, name, window))
                if areas and (level := _level(imported, row, name, solutions)):
                    points[name, channel].append((level, max(areas)))

    def merit(name: str, channel: str) -> Merit:
        line = fit(points[name, channel], intercept=True)
        r_squared = line.r_squared if line and line.slope > 0 else Fraction()
        return Merit(seen[name, channel], r_squared, peaks[channel])

    return {name: {c: merit(name, c) for c in imported.channels} for name in sheet.analytes}


def choose(imported: ImportedEntries, found: Mapping[str, Mapping[str, Merit]]) -> dict[str, str]:
    """The analyst's choice for the analyte, else for the whole sequence, else the best."""
    sheet, chosen = imported.sheet, {}
    for name, own in found.items():
        given = (sheet.channels.get(name), sheet.header.channel)
        chosen[name] = next((c for c in given if c and c in own), max(own, key=own.__getitem__))
    return chosen


def best_for_all(imported: ImportedEntries) -> str:
    """All of them if each has its own analytes; else the one with most analytes, then peaks."""
    analytes, peaks = defaultdict[str, set[str]](set), Counter[str]()
    for entry in imported.entries.values():
        analytes[entry["channel"]] |= imported.analytes_in(entry)
        peaks[entry["channel"]] += len(entry["peaks"])
    sets = [analytes[channel] for channel in imported.channels]
    if all(sets) and sum(map(len, sets)) == len(set().union(*sets)):
        return ALL_CHANNELS
    return max(imported.channels, key=lambda channel: (len(analytes[channel]), peaks[channel]))


def _areas(
    imported: ImportedEntries, entry: Entry, analyte: str, window: Window | None
) -> Iterator[Fraction]:
    for peak in entry["peaks"]:
        figures = peak["figures"]
        is_near = window and "time" in figures and window.has_time(Fraction(figures["time"]))
        if imported.match(peak["name"]) == analyte or (is_near and not peak["name"]):
            yield Fraction(figures["area"])


def _level(
    imported: ImportedEntries, row: Row, analyte: str, solutions: Mapping[str, Reference]
) -> Fraction:
    values = imported.sheet.values_of(row)
    if source := solutions.get(key_of(values.code or "")):
        return Fraction(source.values.get(analyte, 0))
    return Fraction(parse_number(values.amounts.get(analyte, "")) or 0)
