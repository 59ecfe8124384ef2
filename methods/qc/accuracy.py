"""Accuracy control by a spike, a control sample or a dilution, and between two laboratories."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.document import Kind
from methods.common.findings import Finding
from methods.common.numbers import mean, percent, round_to, share, show, sqrt
from methods.common.outcome import Outcome, Status
from methods.common.parallels import Numbered, Replicate, replicates
from methods.common.text import Message, Step
from methods.curves.determination import determine
from methods.curves.quantifier import Quantifier
from methods.curves.reporting import places_for, range_after_dilution
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte, Quantity
from methods.qc.check import Check, CheckKind
from methods.qc.stability import NO_CURVE

# An addition counts when it is this share of the content.
LEAST_ADDITION, LARGEST_ADDITION = Fraction(1, 2), Fraction(3, 2)

_OTHER_UNIT = Message("One part is diluted by mass and the other is not, so it does not count.")


def accuracy_check(
    method: Method,
    analyte: str,
    injections: Sequence[Numbered],
    quantifier: Quantifier | None,
    plain: Outcome | None,
) -> Check:
    """Judge one control (``accuracy.clause``). ``plain`` is the result of its sample itself."""
    position, first = injections[0]
    clause = method.definition.accuracy.clause
    check = Check(CheckKind(first.kind), first.name, analyte, position, clause, round=position)
    check = replace(check, external=first.external, lot=first.lot)
    if quantifier is None:
        return replace(check, remarks=(NO_CURVE,))
    parts = replicates(injections)
    if first.kind == Kind.CONTROL:
        return _control(check, quantifier, parts, Fraction(first.known[analyte]))
    if plain is None or plain.status != Status.OK:
        cause = Message("No verdict: the sample itself has no result within the range.")
        return replace(check, remarks=(cause,))
    if first.kind == Kind.SPIKE:
        return _spike(check, quantifier, parts, plain, Fraction(first.added[analyte]))
    return _dilution(check, quantifier, parts, plain)


def _measure(
    check: Check, quantifier: Quantifier, parts: Sequence[Replicate]
) -> tuple[Check, Outcome]:
    own = determine(quantifier.method, quantifier.analyte, quantifier.measure_all(parts))
    if own.status != Status.OK:
        check = replace(check, steps=tuple(own.all_steps))
        if _is_far_off(check, quantifier, own):
            cause = Message("Every parallel is more than 2 Δ off, so no repeat could pass.")
            return replace(check, remarks=(cause,), passed=False, counts=True), own
        cause = Message("No verdict yet: its own parallels give no result within the range.")
        return replace(check, remarks=(cause, own.advice) if own.advice else (cause,)), own
    # The control works on the unrounded mean, so the steps that print it are left off.
    return replace(check, found=own.mean, steps=tuple(own.all_steps[:-2])), own


def _is_far_off(check: Check, quantifier: Quantifier, own: Outcome) -> bool:
    expected, used = check.assigned, own.used_parallels
    if not (expected and used) or any(parallel.value is None for parallel in used):
        return False
    limits = range_after_dilution(quantifier.method, quantifier.analyte, used)
    if expected < limits.lower or any(p.exceeds and expected / p.factor > p.exceeds for p in used):
        return False  # it could not have been read
    margin = 2 * _allowance(quantifier, expected, external=True)
    offsets = [Fraction(parallel.value or 0) - expected for parallel in used]
    return min(offsets) > margin or max(offsets) < -margin


def undecided_controls(analyte: str, controls: Sequence[Check]) -> Iterator[Finding]:
    """What a run's controls with no verdict mean for its results."""
    for check in (c for c in controls if c.analyte == analyte and c.passed is None):
        cause = Message("%(part)s: %(text)s", part=check.name, text=check.remarks[0])
        yield Finding("control_undecided", cause)


def _allowance(quantifier: Quantifier, value: Fraction, *, external: bool) -> Fraction:
    """Δ for external control; for internal, 0.84·Δ or the lab's Δл (ГОСТ 32841, В.2, В.3)."""
    if external:
        return share(quantifier.method.definition.band(quantifier.analyte, value).error, value)
    return quantifier.method.indicator("error", quantifier.analyte, value)


