"""What each injection of an evaluated run reads by itself."""

from collections.abc import Iterator
from fractions import Fraction

from methods.common.document import Kind, RunDocument
from methods.common.evaluation import Evaluation, InjectionReading
from methods.common.numbers import percent
from methods.curves.calibration import Curve


def readings(
    run: RunDocument, evaluation: Evaluation[Curve]
) -> Iterator[tuple[int, str, InjectionReading]]:
    """Each with its position and analyte: C = (S − b) / k · F, and (C − C₀) / C₀ · 100."""
    identifier, curves = evaluation.identifier, {**evaluation.used, **evaluation.calibrations}
    assert identifier
    rising = {name: c for name, c in curves.items() if c.line and c.line.slope > 0}
    for position, injection in run.numbered(*Kind):
        windows, factor = identifier.windows.at(position), injection.factor
        for analyte in run.analytes or curves:
            if analyte in injection.not_measured:
                continue
            match = identifier.found(position, injection, analyte)
            amount = deviation = None
            if match.peak and (curve := rising.get(analyte)):
                amount = max(curve.amount(match.area), Fraction()) * factor
                if assigned := Fraction(injection.known.get(analyte, 0)):
                    deviation = percent(amount - assigned, assigned)
            bounds = windows[analyte].bounds if analyte in windows else None
            yield (
                position,
                analyte,
                InjectionReading(match.peak, match.doubt, amount, deviation, bounds),
            )
