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
    """The range that a dilution F leaves (``quantitation.range_clause``); see ``lower_limit``."""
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
    """The decimal place at which both the value and its error end (``reporting.clause``)."""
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
    """A bound if the mean is out of range, else C̄ ± Δ. ``quantity`` may be a derived one."""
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
    rule, rate = method.definition.reporting, method.definition.band(analyte, mean).error
    own = method.own_indicators(analyte, mean) if rule.lab_error_allowed else None
    applied = min(rate, own.error) if own and own.error else rate
    places = places_for(method, analyte, mean, share(applied, mean))
    outcome = replace(outcome, notes=notes, steps=tuple(steps))
    return with_error(outcome, applied, places, rule.clause, is_labs=applied < rate)


def out_of_range(outcome: Outcome, quantity: Quantity, limits: Range, status: Status) -> Outcome:
    """A limit that dilution moved prints rounded away from the result, so the text stays true."""
    below = status == Status.BELOW_RANGE
    bound, printed = limits.lower if below else limits.upper, quantity.range[0 if below else 1]
    moved = bound != printed
    smaller = Message("Dilution raised the lower limit. A smaller dilution would show less.")
    return replace(
        outcome,
        status=status,
        bound=bound,
        printed_bound=to_figures(bound, 3, up=below) if moved else printed,
        advice=smaller if moved and below else None,
    )


def with_error(
    outcome: Outcome, rate: Decimal, places: int, clause: str, *, is_labs: bool
) -> Outcome:
    """C̄ ± Δ, with Δ = δ·C̄ / 100 and each rounded once (``reporting.clause``)."""
    mean, title = outcome.mean, Message("Error bounds")
    assert mean is not None
    if is_labs:
        note = Message("The error is the one that the laboratory has established, Δл.")
        title = Message("Error, as the lab has established it")
        outcome = replace(outcome, notes=(*outcome.notes, note))
    error = share(rate, mean)
    value, rounded = round_to(mean, places), round_to(error, places)
    rounding = Message("Rounded once, both to the same place")
    outcome = outcome.with_steps(
        Step(title, clause, "Δ = δ · C̄ / 100", f"{rate:f} · {show(mean)} / 100 = {show(error)}"),
        Step(rounding, clause, "C̄ ± Δ, P = 0.95", f"{value:f} ± {rounded:f}"),
    )
    return replace(outcome, status=Status.OK, value=value, error=rounded)
