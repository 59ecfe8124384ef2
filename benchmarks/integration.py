"""How true and how steady the integration is.

    python -m benchmarks.integration [--seeds 100] [--first 2000] [--real FOLDER]

The settings were chosen on seeds below 1000. Slight noise is white, and half as large as the
trace's own. A peak that is not found counts as wrong, and one that is lost as having moved.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.chromatograms import KINDS, KnownPeak, simulate
from lims.formats import FilePeak, Trace, Unreadable, read
from lims.formats.integration import integrate

TRUE, STEADY, SLIGHT = 0.05, 0.1, 0.5
QUANTIFIABLE = 30  # deviations of the noise: S/N = 10
REPEATS = 10


def area_at(peaks: Sequence[FilePeak], known: KnownPeak) -> float:
    """Of the nearest peak, if its apex is within half a width."""
    found = ((abs(float(peak.time or 0) - known.time), float(peak.area)) for peak in peaks)
    return min([(known.width / 2, 0.0), *found])[1]


def with_noise(trace: Trace, deviation: float, seed: int) -> Trace:
    noise = np.random.default_rng(seed).normal(0, deviation, len(trace.times))
    return replace(trace, signal=trace.signal + noise)


def score(kind: str, seeds: range) -> np.ndarray:
    """Counts of peaks: all, true, moved by slight noise, and found where there is none."""
    counts = np.zeros(4, dtype=int)
    for seed in seeds:
        trace, known = simulate(kind, seed)
        found, again = integrate(trace), integrate(with_noise(trace, SLIGHT, seed))
        for peak in known:
            area = area_at(found, peak)
            moved = abs(area_at(again, peak) - area) > STEADY * area
            counts[:3] += 1, abs(area / peak.area - 1) <= TRUE, moved
        past_solvent = [peak for peak in found if float(peak.time or 0) > 0.11 * trace.times[-1]]
        counts[3] += sum(not any(area_at([p], peak) for peak in known) for p in past_solvent)
    return counts


def real_traces(folder: Path) -> Iterator[Trace]:
    for path in sorted(p for p in folder.rglob("*") if p.is_file()):
        try:
            injections = read(path.read_bytes(), {"dates": "omit"}).injections
        except Unreadable:
            continue
        yield from (injection.trace for injection in injections if injection.trace is not None)


def noise_of(trace: Trace) -> float:
    """The scatter about a line in the quieter hundredths of the run."""
    size = max(len(trace.signal) // 100, 8)
    pieces = trace.signal[: len(trace.signal) // size * size].reshape(-1, size).T
    squares = np.polyfit(np.arange(size), pieces, 1, full=True)[1]
    return float(np.sqrt(np.quantile(squares, 0.25) / size))


def real_moves(trace: Trace, seeds: range) -> Iterator[tuple[FilePeak, bool, float]]:
    """Each quantifiable peak, whether it has 1 % of the largest area, and how often it moves."""
    noise, found = noise_of(trace), integrate(trace)
    repeats = [integrate(with_noise(trace, SLIGHT * noise, seed)) for seed in seeds]
    for peak in found:
        if float(peak.height or 0) >= QUANTIFIABLE * noise:
            width = peak.width_half or ((peak.end or 0) - (peak.start or 0)) / 2
            known = KnownPeak(float(peak.time or 0), float(width), float(peak.area))
            moved = [abs(area_at(again, known) / known.area - 1) > STEADY for again in repeats]
            yield peak, peak.area >= max(p.area for p in found) / 100, float(np.mean(moved))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=2000)
    parser.add_argument("--real", type=Path, help="a folder of exports with traces")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    rows = {kind: score(kind, seeds) for kind in KINDS}
    print("                 peaks  within 5 %  moved by 10 %  false peaks")
    for kind, (peaks, true, moved, false) in (rows | {"total": sum(rows.values())}).items():
        print(f"{kind:16}{peaks:6}{true / peaks:12.1%}{moved / peaks:15.1%}{false:13}")
    if options.real:
        traces = list(real_traces(options.real))
        moves = [move for trace in traces for move in real_moves(trace, seeds[:REPEATS])]
        for name, chosen in (("above 1 %", [m for m in moves if m[1]]), ("all", moves)):
            moved = np.mean([share for *_, share in chosen])
            print(f"Real peaks, {name}: {moved:.1%} of {len(chosen)} moved")
    traces = [simulate(KINDS[seed % len(KINDS)], seed)[0] for seed in range(200)]
    started = time.process_time()
    for trace in traces:
        integrate(trace)
    print(f"200 traces: {time.process_time() - started:.2f} s of processor time")


if __name__ == "__main__":
    main()
