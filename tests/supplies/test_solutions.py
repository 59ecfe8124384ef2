from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from lims.supplies import services
from lims.supplies.materials import save_material
from lims.supplies.selectors import solution_chain, usable
from lims.supplies.services import Ingredient
from methods.common.schema import Invalid
from tests.documents import ACIDS, DAY_1, DAY_2, parallels, standards
from tests.results.steps import holds, printed
from tests.supplies.shelf import day, dilutions, material, prepare, stock


def recipe_a1(lab, good_until="2027-01-01", **dates):
    acid = material(lab, until=good_until, purity=Decimal("99.5"))
    parts = {name: Ingredient({"amount": "1.25"}, acid) for name in ("tartaric", "quinic", "malic")}
    parts["citric"] = Ingredient({"amount": "1.25", "form": "monohydrate"}, acid)
    return prepare(lab, "1A", parts, recipe="a1", total="250", **dates)


def test_purity_and_form_carry_down_the_chain(lab):
    first = recipe_a1(lab)
    half = {"aliquot": Ingredient({"amount": "125"}, solution=first)}
    second = prepare(lab, "2A", half, DAY_2, recipe="a2", total="250")
    second.refresh_from_db()
    # 1.25 g · 0.995 / 0.25 dm³, halved; the monohydrate is 192.123 / 210.138 acid.
    assert second.values["malic"] == Decimal("2.4875")
    assert float(second.values["citric"]) == pytest.approx(2.27425, abs=1e-4)
    assert (first.expires_on, second.expires_on) == (day("2026-04-02"), day(DAY_2))
    assert solution_chain([second]) == [first, second]


def test_a_solution_lasts_no_longer_than_what_it_is_made_from(lab):
    assert recipe_a1(lab, good_until="2026-03-10").expires_on == day("2026-03-10")


@pytest.mark.parametrize(
    "dates", [{"good_until": "2026-03-01"}, {"until": "2026-04-03"}, {"on": "2199-01-01"}]
)
def test_impossible_dates_are_refused(lab, dates):
    with pytest.raises(ValidationError):
        recipe_a1(lab, **dates)


def test_worksheets_feed_a_calibration_with_no_retyping(lab):
    run = lab.run(dilutions(lab, stock(lab)), parallels("S-1", 2, 2))
    assert run.calibrations.get().curve.line.slope == 1000
    assert (printed(lab), holds(lab)) == ("2.00 ± 0.24", [])


@pytest.mark.parametrize(
    "named", [{"solution": "Stock", "known": {"citric": "9"}}, {"solution": "X"}]
)
def test_a_run_cannot_contradict_the_record_of_a_solution(lab, named):
    stock(lab)
    with pytest.raises(Invalid):
        lab.run([standards()[0] | named])


def test_a_reference_material_gives_a_control_its_value_and_lot(lab):
    material(lab, "CRM-1", method=ACIDS, certified={"citric": "2,0"})
    check = lab.run(standards(), parallels("crm-1", 2.1, 2.1, kind="control")).checks.get().record
    assert (check.assigned, check.lot, check.passed) == (2, "7", True)


def test_a_discarded_stock_takes_its_dilutions_and_holds_later_runs_on_their_curve(lab):
    parent = stock(lab)
    lab.run(dilutions(lab, parent))
    lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T12:00")
    services.discard_solution(user=lab.analyst, solution=parent, reason="Wrong flask")
    assert set(holds(lab)) == {"solution_unfit"}
    assert usable(ACIDS, day(DAY_1)) == []


def test_a_material_in_use_cannot_lose_its_purity(lab):
    acid = stock(lab).materials.get()
    acid.purity = None
    with pytest.raises(ValidationError, match="purity"):
        save_material(user=lab.analyst, material=acid, reason="A slip")


def test_solutions_and_materials_share_their_codes(lab):
    stock(lab)
    with pytest.raises(ValidationError, match="already has this code"):
        material(lab, "stock")
