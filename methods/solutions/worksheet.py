"""A solution's worksheet: from the actual masses, volumes and flask to the assigned values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from methods.common.findings import Finding
from methods.common.numbers import figure_places, percent, round_to, share, show
from methods.common.schema import Invalid, Model, Positive, Problem, quote
from methods.common.text import Message, Name, Step
from methods.common.units import read_unit
from methods.definitions.models import Basis, Definition, Part, Recipe
from methods.solutions.portions import Addition, Portion, Solution, add

# Rounding to five figures costs at most 0.005 %, far below any balance or flask.
FIGURES = 5
# Percent. Further from its recipe than purity explains: a wrong flask, form or parent.
_FAR_OFF = 10
# Percent. A mixture weighed as a whole may miss the sum of its parts by the balance's last digit.
_SUM_SLACK = Fraction(1, 10)


class _Total(Model):
    total: Positive | None


@dataclass(frozen=True)
class _Worksheet:
    recipe: Recipe | None
    by: Basis
    unit: Name
    additions: dict[str, Addition]
    total: Decimal

    @property
    def clause(self) -> str:
        return self.recipe.clause if self.recipe else ""

    @property
    def exact(self) -> dict[str, Fraction]:
        values: dict[str, Fraction] = {}
        for addition in self.additions.values():
            for term in addition.terms:
                content = term.amount / Fraction(self.total)
                values[term.analyte] = values.get(term.analyte, 0) + content
        return values


def prepare(
    definition: Definition,
    recipe: Recipe | None,
    parts: Mapping[str, Portion | Mapping[str, object]],
    total: Decimal | str | None = None,
    *,
    by: Basis | None = None,
) -> Solution:
    """The assigned values of a solution as it was made.

    ``parts`` is keyed by the recipe's part ids or, with no recipe, by any names. ``total`` is the
    flask in cm³ or the solution's mass in g; without it, the parts are added up. ``by`` is for a
    free worksheet only. Raises ``Invalid``, with paths such as ``parts.citric.purity``.
    """
    sheet = _read(definition, recipe, parts, total, by)
    found = sheet.exact
    exact = {analyte: found[analyte] for analyte in definition.analyte_ids if analyte in found}
    values = {analyte: _rounded(value) for analyte, value in exact.items()}
    steps = [step for addition in sheet.additions.values() for step in addition.steps]
    if total is None and exact:
        amounts = " + ".join(show(addition.amount or 0) for addition in sheet.additions.values())
        title, formula = Message("The sum of the parts"), _symbol(sheet.by)
        steps.append(Step(title, sheet.clause, formula, f"{amounts} = {show(sheet.total)}"))
    for analyte, value in exact.items():
        steps.append(_step(sheet, definition.analyte(analyte).name, analyte, value))
    findings = [finding for addition in sheet.additions.values() for finding in addition.findings]
    if recipe:
        findings += _departures(definition, recipe, sheet)
    return Solution(
        values=values,
        exact=exact,
        unit=sheet.unit,
        by=sheet.by,
        total=sheet.total,
        recipe=recipe.id if recipe else None,
        steps=tuple(steps),
        warnings=tuple(finding.cause for finding in findings),
        findings=tuple(findings),
    )


def part_name(definition: Definition, part: Part) -> Name:
    if part.name:
        return part.name
    parent = definition.recipe(part.solution)
    return parent.name if parent else definition.analyte(part.analyte or "").name


def nominal_values(definition: Definition, recipe: Recipe) -> dict[str, Decimal]:
    """What the recipe aims at: pure reagents and nominal amounts all down the chain.

    Empty where that cannot be known, as for a pipetted reagent, whose density no recipe gives.
    """
    exact = _nominal(definition, recipe)
    return {analyte: Decimal(show(Fraction(_rounded(value)))) for analyte, value in exact.items()}


def _nominal(definition: Definition, target: Recipe) -> dict[str, Fraction]:
    made: dict[str | None, Solution] = {}
    for recipe in (*_ancestors(definition, target), target):
        portions = {
            part.id: Portion.model_construct(amount=part.amount, parent=made.get(part.solution))
            if part.solution
            else Portion.model_construct(amount=part.amount, purity=Decimal(100), factor=Decimal(1))
            for part in recipe.parts
        }
        try:
            sheet = _read(definition, recipe, portions, recipe.total, None)
        except Invalid:
            return {}
        made[recipe.id] = Solution({}, sheet.exact, sheet.unit, sheet.by, sheet.total)
    return made[target.id].exact


def _ancestors(definition: Definition, target: Recipe) -> list[Recipe]:
    """In the file's order, in which a parent comes before its dilutions."""
    wanted = {part.solution for part in target.parts}
    for recipe in reversed(definition.recipes):
        if recipe.id in wanted:
            wanted |= {part.solution for part in recipe.parts}
    return [recipe for recipe in definition.recipes if recipe.id in wanted]


def _read(
    definition: Definition,
    recipe: Recipe | None,
    parts: Mapping[str, Portion | Mapping[str, object]],
    total: Decimal | str | None,
    by: Basis | None,
) -> _Worksheet:
    by = recipe.by if recipe else by or _usual_basis(definition)
    planned = {part.id: part for part in recipe.parts} if recipe else {}
    names = {key: part_name(definition, part) for key, part in planned.items()}
    additions: dict[str, Addition] = {}
    problems = list(_sheet_problems(definition, recipe, parts, by))
    for key, given in parts.items():
        if recipe and key not in planned:
            continue
        name = names.get(key) or quote(key)
        try:
            additions[key] = add(definition, planned.get(key), name, Portion.parse(given), by)
        except Invalid as error:
            problems += [_in_part(key, name, problem) for problem in error.problems]
    try:
        total = _Total.parse({"total": total}).total
    except Invalid as error:
        raise Invalid([*problems, *error.problems]) from None
    if problems:
        raise Invalid(problems)
    total = _total(recipe, additions, total, by)
    return _Worksheet(recipe, by, definition.unit(by), additions, total)


