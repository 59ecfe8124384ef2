"""Seeded chromatograms whose peaks' areas are known. Heights count in deviations of the noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from lims.formats import Trace

Array = NDArray[np.float64]

FAULTS = ("tailing", "drift", "noise", "fused pairs", "solvent's tail", "negative peaks")
KINDS = (*FAULTS, "all at once")


@dataclass(frozen=True)
class KnownPeak:
    time: float
    width: float  # at half height
    area: float


@dataclass(frozen=True)
class Column:
    """Gives each peak its shape: a Gaussian, whose two halves may differ, with a decaying tail."""

    times: Array
    sigma: float  # at the start of the run
    growth: float  # of sigma, by its end
    tail: float  # the time constant, in sigmas
    skew: float

    def peak(self, time: float, stretch: float = 1.0) -> Array:
        """Of unit height, with its apex at the time."""
        sigma = stretch * self.sigma * (1 + self.growth * time / self.times[-1])
        away = self.times - time
        shape = np.exp(-0.5 * (away / sigma / np.where(away > 0, self.skew, 1 / self.skew)) ** 2)
        kept = np.exp(-self.times[1] / (self.tail * sigma))
        shape = lfilter([1 - kept], [1, -kept], shape)
        late = self.times[shape.argmax()] - time
        return np.interp(self.times + late, self.times, shape / shape.max())

    def width(self, shape: Array) -> float:
        return float((shape > shape.max() / 2).sum() * self.times[1])


def simulate(kind: str, seed: int, injection: int = 0) -> tuple[Trace, list[KnownPeak]]:
    """One seed's injections share their peaks' places, as a sequence does, and nothing else."""
    method = np.random.default_rng([KINDS.index(kind), seed])
    random = np.random.default_rng([KINDS.index(kind), seed, injection + 1])
    faults = FAULTS if kind == "all at once" else (kind,)
    times = np.linspace(0, method.uniform(8, 40), method.integers(3000, 7000))
    column = Column(
        times,
        sigma=times[-1] / method.uniform(400, 900),
        growth=method.choice([0, method.uniform(0.5, 2)]),
        tail=method.uniform(1, 3) if "tailing" in faults else method.uniform(0.1, 0.8),
        skew=method.uniform(0.9, 1.15),
    )
    # From the limit of quantitation: S/N = 2H/h = 10, where the noise's range h is six deviations.
    lowest, highest = (30, 300) if kind == "noise" else (50, 10_000)
    places = (np.linspace(0.18, 0.9, 7) + method.uniform(-0.02, 0.02, 7)) * times[-1]
    peaks = []
    for index, time in enumerate(places):
        height = _log_uniform(random, lowest, highest)
        peaks.append(height * column.peak(time, method.uniform(0.85, 1.2)))
        width = column.width(peaks[-1])
        if "fused pairs" in faults and index % 3 == 0:
            resolution, side = method.uniform(1.0, 1.6), method.choice([-1, 1])
            smaller = max(height / _log_uniform(random, 1, 30), lowest)
            peaks.append(smaller * column.peak(time + side * resolution * width / 0.59))
    signal = sum(peaks) + _noise(random, len(times), "noise" in faults)
    signal += random.uniform(-30, 30) * times / times[-1]
    if "drift" in faults:
        signal += _drift(random, times / times[-1])
    if "solvent's tail" in faults:
        signal += _solvent(method, column)
    if "negative peaks" in faults:
        for index in method.choice([1, 2, 4, 5], 2, replace=False):
            away = method.choice([-1, 1]) * method.uniform(2, 5)
            time = places[index] + away * column.width(column.peak(places[index]))
            signal -= _log_uniform(random, 30, 2000) * column.peak(time, method.uniform(0.7, 1.3))
        signal -= _log_uniform(random, 100, 5000) * column.peak(0.05 * times[-1])
    known = [KnownPeak(times[p.argmax()], column.width(p), p.sum() * times[1]) for p in peaks]
    return Trace(times, signal), known


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _noise(random: np.random.Generator, points: int, filtered: bool) -> Array:
    noise = random.normal(size=points)
    if filtered:  # as by a detector's time constant
        noise = gaussian_filter1d(noise, random.uniform(0.3, 3))
    return noise / noise.std()


def _drift(random: np.random.Generator, run: Array) -> Array:
    """A slope, a gradient's rise and a slow wave."""
    rise = random.uniform(0, 500) / (1 + np.exp((random.uniform(0.3, 0.8) - run) / 0.08))
    wave = np.sin(2 * np.pi * (random.uniform(1.5, 5) * run + random.uniform()))
    return random.uniform(-500, 500) * run + rise + random.uniform(10, 100) * wave


def _solvent(random: np.random.Generator, column: Column) -> Array:
    """A tall peak whose tail lies under the first two or three peaks."""
    start, run = 0.09 * column.times[-1], column.times[-1]
    after = np.maximum(column.times - start, 0)
    tail = np.exp(-after / (random.uniform(0.02, 0.07) * run)) * (after > 0)
    tail = gaussian_filter1d(tail, column.sigma / column.times[1])
    height = _log_uniform(random, 20_000, 200_000)
    return height * (column.peak(start, 1.5) + random.uniform(0.02, 0.1) * tail)
