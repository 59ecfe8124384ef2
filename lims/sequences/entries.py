"""What a file holds on one injection and channel, in the form that a sequence stores."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils import timezone

from lims import formats
from lims.core.models import Blob
from lims.sequences.models import Upload
from lims.sequences.sheet import ALL_CHANNELS, OTHER, Row, Sheet
from methods.common.numbers import show
from methods.procedure import Procedure

Entry = dict[str, Any]
Peaks = tuple[formats.FilePeak, ...]
Readings = list[tuple[str, formats.Reading]]  # each with its file's name
NAMING_KEYS = frozenset({"analyte", "compound", "excluded"})  # of a run document's peak
_FIGURES = ("time", "area", "height", "width_half", "width_base", "valley_time")


def read_upload(upload: Upload) -> Readings:
    """Raises ``formats.Unreadable``, or one of its questions."""
    if upload.last_read is None or upload.last_read[0] != upload.answers:
        files = [(file.name, Blob.read(file.blob_id)) for file in upload.files.all()]
        upload.last_read = dict(upload.answers), formats.read_many(files, upload.answers)
    return upload.last_read[1]


@dataclass(frozen=True)
class FileEntry:
    """An entry that has just been read, with the injection that it was made from."""

    key: str
    injection: formats.FileInjection
    entry: Entry


def entries_of(upload: Upload, readings: Readings) -> Iterator[FileEntry]:
    integrated = _integrated(readings)
    for number, (file, reading) in enumerate(readings):
        for index, injection in enumerate(reading.injections):
            origin = {"upload": upload.pk, "reading": number, "index": index, "file": file}
            origin |= {"place": injection.place.to_json(), "trace": injection.trace is not None}
            origin |= {"channel": injection.channel} if injection.channel else {}
            compounds = [name for name in reading.compounds if name not in injection.unreported]
            entry = _entry(injection, integrated.get(injection.trace)) | {
                "origin": origin,
                "compounds": compounds,
            }
            yield FileEntry(f"{upload.pk}.{number}.{index}", injection, entry)


def _integrated(readings: Readings) -> dict[formats.Trace | None, Peaks]:
    """The peaks of each trace that came without any. A channel's traces are judged together."""
    by_channel = defaultdict(list)
    for injection in (each for _file, reading in readings for each in reading.injections):
        if not injection.peaks and injection.trace is not None:
            by_channel[injection.channel].append(injection.trace)
    found: dict[formats.Trace | None, Peaks] = {}
    for traces in by_channel.values():
        from lims.formats.integration import integrate_sequence  # scipy costs seconds at start-up

        found |= zip(traces, integrate_sequence(traces), strict=True)
    return found


def _entry(injection: formats.FileInjection, own_peaks: Peaks | None) -> Entry:
    """``own_peaks`` are those that this program found on its trace."""
    peaks, integrated = own_peaks or injection.peaks, own_peaks is not None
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
        "peaks": [_peak(peak, integrated=integrated) for peak in peaks],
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


def _peak(peak: formats.FilePeak, *, integrated: bool) -> dict[str, Any]:
    mark = limits_of(peak) | ({"integrated": True} if integrated else {})
    amount, figures = _digits(peak.amount), figures_of(peak)
    return {"name": peak.name, "amount": amount, "figures": figures, "mark": mark}


def match_compound(procedure: Procedure, answers: Mapping[str, str], name: str) -> str | None:
    """Its analyte; OTHER for another substance; None if the analyst must be asked."""
    if answers.get(name) in (OTHER, *procedure.analytes):
        return answers[name]
    return procedure.match(name) or (OTHER if procedure.expects(name) else None)


class ImportedEntries:
    """A sequence's stored entries, with its choice of channel and its compound names applied."""

    def __init__(self, entries: Mapping[str, Entry], sheet: Sheet, procedure: Procedure) -> None:
        self.entries, self.sheet, self.procedure = entries, sheet, procedure
        self.channels: list[str] = sorted({e["channel"] for e in entries.values() if e["channel"]})
        self.channel_of: dict[str, str] = {}  # by analyte; see ``channels.choose``
        self._matched: dict[str, str | None] = {}

    def on_all_channels(self, row: Row) -> list[Entry]:
        return [self.entries[key] for key in row.sources.split() if key in self.entries]

    def of(self, row: Row) -> list[Entry]:
        """On the channels that are in use."""
        used = set(self.channel_of.values()) or {self.sheet.header.channel or ALL_CHANNELS}
        entries = self.on_all_channels(row)
        return (
            entries
            if ALL_CHANNELS in used
            else [e for e in entries if e["channel"] in {None, *used}]
        )

    def for_analyte(self, row: Row, analyte: str) -> list[Entry]:
        channel = self.channel_of.get(analyte)
        return [e for e in self.of(row) if channel is None or e["channel"] in (None, channel)]

    def match(self, name: str | None) -> str | None:
        if name and name not in self._matched:
            self._matched[name] = match_compound(self.procedure, self.sheet.names, name)
        return self._matched.get(name or "")

    def names(self) -> list[str]:
        """Where analytes choose their channels, any channel's name may be an analyte's."""
        is_open = self.channel_of and not self.sheet.header.channel
        entries = self.on_all_channels if is_open else self.of
        return _names_in(entry for row in self.sheet.rows for entry in entries(row))

    def analytes_in(self, *entries: Entry) -> set[str]:
        return set(filter(None, map(self.match, _names_in(entries)))) - {OTHER}


def origins_of(entry: Entry) -> list[dict[str, Any]]:
    """One that stands for a stored injection has all of that injection's, or none."""
    return list(entry.get("origins", [entry["origin"]]))


def shows_all(entry: Entry) -> bool:
    """A trace, or a list with unnamed peaks, shows all that there was."""
    unnamed = (p for p in entry["peaks"] if not (p["name"] or p["figures"].keys() & NAMING_KEYS))
    return bool(entry["origin"]["trace"]) or any(unnamed)


def _names_in(entries: Iterable[Entry]) -> list[str]:
    names = (n for e in entries for n in (*e["compounds"], *(peak["name"] for peak in e["peaks"])))
    return list(dict.fromkeys(filter(None, names)))
