"""The holds that checks put on what was measured. A pass frees only what it tested."""

from collections.abc import Iterable, Iterator

from methods.common.findings import Cure, Finding
from methods.common.text import Message
from methods.curves.calibration import Curve
from methods.qc.failure_periods import FailurePeriod, Span, Stability


def curve_holds(curve: Curve, subject: str) -> Iterator[Finding]:
    if curve.hold:
        cause = Message("The curve misses one of its own levels. %(cause)s", cause=curve.hold)
        yield Finding("curve_level", cause, subject)


def _hold(code: str, period: FailurePeriod, cause: Message, why: Message | None = None) -> Finding:
    """``why`` says why the pass that followed does not free these solutions."""
    first = period.first
    cause = Message("%(cause)s %(text)s", cause=cause, text=why) if why else cause
    instead = Cure.REMEASURE if why else None
    return Finding(code, cause, f"{first.run}.{first.round}", first.run or None, instead)


_ELSEWHERE = Message("The pass that followed was on another curve or column.")


def stability_holds(stability: Stability, span: Span) -> Iterator[Finding]:
    held = [hold for period in stability.failure_periods if (hold := _stability_hold(period, span))]
    yield from held
    if not held and span.day not in stability.first_rounds:
        cause = Message("The curve was not checked with two solutions on %(day)s.", day=span.day)
        yield Finding("stability_missing", cause, span.day.isoformat())


def _stability_hold(period: FailurePeriod, span: Span) -> Finding | None:
    is_reached = period.reaches(span) or period.closes(span)
    bracketed = period.last_pass and span.last < period.last_pass.place
    if not is_reached or bracketed or period.ended_before(span):
        return None
    day = period.first.day
    if period.final:
        cause = Message("The curve failed its stability checks of %(day)s.", day=day)
        return _hold("curve_retired", period, cause)
    cause, why = Message("The stability check of %(day)s failed.", day=day), None
    if period.repeat and not period.within_a_day:
        why = Message("The pass that followed was on another day.")
    elif period.repeat and not period.repeat_tested(span):
        why = _ELSEWHERE
    elif period.is_gross:
        why = Message("Every solution was off the same way by more than δ.")
    elif period.repeat:
        return None
    return _hold("stability_failed", period, cause, why)


def accuracy_holds(periods: Iterable[tuple[FailurePeriod, bool]], span: Span) -> Iterator[Finding]:
    """Each period comes with whether its investigation is closed."""
    for period, investigated in periods:
        if not period.reaches(span) or span.last < period.first.calibrated:
            continue
        why = _ELSEWHERE if period.repeat and not period.repeat_tested(span) else None
        day = period.first.day
        if period.final and (why or not (period.repeat and investigated)):
            cause = Message("The accuracy control of %(day)s failed twice.", day=day)
            yield _hold("accuracy_stopped", period, cause, why)
        elif why or not period.repeat:
            cause = Message("The accuracy control of %(day)s failed.", day=day)
            yield _hold("accuracy_failed", period, cause, why)


def column_holds(periods: Iterable[FailurePeriod], span: Span) -> Iterator[Finding]:
    for period in periods:
        if period.reaches(span) and not period.repeat_tested(span):
            cause = Message("The column test of %(day)s failed.", day=period.first.day)
            yield _hold("column_failed", period, cause, _ELSEWHERE if period.repeat else None)
