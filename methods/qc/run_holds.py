"""The holds that a run's checks show by themselves, with no lab records behind them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from fractions import Fraction

from methods.common.evaluation import Evaluation
from methods.common.findings import Finding
from methods.common.outcome import Outcome
from methods.curves.calibration import Curve
from methods.definitions.lab_rules import Method
from methods.qc import holds
from methods.qc.blanks import Blank, blank_holds
from methods.qc.check import ACCURACY, COLUMN, Check, CheckKind
from methods.qc.failure_periods import Place, Span, Verdict, review_series, review_stability


def _verdicts(
    checks: Sequence[Check], day: date, kinds: Collection[CheckKind], analyte: str | None = None
) -> list[Verdict]:
    return [
        Verdict(0, c.round, day, c.passed, c.assigned or Fraction(), c.kind, c.bias)
        for c in checks
        if c.counts and c.kind in kinds and analyte in (None, c.analyte)
    ]


def _span(outcome: Outcome, day: date) -> Span:
    positions = [n for parallel in outcome.used_parallels for n in parallel.injections] or [0]
    return Span(day, Place(position=min(positions)), Place(position=max(positions)))


def holds_within(
    evaluation: Evaluation[Curve], method: Method, outcome: Outcome, day: date
) -> Iterator[Finding]:
    analyte = method.definition.source_of(outcome.analyte)
    if analyte not in evaluation.used:
        return
    checks, span = evaluation.checks, _span(outcome, day)
    rounds = _verdicts(checks, day, {CheckKind.STABILITY}, analyte)
    stability = review_stability(method.definition.stability, day, rounds)
    controls = review_series(_verdicts(checks, day, ACCURACY, analyte), final_at=2)
    blanks = [
        Blank(Place(position=check.position), check)
        for check in checks
        if check.kind == CheckKind.BLANK and check.analyte == analyte
    ]
    amount = min((parallel.amount or Fraction() for parallel in outcome.used_parallels), default=0)
    yield from holds.curve_holds(evaluation.used[analyte], analyte)
    yield from holds.stability_holds(stability, span)
    yield from holds.accuracy_holds(((period, False) for period in controls), span)
    yield from holds.column_holds(review_series(_verdicts(checks, day, COLUMN)), span)
    yield from blank_holds(blanks, span, Fraction(amount), method.rules.thresholds.blank_ratio)


def oil_holds_within(checks: Sequence[Check], outcome: Outcome, day: date) -> Iterator[Finding]:
    """An oil column's tests are separate injections, so only the same test cures a failed one."""
    for kind in sorted(COLUMN):
        periods = review_series(_verdicts(checks, day, {kind}))
        yield from holds.column_holds(periods, _span(outcome, day))
