"""A run's date, instrument or method is corrected: the lab ends up as if it had been right."""

import random
import re
from collections import Counter
from datetime import timedelta
from functools import partial

import pytest
from django.db import DatabaseError, transaction
from django.utils import timezone

from lims.audit import triggers
from lims.audit.selectors import history as entries_of
from lims.calibrations.models import Calibration
from lims.calibrations.services import log_change, retire
from lims.charts.models import Point
from lims.core.errors import Refused
from lims.core.i18n import translate
from lims.integrity.checks import problems
from lims.lab.models import Instrument, Oil
from lims.lab.services import save_instrument, save_oil, set_rules
from lims.qc.models import Check, Investigation
from lims.results.gates import gates
from lims.results.models import Result
from lims.results.recording import summary
from lims.runs.models import Run
from lims.runs.services import correct_run
from lims.samples.models import Order, Sample
from lims.supplies.models import Change
from lims.verification.services import verify
from methods.common.schema import Invalid
from methods.definitions.catalog import OILS, source
from tests.documents import ACIDS, DAY_1, DAY_2, DAY_3, checks, control, parallels, standards
from tests.evaluation import test_oils as oils
from tests.evaluation.test_order_of_arrival import history
from tests.lab.test_methods import approve
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.results.steps import accept, exclude, holds, moscow, printed, set_clock, state
from tests.results.test_races import at_once

PAIR = parallels("S-1", 2, 2.1)


def move(lab, run, user=None, **header):
    correct_run(user=user or lab.analyst, run=run, header=header, reason="A slip")
    run.refresh_from_db()


def own_method(lab):
    """The standard on acids under the lab's own name, at a version that the standard lacks."""
    text = source(ACIDS).replace(f'id = "{ACIDS}"', 'id = "ours"')
    for version in (1, 2):
        approve(lab, re.sub(r"(?m)^version = \d+", f"version = {version}", text))
    return "ours"


def everything():
    """All that stands in the lab, with no ids."""
    results = list(Result.objects.filter(replaced=False).select_related("run__instrument"))
    gate, place = gates(results), ("started_at", "instrument__code", "method")
    curves = Calibration.objects.filter(replaced=False)
    parts = {
        "runs": Run.objects.values_list(
            *place, "day", "room", "conditions", "method_version", "rules", "header", "status"
        ),
        "results": [
            (str(r), r.started_at, r.method, r.standing, summary(r.outcome), r.review,
             sorted(hold.code for hold in gate[r.pk].holds))
            for r in results
        ],
        "curves": curves.values_list(*place, "valid_until", "retired_at", "failed_in__started_at"),
        "checks": Check.objects.filter(replaced=False).values_list(
            *place, "day", "position", "passed", "counts", "calibration__started_at"
        ),
        "points": Point.objects.filter(replaced=False, excluded=False).values_list(
            "chart__instrument__code", "chart__method", "chart__kind", "started_at", "value",
            "signals", "sums",
        ),
        "investigations": Investigation.objects.filter(is_void=False).values_list(
            "series", "run__started_at", "analytes", "until", "is_final"
        ),
        "orders": Order.objects.values_list("sample__code", "method", "oil", "state"),
        "receipts": Sample.objects.values_list("code", "received_at"),
        "instruments": Instrument.objects.values_list("code", "methods"),
    }  # fmt: skip
    return Counter(f"{name}: {' '.join(map(str, row))}" for name in parts for row in parts[name])


def compare(lab, runs, index, wrong):
    """``runs`` are (parts, header) as they should be; the one at ``index`` is first ``wrong``."""
    start = transaction.savepoint()
    for parts, header in runs:
        lab.run(*parts, **header)
    expected = everything()
    transaction.savepoint_rollback(start)

    stored = [
        lab.run(*parts, **header | (wrong if n == index else {}))
        for n, (parts, header) in enumerate(runs)
    ]
    assert everything() != expected
    right = {"at": f"{DAY_1}T09:00", "instrument": "HPLC-1", "method": ACIDS} | runs[index][1]
    move(lab, stored[index], **{"started_at" if key == "at" else key: right[key] for key in wrong})
    while run := Run.objects.filter(checks__withdrawal="pending").first():
        accept(lab, run)
    found = everything()
    assert found == expected, "\n".join(["extra", *found - expected, "missing", *expected - found])
    assert list(problems()) == []
    return stored[index]


