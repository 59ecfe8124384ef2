"""Whether a sample's other measurements agree with its result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from methods.common.findings import Finding
from methods.common.numbers import mean, percent, to_figures
from methods.common.outcome import Outcome, Status
from methods.common.parallels import Parallel
from methods.common.text import Message
from methods.curves.calibration import lower_limit
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte

# g/cm³, from a thin juice to a concentrate: all that is known between g/dm³ and g/kg.
_DENSITIES = Fraction(1), Fraction("1.4")


@dataclass(frozen=True)
class Interval:
    """The content that a measurement allows. With no upper end it means "at least ``low``"."""

    low: Fraction
    high: Fraction | None

    def gap(self, other: "Interval") -> Fraction:
        """The distance between the two intervals, in percent of the mean of their nearest ends."""
        lower, upper = sorted((self, other), key=lambda each: each.low)
        if lower.high is None or lower.high >= upper.low:
            return Fraction()
        return percent(upper.low - lower.high, mean([upper.low, lower.high]))

    def times(self, least: Fraction, most: Fraction) -> "Interval":
        return Interval(self.low * least, self.high and self.high * most)

    @property
    def text(self) -> Message:
        low, high = (to_figures(x, 3, up=False) if x else 0 for x in (self.low, self.high))
        if self.high is None:
            return Message("at least %(bound)s", bound=low)
        if not self.low:
            return Message("at most %(bound)s", bound=high)
        if low == high:
            return Message("about %(value)s", value=low)
        return Message("from %(low)s to %(high)s", low=low, high=high)


def interval_of(method: Method, analyte: Analyte, parallels: Sequence[Parallel]) -> Interval:
    """Within the standards a solution gives a value; outside them, only a bound."""
    lows, highs = [], []
    for parallel in parallels:
        assert parallel.amount is not None
        value, factor = parallel.amount * parallel.factor, parallel.factor
        lowest = Fraction(parallel.lowest_level) * factor
        lower = lower_limit(method, analyte, factor, parallel.lowest_level)
        if parallel.exceeds:
            lows.append(Fraction(parallel.exceeds) * factor)
            continue
        # Between the lower limit and the lowest level it would be reported, so it is not zero.
        lows.append(value if value >= lowest else lower if value >= lower else Fraction())
        highs.append(max(value, lowest))
    return Interval(mean(lows), mean(highs) if len(highs) == len(lows) else None)


def contradictions(
    method: Method, analyte: Analyte, outcome: Outcome, others: Iterable[Sequence[Parallel]]
) -> Iterator[Finding]:
    """``others`` are groups of unused parallels, each of one dilution and one run."""
    assert outcome.mean is not None
    own = Interval(outcome.mean, outcome.mean)
    if outcome.status == Status.BELOW_RANGE:
        own = Interval(Fraction(), outcome.bound)
    band = method.definition.band(analyte, outcome.mean)
    limit = method.limit("reproducibility", band.reproducibility)
    for group in others:
        if not (read := [parallel for parallel in group if parallel.amount is not None]):
            continue
        said = compared = interval_of(method, analyte, read)
        if method.definition.unit(read[0].basis) != outcome.unit:
            thin, thick = _DENSITIES
            by_mass = read[0].basis == "mass"
            compared = said.times(thin, thick) if by_mass else said.times(1 / thick, 1 / thin)
        if own.gap(compared) > limit:
            cause = Message(
                "The result is %(result)s, but injections %(positions)s give %(other)s: more than "
                "R = %(limit)s %% apart.",
                result=own.text,
                positions=[position for parallel in read for position in parallel.injections],
                other=said.text,
                limit=limit,
            )
            if read[0].run:
                cause = Message("%(text)s They are in run № %(run)s.", text=cause, run=read[0].run)
            yield Finding("contradicted", cause, run=read[0].run)
