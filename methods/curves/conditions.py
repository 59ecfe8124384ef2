"""Whether a solution was measured as the standards were."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from methods.common.document import Injection
from methods.common.findings import Finding
from methods.common.numbers import relative_range, round_to
from methods.common.text import Message
from methods.curves.calibration import Curve
from methods.definitions.lab_rules import Method
from methods.definitions.models import Analyte


def preparation_findings(method: Method, curve: Curve, injection: Injection) -> Iterator[Finding]:
    rule = method.definition.quantitation
    if injection.volume and curve.volume and injection.volume != curve.volume:
        cause = Message(
            "%(volume)s mm³ was injected, but %(standard)s mm³ of the standards.",
            volume=injection.volume,
            standard=curve.volume,
        )
        yield Finding("injection_volume", cause)
    if rule.largest_dilution and injection.factor > rule.largest_dilution:
        cause = Message(
            "The dilution is beyond the standard's 1:%(limit)s.", limit=rule.largest_dilution
        )
        yield Finding("dilution_too_great", cause)
    steps = injection.dilution.steps if injection.dilution else ()
    if rule.dilute_by and any(s.by != rule.dilute_by and s.total != s.aliquot for s in steps):
        if rule.dilute_by == "mass":
            cause = Message("The standard dilutes by mass; this sample was diluted by volume.")
        else:
            cause = Message("The standard dilutes by volume; this sample was diluted by mass.")
        yield Finding("dilution_basis", cause)


def unit_findings(unit: str | None, curve: Curve, curve_run: int | None) -> Iterator[Finding]:
    """Two different units stop the result; see ``same_unit``."""
    if unit and not curve.area_unit:
        cause = Message("The areas are in %(unit)s, but the curve's have no unit.", unit=unit)
        yield Finding("area_unit", cause, run=curve_run)
    elif curve.area_unit and not unit:
        cause = Message(
            "The curve's areas are in %(unit)s, but these have no unit.", unit=curve.area_unit
        )
        yield Finding("area_unit", cause)


def same_unit(one: str, other: str) -> bool:
    def key(unit: str) -> str:
        plain = unit.replace("µ", "μ").replace("·", "*").replace("×", "*")
        return "".join(plain.casefold().split())

    return key(one) == key(other)


def stray_levels(method: Method, analyte: Analyte, curve: Curve) -> set[Decimal]:
    """Those that read back beyond δ."""
    limit = method.level_limit
    return {
        x.assigned
        for x in curve.levels
        if abs(x.deviation or Fraction()) > limit(analyte, x.assigned)
    }


def level_findings(curve: Curve, strays: set[Decimal], amount: Fraction) -> Iterator[Finding]:
    """The levels on either side of the solution must read back within δ."""
    assigned = [level.assigned for level in curve.levels]
    below, above = bisect_right(assigned, amount) - 1, bisect_left(assigned, amount)
    for level in curve.levels[max(below, 0) : above + 1]:
        if level.assigned not in strays:
            continue
        cause = Message(
            "The solution lies next to level %(level)s, which reads back %(deviation)s %% off.",
            level=level.assigned,
            deviation=round_to(level.deviation or 0, 1),
        )
        yield Finding("level_in_use", cause)


def injections_differ(
    positions: Sequence[int], values: Sequence[Fraction], limit: Decimal, lower: Fraction
) -> Iterator[Finding]:
    """Injections of one solution that differ by more than ``limit`` percent are not averaged away.

    Where all read below ``lower`` they agree.
    """
    if max(values) < lower or not any(values):
        return
    spread = relative_range(values)
    if not min(values):
        cause = Message(
            "Of injections %(positions)s of one solution, only some have the peak.",
            positions=positions,
        )
        yield Finding("injections_differ", cause)
    elif spread > limit:
        cause = Message(
            "Injections %(positions)s of one solution differ by %(spread)s %%, above %(limit)s %%.",
            positions=positions,
            spread=round_to(spread, 1),
            limit=limit,
        )
        yield Finding("injections_differ", cause)
