from decimal import Decimal

import pytest

from methods.common.text import translator_for
from methods.definitions.catalog import built_in
from methods.oils import oil_definition
from methods.qc.room import breaches, limited
from tests.methods.build import ACIDS, ANIONS, ETHANOL, POLYOLS

STEP = Decimal("0.1")


@pytest.mark.parametrize(
    ("method_id", "key", "centre", "half"),
    [
        *((each, "temperature", 25, 5) for each in (ACIDS, POLYOLS, ANIONS)),
        *((each, "pressure", 97, 10) for each in (ACIDS, POLYOLS, ANIONS)),
        *((each, "voltage", 220, 20) for each in (ACIDS, POLYOLS)),
        *((each, "frequency", 50, 1) for each in (ACIDS, POLYOLS)),
        (ACIDS, "humidity", 65, 25),  # 40 to 90
        (ANIONS, "humidity", 65, 15),
        (ANIONS, "voltage", 220, 10),
        (ANIONS, "frequency", 50, 5),
    ],
)
def test_room_at_the_standards_limit_passes_and_beyond_it_does_not(method_id, key, centre, half):
    low, high = Decimal(centre - half), Decimal(centre + half)
    found = [
        breaches(built_in(method_id).room, {key: v}) for v in (low - STEP, low, high, high + STEP)
    ]
    assert list(map(len, found)) == [1, 0, 0, 1]


def test_polyols_limit_humidity_only_from_above():
    rule = built_in(POLYOLS).room
    assert not breaches(rule, {"humidity": Decimal(0)})
    [message] = breaches(rule, {"humidity": Decimal("80.5"), "pressure": None})
    assert translator_for("ru").translate(message) == (
        "Относительная влажность, %: 80,5, а методика допускает не более 80."
    )


def test_reading_of_zero_is_a_reading():
    assert breaches(built_in(ACIDS).room, {"temperature": Decimal(0)})


def test_method_that_sets_no_conditions_has_no_breach():
    for standard in (built_in(ETHANOL), oil_definition()):
        assert limited(standard.room) == {}
        assert breaches(standard.room, {"temperature": Decimal(45)}) == []


def test_misspelt_condition_is_not_taken_for_a_room_in_order():
    with pytest.raises(ValueError, match="temprature"):
        breaches(built_in(ACIDS).room, {"temprature": Decimal(45)})


@pytest.mark.parametrize(
    ("method_id", "retires_curve", "accuracy_due", "column_test_due"),
    [
        # 6.3; 10.3; В.1
        (ACIDS, "instrument column mobile_phase", "instrument column reagent", "column"),
        # 8.2; 10.3 and В.5; А.3
        (ETHANOL, "instrument column reagent mobile_phase", "instrument reagent", "column"),
        # annex А alone
        (POLYOLS, "", "", "column mobile_phase"),
        # 7.3; 9.3; 7.2
        (
            ANIONS,
            "instrument column mobile_phase",
            "instrument column reagent mobile_phase",
            "column mobile_phase",
        ),
    ],
)
def test_change_asks_what_its_standard_names(
    method_id, retires_curve, accuracy_due, column_test_due
):
    changes = built_in(method_id).changes

    def asking(effect):
        return " ".join(kind for kind, rule in changes.items() if getattr(rule, effect))

    assert asking("retires_curve") == retires_curve
    assert asking("accuracy_due") == accuracy_due
    assert asking("column_test_due") == column_test_due
    assert all(rule.clause for rule in changes.values())
