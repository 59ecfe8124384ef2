"""Building a calibration curve and deciding whether it may be used."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

from methods.common.document import OF_A_SAMPLE, Kind, RunDocument
from methods.common.findings import Finding
from methods.common.fitting import Line, Point, fit, relative_standard_deviation
from methods.common.numbers import mean, percent, round_to, share, show, sqrt, to_figures
from methods.common.text import Message, Step
from methods.curves.identification import Identifier, reference_time
from methods.definitions.lab_rules import Method, lab_limit_note
from methods.definitions.models import Analyte, Quantity


@dataclass(frozen=True)
class Level:
    assigned: Decimal
    areas: tuple[Decimal, ...]
    injections: tuple[int, ...]
    rsd: Fraction | None = None
    deviation: Fraction | None = None  # of the mean area read back through the curve, percent


@dataclass(frozen=True)
class Curve:
    analyte: str
    levels: tuple[Level, ...]
    line: Line | None
    time: Fraction | None
    area_unit: str | None = None
    volume: Decimal | None = None
    rejections: tuple[Message, ...] = ()
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Message, ...] = ()  # as version 0.1.0 stored them, with no weight
    hold: Message | None = None  # a level in the method's range reads back beyond δ
    reference_time: Fraction | None = None  # of the lab's reference peak
    steps: tuple[Step, ...] = ()
    channel: str | None = None

    @property
    def accepted(self) -> bool:
        return not self.rejections

    def amount(self, area: Fraction) -> Fraction:
        """C = (S − b) / k (``quantitation.clause``)."""
        assert self.line is not None
        return (area - self.line.intercept) / self.line.slope

    def formula(self, area: Fraction) -> tuple[str, str]:
        """The reading of ``area``, in symbols and in numbers."""
        assert self.line is not None
        slope, intercept = show(self.line.slope), self.line.intercept
        if not intercept:
            return "S / k", f"{show(area)} / {slope}"
        sign = "+" if intercept < 0 else "−"
        return "(S − b) / k", f"({show(area)} {sign} {show(abs(intercept))}) / {slope}"


def calibrate(run: RunDocument, method: Method, identifier: Identifier) -> dict[str, Curve]:
    """Fit S = k·C + b for each analyte of the run's standards (``calibration.clause``)."""
    standards = run.numbered(Kind.CALIBRATION)
    given = {name for _, i in standards for name, value in i.known.items() if value}
    analytes = (analyte for analyte in method.definition.analytes if analyte.id in given)
    return {analyte.id: _curve(run, method, analyte, identifier) for analyte in analytes}


def _curve(run: RunDocument, method: Method, analyte: Analyte, identifier: Identifier) -> Curve:
    found: dict[Decimal, dict[int, Decimal]] = defaultdict(dict)
    times, volumes, findings = [], set(), []
    references: list[Decimal] = []
    for position, injection in run.numbered(Kind.CALIBRATION):
        if not (assigned := injection.known.get(analyte.id)):
            continue
        match = identifier.find(position, injection, analyte.id)
        if match.peak is None:
            findings.append(point_left_out(match.doubt).at_injection(position))
            continue
        found[assigned][position] = match.peak.area
        times += [match.peak.time] if match.peak.time and match.peak.area else []
        references += filter(None, [reference_time(method, injection)])
        volumes |= {injection.volume} if injection.volume else set()
        findings += [match.note.at_injection(position)] if match.note else []
    if len(volumes) > 1:
        cause = Message("The standards were injected in different volumes.")
        findings.append(Finding("curve_volumes", cause))
    findings += _drift(run, method, analyte, found) or _excluded_drift(run, method, analyte, found)
    levels = tuple(_level(assigned, found[assigned]) for assigned in sorted(found))
    rule = method.definition.calibration
    curve = Curve(
        analyte=analyte.id,
        levels=levels,
        line=fit(_points(levels, method), intercept=rule.intercept),
        time=mean(times) if times else None,
        area_unit=run.area_unit_of(analyte.id),
        channel=run.channels.get(analyte.id),
        volume=min(volumes, default=None),
        findings=tuple(findings),
        reference_time=mean(references) if references else None,
    )
    rejections, steps = tuple(_rejections(curve, method)), tuple(_steps(curve, method))
    curve = replace(curve, rejections=rejections, steps=steps)
    return _read_back(curve, method, analyte) if curve.line and curve.line.slope > 0 else curve


