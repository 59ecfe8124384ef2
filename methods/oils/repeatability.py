"""What the repeatability chart of an oil plots. The standard gives a tolerance, but no σ."""

from collections.abc import Iterable
from fractions import Fraction

from methods.common.numbers import mean
from methods.common.outcome import Outcome
from methods.common.parallels import Parallel
from methods.oils.definition import oil_definition
from methods.oils.profile import OilProfile
from methods.oils.sets import SetRule

SUBGROUP = 3  # every set has at least so many determinations
MOST_CHARTS = 20  # of one oil, which may have hundreds of components

# The critical range of n values at P = 0.95, in σ, for n from 3 to 20 (ISO 5725-6, 5.2).
_FACTORS = "3.3 3.6 3.9 4.0 4.2 4.3 4.4 4.5 4.6 4.6 4.7 4.7 4.8 4.8 4.9 4.9 5.0 5.0"
CRITICAL_RANGE = dict(enumerate(map(Fraction, _FACTORS.split()), start=SUBGROUP))


def sigma(profile: OilProfile | None, analyte: str) -> Fraction:
    """σr = tolerance / f(n), in percent: the tolerance of 11.4 is read as a critical range."""
    rule = SetRule.of(profile, profile.component(analyte) if profile else None)
    return Fraction(rule.tolerance) / CRITICAL_RANGE[rule.count]


def charted(profile: OilProfile | None, measured: Iterable[str]) -> list[str]:
    """The components that get a chart: first those that the profile gives a range."""
    if profile is None:
        return list(dict.fromkeys(measured))[:MOST_CHARTS]
    ordered = sorted(profile.components, key=lambda c: c.minimum is None and c.maximum is None)
    return [component.id for component in ordered[:MOST_CHARTS]]


def first_three(outcome: Outcome, run: int) -> list[Parallel]:
    """The run's first three determinations, passed or not; or those of a set that it completes."""
    own = [p for p in outcome.parallels if p.run == run and not p.set_aside]
    group = (own if len(own) >= SUBGROUP else outcome.used_parallels)[:SUBGROUP]
    amounts = [parallel.amount for parallel in group if parallel.amount is not None]
    if len(amounts) < SUBGROUP or group[-1].run != run:
        return []
    return group if mean(amounts) >= oil_definition().least else []
