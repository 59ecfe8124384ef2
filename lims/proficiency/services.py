"""Storing and correcting rounds, scores and comparisons."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, User
from lims.audit import trail
from lims.core.errors import require_reason
from lims.core.i18n import translate
from lims.lab import catalog
from lims.lab.models import Profile
from lims.proficiency import selectors
from lims.proficiency.models import Comparison, OurResult, Round, Score, seal
from lims.results import investigations
from lims.results.models import Result
from methods.common.outcome import SIDES
from methods.common.schema import Invalid, Problem
from methods.common.text import Message, Step
from methods.qc.accuracy import compare_laboratories
from methods.qc.proficiency import assess, converted

Row = TypeVar("Row", bound=OurResult)


@trail.audited()
def save_round(*, user: User, round: Round, reason: str = "") -> Round:
    user.require(Permission.ANALYSE)
    refuse_future("day", round.day)
    return trail.save(user, round, reason=require_reason(reason) if round.pk else reason)


@trail.audited()
def save_score(*, user: User, score: Score, reason: str = "") -> Score:
    """Score our result. An unsatisfactory one opens an investigation."""
    stored = _begin(user, score, reason)
    if score.value is None:
        _take_from_sample(score, stored)
    _require_positive(score, "sigma", "uncertainty", *(["value"] if score.bound else []))
    _require_positive(score, "value", "assigned", "assigned_uncertainty", or_zero=True)
    if score.sigma is None and None in (score.uncertainty, score.assigned_uncertainty):
        raise ValidationError({"sigma": _("Give σ for z, or both uncertainties for En.")})
    same = score.round.scores.filter(is_annulled=False).exclude(pk=score.pk)
    same = same.filter(method=score.method, oil=score.oil, analyte=score.analyte, item=score.item)
    if not score.is_annulled and same.exists():
        text = _("The round has this result already. Correct it, or name another test item.")
        raise ValidationError({"item": text})
    score.record = assess(
        score.value,
        score.assigned,
        sigma=score.sigma,
        own=score.uncertainty,
        reference=score.assigned_uncertainty,
        side=score.side,
    )
    found = {"z": score.record.z, "En": score.record.en}
    return _store(user, score, stored, reason, {k: x.shown for k, x in found.items() if x})


@trail.audited()
def save_comparison(*, user: User, comparison: Comparison, reason: str = "") -> Comparison:
    """Results that agree get their common mean. Those that do not open an investigation."""
    stored = _begin(user, comparison, reason)
    refuse_future("day", comparison.day)
    method = comparison.procedure.method
    if method is None or comparison.analyte not in method.definition.quantities:
        raise ValidationError({"analyte": _("This method gives no reproducibility to go by.")})
    if comparison.value is None:
        result = _own_result(comparison)
        if result.summary.value is None:
            raise ValidationError({"sample": _("Its result is a bound, which cannot be compared.")})
        comparison.value = _in_unit(comparison, result, result.summary.value)
        comparison.count = len(result.outcome.used)
    _require_positive(comparison, "value", "other_value")

    # The standard's bands are in its own unit.
    definition, given = method.definition, comparison.unit
    units = [comparison.procedure.unit_of(comparison.analyte)]
    units += [definition.unit("mass")] if comparison.analyte in definition.analyte_ids else []
    for unit in units:
        ours, theirs = (
            converted(x, given, unit) for x in (comparison.value, comparison.other_value)
        )
        if ours is not None and theirs is not None:
            break
    else:
        raise _no_conversion(given, translate(units[0]))
    analyte = definition.analyte(definition.source_of(comparison.analyte))
    pairs = (ours, comparison.count), (theirs, comparison.other_count)
    found = compare_laboratories(method, analyte, *pairs, definition.quantities[comparison.analyte])
    if ours != comparison.value:
        step = Step(Message("The calculation is in %(unit)s", unit=unit))
        mean = found.mean and converted(found.mean, unit, given)
        found = replace(found, mean=mean, steps=(step, *found.steps))
    comparison.record = found
    return _store(user, comparison, stored, reason, {"common_mean": found.mean})


def refuse_future(field: str, day: date | None) -> None:
    if day and day > Profile.get().day_of(timezone.now()):
        raise ValidationError({field: _("This day has not come yet.")})


def _begin(user: User, row: Row, reason: str) -> Row | None:
    """Check what it is about, and link the sample's result. Returns the row as it is stored."""
    user.require(Permission.ANALYSE)
    stored = None
    if row.pk:
        require_reason(reason)
        stored = type(row)._default_manager.select_for_update(no_key=True).get(pk=row.pk)
        row.result_id, row.investigation_id = stored.result_id, stored.investigation_id
    row.clean_fields()
    is_same = stored is not None and _subject(stored) == _subject(row)
    if not is_same and (problems := list(_unknown(row))):
        raise Invalid(problems)
    if not is_same or row.value is None:
        row.result = selectors.present_result(row)
        if row.sample and row.result is None:
            raise ValidationError({"sample": _("It has no finished result for this analyte.")})
    return stored


