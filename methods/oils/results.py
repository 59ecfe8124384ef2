"""From a component's determinations to its result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.document import Quantitation
from methods.common.findings import Finding, distinct, holds_among
from methods.common.history import Repeatability
from methods.common.numbers import mean, percent, round_to, share, show
from methods.common.outcome import CONCLUDED, FINISHED, Need, Outcome, Status
from methods.common.parallels import Parallel
from methods.common.text import Message, Step
from methods.curves.determination import by_run, parallel_findings, unchanged
from methods.curves.reporting import places_showing, with_error
from methods.oils.definition import oil_definition
from methods.oils.sets import SetRule, judge


@dataclass(frozen=True)
class Determiner:
    analyte: str
    quantitation: Quantitation
    rule: SetRule
    error: Decimal | None = None  # the lab's own δ
    conditions: Repeatability = field(default_factory=Repeatability)

    def determine(
        self, new: Sequence[Parallel], earlier: Sequence[Parallel], *, compare: bool = True
    ) -> Outcome:
        """A set that an earlier run accepted, or failed for good, is not reopened."""
        earlier = [parallel for parallel in earlier if parallel.quantitation == self.quantitation]
        everything = (*earlier, *new)
        counted = [parallel for parallel in everything if not parallel.set_aside]
        outcome, series = self._judge([], everything), list[Parallel]()
        for n, run in enumerate(runs := by_run(counted)):
            series = self.conditions.continued(series, run)
            outcome = self._judge(series, everything)
            if outcome.status in CONCLUDED and not (new and run[-1] is new[-1]):
                later = runs[n + 1 :] if compare else []
                outcome = outcome.with_findings(*self._contradictions(outcome, later))
                held = holds_among(self._contradictions(outcome, later[-1:] if new else []))
                return outcome if held else unchanged(outcome, everything)
        return replace(outcome, decisive=bool(new) or not earlier)

    def _contradictions(self, outcome: Outcome, later: list[list[Parallel]]) -> Iterator[Finding]:
        """The standard gives no R, so later determinations may be off by twice the tolerance."""
        limit, least = 2 * self.rule.tolerance, Fraction(oil_definition().least)
        for run in later if outcome.status in FINISHED else ():
            amounts = [parallel.amount for parallel in run if parallel.amount is not None]
            own, other = (max(x, least) for x in (outcome.mean or least, mean(amounts or [0])))
            if amounts and percent(abs(own - other), mean([own, other])) > limit:
                cause = Message(
                    "Run № %(run)s gives %(other)s, more than %(limit)s %% from this result.",
                    run=run[0].run or 0,
                    other=round_to(mean(amounts), oil_definition().decimals),
                    limit=limit,
                )
                yield Finding("contradicted", cause, run=run[0].run)

    def without_factor(self, cause: Message, *, decisive: bool) -> Outcome:
        return replace(
            self._begin(()),
            status=Status.NO_CALIBRATION,
            advice=Message("%(cause)s Determine the factor, then measure the sample.", cause=cause),
            steps=(Step(cause, "10.2.1"),),
            decisive=decisive,
        )

    def _begin(self, parallels: tuple[Parallel, ...]) -> Outcome:
        standard = oil_definition()
        return Outcome(
            analyte=self.analyte,
            status=Status.INCOMPLETE,
            unit=standard.area_unit if self.quantitation == "normalization" else standard.mass_unit,
            parallels=parallels,
            used=tuple(range(len(parallels))),
        )

    def _judge(self, series: list[Parallel], everything: tuple[Parallel, ...]) -> Outcome:
        outcome = self._verdict(tuple(series))
        used = outcome.used_parallels
        return replace(
            outcome,
            parallels=everything,
            used=tuple(n for n, p in enumerate(everything) if any(p is each for each in used)),
            findings=distinct([*parallel_findings(outcome), *outcome.findings]),
        )

    def _verdict(self, parallels: tuple[Parallel, ...]) -> Outcome:
        outcome = self._begin(parallels)
        if doubts := [doubt for parallel in parallels for doubt in parallel.doubts]:
            advice = Message(
                "%(cause)s Name the right peak, enter an absent one with the area 0, or exclude "
                "the injection.",
                cause=doubts[0],
            )
            return replace(outcome, status=Status.UNIDENTIFIED, advice=advice)
        amounts = [parallel.amount for parallel in parallels if parallel.amount is not None]
        if len(amounts) < len(parallels):
            advice = Message(
                "The addition did not raise the component's peak: r′ ≤ r. Find the cause; the QA "
                "manager orders a retest."
            )
            return replace(outcome, status=Status.INVESTIGATE, advice=advice)

        rule = replace(self.rule, least=oil_definition().least)
        verdict = judge(amounts, rule, "C", [parallel.run for parallel in parallels])
        outcome = replace(
            outcome,
            status=verdict.status,
            used=verdict.used,
            mean=verdict.mean,
            advice=verdict.advice,
            steps=verdict.steps,
        )
        if verdict.mean is not None:
            return self._report(outcome, verdict.mean)
        if not verdict.missing:
            return outcome
        if self.quantitation == "addition":
            advice = Message(
                "%(cause)s Each is a plain and a spiked injection with one replicate number, in "
                "one run.",
                cause=verdict.advice,
            )
            outcome = replace(outcome, advice=advice)
        following = max([len(parallels), *(parallel.replicate for parallel in parallels)]) + 1
        return replace(outcome, need=Need(verdict.missing, following, Fraction(1), "mass"))

    def _report(self, outcome: Outcome, mean: Fraction) -> Outcome:
        if self.quantitation == "normalization":
            note = Message("A share of the total peak area: an estimate, not a mass fraction.")
            outcome = replace(outcome, notes=(note,))
        if mean < (least := oil_definition().least):
            step = Step(Message("Below the range"), "", "", f"{show(mean)} < {least}")
            below = replace(outcome.with_steps(step), status=Status.BELOW_RANGE)
            return replace(below, bound=Fraction(least), printed_bound=least)
        if mean > 100:
            cause = Message("The result is above 100 %%. Check the masses and the peaks.")
            outcome = outcome.with_findings(Finding("over_100_percent", cause))
        places = oil_definition().decimals
        if self.error:
            places = places_showing(share(self.error, mean), places)
            return with_error(outcome, self.error, places, "", is_labs=True)
        value = round_to(mean, places)
        step = Step(Message("Rounded once"), "", "C̄", show(value))
        return replace(outcome.with_steps(step), value=value)