def _usual_basis(definition: Definition) -> Basis:
    unit = read_unit(definition.unit())
    return "mass" if unit and unit.per == "mass" else "volume"


def _in_part(key: str, name: Name | str, problem: Problem) -> Problem:
    message = Message("%(part)s: %(text)s", part=name, text=problem.message)
    return Problem(("parts", key, *problem.path), message)


def _sheet_problems(
    definition: Definition, recipe: Recipe | None, parts: Mapping[str, object], by: Basis
) -> Iterator[Problem]:
    name = definition.unit(by)
    unit = read_unit(name)
    if unit and unit.per != by and not (recipe and recipe.kind == "mobile_phase"):
        message = Message("A solution made this way cannot be stated in %(unit)s.", unit=name)
        yield Problem(("by",), message)
    if recipe is None:
        if not parts:
            yield Problem(("parts",), Message("Give at least one part."))
        return
    for key in parts:
        if all(part.id != key for part in recipe.parts):
            unknown = Problem((), Message("The recipe has no such part."))
            yield _in_part(key, quote(key), unknown)
    # A lab need not calibrate every analyte, so one source of them is enough.
    enough = any(part.id in parts for part in recipe.parts if _is_source(part))
    for part in recipe.parts:
        if part.id not in parts and part.amount and not (enough and _is_source(part)):
            missing = Problem(("amount",), Message("This is required."))
            yield _in_part(part.id, part_name(definition, part), missing)


def _is_source(part: Part) -> bool:
    return bool(part.analyte or part.solution)


def _total(
    recipe: Recipe | None, additions: dict[str, Addition], total: Decimal | None, by: Basis
) -> Decimal:
    alike = [addition for addition in additions.values() if addition.by == by]
    summed = sum((addition.amount for addition in alike if addition.amount), Decimal(0))
    slack = share(_SUM_SLACK, summed)
    if total is None:
        if recipe and recipe.total:
            message = Message("This is required.")
        elif len(alike) < len(additions):
            message = Message("Masses and volumes cannot be added up. Give the total.")
        elif not recipe and by == "volume" and any(addition.terms for addition in alike):
            message = Message("Give the volume of the flask.")
        elif not recipe and all(addition.terms for addition in alike):
            message = Message("Give the mass of the solution, or the solvent as a part.")
        else:
            return summed
    elif recipe and not recipe.total and abs(total - summed) > slack:
        message = Message("The parts add up to %(sum)s, not to this.", sum=summed)
    elif summed - total > slack:
        message = Message("The parts add up to %(sum)s, which is more than this.", sum=summed)
    else:
        return total
    raise Invalid([Problem(("total",), message)])


def _symbol(by: Basis) -> str:
    return "m₀" if by == "mass" else "V₀"


def _rounded(value: Fraction) -> Decimal:
    return Decimal(show(round_to(value, figure_places(value, FIGURES))))


def _step(sheet: _Worksheet, name: Name, analyte: str, value: Fraction) -> Step:
    terms = [t for each in sheet.additions.values() for t in each.terms if t.analyte == analyte]
    formula = " + ".join(term.formula for term in terms)
    numbers = " + ".join(term.numbers for term in terms)
    if len(terms) > 1:
        formula, numbers = f"({formula})", f"({numbers})"
    rounded = _rounded(value)
    result = show(rounded) if rounded == value else f"{show(value)} ≈ {show(rounded)}"
    title = Message("%(name)s, %(unit)s", name=name, unit=sheet.unit)
    numbers = f"{numbers} / {show(sheet.total)} = {result}"
    return Step(title, sheet.clause, f"C = {formula} / {_symbol(sheet.by)}", numbers)


def _departures(definition: Definition, recipe: Recipe, sheet: _Worksheet) -> Iterator[Finding]:
    """How the solution as a whole differs from its recipe."""
    exact = sheet.exact
    nominals = _nominal(definition, recipe)
    if missing := [definition.analyte(name).name for name in nominals if name not in exact]:
        cause = Message("%(name)s: in the recipe, but not in this solution.", name=missing)
        yield Finding("recipe_departure", cause)
    for analyte, nominal in nominals.items():
        name = definition.analyte(analyte).name
        if analyte in exact and abs(percent(exact[analyte] - nominal, nominal)) > _FAR_OFF:
            cause = Message(
                "%(name)s: %(value)s %(unit)s, where the recipe aims at %(nominal)s.",
                name=name,
                value=_rounded(exact[analyte]),
                unit=sheet.unit,
                nominal=Fraction(_rounded(nominal)),
            )
            yield Finding("recipe_departure", cause)
    planned = recipe.total or sum(part.amount or 0 for part in recipe.parts)
    scale = Fraction(sheet.total) / Fraction(planned)
    for part in recipe.parts:
        addition = sheet.additions.get(part.id)
        if addition and addition.amount and part.amount and not addition.terms:
            expected = Fraction(part.amount) * scale / addition.factor
            if abs(percent(Fraction(addition.amount) - expected, expected)) > _FAR_OFF:
                cause = Message(
                    "%(name)s: %(amount)s, where the recipe's proportion needs %(nominal)s.",
                    name=part_name(definition, part),
                    amount=addition.amount,
                    nominal=Fraction(round_to(expected, figure_places(expected, 3))),
                )
                # The values follow from what was taken; a mobile phase has none to follow.
                is_phase = recipe.kind == "mobile_phase"
                yield Finding("recipe_proportion" if is_phase else "recipe_departure", cause)
