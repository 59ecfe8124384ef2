"""Reported results against a specification (ISO/IEC 17025, 7.8.6; ILAC G8:09/2019, 4.2)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import partial

from methods.common.numbers import show
from methods.common.outcome import Outcome
from methods.common.text import Message, Name, Step
from methods.conformity.printed_result import CannotJudge, PrintedResult, printed_result, ratio
from methods.conformity.specification import Interval, Rule, Specification


class Decision(StrEnum):
    """From best to worst: the worst of several decides."""

    PASS = "pass"
    CONDITIONAL_PASS = "conditional_pass"
    UNDECIDED = "undecided"
    CONDITIONAL_FAIL = "conditional_fail"
    FAIL = "fail"


DECISIONS = {
    Decision.PASS: Message("conforms"),
    Decision.CONDITIONAL_PASS: Message("conforms conditionally"),
    Decision.UNDECIDED: Message("cannot be judged"),
    Decision.CONDITIONAL_FAIL: Message("conditionally does not conform"),
    Decision.FAIL: Message("does not conform"),
}
_STATEMENTS = {
    Decision.PASS: Message("The results meet every requirement of the specification."),
    Decision.CONDITIONAL_PASS: Message(
        "The results meet the specification conditionally: at least one lies in the guard band."
    ),
    Decision.UNDECIDED: Message(
        "Conformity cannot be stated: at least one requirement could not be judged."
    ),
    Decision.CONDITIONAL_FAIL: Message(
        "The results conditionally do not meet the specification: at least one is beyond its "
        "limit, but within the guard band."
    ),
    Decision.FAIL: Message("The results do not meet the specification."),
}
_CLAUSES: dict[Rule, str] = {
    "simple": "ILAC G8, 4.2.1",
    "guard_band": "ILAC G8, 4.2.2",
    "ilac_g8": "ILAC G8, 4.2.3",
}
# Each rule's tests, in order: move the result towards the limit by this many guard bands; if it
# still meets the limit, this is the decision. A result that passes no test fails.
_RULE_TESTS: dict[Rule, tuple[tuple[int, Decision], ...]] = {
    "simple": ((0, Decision.PASS),),
    "guard_band": ((1, Decision.PASS),),
    "ilac_g8": (
        (1, Decision.PASS),
        (0, Decision.CONDITIONAL_PASS),
        (-1, Decision.CONDITIONAL_FAIL),
    ),
}
# How a limit that is met, and one that is not, are written: by its side and whether a tie passes.
_SIGNS = {
    (1, True): ("≤", ">"),
    (1, False): ("<", "≥"),
    (-1, True): ("≥", "<"),
    (-1, False): (">", "≤"),
}
_MET = (Decision.PASS, Decision.CONDITIONAL_PASS)


@dataclass(frozen=True)
class Verdict:
    method: str
    analyte: str  # of a ratio, the numerator
    decision: Decision
    requirement: Message
    unit: Name | str | None = None  # of the requirement and of the result; a ratio has none
    denominator: tuple[str, str] | None = None  # method and analyte
    result: Message | None = None
    reason: Message | None = None  # why it cannot be judged
    steps: tuple[Step, ...] = ()

    @property
    def text(self) -> Message:
        return DECISIONS[self.decision]


@dataclass(frozen=True)
class Assessment:
    decision: Decision
    statement: Message
    rule: Message
    verdicts: tuple[Verdict, ...]  # the limits in their order, then the ratios


def assess(spec: Specification, outcomes: Mapping[tuple[str, str], Outcome]) -> Assessment:
    """Judge one sample's outcomes, keyed by method and analyte. A missing one is undecided."""
    verdicts = []
    for limit in spec.limits:
        key = (limit.method, limit.analyte)
        undecided = Verdict(*key, Decision.UNDECIDED, limit.text, unit=limit.unit)
        find = partial(printed_result, outcomes.get(key), limit.unit)
        verdicts.append(_verdict(spec, limit, undecided, find))
    for each in spec.ratios:
        above, below = each.numerator.key, each.denominator.key
        undecided = Verdict(*above, Decision.UNDECIDED, each.text, denominator=below)
        find = partial(ratio, outcomes.get(above), outcomes.get(below))
        verdicts.append(_verdict(spec, each, undecided, find))
    decision = _worst(verdict.decision for verdict in verdicts)
    return Assessment(decision, _STATEMENTS[decision], spec.rule_text, tuple(verdicts))


