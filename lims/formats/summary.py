"""A reading as plain data, as ``gostlims inspect --json`` prints it."""

from decimal import Decimal
from typing import Any

from lims.formats.model import FileAmount, FileInjection, FilePeak, Reading

_PEAK = ("time", "area", "height", "width_half", "width_base", "start", "end", "amount")
_PREPARATION = ("aliquot", "total", "density", "volume")


def summarize(reading: Reading, *, integrate: bool = False) -> dict[str, Any]:
    """With ``integrate``, the peaks found in a trace replace the vendor's."""
    return {
        "format": reading.format,
        "injections": [_injection(injection, integrate) for injection in reading.injections],
        "compounds": list(reading.compounds),
        "skipped": [str(message) for message in reading.skipped],
    }


def _injection(injection: FileInjection, integrate: bool) -> dict[str, Any]:
    peaks, trace = injection.peaks, injection.trace
    if integrate and trace is not None:
        from lims.formats.integration import areas

        peaks = areas.integrate(trace)
    listed: list[FilePeak | FileAmount] = [*peaks, *injection.amounts]
    return {
        "name": injection.name,
        "channel": injection.channel,
        "acquired_at": injection.acquired_at.isoformat() if injection.acquired_at else None,
        "area_unit": injection.area_unit,
        "trace_points": 0 if trace is None else len(trace.times),
        "peaks": [
            {"name": peak.name} | {key: _number(getattr(peak, key, None)) for key in _PEAK}
            for peak in listed
        ],
        "number": injection.number,
        "kind": injection.kind,
        "replicate": injection.replicate,
        "by": injection.by,
        **{key: _number(getattr(injection, key)) for key in _PREPARATION},
        "known": {name: _number(value) for name, value in injection.known.items()},
    }


def _number(value: Decimal | None) -> int | float | None:
    if value is None:
        return None
    return int(value) if value == value.to_integral_value() else float(value)
