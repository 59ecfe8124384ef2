"""Whether parallel determinations agree, and what follows when they do not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.findings import Finding
from methods.common.numbers import mean, relative_range, round_to, show
from methods.common.outcome import Need, Outcome, Status
from methods.common.text import Message, Step
from methods.curves.reporting import Range
from methods.definitions.lab_rules import Method, lab_limit_note
from methods.definitions.models import Analyte


@dataclass(frozen=True)
class _Agreement:
    passed: bool
    spread: Fraction
    steps: tuple[Step, ...]


def agree(outcome: Outcome, method: Method, analyte: Analyte, limits: Range) -> Outcome:
    """Accept the parallels' mean, or say what to do next (``parallels.clause``).

    A failed pair is followed by a new pair, or by two more and all four against CR(4)
    (``parallels.failure_clause``).
    """
    rule, order = method.definition.parallels, outcome.used
    values = [parallel.value for parallel in outcome.used_parallels if parallel.value is not None]
    if rule.count == 1:
        return _accept(outcome, order[:1], values[:1])

    first = _compare_pair(method, analyte, values[:2], limits)
    outcome = replace(outcome.with_steps(*first.steps), first_pair=order[:2])
    if first.passed:
        return _accept(outcome, order[:2], values[:2])
    if rule.on_failure == "new_pair" and _has_one_left_over(outcome):
        order, values = order[:2] + order[3:], values[:2] + values[3:]
    if len(values) < 4:
        advice = Message(
            "The parallels differ by %(spread)s %%. Further parallels needed: %(n)s.",
            spread=round_to(first.spread, 1),
            n=4 - len(values),
        )
        need = more_parallels(outcome, 4 - len(values))
        return replace(outcome, status=Status.REPEAT, advice=advice, need=need)

    if rule.on_failure == "new_pair":
        chosen = slice(2, 4)
        alone = Step(Message("A new pair is judged alone"), rule.failure_clause)
        outcome = outcome.with_steps(alone)
        second = _compare_pair(method, analyte, values[chosen], limits)
    else:
        chosen = slice(0, 4)
        assert rule.critical_range is not None
        title = Message("Four parallels against the critical range")
        limit = ("critical_range", "CR(4)", rule.critical_range)
        second = _compare(method, values[chosen], title, rule.failure_clause, limit)
    outcome = outcome.with_steps(*second.steps)
    if not second.passed:
        advice = Message("The repeat failed too. Find the cause; the QA manager orders a retest.")
        return replace(outcome, status=Status.INVESTIGATE, advice=advice, used=order[:4])
    if rule.critical_range_warning and second.spread > rule.critical_range_warning:
        warning = Message(
            "The range of %(spread)s %% meets the printed limit but exceeds 3.6 σr = %(limit)s %%.",
            spread=round_to(second.spread, 1),
            limit=rule.critical_range_warning,
        )
        outcome = outcome.with_findings(Finding("wide_range", warning))
    return _accept(outcome, order[chosen], values[chosen])


def _has_one_left_over(outcome: Outcome) -> bool:
    """A third parallel that was run with the failed pair is no part of a new one."""
    runs = [parallel.run for parallel in outcome.used_parallels]
    return runs[2:].count(runs[1]) == 1


def _compare_pair(
    method: Method, analyte: Analyte, pair: list[Decimal], limits: Range
) -> _Agreement:
    """|C₁ − C₂| / C̄ · 100 ≤ r, with r from the mean's band (``parallels.clause``)."""
    clause, centre = method.definition.parallels.clause, mean(pair)
    if Fraction(max(pair)) < limits.lower:
        numbers = f"{show(max(pair))} < {show(limits.lower)}"
        step = Step(Message("Both parallels are below the lower limit"), "", "", numbers)
        return _Agreement(True, Fraction(), (step,))
    limit = ("repeatability", "r", method.definition.band(analyte, centre).repeatability)
    return _compare(method, pair, Message("Repeatability"), clause, limit)


def _compare(
    method: Method,
    values: list[Decimal],
    title: Message,
    clause: str,
    limit: tuple[str, str, Decimal],
) -> _Agreement:
    """(Cmax − Cmin) / C̄ · 100 ≤ ``limit``: a lab setting, a symbol, the standard's value."""
    setting, symbol, standard = limit
    applied, centre = method.limit(setting, standard), mean(values)
    spread = relative_range(values)
    passed = spread <= Fraction(applied)
    numbers = f"({max(values):f} − {min(values):f}) / {show(centre)} · 100 = {show(spread)}"
    numbers += f" {'≤' if passed else '>'} {applied:f}"
    step = Step(title, clause, f"(Cmax − Cmin) / C̄ · 100 ≤ {symbol}", numbers)
    return _Agreement(passed, spread, (step, *map(Step, lab_limit_note(applied, standard))))


def mean_step(values: Sequence[Decimal]) -> Step:
    numbers = f"({' + '.join(map(show, values))}) / {len(values)} = {show(mean(values))}"
    return Step(Message("Mean"), "", "C̄ = ΣC / n", numbers)


def _accept(outcome: Outcome, used: tuple[int, ...], values: list[Decimal]) -> Outcome:
    steps = [mean_step(values)] if len(values) > 1 else []
    if outcome.used[-1] != used[-1]:
        steps.insert(0, Step(Message("Further parallels are kept and not used")))
    return replace(outcome.with_steps(*steps), used=used, mean=mean(values))


def more_parallels(outcome: Outcome, count: int) -> Need:
    group = outcome.used_parallels
    following = max(len(group), *(parallel.replicate for parallel in group)) + 1
    return Need(count, following, group[-1].factor, group[-1].basis)
