from datetime import date, timedelta
from fractions import Fraction

import pytest

from methods.common.text import ENGLISH
from methods.definitions.catalog import built_in
from methods.qc import holds
from methods.qc.failure_periods import Place, Span, Verdict, review_series, review_stability
from methods.standalone import answer
from tests.methods.build import ACIDS, ANIONS, ETHANOL, POLYOLS, Bench, document, injection, peak

CALIBRATED = date(2026, 3, 2)
TODAY, TOMORROW = CALIBRATED + timedelta(1), CALIBRATED + timedelta(2)
ENDS = {ACIDS: (0.2, 5), ETHANOL: (0.25, 10), POLYOLS: (5, 50), ANIONS: (1, 50)}


def review(method_id, rounds):
    """Today's rounds. In each, + or - is the low then the high solution, and . leaves one out."""
    verdicts = [
        Verdict(1, number, TODAY, mark == "+", Fraction(str(level)))
        for number, marks in enumerate(rounds.split())
        for mark, level in zip(marks, ENDS[method_id], strict=True)
        if mark != "."
    ]
    return review_stability(built_in(method_id).stability, CALIBRATED, verdicts)


def on(day):
    """A sample that was measured after the day's checks."""
    place = Place(run=day.toordinal() - TODAY.toordinal() + 1, position=99)
    return Span(day, place, place)


def codes(found):
    return " ".join(hold.code for hold in found)


@pytest.mark.parametrize(
    ("method_id", "rounds", "hold"),
    [
        (ACIDS, "", "stability_missing"),
        (ACIDS, "+.", "stability_missing"),
        (ACIDS, "+. .+", "stability_missing"),
        (ACIDS, "++", ""),
        (ACIDS, "+-", "stability_failed"),
        (ACIDS, "+- .+", ""),
        (ACIDS, "+- +.", "stability_failed"),
        (ACIDS, "-- ++", ""),
        (ACIDS, "+- .-", "curve_retired"),
        (ACIDS, "+- .- ++", "curve_retired"),
        (ACIDS, "+- .+ -.", "stability_failed"),
        (ANIONS, "+- ++", ""),
        (ANIONS, "+- +-", "curve_retired"),
        (ETHANOL, "-+ +.", ""),
        (ETHANOL, "-+ -.", "curve_retired"),
        (ETHANOL, "--", "curve_retired"),
        (POLYOLS, "+- .+", ""),
        (POLYOLS, "+- .-", "stability_failed"),
        (POLYOLS, "+- .- .+", "stability_failed"),
        (POLYOLS, "+- .- ++", ""),
        (POLYOLS, "+- .- +-", "curve_retired"),
        (POLYOLS, "-- ++", ""),
        (POLYOLS, "-- +-", "curve_retired"),  # 8.3 repeats a solution only if it alone failed
    ],
)
def test_stability_rounds(method_id, rounds, hold):
    assert codes(holds.stability_holds(review(method_id, rounds), on(TODAY))) == hold


def test_curves_own_day_counts_as_checked_and_a_failure_reaches_only_forward():
    failed = review(ACIDS, "+-")
    assert codes(holds.stability_holds(failed, on(CALIBRATED))) == ""
    assert codes(holds.stability_holds(failed, on(TOMORROW))) == "stability_failed"
    assert codes(holds.stability_holds(review(ACIDS, "++"), on(TOMORROW))) == "stability_missing"


def test_review_goes_back_to_the_last_round_that_checked_its_day():
    assert review(ACIDS, "++ +. -.").open_period.last_pass.round == 1
    assert review(ACIDS, "+. -.").open_period.last_pass is None


@pytest.mark.parametrize(("method_id", "levels"), [(ETHANOL, (5, 10)), (POLYOLS, (5, 10))])
def test_two_solutions_at_one_end_do_not_check_the_day(method_id, levels):
    verdicts = [Verdict(1, 1, TODAY, True, Fraction(level)) for level in levels]
    found = review_stability(built_in(method_id).stability, CALIBRATED, verdicts)
    assert TODAY not in found.first_rounds


def series(marks, final_at):
    outcomes = {"+": True, "-": False, "?": None}
    return review_series(
        [Verdict(1, n, TODAY, outcomes[m]) for n, m in enumerate(marks)], final_at=final_at
    )


@pytest.mark.parametrize(
    ("marks", "investigated", "hold"),
    [
        ("+", False, ""),
        ("-", False, "accuracy_failed"),
        ("-+", False, ""),
        ("-+-", False, "accuracy_failed"),
        ("--", True, "accuracy_stopped"),
        ("--+", False, "accuracy_stopped"),
        ("--+", True, ""),
    ],
)
def test_second_failed_control_needs_an_investigation_and_a_pass(marks, investigated, hold):
    failure_periods = [(failure_period, investigated) for failure_period in series(marks, 2)]
    assert codes(holds.accuracy_holds(failure_periods, on(TODAY))) == hold
    assert codes(holds.accuracy_holds(failure_periods, on(CALIBRATED))) == ""


@pytest.mark.parametrize(
    ("marks", "hold"), [("-", "column_failed"), ("-?", "column_failed"), ("--+", "")]
)
def test_only_a_whole_passed_test_lifts_a_column_hold(marks, hold):
    assert codes(holds.column_holds(series(marks, None), on(TODAY))) == hold


def test_run_judged_alone_keeps_its_statuses_and_shows_its_holds():
    bench = Bench("ethanol")
    data = document(
        ETHANOL,
        *bench.standards([0.5, 1, 5, 10]),
        *[bench.standard(0.25, 0.3)] * 3,
        bench.check(0.5, 0.6),
        bench.check(10, 9),
        *bench.parallels(3, 3, kind="control", name="C", known={"ethanol": 2}),
        injection("suitability", "test", peak("ethanol", 1, width_half=1)),
        *bench.parallels(2, 2, density=1),
        dead_time=1,
    )
    for result in answer(data, ENGLISH)["results"]:
        assert result["status"] == "ok"
        assert [hold["code"] for hold in result["holds"]] == [
            "curve_level",
            "curve_retired",
            "accuracy_failed",
            "column_failed",
        ]
