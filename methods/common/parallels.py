"""From a solution's injections to its parallel determinations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Protocol, TypeVar

from methods.common.document import Injection
from methods.common.findings import Finding
from methods.common.numbers import mean
from methods.common.text import Message, Step
from methods.definitions.models import Basis

Numbered = tuple[int, Injection]

# Weighed aliquots never give equal factors; these still count as one dilution.
ONE_DILUTION = Fraction(11, 10)


@dataclass(frozen=True)
class Parallel:
    """One determination, complete in itself so that a later run can build on it."""

    run: int | None  # the caller's key for the run that it was measured in
    replicate: int
    injections: tuple[int, ...]
    factor: Fraction
    basis: Basis
    lowest_level: Decimal
    density: Decimal | None = None
    amount: Fraction | None = None  # in the injected solution; None while the peak is in doubt
    value: Decimal | None = None
    exceeds: Decimal | None = None  # the top of the curve, where the amount is above it
    doubts: tuple[Message, ...] = ()
    suspects: tuple[tuple[int, Decimal], ...] = ()  # the peaks in doubt: injection and time
    absent: bool = False  # none of its injections has the peak
    fingerprints: tuple[str, ...] = ()  # see methods.common.copies
    findings: tuple[Finding, ...] = ()
    set_aside: bool = False  # a new measurement has replaced it
    steps: tuple[Step, ...] = ()
    quantitation: str = ""  # of an oil, whose determinations by different routes never mix


class Diluted(Protocol):
    @property
    def factor(self) -> Fraction: ...
    @property
    def basis(self) -> Basis: ...


D = TypeVar("D", bound=Diluted)


def by_dilution(items: Sequence[D]) -> list[list[D]]:
    """Group by dilution, the least first, keeping the order within each."""
    starts: list[tuple[Fraction, Basis]] = []
    group_of = {}
    for factor, basis in sorted({(item.factor, item.basis) for item in items}):
        near = [s for s in starts if s[1] == basis and factor <= s[0] * ONE_DILUTION]
        starts += [] if near else [(factor, basis)]
        group_of[factor, basis] = (near or starts)[-1]
    return [[item for item in items if group_of[item.factor, item.basis] == s] for s in starts]


@dataclass(frozen=True)
class Replicate:
    """Injections of one prepared solution."""

    number: int
    injections: tuple[Numbered, ...]
    factor: Fraction
    basis: Basis


def replicates(injections: Sequence[Numbered]) -> list[Replicate]:
    """Injections that share a replicate number and a dilution make one determination."""
    singles = [Replicate(i.replicate, ((n, i),), i.factor, i.basis) for n, i in injections]
    merged = []
    for dilution in by_dilution(singles):
        shared = defaultdict(list)
        for single in dilution:
            shared[single.number].append(single)
        merged += [
            replace(
                group[0],
                injections=tuple(single.injections[0] for single in group),
                factor=mean(single.factor for single in group),
            )
            for _, group in sorted(shared.items())
        ]
    return merged
