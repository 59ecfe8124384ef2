"""When an accuracy control or a column test is due."""

from datetime import date, timedelta

from methods.common.text import Message
from methods.definitions.lab_rules import Method


def column_test_due(
    day: date, tested: date | None, changed: date | None, every: int | None
) -> Message | None:
    """``changed`` is the day of a change since the last test that calls for another."""
    if tested is None:
        return Message("The column has not been tested.")
    if changed:
        return Message("A column test is due after the change of %(day)s.", day=changed)
    if every and (due := tested + timedelta(every)) <= day:
        return Message("The column test has been due since %(day)s.", day=due)
    return None


def control_due(
    method: Method, day: date, passed: date | None, changed: date | None, *, recalibrated: bool
) -> Message | None:
    """``recalibrated``: the curve is newer than the last control that passed."""
    if passed is None:
        return Message("No accuracy control has been made.")
    after_new_curve = method.definition.accuracy.after_new_curve or method.rules.require_control
    if recalibrated and after_new_curve:
        return Message("An accuracy control is due after the new curve.")
    if changed:
        return Message("An accuracy control is due after the change of %(day)s.", day=changed)
    if (due := passed + timedelta(method.rules.accuracy_every_days)) <= day:
        return Message("The accuracy control has been due since %(day)s.", day=due)
    return None
