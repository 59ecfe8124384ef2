"""The holds that checks put on what was measured. A pass frees only what it tested."""

from collections.abc import Iterable, Iterator

from methods.calibration import Curve
from methods.findings import Cure, Finding
from methods.qc.lapses import Lapse, Span, Stability
from methods.text import Message


def curve_holds(curve: Curve, subject: str) -> Iterator[Finding]:
    if curve.hold:
        cause = Message("The curve misses one of its own levels. %(cause)s", cause=curve.hold)
        yield Finding("curve_level", cause, subject)


def _hold(code: str, lapse: Lapse, cause: Message, why: Message | None = None) -> Finding:
    """``why`` says why the pass that followed does not free these solutions."""
    first = lapse.first
    cause = Message("%(cause)s %(text)s", cause=cause, text=why) if why else cause
    instead = Cure.REMEASURE if why else None
    return Finding(code, cause, f"{first.run}.{first.round}", first.run or None, instead)


_ELSEWHERE = Message("The pass that followed was on another curve or column.")


def stability_holds(stability: Stability, span: Span) -> Iterator[Finding]:
    held = [hold for lapse in stability.lapses if (hold := _stability_hold(lapse, span))]
    yield from held
    if not held and span.day not in stability.first_rounds:
        cause = Message("The curve was not checked with two solutions on %(day)s.", day=span.day)
        yield Finding("stability_missing", cause, span.day.isoformat())


def _stability_hold(lapse: Lapse, span: Span) -> Finding | None:
    bracketed = lapse.last_pass and span.last < lapse.last_pass.place
    if not lapse.reaches(span) or bracketed or lapse.ended_before(span):
        return None
    day = lapse.first.day
    if lapse.final:
        cause = Message("The curve failed its stability checks of %(day)s.", day=day)
        return _hold("curve_retired", lapse, cause)
    cause, why = Message("The stability check of %(day)s failed.", day=day), None
    if lapse.repeat and not lapse.within_a_day:
        why = Message("The pass that followed was on another day.")
    elif lapse.repeat and not lapse.repeat_tested(span):
        why = _ELSEWHERE
    elif lapse.is_gross:
        why = Message("Every solution was off the same way by more than δ.")
    elif lapse.repeat:
        return None
    return _hold("stability_failed", lapse, cause, why)


def accuracy_holds(lapses: Iterable[tuple[Lapse, bool]], span: Span) -> Iterator[Finding]:
    """Each lapse comes with whether its investigation is closed."""
    for lapse, investigated in lapses:
        if not lapse.reaches(span) or span.last < lapse.first.calibrated:
            continue
        why = _ELSEWHERE if lapse.repeat and not lapse.repeat_tested(span) else None
        day = lapse.first.day
        if lapse.final and (why or not (lapse.repeat and investigated)):
            cause = Message("The accuracy control of %(day)s failed twice.", day=day)
            yield _hold("accuracy_stopped", lapse, cause, why)
        elif why or not lapse.repeat:
            cause = Message("The accuracy control of %(day)s failed.", day=day)
            yield _hold("accuracy_failed", lapse, cause, why)


def column_holds(lapses: Iterable[Lapse], span: Span) -> Iterator[Finding]:
    for lapse in lapses:
        if lapse.reaches(span) and not lapse.repeat_tested(span):
            cause = Message("The column test of %(day)s failed.", day=lapse.first.day)
            yield _hold("column_failed", lapse, cause, _ELSEWHERE if lapse.repeat else None)
