"""Correcting a run as a whole, or many of its injections, on its pages."""

from datetime import timedelta

import pytest
from django.utils import timezone

from lims.runs.models import Run
from tests.documents import DAY_1, DAY_2, parallels, standards
from tests.results.steps import correct, exclude, moscow, printed

PAIR = parallels("S-1", 2, 2.1)


def dilute(desk, run, positions, **typed):
    """The button has an address of its own, which a desk does not follow."""
    desk.html = desk.html.replace(f"/runs/{run.pk}/exclude/", desk.address)
    return desk.press("Set this dilution", position=positions, reason="Forgotten", **typed)


def test_a_run_dated_before_its_curve_leads_to_its_date_and_nothing_is_retyped(lab, analyst):
    lab.run(standards(), at=f"{DAY_2}T09:00")
    run = lab.run(PAIR, at=f"{DAY_1}T12:00")
    assert "Correct the run's date" in analyst.open(run).text
    assert "Calibrate" not in analyst.text and f"/runs/{run.pk}/correct/" in analyst.html
    analyst.open(f"/runs/{run.pk}/correct/").press(
        "Save", started_at=f"{DAY_2} 12:00", reason="Slip"
    )
    assert "2.05 ± 0.25" in analyst.text and "Correct the run's date" not in analyst.text


def test_a_time_that_is_left_alone_keeps_its_seconds(lab, analyst):
    run = lab.run(standards(), PAIR, at=f"{DAY_1}T09:00:30.5")
    analyst.open(f"/runs/{run.pk}/correct/").press("Save", instrument="IC-1", reason="Slip")
    run.refresh_from_db()
    assert (run.instrument, run.started_at) == (lab.ic, moscow(f"{DAY_1}T09:00:30.5"))


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        (
            {"started_at": f"{timezone.now() + timedelta(days=3):%d.%m.%Y %H:%M}"},
            "This date is in the future.",
        ),
        ({"method": "gost-33460"}, "does not determine what this run measured: Citric acid."),
        ({}, "Nothing was changed."),
    ],
)
def test_a_refused_correction_says_why_once(lab, analyst, typed, text):
    run = lab.run(standards(), PAIR)
    analyst.open(f"/runs/{run.pk}/correct/").press("Save", typed, reason="Slip")
    assert analyst.text.count(text) == 1


def test_one_dilution_is_set_for_the_ticked_injections(lab, analyst):
    run = lab.run(standards(), PAIR, parallels("S-2", 1, 1), parallels("S-3", 3, 3))
    dilute(
        analyst.open(f"/runs/{run.pk}/injections/"), run, [9, 10, 11, 12], aliquot=1, total="2,0"
    )
    assert [printed(lab, f"S-{n}").split()[0] for n in (1, 2, 3)] == ["4.10", "2.00", "3.00"]
    assert {i.reason for i in run.injections.filter(version=2)} == {"Forgotten"}


@pytest.mark.parametrize(
    ("positions", "total", "text"),
    [
        ([], 2, "Tick the injections first."),
        ([9], "", "This field is required."),
        ([1, 2, 9], 2, "№ 1, 2: A standard takes no dilution"),
        ([9, 10], "0.5", "№ 9, 10: The total cannot be less than the aliquot."),
    ],
)
def test_a_dilution_that_cannot_be_changes_nothing_and_keeps_the_ticks(
    lab, analyst, positions, total, text
):
    run = lab.run(standards(), PAIR)
    dilute(analyst.open(f"/runs/{run.pk}/injections/"), run, positions, aliquot=1, total=total)
    assert text in analyst.text and analyst.html.count(" checked") == len(positions)
    assert not run.injections.filter(version=2).exists()


def test_a_dilution_does_not_undo_a_correction_made_since_the_page_was_opened(lab, analyst):
    run = lab.run(standards(), PAIR)
    analyst.open(f"/runs/{run.pk}/injections/")
    correct(lab, run, {10: 2.2})
    assert (
        "has just corrected injection 10" in dilute(analyst, run, [9, 10], aliquot=1, total=2).text
    )
    assert printed(lab) == "2.10 ± 0.25"


def test_an_annulled_run_is_marked_and_can_be_listed_apart(lab, analyst):
    sound, annulled = lab.run(standards()), lab.run(PAIR)
    exclude(lab, sound, [1])
    exclude(lab, annulled)
    assert "annulled" in analyst.open(annulled).text and "annulled" not in analyst.open(sound).text
    for value, run in (("true", annulled), ("false", sound)):
        assert analyst.client.get(f"/runs/?is_annulled={value}").context["list"].rows == [run]
    assert analyst.open("/runs/").text.count("annulled") == 1
    assert Run.objects.filter(is_annulled=True).get() == annulled