def point_left_out(doubt: Message | None) -> Finding:
    cause = doubt or Message("The analyte's peak is missing.")
    return Finding("point_left_out", Message("%(cause)s The point is left out.", cause=cause))


def _drift(
    run: RunDocument, method: Method, analyte: Analyte, found: Mapping[Decimal, dict[int, Decimal]]
) -> list[Finding]:
    """Standards on either side of samples are one curve only if their slopes agree.

    Only the levels that both sides have are compared, so that a bend is not taken for a drift.
    """
    samples = [position for position, _ in run.numbered(*OF_A_SAMPLE)]
    sides: dict[int, dict[Decimal, list[Decimal]]] = defaultdict(lambda: defaultdict(list))
    for assigned, areas in found.items():
        for position, area in areas.items():
            sides[bisect(samples, position)][assigned].append(area)
    for first, second in combinations((sides[key] for key in sorted(sides)), 2):
        shared = first.keys() & second.keys()
        before, after = (sum(Fraction(x) * mean(s[x]) for x in shared) for s in (first, second))
        if not before:
            continue
        change = percent(after - before, before)
        limit = method.stability_limit(analyte, max(shared))
        if abs(change) > limit:
            cause = Message(
                "The standards after the samples differ from those before by %(change)s %%, "
                "beyond %(limit)s %%.",
                change=round_to(change, 1),
                limit=limit,
            )
            return [Finding("curve_drift", cause)]
    return []


def _excluded_drift(
    run: RunDocument, method: Method, analyte: Analyte, found: Mapping[Decimal, dict[int, Decimal]]
) -> list[Finding]:
    """Drift that was hidden by excluding two or more levels on one side of the samples."""
    samples = [position for position, _ in run.numbered(*OF_A_SAMPLE)]
    kept = {bisect(samples, position) for areas in found.values() for position in areas}
    both, levels = {assigned: dict(areas) for assigned, areas in found.items()}, set()
    for position, injection in enumerate(run.injections, start=1):
        assigned = injection.known.get(analyte.id) if injection.kind == Kind.CALIBRATION else None
        if assigned in both and bisect(samples, position) not in kept:
            for peak in (peak for peak in injection.peaks if peak.analyte == analyte.id):
                both[assigned][position] = peak.area
                levels.add(assigned)
    return _drift(run, method, analyte, both) if len(levels) > 1 else []


def _level(assigned: Decimal, areas: dict[int, Decimal]) -> Level:
    rsd = relative_standard_deviation([Fraction(area) for area in areas.values()])
    return Level(assigned, tuple(areas.values()), tuple(areas), rsd)


def _points(levels: tuple[Level, ...], method: Method) -> list[Point]:
    if method.definition.calibration.points == "level_means":
        return [(Fraction(level.assigned), mean(level.areas)) for level in levels]
    return [(Fraction(level.assigned), Fraction(area)) for level in levels for area in level.areas]


def _correlation(line: Line, method: Method) -> tuple[str, Fraction, Decimal]:
    rule = method.definition.calibration
    minimum = method.limit("correlation", rule.minimum)
    if rule.criterion == "r":
        return "r", sqrt(line.r_squared), minimum
    return "r²", line.r_squared, minimum


def _rejections(curve: Curve, method: Method) -> Iterator[Message]:
    """Enough levels and injections, RSD ≤ limit, r or r² ≥ minimum (``calibration.clause``)."""
    rule = method.definition.calibration
    if len(curve.levels) < rule.levels:
        yield rule.too_few_levels(len(curve.levels))
    if short := [level.assigned for level in curve.levels if len(level.areas) < rule.injections]:
        yield Message(
            "Each level needs %(needed)s injections; these have fewer: %(levels)s.",
            needed=rule.injections,
            levels=short,
        )
    if rule.area_rsd:
        limit = method.limit("area_rsd", rule.area_rsd)
        for level in curve.levels:
            if level.rsd is not None and level.rsd > limit:
                yield Message(
                    "The areas of level %(level)s scatter by %(rsd)s %%, above %(limit)s %%.",
                    level=level.assigned,
                    rsd=round_to(level.rsd, 2),
                    limit=limit,
                )
    if curve.line is None:
        return
    symbol, value, minimum = _correlation(curve.line, method)
    if curve.line.slope <= 0 or mean(curve.levels[-1].areas) <= mean(curve.levels[0].areas):
        yield Message("The area does not grow with the assigned value.")
    elif value < minimum:
        yield Message(
            "%(symbol)s = %(value)s is below %(limit)s.",
            symbol=symbol,
            value=to_figures(Fraction(value), 6, up=False),
            limit=minimum,
        )


