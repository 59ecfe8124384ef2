"""Blanks: what the water and the instrument add to every solution."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby

from methods.common.document import Kind, RunDocument
from methods.common.findings import Finding
from methods.common.numbers import Exact, mean, percent, round_to
from methods.common.outcome import Outcome, Status
from methods.common.parallels import Parallel
from methods.common.text import Message
from methods.curves.quantifier import Quantifier
from methods.definitions.lab_rules import INTERNAL_FACTOR
from methods.qc.check import Check, CheckKind
from methods.qc.failure_periods import Place, Span
from methods.qc.stability import found_step


def blank_checks(run: RunDocument, quantifiers: Mapping[str, Quantifier]) -> Iterator[Check]:
    """A blank is clean when it shows no more than the lower limit."""
    for position, injection in run.numbered(Kind.BLANK):
        for analyte, quantifier in quantifiers.items():
            check = Check(CheckKind.BLANK, injection.name, analyte, position, "")
            match = quantifier.find(position, injection)
            if match.doubt:
                yield replace(check, remarks=(match.doubt,))
                continue
            if match.peak is None and not quantifier.looked_for(injection):
                continue
            found = quantifier.read(match.area)
            lower = quantifier.analyte.range[0]
            check = replace(check, found=found, value=found, limit=Fraction(lower), passed=True)
            if found > lower:
                warning = Message(
                    "The blank at injection %(n)s shows %(found)s (%(analyte)s), above the lower "
                    "limit of %(limit)s.",
                    n=position,
                    found=round_to(found, 3),
                    analyte=quantifier.analyte.name,
                    limit=lower,
                )
                check = replace(check, passed=False, remarks=(warning,))
            yield replace(check, steps=(found_step(quantifier, match.area),))


@dataclass(frozen=True)
class Blank:
    """One of the day's blanks for one analyte."""

    place: Place
    check: Check


def blank_holds(
    blanks: Sequence[Blank], span: Span, amount: Fraction, ratio: Exact
) -> Iterator[Finding]:
    """An unclean blank holds the solutions that follow it, up to the next clean one.

    It also holds those before it, back to the last clean one, until a clean one follows it.
    ``blanks`` are in the order of measurement.
    """
    clean = [blank.place for blank in blanks if blank.check.passed]
    for blank in (blank for blank in blanks if blank.check.passed is False):
        last = max((place for place in clean if place < blank.place), default=None)
        following = min((place for place in clean if place > blank.place), default=None)
        if following:
            reached = span.last > blank.place and span.first < following
        else:
            reached = last is None or span.last > last
        if reached and amount < Fraction(ratio) * (blank.check.found or 0):
            subject = f"{blank.place.run}.{blank.place.position}.{blank.check.analyte}"
            yield Finding("blank", blank.check.remarks[0], subject, blank.place.run or None)


@dataclass(frozen=True)
class BlankLevels:
    """What one blank shows, by substance: the amount found or, for oils, the area."""

    position: int
    found: dict[str, Fraction]
    run: int | None = None


def blank_levels(checks: Sequence[Check], run: int | None) -> list[BlankLevels]:
    """Of a run's clean blanks. One that is not clean holds results by ``blank_holds``."""
    return [
        BlankLevels(position, {c.analyte: c.found for c in own if c.passed and c.found}, run)
        for position, own in groupby(checks, key=lambda check: check.position)
    ]


def last_before(blanks: Sequence[BlankLevels], position: int) -> BlankLevels | None:
    return next((blank for blank in reversed(blanks) if blank.position < position), None)


def blank_share(
    quantifier: Quantifier, blank: BlankLevels | None, outcome: Outcome, own: Sequence[Parallel]
) -> Iterator[Finding]:
    """A blank below the lower limit still matters where it is a large part of the solution."""
    if outcome.status != Status.OK or blank is None or outcome.analyte not in blank.found:
        return
    amount = mean(parallel.amount or 0 for parallel in own)
    error = quantifier.method.definition.band(quantifier.analyte, outcome.mean or 0).error
    limit = INTERNAL_FACTOR * Fraction(error)
    if amount and (part := percent(blank.found[outcome.analyte], amount)) > limit:
        cause = Message(
            "The blank at injection %(n)s shows %(part)s %% of what the solution does, above "
            "0.84 δ = %(limit)s %%.",
            n=blank.position,
            part=round_to(part, 1),
            limit=round_to(limit, 1),
        )
        yield Finding("blank", cause, run=blank.run)
