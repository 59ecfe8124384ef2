"""The recipes as data, against the standards' tables."""

import re
import unicodedata
from datetime import date
from decimal import Decimal

import pytest

from methods.common.text import translator_for
from methods.definitions.catalog import BUILT_IN, built_in, parse_definition, source
from methods.solutions.worksheet import nominal_values, prepare
from tests.methods.build import ACIDS, ANIONS, ETHANOL, POLYOLS, problems

GROUPS = {
    "a": ("tartaric quinic malic citric", "5.0 2.5 1.0 0.2"),  # table 4
    "b": ("oxalic isocitric lactic succinic", "1.0 0.5 0.25 0.05"),  # table 5
    "v": ("shikimic fumaric", "0.1 0.05 0.01 0.002"),  # table 6
}
SUGAR_ALCOHOLS = ("xylitol", "sorbitol", "mannitol")
IONS = ("chloride", "nitrate", "phosphate", "sulfate")
TABLES = {
    ACIDS: {
        f"{group}{n}": dict.fromkeys(acids.split(), level)
        for group, (acids, levels) in GROUPS.items()
        for n, level in enumerate(levels.split(), 1)
    },
    ETHANOL: {
        **{f"level-{n}": {"ethanol": x} for n, x in enumerate(("0.25", "0.5", 1, 5, 10), 1)},
        "resolution": {"ethanol": 10},
    },
    POLYOLS: {
        "stock": dict.fromkeys(SUGAR_ALCOHOLS, 100),
        **{
            f"level-{n}": dict.fromkeys(SUGAR_ALCOHOLS, level)
            for n, level in enumerate(("0.5", 1, 5, 10, 50), 1)
        },
    },
    ANIONS: {
        **{f"{ion}-stock": {ion: 1000} for ion in IONS},
        **{
            f"level-{n}": dict(zip(IONS, row.split(), strict=True))
            for n, row in enumerate(
                ("40 30 50 50", "12.5 12.5 25 25", "2.5 2.5 5 5", ".5 .5 1 1"), 1
            )
        },
    },
}


@pytest.mark.parametrize("method_id", BUILT_IN)
def test_nominal_amounts_give_the_standards_table(method_id):
    definition = built_in(method_id)
    found = {
        recipe.id: nominal_values(definition, recipe)
        for recipe in definition.recipes
        if recipe.kind != "mobile_phase"
    }
    assert found == {
        name: {analyte: Decimal(value) for analyte, value in row.items()}
        for name, row in TABLES[method_id].items()
    }


@pytest.mark.parametrize("method_id", BUILT_IN)
@pytest.mark.parametrize("choice", [0, -1])
def test_worksheet_filled_in_as_proposed_has_no_warning(method_id, choice):
    definition, made = built_in(method_id), {}
    for recipe in definition.recipes:
        parts = {}
        for part in recipe.parts:
            form = part.forms[choice] if part.forms else None
            parts[part.id] = {"amount": part.amount_for(form)} | (
                {"parent": made[part.solution]}
                if part.solution
                else {"purity": 100, "form": form and form.id}
            )
        made[recipe.id] = solution = prepare(definition, recipe, parts, recipe.total)
        assert not solution.warnings, recipe.id
        table = TABLES[method_id].get(recipe.id, {})
        assert {key: float(value) for key, value in solution.values.items()} == pytest.approx(
            {key: float(value) for key, value in table.items()}, rel=2e-4
        )


# IUPAC's abridged standard atomic weights.
WEIGHTS = {"H": "1.008", "C": "12.011", "N": "14.007", "O": "15.999", "Na": "22.990"}
WEIGHTS |= {"P": "30.974", "S": "32.06", "Cl": "35.45", "K": "39.098"}
SUBSTANCES = {"citric": "C6H8O7", "isocitric": "C6H8O7", "oxalic": "C2H2O4", None: "KH2PO4"}
SUBSTANCES |= {"chloride": "Cl", "nitrate": "NO3", "phosphate": "PO4", "sulfate": "SO4"}


