from decimal import Decimal
from fractions import Fraction

import pytest
from pydantic import TypeAdapter

from methods.common.text import translator_for
from methods.definitions.catalog import built_in, parse_definition
from methods.solutions import Portion, Solution, prepare
from tests.methods.build import ACIDS, ANIONS, ETHANOL, POLYOLS, problems, said
from tests.reference import ROOT

CAFFEINE = (ROOT / "examples/caffeine.toml").read_text(encoding="utf-8")


def make(method_id, recipe_id, total=None, by=None, **parts):
    definition = built_in(method_id)
    return prepare(definition, definition.recipe(recipe_id), parts, total, by=by)


def weighed(amount, purity=100, **more):
    return {"amount": amount, "purity": purity, **more}


def digits(solution):
    return {analyte: str(value) for analyte, value in solution.values.items()}


def ethanol(mass, water, purity=100, total=None, level="level-5"):
    return make(ETHANOL, level, total, ethanol=weighed(mass, purity), water={"amount": water})


def test_ethanol_is_by_mass_with_its_purity():
    # 1.012 · 0.996 / (1.012 + 8.975) · 100 = 10.09264
    solution = ethanol("1,012", "8,975", "99,6")
    assert (digits(solution), solution.unit.ru) == ({"ethanol": "10.093"}, "% масс.")
    assert solution.total == Decimal("9.987")
    step = solution.steps[-1]
    assert (step.clause, step.formula) == ("8.1 (1)", "C = m · (ω / 100) · 100 / m₀")
    assert step.numbers == "1.012 · (99.6 / 100) · 100 / 9.987 = 10.09264043 ≈ 10.093"


@pytest.mark.parametrize(
    ("mass", "water", "warned"),
    [("1.050", 9, []), ("0.950", "9.45", []), ("1.051", 9, ["Ethanol"]), (1, "8.549", ["Water"])],
)
def test_ethanol_masses_may_be_five_percent_off_table_2(mass, water, warned):
    warnings = [str(warning) for warning in ethanol(mass, water).warnings]
    assert [text.split(":")[0] for text in warnings if "more than 5 %" in text] == warned


def test_weighed_total_must_agree_with_the_parts():
    assert ethanol(1, 9, total="9.999").exact == {"ethanol": Fraction(100) / Fraction("9.999")}
    assert "add up to 10.4" in problems(ethanol, 1, "9.4", total=10)["total"]


def test_hydrate_and_salt_give_the_free_acid():
    # 0.25 · 0.995 · 90.034 / 126.064 / 0.25 = 0.710622
    # 0.25 · 0.93 · 192.123 / 258.069 / 0.25 = 0.692351
    solution = make(
        ACIDS,
        "b1",
        250,
        oxalic=weighed("0.25", "99.5", form="dihydrate"),
        isocitric=weighed("0.25", 93, form="trisodium"),
    )
    assert digits(solution) == {"oxalic": "0.71062", "isocitric": "0.69235"}
    assert "Oxalic acid: 0.71062 g/dm³, where the recipe aims at 1." in said(solution.warnings)
    assert "Lactic acid; Succinic acid: in the recipe, but not" in said(solution.warnings)


@pytest.mark.parametrize(
    ("mass", "warns"),
    # As printed; · 210.138 / 192.123 = 1.3672; and / 0.99 = 1.3810.
    [("1.251", False), ("1.3672", False), ("1.3810", False), ("1.252", True), ("1.30", True)],
)
def test_hydrate_may_be_weighed_as_printed_or_recalculated(mass, warns):
    solution = make(ACIDS, "a1", 250, citric=weighed(mass, 99, form="monohydrate"))
    assert ("outside the nominal 1.25 ± 0.001" in said(solution.warnings)) == warns


def test_chain_is_exact_and_each_value_is_rounded_once():
    # 1.2501 · 0.9999 / 0.25 = 4.99989996 ≈ 4.9999. Half of it is 2.49994998 ≈ 2.4999; half of the
    # rounded value would be 2.49995 ≈ 2.5000.
    stock = make(ACIDS, "a1", 250, malic=weighed("1.2501", "99.99"))
    adapter = TypeAdapter(Solution)
    stored = adapter.validate_json(adapter.dump_json(stock, exclude_defaults=True))
    assert stored == stock and stored.steps and stored.warnings
    assert digits(stored) == {"malic": "4.9999"}
    child = make(ACIDS, "a2", 250, aliquot=Portion(amount=125, parent=stored))
    assert digits(child) == {"malic": "2.4999"}


