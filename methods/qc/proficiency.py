"""Scoring a result in a proficiency test (ISO 13528, 9.4 and 9.7)."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from methods.common.numbers import round_to, show, sqrt
from methods.common.text import Message, Name, Step
from methods.common.units import conversion

Z_CLAUSE, EN_CLAUSE = "ISO 13528, 9.4", "ISO 13528, 9.7"
WARNING, ACTION = 2, 3  # of |z|
_MOST_PLACES = 40


class Verdict(StrEnum):
    """From the best to the worst."""

    SATISFACTORY = "satisfactory"
    NOT_JUDGED = "not_judged"
    QUESTIONABLE = "questionable"
    UNSATISFACTORY = "unsatisfactory"


@dataclass(frozen=True)
class Score:
    """The verdict is on the exact figure. A bound's score is taken at the bound."""

    shown: Decimal
    verdict: Verdict


@dataclass(frozen=True)
class Assessment:
    z: Score | None
    en: Score | None
    steps: tuple[Step, ...]

    @property
    def verdict(self) -> Verdict:
        """The worse of the two."""
        given = [score.verdict for score in (self.z, self.en) if score]
        return max(given, key=list(Verdict).index, default=Verdict.NOT_JUDGED)


def z_score(x: Decimal, assigned: Decimal, sigma: Decimal, side: int = 0) -> tuple[Score, Step]:
    """z = (x − X) / σ: satisfactory up to 2, unsatisfactory from 3 (ISO 13528, 9.4).

    ``side`` is −1 for «less than x» and 1 for «more than x». A bound is judged only where it
    points away from X, so that the content is farther off than the bound itself.
    """
    z = (Fraction(x) - Fraction(assigned)) / Fraction(sigma)
    if side and z * side < WARNING:
        verdict = Verdict.NOT_JUDGED
    elif abs(z) >= ACTION:
        verdict = Verdict.UNSATISFACTORY
    elif side or abs(z) > WARNING:
        verdict = Verdict.QUESTIONABLE
    else:
        verdict = Verdict.SATISFACTORY
    shown = _shown(z, (WARNING, ACTION))
    numbers = f"({x:f} − {assigned:f}) / {sigma:f} = {show(z)}"
    return Score(shown, verdict), Step(Message("z score"), Z_CLAUSE, "z = (x − X) / σ", numbers)


def en_score(
    x: Decimal, assigned: Decimal, own: Decimal, reference: Decimal, side: int = 0
) -> tuple[Score, Step]:
    """En = (x − X) / √(U² + U²ref): satisfactory up to 1 (ISO 13528, 9.7)."""
    offset = Fraction(x) - Fraction(assigned)
    squares = Fraction(own) ** 2 + Fraction(reference) ** 2
    # Squares are compared, since the root is seldom exact.
    if side:
        is_beyond = offset * side > 0 and offset**2 >= squares
        verdict = Verdict.UNSATISFACTORY if is_beyond else Verdict.NOT_JUDGED
    else:
        verdict = Verdict.SATISFACTORY if offset**2 <= squares else Verdict.UNSATISFACTORY
    en = offset / sqrt(squares)
    numbers = f"({x:f} − {assigned:f}) / √({own:f}² + {reference:f}²) = {show(en)}"
    step = Step(Message("En score"), EN_CLAUSE, "En = (x − X) / √(U² + U²ref)", numbers)
    return Score(_shown(en, (1,)), verdict), step


def assess(
    x: Decimal,
    assigned: Decimal,
    *,
    sigma: Decimal | None = None,
    own: Decimal | None = None,
    reference: Decimal | None = None,
    side: int = 0,
) -> Assessment:
    """Each score that the figures allow. An uncertainty that is not known is not taken for zero."""
    z, en, steps = None, None, []
    if sigma is not None:
        z, step = z_score(x, assigned, sigma, side)
        steps.append(step)
    if own is not None and reference is not None:
        en, step = en_score(x, assigned, own, reference, side)
        steps.append(step)
    if side:
        text = Message(
            "The result is a bound, so the scores are taken at the bound. They can show a "
            "failure, but never a pass."
        )
        steps.append(Step(text))
    return Assessment(z, en, tuple(steps))


def _shown(score: Fraction, limits: tuple[int, ...]) -> Decimal:
    """To two decimals, or to as many as tell it from a limit: 2.004 is not shown as 2.00."""
    places = 2
    while places < _MOST_PLACES and abs(score) not in limits:
        if round_to(abs(score), places) not in limits:
            break
        places += 1
    return round_to(score, places)


def converted(value: Decimal, source: Name | str, target: Name | str) -> Decimal | None:
    """The same digits in another unit; None where no power of ten converts it."""
    if (factor := conversion(source, target)) is None:
        return None
    power = len(str(factor.numerator)) - len(str(factor.denominator))
    return round_to(Fraction(value) * factor, -int(value.as_tuple().exponent) - power)
