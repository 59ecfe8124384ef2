"""Which curve a run is read on. At slope 2, a sample that would hold 2 reads 1."""

from datetime import date

import pytest

from lims.audit.selectors import history
from lims.calibrations.models import Calibration
from lims.calibrations.services import log_change, months_after, retire
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.runs.services import Correction, correct_run
from lims.supplies.models import Change
from tests.documents import DAY_1, DAY_2, DAY_3, checks, control, parallels, standards
from tests.results.steps import accept, correct, exclude, holds, moscow, printed
from tests.samples.ethanol import measure_ethanol

ON_FIRST, ON_SECOND, NONE = "2.00 ± 0.24", "1.00 ± 0.12", "no_calibration"


def measure(lab, code="S-1", at=f"{DAY_3}T09:00", **header):
    lab.run(parallels(code, 2, 2), at=at, **header)
    return printed(lab, code)


def log(lab, kind="instrument", at=f"{DAY_2}T15:00"):
    change = Change(instrument=lab.hplc, kind=kind, at=moscow(at), note="New lamp")
    log_change(user=lab.analyst, change=change)


def retire_curve(lab, at=f"{DAY_2}T15:00"):
    curve = Calibration.objects.get(replaced=False)
    retire(user=lab.analyst, calibration=curve, reason="It drifts", at=moscow(at))


def test_a_run_uses_its_own_instrument_s_last_curve_before_it(lab):
    lab.run(standards())
    lab.run(standards(slope=2), at=f"{DAY_2}T09:00")
    assert measure(lab, "S-1", f"{DAY_2}T08:59") == ON_FIRST
    assert measure(lab, "S-2", f"{DAY_2}T09:01") == ON_SECOND
    assert measure(lab, "S-3", f"{DAY_1}T08:00") == NONE
    assert measure(lab, "S-4", instrument="IC-1") == NONE


def test_a_calibration_that_arrives_late_serves_the_runs_after_it(lab):
    assert measure(lab) == NONE
    lab.run(standards())
    assert printed(lab) == ON_FIRST
    lab.run(standards(slope=2), at=f"{DAY_2}T09:00")
    assert printed(lab) == ON_SECOND
    result = lab.result("S-1")
    lab.run(standards(slope=4), at=f"{DAY_1}T12:00")
    assert lab.result("S-1") == result


def test_a_rejected_curve_serves_nobody_and_displaces_nothing(lab):
    lab.run(standards())
    run = lab.run(standards(slope=2)[:6], parallels("S-2", 2, 2), at=f"{DAY_2}T09:00")
    assert not run.calibrations.get().accepted
    assert (printed(lab, "S-2"), measure(lab)) == (NONE, ON_FIRST)


def test_an_ethanol_curve_lasts_a_month_to_the_day(lab):
    measure_ethanol(lab)
    measure_ethanol(lab, "S-2", "2026-04-02", calibrate=False)
    measure_ethanol(lab, "S-3", "2026-04-03", calibrate=False)
    assert [printed(lab, code, "ethanol") for code in ("S-2", "S-3")] == [ON_FIRST, NONE]


def test_a_month_from_the_31st_ends_with_the_next_month():
    assert months_after(date(2026, 1, 31), 1) == date(2026, 2, 28)
    assert months_after(date(2026, 12, 15), 1) == date(2027, 1, 15)


def test_two_failed_checks_retire_the_curve_for_later_runs_only(lab):
    lab.run(standards())
    failed = lab.run(checks(5), parallels("S-2", 2, 2), checks(5), at=f"{DAY_2}T09:00")
    assert (printed(lab, "S-2"), holds(lab, "S-2")) == (ON_FIRST, ["curve_retired"])
    assert measure(lab) == NONE
    correct(lab, failed, {5: 1, 6: 2.5})
    assert (printed(lab), holds(lab, "S-2")) == (NONE, ["curve_retired"])
    accept(lab, failed)
    assert (printed(lab), holds(lab, "S-2")) == (ON_FIRST, [])


def test_failed_checks_that_arrive_late_take_the_curve_from_later_runs(lab):
    lab.run(standards())
    assert measure(lab) == ON_FIRST
    for hour in (12, 10):
        lab.run(checks(5), at=f"{DAY_2}T{hour}:00")
    assert printed(lab) == NONE


def test_correcting_a_curve_does_not_undo_its_failed_checks(lab):
    first = lab.run(standards())
    for hour in (10, 12):
        lab.run(checks(9), at=f"{DAY_2}T{hour}:00")
    measure(lab)
    correct(lab, first, {1: 0.201})
    assert printed(lab) == NONE


def test_two_failed_accuracy_controls_retire_the_curve(lab):
    lab.run(standards(), control(2.5))
    assert measure(lab) == ON_FIRST
    lab.run(control(2.5), at=f"{DAY_1}T12:00")
    assert printed(lab) == NONE


def test_a_person_retires_a_curve_from_a_moment_on(lab):
    lab.run(standards())
    measure(lab, "S-1", f"{DAY_2}T14:59"), measure(lab, "S-2", f"{DAY_2}T15:00")
    retire_curve(lab)
    assert (printed(lab, "S-1"), printed(lab, "S-2")) == (ON_FIRST, NONE)
    assert "It drifts" in translate(lab.result("S-2").outcome.advice)
    assert history(Calibration.objects.get()).first().reason == "It drifts"
    with pytest.raises(Refused):
        retire_curve(lab, f"{DAY_3}T09:00")


def test_a_retired_curve_stays_so_when_it_is_withdrawn_and_brought_back(lab):
    run = lab.run(standards())
    retire_curve(lab)
    exclude(lab, run)
    restored = [Correction(n, 2, content) for n, content in enumerate(standards(), start=1)]
    correct_run(user=lab.analyst, run=run, corrections=restored, reason="Annulled in error")
    assert measure(lab) == NONE


@pytest.mark.parametrize(("kind", "result"), [("instrument", NONE), ("maintenance", ON_FIRST)])
def test_only_a_change_that_the_standard_names_retires_the_curve(lab, kind, result):
    lab.run(standards())
    measure(lab)
    log(lab, kind)
    assert printed(lab) == result


def test_a_curve_that_arrives_after_the_change_was_logged_is_retired_by_it(lab):
    log(lab)
    lab.run(standards())
    assert (measure(lab), measure(lab, "S-2", f"{DAY_2}T09:00")) == (NONE, ON_FIRST)


def test_annulling_the_last_curve_brings_back_none_from_before_a_change(lab):
    lab.run(standards())
    second = lab.run(standards(slope=2), at=f"{DAY_2}T09:00")
    log(lab)
    exclude(lab, second)
    assert measure(lab) == NONE


def test_a_rejected_curve_corrected_after_a_change_is_retired_by_it(lab):
    run = lab.run(standards())
    correct(lab, run, {8: 1})
    log(lab)
    correct(lab, run, {8: 5})
    assert measure(lab) == NONE
