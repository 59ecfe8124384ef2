"""A component's response factor against the internal standard (10.2.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from methods.common.findings import Finding
from methods.common.numbers import show
from methods.common.parallels import Numbered
from methods.common.text import Message, Step
from methods.curves.calibration import point_left_out
from methods.oils.peaks import PeakFinder, by_replicate
from methods.oils.sets import SetRule, judge


@dataclass(frozen=True)
class ResponseFactor:
    analyte: str
    reference: str
    value: Fraction | None  # None: rejected
    determinations: tuple[Fraction, ...] = ()
    used: tuple[int, ...] = ()  # indices into determinations
    injections: tuple[int, ...] = ()
    rejections: tuple[Message, ...] = ()
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Message, ...] = ()  # as version 0.1.0 stored them, with no weight
    steps: tuple[Step, ...] = ()

    @property
    def accepted(self) -> bool:
        return self.value is not None


def response_factor(
    finder: PeakFinder, mixtures: Mapping[str, Sequence[Numbered]], analyte: str, rule: SetRule
) -> ResponseFactor:
    """K = A_E·m_R / (A_R·m_E) for each replicate of each mixture, then the mean (10.2.1 (9))."""
    reference = finder.reference or ""
    values: list[Fraction] = []
    positions: list[int] = []
    findings: list[Finding] = []
    steps: list[Step] = []
    for injections in mixtures.values():
        holding = [(n, injection) for n, injection in injections if analyte in injection.masses]
        for group in by_replicate(holding).values():
            reading = finder.read(group, {analyte: "AR", reference: "AE"})
            if reading is None:
                continue
            area, standard = reading.areas
            if reading.doubts or not area:
                findings.append(point_left_out(next(iter(reading.doubts), None)))
                continue
            findings += reading.findings
            masses = group[0][1].masses
            mass, standard_mass = masses[analyte], masses[reference]
            values.append(standard * Fraction(mass) / (area * Fraction(standard_mass)))
            positions += reading.positions
            numbers = (
                f"{show(standard)} · {mass:f} / ({show(area)} · {standard_mass:f})"
                f" = {show(values[-1])}"
            )
            title = Message("Determination %(n)s", n=len(values))
            steps += [*reading.steps, Step(title, "10.2.1 (9)", "K = AE · mR / (AR · mE)", numbers)]
    verdict = judge(values, rule, "K")
    return ResponseFactor(
        analyte=analyte,
        reference=reference,
        value=verdict.mean,
        determinations=tuple(values),
        used=verdict.used,
        injections=tuple(positions),
        rejections=(verdict.advice,) if verdict.advice else (),
        findings=tuple(findings),
        steps=(*steps, *verdict.steps),
    )
