"""What the QA manager and the verifier meet after a run was moved or extended."""

import pytest

from lims.core.i18n import translate
from lims.qc.models import Check
from lims.reports.journals import JOURNALS
from lims.results.models import Result
from lims.runs.services import correct_run
from tests.documents import DAY_1, DAY_2, DAY_3, checks, control, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.qc.test_holds import column_test
from tests.results.steps import accept, exclude, gate, holds, moscow, printed
from tests.runs.test_moves import PAIR, move, own_method
from tests.web.desk import Desk

BLANK = parallels("Water", 1, kind="blank")


def notes(lab, run):
    return str(lab.api(lab.qa).get(f"/api/v1/runs/{run.pk}/").json()["notes"])


@pytest.mark.parametrize("header", [{"started_at": "2026-03-09T09:00"}, {"instrument": "IC-1"}])
@pytest.mark.parametrize(
    ("failure", "code"),
    [
        (checks(6), "stability_failed"),
        (control(2.5), "accuracy_failed"),
        (column_test("0.5"), "column_failed"),
        (BLANK, "blank"),
    ],
)
def test_a_moved_failure_holds_what_it_held_until_it_is_accepted(lab, failure, code, header):
    lab.run(standards(), parallels("Before", 2, 2))
    lab.run(checks(), at=f"{DAY_2}T08:00")
    run = lab.run(failure, at=f"{DAY_2}T09:00", dead_time="1")
    lab.run(PAIR, at=f"{DAY_2}T10:00")
    assert holds(lab) == [code]
    move(lab, run, **header)
    lab.run(parallels("Since", 2, 2), at=f"{DAY_2}T11:00")
    assert (holds(lab, "Before"), holds(lab), holds(lab, "Since")) == ([], [code], [code])
    assert gate(lab).holds[0].cure == "accept"
    desk = Desk(lab.pages(lab.qa)).open(lab.result("S-1").run).press("See the withdrawn check")
    desk.press("Accept the withdrawal", reason="The instrument's log has that date")
    assert (holds(lab), holds(lab, "Since")) == ([], [])


def test_a_run_does_not_escape_its_own_failure_by_a_date_before_a_pass(lab):
    lab.run(standards())
    lab.run(control(2), at=f"{DAY_1}T11:00")
    run = lab.run(control(2.5), PAIR, at=f"{DAY_1}T12:00")
    move(lab, run, started_at=f"{DAY_1}T10:00")
    assert [hold.cure for hold in gate(lab).holds] == ["accept"]
    accept(lab, run)
    assert holds(lab) == []


def test_what_a_retired_curve_had_stopped_is_held_once_the_failure_moves_away(lab):
    lab.run(standards())
    lab.run(checks(6), at=f"{DAY_2}T08:00")
    run = lab.run(checks(6), at=f"{DAY_2}T09:00")
    lab.run(checks(), PAIR, at=f"{DAY_3}T09:00")
    assert printed(lab) == "no_calibration"
    move(lab, run, instrument="IC-1")
    assert (printed(lab), holds(lab)) == ("2.05 ± 0.25", ["stability_failed"])


def test_the_journal_has_a_moved_failure_on_the_instrument_that_it_held(lab):
    lab.run(standards())
    exclude(lab, run := lab.run(checks(6), at=f"{DAY_2}T09:00"))
    move(lab, run, instrument="IC-1")
    _head, row, *_more = JOURNALS["checks"].table(JOURNALS["checks"].rows)
    assert (row[1], row[-1]) == ("HPLC-1", "withdrawn, awaits acceptance; annulled")


def test_the_old_records_still_open_after_a_change_of_method(lab, unprinted):  # noqa: F811
    lab.register("S-1")
    run = lab.verified("S-2")
    protocol = lab.issue(lab.draft("S-2"))
    lab.run(checks(), PAIR, at=f"{DAY_2}T09:00")
    move(lab, run, method=own_method(lab))
    desk = Desk(lab.pages(lab.qa))
    for record in (protocol, *Result.objects.all(), *Check.objects.all(), *run.calibrations.all()):
        desk.open(record)
    assert any("was corrected" in translate(flag.cause) for flag in protocol.flags.all())


def test_the_verifier_is_told_of_a_move_on_all_that_rests_on_the_run(lab):
    curve = lab.run(standards(), at=f"{DAY_1}T08:00")
    later = lab.run(PAIR)
    move(lab, curve, started_at=f"{DAY_1}T07:00")
    assert f"method of run № {curve.pk} was corrected: A slip" in notes(lab, later)


def test_the_verifier_is_told_of_added_injections(lab):
    run = lab.run(standards())
    correct_run(user=lab.analyst, run=run, added=PAIR, reason="Left out")
    assert "Injections of S-1 were added after the run was saved: Left out" in notes(lab, run)


def test_a_test_before_the_receipt_leads_to_the_run_s_date_too(lab):
    lab.register("S-1", received_at=moscow(f"{DAY_2}T08:00"))
    run = lab.run(standards(), PAIR)
    assert "Correct the run's date</a>" in Desk(lab.pages(lab.analyst)).open(run).html
    move(lab, run, started_at=f"{DAY_2}T09:00")
    assert holds(lab) == []


def test_a_sample_s_page_marks_its_annulled_run(lab):
    exclude(lab, run := lab.run(standards(), PAIR))
    assert "annulled" in Desk(lab.pages(lab.reader)).open(run.injections.last().sample).text
