"""A component's single determinations, by each of the three routes of section 11."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from methods.common.copies import fingerprints
from methods.common.document import Injection, Quantitation
from methods.common.findings import Finding, distinct
from methods.common.numbers import mean, percent, round_to, show
from methods.common.parallels import Numbered, Parallel
from methods.common.text import Message, Step
from methods.oils.definition import OIL
from methods.oils.peaks import MeanAreas, PeakFinder, by_replicate
from methods.oils.retention import carbons_of

# A determination is kept exact in ``amount``; ``value`` is only how a page shows it.
_SHOWN_DECIMALS = 4


def by_internal_standard(
    finder: PeakFinder, plain: Sequence[Numbered], analyte: str, factor: Fraction
) -> Iterator[Parallel]:
    """c = A_X·m_E·K / (A_E·m) · 100 (11.1 (10))."""
    reference = finder.reference or ""
    for number, group in by_replicate(plain).items():
        if (reading := finder.read(group, {analyte: "AX", reference: "AE"})) is None:
            continue
        parallel = _new_parallel(finder, number, "internal_standard", reading)
        if not parallel.doubts:
            (area, standard), masses = reading.areas, group[0][1].masses
            added, oil = masses[reference], masses[OIL]
            parallel = _finish(
                parallel,
                percent(area * Fraction(added) * factor, standard * Fraction(oil)),
                "11.1 (10)",
                "C = AX · mE · K / (AE · m) · 100",
                f"{show(area)} · {added:f} · {show(factor)} / ({show(standard)} · {oil:f}) · 100",
            )
        yield parallel


def by_addition(
    finder: PeakFinder, plain: Sequence[Numbered], spiked: Sequence[Numbered], analyte: str
) -> Iterator[Parallel]:
    """c = m_R / m · r / (r′ − r) · 100, with r = A_X / A_Y (11.2 (11)–(13)).

    r′ is from the spiked injection of the same replicate. Where r′ ≤ r there is no amount.
    """
    reference = finder.reference or ""
    spikes = by_replicate([(n, i) for n, i in spiked if analyte in i.masses])
    for number, group in by_replicate(plain).items():
        before = finder.read(group, {analyte: "AX", reference: "AY"})
        after = finder.read(spikes.get(number, []), {analyte: "A′X", reference: "A′Y"})
        if before is None or after is None:
            continue
        parallel = _new_parallel(finder, number, "addition", before, after)
        if parallel.doubts:
            yield parallel
            continue
        ratio, raised = (reading.areas[0] / reading.areas[1] for reading in (before, after))
        numbers = "; ".join(
            f"{show(x)} / {show(y)} = {show(x / y)}" for x, y in (before.areas, after.areas)
        )
        formula = "r = AX / AY; r′ = A′X / A′Y"
        step = Step(Message("Area ratios"), "11.2 (12), (13)", formula, numbers)
        parallel = replace(parallel, steps=(*parallel.steps, step))
        if raised > ratio:
            masses = spikes[number][0][1].masses
            added, oil = masses[analyte], masses[OIL]
            parallel = _finish(
                parallel,
                percent(added, oil) * ratio / (raised - ratio),
                "11.2 (11)",
                "C = mR / m · r / (r′ − r) · 100",
                f"{added:f} / {oil:f} · {show(ratio)} / ({show(raised)} − {show(ratio)}) · 100",
            )
        yield parallel


def total_area(injection: Injection, native: Collection[str]) -> tuple[Fraction, list[str]]:
    """ΣA of the oil itself, and the names of the added substances that are left out of it."""
    peaks = [peak for peak in injection.peaks if not peak.excluded]
    foreign = [peak.analyte for peak in peaks if peak.analyte and peak.analyte not in native]
    alkanes = [name for name in foreign if carbons_of(name)]
    # One alkane is no ladder, so it is the oil's own.
    added = [n for n in foreign if n in injection.masses or (len(alkanes) > 1 and n in alkanes)]
    return sum((Fraction(p.area) for p in peaks if p.analyte not in added), Fraction()), added


def by_normalization(
    finder: PeakFinder,
    plain: Sequence[Numbered],
    analyte: str,
    totals: dict[int, tuple[Fraction, list[str]]],
) -> Iterator[Parallel]:
    """c = A_X / ΣA · 100 (11.3 (14))."""
    for number, group in by_replicate(plain).items():
        if (reading := finder.read(group, {analyte: "AX"})) is None:
            continue
        parallel = _new_parallel(finder, number, "normalization", reading)
        total = mean(totals[position][0] for position in reading.positions)
        findings = list(parallel.findings)
        if added := sorted({name for n in reading.positions for name in totals[n][1]}):
            note = Message("Left out of the sum as added substances: %(names)s.", names=added)
            findings.append(Finding("added_substances", note))
        peaks = [peak for _, injection in group for peak in injection.peaks if not peak.excluded]
        if all(peak.analyte for peak in peaks):
            note = Message("The sum has only the components' own peaks, and no others.")
            findings.append(Finding("sum_of_named", note))
        parallel = replace(parallel, findings=tuple(findings))
        if missing := sorted({name for _, injection in group for name in injection.not_measured}):
            doubt = Message(
                "The sum of areas lacks what was not measured: %(names)s.", names=missing
            )
            parallel = replace(parallel, doubts=(doubt,))
        if not total:
            empty = Message("Determination %(n)s has no peaks at all.", n=number)
            parallel = replace(parallel, doubts=(empty,))
        if not parallel.doubts:
            [area] = reading.areas
            numbers = f"{show(area)} / {show(total)} · 100"
            amount = percent(area, total)
            parallel = _finish(parallel, amount, "11.3 (14)", "C = AX / ΣA · 100", numbers)
        yield parallel


def _new_parallel(
    finder: PeakFinder, number: int, quantitation: Quantitation, *readings: MeanAreas
) -> Parallel:
    injections = (injection for reading in readings for _, injection in reading.injections)
    return Parallel(
        run=None,
        replicate=number,
        injections=tuple(position for reading in readings for position in reading.positions),
        factor=Fraction(1),
        basis="mass",
        lowest_level=Decimal(),
        doubts=tuple(doubt for reading in readings for doubt in reading.doubts),
        suspects=tuple(suspect for reading in readings for suspect in reading.suspects),
        fingerprints=fingerprints(injections, finder.thresholds.copy_figures),
        findings=distinct(finding for reading in readings for finding in reading.findings),
        steps=tuple(step for reading in readings for step in reading.steps),
        quantitation=quantitation,
    )


def _finish(
    parallel: Parallel, amount: Fraction, clause: str, formula: str, numbers: str
) -> Parallel:
    title = Message("Determination %(n)s", n=parallel.replicate)
    step = Step(title, clause, formula, f"{numbers} = {show(amount)}")
    value = round_to(amount, _SHOWN_DECIMALS)
    return replace(parallel, amount=amount, value=value, steps=(*parallel.steps, step))
