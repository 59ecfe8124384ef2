"""What a product must meet: limits, ratios and the decision rule."""

import re
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from methods.common import schema
from methods.common.bounds import Bounds
from methods.common.numbers import parse_number
from methods.common.schema import Label, Model, NotNegative, Positive
from methods.common.text import Message
from methods.common.units import UnitName
from methods.definitions.models import Slug

Rule = Literal["simple", "guard_band", "ilac_g8"]

RULES: dict[Rule, Message] = {
    "simple": Message("Simple acceptance (ILAC G8, 4.2.1)"),
    "guard_band": Message("Guard band (ILAC G8, 4.2.2)"),
    "ilac_g8": Message("Guard band with four outcomes (ILAC G8, 4.2.3)"),
}


class Interval(Bounds):
    minimum: NotNegative | None = None
    maximum: NotNegative | None = None
    minimum_excluded: bool = False
    maximum_excluded: bool = False

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        excluded = self.minimum_excluded or self.maximum_excluded
        if excluded and (self.minimum or 0) == self.maximum:
            raise schema.BadValue(Message("No value can meet this limit."))
        return self

    @property
    def text(self) -> Message:
        """``parse_limit`` reads this back, in either language."""
        if not (self.minimum_excluded or self.maximum_excluded):
            return super().text
        sides = []
        if (low := self.minimum) is not None:
            above = Message("more than %(bound)s", bound=low)
            sides.append(above if self.minimum_excluded else Bounds(minimum=low).text)
        if (high := self.maximum) is not None:
            below = Message("less than %(bound)s", bound=high)
            sides.append(below if self.maximum_excluded else Bounds(maximum=high).text)
        if len(sides) == 1:
            return sides[0]
        return Message("%(low)s and %(high)s", low=sides[0], high=sides[1])


class Limit(Interval):
    method: Slug
    analyte: Label
    unit: UnitName


class RatioTerm(Model):
    method: Slug
    analyte: Label

    @property
    def key(self) -> tuple[str, str]:
        return self.method, self.analyte


class Ratio(Interval):
    numerator: RatioTerm
    denominator: RatioTerm

    @model_validator(mode="after")
    def _two_analytes(self) -> Self:
        if self.numerator == self.denominator:
            raise schema.BadValue(Message("A ratio needs two different analytes."))
        return self


class Specification(Model):
    rule: Rule = "simple"
    guard: Annotated[Positive, Field(le=3)] = Decimal(1)  # the guard band, in Δ
    limits: Annotated[tuple[Limit, ...], Field(max_length=1000)] = ()
    ratios: Annotated[tuple[Ratio, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if not (self.limits or self.ratios):
            raise schema.BadValue(Message("Give at least one limit or ratio."))
        return self

    @property
    def rule_text(self) -> Message:
        if self.rule == "simple":
            return RULES[self.rule]
        width = "Δ" if self.guard == 1 else Message("%(guard)s·Δ", guard=self.guard)
        return Message("%(rule)s, w = %(width)s", rule=RULES[self.rule], width=width)


_WORDS = {
    word: (side, excluded)
    for side, excluded, words in (
        ("maximum", False, "<=|=<|≤|⩽|не более|не больше|не выше|до|at most|up to|to|max"),
        ("maximum", False, "not more than|no more than"),
        ("minimum", False, ">=|=>|≥|⩾|не менее|не меньше|не ниже|от|at least|from|min"),
        ("minimum", False, "not less than|no less than"),
        ("maximum", True, "<|менее|меньше|ниже|less than|below"),
        ("minimum", True, ">|более|больше|выше|свыше|св.|more than|above"),
    )
    for word in words.split("|")
}
_WORD = re.compile(f"({'|'.join(map(re.escape, sorted(_WORDS, key=len, reverse=True)))})")
_FILLER = re.compile(r"\b(и|and|включительно|включ\b\.?)(?!\w)|;")
_DASH = re.compile(r"\.{2,3}|[-‐‑‒–—−…÷]")
_LONGEST = 100


def parse_limit(text: str) -> Interval:
    """Read ``<0,002``, ``≤ 5``, ``1–5``, ``от 1 до 5`` or ``не более 3``, or raise ``Invalid``.

    A bare number is refused: it could be either a minimum or a maximum.
    """
    plain = _FILLER.sub(" ", " ".join(text.casefold().split()))
    fields = (_in_words(plain) or _with_dash(plain)) if len(plain) <= _LONGEST else None
    if not fields:
        message = Message(
            "“%(value)s” is not a limit. Write it as ≤ 5, > 1 or 1–5, with no unit.",
            value=schema.quote(text),
        )
        raise schema.Invalid([schema.Problem((), message)])
    return Interval.parse(fields)


def _in_words(text: str) -> dict[str, object] | None:
    before, *rest = _WORD.split(text)
    fields: dict[str, object] = {}
    for word, digits in zip(rest[::2], rest[1::2], strict=True):
        side, excluded = _WORDS[word]
        # The point of "max. 5" must not turn 5 into 0.5.
        number = None if digits.startswith((".", ",")) else parse_number(digits)
        if number is None or side in fields:
            return None
        fields |= {side: number, f"{side}_excluded": excluded}
    return None if before.strip() else fields


def _with_dash(text: str) -> dict[str, object] | None:
    for dash in _DASH.finditer(text):
        low, high = parse_number(text[: dash.start()]), parse_number(text[dash.end() :])
        if low is not None and high is not None:
            return {"minimum": low, "maximum": high}
    return None
