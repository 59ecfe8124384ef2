"""What an oil's other injections show about its results."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from methods.common.findings import Finding, distinct
from methods.common.numbers import mean, percent, round_to
from methods.common.parallels import Numbered, Parallel
from methods.common.text import Message
from methods.oils.peaks import PeakFinder
from methods.qc.blanks import BlankLevels


def mean_area(finder: PeakFinder, injections: Sequence[Numbered], name: str) -> Fraction:
    return mean(finder.find(*numbered, name).area for numbered in injections)


def plain_oil_findings(
    finder: PeakFinder,
    plain: Sequence[Numbered],
    mixed: Sequence[Numbered],
    tolerance: Decimal,
    earlier: Iterable[Parallel],
) -> Iterator[Finding]:
    """The internal standard's place must be free in the oil without it (10.2)."""
    reference = finder.reference or ""
    if not plain:
        # What an earlier run found in this oil is still there.
        known = (finding for parallel in earlier for finding in parallel.findings)
        yield from distinct(f for f in known if f.key == f"reference_overlaps:{reference}")
        what = Message("a chromatogram of the oil without the internal standard")
        yield Finding("missing_record", what)
        return
    standard = mean_area(finder, mixed, reference)
    found = max(finder.area_near(*numbered, reference) for numbered in plain)
    if standard and (part := percent(found, standard)) > tolerance:
        cause = Message(
            "The oil itself has a peak in the internal standard's place, %(part)s %% of its area.",
            part=round_to(part, 1),
        )
        yield Finding("reference_overlaps", cause, reference)


def area_findings(
    finder: PeakFinder, mixed: Sequence[Numbered], names: Sequence[str], limit: Decimal
) -> dict[str, Finding]:
    """By component: those whose area is not comparable with the internal standard's (10.2.2).

    One standard cannot match every component, so a trace beside a comparable one is only noted.
    """
    if not (standard := mean_area(finder, mixed, finder.reference or "")):
        return {}
    ratios = {name: mean_area(finder, mixed, name) / standard for name in names}
    most = Fraction(limit)
    suits_some = any(1 / most <= ratio <= most for ratio in ratios.values())
    found = {}
    for name, ratio in ratios.items():
        if ratio > most:
            cause = Message(
                "The peak is over %(limit)s times the internal standard's area.", limit=limit
            )
            found[name] = Finding("reference_area", cause)
        elif 0 < ratio < 1 / most:
            cause = Message(
                "The peak is under 1/%(limit)s of the internal standard's area.", limit=limit
            )
            found[name] = Finding("trace_component" if suits_some else "reference_area", cause)
    return found


def blank_areas(
    finder: PeakFinder, blank: Numbered, names: Iterable[str], run: int | None
) -> BlankLevels:
    areas = {name: finder.find(*blank, name).area for name in sorted(names)}
    return BlankLevels(blank[0], {name: area for name, area in areas.items() if area}, run)


def blank_findings(
    blank: BlankLevels, name: str, own: Fraction, limit: Fraction
) -> Iterator[Finding]:
    """The blank may show ``limit`` percent of the component's area, ``own``, at most."""
    if own and (part := percent(blank.found.get(name, 0), own)) > limit:
        cause = Message(
            "The blank at injection %(n)s shows %(part)s %% of the component's area.",
            n=blank.position,
            part=round_to(part, 1),
        )
        yield Finding("blank", cause, run=blank.run)


def total_findings(blank: BlankLevels, total: Fraction, limit: Fraction) -> Iterator[Finding]:
    """In normalization, a blank's peaks change every share, so its whole area is limited."""
    if total and (part := percent(sum(blank.found.values()), total)) > limit:
        cause = Message(
            "The blank at injection %(n)s shows %(part)s %% of the total area.",
            n=blank.position,
            part=round_to(part, 1),
        )
        yield Finding("blank", cause, run=blank.run)