def _verdict(
    check: Check,
    quantifier: Quantifier,
    difference: tuple[str, str, Fraction],
    terms: Sequence[tuple[Fraction, Fraction]],
    weight: str = "",
) -> Check:
    """|Kк| ≤ K = √Σ(wᵢ·Δᵢ)² (``accuracy.clause``).

    ``terms`` has each wᵢ and the value that Δᵢ is taken at; ``weight`` is w₁ in symbols.
    """
    formula, numbers, value = difference
    parts = [times * _allowance(quantifier, at, external=check.external) for times, at in terms]
    limit = sqrt(sum((part**2 for part in parts), Fraction())) if len(parts) > 1 else parts[0]
    own = quantifier.method.own_indicators(quantifier.analyte, terms[0][1])
    if check.external:
        title, symbol = Message("Limit for external control"), "Δ"
    elif own and own.error:
        title, symbol = Message("Limit from the lab's own accuracy"), "Δл"
    else:
        title, symbol = Message("Limit for internal control"), "0.84·Δ"
    if len(parts) == 1:
        limit_step = Step(title, check.clause, f"K = {symbol}", show(limit))
    else:
        first = f"{weight}{symbol}{'' if terms[0][1] is terms[1][1] else '′'}"
        squares = " + ".join(f"{show(part)}²" for part in parts)
        limit_formula = f"K = √(({first})² + ({symbol})²)"
        limit_step = Step(title, check.clause, limit_formula, f"√({squares}) = {show(limit)}")
    passed = abs(value) <= limit
    comparison = f"{show(abs(value))} {'≤' if passed else '>'} {show(limit)}"
    steps = (
        Step(Message("Control result"), check.clause, formula, f"{numbers} = {show(value)}"),
        limit_step,
        Step(Message("Verdict"), check.clause, "|Kк| ≤ K", comparison),
    )
    return replace(
        check, value=value, limit=limit, passed=passed, counts=True, steps=check.steps + steps
    )


def _control(
    check: Check, quantifier: Quantifier, parts: list[Replicate], certified: Fraction
) -> Check:
    """Kк = C̄ − C₀, with Δ at the certified value C₀ (ГОСТ 32841, В.1)."""
    check, _ = _measure(replace(check, assigned=certified), quantifier, parts)
    if check.found is None:
        return check
    numbers = f"{show(check.found)} − {show(certified)}"
    difference = ("Kк = C̄ − C₀", numbers, check.found - certified)
    return _verdict(check, quantifier, difference, [(Fraction(1), certified)])


def _spike(
    check: Check, quantifier: Quantifier, parts: list[Replicate], plain: Outcome, added: Fraction
) -> Check:
    """Kк = C̄′ − C̄ − C₊, for an addition of 50–150 % (ГОСТ 32771, 10.3; ГОСТ Р 55339, 9.3)."""
    content = plain.mean
    assert content is not None
    check, own = _measure(replace(check, assigned=content + added), quantifier, parts)
    if check.found is None:
        return check
    numbers = f"{show(check.found)} − {show(content)} − {show(added)}"
    difference = ("Kк = C̄′ − C̄ − C₊", numbers, check.found - content - added)
    if quantifier.method.rules.spike_by_addition:  # one δ, the sample's
        terms, symbol = (added / content, content), "C₊/C̄·"
    else:
        terms, symbol = (Fraction(1), check.found), ""
    check = _verdict(check, quantifier, difference, [terms, (Fraction(1), content)], symbol)

    upper = range_after_dilution(quantifier.method, quantifier.analyte, own.used_parallels).upper
    if not LEAST_ADDITION * content <= added <= LARGEST_ADDITION * content:
        cause = Message(
            "The addition is %(share)s %% of the content, not 50–150 %%, so it does not count.",
            share=round_to(percent(added, content), 0),
        )
    elif own.unit != plain.unit:
        cause = _OTHER_UNIT
    elif not _fits(quantifier.method, quantifier.analyte, content + added, upper):
        cause = Message("The sum with its error exceeds the range, so it does not count.")
    else:
        return check
    return replace(check, counts=False, remarks=(cause,))


def _fits(method: Method, analyte: Analyte, total: Fraction, upper: Fraction) -> bool:
    return total + share(method.definition.band(analyte, total).error, total) <= upper


def propose_addition(method: Method, analyte: Analyte, plain: Outcome) -> Decimal | None:
    """An addition that will count, as near to the content as the range allows."""
    if plain.status != Status.OK or plain.mean is None:
        return None
    upper = range_after_dilution(method, analyte, plain.used_parallels).upper
    places = 1 - round_to(plain.mean, 6).adjusted()  # two significant figures
    for tenths in range(10, 4, -1):
        addition = round_to(plain.mean * tenths / 10, places)
        enough = Fraction(addition) >= LEAST_ADDITION * plain.mean
        if enough and _fits(method, analyte, plain.mean + Fraction(addition), upper):
            return addition
    return None


