"""The trace and the peak table of an ANDI file. Vendors follow the standard loosely."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from lims.formats.dates import Dates
from lims.formats.decoding import decode
from lims.formats.integration.areas import integrate
from lims.formats.limits import check_table
from lims.formats.model import FileInjection, FilePeak, Foreign, Reading, Trace, Unreadable
from lims.formats.points import Array, checked
from lims.formats.tables.cells import tidy
from lims.formats.values import positive, to_minutes
from lims.formats.vocabulary import per_minute, vendor_kind
from methods.common.numbers import parse_number
from methods.common.text import Message

_PLACE = Message("ANDI file")
_PREFIXES = {0: "", 3: "m", 6: "µ"}


class _Dataset:
    def __init__(self, data: bytes, answers: Mapping[str, str]) -> None:
        self._answers = answers
        try:
            with netcdf_file(io.BytesIO(data), mmap=False) as file:
                self._attributes: dict[str, Any] = dict(file._attributes)
                self._variables = {key: np.array(v.data) for key, v in file.variables.items()}
        except Exception:  # scipy reports damage with whatever error it runs into
            raise Unreadable(Message("The ANDI file is cut or damaged.")) from None

    def text(self, *names: str) -> str:
        for name in names:
            value = self._attributes.get(name, b"")
            if text := self._string(value) if isinstance(value, bytes) else str(value):
                return text
        return ""

    def _string(self, value: bytes) -> str:
        value = re.sub(rb"[\x01-\x1f]", b" ", value.partition(b"\0")[0])
        return tidy(decode(value, self._answers))

    def names(self, name: str) -> list[str]:
        values = self._variables.get(name)
        if values is None or values.dtype.kind != "S" or values.ndim != 2:
            return []
        return [self._string(row.tobytes()) for row in values]

    def raw(self, name: str) -> Any:
        values = self._variables.get(name)
        return np.zeros(0) if values is None or values.dtype.kind == "S" else values.ravel()

    def floats(self, name: str) -> Array:
        return np.asarray(self.raw(name), dtype=np.float64)

    def decimals(self, name: str, count: int) -> list[Decimal | None]:
        """In the fewest figures that give the stored number back; None for inf and fillers."""
        values = [parse_number(str(value)) for value in self.raw(name)[:count]]
        return values + [None] * (count - len(values))


def read_file(data: bytes, answers: Mapping[str, str]) -> Reading:
    with warnings.catch_warnings(action="ignore"):
        return _read(_Dataset(data, answers), answers)


def _read(file: _Dataset, answers: Mapping[str, str]) -> Reading:
    skipped: list[Message] = []
    time_unit = _time_unit(file.text("retention_unit", "retention_units"))
    divisor = per_minute(time_unit) or 60
    trace = _trace(file, divisor)
    peaks = _peaks(file, time_unit, skipped)
    if trace is None and not peaks:
        raise Foreign(Message("This netCDF file has neither a chromatogram nor peak areas."))
    area_unit = None
    if trace is not None:
        trace, area_unit = _scaled(trace, peaks)
        peaks = _with_limits(file, peaks, trace, divisor)
    stamp = file.text("injection_date_time_stamp", "experiment_date_time_stamp")
    injection = FileInjection(
        file.text("sample_name", "sample_id", "experiment_title"),
        tuple(peak for peak in peaks if peak.area),
        _PLACE,
        kind=vendor_kind(file.text("sample_type")),
        volume=positive(parse_number(file.text("sample_injection_volume"))),
        acquired_at=Dates([], answers).get(stamp, _PLACE, skipped),
        channel=file.text("detector_name") or None,
        area_unit=area_unit,
        trace=trace,
    )
    compounds = tuple(dict.fromkeys(peak.name for peak in peaks if peak.name))
    return Reading("andi", (injection,), compounds, tuple(skipped))


def _time_unit(text: str) -> str:
    """Seconds, as the standard prescribes, unless the file says otherwise."""
    text = text.casefold()
    if "milli" in text or text in ("ms", "msec"):
        return "ms"
    return "min" if "min" in text else "s"


def _trace(file: _Dataset, divisor: int) -> Trace | None:
    signal, times = file.floats("ordinate_values"), file.floats("raw_data_retention")
    if not len(signal):  # a mass spectrometer's file: its total ion current
        signal, times = file.floats("total_intensity"), file.floats("scan_acquisition_time")
    if not len(signal):
        return None
    if len(times) != len(signal) or not times[0] < times[-1] < 1e30:
        [interval] = file.decimals("actual_sampling_interval", 1)
        [delay] = file.decimals("actual_delay_time", 1)
        start = float(delay) if delay and delay != -9999 else 0.0
        times = start + float(interval or 0) * np.arange(len(signal), dtype=np.float64)
    times, signal = checked(times / divisor, signal, _PLACE)
    return Trace(times, signal, file.text("detector_unit", "detector_units") or None, 60.0)


def _peaks(file: _Dataset, time_unit: str, skipped: list[Message]) -> list[FilePeak]:
    """Every row of the peak table, so that they line up with its other columns."""
    count = max(len(file.raw("peak_area")), len(file.raw("peak_retention_time")))
    check_table(50 * count)
    names = file.names("peak_name") + [""] * count
    columns = ("peak_area", "peak_retention_time", "peak_height", "peak_amount")
    peaks = []
    rows = zip(names, *(file.decimals(column, count) for column in columns), strict=False)
    for number, (name, area, time, height, amount) in enumerate(rows, 1):
        if area is None or area < 0:
            skipped.append(Message("Peak %(number)s has no area and was not taken.", number=number))
            name, area = "", Decimal(0)
        minutes = to_minutes(time, time_unit) if time is not None and time >= 0 else None
        amount = amount if name or amount else None
        peaks.append(FilePeak(name or None, area, minutes, positive(height), amount=amount))
    return peaks


def _scaled(trace: Trace, peaks: list[FilePeak]) -> tuple[Trace, str | None]:
    """The file does not state its unit of area, so it is found by comparing with the trace.

    Nearly always it is a power of ten of the signal's unit, times seconds or minutes.
    """
    ratio = _area_ratio(trace, peaks) if any(peak.area for peak in peaks) else 60.0
    if ratio is None:
        return trace, None
    for seconds, time in ((60, "s"), (1, "min")):
        power = round(math.log10(ratio / seconds))
        scale = seconds * 10.0**power
        if abs(ratio / scale - 1) < 0.15:
            unit = {"volts": "V"}.get((trace.unit or "").casefold(), trace.unit or "a.u.")
            plain = power == 0 or (power in _PREFIXES and unit in ("V", "AU"))
            prefix = _PREFIXES[power] if plain else f"1e{-power} "
            return replace(trace, area_scale=scale), f"{prefix}{unit}*{time}"
    return replace(trace, area_scale=ratio), "a.u."


def _area_ratio(trace: Trace, peaks: list[FilePeak]) -> float | None:
    ours = integrate(replace(trace, area_scale=1.0))
    ratios = []
    for peak in sorted(peaks, key=lambda peak: -peak.area)[:5]:
        for own in ours:
            if peak.area and peak.time and (own.start or 0) < peak.time < (own.end or 0):
                ratios.append((float(peak.area / own.area), float(peak.area)))
    if not ratios:
        return None
    # The median by area: a large peak depends least on where the baseline is drawn.
    values, weights = np.array(sorted(ratios)).T
    return float(values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])


def _with_limits(
    file: _Dataset, peaks: list[FilePeak], trace: Trace, divisor: int
) -> list[FilePeak]:
    """Limits are kept where they enclose the apexes, and a baseline where it gives the area."""
    times = np.array([float(peak.time or 0) for peak in peaks])
    real = np.array([bool(peak.area) for peak in peaks], dtype=bool)
    step = float(trace.times[1] - trace.times[0])
    pairs = (("peak_start_time", "peak_end_time"), ("baseline_start_time", "baseline_stop_time"))
    for names in pairs:
        for factor in (1 / divisor, step):  # Class-VP writes the points' numbers
            starts, ends = (file.floats(name) * factor for name in names)
            if not len(starts) == len(ends) == len(peaks):
                continue
            inside = (starts >= 0) & (starts <= times) & (times <= ends)
            if np.all((inside & (ends <= trace.times[-1] + 2 * step))[real]):
                lines = _baselines(file, len(peaks))
                return [
                    _limited(peak, trace, start, end, line) if peak.area else peak
                    for peak, start, end, line in zip(peaks, starts, ends, lines, strict=True)
                ]
    return peaks


def _baselines(file: _Dataset, count: int) -> list[tuple[float, float] | None]:
    starts, stops = (file.decimals(f"baseline_{end}_value", count) for end in ("start", "stop"))
    return [
        None if start is None or stop is None else (float(start), float(stop))
        for start, stop in zip(starts, stops, strict=True)
    ]


def _limited(
    peak: FilePeak, trace: Trace, start: float, end: float, line: tuple[float, float] | None
) -> FilePeak:
    if line is not None:
        first, last = np.searchsorted(trace.times, (start, end))
        times = np.concatenate(([start], trace.times[first:last], [end]))
        signal = np.interp(times, trace.times, trace.signal) - np.interp(times, (start, end), line)
        area = float(np.sum((signal[1:] + signal[:-1]) / 2 * np.diff(times))) * trace.area_scale
        line = line if abs(area / float(peak.area) - 1) < 0.05 else None
    return replace(peak, start=Decimal(f"{start:.5f}"), end=Decimal(f"{end:.5f}"), baseline=line)
