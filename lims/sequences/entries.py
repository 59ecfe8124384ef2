"""What a file holds on one injection and channel, in the form that a draft keeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils import timezone

from lims import formats
from lims.core.models import Blob
from lims.sequences.models import Upload
from lims.sequences.sheet import ALL_CHANNELS, OTHER, Row, Sheet, sources
from methods.common.numbers import show
from methods.procedure import Procedure

Entry = dict[str, Any]
_FIGURES = ("time", "area", "height", "width_half", "width_base", "valley_time")


def read_upload(upload: Upload) -> list[tuple[str, formats.Reading]]:
    """Raises ``formats.Unreadable``, or one of its questions."""
    files = [(file.name, Blob.read(file.blob_id)) for file in upload.files.all()]
    return formats.read_many(files, upload.answers)


@dataclass(frozen=True)
class Found:
    key: str
    injection: formats.FileInjection
    entry: Entry


def entries_of(upload: Upload, readings: Sequence[tuple[str, formats.Reading]]) -> Iterator[Found]:
    for number, (file, reading) in enumerate(readings):
        for index, injection in enumerate(reading.injections):
            origin = {"upload": upload.pk, "reading": number, "index": index, "file": file}
            origin |= {"place": injection.place.to_json(), "trace": injection.trace is not None}
            compounds = [name for name in reading.compounds if name not in injection.unreported]
            entry = _entry(injection) | {"origin": origin, "compounds": compounds}
            yield Found(f"{upload.pk}.{number}.{index}", injection, entry)


def _entry(injection: formats.FileInjection) -> Entry:
    peaks, ours = injection.peaks, False
    if not peaks and injection.trace is not None:
        from lims.formats.integration.areas import integrate  # scipy costs seconds at start-up

        peaks, ours = integrate(injection.trace), True
    moment = injection.acquired_at
    if moment and timezone.is_aware(moment):
        moment = timezone.make_naive(moment)
    return {
        "name": injection.name,
        "number": injection.number,
        "channel": injection.channel,
        "acquired_at": moment and moment.isoformat(),
        "area_unit": injection.area_unit if peaks else None,
        "amounts_only": bool(injection.amounts and not peaks),
        "volume": _digits(injection.volume),
        "peaks": [_peak(peak, ours=ours) for peak in peaks],
    }


def _digits(value: Decimal | None) -> str | None:
    return show(value) if value and value > 0 else None


def figures_of(peak: formats.FilePeak) -> dict[str, str]:
    """As a run document takes them. Vendors write zero or −1 for a figure that they lack."""
    given = {key: text for key in _FIGURES if (text := _digits(getattr(peak, key)))}
    if peak.valley is not None:  # zero is a valley that reaches the baseline
        given["valley"] = show(peak.valley)
    return given | {"area": show(peak.area)}


def limits_of(peak: formats.FilePeak) -> dict[str, Any]:
    if peak.start is None or peak.end is None:
        return {}
    return {"start": float(peak.start), "end": float(peak.end), "baseline": peak.baseline}


def _peak(peak: formats.FilePeak, *, ours: bool) -> dict[str, Any]:
    mark = limits_of(peak) | ({"integrated": True} if ours else {})
    return {
        "name": peak.name,
        "amount": _digits(peak.amount),
        "figures": figures_of(peak),
        "mark": mark,
    }


class Imported:
    """A draft's imported entries, seen through its choice of channel and its names."""

    def __init__(self, entries: Mapping[str, Entry], sheet: Sheet, procedure: Procedure) -> None:
        self.entries, self.sheet, self.procedure = entries, sheet, procedure
        self._resolved: dict[str, str | None] = {}

    def of(self, row: Row) -> list[Entry]:
        channel = self.sheet.header.get("channel", ALL_CHANNELS)
        entries = [self.entries[key] for key in sources(row) if key in self.entries]
        return [e for e in entries if channel == ALL_CHANNELS or e["channel"] in (None, channel)]

    def channels(self) -> list[str]:
        return sorted({entry["channel"] for entry in self.entries.values() if entry["channel"]})

    def resolve(self, name: str | None) -> str | None:
        """The analyte that a file's name means; OTHER for another substance; None if unknown."""
        if not name:
            return None
        if name not in self._resolved:
            chosen = self.sheet.names.get(name)
            if chosen not in (OTHER, *self.procedure.analytes):
                expected = OTHER if self.procedure.expects(name) else None
                chosen = self.procedure.match(name) or expected
            self._resolved[name] = chosen
        return self._resolved[name]

    def names_in(self, entry: Entry) -> list[str]:
        return [*entry["compounds"], *(peak["name"] for peak in entry["peaks"] if peak["name"])]

    def names(self) -> list[str]:
        entries = (entry for row in self.sheet.rows for entry in self.of(row))
        return list(dict.fromkeys(name for entry in entries for name in self.names_in(entry)))

    def analytes_in(self, entry: Entry) -> set[str]:
        return {a for name in self.names_in(entry) if (a := self.resolve(name)) and a != OTHER}
