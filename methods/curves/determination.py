"""The standard's verdict on a sample's parallels. The first rule that applies gives the status."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from itertools import groupby

from methods.common.copies import copied_parallels
from methods.common.findings import Finding, distinct, holds_among
from methods.common.history import Repeatability
from methods.common.numbers import mean, share, show
from methods.common.outcome import CONCLUDED, FINISHED, Need, Outcome, Status
from methods.common.parallels import Parallel, by_dilution
from methods.common.text import Message, Step
from methods.curves.agreement import agree, more_parallels
from methods.curves.calibration import lower_limit
from methods.curves.comparison import contradictions
from methods.curves.reporting import range_after_dilution, report
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte

# Factors that volumetric glassware gives, for the advice to dilute.
_GLASSWARE_FACTORS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)
_HEADROOM = Fraction(5, 4)


def determine(
    method: Method,
    analyte: Analyte,
    new: Sequence[Parallel],
    earlier: Sequence[Parallel] = (),
    conditions: Repeatability | None = None,
    *,
    compare: bool = True,
) -> Outcome:
    """Judge a run's parallels together with those that earlier runs gave for the sample.

    Without ``compare``, new parallels that are not used cast no doubt on the earlier result.
    """
    everything = (*earlier, *new)
    if all(parallel.set_aside for parallel in everything):
        return Outcome(
            analyte=analyte.id,
            status=Status.INCOMPLETE,
            unit=method.definition.unit(),
            advice=Message("Every peak of this analyte is excluded. Run the sample again."),
            need=Need(method.definition.parallels.count, 1, Fraction(1), "volume"),
        )
    determiner = _Determiner(method, analyte, conditions or Repeatability())
    if all(parallel.set_aside for parallel in earlier):
        return determiner.outcome(everything)
    before = determiner.outcome(tuple(earlier))
    if before.status == Status.INVESTIGATE:  # only the QA manager reopens it
        return unchanged(before, everything)
    outcome = determiner.outcome(everything)
    if max(outcome.used) >= len(earlier):
        return outcome
    if compare and holds_among(outcome.findings) != holds_among(before.findings):
        return outcome  # the same figure, now contradicted
    return unchanged(outcome if compare else before, everything)


def without_curve(method: Method, analyte: Analyte, cause: Message, *, decisive: bool) -> Outcome:
    return Outcome(
        analyte=analyte.id,
        status=Status.NO_CALIBRATION,
        unit=method.definition.unit(),
        advice=Message("%(cause)s Calibrate, then measure the sample on that curve.", cause=cause),
        steps=(Step(cause, method.definition.calibration.clause),),
        decisive=decisive,
    )


_CHECK_THE_DATE = Message(
    "If the run's date is wrong, correct it. If it is right, measure the sample again."
)


def before_curve(outcome: Outcome, day: date, run: int) -> Outcome:
    """An outcome with no curve, where the instrument got its first one only later."""
    cause = Message(
        "The run is dated before the instrument's first calibration, of %(day)s in run № %(run)s.",
        day=day,
        run=run,
    )
    advice = Message("%(cause)s %(text)s", cause=cause, text=_CHECK_THE_DATE)
    return replace(outcome, advice=advice, steps=(replace(outcome.steps[0], title=cause),))


def is_before_curve(outcome: Outcome) -> bool:
    return bool(outcome.advice and outcome.advice.values.get("text") == _CHECK_THE_DATE.to_json())


def unchanged(outcome: Outcome, everything: tuple[Parallel, ...]) -> Outcome:
    kept = Message("This run's parallels are kept but not used: earlier ones decide the result.")
    outcome = outcome.with_findings(Finding("parallels_unused", kept))
    return replace(outcome, parallels=everything, decisive=False)


def by_run(parallels: Sequence[Parallel]) -> list[list[Parallel]]:
    return [list(group) for _, group in groupby(parallels, key=lambda parallel: parallel.run)]


def parallel_findings(outcome: Outcome) -> list[Finding]:
    used = outcome.used_parallels
    copies = copied_parallels(p.fingerprints for p in used) if outcome.status in FINISHED else ()
    return [*(finding for parallel in used for finding in parallel.findings), *copies]


def _among(parallel: Parallel, group: Sequence[Parallel]) -> bool:
    return any(parallel is member for member in group)


class _Determiner:
    def __init__(self, method: Method, analyte: Analyte, conditions: Repeatability) -> None:
        self.method, self.analyte, self.conditions = method, analyte, conditions

    def outcome(self, parallels: tuple[Parallel, ...]) -> Outcome:
        """Each dilution is judged by itself. The least that is on the curve gives the result."""
        dilutions = by_dilution([parallel for parallel in parallels if not parallel.set_aside])
        judged = [self._of_dilution(parallels, group) for group in dilutions]
        on_curve = [not any(p.exceeds for p in each.used_parallels) for each in judged]
        missed = [self._misses_peak(each, judged[n + 1 :]) for n, each in enumerate(judged)]
        chosen = next((n for n in range(len(judged)) if on_curve[n] and not missed[n]), -1)
        outcome = judged[chosen]
        if len(judged) > 1 and on_curve[chosen]:
            title = Message("The least dilution that is on the curve is used")
            step = Step(title, "", "F", show(max(p.factor for p in dilutions[chosen])))
            outcome = replace(outcome, steps=(step, *outcome.steps))
        if any(missed[:chosen]):
            cause = Message(
                "A lesser dilution shows no peak of the analyte and is passed over: an overloaded "
                "peak leaves its window."
            )
            outcome = outcome.with_findings(Finding("dilution_passed_over", cause))
        if outcome.status not in FINISHED:
            return outcome
        least = max(parallel.factor for parallel in dilutions[chosen])
        others = [
            # In a lesser dilution, a missing peak may be an overloaded one.
            [p for p in run if not (p.absent and p.factor < least and outcome.status == Status.OK)]
            for group, own, passed_over in zip(dilutions, judged, missed, strict=True)
            if not passed_over
            for run in by_run(self._unused(group, own, outcome))
        ]
        found = list(contradictions(self.method, self.analyte, outcome, others))
        replaced = by_run([parallel for parallel in parallels if parallel.set_aside])
        groups = (group for run in replaced for group in by_dilution(run))
        for finding in contradictions(self.method, self.analyte, outcome, groups):
            cause = Message("It replaces a held result. %(cause)s", cause=finding.cause)
            found.append(Finding("replaces_another", cause))
        return outcome.with_findings(*found)

    def _unused(self, group: list[Parallel], own: Outcome, result: Outcome) -> list[Parallel]:
        """What the result is compared with. Parallels that a repeat replaced are left out.

        Nothing is left out for «менее», which any sighting of the analyte contradicts.
        """
        if result.status != Status.BELOW_RANGE:
            group = group[next(n for n, p in enumerate(group) if _among(p, own.used_parallels)) :]
        return [parallel for parallel in group if not _among(parallel, result.used_parallels)]

    def _misses_peak(self, own: Outcome, greater: Sequence[Outcome]) -> bool:
        """Whether this dilution has no peak of the analyte, where a greater one has."""

        def shows(parallel: Parallel) -> bool:
            lower = lower_limit(self.method, self.analyte, parallel.factor, parallel.lowest_level)
            return parallel.amount is None or parallel.amount * parallel.factor >= lower

        return (
            bool(greater)
            and all(parallel.absent or parallel.doubts for parallel in own.used_parallels)
            and any(all(map(shows, other.used_parallels)) for other in greater)
        )

    def _of_dilution(self, parallels: tuple[Parallel, ...], group: list[Parallel]) -> Outcome:
        """Run by run, until a verdict. Outside repeatability conditions it starts afresh."""
        series: list[Parallel] = []
        for run in by_run(group):
            series = self.conditions.continued(series, run)
            outcome = self._of_series(parallels, series)
            if outcome.status in CONCLUDED:
                break
        if series[0] is not group[0]:
            title = Message("Earlier parallels are not under repeatability conditions with these")
            outcome = replace(outcome, steps=(Step(title), *outcome.steps))
        return outcome

    def _of_series(self, parallels: tuple[Parallel, ...], series: list[Parallel]) -> Outcome:
        outcome = self._verdict(parallels, series)
        findings = parallel_findings(outcome)
        if outcome.status in FINISHED:
            findings += self._below_curve(outcome)
        return replace(outcome, findings=distinct([*findings, *outcome.findings]))

    def _verdict(self, parallels: tuple[Parallel, ...], series: list[Parallel]) -> Outcome:
        method, analyte, definition = self.method, self.analyte, self.method.definition
        outcome = Outcome(
            analyte=analyte.id,
            status=Status.INCOMPLETE,
            unit=definition.unit(series[0].basis),
            parallels=parallels,
            used=tuple(n for n, parallel in enumerate(parallels) if _among(parallel, series)),
        )
        if doubts := [doubt for parallel in series for doubt in parallel.doubts]:
            advice = Message(
                "%(cause)s Name the right peak, or exclude the injection.", cause=doubts[0]
            )
            return replace(outcome, status=Status.UNIDENTIFIED, advice=advice)
        if over := [parallel for parallel in series if parallel.exceeds]:
            return _dilute(outcome, method, over)
        if len(series) < definition.parallels.count:
            advice = Message("Run the second parallel determination.")
            return replace(outcome, advice=advice, need=more_parallels(outcome, 1))
        limits = range_after_dilution(method, analyte, series)
        outcome = agree(outcome, method, analyte, limits)
        if outcome.mean is None:
            return outcome
        if series[0].basis == "mass" and definition.reporting.mass_unit_is_ours:
            note = Message("Diluted by mass, so reported by mass; the standard gives no such unit.")
            outcome = replace(outcome, notes=(note,))
        return report(outcome, method, analyte, analyte, limits)

    def _below_curve(self, outcome: Outcome) -> Iterator[Finding]:
        """Below the lowest level: a note if the curve starts where the recipe does, else a hold."""
        used = outcome.used_parallels
        lowest = max(parallel.lowest_level for parallel in used)
        if mean(parallel.amount or 0 for parallel in used) >= Fraction(lowest):
            return
        recipe = (self.analyte.levels or self.analyte.range)[0]
        if lowest > share(100 + self.method.rules.thresholds.lowest_level, recipe):
            cause = Message(
                "The solution is below the lowest calibration level, %(level)s; the method's "
                "standards start at %(recipe)s.",
                level=lowest,
                recipe=recipe,
            )
            yield Finding("below_curve", cause)
        elif outcome.status == Status.OK:
            cause = Message(
                "The solution is below the lowest calibration level, %(level)s.", level=lowest
            )
            yield Finding("below_lowest_level", cause)


def _dilute(outcome: Outcome, method: Method, over: list[Parallel]) -> Outcome:
    """Above the curve, advise F′ ≥ 1.25 · F · C / top (``quantitation.range_clause``)."""
    worst = max(over, key=lambda parallel: parallel.amount or 0)
    assert worst.amount is not None and worst.exceeds is not None
    least = worst.factor * worst.amount / Fraction(worst.exceeds) * _HEADROOM
    factor = next((f for f in _GLASSWARE_FACTORS if f >= least), math.ceil(least))
    rule = method.definition.quantitation
    numbers = f"{show(worst.amount)} > {show(worst.exceeds)}"
    step = Step(Message("The injected solution is above the curve"), rule.range_clause, "", numbers)
    advice = Message("Dilute the sample, about 1:%(factor)s, and run it again.", factor=factor)
    count, basis = method.definition.parallels.count, rule.dilute_by or worst.basis
    need = Need(count, 1, Fraction(factor), basis)
    return replace(outcome.with_steps(step), status=Status.DILUTE, advice=advice, need=need)
