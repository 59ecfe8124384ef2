"""Column suitability, from widths at half height (ГОСТ Р 55339, А.1 and А.2)."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from methods.common.document import Injection, Kind, Peak, RunDocument
from methods.common.names import fold
from methods.common.numbers import Exact, percent, show
from methods.common.text import Message, Step
from methods.curves.identification import Identifier
from methods.definitions.lab_rules import Method, lab_limit_note
from methods.definitions.models import ColumnRule
from methods.qc.check import Check, CheckKind
from methods.qc.stability import rounds

_NO_WIDTH = Message("No verdict: the width at half height is missing.")
NO_DEAD_TIME = Message("No verdict: the run gives no dead time below the peak's time.")


def resolution(t1: Decimal, w1: Decimal, t2: Decimal, w2: Decimal) -> Fraction:
    """Rs = (t₂ − t₁) / (w₁ + w₂) (ГОСТ Р 55339, А.1), without the pharmacopoeias' 1.18."""
    return Fraction(t2 - t1) / Fraction(w1 + w2)


def plates(time: Exact, dead_time: Exact, width: Exact, factor: str = "5.54") -> Fraction:
    """N = 5.54·((t − t₀) / w)² (ГОСТ Р 55339, А.2); the factor is 16 for a width at the base."""
    return Fraction(factor) * ((Fraction(time) - Fraction(dead_time)) / Fraction(width)) ** 2


def column_checks(run: RunDocument, method: Method, identifier: Identifier) -> Iterator[Check]:
    """Resolution, plates, drift and foreign peaks of each test injection (``column.clause``)."""
    rule = method.definition.column
    if rule is None:
        return
    for start, position, injection in rounds(run, Kind.SUITABILITY):
        peaks = _named_peaks(position, injection, identifier, run.dead_time)
        base = Check(CheckKind.RESOLUTION, injection.name, "", position, rule.clause, round=start)
        base = replace(base, counts=True)
        for (left_name, left), (right_name, right) in pairwise(peaks):
            if left_name or right_name:
                check = replace(base, analyte=right_name or left_name or "")
                yield _resolution(check, method, rule, left, right)
        for analyte, peak in peaks:
            if analyte:
                yield from _efficiency(replace(base, analyte=analyte), run, method, rule, peak)
            if analyte and rule.drift and injection.drift is not None:
                yield _drift(replace(base, analyte=analyte), injection.drift, rule.drift, peak)
        if method.definition.identification.companions and len(peaks) < 2:
            alone = Message("No verdict: there is no second peak to resolve.")
            yield replace(base, remarks=(alone,))
        if rule.plates_for and rule.plates_for not in dict(peaks):
            missing = Message("No verdict: the peak that plates are counted on is missing.")
            yield replace(base, kind=CheckKind.PLATES, analyte=rule.plates_for, remarks=(missing,))
        if rule.no_foreign_peaks:
            expected = set(map(fold, method.companions))
            others = (peak for analyte, peak in peaks if analyte is None)
            count = Fraction(sum(fold(peak.compound or "") not in expected for peak in others))
            check = replace(base, kind=CheckKind.FOREIGN_PEAKS, passed=not count)
            yield replace(check, value=count, limit=Fraction())


def _named_peaks(
    position: int, injection: Injection, identifier: Identifier, dead_time: Decimal | None
) -> list[tuple[str | None, Peak]]:
    """The peaks in order of time, each with its analyte if it is one. The front is no peak."""
    names = {
        id(identifier.peak_of(position, injection, analyte)): analyte
        for analyte in identifier.method.definition.analyte_ids
    }
    peaks = [peak for peak in injection.peaks if peak.area and peak.time and not peak.excluded]
    return [
        (names.get(id(peak)), peak)
        for peak in sorted(peaks, key=lambda peak: peak.time or 0)
        if id(peak) in names or (peak.time or 0) > (dead_time or 0)
    ]


def _drift(check: Check, drift: Decimal, limit: Decimal, peak: Peak) -> Check:
    """D / h · 100 ≤ limit: the baseline's drift against the peak's height (ГОСТ 32841, А.2)."""
    check = replace(check, kind=CheckKind.DRIFT)
    if not peak.height:
        return replace(check, remarks=(Message("No verdict: the peak's height is missing."),))
    value = percent(drift, peak.height)
    passed = value <= limit
    numbers = f"{drift:f} / {peak.height:f} · 100 = {show(value)}"
    numbers += f" {'≤' if passed else '>'} {limit:f}"
    step = Step(Message("Baseline drift, %%"), check.clause, "D / h · 100", numbers)
    return replace(check, value=value, limit=Fraction(limit), passed=passed, steps=(step,))


def at_least(check: Check, value: Fraction, limit: Decimal, standard: Decimal, step: Step) -> Check:
    passed = value >= limit
    numbers = f"{step.numbers} = {show(value)} {'≥' if passed else '<'} {limit:f}"
    return replace(
        check,
        value=value,
        limit=Fraction(limit),
        passed=passed,
        remarks=lab_limit_note(limit, standard),
        steps=(replace(step, numbers=numbers),),
    )


def _resolution(check: Check, method: Method, rule: ColumnRule, left: Peak, right: Peak) -> Check:
    if not (left.time and right.time and left.width_half and right.width_half):
        return replace(check, remarks=(_NO_WIDTH,))
    value = resolution(left.time, left.width_half, right.time, right.width_half)
    numbers = f"({right.time:f} − {left.time:f}) / ({left.width_half:f} + {right.width_half:f})"
    step = Step(Message("Peak resolution"), rule.clause, "Rs = (t₂ − t₁) / (w₁ + w₂)", numbers)
    limit = method.limit("resolution", rule.resolution)
    return at_least(check, value, limit, rule.resolution, step)


def _efficiency(
    check: Check, run: RunDocument, method: Method, rule: ColumnRule, peak: Peak
) -> Iterator[Check]:
    """K′ = (t − t₀) / t₀, which is only recorded, and N or N / L ≥ limit (``column.clause``)."""
    time, dead = peak.time, run.dead_time
    judged = rule.plates_for in (None, check.analyte)
    check = replace(check, kind=CheckKind.PLATES, counts=judged)
    if not (time and dead and dead < time):
        yield from [replace(check, remarks=(NO_DEAD_TIME,))] if judged else []
        return
    retained = f"({time:f} − {dead:f})"
    capacity = Fraction(time - dead) / Fraction(dead)
    numbers = f"{retained} / {dead:f} = {show(capacity)}"
    step = Step(Message("Capacity factor"), "", "K′ = (t − t₀) / t₀", numbers)
    yield replace(check, kind=CheckKind.CAPACITY, value=capacity, counts=False, steps=(step,))
    if not judged:
        return
    if not peak.width_half:
        yield replace(check, remarks=(_NO_WIDTH,))
        return
    value = plates(time, dead, peak.width_half)
    title, formula = Message("Plates"), "N = 5.54·((t − t₀) / w)²"
    numbers = f"5.54 · ({retained} / {peak.width_half:f})²"
    if rule.length:
        length = run.column_length or rule.length
        value /= Fraction(length)
        title = Message("Plates a metre")
        formula, numbers = f"{formula} / L", f"{numbers} / {length:f}"
    step = Step(title, rule.clause, formula, numbers)
    yield at_least(check, value, method.limit("plates", rule.plates), rule.plates, step)
