"""Finds where the peaks of a trace are. Everything here counts in points, not minutes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# One set of settings for every trace: each is relative to its noise or to the peak's own size.
PROMINENCE = 8.0  # a peak rises and falls by this many standard deviations of the noise
FLAT = 0.003  # a peak ends where it falls by less than this share of its height in its width
FLAT_NOISE = 1.0  # or by less than this many standard deviations of the noise
RIDER = 0.1  # a peak below this share of the one whose tail it sits on is skimmed off
MOST_PEAKS = 1000


@dataclass
class Span:
    start: int
    apex: int
    end: int
    width: int  # roughly, at half height
    height: float  # above the higher of its valleys


def find_spans(signal: Array) -> tuple[list[Span], Array, float]:
    """The peaks, the smoothed signal with its dips filled in, and the noise."""
    noise = _noise(signal)
    smooth = _smoothed(signal, noise)
    smooth = _without_dips_among_peaks(_without_dips(smooth, noise), noise)
    threshold = PROMINENCE * noise
    turns = _turns(smooth, threshold)
    while len(turns) > 2 * MOST_PEAKS + 1:
        threshold *= 2
        turns = _turns(smooth, threshold)
    spans = [
        _span(smooth, left, apex, right, noise)
        for left, apex, right in zip(turns[::2], turns[1::2], turns[2::2], strict=False)
    ]
    _follow_tails(spans, turns[2::2], smooth, noise)
    return spans, smooth, noise


def _follow_tails(spans: list[Span], valleys: list[int], signal: Array, noise: float) -> None:
    """A small peak on a tail does not end the tail: its span runs on as far as the tail does."""
    host = last = None
    for span, valley in zip(spans, valleys, strict=True):
        if host and last and last.end == span.start and span.height < RIDER * host.height:
            step = max(host.width // 2, 1)
            flat = max(FLAT * host.height * step / host.width, FLAT_NOISE * noise)
            tail = signal[span.end : valley + 1]
            if tail[0] - tail[min(step, len(tail) - 1)] > flat:
                span.end += _foot(tail, 0, step, flat, 0)
        else:
            host = span
        last = span


def _scatter(signal: Array, size: int) -> float:
    """The scatter about a straight line in the quieter stretches of this length."""
    pieces = signal[: len(signal) // size * size].reshape(-1, size)
    x = np.arange(size) - (size - 1) / 2
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    return float(np.quantile((centred - np.outer(centred @ x / (x @ x), x)).std(axis=1), 0.3))


def _noise(signal: Array) -> float:
    """A detector's filter hides noise from short stretches, and long ones run into peaks.

    So the stretches grow until their scatter, having levelled off, takes off again.
    """
    longest = min(max(len(signal) // 100, 8), 200, len(signal))
    scatter, level = 0.0, False
    for size in (longest >> halvings for halvings in (3, 2, 1, 0)):
        if size >= min(8, longest):
            wider = _scatter(signal, size)
            if level and wider > 2.5 * scatter:
                break
            scatter, level = wider, level or wider < 1.5 * scatter
    steps = np.abs(np.diff(signal))
    # A coarse converter gives flat stretches and single steps, which are no peaks.
    least_step = float(steps[steps > 0].min()) if np.ptp(signal) > 0 else 1.0
    resolution = min(least_step / 3, float(np.ptp(signal)) / 50 or 1.0)
    return max(scatter, resolution, float(np.ptp(signal)) * 1e-7)


def _smoothed(signal: Array, noise: float) -> Array:
    """Averaged over a fraction of the narrower peaks' width."""
    threshold = max(3 * PROMINENCE * noise, float(np.ptp(signal)) / 1000)
    turns = _turns(signal, threshold)[: 2 * MOST_PEAKS + 1]
    triples = zip(turns[::2], turns[1::2], turns[2::2], strict=False)
    widths = [_width(signal, *triple) for triple in triples]
    half = int((np.quantile(widths, 0.25) if widths else min(len(signal) / 100, 50)) / 12)
    for _ in range(2 if half else 0):
        sums = np.cumsum(np.pad(signal - signal[0], (half + 1, half), mode="edge"))
        signal = signal[0] + (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    return signal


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


def _reach(side: Array, level: float) -> int:
    """How many points from its first a stretch stays above a level."""
    below = side <= level
    return int(below.argmax()) if below.any() else len(side) - 1


def _width(signal: Array, left: int, apex: int, right: int) -> int:
    level = (signal[apex] + max(signal[left], signal[right])) / 2
    sides = (signal[left : apex + 1][::-1], signal[apex : right + 1])
    return max(sum(_reach(side, level) for side in sides), 2)


def _without_dips(signal: Array, noise: float) -> Array:
    """Fill in negative peaks, such as the water dip, so that no baseline is drawn from one."""
    filled, upturned = signal.copy(), -signal
    turns = _turns(upturned, 3 * PROMINENCE * noise)[: 2 * MOST_PEAKS + 1]
    ceiling = signal.max() - 0.01 * np.ptp(signal)  # a clipped peak is flat too
    for left, bottom, right in zip(turns[::2], turns[1::2], turns[2::2], strict=False):
        width = _width(upturned, left, bottom, right)
        levels = []
        for side in (signal[bottom::-1], signal[bottom:]):
            beside = side[2 * width : 5 * width]
            if len(beside) == 3 * width:
                level = float(np.median(beside))
                if np.ptp(beside) < 0.15 * (level - signal[bottom]) and level < ceiling:
                    levels.append(level)
        if levels:
            level = min(*levels, signal[left], signal[right])
            first = bottom - _reach(upturned[left : bottom + 1][::-1], -level)
            last = bottom + _reach(upturned[bottom : right + 1], -level)
            filled[first : last + 1] = np.maximum(filled[first : last + 1], level)
    return filled


def _without_dips_among_peaks(signal: Array, noise: float) -> Array:
    """Fill in a valley that falls from a shelf to below the valleys on both sides of it."""
    filled, upturned = signal.copy(), -signal
    turns = _turns(signal, PROMINENCE * noise)[: 2 * MOST_PEAKS + 1]
    for index in range(2, len(turns) - 2, 2):
        before, left, bottom, right, after = turns[index - 2 : index + 3]
        level = min(signal[before], signal[after])
        depth = level - signal[bottom]
        if depth < 3 * PROMINENCE * noise:
            continue
        sides = (upturned[left : bottom + 1][::-1], upturned[bottom : right + 1])
        halves = [_reach(side, depth / 2 - level) for side in sides]
        near, far = sum(halves) // 2, sum(halves) * 6 // 5
        shelves = (signal[bottom - halves[0] :: -1], signal[bottom + halves[1] :])
        if any(len(s) > far and np.abs(s[near:far] - level).max() < depth / 3 for s in shelves):
            span = slice(bottom - _reach(sides[0], -level), bottom + _reach(sides[1], -level) + 1)
            filled[span] = np.maximum(filled[span], level)
    return filled


def _span(signal: Array, left: int, apex: int, right: int, noise: float) -> Span:
    width = _width(signal, left, apex, right)
    height = signal[apex] - max(signal[left], signal[right])
    step = max(width // 2, 1)
    # Peaks rise as much as they fall, so the median slope around one is the baseline's.
    around = signal[max(apex - 15 * width, 0) : apex + 15 * width : step]
    drift = float(np.median(np.diff(around))) if len(around) > 10 else 0.0
    flat = max(FLAT * height * step / width, FLAT_NOISE * noise)
    before = _foot(signal[left : apex + 1][::-1], height, step, flat, max(drift, 0))
    after = _foot(signal[apex : right + 1], height, step, flat, max(-drift, 0))
    return Span(apex - before, apex, apex + after, width, float(height))


def _foot(side: Array, height: float, step: int, flat: float, drift: float) -> int:
    """How far from the apex a side levels out; its valley, if it never does."""
    first = _reach(side, side[0] - 0.7 * height)
    falls = side[first:-step] - side[first + step :] if len(side) > first + step else side[:0]
    level = falls < flat + drift
    return first + int(level.argmax()) + step if level.any() else len(side) - 1