WEEK = [
    ([standards(), control(2.05), PAIR], {"at": f"{DAY_1}T09:00"}),
    ([checks(), control(2.1), parallels("S-2", 2, 2.6)], {"at": f"{DAY_2}T09:00"}),
    ([parallels("S-2", 2, 2.7, first=3)], {"at": f"{DAY_2}T12:00"}),
    ([checks(), control(2.5), parallels("S-3", 3, 3)], {"at": f"{DAY_3}T09:00"}),
    ([control(2)], {"at": f"{DAY_3}T12:00"}),
]


@pytest.mark.parametrize(
    ("index", "wrong"),
    [
        (0, {"at": "2026-04-02T09:00"}),  # the curve, after all that rests on it
        (0, {"at": "2025-03-02T09:00", "instrument": "GC-1"}),
        (1, {"at": f"{DAY_3}T15:00"}),  # a pair, after its repeat
        (1, {"instrument": "IC-1"}),
        (2, {"at": f"{DAY_2}T08:00"}),  # the repeat, before its pair
        (3, {"at": f"{DAY_1}T12:00"}),  # a failed control
        (4, {"at": f"{DAY_3}T08:00"}),  # the pass that answers it, before it
    ],
)
def test_a_corrected_date_or_instrument_leaves_what_the_right_one_would_have(lab, index, wrong):
    lab.hplc.room, lab.hplc.conditions = "12", {ACIDS: {"flow": "1"}}
    save_instrument(user=lab.admin, instrument=lab.hplc)
    compare(lab, WEEK, index, wrong)


def test_a_corrected_method_brings_its_own_rules_and_the_drafts_tests(lab):
    set_rules(user=lab.qa, method=ACIDS, changes={"limits": {"repeatability": 3}}, reason="Ours")
    compare(lab, WEEK, 0, {"method": own_method(lab)})
    assert printed(lab) == "repeat"  # 2.0 and 2.1 differ by 4.9 %


def test_a_corrected_oil_profile_is_judged_by_the_right_one(lab):
    save_oil(user=lab.qa, oil=Oil(code="lavender", profile=oils.PROFILE))
    other = oils.PROFILE | {"name": "Sage", "reference": "another_ester"}
    save_oil(user=lab.qa, oil=Oil(code="sage", profile=other | {"quantitation": "normalization"}))
    header = {"method": OILS, "instrument": "GC-1", "oil": "lavender"}
    compare(lab, [([oils.oil(3000, 3000, 3000)], header)], 0, {"oil": "sage"})
    assert Run.objects.get().header["quantitation"] == "internal_standard"


def test_a_curve_that_a_misplaced_run_retired_serves_again(lab):
    runs = [
        ([standards()], {"at": f"{DAY_1}T09:00"}),
        ([standards(slope=1.2)], {"at": f"{DAY_1}T09:30", "instrument": "IC-1"}),
        ([checks(6)], {"at": f"{DAY_2}T08:00"}),
        ([checks(20)], {"at": f"{DAY_2}T09:00", "instrument": "IC-1"}),
        ([checks(), PAIR], {"at": f"{DAY_3}T09:00"}),
    ]
    compare(lab, runs, 3, {"instrument": "HPLC-1"})
    assert entries_of(lab.result("S-1").calibration).filter(action__endswith="reinstated").exists()
    assert (printed(lab), holds(lab)) == ("2.05 ± 0.25", [])


@pytest.mark.parametrize("seed", [1, 2])
def test_any_run_of_a_troubled_week_can_be_put_right(lab, seed):
    rng = random.Random(seed)
    runs = [(parts, {"at": at}) for parts, at in history(rng)]
    at = {"at": f"2026-03-0{rng.randint(1, 6)}T{rng.randint(7, 20):02}:30"}
    wrong = rng.choice([at, at, {"instrument": "GC-1"}, at | {"instrument": "GC-1"}])
    compare(lab, runs, rng.randrange(len(runs)), wrong)


def test_an_assumed_receipt_follows_the_run_both_ways(lab, monkeypatch):
    set_clock(monkeypatch, f"{DAY_3}T08:00")
    lab.register("S-1")
    run = lab.run(standards(), PAIR, at="2025-03-04T09:00")
    for at, received in [(f"{DAY_3}T09:00", f"{DAY_3}T08:00"), (f"{DAY_1}T09:00",) * 2]:
        move(lab, run, started_at=at)
        assert Sample.objects.get().received_at == moscow(received)
    assert list(problems()) == []


