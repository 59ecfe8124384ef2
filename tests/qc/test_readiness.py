import pytest

from lims.calibrations.services import log_change
from lims.core.i18n import translate
from lims.lab import catalog
from lims.qc import readiness
from lims.supplies.materials import recall_material
from lims.supplies.models import Change
from tests.documents import ACIDS, DAY_1, DAY_2, checks, control, parallels, standards
from tests.results.steps import correct, gate, holds, moscow, set_clock
from tests.supplies.shelf import certify, log_room, material


@pytest.fixture
def due(lab, monkeypatch):
    """The texts of the tasks at a moment: those that block, or those of one part."""

    def tasks(at=f"{DAY_1}T18:00", part=None):
        set_clock(monkeypatch, at)
        found = readiness.readiness_of(lab.hplc, catalog.current(ACIDS)).tasks
        return " ".join(translate(t.text) for t in found if (t.part == part if part else t.blocks))

    return tasks


def test_an_instrument_needs_a_curve_and_then_a_check_each_new_day(lab, due):
    assert due() == "There is no curve yet."
    lab.run(standards())
    assert due(f"{DAY_1}T23:59") == ""
    assert due(f"{DAY_2}T00:00") == "Today's stability check is due."
    lab.run(checks(), at=f"{DAY_2}T08:00")
    assert due(f"{DAY_2}T09:00") == ""
    assert [(s.instrument, s.ready) for s in readiness.readiness_of_all()] == [(lab.hplc, True)]


def test_a_failed_check_asks_for_a_repeat_and_a_second_for_a_curve(lab, due):
    lab.run(standards(), checks(5))
    assert "repeat it" in due(part="check")
    lab.run(checks(5), at=f"{DAY_1}T12:00")
    assert "retired" in due(part="standards")


def test_a_curve_whose_results_would_be_held_is_not_ready(lab, due):
    correct(lab, lab.run(standards()), {1: 0.25, 2: 0.25})
    assert due(part="standards").startswith("Citric acid")


def test_an_open_investigation_of_accuracy_is_not_ready(lab, due):
    for hour in (10, 11):
        lab.run(standards(), control(2.5), at=f"{DAY_1}T{hour}:00")
    lab.run(standards(), control(2), at=f"{DAY_1}T12:00")
    assert "still open" in due()


def test_a_control_is_due_after_thirty_days_a_new_reagent_or_a_new_curve(lab, due):
    lab.run(standards(), control(2))
    assert due("2026-03-31T23:59", "control") == ""
    assert "has been due" in due("2026-04-01T00:00", "control")
    change = Change(instrument=lab.hplc, kind="reagent", at=moscow(f"{DAY_1}T12:00"))
    log_change(user=lab.analyst, change=change)
    assert "after the change" in due(part="control")
    lab.run(standards(), at=f"{DAY_1}T15:00")
    assert "after the new curve" in due(part="control")


def test_a_certificate_blocks_only_once_it_has_ended(lab, due):
    lab.run(standards())
    certify(lab, "2025-03-03", DAY_1)
    assert due(f"{DAY_1}T23:59") == ""
    assert "no valid certificate" in due(f"{DAY_2}T00:00")


def test_required_records_and_a_bad_room_block_before_anything_is_measured(lab, due):
    lab.run(standards())
    lab.configure(require_room=True, require_certificate=True)
    assert due().count("Not recorded") == 2
    certify(lab, DAY_1, "2027-03-01")
    log_room(lab, temperature=35)
    assert "Air temperature, °C: 35" in due()


def test_readiness_announces_the_very_holds_that_a_run_then_gets(lab, due):
    lab.run(standards())
    certify(lab, "2025-01-01", "2026-01-01")
    log_room(lab, humidity=95)
    reagent = material(lab)
    logged = Change(instrument=lab.hplc, kind="reagent", material=reagent, at=moscow(f"{DAY_1}T08"))
    log_change(user=lab.analyst, change=logged)
    recall_material(user=lab.analyst, material=reagent, reason="Wet")
    announced = due()
    lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T18:00")
    assert holds(lab) == ["certificate_expired", "room", "solution_unfit"]
    assert announced == " ".join(translate(hold.cause) for hold in gate(lab).holds)
