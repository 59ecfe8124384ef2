"""Holds that follow from certificates, solutions and the room."""

from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from lims.calibrations.services import log_change
from lims.lab.services import save_instrument
from lims.supplies import services
from lims.supplies.models import Change, Column
from methods.common.schema import Invalid
from tests.documents import ACIDS, DAY_1, DAY_2, parallels, standards
from tests.results.steps import exclude, gate, holds, moscow, release_first
from tests.supplies.shelf import certify, dilutions, log_room, stock

PAIR = parallels("S-1", 2, 2)


def log(lab, **change):
    at = moscow(f"{DAY_1}T08:00")
    log_change(user=lab.analyst, change=Change(instrument=lab.hplc, at=at, **change))


@pytest.mark.parametrize(
    ("at", "expected"), [(f"{DAY_1}T23:59", []), (f"{DAY_2}T00:00", ["certificate_expired"])]
)
def test_a_certificate_that_expires_today_is_valid_until_local_midnight(lab, at, expected):
    certify(lab, "2025-03-03", DAY_1)
    lab.run(standards(), PAIR, at=at)
    assert holds(lab) == expected
    certify(lab, DAY_2, "2027-03-02")
    assert holds(lab) == []


def test_the_fitted_column_s_certificate_counts_too(lab):
    column = services.save_column(user=lab.analyst, column=Column(name="C18"))
    certify(lab, "2025-01-01", "2026-01-01", column=column)
    lab.run(standards(), PAIR)
    assert holds(lab) == []
    log(lab, kind="column", column=column)
    assert holds(lab) == ["certificate_expired"]


@pytest.mark.parametrize(("day", "expected"), [(DAY_1, set()), (DAY_2, {"solution_unfit"})])
def test_standards_are_good_through_their_last_day(lab, day, expected):
    lab.run(dilutions(lab, stock(lab, until=DAY_1)), PAIR, at=f"{day}T23:59")
    assert set(holds(lab)) == expected


def test_an_expired_mobile_phase_holds(lab):
    phase = stock(lab, until=DAY_1)
    with pytest.raises(ValidationError, match="not a mobile phase"):
        log(lab, kind="fresh_phase", solution=phase)
    phase.kind = "mobile_phase"
    log(lab, kind="fresh_phase", solution=phase)
    lab.run(standards(), PAIR, at=f"{DAY_2}T09:00")
    assert holds(lab) == ["solution_unfit"]


def test_the_day_s_check_on_expired_solutions_holds_other_runs_until_it_is_redone(lab):
    lab.run(standards())
    old = dilutions(lab, stock(lab, "Old", DAY_1), "check", (1, 2.5))
    lab.run(old, at=f"{DAY_2}T09:00")
    lab.run(PAIR, at=f"{DAY_2}T10:00")
    assert set(holds(lab)) == {"solution_unfit"}
    lab.run(dilutions(lab, stock(lab), "check", (1, 2.5)), at=f"{DAY_2}T11:00")
    assert holds(lab) == []


def test_an_excluded_injection_s_solution_holds_nothing(lab):
    old = dilutions(lab, stock(lab, until=DAY_1), "check", (1,))
    run = lab.run(old, standards(), PAIR, at=f"{DAY_2}T09:00")
    assert holds(lab) == ["solution_unfit"]
    exclude(lab, run, [1, 2])
    assert holds(lab) == []


def test_a_release_past_an_expiry_does_not_cover_a_discarded_solution(lab):
    parent = stock(lab, until=DAY_1)
    lab.run(dilutions(lab, parent, "check", (1,)), standards(), PAIR, at=f"{DAY_2}T09:00")
    release_first(lab)
    services.discard_solution(user=lab.analyst, solution=parent, reason="Wrong flask")
    assert holds(lab) == ["solution_unfit"]


@pytest.mark.parametrize(("temperature", "expected"), [("30", []), ("30.1", ["room"])])
def test_a_room_outside_the_method_s_conditions_holds(lab, temperature, expected):
    lab.run(standards(), PAIR)
    log_room(lab, temperature=Decimal(temperature))
    log_room(lab, room="Store", temperature=5)
    assert holds(lab) == expected


def test_a_release_does_not_cover_a_reading_that_is_edited_afterwards(lab):
    lab.run(standards(), PAIR)
    room = log_room(lab, temperature=31)
    release_first(lab)
    room.temperature = 41
    with pytest.raises(Invalid, match="reason"):
        services.save_room_log(user=lab.analyst, log=room)
    services.save_room_log(user=lab.analyst, log=room, reason="A slip")
    assert holds(lab) == ["room"]


@pytest.mark.parametrize("switch", ["require_certificate", "require_solutions", "require_room"])
def test_what_is_not_recorded_is_said_and_holds_only_once_required(lab, switch):
    lab.run(standards())
    lab.run(PAIR, at=f"{DAY_1}T12:00")
    log_room(lab, humidity=None)
    assert (len(gate(lab).gaps), holds(lab)) == (4, [])
    lab.configure(**{switch: True})
    assert holds(lab) == ["not_recorded"]


def test_a_lab_that_records_everything_is_not_held(lab):
    lab.hplc.conditions = {ACIDS: {"flow": "0.8 cm³/min", "temperature": "30 °C"}}
    save_instrument(user=lab.qa, instrument=lab.hplc)
    lab.configure(require_certificate=True, require_solutions=True, require_room=True)
    lab.run(dilutions(lab, stock(lab)), PAIR)
    certify(lab, DAY_1, DAY_1)
    log_room(lab)
    assert (gate(lab).gaps, holds(lab)) == ([], [])