def test_a_change_of_column_retires_the_curve_only_while_it_comes_after_it(lab):
    run = lab.run(standards())
    change = Change(instrument=lab.hplc, kind="instrument", at=moscow(f"{DAY_2}T08:00"), note="New")
    log_change(user=lab.analyst, change=change)
    assert run.calibrations.get().retired_at == change.at
    move(lab, run, started_at=f"{DAY_2}T09:00")
    assert run.calibrations.get(replaced=False).retired_at is None


def test_a_move_does_not_undo_a_person_s_retirement_of_the_curve(lab):
    run, at = lab.run(standards()), moscow(f"{DAY_3}T08:00")
    retire(user=lab.analyst, calibration=run.calibrations.get(), reason="A bad stock", at=at)
    move(lab, run, started_at=f"{DAY_2}T09:00")
    assert run.calibrations.get(replaced=False).retired_at == at


def test_the_move_is_on_record_and_its_author_cannot_verify(lab):
    both, run = lab.user("both", "analyst", "qa"), lab.run(standards(), PAIR)
    injections, result = list(run.injections.values()), lab.result("S-1")
    move(lab, run, user=both, started_at=f"{DAY_2}T09:00", instrument="ic-1")
    entry = entries_of(run).get(action="run.corrected")
    assert (entry.user, entry.reason) == (both, "A slip")
    assert (entry.before["instrument"], entry.after["instrument"]) == ("HPLC-1", "IC-1")
    assert list(run.injections.values()) == injections
    result.refresh_from_db()
    assert (result.replaced, result.started_at) == (True, moscow(f"{DAY_1}T09:00"))
    with pytest.raises(Refused, match="another must verify"):
        verify(user=both, run=run)


def test_issued_results_need_verifying_again_and_their_protocol_is_flagged(lab, unprinted):  # noqa: F811
    run = lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    move(lab, run, started_at=f"{DAY_2}T09:00")
    assert (printed(lab), state()) == ("2.05 ± 0.25", "measured")
    causes = [translate(flag.cause) for flag in protocol.flags.all()]
    assert any("is now of 03.03.2026, on HPLC-1" in cause for cause in causes)
    assert not any("no result" in cause for cause in causes)
    assert list(problems()) == []


def test_a_pair_that_a_later_run_finished_needs_verifying_again(lab):
    lab.run(standards())
    first = lab.run(parallels("S-1", 2), at=f"{DAY_1}T10:00")
    verify(user=lab.qa, run=lab.run(parallels("S-1", 2.1, first=2), at=f"{DAY_1}T12:00"))
    move(lab, first, started_at=f"{DAY_1}T11:00")
    assert (printed(lab), state()) == ("2.05 ± 0.25", "measured")


def test_a_day_s_check_that_moves_flags_a_protocol_only_if_it_leaves_the_day(lab, unprinted):  # noqa: F811
    lab.register("S-1")
    lab.run(standards())
    check = lab.run(checks(), at=f"{DAY_2}T08:00")
    verify(user=lab.qa, run=lab.run(PAIR, at=f"{DAY_2}T10:00"))
    protocol = lab.issue(lab.draft("S-1"))
    move(lab, check, started_at=f"{DAY_2}T09:00")
    assert not protocol.flags.exists()
    move(lab, check, started_at=f"{DAY_3}T09:00")
    assert [flag.key for flag in protocol.flags.all()] == [f"stability_missing:{DAY_2}"]


def test_a_failed_check_stays_on_its_old_day_until_the_qa_manager_accepts_the_move(lab):
    lab.run(standards())
    run = lab.run(checks(), control(2.5), at=f"{DAY_2}T09:00")
    move(lab, run, started_at=f"{DAY_3}T09:00")
    failed = run.checks.filter(Check.ON_RECORD, passed=False).values_list("day", "withdrawal")
    assert [(str(day), mark) for day, mark in failed] == [(DAY_2, "pending"), (DAY_3, "")]
    accept(lab, run)
    assert [mark for _day, mark in failed.all()] == ["accepted", ""]


def test_a_calibration_that_is_dated_back_does_not_wipe_out_the_failure_before_it(lab):
    lab.run(standards())
    failed = lab.run(checks(6), PAIR, at=f"{DAY_2}T09:00")
    move(lab, lab.run(standards(slope=1.06), at=f"{DAY_2}T12:00"), started_at=f"{DAY_2}T08:00")
    assert {c.withdrawal for c in failed.checks.filter(replaced=False, passed=False)} == {"pending"}
    assert holds(lab) != []
    accept(lab, failed)
    assert holds(lab) == []


