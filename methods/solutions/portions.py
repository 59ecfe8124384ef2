"""One line of a worksheet: what a reagent or an aliquot brings into a solution."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NoReturn

from pydantic import Field

from methods.common.findings import Finding, holds_among
from methods.common.numbers import share, show
from methods.common.schema import Invalid, Label, Model, Positive, Problem
from methods.common.text import Message, Name, Step
from methods.common.units import UnitName, conversion, read_unit
from methods.definitions.models import Basis, Definition, Part, Percent


@dataclass(frozen=True)
class Solution:
    values: dict[str, Decimal]  # assigned, by analyte, rounded once
    exact: dict[str, Fraction]  # what a dilution of this solution starts from
    unit: Name
    by: Basis
    total: Decimal  # cm³ or g
    recipe: str | None = None
    steps: tuple[Step, ...] = ()
    warnings: tuple[Message, ...] = ()  # the causes of its findings
    findings: tuple[Finding, ...] = ()  # with the holds of the solutions that it was made from


class Portion(Model):
    """What was actually taken. A recipe's part supplies ``by`` and ``analyte``."""

    amount: Positive | None = None  # g or cm³
    by: Basis | None = None  # absent: a reagent is weighed, an aliquot is taken as its unit says
    # A reagent:
    analyte: Label | None = None
    purity: Percent | None = None
    form: Label | None = None
    factor: Annotated[Positive, Field(le=1)] | None = None  # for a form that is not listed
    density: Annotated[Positive, Field(le=25)] | None = None  # g/cm³, when pipetted
    # An aliquot, of a solution made here or of a certified one:
    parent: Solution | None = None
    values: dict[Label, Positive] = {}
    unit: UnitName | None = None  # of ``values``; absent: the method's


@dataclass(frozen=True)
class Term:
    """An analyte's amount, in the solution's unit times the unit of its total."""

    analyte: str
    amount: Fraction
    formula: str
    numbers: str


@dataclass(frozen=True)
class Addition:
    amount: Decimal | None
    by: Basis
    terms: tuple[Term, ...] = ()
    factor: Fraction = Fraction(1)
    steps: tuple[Step, ...] = ()
    findings: tuple[Finding, ...] = ()


def _part_with_forms(definition: Definition, analyte: str | None) -> Part | None:
    parts = (part for recipe in definition.recipes for part in recipe.parts)
    return next((p for p in parts if analyte and p.analyte == analyte and p.forms), None)


def _refuse(key: str, message: Message) -> NoReturn:
    raise Invalid([Problem((key,), message)])


def add(
    definition: Definition, part: Part | None, name: Name | str, portion: Portion, into: Basis
) -> Addition:
    """Raises ``Invalid`` with paths inside the portion."""
    is_aliquot = bool(part.solution if part else portion.parent or portion.values)
    if problems := list(_problems(definition, part, portion, is_aliquot=is_aliquot)):
        raise Invalid(problems)
    if is_aliquot:
        return _aliquot(definition, part, name, portion, into)
    return _reagent(definition, part, name, portion, into)


def _problems(
    definition: Definition, part: Part | None, portion: Portion, *, is_aliquot: bool
) -> Iterator[Problem]:
    if portion.amount is None and (part is None or part.amount):
        yield Problem(("amount",), Message("This is required."))
    for key in ("by", "analyte"):
        given = getattr(portion, key)
        if part and given and given != getattr(part, key):
            yield Problem((key,), Message("The recipe says otherwise."))
    if is_aliquot:
        foreign: tuple[str, ...] = ("analyte", "purity", "form", "factor", "density")
        message = Message("This is for a reagent, not for an aliquot of a solution.")
    else:
        foreign = ("parent", "values", "unit")
        message = Message("This is for an aliquot of a solution, not for a reagent.")
    yield from (Problem((key,), message) for key in foreign if getattr(portion, key))
    named = {
        "analyte": [portion.analyte] if portion.analyte else [],
        "values": list(portion.values),
        "parent": list(portion.parent.exact) if portion.parent else [],
    }
    for key, analytes in named.items():
        if set(analytes) - set(definition.analyte_ids):
            yield Problem((key,), Message("The method has no such analyte."))


def _aliquot(
    definition: Definition, part: Part | None, name: Name | str, portion: Portion, into: Basis
) -> Addition:
    """C = C₁ · V₁ / V₀, or the same by mass (the recipe's ``clause``)."""
    parent, amount = portion.parent, portion.amount
    assert amount is not None
    if bool(parent) == bool(portion.values) or (parent and portion.unit):
        _refuse("parent", Message("Give either the parent solution or the certified values."))
    by = part.by if part else portion.by
    unit = parent.unit if parent else portion.unit or definition.unit(by or into)
    source, target = read_unit(unit), read_unit(definition.unit(into))
    by = by or (source.per if source else into)
    if source and target:
        scale = source.size / target.size if (source.of, source.per) == (target.of, by) else None
    else:
        scale = conversion(unit, definition.unit(into)) if by == into else None
    values = parent.exact if parent else portion.values
    if scale is None and values:
        message = Message(
            "Taken this way, a solution in %(unit)s gives no value in %(target)s.",
            unit=unit,
            target=definition.unit(into),
        )
        _refuse("parent" if parent else "unit", message)
    scale = scale or Fraction(1)
    formula = "C₁ · m₁" if by == "mass" else "C₁ · V₁"
    times = "" if scale == 1 else f" · {show(scale)}"
    terms = []
    for analyte, value in values.items():
        taken = Fraction(value) * Fraction(amount) * scale
        numbers = f"{show(value)} · {show(amount)}"
        terms.append(Term(analyte, taken, formula + times, numbers + times))
    findings = list(_off_nominal(part, name, amount, []))
    if part and parent and parent.recipe not in (None, part.solution):
        cause = Message("%(name)s: another solution was taken in its place.", name=name)
        findings.append(Finding("recipe_departure", cause))
    findings += holds_among(parent.findings if parent else ())
    return Addition(amount, by, tuple(terms), findings=tuple(findings))


