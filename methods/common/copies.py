"""Finds injections that were entered twice, by their identical areas."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from hashlib import sha256

from methods.common.document import Injection, Kind, RunDocument
from methods.common.findings import Finding
from methods.common.text import Message


def fingerprint(injection: Injection, figures: int) -> str | None:
    """A hash of its areas; None if all are short enough to repeat by chance."""
    return _digest(tuple(peak.area for peak in injection.peaks), figures)


@lru_cache(maxsize=64)  # each analyte of an injection asks in turn
def _digest(given: tuple[Decimal, ...], figures: int) -> str | None:
    areas = sorted(area.normalize() for area in given if area)
    if all(len(area.as_tuple().digits) < figures for area in areas):
        return None
    return sha256(" ".join(map(str, areas)).encode()).hexdigest()[:12]


def fingerprints(injections: Iterable[Injection], figures: int) -> tuple[str, ...]:
    return tuple(sorted({key for each in injections if (key := fingerprint(each, figures))}))


def copied_parallels(parallels: Iterable[tuple[str, ...]]) -> Iterator[Finding]:
    """Each parallel is given by its fingerprints."""
    if max(Counter(key for own in parallels for key in own).values(), default=0) > 1:
        cause = Message("Two parallels have the very same areas: one is a copy of the other.")
        yield Finding("copied_parallel", cause)


def copied_samples(run: RunDocument, figures: int) -> dict[str, Finding]:
    """By sample: those that share an injection's areas with another sample of the run."""
    names = defaultdict(set)
    for _, injection in run.numbered(Kind.SAMPLE):
        if key := fingerprint(injection, figures):
            names[key].add(injection.name)
    cause = Message("Another sample of this run has the very same areas.")
    copies = (name for same in names.values() if len(same) > 1 for name in same)
    return dict.fromkeys(copies, Finding("copied_sample", cause))
