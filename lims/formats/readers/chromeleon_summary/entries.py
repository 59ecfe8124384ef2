"""Joins what the blocks and sheets say of one injection."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from lims.formats.dates import Dates
from lims.formats.model import FileInjection, Unreadable
from lims.formats.peaks import Figures
from lims.formats.readers.chromeleon_summary.header import NAME_HEADINGS
from lims.formats.tables.cells import CellTable, Row
from lims.formats.tables.table import mixed_units
from lims.formats.vocabulary import folded
from methods.common.names import fold
from methods.common.text import Message

_DATE = folded("inj date time|injection date time|recording time")


class Conflict(Unreadable):
    """Two blocks disagree about one injection, as sheets of different sequences do."""


@dataclass
class Entry:
    injection: FileInjection
    values: dict[str | None, dict[str, Decimal | None]] = field(default_factory=dict)


class Key(NamedTuple):
    number: int | None
    name: str
    repeat: int  # among unnumbered rows of one name
    channel: str | None


Entries = dict[Key, Entry]


def join_unnumbered(entries: Entries) -> None:
    """Join each unnumbered row with the numbered injection that has its name and its areas."""
    channels: dict[Key, dict[str | None, Entry]] = {}
    for key, entry in entries.items():
        channels.setdefault(key._replace(channel=None), {})[key.channel] = entry
    free: dict[str, list[Key]] = {}
    for key in channels:
        if key.number is not None:
            free.setdefault(key.name, []).append(key)
    for key in [key for key in channels if key.number is None]:
        own, namesakes = channels[key], free.get(key.name, [])
        alike = [other for other in namesakes if _agree(own, channels[other])]
        # Without an area in common, only a name that stands once tells the injection.
        proven = [other for other in alike if _agree(own, channels[other], found=True)]
        if not proven and len(alike) != 1:
            continue
        twin = (proven or alike)[0]
        namesakes.remove(twin)
        numbered = next(iter(channels[twin].values())).injection
        for channel, entry in own.items():
            del entries[key._replace(channel=channel)]
            new = Entry(replace(numbered, channel=channel, area_unit=None))
            target = entries.setdefault(twin._replace(channel=channel), new)
            channels[twin][channel] = target
            for compound, values in entry.values.items():
                add_figures(target, entry.injection, compound, values)
        kind = next(iter(own.values())).injection.kind
        for entry in channels[twin].values():
            entry.injection = replace(entry.injection, kind=entry.injection.kind or kind)


def _agree(
    one: dict[str | None, Entry], other: dict[str | None, Entry], found: bool = False
) -> bool:
    """Whether the areas that both have are equal and, with ``found``, one of them is a number."""
    pairs = [
        (values["area"], theirs["area"])
        for channel in one.keys() & other.keys()
        for compound, values in one[channel].values.items()
        if "area" in values and "area" in (theirs := other[channel].values.get(compound, {}))
    ]
    return all(a == b for a, b in pairs) and (not found or any(a for a, _ in pairs))


def take_date(
    sheets: list[CellTable], entries: Entries, answers: Mapping[str, str], skipped: list[Message]
) -> None:
    """A workbook dates only the injection that was open when it was exported."""
    for sheet in sheets:
        labels = {
            fold(label): (value, row)
            for row in sheet.rows[:15]
            for label, value in pairwise(row.filled)
            if label.endswith(":")
        }
        name = next((labels[key][0] for key in NAME_HEADINGS if key in labels), None)
        stamp, row = next((labels[key] for key in _DATE if key in labels), ("", Row(0)))
        named = [entry for key, entry in entries.items() if key.name == name]
        if stamp and named:
            # Of several with that name the first takes it, so that the sequence has its day.
            date = Dates([], answers).get(stamp, row.place, skipped)
            for entry in named:
                if entry.injection.number == named[0].injection.number:
                    stated = entry.injection.acquired_at
                    entry.injection = replace(entry.injection, acquired_at=stated or date)
            return


def add_figures(
    entry: Entry, injection: FileInjection, compound: str | None, figures: Figures
) -> None:
    for name in ("kind", "volume", "acquired_at", "aliquot", "total", "area_unit"):
        if getattr(entry.injection, name) is None and getattr(injection, name) is not None:
            entry.injection = replace(entry.injection, **{name: getattr(injection, name)})
    if injection.area_unit not in (None, entry.injection.area_unit):
        raise mixed_units(
            injection.place, {entry.injection.area_unit or "", injection.area_unit or ""}
        )
    values = entry.values.setdefault(compound, {})
    for measure, value in figures.items():
        if values.setdefault(measure, value) != value and measure == "area":
            raise Conflict(
                Message(
                    "%(place)s: injection %(number)s already has another area for this peak.",
                    place=injection.place,
                    number=injection.number or 0,
                )
            )
