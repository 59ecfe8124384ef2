"""The column tests of section 8: inertness, plates, resolution and the degree of separation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from methods.common.document import ColumnTest, Injection, Kind, Peak, RunDocument
from methods.common.numbers import percent, show
from methods.common.text import Message, Step
from methods.oils.definition import oil_definition
from methods.oils.retention import carbons_of, times_by_name
from methods.qc.check import Check, CheckKind
from methods.qc.column import NO_DEAD_TIME, at_least, plates
from methods.qc.stability import rounds

_NO_PEAK = Message("No verdict: the test needs exactly one peak of each of its substances.")
_HALF_WIDTH_IN_SIGMAS = math.sqrt(8 * math.log(2))
_GRID = 400
_PLATES_TEMPERATURE = 130  # °C (8.2)


def column_test_of(injection: Injection) -> ColumnTest:
    """As stated; otherwise by the one substance that is named, or the test mixture."""
    standard = oil_definition()
    names = set(times_by_name([injection])) - {standard.unretained}
    if injection.test:
        return injection.test
    if names == {standard.inertness.substance}:
        return "inertness"
    return "plates" if names == {standard.plates.substance} else "separation"


def column_checks(run: RunDocument) -> Iterator[Check]:
    unretained = oil_definition().unretained
    for start, position, injection in rounds(run, Kind.SUITABILITY):
        check = Check(CheckKind.RESOLUTION, injection.name, "", position, "", start, counts=True)
        kept = (peak for peak in injection.peaks if peak.area and not peak.excluded)
        peaks = sorted((peak for peak in kept if peak.analyte != unretained), key=_time)
        match column_test_of(injection):
            case "inertness":
                yield _inertness(check, injection, peaks)
            case "plates":
                marker = times_by_name([injection]).get(unretained)
                check = _plates(check, peaks, marker or Fraction(run.dead_time or 0))
                yield _at_temperature(check, injection.temperature)
            case "separation":
                yield from _resolutions(check, peaks)
                yield from _separations(check, run, peaks)


def _time(peak: Peak) -> Fraction:
    return Fraction(peak.time or 0)


def _only(peaks: Sequence[Peak], name: str) -> Peak | None:
    named = [peak for peak in peaks if peak.analyte == name]
    return named[0] if len(named) == 1 else None


def _inertness(check: Check, injection: Injection, peaks: list[Peak]) -> Check:
    """A / ΣA · 100 ≥ purity: linalyl acetate gives one peak, but for its impurities (8.1)."""
    rule = oil_definition().inertness
    check = replace(check, kind=CheckKind.INERTNESS, analyte=rule.substance, clause=rule.clause)
    areas = [Fraction(peak.area) for peak in peaks if peak.analyte == rule.substance]
    if not areas:
        return replace(check, remarks=(_NO_PEAK,))
    total = sum((Fraction(peak.area) for peak in peaks), Fraction())
    purity = injection.known.get(rule.substance, rule.minimum)
    title = Message("The main peak's share of the area, %%")
    step = Step(title, rule.clause, "A / ΣA · 100", f"{show(max(areas))} / {show(total)} · 100")
    return at_least(check, percent(max(areas), total), purity, purity, step)


def _plates(check: Check, peaks: list[Peak], dead: Fraction) -> Check:
    """N = 16·((t − t₀) / ω)² or 5.54·((t − t₀) / b)², for linalool (8.2 (1), (2))."""
    rule = oil_definition().plates
    check = replace(check, kind=CheckKind.PLATES, analyte=rule.substance, clause=rule.clause)
    if (peak := _only(peaks, rule.substance)) is None:
        return replace(check, remarks=(_NO_PEAK,))
    if not 0 < dead < _time(peak):
        return replace(check, remarks=(NO_DEAD_TIME,))
    if width := peak.width_half:
        number, factor, symbol = 2, "5.54", "b"
    elif width := peak.width_base:
        number, factor, symbol = 1, "16", "ω"
    else:
        return replace(check, remarks=(Message("No verdict: the peak's width is missing."),))
    value = plates(_time(peak), dead, width, factor)
    formula = f"N = {factor}·((t − t₀) / {symbol})²"
    numbers = f"{factor} · (({show(_time(peak))} − {show(dead)}) / {width:f})²"
    step = Step(Message("Plates"), f"{rule.clause} ({number})", formula, numbers)
    return at_least(check, value, rule.minimum, rule.minimum, step)


def _at_temperature(check: Check, temperature: Decimal | None) -> Check:
    """Plates that were counted at another temperature show nothing."""
    if temperature == _PLATES_TEMPERATURE:
        return check
    if temperature is None:
        remark = Message(
            "The temperature is not recorded; the test is made at %(needed)s °C.",
            needed=_PLATES_TEMPERATURE,
        )
        return replace(check, remarks=(*check.remarks, remark))
    remark = Message(
        "No verdict: the test was made at %(given)s °C, not %(needed)s °C.",
        given=temperature,
        needed=_PLATES_TEMPERATURE,
    )
    return replace(check, passed=None, remarks=(remark,))


def _resolutions(check: Check, peaks: list[Peak]) -> Iterator[Check]:
    """R = 2·Δt / (ω₁ + ω₂) for neighbours (8.3.1 (3)). The standard sets no limit on it."""
    check = replace(check, clause="8.3.1 (3)", counts=False)
    for left, right in pairwise(peaks):
        if left.analyte and right.analyte and left.width_base and right.width_base:
            widths = Fraction(left.width_base) + Fraction(right.width_base)
            value = 2 * (_time(right) - _time(left)) / widths
            numbers = (
                f"2 · ({show(_time(right))} − {show(_time(left))}) / "
                f"({left.width_base:f} + {right.width_base:f}) = {show(value)}"
            )
            formula = "R = 2·(t₂ − t₁) / (ω₁ + ω₂)"
            step = Step(Message("Peak resolution"), check.clause, formula, numbers)
            yield replace(check, analyte=right.analyte, value=value, steps=(step,))


def _separations(check: Check, run: RunDocument, peaks: list[Peak]) -> Iterator[Check]:
    """The phase's own pair (8.3.3.1); with no phase given, each pair that elutes side by side."""
    rule = oil_definition().separation
    check = replace(check, kind=CheckKind.SEPARATION, clause=rule.clause)
    order = [peak.analyte for peak in peaks if peak.analyte and not carbons_of(peak.analyte)]
    neighbours = [set(pair) for pair in pairwise(order)]
    pairs = [pair for phase, pair in rule.pairs.items() if phase == run.phase]
    if not run.phase:
        pairs = [pair for pair in rule.pairs.values() if set(pair) in neighbours]
    if not pairs:
        cause = Message("No verdict: give the column's phase and name the peaks of its test pair.")
        yield replace(check, remarks=(cause,))
    for pair in pairs:
        found = sorted(filter(None, (_only(peaks, name) for name in pair)), key=_time)
        if len(found) == 2:
            yield _separation(replace(check, analyte=pair[1]), peaks, *found)
        else:
            yield replace(check, analyte=pair[1], remarks=(_NO_PEAK,))


