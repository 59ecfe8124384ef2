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


def _hold(
    code: str, failure_period: FailurePeriod, cause: Message, why: Message | None = None
) -> Finding:
    """``why`` says why the pass that followed does not free these solutions."""
    first = failure_period.first
    cause = Message("%(cause)s %(text)s", cause=cause, text=why) if why else cause
    instead = Cure.REMEASURE if why else None
    return Finding(code, cause, f"{first.run}.{first.round}", first.run or None, instead)


_ELSEWHERE = Message("The pass that followed was on another curve or column.")


def stability_holds(stability: Stability, span: Span) -> Iterator[Finding]:
    held = [
        hold
        for failure_period in stability.failure_periods
        if (hold := _stability_hold(failure_period, span))
    ]
    yield from held
    if not held and span.day not in stability.first_rounds:
        cause = Message("The curve was not checked with two solutions on %(day)s.", day=span.day)
        yield Finding("stability_missing", cause, span.day.isoformat())


def _stability_hold(failure_period: FailurePeriod, span: Span) -> Finding | None:
    is_reached = failure_period.reaches(span) or failure_period.closes(span)
    bracketed = failure_period.last_pass and span.last < failure_period.last_pass.place
    if not is_reached or bracketed or failure_period.ended_before(span):
        return None
    day = failure_period.first.day
    if failure_period.final:
        cause = Message("The curve failed its stability checks of %(day)s.", day=day)
        return _hold("curve_retired", failure_period, cause)
    cause, why = Message("The stability check of %(day)s failed.", day=day), None
    if failure_period.repeat and not failure_period.within_a_day:
        why = Message("The pass that followed was on another day.")
    elif failure_period.repeat and not failure_period.repeat_tested(span):
        why = _ELSEWHERE
    elif failure_period.is_gross:
        why = Message("Every solution was off the same way by more than δ.")
    elif failure_period.repeat:
        return None
    return _hold("stability_failed", failure_period, cause, why)


def accuracy_holds(
    failure_periods: Iterable[tuple[FailurePeriod, bool]], span: Span
) -> Iterator[Finding]:
    """Each lapse comes with whether its investigation is closed."""
    for failure_period, investigated in failure_periods:
        if not failure_period.reaches(span) or span.last < failure_period.first.calibrated:
            continue
        why = (
            _ELSEWHERE if failure_period.repeat and not failure_period.repeat_tested(span) else None
        )
        day = failure_period.first.day
        if failure_period.final and (why or not (failure_period.repeat and investigated)):
            cause = Message("The accuracy control of %(day)s failed twice.", day=day)
            yield _hold("accuracy_stopped", failure_period, cause, why)
        elif why or not failure_period.repeat:
            cause = Message("The accuracy control of %(day)s failed.", day=day)
            yield _hold("accuracy_failed", failure_period, cause, why)


def column_holds(failure_periods: Iterable[FailurePeriod], span: Span) -> Iterator[Finding]:
    for failure_period in failure_periods:
        if failure_period.reaches(span) and not failure_period.repeat_tested(span):
            cause = Message("The column test of %(day)s failed.", day=failure_period.first.day)
            yield _hold(
                "column_failed",
                failure_period,
                cause,
                _ELSEWHERE if failure_period.repeat else None,
            )
