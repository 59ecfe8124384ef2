"""The rule of three determinations (11.4), for a content and for a response factor alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.numbers import mean, relative_range, round_to, show
from methods.common.outcome import Status
from methods.common.text import Message, Step
from methods.oils.definition import oil_definition
from methods.oils.profile import Component, OilProfile


@dataclass(frozen=True)
class SetRule:
    count: int
    tolerance: Decimal
    least: Decimal = Decimal()  # values that are all below this agree

    @classmethod
    def of(cls, profile: OilProfile | None, component: Component | None) -> "SetRule":
        rule = oil_definition().determinations
        if profile is None:
            return cls(rule.least, rule.tolerance)
        own = component.tolerance if component else None
        return cls(profile.determinations or rule.least, own or profile.tolerance or rule.tolerance)


@dataclass(frozen=True)
class Judgement:
    status: Status
    used: tuple[int, ...]
    mean: Fraction | None = None
    missing: int = 0
    advice: Message | None = None
    steps: tuple[Step, ...] = ()


def judge(
    values: Sequence[Fraction], rule: SetRule, symbol: str, runs: Sequence[int | None] = ()
) -> Judgement:
    """The mean of a set in which (max − min) / mean · 100 ≤ tolerance (11.4).

    The values are one set until they disagree; those that follow are a new set, judged alone.
    ``runs`` has the run of each value.
    """
    everything = tuple(range(len(values)))
    if (missing := rule.count - len(values)) > 0:
        advice = Message("Further determinations needed: %(n)s.", n=missing)
        return Judgement(Status.INCOMPLETE, everything, missing=missing, advice=advice)
    first = _one_set(values, 0, rule, symbol)
    if first.status == Status.OK:
        return first
    failed = start = len(first.used)
    # Too few to be a new set, those left in the failed set's run are no part of a later one.
    if runs and (left_over := list(runs[start:]).count(runs[start - 1])) < rule.count:
        start += left_over
    if (missing := start + rule.count - len(values)) > 0:
        advice = Message(
            "The determinations differ by %(spread)s %%. Run a new set; still needed: %(n)s.",
            spread=round_to(relative_range(values[:failed]), 2),
            n=missing,
        )
        return replace(first, used=everything, missing=missing, advice=advice)
    second = _one_set(values, start, rule, symbol)
    anew = Step(Message("A new set is judged alone"), oil_definition().determinations.clause)
    second = replace(second, steps=(*first.steps, anew, *second.steps))
    if second.status == Status.OK:
        return second
    advice = Message("The repeat failed too. Find the cause; the QA manager orders a retest.")
    return replace(second, status=Status.INVESTIGATE, used=everything, advice=advice)


def _one_set(values: Sequence[Fraction], start: int, rule: SetRule, x: str) -> Judgement:
    ends = range(start + rule.count, len(values) + 1)
    wide = (end for end in ends if relative_range(values[start:end]) > rule.tolerance)
    failure = next((end for end in wide if max(values[start:end]) >= rule.least), None)
    members = values[start:failure]
    used, centre = tuple(range(start, start + len(members))), mean(members)
    clause = oil_definition().determinations.clause
    total = f"({' + '.join(map(show, members))}) / {len(members)} = {show(centre)}"
    steps = [Step(Message("Mean"), clause, f"{x}̄ = Σ{x} / n", total)]
    if centre and max(members) >= rule.least:
        numbers = (
            f"({show(max(members))} − {show(min(members))}) / {show(centre)} · 100 = "
            f"{show(relative_range(members))} {'>' if failure else '≤'} {rule.tolerance:f}"
        )
        formula = f"({x}max − {x}min) / {x}̄ · 100 ≤ r"
        steps.append(Step(Message("Repeatability"), clause, formula, numbers))
    if failure:
        return Judgement(Status.REPEAT, used, steps=tuple(steps))
    return Judgement(Status.OK, used, centre, steps=tuple(steps))