def _steps(curve: Curve, method: Method) -> Iterator[Step]:
    rule, line = method.definition.calibration, curve.line
    if line is None:
        return
    if rule.points == "level_means":
        title = Message("Least squares on the mean areas of %(n)s levels", n=len(curve.levels))
    else:
        count = sum(len(level.areas) for level in curve.levels)
        title = Message("Least squares on %(n)s injections", n=count)
    if rule.intercept:
        numbers = f"k = {show(line.slope)}; b = {show(line.intercept)}"
        yield Step(title, rule.clause, "S = k·C + b", numbers)
    else:
        points = _points(curve.levels, method)
        products, squares = sum(x * y for x, y in points), sum(x * x for x, _ in points)
        numbers = f"{show(products)} / {show(squares)} = {show(line.slope)}"
        yield Step(title, rule.clause, "k = Σ(S·C) / ΣC²", numbers)
    symbol, value, minimum = _correlation(line, method)
    numbers = f"{show(value)} {'≥' if value >= minimum else '<'} {show(minimum)}"
    yield Step(Message("Linearity"), rule.clause, f"{symbol} ≥ {show(minimum)}", numbers)
    yield from map(Step, lab_limit_note(minimum, rule.minimum))
    if rule.area_rsd:
        yield from map(Step, lab_limit_note(method.limit("area_rsd", rule.area_rsd), rule.area_rsd))


def _read_back(curve: Curve, method: Method, analyte: Analyte) -> Curve:
    """Read each level through the curve, since a high r² can hide one that is far off."""
    levels, findings, hold = [], list(curve.findings), None
    for level in curve.levels:
        assigned = Fraction(level.assigned)
        deviation = percent(curve.amount(mean(level.areas)) - assigned, assigned)
        levels.append(replace(level, deviation=deviation))
        limit = method.stability_limit(analyte, assigned)
        error = method.level_limit(analyte, assigned)
        if abs(deviation) > limit:
            findings.append(Finding("level_off", _far_off(level, deviation, limit)))
        if abs(deviation) > error and in_range(method, analyte, assigned):
            hold = hold or _far_off(level, deviation, error)
    return replace(curve, levels=tuple(levels), findings=tuple(findings), hold=hold)


def _far_off(level: Level, deviation: Fraction, limit: Decimal) -> Message:
    return Message(
        "Level %(level)s reads back %(deviation)s %% off, beyond %(limit)s %%.",
        level=level.assigned,
        deviation=round_to(deviation, 1),
        limit=limit,
    )


def in_range(method: Method, analyte: Analyte, assigned: Fraction) -> bool:
    """Whether a standard lies in the method's range, allowing for how it was weighed."""
    slack = method.definition.calibration.weighing_tolerance or 0
    low, high = analyte.range
    return share(100 - slack, low) <= assigned <= share(100 + slack, high)


def ceiling(method: Method, analyte: Analyte, curve: Curve) -> Decimal:
    """The most that an injected solution may contain (``quantitation.range_clause``)."""
    top, upper = curve.levels[-1].assigned, analyte.range[1]
    if method.definition.quantitation.range_applies_to == "sample":
        return top
    slack = method.definition.calibration.weighing_tolerance or 0
    return upper if top >= share(100 - slack, upper) else top


def lower_limit(method: Method, quantity: Quantity, factor: Fraction, lowest: Decimal) -> Fraction:
    """F·L for a range of the solution, else max(L, F·min(L, lowest level)); L is its lower end."""
    lower = Fraction(quantity.range[0])
    if method.definition.quantitation.range_applies_to == "solution":
        return lower * factor
    return max(lower, factor * min(lower, Fraction(lowest)))
