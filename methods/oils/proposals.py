"""Names proposed for unnamed peaks. Nothing here decides: the analyst confirms each one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, pairwise
from statistics import pstdev

from methods.common.document import Peak
from methods.common.numbers import share
from methods.oils.definition import oil_definition
from methods.oils.profile import OilProfile
from methods.oils.retention import Ladder, carbons_of

# Besides its alkanes, a ladder's chromatogram may hold this many large peaks, as of a solvent.
_EXTRA_PEAKS = 3
_LONGEST_LADDER = 40


@dataclass(frozen=True)
class Proposal:
    peak: int  # its place among the peaks given
    analyte: str
    index: float
    expected: Decimal | None = None
    rivals: tuple[int, ...] = ()  # other unnamed peaks in the component's window


def propose_ladder(
    peaks: Sequence[Peak], carbons: Sequence[int], oil: Sequence[Peak] = ()
) -> list[Proposal]:
    """The peaks most like these alkanes: alike in area and evenly spaced. Empty if too few.

    Where the alkanes were injected with the oil, ``oil`` is its chromatogram without them (9.1).
    """
    carbons, window = sorted(set(carbons)), oil_definition().time_window
    theirs = [(peak.time, share(window, peak.time)) for peak in oil if peak.time and peak.area]
    candidates = [
        (float(peak.area), float(peak.time), place)
        for place, peak in enumerate(peaks)
        if peak.time and peak.area and not (peak.excluded or peak.compound)
        if peak.analyte is None or carbons_of(peak.analyte)
        if not any(abs(peak.time - time) <= half for time, half in theirs)
    ]
    if not 2 <= len(carbons) <= min(len(candidates), _LONGEST_LADDER):
        return []
    largest = sorted(candidates, reverse=True)[: len(carbons) + _EXTRA_PEAKS]
    floor = largest[len(carbons) - 1][0] / 5
    in_time = sorted((t, math.log(area), place) for area, t, place in largest if area >= floor)

    def unevenness(choice: tuple[tuple[float, float, int], ...]) -> float:
        rungs = zip(carbons, (time for time, _, _ in choice), strict=True)
        gaps = [(t2 - t1) / (n2 - n1) for (n1, t1), (n2, t2) in pairwise(rungs)]
        if not all(gaps):
            return math.inf
        # Gaps are constant on a ramp and grow by a constant ratio at one temperature.
        growth = [math.log(later / earlier) for earlier, later in pairwise(gaps)]
        return pstdev(area for _, area, _ in choice) + pstdev(growth or [0])

    best = min(combinations(in_time, len(carbons)), key=unevenness)
    return [Proposal(p, f"C{n}", 100.0 * n) for n, (_, _, p) in zip(carbons, best, strict=True)]


def propose_identities(
    peaks: Sequence[Peak], ladder: Ladder, profile: OilProfile
) -> list[Proposal]:
    """Pair unnamed peaks with the components not yet named, by index, keeping their order.

    Nearest-first pairing would swap neighbours whenever the whole column has shifted a little.
    """
    named, window = {peak.analyte for peak in peaks}, float(profile.index_window)
    wanted = sorted((c.index, c.id) for c in profile.components if c.index and c.id not in named)
    found = sorted(
        (index, place)
        for place, peak in enumerate(peaks)
        if peak.time and peak.area and not (peak.analyte or peak.compound or peak.excluded)
        if (index := ladder.index(peak.time)) is not None
    )
    # best[j]: the most pairs, then the least distance, that the first j peaks allow.
    best: list[tuple[int, float, tuple[Proposal, ...]]] = [(0, 0.0, ())] * (len(found) + 1)
    for expected, analyte in wanted:
        distances = [abs(index - float(expected)) for index, _ in found]
        near = [place for (_, place), d in zip(found, distances, strict=True) if d <= window]
        row = [best[0]]
        for j, (index, place) in enumerate(found):
            options = [row[j], best[j + 1]]
            if distances[j] <= window:
                count, closeness, pairs = best[j]
                rivals = tuple(other for other in near if other != place)
                proposal = Proposal(place, analyte, index, expected, rivals)
                options.append((count + 1, closeness - distances[j], (*pairs, proposal)))
            row.append(max(options, key=lambda option: option[:2]))
        best = row
    return list(best[-1][2])