def _reagent(
    definition: Definition, part: Part | None, name: Name | str, portion: Portion, into: Basis
) -> Addition:
    """C = m · ω · f / V₀, with the purity ω and the form's factor f (the recipe's ``clause``)."""
    by = part.by if part else portion.by or "mass"
    analyte = part.analyte if part else portion.analyte
    amount, purity = portion.amount, portion.purity
    factor, steps = _factor(part or _part_with_forms(definition, analyte), name, portion)
    findings = list(_impure(part, name, purity))
    if amount:
        shares = [factor, factor * share(purity or 100, 1)]
        findings += _off_nominal(part, name, amount, shares)
    if analyte is None:
        return Addition(amount, by, (), factor, steps, tuple(findings))

    assert amount is not None
    if purity is None:
        _refuse("purity", Message("Give the purity, in percent, from the certificate."))
    unit = read_unit(definition.unit(into))
    if unit is None or unit.of != "mass":
        message = Message("A mass gives no value in %(unit)s.", unit=definition.unit(into))
        _refuse("amount", message)
    mass, formula, numbers = Fraction(amount), "m", show(amount)
    if by == "volume":
        if portion.density is None:
            _refuse("density", Message("A pipetted reagent needs its density."))
        mass *= Fraction(portion.density)
        formula, numbers = "V · ρ", f"{numbers} · {show(portion.density)}"
    formula, numbers = f"{formula} · (ω / 100)", f"{numbers} · ({show(purity)} / 100)"
    if factor != 1:
        formula, numbers = f"{formula} · f", f"{numbers} · {show(factor)}"
    times = "" if unit.size == 1 else f" · {show(1 / unit.size)}"
    term = Term(analyte, share(purity, mass) * factor / unit.size, formula + times, numbers + times)
    return Addition(amount, by, (term,), factor, steps, tuple(findings))


def _factor(
    part: Part | None, name: Name | str, portion: Portion
) -> tuple[Fraction, tuple[Step, ...]]:
    """The form's factor. Of several forms none is assumed: a wrong one would go unnoticed."""
    forms = {form.id: form for form in part.forms} if part else {}
    if portion.factor and portion.form:
        _refuse("factor", Message("Give either the form or its factor."))
    if portion.factor or not (forms or portion.form):
        return Fraction(portion.factor or 1), ()
    if part is None or not forms:
        _refuse("form", Message("The method lists no forms of this reagent. Give the factor."))
    form = forms.get(portion.form or (next(iter(forms)) if len(forms) == 1 else ""))
    if form is None:
        choices = [each.name for each in forms.values()]
        _refuse("form", Message("Choose the form: %(choices)s.", choices=choices))
    count = f"{form.count} · " if form.count > 1 else ""
    step = Step(
        Message("%(name)s: the factor of its form (%(form)s)", name=name, form=form.name),
        formula=f"f = {count}M / M′",
        numbers=f"{count}{part.molar_mass:f} / {form.molar_mass:f} = {show(part.factor(form))}",
    )
    return part.factor(form), (step,)


def _impure(part: Part | None, name: Name | str, purity: Decimal | None) -> Iterator[Finding]:
    if purity and part and part.least_purity and purity < part.least_purity:
        cause = Message(
            "%(name)s: a purity of %(purity)s %% is below the %(least)s %% required.",
            name=name,
            purity=purity,
            least=part.least_purity,
        )
        yield Finding("impure_reagent", cause)
    elif purity and purity <= 1:
        cause = Message("%(name)s: the purity is read in percent, not as a fraction.", name=name)
        yield Finding("impure_reagent", cause)


def _off_nominal(
    part: Part | None, name: Name | str, amount: Decimal, shares: list[Fraction]
) -> Iterator[Finding]:
    """``shares`` are those by which the analyst may have recalculated the nominal mass."""
    if part is None or part.amount is None:
        return
    nominal, taken = Fraction(part.amount), Fraction(amount)
    if part.tolerance_percent and abs(taken - nominal) > share(part.tolerance_percent, nominal):
        cause = Message(
            "%(name)s: %(amount)s is more than %(limit)s %% off the nominal %(nominal)s.",
            name=name,
            amount=amount,
            limit=part.tolerance_percent,
            nominal=part.amount,
        )
        yield Finding("weighing_limit", cause)
    targets = [nominal, *(nominal / each for each in shares)]
    if part.tolerance and all(abs(taken - target) > part.tolerance for target in targets):
        cause = Message(
            "%(name)s: %(amount)s is outside the nominal %(nominal)s ± %(limit)s.",
            name=name,
            amount=amount,
            nominal=part.amount,
            limit=part.tolerance,
        )
        yield Finding("recipe_departure", cause)
