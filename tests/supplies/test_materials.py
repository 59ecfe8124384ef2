"""A material that is corrected or recalled takes along all that rests on it."""

from decimal import Decimal

import pytest

from lims.protocols.models import Protocol
from lims.supplies.materials import save_material
from lims.supplies.models import Material, Solution
from lims.verification.services import verify
from tests.documents import ACIDS, DAY_1, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.results.steps import holds, printed, state
from tests.supplies.shelf import day, dilutions, material, stock
from tests.web.desk import Desk


@pytest.fixture
def acid(lab, unprinted):  # noqa: F811
    """Of purity 80 %, under a protocol that prints 2.00."""
    lab.register("S-1")
    lab.run(dilutions(lab, stock(lab)))
    verify(user=lab.qa, run=lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T12:00"))
    lab.issue(lab.draft("S-1"))
    return Material.objects.get()


def test_a_corrected_purity_reaches_solutions_results_and_protocols(lab, acid):
    acid.purity = Decimal(88)
    save_material(user=lab.analyst, material=acid, reason="Misread")
    assert Solution.objects.get(code="Stock 5").values == {"citric": Decimal("5.5")}
    assert (printed(lab), state()) == ("2.20 ± 0.26", "measured")
    assert Protocol.to_amend().exists()


def test_a_corrected_expiry_holds_what_was_measured_after_it(lab, acid):
    acid.expires_on = day("2026-03-01")
    save_material(user=lab.analyst, material=acid, reason="Misread")
    assert (set(holds(lab)), Protocol.to_amend().exists()) == ({"solution_unfit"}, True)


def test_a_recall_discards_its_solutions_holds_their_results_and_flags_protocols(lab, acid):
    Desk(lab.pages(lab.analyst)).open(f"/materials/{acid.pk}/recall/").press("Recall", reason="Wet")
    assert not Solution.objects.filter(discarded_because="").exists()
    assert (set(holds(lab)), Protocol.to_amend().exists()) == ({"solution_unfit"}, True)


def test_a_corrected_certified_value_judges_its_controls_again(lab):
    reference = material(lab, "CRM", method=ACIDS, certified={"citric": "2"})
    lab.run(
        standards(), parallels("CRM", 2, 2, kind="control", solution="CRM"), parallels("S-1", 1, 1)
    )
    assert holds(lab) == []
    reference.certified = {"citric": "2.6"}
    save_material(user=lab.analyst, material=reference, reason="Misread")
    assert holds(lab) == ["accuracy_failed"]
