from dataclasses import replace
from decimal import Decimal

import pytest

from methods.common.evaluation import Context
from methods.common.history import KnownSample
from methods.curves.procedure import CurveProcedure
from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method
from tests.documents import ACIDS, document, parallels, standards
from tests.methods.build import Bench, injection
from tests.methods.oils import build as oils


@pytest.mark.parametrize(
    ("amounts", "status", "provisional"),
    [
        ((2.0,), "incomplete", "2.00"),
        ((2.0, 3.0), "repeat", "2.50"),
        ((90.0, 92.0), "dilute", "91.00"),
        ((2.0, 2.1), "ok", None),
    ],
)
def test_only_an_unfinished_result_has_a_provisional_value(amounts, status, provisional):
    procedure = CurveProcedure(Method(built_in(ACIDS)))
    run = procedure.read(document(standards(), parallels("S-1", *amounts)))
    (outcome,) = procedure.evaluate(run).results["S-1"]
    assert (outcome.status, outcome.provisional) == (status, provisional and Decimal(provisional))


@pytest.mark.parametrize("amounts", [(2,), (1, 3), (1, 3, 1, 3)])
def test_provisional_volume_fraction_is_in_its_own_unit(amounts):
    ethanol = Bench("ethanol")
    mass, volume = ethanol.run(*ethanol.parallels(*amounts, density=0.9468)).results["S"]
    assert (mass.provisional, volume.provisional) == (2, Decimal("2.4"))  # 0.9468 / 0.789 = 1.2
    # As version 0.1.0 stored it: the mass fraction must not pass for a volume fraction.
    assert replace(volume, converted=()).provisional is None


@pytest.mark.parametrize(
    ("shares", "status", "provisional"),
    [((30,), "incomplete", 30), ((20, 30, 40), "repeat", 30), ((30, 30, 30), "ok", None)],
)
def test_oil_s_component_has_a_provisional_value(shares, status, provisional):
    outcome = oils.outcome(*oils.shares(*shares))
    assert (outcome.status, outcome.provisional) == (status, provisional)


def test_analyte_that_was_not_looked_for_has_no_provisional_zero():
    citric = Bench("citric")
    curve = citric.curve(*citric.standards())
    other = injection("sample", "S", {"analyte": "malic", "area": 5})
    context = Context(calibrations={"citric": curve}, samples={"S": KnownSample(("citric",))})
    (outcome,) = citric.bare(other, context=context).results["S"]
    assert (outcome.status, outcome.provisional) == ("incomplete", None)
