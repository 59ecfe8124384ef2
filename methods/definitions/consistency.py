"""What a definition's parts must agree on, which no single field can check."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import pairwise

from methods.common.names import fold
from methods.common.schema import Path, Problem
from methods.common.text import Message
from methods.definitions.models import Analyte, Definition, Part, Recipe

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_LONGEST_NAME, _LONGEST_TEXT = 200, 2000


def text_problems(data: object, path: Path = ()) -> Iterator[Problem]:
    """Names and clauses go into pages and protocols as they stand."""
    if isinstance(data, dict | list | tuple):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from text_problems(value, (*path, key))
    elif isinstance(data, str):
        limit = _LONGEST_TEXT if path[0] == "readings" else _LONGEST_NAME
        if _CONTROL.search(data):
            yield Problem(path, Message("The text holds a control character."))
        elif len(data) > limit:
            yield Problem(path, Message("Too long: the limit is %(limit)s.", limit=limit))
        elif path[-1] in ("ru", "en") and not data.strip():
            yield Problem(path, Message("This cannot be empty."))


def name_problems(names: Iterable[tuple[Path, str, str]]) -> Iterator[Problem]:
    """Each (place, owner, name): a name must point to one owner, however it is spelt."""
    owners: dict[str, str] = {}
    for path, owner, name in names:
        key = fold(name)
        if not key:
            yield Problem(path, Message("A name needs a letter or a digit."))
        elif owners.setdefault(key, owner) != owner:
            message = Message("“%(name)s” already means %(other)s.", name=name, other=owners[key])
            yield Problem(path, message)


def id_problems(ids: Iterable[tuple[Path, str]]) -> Iterator[Problem]:
    seen = set()
    for path, name in ids:
        if name in seen:
            yield Problem(path, Message("The id “%(name)s” is used twice.", name=name))
        seen.add(name)


def definition_problems(definition: Definition) -> Iterator[Problem]:
    yield from id_problems(
        ((table, index, "id"), quantity.id)
        for table in ("analytes", "derived")
        for index, quantity in enumerate(getattr(definition, table))
    )
    yield from name_problems(_names(definition))
    for index, analyte in enumerate(definition.analytes):
        for key, message in _analyte_problems(definition, analyte):
            yield Problem(("analytes", index, key), message)
    yield from _band_problems(definition)
    no_analyte = Message("The method has no such analyte.")
    for index, derived in enumerate(definition.derived):
        if derived.source not in definition.analyte_ids:
            yield Problem(("derived", index, "source"), no_analyte)
    if definition.column and definition.column.plates_for not in (None, *definition.analyte_ids):
        yield Problem(("column", "plates_for"), no_analyte)
    yield from _rule_problems(definition)
    yield from _recipe_problems(definition)


def _names(definition: Definition) -> Iterator[tuple[Path, str, str]]:
    for index, analyte in enumerate(definition.analytes):
        at = ("analytes", index)
        yield (*at, "id"), analyte.id, analyte.id
        yield (*at, "name", "ru"), analyte.id, analyte.name.ru
        yield (*at, "name", "en"), analyte.id, analyte.name.en
        for number, alias in enumerate(analyte.aliases):
            yield (*at, "aliases", number), analyte.id, alias
    for index, name in enumerate(definition.identification.companions):
        yield ("identification", "companions", index), "", name


def _analyte_problems(definition: Definition, analyte: Analyte) -> Iterator[tuple[str, Message]]:
    bands, (lower, upper) = definition.bands.get(analyte.bands), analyte.range
    if bands is None:
        message = Message(
            "There are no bands “%(name)s”. The file has: %(names)s.",
            name=analyte.bands,
            names=list(definition.bands),
        )
        yield "bands", message
    elif (top := max(band.up_to for band in bands)) < upper:
        message = Message(
            "The bands end at %(top)s, below the range's %(upper)s.", top=top, upper=upper
        )
        yield "bands", message
    if lower < Decimal(1).scaleb(-definition.quantitation.decimals):
        yield "range", Message("The lower limit is lost in rounding. Raise quantitation.decimals.")
    if any(low >= high for low, high in pairwise(analyte.levels)):
        yield "levels", Message("The values must ascend.")
    elif 0 < len(analyte.levels) < definition.calibration.levels:
        yield "levels", definition.calibration.too_few_levels(len(analyte.levels))


def _band_problems(definition: Definition) -> Iterator[Problem]:
    for name, bands in definition.bands.items():
        for index, band in enumerate(bands):
            at = ("bands", name, index)
            if index and band.up_to <= bands[index - 1].up_to:
                yield Problem((*at, "up_to"), Message("The values must ascend."))
            if band.reproducibility < band.repeatability:
                yield Problem((*at, "reproducibility"), _at_least(band.repeatability))
            if band.error > 100:
                yield Problem((*at, "error"), _at_most(100))


def _rule_problems(definition: Definition) -> Iterator[Problem]:
    calibration, parallels = definition.calibration, definition.parallels
    if calibration.intercept and calibration.levels < 3:
        # Any two levels lie on a line.
        yield Problem(("calibration", "levels"), _at_least(3))
    if calibration.area_rsd and calibration.injections < 2:
        message = Message("The scatter of areas needs at least two injections a level.")
        yield Problem(("calibration", "area_rsd"), message)
    if (calibration.weighing_tolerance or 0) > 50:
        yield Problem(("calibration", "weighing_tolerance"), _at_most(50))
    if definition.identification.window > 50:
        yield Problem(("identification", "window"), _at_most(50))
    if parallels.on_failure == "four" and parallels.count == 1:
        yield Problem(("parallels", "on_failure"), Message("This needs count = 2."))
    for key in ("critical_range", "critical_range_warning"):
        if getattr(parallels, key) and parallels.on_failure != "four":
            yield Problem(("parallels", key), Message('This needs on_failure = "four".'))
    if definition.reporting.decimals > definition.quantitation.decimals:
        yield Problem(("reporting", "decimals"), _at_most(definition.quantitation.decimals))
    low, high = definition.stability.low_up_to, definition.stability.high_from
    if low and high and high <= low:
        yield Problem(("stability", "high_from"), Message("Must be above %(limit)s.", limit=low))


def _recipe_problems(definition: Definition) -> Iterator[Problem]:
    recipes = definition.recipes
    yield from id_problems((("recipes", n, "id"), recipe.id) for n, recipe in enumerate(recipes))
    for index, recipe in enumerate(recipes):
        at = ("recipes", index, "parts")
        yield from id_problems(((*at, n, "id"), part.id) for n, part in enumerate(recipe.parts))
        for number, part in enumerate(recipe.parts):
            forms = enumerate(part.forms)
            yield from id_problems(((*at, number, "forms", n, "id"), f.id) for n, f in forms)
            for key, message in _part_problems(definition, recipe, part, recipes[:index]):
                yield Problem((*at, number, key), message)


def _part_problems(
    definition: Definition, recipe: Recipe, part: Part, earlier: Iterable[Recipe]
) -> Iterator[tuple[str, Message]]:
    if part.analyte not in (None, *definition.analyte_ids):
        yield "analyte", Message("The method has no such analyte.")
    if part.solution:
        # Only from above, so that no chain can run in a circle.
        if all(other.id != part.solution for other in earlier):
            yield "solution", Message("No recipe above this one has this id.")
        for key in ("analyte", "forms", "least_purity"):
            if getattr(part, key):
                yield key, Message("This is for a reagent, not for an aliquot of a solution.")
    if not (part.name or part.analyte or part.solution):
        yield "name", Message("This is required.")
    if part.amount is None and (part.analyte or part.solution or recipe.total is None):
        yield "amount", Message("This is required.")
    if recipe.total is None and part.by != recipe.by:
        yield "by", Message("Masses and volumes cannot be added up. Give the total.")
    if part.forms and part.molar_mass is None:
        yield "molar_mass", Message("This is required.")
    elif any(part.factor(form) > 1 for form in part.forms):
        yield "forms", Message("A form cannot weigh less than the substance in it.")


def _at_least(limit: Decimal | int) -> Message:
    return Message("Must be at least %(limit)s.", limit=limit)


def _at_most(limit: Decimal | int) -> Message:
    return Message("Must be at most %(limit)s.", limit=limit)
