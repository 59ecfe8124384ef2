"""A volume fraction from an analyte's mass fraction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from methods.common.findings import Finding
from methods.common.numbers import mean, round_to
from methods.common.outcome import FINISHED, Outcome, Status
from methods.common.parallels import Parallel
from methods.common.text import Message, Step
from methods.curves.agreement import mean_step
from methods.curves.reporting import out_of_range, range_after_dilution, report
from methods.definitions.lab_rules import Method
from methods.definitions.models import Derived


def derive(method: Method, derived: Derived, source: Outcome, density: Decimal) -> Outcome:
    """γ = X · ρ / ρ₀ for each accepted parallel, then their mean (ГОСТ 32841, 8.5.2 (8)).

    ``density`` is ρ for the parallels that have none of their own.
    """
    outcome = replace(source, analyte=derived.id, unit=derived.unit, first_pair=(), need=None)
    if source.status not in FINISHED and not source.measured_values:
        return outcome
    values, steps = [], []
    for parallel in source.used_parallels:
        assert parallel.value is not None
        own = parallel.density or density
        exact = Fraction(parallel.value) * Fraction(own) / Fraction(derived.density)
        values.append(round_to(exact, method.definition.quantitation.decimals))
        numbers = f"{parallel.value:f} · {own:f} / {derived.density:f} = {values[-1]:f}"
        title = Message("Parallel %(n)s by volume", n=parallel.replicate)
        steps.append(Step(title, derived.clause, "γ = C · ρ / ρ₀", numbers))
    if source.status not in FINISHED:
        return replace(outcome.with_steps(*steps), converted=tuple(values))
    outcome = replace(
        outcome,
        parallels=tuple(replace(p, density=p.density or density) for p in source.parallels),
        mean=mean(values),
        value=None,
        error=None,
        bound=None,
        printed_bound=None,
        bound_rate=None,
        advice=None,
        notes=(),
        steps=(*steps, mean_step(values)),
    )
    limits = range_after_dilution(method, derived, source.used_parallels)
    outcome = report(outcome, method, method.definition.analyte(derived.source), derived, limits)
    if source.status in (Status.OK, outcome.status):
        return outcome
    # The mass fraction is not a measured value, and its parallels may never have been compared.
    title = Message("The mass fraction is out of range, so this is too")
    shared = replace(outcome, value=None, error=None, notes=(), steps=(*steps, Step(title)))
    shared = replace(shared, bound_rate=source.bound_rate)
    return out_of_range(shared, derived, limits, source.status)


def density_findings(parallels: Sequence[Parallel], recorded: Decimal | None) -> Iterator[Finding]:
    """A sample has one density, whether its record gives it or its injections do."""
    given = sorted({parallel.density for parallel in parallels if parallel.density})
    if recorded and set(given) - {recorded}:
        cause = Message(
            "The sample's density is %(recorded)s, but its injections give %(given)s.",
            recorded=recorded,
            given=given,
        )
        yield Finding("density", cause)
    elif len(given) > 1:
        yield Finding("density", Message("The injections give densities %(given)s.", given=given))