def test_carry_keeps_five_figures():
    assert digits(ethanol(1, 9, "99.9996")) == {"ethanol": "10.000"}


def test_polyols_in_the_printed_flask_are_what_formula_1_gives():
    solution = make(POLYOLS, "stock", 50, xylitol=weighed(1, 99))  # 1 · 99 · 1000 / (50 · 100)
    assert digits(solution) == {"xylitol": "19.800"}
    assert "aims at 100" in said(solution.warnings)


def test_ten_grams_of_salt_are_not_one_gram_of_the_ion():
    # 10 · 35.45 / 74.548 = 4.755325 g in 1 dm³
    solution = make(ANIONS, "chloride-stock", 1000, chloride=weighed(10, form="potassium"))
    assert digits(solution) == {"chloride": "4755.3"}
    assert "aims at 1000" in said(solution.warnings)


def test_certified_solution_is_taken_in_its_own_unit():
    solution = make(
        ANIONS,
        "level-1",
        100,
        chloride={"amount": 4, "values": {"chloride": 998}},
        nitrate={"amount": 3, "values": {"nitrate": "1.004"}, "unit": "мг/см³"},
    )
    assert digits(solution) == {"chloride": "39.920", "nitrate": "30.120"}


def test_wrong_parent_warns():
    stock = make(ACIDS, "v1", 250, fumaric=weighed("0.025"))
    solution = make(ACIDS, "v4", 100, aliquot={"amount": 20, "parent": stock})
    assert digits(solution) == {"fumaric": "0.020000"}
    assert "solution 3В: another solution was taken" in said(solution.warnings)


def test_low_purity_warns():
    assert "below the 99.5 % required" in said(ethanol(1, 9, 96).warnings)
    free = make(ACIDS, None, 100, a=weighed(1, "0.995", analyte="malic"))
    assert "not as a fraction" in said(free.warnings)


def test_mobile_phase_may_be_scaled_but_keeps_its_proportion():
    def mixed(acetonitrile, water):
        parts = {"acetonitrile": {"amount": acetonitrile}, "water": {"amount": water}}
        return make(POLYOLS, "mobile-phase", **parts)

    assert (mixed(425, 75).values, mixed(425, 75).warnings) == ({}, ())
    assert said(mixed(400, 100).warnings) == "Water: 100, where the recipe's proportion needs 75."


def test_buffer_from_the_trihydrate_needs_more_of_it():
    # 13.6 · 228.219 / 136.084 = 22.81
    buffer = make(ACIDS, "mobile-phase", 1000, phosphate={"amount": "13.6", "form": "trihydrate"})
    assert "needs 22.8" in said(buffer.warnings)


def test_free_worksheet_adds_up_every_source_of_an_analyte():
    # (0.5 · 1.2 · 0.9 · 1000 + 2 · 10) / 100 = 5.6; 0.2 · 0.5 · 1000 / 100 = 1
    solution = make(
        ACIDS,
        None,
        100,
        liquid=weighed("0.5", 90, analyte="lactic", by="volume", density="1.2"),
        certified={"amount": 10, "values": {"lactic": 2}},
        salt=weighed("0.2", analyte="citric", factor="0.5"),
    )
    assert digits(solution) == {"citric": "1.0000", "lactic": "5.6000"}
    assert solution.steps[-1].formula == "C = (V · ρ · (ω / 100) · 1000 + C₁ · V₁) / V₀"


def test_free_worksheet_knows_the_methods_forms():
    solution = make(ACIDS, None, 1000, a=weighed("1.26064", analyte="oxalic", form="dihydrate"))
    assert digits(solution) == {"oxalic": "0.90034"}


def test_free_worksheet_by_mass_is_in_the_unit_by_mass():
    solution = make(ACIDS, None, by="mass", acid=weighed(1, analyte="malic"), water={"amount": 199})
    assert (digits(solution), solution.unit.en) == ({"malic": "5.0000"}, "g/kg")
    pipetted = {"amount": 5, "parent": solution}
    assert list(problems(make, ACIDS, "a2", 250, aliquot=pipetted)) == ["parts.aliquot.parent"]