def molar_mass(formula):
    salt, _, water = unicodedata.normalize("NFKC", formula).partition("·")
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", salt)
    mass = sum(Decimal(WEIGHTS[element]) * int(count or 1) for element, count in atoms)
    return mass + (int(water.removesuffix("H2O") or 1) * molar_mass("H2O") if water else 0)


def test_molar_masses_follow_from_the_formulas():
    recipes = [recipe for each in BUILT_IN for recipe in built_in(each).recipes]
    parts = [part for recipe in recipes for part in recipe.parts if part.forms]
    assert len(parts) == 8
    for part in parts:
        assert part.molar_mass == molar_mass(SUBSTANCES[part.analyte])
        for form in part.forms:
            formula = form.name.en.removesuffix(", anhydrous").split(", ")[-1]
            assert form.molar_mass == molar_mass(formula), formula


@pytest.mark.parametrize(
    ("method_id", "recipe_id", "last_days"),
    [
        (ACIDS, "mobile-phase", ["02-03"]),
        (ACIDS, "b1", ["02-28"]),
        (ACIDS, "b2", ["01-31"]),
        (ETHANOL, "level-1", ["02-07"]),
        (POLYOLS, "mobile-phase", ["03-02"]),
        (POLYOLS, "stock", ["02-14"]),
        (POLYOLS, "level-1", ["01-31"]),
        (ANIONS, "mobile-phase", ["02-03"]),
        (ANIONS, "level-2", ["02-07", "04-30"]),
        (ANIONS, "level-3", ["02-07", "02-28"]),
    ],
)
def test_shelf_life_from_the_last_of_january(method_id, recipe_id, last_days):
    lives = built_in(method_id).recipe(recipe_id).shelf_life
    assert [f"{life.last_day(date(2026, 1, 31)):%m-%d}" for life in lives] == last_days


def test_shelf_life_crosses_the_year_and_names_its_storage():
    room, cold = built_in(ANIONS).recipe("level-1").shelf_life
    assert cold.last_day(date(2026, 12, 15)) == date(2027, 3, 15)
    assert [translator_for("ru").translate(life.text) for life in (room, cold)] == [
        "7 сут при комнатной температуре",
        "3 мес при температуре от 2 до 4 °C",
    ]


@pytest.mark.parametrize(
    ("method_id", "old", "new", "field"),
    [
        (ACIDS, 'solution = "a1"', 'solution = "a2"', "recipes[2].parts[0].solution"),
        (
            ACIDS,
            'solution = "a1"',
            'solution = "a1", analyte = "malic"',
            "recipes[2].parts[0].analyte",
        ),
        (ACIDS, 'id = "a4"', 'id = "a3"', "recipes[4].id"),
        (ACIDS, '{ id = "quinic"', '{ id = "tartaric"', "recipes[1].parts[1].id"),
        (ACIDS, 'analyte = "quinic"', 'analyte = "quinine"', "recipes[1].parts[1].analyte"),
        (ACIDS, 'analyte = "quinic", ', "", "recipes[1].parts[1].name"),
        (ACIDS, '"quinic", amount = 1.25,', '"quinic",', "recipes[1].parts[1].amount"),
        (ACIDS, "molar_mass = 192.123, forms", "forms", "recipes[1].parts[3].molar_mass"),
        (ACIDS, "210.138", "21.0138", "recipes[1].parts[3].forms"),
        (ACIDS, "days = 3", "days = 3, months = 1", "recipes[0].shelf_life[0]"),
        (ACIDS, "minimum = 20,", "minimum = 31,", "room.temperature"),
        (ACIDS, "reagent = {", "lamp = {", "changes.lamp"),
        (POLYOLS, 'by = "volume", amount = 150', "amount = 150", "recipes[0].parts[1].by"),
    ],
)
def test_fault_in_a_recipe_or_a_rule_is_told_with_its_place(method_id, old, new, field):
    text = source(method_id)
    assert old in text
    assert list(problems(parse_definition, text.replace(old, new, 1))) == [field]
