import pytest

from tests.methods.build import Bench, injection, peak, told

CITRIC, ETHANOL = Bench("citric"), Bench("ethanol")
FOUND, ABSENT = "2.00 ± 0.24", "less than 0.10"


def twice(*peaks):
    return [injection("sample", "S", *peaks, replicate=n) for n in (1, 2)]


# The standards leave at 10 min.
@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (9.75, FOUND),
        (10.25, FOUND),
        (10.251, "unidentified"),
        (9.5, "unidentified"),
        (9.499, ABSENT),
    ],
)
def test_unnamed_peak_by_its_distance_from_the_calibrations_time(time, expected):
    assert told(CITRIC.outcome(*twice(peak(None, 2, time)))) == expected


def test_two_candidates_are_left_to_the_analyst():
    assert told(CITRIC.outcome(*twice(peak(None, 2), peak(None, 1, 10.1)))) == "unidentified"
    assert told(CITRIC.outcome(*twice(peak("citric", 2), peak("citric", 1)))) == "unidentified"


def test_excluding_or_naming_a_candidate_settles_it():
    assert told(CITRIC.outcome(*twice(peak(None, 2), peak(None, 1, excluded="noise")))) == FOUND
    assert told(CITRIC.outcome(*twice(peak("citric", 2), peak(None, 1)))) == FOUND


def test_another_substances_name_in_the_window_is_not_passed_off_as_below_range():
    assert told(CITRIC.outcome(*twice(peak(None, 2, compound="Lemon acid")))) == "unidentified"


def both(*peaks):
    malic = Bench("malic").standards(time=10.2)
    return {o.analyte: told(o) for o in CITRIC.run(*malic, *twice(*peaks)).results["S"]}


def test_window_ends_half_way_to_the_next_analyte():
    assert both(peak(None, 2, 10.09)) == {"citric": FOUND, "malic": ABSENT}
    assert both(peak(None, 2, 10.11)) == {"citric": ABSENT, "malic": FOUND}
    assert set(both(peak(None, 2, 10.1)).values()) == {"unidentified"}


def test_near_miss_beside_a_named_neighbour_is_still_a_near_miss():
    assert both(peak("malic", 2, 10.25), peak(None, 2, 10.15))["citric"] == "unidentified"


def test_named_peak_outside_the_window_is_in_doubt_when_another_lies_inside():
    outcome = CITRIC.outcome(*twice(peak("citric", 2, 11), peak(None, 3, 10.1)))
    assert told(outcome) == "unidentified"
    assert "misnamed: the peak at 10.1 min" in str(outcome.advice)


@pytest.mark.parametrize(("time", "expected"), [(10.05, FOUND), (10.051, "unidentified")])
def test_named_ethanol_must_lie_within_half_a_percent(time, expected):
    assert told(ETHANOL.outcome(*twice(peak("ethanol", 2, time)))) == expected


def test_doubt_comes_before_dilute_and_incomplete():
    assert (
        told(ETHANOL.outcome(injection("sample", "S", peak("ethanol", 50, 11)))) == "unidentified"
    )


def test_excluded_peak_of_the_analyte_is_not_a_zero():
    spoiled = peak("citric", 3, excluded="bubble")
    assert told(CITRIC.outcome(*twice(spoiled))) == "incomplete"
    assert told(CITRIC.outcome(*twice(peak("citric", 2)), *twice(spoiled))) == FOUND


def test_excluded_misnamed_peak_leaves_the_analyte_absent():
    assert told(CITRIC.outcome(*twice(peak("citric", 3, 12, excluded="not citric")))) == ABSENT
