"""Gathers the figures of a vendor's report into peaks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal

from lims.formats.model import FileAmount, FileInjection, FilePeak, Reading
from lims.formats.values import positive
from methods.common.text import Message

Figures = Mapping[str, Decimal | None]
Found = list[tuple[str | None, Figures]]  # each peak's name, if it has one, and its figures


def _with_peaks(injection: FileInjection, found: Found) -> FileInjection:
    """Add a peak for each compound with an area; vendors write 0 or nothing for one not found."""
    peaks, amounts = list(injection.peaks), list(injection.amounts)
    for name, figures in found:
        if area := figures.get("area"):
            sizes = {k: positive(figures.get(k)) for k in ("height", "width_half", "width_base")}
            given = {k: figures.get(k) for k in ("time", "amount", "start", "end")}
            peaks.append(FilePeak(name or None, area, baseline=None, **given, **sizes))
        elif (amount := figures.get("amount")) is not None and "area" not in figures:
            amounts.append(FileAmount(name or None, amount, figures.get("time")))
    return replace(injection, peaks=tuple(peaks), amounts=tuple(amounts))


def _merged(found: Iterable[tuple[str | None, Figures]]) -> Found:
    """A report can list one peak in several tables, and name it in only one of them."""
    peaks: Found = []
    places: dict[object, int] = {}
    for name, figures in found:
        key = (figures.get("time"), figures.get("area"))
        index = places.setdefault(key, len(peaks)) if all(key) else len(peaks)
        if index < len(peaks) and (not name or peaks[index][0] in (None, "", name)):
            given = {k: v for k, v in peaks[index][1].items() if v is not None}
            peaks[index] = (peaks[index][0] or name, {**figures, **given})
        else:
            peaks.append((name, figures))
    return peaks


def reading_of(
    format: str,
    reports: Iterable[tuple[FileInjection, Iterable[tuple[str | None, Figures]]]],
    skipped: Iterable[Message] = (),
) -> Reading:
    """A reading from each injection's figures. A compound with an area column is reported on."""
    listed = [(injection, _merged(found)) for injection, found in reports]
    named = [
        dict.fromkeys(name for name, figures in found if name and "area" in figures)
        for _, found in listed
    ]
    compounds = tuple(dict.fromkeys(name for names in named for name in names))
    injections = tuple(
        replace(
            _with_peaks(injection, found), unreported=tuple(c for c in compounds if c not in names)
        )
        for (injection, found), names in zip(listed, named, strict=True)
    )
    notes = list(skipped)
    if any(injection.amounts for injection in injections):
        notes.append(
            Message("Amounts without peak areas cannot be evaluated. Export a report with areas.")
        )
    return Reading(format, injections, compounds, tuple(notes))
