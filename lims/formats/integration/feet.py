"""How much of the signal around a peak may still be the peak's. Errs on the high side.

Each function gives that amount at the baseline's knots, in deviations of the noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from lims.formats.integration.noise import Array
from lims.formats.integration.peak_finding import PROMINENCE, Apex, reach

# Real peaks have a second tail, lower and longer than the one that their sides show.
LOWER, LONGER = 0.02, 3
TAIL = 0.08, 0.02  # the shares of a peak's height between which its tail is measured
LONGEST = 4  # half widths; a tail that decays more slowly is a solvent's, and is baseline


def feet(apexes: Sequence[Apex], signal: Array, knots: Array) -> Array:
    """Each side, carried on exponentially from how it falls between 50 and 15 % of the height."""
    total = np.zeros(len(knots))
    for apex in apexes:
        height = max(apex.height - PROMINENCE, 0)  # from zero for a peak that is barely found
        for sign, side in zip((-1, 1), apex.sides(signal), strict=True):
            half, low = (reach(side, side[0] - fall * apex.height) for fall in (0.5, 0.85))
            decay = min(max((low - half) / math.log(50 / 15), 0.4 * half), 1.5 * half)
            far = apex.at + sign * (half + 8 * LONGER * decay)
            near = slice(*np.searchsorted(knots, sorted([apex.at, far])))
            decays = np.maximum((np.abs(knots[near] - apex.at) - half) / decay, -1)
            total[near] += height / 2 * (np.exp(-decays) + LOWER * np.exp(-decays / LONGER))
    return total


def tails(apexes: Sequence[Apex], signal: Array, knots: Array) -> Array:
    """Long tails, of peaks so tall that these cannot be taken for the baseline's drift."""
    total = np.zeros(len(knots))
    drift = 2 * float(np.ptp(np.quantile(signal, [0.1, 0.5]))) + PROMINENCE
    for apex in apexes:
        high, low = TAIL[0] * apex.height, TAIL[1] * apex.height + drift
        if high > low:
            back = apex.sides(signal)[1]
            start, end = (apex.at + reach(back, back[0] - apex.height + h) for h in (high, low))
            decay = min((end - start) / math.log(high / low), LONGEST * apex.back)
            near = slice(*np.searchsorted(knots, [start, start + 12 * decay]))
            total[near] += (high - low) * np.exp((start - knots[near]) / decay)
    return total