def test_ethanol_is_diluted_by_mass_without_being_told():
    solution = make(ETHANOL, None, 20, a={"amount": 2, "parent": ethanol(1, 9)})
    assert (digits(solution), solution.by) == ({"ethanol": "1.0000"}, "mass")
    assert "by" in problems(make, ETHANOL, None, 20, "volume", a=weighed(1, analyte="ethanol"))


def test_labs_own_method_has_its_recipes_and_its_unit():
    definition = parse_definition(CAFFEINE)
    stock = prepare(
        definition, definition.recipe("stock"), {"caffeine": weighed("0.1004", 99)}, 100
    )
    assert digits(stock) == {"caffeine": "993.96"}  # 100.4 mg · 0.99 / 0.1 dm³


def test_unknown_unit_can_be_diluted_but_not_weighed():
    definition = parse_definition(CAFFEINE.replace("мг/дм³", "мМ").replace("mg/dm³", "mM"))
    solution = prepare(definition, None, {"a": {"amount": 1, "values": {"caffeine": 50}}}, 10)
    assert digits(solution) == {"caffeine": "5.0000"}
    found = problems(prepare, definition, None, {"a": weighed(1, analyte="caffeine")}, 10)
    assert "no value in mM" in found["parts.a.amount"]


MALIC = weighed("1.25")
CERTIFIED = {"amount": 125, "values": {"malic": 5}}


@pytest.mark.parametrize(
    ("recipe_id", "total", "parts", "field"),
    [
        ("a1", 250, {"malic": weighed(0)}, "parts.malic.amount"),
        ("a1", 250, {"malic": weighed("nan")}, "parts.malic.amount"),
        ("a1", 250, {"malic": {"purity": 99}}, "parts.malic.amount"),
        ("a1", 250, {"malic": {"amount": 1}}, "parts.malic.purity"),
        ("a1", 250, {"malic": weighed(1, 101)}, "parts.malic.purity"),
        ("a1", 250, {"malic": MALIC | {"form": "monohydrate"}}, "parts.malic.form"),
        ("a1", 250, {"malic": MALIC | {"by": "volume"}}, "parts.malic.by"),
        ("a1", 250, {"malic": MALIC | {"values": {"malic": 5}}}, "parts.malic.values"),
        ("a1", 250, {"citric": MALIC}, "parts.citric.form"),
        ("a1", 250, {"citric": MALIC | {"form": "anhydrous", "factor": 1}}, "parts.citric.factor"),
        ("a1", 250, {"malic": MALIC, "oxalic": MALIC}, "parts.oxalic"),
        ("a1", None, {"malic": MALIC}, "total"),
        ("a1", 0, {"malic": MALIC}, "total"),
        ("a2", 100, {"aliquot": CERTIFIED}, "total"),
        ("a2", 250, {}, "parts.aliquot.amount"),
        ("a2", 250, {"aliquot": {"amount": 125}}, "parts.aliquot.parent"),
        ("a2", 250, {"aliquot": CERTIFIED | {"purity": 99}}, "parts.aliquot.purity"),
        ("a2", 250, {"aliquot": CERTIFIED | {"unit": "г/кг"}}, "parts.aliquot.unit"),
        ("a2", 250, {"aliquot": CERTIFIED | {"values": {"x": 1}}}, "parts.aliquot.values"),
        (None, 250, {}, "parts"),
        (None, None, {"a": CERTIFIED}, "total"),
        (None, 250, {"a": MALIC | {"analyte": "x"}}, "parts.a.analyte"),
        (None, 250, {"a": MALIC | {"analyte": "citric"}}, "parts.a.form"),
        (None, 250, {"a": MALIC | {"analyte": "malic", "by": "volume"}}, "parts.a.density"),
    ],
)
def test_bad_input_is_refused_with_its_place(recipe_id, total, parts, field):
    assert list(problems(make, ACIDS, recipe_id, total, **parts)) == [field]


def test_refusal_names_the_part_and_the_water_cannot_be_left_out():
    found = problems(make, ETHANOL, "level-1", ethanol=weighed("0.025"))
    assert found == {"parts.water.amount": "Water: This is required."}


def test_warning_reads_in_russian():
    [warning] = ethanol("1.06", 9).warnings
    assert translator_for("ru").translate(warning) == (
        "Этанол: взято 1,06, что отличается от номинала 1,000 более чем на 5 %."
    )