def _dilution(
    check: Check, quantifier: Quantifier, parts: list[Replicate], plain: Outcome
) -> Check:
    """Kк = η·X′ − X (РМГ 76), where η is the dilution beyond the sample's own."""
    content = plain.mean
    assert content is not None
    times = mean(part.factor for part in parts) / mean(p.factor for p in plain.used_parallels)
    if times <= 1:
        cause = Message("No verdict: give the whole dilution, which must exceed the sample's own.")
        return replace(check, remarks=(cause,))
    diluted = [replace(part, factor=part.factor / times) for part in parts]
    check, own = _measure(replace(check, assigned=content / times), quantifier, diluted)
    if check.found is None:
        return check
    numbers = f"{show(times)} · {show(check.found)} − {show(content)}"
    difference = ("Kк = η·C̄′ − C̄", numbers, times * check.found - content)
    terms = [(times, check.found), (Fraction(1), content)]
    check = _verdict(check, quantifier, difference, terms, "η·")
    return check if own.unit == plain.unit else replace(check, counts=False, remarks=(_OTHER_UNIT,))


@dataclass(frozen=True)
class Comparison:
    difference: Fraction  # percent of the common mean
    limit: Fraction
    passed: bool
    steps: tuple[Step, ...]
    mean: Decimal | None = None  # the final result, where the two agree
    mean_steps: tuple[Step, ...] = ()
    warning: Message | None = None

    @property
    def all_steps(self) -> tuple[Step, ...]:
        return self.steps + self.mean_steps


def critical_difference(
    repeatability: Decimal, reproducibility: Decimal, n1: int, n2: int
) -> Fraction:
    """CD = √(R² − r²·(1 − 1/2n₁ − 1/2n₂)) (ISO 5725-6, 5.3.2)."""
    within = 1 - Fraction(1, 2 * n1) - Fraction(1, 2 * n2)
    return sqrt(Fraction(reproducibility) ** 2 - Fraction(repeatability) ** 2 * within)


def compare_laboratories(
    method: Method,
    analyte: Analyte,
    first: tuple[Decimal, int],
    second: tuple[Decimal, int],
    quantity: Quantity | None = None,
) -> Comparison:
    """|C̄₁ − C̄₂| / C̄ · 100 ≤ R or CD (``accuracy.two_labs_clause``), from each (C̄, n).

    ``quantity`` is what the results are of, where that is derived from the analyte.
    """
    (x1, n1), (x2, n2) = first, second
    rule, centre = method.definition.accuracy, mean([x1, x2])
    band = method.definition.band(analyte, centre)
    limit, symbol, steps = Fraction(band.reproducibility), "R", []
    if rule.two_labs == "critical_difference":
        limit, symbol = critical_difference(band.repeatability, band.reproducibility, n1, n2), "CD"
        numbers = (
            f"√({band.reproducibility}² − {band.repeatability}² · (1 − 1/{2 * n1} − 1/{2 * n2}))"
            f" = {show(limit)}"
        )
        formula = "CD = √(R² − r²·(1 − 1/2n₁ − 1/2n₂))"
        steps = [Step(Message("Critical difference, %%"), rule.two_labs_clause, formula, numbers)]
    if (own := method.rules.limits.reproducibility) and own < limit:
        limit = Fraction(own)
        steps.append(Step(Message("The lab's tighter limit applies"), "", symbol, show(own)))
    difference = abs(percent(Fraction(x1) - Fraction(x2), centre)) if centre else Fraction()
    passed = difference <= limit
    numbers = (
        f"|{x1:f} − {x2:f}| / {show(centre)} · 100 = {show(difference)} "
        f"{'≤' if passed else '>'} {show(limit)}"
    )
    formula = f"|C̄₁ − C̄₂| / C̄ · 100 ≤ {symbol}"
    steps.append(Step(Message("Difference, %%"), rule.two_labs_clause, formula, numbers))
    final, shown = common_mean(method, analyte, x1, x2) if passed else (None, ())
    low, high = (quantity or analyte).range
    outside = Message(
        "The mean is outside the method's range of %(low)s–%(high)s, so the nearest limit was "
        "used. Check the unit.",
        low=low,
        high=high,
    )
    warning = None if low <= centre <= high else outside
    return Comparison(difference, limit, passed, tuple(steps), final, shown, warning)


def common_mean(
    method: Method, analyte: Analyte, x1: Decimal, x2: Decimal
) -> tuple[Decimal, tuple[Step, ...]]:
    """C̄ = (C̄₁ + C̄₂) / 2, rounded as a result is (ГОСТ 32771, 10.2.3; ГОСТ 32841, 9.5)."""
    definition, centre = method.definition, mean([x1, x2])
    error = share(definition.band(analyte, centre).error, centre)
    value = round_to(centre, places_for(method, analyte, centre, error))
    clause, numbers = definition.accuracy.two_labs_clause, f"({x1:f} + {x2:f}) / 2 = {show(centre)}"
    return value, (
        Step(Message("Common mean"), clause, "C̄ = (C̄₁ + C̄₂) / 2", numbers),
        Step(Message("Rounded once"), definition.reporting.clause, "C̄", show(value)),
    )
