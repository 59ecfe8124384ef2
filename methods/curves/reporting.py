"""From a mean to what is printed: the range, the error and the one rounding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.numbers import round_to, share, show, to_figures
from methods.common.outcome import Outcome, Status
from methods.common.parallels import Parallel
from methods.common.text import Message, Step
from methods.curves.calibration import lower_limit
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte, Quantity


@dataclass(frozen=True)
class Range:
    lower: Fraction
    upper: Fraction
    factor: Fraction
    formula: str


def range_after_dilution(method: Method, quantity: Quantity, group: Sequence[Parallel]) -> Range:
    """Dilution moves the limits: a diluted juice cannot show what a neat one can."""
    factor = max(parallel.factor for parallel in group)
    lower, upper = (Fraction(limit) for limit in quantity.range)
    if factor == 1:
        return Range(lower, upper, factor, "")
    lowest = max(parallel.lowest_level for parallel in group)
    raised = lower_limit(method, quantity, factor, lowest)
    if method.definition.quantitation.range_applies_to == "solution":
        formula = f"{show(factor)} · ({show(lower)} … {show(upper)})"
        return Range(raised, upper * factor, factor, formula)
    formula = f"max({show(lower)}; {show(factor)} · min({show(lower)}; {show(lowest)}))"
    return Range(raised, upper, factor, formula)


def places_for(method: Method, analyte: Analyte, mean: Fraction, error: Fraction) -> int:
    """The decimal place at which both the value and its error end."""
    rule = method.definition.reporting
    places = rule.decimals
    if rule.error_figures:
        while round_to(error, places).scaleb(places) >= 10**rule.error_figures:
            places -= 1
    elif analyte.extra_decimal_up_to and mean <= analyte.extra_decimal_up_to:
        places += 1
    return places_showing(error, places)


def places_showing(error: Fraction, places: int) -> int:
    """An error never prints as zero."""
    while error and not round_to(error, places):
        places += 1
    return places


def report(
    outcome: Outcome, method: Method, analyte: Analyte, quantity: Quantity, limits: Range
) -> Outcome:
    """Finish an outcome whose mean is accepted. ``quantity`` is the analyte or one derived."""
    mean = outcome.mean
    assert mean is not None
    clause = method.definition.quantitation.range_clause
    steps = list(outcome.steps)
    span = f"{show(limits.lower)} … {show(limits.upper)}"
    if limits.formula:
        steps.append(Step(Message("The range at this dilution"), clause, limits.formula, span))

    if not limits.lower <= mean <= limits.upper:
        if mean < limits.lower:
            status, title = Status.BELOW_RANGE, Message("Below the range")
            numbers = f"{show(mean)} < {show(limits.lower)}"
        else:
            status, title = Status.ABOVE_RANGE, Message("Above the range")
            numbers = f"{show(mean)} > {show(limits.upper)}"
        band = method.definition.band(analyte, min(max(mean, limits.lower), limits.upper))
        steps.append(Step(title, clause, "", numbers))
        outcome = replace(outcome, steps=tuple(steps), bound_rate=band.error)
        return out_of_range(outcome, quantity, limits, status)
    numbers = f"{show(limits.lower)} ≤ {show(mean)} ≤ {show(limits.upper)}"
    steps.append(Step(Message("Within the range"), clause, "", numbers))
    notes = outcome.notes
    if mean > quantity.range[1]:
        factor = round_to(limits.factor, 2).normalize()
        notes += (Message("Measured after a %(factor)s-fold dilution.", factor=factor),)
    return _with_error(replace(outcome, notes=notes, steps=tuple(steps)), method, analyte, mean)


def out_of_range(outcome: Outcome, quantity: Quantity, limits: Range, status: Status) -> Outcome:
    """A limit that dilution moved prints rounded away from the result, so the text stays true."""
    below = status == Status.BELOW_RANGE
    bound, printed = (
        (limits.lower, quantity.range[0]) if below else (limits.upper, quantity.range[1])
    )
    moved = bound != printed
    smaller = Message("Dilution raised the lower limit. A smaller dilution would show less.")
    return replace(
        outcome,
        status=status,
        bound=bound,
        printed_bound=to_figures(bound, 3, up=below) if moved else printed,
        advice=smaller if moved and below else None,
    )


def _with_error(outcome: Outcome, method: Method, analyte: Analyte, mean: Fraction) -> Outcome:
    rule = method.definition.reporting
    rate = method.definition.band(analyte, mean).error
    title, notes = Message("Error bounds"), outcome.notes
    own = method.own_indicators(analyte, mean)
    if rule.lab_error_allowed and own and own.error and own.error < rate:
        rate, title = own.error, Message("Error, as the lab has established it")
        notes += (Message("The error is the one that the laboratory has established, Δл."),)
    places = places_for(method, analyte, mean, share(rate, mean))
    return state(replace(outcome, notes=notes), rate, places, title, rule.clause)


def state(outcome: Outcome, rate: Decimal, places: int, title: Message, clause: str) -> Outcome:
    """The mean and ``rate`` percent of it, each rounded once."""
    mean = outcome.mean
    assert mean is not None
    error = share(rate, mean)
    value, rounded_error = round_to(mean, places), round_to(error, places)
    steps = (
        Step(title, clause, "Δ = δ · C̄ / 100", f"{rate:f} · {show(mean)} / 100 = {show(error)}"),
        Step(
            Message("Rounded once, both to the same place"),
            clause,
            "C̄ ± Δ, P = 0.95",
            f"{value:f} ± {rounded_error:f}",
        ),
    )
    return replace(
        outcome, status=Status.OK, value=value, error=rounded_error, steps=outcome.steps + steps
    )
