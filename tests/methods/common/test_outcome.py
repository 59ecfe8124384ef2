from decimal import Decimal

import pytest

from methods.curves.procedure import CurveProcedure
from methods.definitions.catalog import built_in
from methods.definitions.lab_rules import Method
from tests.documents import ACIDS, document, parallels, standards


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
