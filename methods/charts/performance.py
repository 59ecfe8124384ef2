"""Whether a lab achieves a method's precision and accuracy (ISO/IEC 17025, 7.2.1.5).

The standards give the figures but no way to compare them, so the criteria here are our own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from methods.charts.estimates import LEAST_POINTS, Estimate, estimate
from methods.charts.lines import range_lines
from methods.common.numbers import mean, round_to, show, sqrt
from methods.common.text import Message, Step
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte, Band

LEAST_DAYS = 5  # for whatever is about changes from day to day
_MOST_PLACES = 10
_COVERAGE = Fraction("1.96")


class Conclusion(StrEnum):
    CONFIRMED = "confirmed"
    PARTLY = "partly"  # some are confirmed, and the rest have too few series
    TOO_FEW = "too_few"
    NOT_CONFIRMED = "not_confirmed"


class Observation(NamedTuple):
    value: float  # percent of the level
    level: float
    day: date


@dataclass(frozen=True)
class Figure:
    """The lab's figure beside its limit, in percent. With too few series it has no value."""

    name: Message
    points: int
    days: int
    limit: Decimal | None
    value: Decimal | None = None
    passed: bool | None = None
    remark: Message | None = None


@dataclass(frozen=True)
class Performance:
    """Of one analyte in one band."""

    figures: tuple[Figure, ...]
    lowest: Decimal  # of the contents that were measured
    highest: Decimal
    steps: tuple[Step, ...]

    @property
    def conclusion(self) -> Conclusion:
        verdicts = [figure.passed for figure in self.figures]
        if False in verdicts:
            return Conclusion.NOT_CONFIRMED
        return Conclusion.TOO_FEW if None in verdicts else Conclusion.CONFIRMED


def conclude(parts: Iterable[Performance]) -> Conclusion:
    found = {part.conclusion for part in parts}
    if Conclusion.NOT_CONFIRMED in found:
        return Conclusion.NOT_CONFIRMED
    if Conclusion.CONFIRMED not in found:
        return Conclusion.TOO_FEW
    return Conclusion.PARTLY if Conclusion.TOO_FEW in found else Conclusion.CONFIRMED


def of_band(
    method: Method,
    analyte: Analyte,
    band: Band,
    pairs: Sequence[Observation],
    differences: Sequence[Observation],
    controls: Sequence[Observation],
) -> Performance:
    """σr ≤ the standard's; σRл ≤ σR / 1.2; Δл ≤ 0.84·δ; Θ insignificant or within ``bias_limit``.

    The estimates are those of РМГ 76. Δл is judged only with a σRл of its own.
    """
    spread = (own if _days(own) >= LEAST_DAYS else () for own in (differences, controls))
    found = estimate(*([each.value for each in own] for own in (pairs, *spread)))
    limits = method.standard_indicators(analyte, band.up_to)
    error = found.error if found.sigma_intermediate is not None else None
    bias, bias_steps = _bias(found, controls, band, limits["error"])
    figures = (
        _figure(_REPEATABILITY, pairs, found.sigma_repeatability, limits["sigma_repeatability"]),
        _figure(_PRECISION, differences, found.sigma_intermediate, limits["sigma_intermediate"]),
        bias,
        _figure(_ACCURACY, controls, error, limits["error"]),
    )
    steps = [step for step in found.steps if step.formula]  # the table says what has too few
    return Performance(figures, *_span([*pairs, *differences, *controls]), (*steps, *bias_steps))


def of_oil(triples: Sequence[Observation], limit: Fraction) -> Performance:
    """σr = mean range of three / 1.693 (ISO 5725-6, table 4), against what the tolerance allows."""
    sigma, steps = None, []
    if len(triples) >= LEAST_POINTS:
        centre, factor = mean(_exact(x.value) for x in triples), _exact(range_lines(1, 3).centre)
        sigma = centre / factor
        numbers = f"{show(centre)} / {show(factor)} = {show(sigma)}"
        steps.append(Step(_REPEATABILITY, "ISO 5725-6, 6.2", "σr = w̄ / d₂", numbers))
    figure = _figure(_REPEATABILITY, triples, sigma, limit)
    return Performance((figure,), *_span(triples), tuple(steps))


def bias_limit(band: Band, allowed: Fraction, scatter: Fraction) -> tuple[Fraction, Step]:
    """What the lab's scatter leaves of 0.84·δ (РМГ 76).

    Where a standard prints σR, no more than its own trueness δс = √(δ² − (1.96·σR)²).
    """
    limit = max(allowed - scatter, Fraction())
    formula, numbers = "0.84·δ − 2·√(σRл² + σс²)", f"{show(allowed)} − {show(scatter)}"
    if sigma := band.sigma_reproducibility:
        left = Fraction(band.error) ** 2 - (_COVERAGE * Fraction(sigma)) ** 2
        if left > 0 and sqrt(left) < limit:
            limit, formula = sqrt(left), "δс = √(δ² − (1.96·σR)²)"
            numbers = f"√({band.error:f}² − (1.96 · {sigma:f})²)"
    numbers += f" = {show(limit)}" if limit else " ≤ 0"
    return limit, Step(Message("Limit of a significant bias, %%"), "", formula, numbers)


def _bias(
    found: Estimate, controls: Sequence[Observation], band: Band, allowed: Fraction
) -> tuple[Figure, list[Step]]:
    if found.bias is None or found.error is None:
        return _figure(_BIAS, controls, None, None), []
    if not found.significant:
        value, remark = round_to(_exact(found.bias), 2), Message("not significant")
        return Figure(_BIAS, len(controls), _days(controls), None, value, True, remark), []
    limit, step = bias_limit(band, allowed, _exact(found.error - abs(found.bias)))
    return _figure(_BIAS, controls, found.bias, limit, Message("significant")), [step]


def _figure(
    name: Message,
    points: Sequence[Observation],
    value: float | Fraction | None,
    limit: Fraction | None,
    remark: Message | None = None,
) -> Figure:
    """Two decimals, or as many as show that a figure exceeds its limit."""
    counts, places = (len(points), _days(points)), 2
    if value is None or limit is None:
        return Figure(name, *counts, None if limit is None else round_to(limit, places))
    exact = value if isinstance(value, Fraction) else _exact(value)
    passed = abs(exact) <= limit
    while not passed and places < _MOST_PLACES:
        if round_to(abs(exact), places) != round_to(limit, places):
            break
        places += 1
    return Figure(name, *counts, round_to(limit, places), round_to(exact, places), passed, remark)


def _exact(value: float) -> Fraction:
    """Without a float's last digits, so that a figure at its limit passes."""
    return Fraction(f"{value:.10g}")


def _days(points: Sequence[Observation]) -> int:
    return len({point.day for point in points})


def _span(points: Sequence[Observation]) -> tuple[Decimal, Decimal]:
    levels = [point.level for point in points]
    return Decimal(f"{min(levels):.4g}"), Decimal(f"{max(levels):.4g}")


_REPEATABILITY = Message("Repeatability σr, %%")
_PRECISION = Message("Intermediate precision σRл, %%")
_BIAS = Message("Bias Θ, %%")
_ACCURACY = Message("The lab's accuracy Δл, %%")
