"""A result as a protocol prints it, which is what conformity is judged on."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from methods.common.numbers import (
    figure_places,
    round_to,
    share,
    show,
    sqrt,
    to_decimal,
    to_figures,
)
from methods.common.outcome import FINISHED, SIDES, Outcome, result_text
from methods.common.text import Message, Name, Step
from methods.common.units import conversion


class CannotJudge(Exception):
    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class PrintedResult:
    value: Decimal
    error: Decimal | None
    side: int = 0  # −1: less than ``value``; 1: more than it
    steps: tuple[Step, ...] = ()

    @property
    def text(self) -> Message:
        return result_text(self.value, self.error, self.side)


def printed_result(outcome: Outcome | None, unit: Name | str) -> PrintedResult:
    """The printed figures in ``unit``. A bound's error is the method's δ at that bound."""
    if outcome is None or outcome.status not in FINISHED:
        raise CannotJudge(Message("There is no finished result."))
    scale = conversion(outcome.unit, unit)
    if scale is None:
        raise CannotJudge(
            Message("The units do not agree: %(one)s and %(other)s.", one=outcome.unit, other=unit)
        )
    side = SIDES[outcome.status]
    value, error = (outcome.printed_bound, None) if side else (outcome.value, outcome.error)
    assert value is not None
    if side and outcome.bound_rate:
        error = to_decimal(share(outcome.bound_rate, value))
    if scale == 1:
        return PrintedResult(value, error, side)
    # Every conversion is a power of ten, so the digits stay as they were printed.
    shift = to_decimal(scale).adjusted()
    moved = PrintedResult(value.scaleb(shift), error and error.scaleb(shift), side)
    title = Message("From %(one)s to %(other)s", one=outcome.unit, other=unit)
    step = Step(title, "", "", f"{show(value)} · {show(scale)} = {show(moved.value)}")
    return replace(moved, steps=(step,))


def ratio(numerator: Outcome | None, denominator: Outcome | None) -> PrintedResult:
    """R = X / Y, with Δ = √(ΔX² + R²·ΔY²) / Y: the two errors taken as independent."""
    unit = numerator.unit if numerator else ""
    above, below = printed_result(numerator, unit), printed_result(denominator, unit)
    if not below.value:
        raise CannotJudge(Message("The ratio's denominator is zero."))
    if above.side and above.side == below.side:
        raise CannotJudge(Message("Both results are out of range, so the ratio is unknown."))
    exact = Fraction(above.value) / Fraction(below.value)
    side = (above.side or -below.side) if exact else 0
    numbers = f"{show(above.value)} / {show(below.value)} = {show(exact)}"
    steps = [*below.steps, Step(Message("Ratio"), "", f"R {'=><'[side]} X / Y", numbers)]
    error = None
    if above.error is not None and below.error is not None:
        squares = Fraction(above.error) ** 2 + (exact * Fraction(below.error)) ** 2
        error = sqrt(squares / Fraction(below.value) ** 2)
        numbers = (
            f"√({show(above.error)}² + {show(exact)}² · {show(below.error)}²) "
            f"/ {show(below.value)} = {show(error)}"
        )
        steps.append(Step(Message("The ratio's error"), "", "Δ = √(ΔX² + R² · ΔY²) / Y", numbers))

    places = max(0, figure_places(error, 2) if error else figure_places(exact, 3))
    # A bound is rounded away from the values that it allows, so that it stays true.
    value = Decimal(show(to_figures(exact, 3, up=side < 0))) if side else round_to(exact, places)
    found = PrintedResult(value, round_to(error, places) if error else None, side)
    numbers = show(value) + (f" ± {show(found.error)}" if found.error else "")
    return replace(found, steps=(*steps, Step(Message("Rounded once"), "", "R", numbers)))