def _worst(decisions: Iterable[Decision]) -> Decision:
    return max(decisions, key=list(Decision).index, default=Decision.PASS)


def _verdict(
    spec: Specification, interval: Interval, verdict: Verdict, find: Callable[[], PrintedResult]
) -> Verdict:
    try:
        result = find()
        verdict = replace(verdict, result=result.text, steps=result.steps)
        width, steps = _guard_band(spec, result)
    except CannotJudge as error:
        return replace(verdict, reason=error.reason)
    sides = []
    # No content is negative, so a minimum of zero asks for nothing.
    if interval.minimum is not None and (interval.minimum or interval.minimum_excluded):
        sides.append(_Side(-1, interval.minimum, interval.minimum_excluded))
    if interval.maximum is not None:
        sides.append(_Side(1, interval.maximum, interval.maximum_excluded))
    judged = [side.judge(spec.rule, result, width) for side in sides]
    decision = _worst(decision for decision, _ in judged)
    either_side = Message(
        "A result of “%(result)s” may lie on either side of the limit.", result=result.text
    )
    return replace(
        verdict,
        decision=decision,
        reason=either_side if decision == Decision.UNDECIDED else None,
        steps=(*verdict.steps, *steps, *(step for _, step in judged)),
    )


def _guard_band(spec: Specification, result: PrintedResult) -> tuple[Fraction, tuple[Step, ...]]:
    """w = r · Δ (ILAC G8, 4.2.2), or zero for simple acceptance (4.2.1)."""
    if spec.rule == "simple":
        return Fraction(0), ()
    if result.error is None:
        raise CannotJudge(Message("The result has no error, so it cannot take a guard band."))
    width = Fraction(spec.guard) * Fraction(result.error)
    at_bound = Message("Guard band, from the error at the bound")
    title = at_bound if result.side else Message("Guard band")
    numbers = f"{show(spec.guard)} · {show(result.error)} = {show(width)}"
    return width, (Step(title, _CLAUSES[spec.rule], "w = r · Δ", numbers),)


@dataclass(frozen=True)
class _Side:
    sign: int  # 1: a maximum; −1: a minimum
    limit: Decimal
    excluded: bool

    def judge(self, rule: Rule, result: PrintedResult, width: Fraction) -> tuple[Decision, Step]:
        """X + w ≤ L for a maximum, X − w ≥ L for a minimum (ILAC G8, 4.2); see ``_RULE_TESTS``."""
        # «Less than X» is judged at X, which it never equals: so it meets a maximum of X, even a
        # strict one, and misses a minimum of X.
        direction = result.side * self.sign
        tie_passes = direction < 0 if direction else not self.excluded
        passing, failing = _SIGNS[self.sign, tie_passes]
        decision, formulas, numbers = Decision.FAIL, [], []
        for times, earned in _RULE_TESTS[rule]:
            move = times * self.sign
            moved = Fraction(result.value) + move * width
            margin = (Fraction(self.limit) - moved) * self.sign
            met = margin > 0 or (margin == 0 and tie_passes)
            operator = "+" if move > 0 else "−"
            figures = show(result.value)
            if move:
                figures += f" {operator} {show(width)} = {show(moved)}"
            formulas.append(f"X {operator} w {passing} L" if move else f"X {passing} L")
            numbers.append(f"{figures} {passing if met else failing} {show(self.limit)}")
            if met:
                decision = earned
                break
        # What holds at X holds for the values beyond it only on one side of the limit.
        if direction and (decision in _MET) == (direction > 0):
            decision = Decision.UNDECIDED
        if self.sign > 0:
            title = Message("Against the maximum: %(decision)s", decision=DECISIONS[decision])
        else:
            title = Message("Against the minimum: %(decision)s", decision=DECISIONS[decision])
        return decision, Step(title, _CLAUSES[rule], "; ".join(formulas), "; ".join(numbers))
