"""The run's page: its summary, its filter, and each cause once."""

import pytest

from lims.results.models import Result
from lims.runs.models import Run
from tests.documents import DAY_2, parallels, standards


@pytest.fixture
def mixed(lab):
    lab.register("A", "B", "C", "D", analytes=["citric"])
    samples = (("A", 2, 2), ("B", 3, 3), ("C", 2.5), ("D", 1.5))
    return lab.run(standards(), *(parallels(*each) for each in samples))


def test_summary_counts_each_state(qa, mixed):
    assert "Results: 4 finished: 2 to verify: 2 unfinished: 2" in qa.open(mixed).text


def test_filter_shows_one_state_and_offers_nothing_unseen_for_verifying(qa, mixed):
    qa.open(f"/runs/{mixed.pk}/?state=unfinished")
    assert "≈ 2.500" in qa.text
    assert "±" not in qa.text
    assert "Verify the finished" not in qa.text
    qa.press("Order a retest", remark="Too little left")
    assert {row.sample.code for row in Result.objects.filter(standing=True)} == {"A", "B"}


def test_verifying_under_a_filter_covers_what_is_shown(qa, mixed):
    qa.open(f"/runs/{mixed.pk}/?state=pending").press("Verify the finished results: 2")
    assert "Results verified: 2." in qa.text


def test_filter_that_matches_nothing_shows_everything(qa, mixed):
    for state in ("held", "nonsense"):
        assert "3.00 ±" in qa.open(f"/runs/{mixed.pk}/?state={state}").text


def test_advice_is_said_once_with_its_samples(qa, mixed):
    text = qa.open(mixed).text
    assert text.count("Run the second parallel determination.") == 1
    assert "Results: 2 Citric acid: C, D" in text


def test_advice_with_many_different_figures_is_said_once_too(lab, qa):
    run = lab.run(standards(), *(parallels(f"S-{n}", 2 - n / 10, 2 + n / 10) for n in range(2, 8)))
    text = qa.open(run).text
    assert text.count("Further parallels needed: 2.") == 1
    assert "S-2 (20.0), S-3 (30.0)" in text  # 0.4 / 2 and 0.6 / 2


def test_hold_that_each_sample_must_cure_is_said_once_with_a_button_each(lab, qa):
    lab.register("A", "B", received_at=f"{DAY_2}T12:00+03:00")
    text = qa.open(lab.run(standards(), parallels("A", 2, 2), parallels("B", 3, 3))).text
    assert text.count("The sample was received on") == 1
    assert text.count("Correct the sample") >= 2


def test_annulled_run_says_so_in_place_of_results(analyst, mixed):
    analyst.open(f"/runs/{mixed.pk}/injections/").press("Annul the run", reason="Wrong instrument")
    assert Run.objects.get().is_annulled
    assert "annulled, and has no results" in analyst.open(mixed).text
    assert 'id="results"' not in analyst.html