def test_a_failure_on_a_curve_that_moved_away_stops_counting_once_accepted(lab):
    runs = [([standards()], {"instrument": "IC-1"}), ([checks(6)], {"at": f"{DAY_2}T09:00"})]
    compare(lab, runs, 0, {"instrument": "HPLC-1"})
    assert Check.objects.filter(replaced=True, withdrawal="accepted").count() == 2


def test_a_failure_that_now_repeats_an_earlier_one_has_no_investigation_of_its_own(lab):
    runs = [([standards()], {}), *(([checks(6)], {"at": f"{DAY_2}T{h}:00"}) for h in (10, 11))]
    compare(lab, runs, 1, {"instrument": "IC-1"})
    assert Investigation.objects.filter(is_void=False).count() == 1


def test_an_annulled_run_can_be_moved_and_stays_annulled(lab):
    exclude(lab, run := lab.run(standards(), PAIR))
    move(lab, run, instrument="IC-1")
    assert (run.is_annulled, run.instrument, run.status) == (True, lab.ic, "evaluated")


@pytest.mark.parametrize(
    ("header", "field", "text"),
    [
        ({"started_at": (timezone.now() + timedelta(days=3)).isoformat()}, "started_at", "future"),
        ({"started_at": "yesterday"}, "started_at", "not a date"),
        ({"started_at": None}, "started_at", "not a date"),
        ({"instrument": "HPLC-9"}, "instrument", "No instrument"),
        ({"instrument": None}, "instrument", "Text is expected"),
        ({"method": "gost-1"}, "method", "no method"),
        ({"method": "gost-33460"}, "method", "does not determine what this run measured: Citric"),
        ({"injections": []}, "header.injections", "Unknown key"),
    ],
)
def test_what_cannot_be_is_refused_once_at_its_field(lab, header, field, text):
    run = lab.run(standards(), PAIR)
    before = everything()
    with pytest.raises(Invalid, match=text) as refusal:
        move(lab, run, **header)
    assert [problem.field for problem in refusal.value.problems] == [field]
    assert everything() == before


def test_the_same_moment_in_other_words_is_no_change(lab):
    with pytest.raises(Refused, match="Nothing was changed"):
        move(lab, lab.run(standards()), started_at=f"{DAY_1}T06:00Z", instrument="hplc-1")


@pytest.mark.parametrize("change", [{"started_at": moscow(f"{DAY_2}T09:00")}, {"day": DAY_2}])
def test_a_date_changed_past_the_service_is_refused_or_found(lab, change):
    lab.run(standards())
    with pytest.raises(DatabaseError), transaction.atomic():
        Run.objects.update(**change)
    triggers.remove()
    Run.objects.update(**change)
    assert any("Row" in text and "runs_run" in text for text in problems())


@pytest.mark.parametrize("curve_first", [True, False])
def test_a_run_dated_before_the_first_curve_is_told_so_whichever_came_first(lab, curve_first):
    sent = [([standards()], f"{DAY_2}T09:00"), ([PAIR], f"{DAY_1}T12:00")]
    for parts, at in sent if curve_first else reversed(sent):
        lab.run(*parts, at=at)
    run = lab.result("S-1").run
    advice = lab.api(lab.analyst).get(f"/api/v1/runs/{run.pk}/").json()["results"][0]["advice"]
    assert "before the instrument's first calibration, of 03.03.2026" in advice
    assert "date is wrong, correct it" in advice and "Calibrate" not in advice
    move(lab, run, started_at=f"{DAY_2}T12:00")
    assert (printed(lab), run.findings.before_curve) == ("2.05 ± 0.25", False)


def test_a_run_is_told_to_calibrate_once_the_later_curve_is_gone(lab):
    run, curve = lab.run(PAIR), lab.run(standards(), at=f"{DAY_2}T09:00")
    move(lab, curve, instrument="IC-1")
    run.refresh_from_db()
    assert "Calibrate" in translate(lab.result("S-1").outcome.advice)
    assert not run.findings.before_curve


def test_two_runs_that_swap_instruments_at_once_do_not_deadlock(committed_lab):
    lab = committed_lab
    runs = {
        right: lab.run(standards(), parallels(right, 2, 2), instrument=wrong)
        for wrong, right in (("HPLC-1", "IC-1"), ("IC-1", "HPLC-1"))
    }
    assert at_once(*(partial(move, lab, runs[code], instrument=code) for code in runs)) == []
    assert [lab.result(code).calibration.instrument.code for code in runs] == list(runs)
    assert list(problems()) == []
