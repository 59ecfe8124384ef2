"""Compares the areas that gostlims finds in each trace with the vendor's own.

    python benchmarks/integration.py FOLDER [--peaks]

Every file under FOLDER that has both a trace and a peak table is used. Misses are listed for the
resolved peaks; ``--peaks`` lists every peak.
"""

import argparse
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lims.formats import FileInjection, Trace, Unreadable, read
from lims.formats.integration.areas import integrate

TOLERANCE = 0.02
GROUPS = ("resolved", "above 1 %", "all")


@dataclass(frozen=True)
class Match:
    time: float
    vendor: float
    ours: float | None
    major: bool  # above 1 % of the largest area
    resolved: bool  # major, and Rs ≥ 1.5 from both neighbours

    @property
    def agrees(self) -> bool:
        return self.ours is not None and abs(self.ours / self.vendor - 1) <= TOLERANCE

    @property
    def groups(self) -> tuple[str, ...]:
        return GROUPS[0 if self.resolved else 1 if self.major else 2 :]


def compare(injection: FileInjection, trace: Trace) -> list[Match]:
    """The peaks are classed by the vendor's figures, so the integrator cannot choose its test."""
    peaks = sorted(injection.peaks, key=lambda peak: peak.time or 0)
    times = np.array([float(peak.time or 0) for peak in peaks])
    areas = np.array([float(peak.area) for peak in peaks])
    heights = np.interp(times, trace.times, trace.signal) - np.median(trace.signal)
    if all(peak.height for peak in peaks):
        stated = np.array([float(peak.height or 0) for peak in peaks])
        heights = stated * 10.0 ** round(math.log10(heights.max() / stated.max()))
    sigmas = areas / trace.area_scale / np.abs(heights) / math.sqrt(2 * math.pi)
    apart = [True, *(np.diff(times) / (2 * (sigmas[1:] + sigmas[:-1])) >= 1.5), True]
    ours = integrate(trace)
    matches = []
    for index, (time, area) in enumerate(zip(times, areas, strict=True)):
        around = [peak for peak in ours if (peak.start or 0) <= time <= (peak.end or 0)]
        nearest = min(around, key=lambda peak: abs(float(peak.time or 0) - time), default=None)
        major = bool(area > 0.01 * areas.max())
        resolved = major and bool(apart[index] and apart[index + 1])
        matches.append(Match(time, area, float(nearest.area) if nearest else None, major, resolved))
    return matches


def tally(matches: list[Match]) -> str:
    total = Counter(group for match in matches for group in match.groups)
    agreed = Counter(group for match in matches if match.agrees for group in match.groups)
    return "  ".join(f"{group} {agreed[group]}/{total[group]}" for group in GROUPS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peaks", action="store_true")
    options = parser.parse_args()
    everything: list[Match] = []
    for path in sorted(p for p in options.folder.rglob("*") if p.is_file()):
        try:
            reading = read(path.read_bytes(), {"dates": "omit"})
        except Unreadable:
            continue
        for injection in reading.injections:
            if injection.trace is None or not injection.peaks:
                continue
            matches = compare(injection, injection.trace)
            name = path.relative_to(options.folder)
            print(f"{name} [{injection.channel or ''}]  {tally(matches)}")
            if injection.area_unit == "a.u.":
                print("    its scale was fitted to the vendor's areas: left out of the total")
            else:
                everything += matches
            for match in matches:
                if options.peaks or (match.resolved and not match.agrees):
                    error = f"{match.ours / match.vendor - 1:+.1%}" if match.ours else "not found"
                    print(f"    {match.time:7.3f} min {match.vendor:12.6g} {error:>10}", end="")
                    print(f"  {match.groups[0]}{'' if match.agrees else '  MISS'}")
    print(f"Within {TOLERANCE:.0%} of the vendor's area: {tally(everything)}")


if __name__ == "__main__":
    main()
