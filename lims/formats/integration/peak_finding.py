"""Finds where the peaks of a trace are. Everything here counts in points, not minutes."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lims.formats.integration.noise import Array

PROMINENCE = 8.0  # a peak rises and falls by this many standard deviations of the noise
MOST_PEAKS = 1000


@dataclass(frozen=True)
class Apex:
    at: int
    left: int  # on each side, the lowest point before a taller peak
    right: int
    height: float  # above the higher of those two
    front: float  # the two parts of its width at half that height
    back: float

    @property
    def width(self) -> float:
        return self.front + self.back

    def sides(self, signal: Array) -> tuple[Array, Array]:
        """Each from the apex outward."""
        return signal[self.left : self.at + 1][::-1], signal[self.at : self.right + 1]


def find_apexes(signal: Array, threshold: float) -> list[Apex]:
    """Every maximum that rises and falls by the threshold."""
    turns = _turns(signal, threshold)
    while len(turns) > 2 * MOST_PEAKS + 1:
        threshold *= 2
        turns = _turns(signal, threshold)
    apexes = []
    lefts, rights = _bases(signal, turns, operator.gt), _bases(signal, turns[::-1], operator.ge)
    for left, at, right in zip(lefts, turns[1::2], rights[::-1], strict=True):
        height = float(signal[at] - max(signal[left], signal[right]))
        half = signal[at] - height / 2
        front, back = reach(signal[left : at + 1][::-1], half), reach(signal[at : right + 1], half)
        apexes.append(Apex(at, left, right, height, front, back))
    return apexes


def _bases(signal: Array, turns: list[int], taller: Callable[[float, float], bool]) -> list[int]:
    """For each apex, the lowest valley since the last taller one."""
    bases: list[int] = []
    unpassed: list[tuple[float, int]] = []
    for base, at in zip(turns[::2], turns[1::2], strict=False):
        while unpassed and not taller(unpassed[-1][0], signal[at]):
            earlier = unpassed.pop()[1]
            base = earlier if signal[earlier] < signal[base] else base
        unpassed.append((signal[at], base))
        bases.append(base)
    return bases


def _turns(signal: Array, threshold: float) -> list[int]:
    """Valley, apex, valley, …, valley, each differing from the last by the threshold."""
    rising = np.diff(signal) > 0
    candidates = np.concatenate(([0], np.flatnonzero(rising[1:] != rising[:-1]) + 1, [len(rising)]))
    turns: list[int] = []
    best, extreme, sign = 0, float(signal[0]), -1
    for index, value in zip(candidates.tolist(), signal[candidates].tolist(), strict=True):
        change = (value - extreme) * sign
        if change > 0:
            best, extreme = index, value
        elif change < -threshold:
            turns.append(best)
            best, extreme, sign = index, value, -sign
    return [*turns, best] if sign < 0 else turns


def reach(side: Array, level: float) -> float:
    """How far from its first point a side falls to a level; its length, if it never does."""
    index = int((side <= level).argmax())
    if not index:
        return 0.0 if side[0] <= level else len(side) - 1.0
    return index - float((level - side[index]) / (side[index - 1] - side[index]))
