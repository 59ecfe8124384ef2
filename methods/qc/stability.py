"""Checks of a curve's stability."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from methods.common.document import Injection, Kind, RunDocument
from methods.common.numbers import mean, percent, show
from methods.common.text import Message, Step
from methods.curves.calibration import Curve, Level, in_range
from methods.curves.quantifier import Quantifier
from methods.definitions.lab_rules import Method, lab_limit_note
from methods.qc.check import Check, CheckKind
from methods.qc.failure_periods import is_same_solution

NO_CURVE = Message("There is no curve to read it on.")


def rounds(run: RunDocument, kind: Kind) -> Iterator[tuple[int, int, Injection]]:
    """Injections of a kind as (start of the round, position, injection); neighbours share one."""
    start = None
    for position, injection in run.numbered(*Kind):
        start = (start or position) if injection.kind == kind else None
        if start:
            yield start, position, injection


def stability_checks(
    run: RunDocument, method: Method, quantifiers: Mapping[str, Quantifier]
) -> Iterator[Check]:
    for start, position, injection in rounds(run, Kind.CHECK):
        for analyte, assigned in injection.known.items():
            check = _new_check(method, injection.name, analyte, position, start, assigned)
            if analyte not in quantifiers:
                yield replace(check, remarks=(NO_CURVE,))
            elif (match := quantifiers[analyte].find(position, injection)).doubt:
                yield replace(check, remarks=(match.doubt,))
            elif analyte not in injection.not_measured:
                check = replace(check, remarks=(match.note.cause,) if match.note else ())
                yield _stability(check, match.area, quantifiers[analyte])


def rejected_standards(
    run: RunDocument, rejected: Mapping[str, Curve], in_force: Mapping[str, Quantifier]
) -> Iterator[Check]:
    """The standards of a rejected calibration still test the curve that stays in force."""
    starts = {position: start for start, position, _ in rounds(run, Kind.CALIBRATION)}
    remark = Message("A standard of a rejected calibration, read on the curve in force.")
    for analyte, quantifier in in_force.items():
        method = quantifier.method
        for level in rejected[analyte].levels:
            # A level that the curve missed when it was made cannot show a drift.
            own = _own_level(quantifier, Fraction(level.assigned))
            limit = method.stability_limit(quantifier.analyte, level.assigned)
            if own and abs(own.deviation or Fraction()) > limit:
                continue
            injections = zip(level.injections, level.areas, strict=True)
            for start, group in groupby(injections, key=lambda each: starts[each[0]]):
                positions, areas = zip(*group, strict=True)
                name = run.injections[positions[0] - 1].name
                check = _new_check(method, name, analyte, positions[0], start, level.assigned)
                check = replace(check, is_rejected_standard=True, remarks=(remark,))
                yield _stability(check, mean(areas), quantifier)


def _new_check(
    method: Method, name: str, analyte: str, position: int, start: int, assigned: Decimal
) -> Check:
    rule = method.definition.stability
    clause = (rule.half_error_clause if method.rules.stability_by_error else rule.clause) or ""
    return Check(CheckKind.STABILITY, name, analyte, position, clause, start, Fraction(assigned))


def _own_level(quantifier: Quantifier, assigned: Fraction) -> Level | None:
    levels = quantifier.curve.levels
    return next((x for x in levels if is_same_solution(assigned, Fraction(x.assigned))), None)


def _stability(check: Check, area: Fraction, quantifier: Quantifier) -> Check:
    """|C − C₀| / C₀ · 100 ≤ K, unrounded (``stability.clause``)."""
    method, analyte, assigned = quantifier.method, quantifier.analyte, check.assigned
    assert assigned is not None
    found = quantifier.read(area)
    deviation = percent(found - assigned, assigned)
    limit = method.stability_limit(analyte, assigned)
    passed = abs(deviation) <= Fraction(limit)
    counts = in_range(method, analyte, assigned) or _own_level(quantifier, assigned) is not None
    gross = abs(deviation) > method.definition.band(analyte, assigned).error

    rule = method.definition.stability
    remarks = list(check.remarks)
    remarks += lab_limit_note(limit, method.standard_stability_limit(analyte, assigned))
    if not counts:
        remarks.append(Message("Outside the method's range, so it does not count."))
    if not rule.clause:
        remarks.append(Message("The lab's rule: the standard has no stability check."))
    if rule.half_error_clause and rule.limit:
        both = Message(
            "Clause %(clause)s allows %(fixed)s %%; %(annex)s allows 0.5 δ = %(half)s %%.",
            clause=rule.clause,
            fixed=rule.limit,
            annex=rule.half_error_clause,
            half=method.definition.band(analyte, assigned).error / 2,
        )
        remarks.append(both)
    numbers = f"|{show(found)} − {show(assigned)}| / {show(assigned)} · 100 = "
    numbers += f"{show(abs(deviation))} {'≤' if passed else '>'} {limit:f}"
    step = Step(Message("Deviation, %%"), check.clause, "|C − C₀| / C₀ · 100 ≤ K", numbers)
    return replace(
        check,
        found=found,
        value=deviation,
        limit=Fraction(limit),
        passed=passed,
        counts=counts,
        bias=(1 if deviation > 0 else -1) if gross else 0,
        remarks=tuple(remarks),
        steps=(found_step(quantifier, area), step),
    )


def found_step(quantifier: Quantifier, area: Fraction) -> Step:
    found = quantifier.read(area)
    if not found:
        return Step(Message("Amount found"), "", "C", "0")
    symbols, numbers = quantifier.curve.formula(area)
    return Step(Message("Amount found"), "", f"C = {symbols}", f"{numbers} = {show(found)}")