def _subject(row: OurResult) -> tuple[object, ...]:
    return row.method, row.oil, row.analyte, row.sample_id


def _unknown(row: OurResult) -> Iterator[Problem]:
    if catalog.find_definition(row.method) is None:
        yield Problem(("method",), Message("There is no such method."))
    elif (procedure := row.procedure).code != (row.oil or None):
        yield Problem(("oil",), Message("There is no such oil profile for this method."))
    elif row.analyte not in selectors.quantities(procedure):
        yield Problem(("analyte",), Message("The method has no such analyte."))


def _own_result(row: OurResult) -> Result:
    if row.result is None:
        raise ValidationError({"value": _("Give our result, or the sample to take it from.")})
    return row.result


def _take_from_sample(score: Score, stored: Score | None) -> None:
    """A U that the lab typed stays. One that came with an earlier result goes with it."""
    result = _own_result(score)
    own = result.summary
    score.value = _in_unit(score, result, own.value or own.printed_bound)
    score.bound = {-1: "less", 0: "", 1: "more"}[SIDES[own.status]]
    taken = None
    if stored and stored.result and (earlier := stored.result.summary).error is not None:
        taken = converted(earlier.error, earlier.unit, stored.unit)
    if score.uncertainty in (None, taken):
        score.uncertainty = None if own.error is None else _in_unit(score, result, own.error)


def _in_unit(row: OurResult, result: Result, figure: Decimal | None) -> Decimal:
    assert figure is not None
    if (value := converted(figure, result.summary.unit, row.unit)) is None:
        raise _no_conversion(translate(result.summary.unit), row.unit)
    return value


def _no_conversion(source: str, target: str) -> ValidationError:
    text = _("“%(source)s” cannot be converted to “%(target)s”.")
    return ValidationError({"unit": text % {"source": source, "target": target}})


def _require_positive(row: OurResult, *names: str, or_zero: bool = False) -> None:
    text = Message("Must be above %(limit)s.", limit=0)
    text = Message("Must be at least %(limit)s.", limit=0) if or_zero else text
    figures = ((name, getattr(row, name)) for name in names)
    if low := [name for name, x in figures if x is not None and (x < 0 if or_zero else x <= 0)]:
        raise Invalid(Problem((name,), text) for name in low)


def _store(user: User, row: Row, stored: Row | None, reason: str, shown: dict[str, object]) -> Row:
    trail.save(user, row, reason=reason)
    row.investigation = investigations.follow_outside_check(
        row.investigation,
        row.series,
        failed=row.is_failure,
        procedure=row.procedure,
        analyte=row.analyte,
        result=row.result,
    )
    row.save(update_fields=["record", "result", "investigation"])
    if stored is None or seal(stored) != seal(row):
        after = shown | {"failed": row.is_failure, "investigation": row.investigation}
        trail.record(user, "judged", row, after=trail.filled(after) | {"snapshot": seal(row)})
    return row