def _separation(check: Check, peaks: list[Peak], left: Peak, right: Peak) -> Check:
    """p = 100·(h − v) / h, with h up to the line that joins the two tops (8.3.2 (6))."""
    between = [p for p in peaks if _time(left) <= _time(p) < _time(right) and p.valley is not None]
    remarks: tuple[Message, ...] = ()
    if between and left.height and right.height:
        lowest = min(between, key=lambda peak: peak.valley or 0)
        valley = Fraction(lowest.valley or 0)
        first, second = Fraction(left.height), Fraction(right.height)
        line = min(first, second)
        if lowest.valley_time and _time(left) < lowest.valley_time < _time(right):
            part = (Fraction(lowest.valley_time) - _time(left)) / (_time(right) - _time(left))
            line = first + (second - first) * part
    elif _sigma(left) and _sigma(right):
        line, valley = Fraction(100), _modelled_valley(left, right)
        remarks = (Message("Estimated from the widths, for Gaussian peaks; tailing lowers it."),)
    else:
        cause = Message("No verdict: give both heights and the valley's, or both widths.")
        return replace(check, remarks=(cause,))
    limit = oil_definition().separation.minimum
    numbers = f"100 · ({show(line)} − {show(valley)}) / {show(line)}"
    step = Step(Message("Degree of separation, %%"), check.clause, "p = 100·(h − v) / h", numbers)
    check = at_least(check, percent(line - valley, line), limit, limit, step)
    return replace(check, remarks=remarks)


def _sigma(peak: Peak) -> float:
    if peak.width_base:
        return float(peak.width_base) / 4
    return float(peak.width_half or 0) / _HALF_WIDTH_IN_SIGMAS


def _modelled_valley(left: Peak, right: Peak) -> Fraction:
    """v in percent of h, between two Gaussian peaks of these areas and widths."""

    def signal(time: float) -> float:
        return sum(
            float(p.area) / _sigma(p) * math.exp(-(((time - float(_time(p))) / _sigma(p)) ** 2) / 2)
            for p in (left, right)
        )

    start, span = float(_time(left)), float(_time(right) - _time(left))
    trace = [signal(start + span * point / _GRID) for point in range(_GRID + 1)]
    lowest = trace.index(min(trace))
    line = (trace[0] * (_GRID - lowest) + trace[-1] * lowest) / _GRID
    return Fraction(f"{100 * trace[lowest] / line:.4f}")
