"""Times reading and integrating a two-column trace, and how that grows with its length.

python benchmarks/traces.py
"""

import statistics
import time

import numpy as np

from lims.formats import read
from lims.formats.integration import integrate

POINTS_A_PEAK = 500
REPEATS = 5


def trace_file(points: int) -> bytes:
    """Noise, a drift and a peak every 500 points, so that a longer trace has more peaks too."""
    random = np.random.default_rng(1)
    index = np.arange(points)
    heights = random.uniform(5, 500, points // POINTS_A_PEAK).repeat(POINTS_A_PEAK)
    signal = heights * np.exp(-0.5 * ((index % POINTS_A_PEAK - 250) / 25) ** 2)
    signal += index / 10_000 + random.normal(0, 0.05, points)
    lines = (f"{i / 1500:.6f}\t{value:.4f}\n" for i, value in enumerate(signal))
    return ("Time (min)\tSignal (mV)\n" + "".join(lines)).encode()


def seconds(data: bytes) -> tuple[float, float, int]:
    started = time.perf_counter()
    trace = read(data).injections[0].trace
    assert trace is not None
    read_at = time.perf_counter()
    peaks = integrate(trace)
    return read_at - started, time.perf_counter() - read_at, len(peaks)


def main() -> None:
    print(f"Medians of {REPEATS} runs, imports excluded")
    print(" points  peaks  read, ms  integrate, ms  total, ms  µs a point")
    for points in (25_000, 50_000, 100_000, 200_000, 400_000):
        data = trace_file(points)
        runs = [seconds(data) for _ in range(REPEATS + 1)][1:]
        reading, integrating, peaks = map(statistics.median, zip(*runs, strict=True))
        total = reading + integrating
        print(
            f"{points:7} {peaks:6} {reading * 1e3:9.0f} {integrating * 1e3:14.0f}"
            f" {total * 1e3:10.0f} {total / points * 1e6:11.2f}"
        )


if __name__ == "__main__":
    main()
