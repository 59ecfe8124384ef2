"""A lab's own precision and accuracy, from a period of its charts (РМГ 76)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist, fmean, stdev

from methods.common.numbers import show, to_figures
from methods.common.text import Message, Step
from methods.definitions.lab_rules import Indicators

LEAST_POINTS = 20
_CLAUSE = "РМГ 76"


@dataclass(frozen=True)
class Estimate:
    """All in percent of the result. None where the period has too few points."""

    sigma_repeatability: float | None = None
    sigma_intermediate: float | None = None
    bias: float | None = None
    student: float | None = None  # None also where the points do not scatter at all
    student_limit: float | None = None
    significant: bool | None = None
    error: float | None = None  # Δл
    steps: tuple[Step, ...] = ()

    @property
    def indicators(self) -> Indicators:
        """What the lab may adopt: two figures, rounded up so as to claim no more than was shown."""

        def adopted(value: float | None) -> Decimal | None:
            return to_figures(Fraction(f"{value:.10g}"), 2, up=True) if value else None

        return Indicators(
            sigma_repeatability=adopted(self.sigma_repeatability),
            sigma_intermediate=adopted(self.sigma_intermediate),
            error=adopted(self.error),
        )


def estimate(
    repeatability: Sequence[float] = (),
    intermediate: Sequence[float] = (),
    accuracy: Sequence[float] = (),
) -> Estimate:
    """From the points of three charts, each in percent.

    They are the ranges of parallel pairs, the differences of two results under intermediate
    conditions, and the signed Kк of accuracy controls.
    """
    sigma_r, first = _sigma(repeatability, Message("Repeatability σr, %%"), "σr = √(Σr² / 2L)")
    sigma_l, second = _sigma(
        intermediate, Message("Intermediate precision σRл, %%"), "σRл = √(ΣR² / 2L)"
    )
    found = Estimate(sigma_r, sigma_l, steps=(first, second))
    if sigma_r and sigma_l is not None and sigma_l < sigma_r:
        title = Message("Results on other days cannot agree better than parallels")
        step = Step(title, _CLAUSE, "σRл = σr", _shown(sigma_r))
        found = replace(found, sigma_intermediate=sigma_r, steps=(*found.steps, step))
    if len(accuracy) < LEAST_POINTS:
        return replace(found, steps=(*found.steps, _too_few(Message("Bias, %%"), accuracy)))
    return _with_accuracy(found, accuracy)


def student_limit(freedom: int) -> float:
    """Two-sided t at P = 0.95, by Fisher's series in 1/f: within 1e-5 from 19 degrees on."""
    z = NormalDist().inv_cdf(0.975)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + math.fsum(term / freedom**power for power, term in enumerate(terms, start=1))


def _sigma(ranges: Sequence[float], title: Message, formula: str) -> tuple[float | None, Step]:
    """σ = √(Σr² / 2L), from the ranges r of L pairs (РМГ 76)."""
    if len(ranges) < LEAST_POINTS:
        return None, _too_few(title, ranges)
    squares = math.fsum(value**2 for value in ranges)
    sigma = math.sqrt(squares / (2 * len(ranges)))
    numbers = f"√({_shown(squares)} / (2 · {len(ranges)})) = {_shown(sigma)}"
    return sigma, Step(title, _CLAUSE, formula, numbers)


def _with_accuracy(found: Estimate, points: Sequence[float]) -> Estimate:
    """Δл = 2·√(σRл² + σс²), plus the bias |Θ| if Student's test shows one (РМГ 76)."""
    count, bias, scatter = len(points), fmean(points), stdev(points)
    sigma_bias, limit = scatter / math.sqrt(count), student_limit(count - 1)
    student = abs(bias) / sigma_bias if sigma_bias else None
    significant = abs(bias) > limit * sigma_bias
    total, squares = _shown(math.fsum(points)), _shown(scatter**2 * (count - 1))
    steps = [
        Step(Message("Bias, %%"), _CLAUSE, "Θ = ΣKк / L", f"{total} / {count} = {_shown(bias)}"),
        Step(
            Message("Standard deviation of the bias, %%"),
            _CLAUSE,
            "σс = √(Σ(Kк − Θ)² / (L·(L − 1)))",
            f"√({squares} / ({count} · {count - 1})) = {_shown(sigma_bias)}",
        ),
        Step(
            Message("Student's test: the bias is significant")
            if significant
            else Message("Student's test: the bias is not significant"),
            _CLAUSE,
            "t = |Θ| / σс ≤ t(0.95; L − 1)",
            f"{_shown(abs(bias))} / {_shown(sigma_bias)} {'>' if significant else '≤'} {limit:.3f}",
        ),
    ]
    sigma = found.sigma_intermediate
    if sigma is None:
        sigma = max(scatter, found.sigma_repeatability or 0)
        title = Message("The scatter of the controls, or σr if larger, stands in for σRл")
        steps.append(Step(title, "", "σRл", _shown(sigma)))
    error = 2 * math.hypot(sigma, sigma_bias)
    formula, numbers = "2·√(σRл² + σс²)", f"2 · √({_shown(sigma)}² + {_shown(sigma_bias)}²)"
    if significant:
        error += abs(bias)
        formula, numbers = f"|Θ| + {formula}", f"{_shown(abs(bias))} + {numbers}"
    title = Message("The lab's accuracy Δл, %%")
    steps.append(Step(title, _CLAUSE, f"Δл = {formula}", f"{numbers} = {_shown(error)}"))
    return replace(
        found,
        bias=bias,
        student=student,
        student_limit=limit,
        significant=significant,
        error=error,
        steps=(*found.steps, *steps),
    )


def _too_few(title: Message, points: Sequence[float]) -> Step:
    message = Message(
        "%(title)s: too few points, %(n)s of the %(needed)s needed",
        title=title,
        n=len(points),
        needed=LEAST_POINTS,
    )
    return Step(message)


def _shown(value: float) -> str:
    return show(Decimal(f"{value:.5g}"))
