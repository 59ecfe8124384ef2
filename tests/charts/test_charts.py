"""Citric acid at 2 g/dm³: r = 10 %, R = 17 %, δ = 12 %."""

import random
from datetime import date, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from lims.charts import services
from lims.charts.models import Chart, Point
from lims.charts.periods import Period, estimate
from lims.charts.recording import Change, rework
from lims.charts.selectors import boards
from lims.core.errors import Refused
from lims.lab import catalog
from lims.lab.services import set_rules
from lims.runs.models import Run
from tests.documents import ACIDS, DAY_1, DAY_2, DAY_3, control, parallels, standards
from tests.results.steps import accept, correct, exclude

SIGMA_R, SIGMA_L, K = 10 / 2.77, 17 / 2.77 / 1.2, 0.84 * 12


def chart(kind):
    return Chart.objects.get(kind=kind)


def points(kind):
    return list(chart(kind).points.filter(replaced=False))


def column(kind, name):
    return [getattr(point, name) for point in points(kind)]


def signalled(kind):
    return [n for n, point in enumerate(points(kind), start=1) if point.signals]


def controls(lab, *found, first=1, **more):
    """A run a day, from the day after the curve's."""
    days = (date.fromisoformat(DAY_1) + timedelta(n) for n in range(first, 999))
    return [lab.run(control(x, **more), at=f"{d}T09:00") for x, d in zip(found, days, strict=False)]


def pairs(count, low, high, first=0):
    return [i for n in range(first, first + count) for i in parallels(f"S-{n}", low, high)]


def note(lab, kind, index, excludes=None, user=None):
    chosen = [points(kind)[index].pk]
    user = user or lab.qa
    services.annotate(user=user, chart=chart(kind), points=chosen, text="Air", excludes=excludes)


@pytest.fixture(autouse=True)
def curve(lab):
    return lab.run(standards())


def test_repeatability_takes_the_first_pair_passed_or_not(lab):
    lab.run(parallels("S-1", 1.95, 2.05), parallels("S-2", 1.8, 2.2, 2, 2), parallels("S-3", 0, 0))
    assert column("repeatability", "value") == pytest.approx([5, 20])
    assert column("repeatability", "scale") == pytest.approx([SIGMA_R] * 2)
    assert signalled("repeatability") == [2]  # 20 > 3.686 σr = 13.3


def test_a_sample_measured_again_on_another_day_shows_intermediate_precision(lab):
    lab.run(parallels("S-1", 1.9, 1.9))
    lab.run(parallels("S-1", 2, 2), at=f"{DAY_1}T15:00")
    lab.run(parallels("S-1", 2.1, 2.1), at=f"{DAY_2}T09:00")
    (point,) = points("intermediate")
    assert (point.value, point.scale) == pytest.approx((10, SIGMA_L))


def test_a_control_sample_feeds_four_charts(lab):
    controls(lab, 2.1, 2.2, 1.9)
    assert column("accuracy", "value") == pytest.approx([5, 10, -5])
    assert column("accuracy", "scale") == pytest.approx([K] * 3)
    assert column("mean", "value") == pytest.approx([2.1, 2.2, 1.9])
    assert column("mean", "scale") == pytest.approx([2 * SIGMA_L / 100] * 3)
    assert column("intermediate", "value") == pytest.approx([5, 15])
    sigma = K / 2  # each sum gains Kк / σ − 0.5
    expected = [5 / sigma - 0.5, 15 / sigma - 1, 10 / sigma - 1.5]
    assert [sums[0] for sums in column("cusum", "sums")] == pytest.approx(expected)


def test_a_spike_goes_on_the_accuracy_chart(lab):
    spike = parallels("S-1", 4.2, 4.2, kind="spike", added={"citric": "2"})
    lab.run(parallels("S-1", 2, 2), spike)
    assert column("accuracy", "value") == pytest.approx([5])  # 0.2 of 4


def test_a_late_run_lands_in_its_own_place_and_completes_the_trend(lab):
    controls(lab, 1.94, 1.96)
    controls(lab, 2.0, 2.02, 2.04, first=4)
    assert signalled("accuracy") == []
    controls(lab, 1.98, first=3)
    assert column("mean", "value") == pytest.approx([1.94, 1.96, 1.98, 2, 2.02, 2.04])
    assert column("intermediate", "value") == pytest.approx([1] * 5)
    assert signalled("accuracy") == [6]


def test_a_pattern_of_ranges_is_followed_across_runs(lab):
    lab.run(pairs(25, 2, 2), pairs(8, 1.95, 2.05, first=25))  # 5 % is above 1.128 σr = 4.07
    assert signalled("repeatability") == []
    lab.run(pairs(1, 1.95, 2.05, first=33), at=f"{DAY_2}T09:00")
    assert signalled("repeatability") == [34]


def test_a_correction_replaces_a_point_and_an_annulment_removes_it(lab):
    first, second, _third = controls(lab, 2.0, 2.08, 2.1)
    correct(lab, second, {1: 2.04, 2: 2.04})
    assert column("accuracy", "value") == pytest.approx([0, 2, 5])
    exclude(lab, first)
    assert column("intermediate", "value") == pytest.approx([3])
    assert chart("accuracy").points.count() == 4


def test_a_failed_control_stays_on_the_chart_however_it_is_corrected(lab):
    _first, second, _third = controls(lab, 2.0, 2.4, 2.1)
    correct(lab, second, {1: 2.04, 2: 2.04})
    assert column("accuracy", "value") == pytest.approx([0, 20, 5])
    assert signalled("accuracy") == [2]  # 20 % > 1.5 K
    accept(lab, second)
    points = zip(column("accuracy", "value"), column("accuracy", "excluded"), strict=True)
    assert sorted((round(value), out) for value, out in points) == [
        (0, False),
        (2, False),
        (5, False),
        (20, True),
    ]


def test_a_point_that_stays_keeps_its_note_and_links_to_the_standing_result(lab):
    run = lab.run(parallels("S-1", 1.95, 2.05))
    note(lab, "repeatability", 0)
    correct(lab, run, {1: 2.05, 2: 1.95})
    (point,) = points("repeatability")
    assert (point.noted, point.result) == (True, lab.result("S-1"))


def test_a_new_lot_starts_a_segment(lab):
    controls(lab, 2.1, 2.1, lot="A")
    controls(lab, 3.15, first=3, lot="B", certified="3")
    for kind in ("accuracy", "mean", "cusum"):
        assert column(kind, "starts_segment") == [False, False, True]
    assert column("mean", "centre") == [2, 2, 3]
    assert column("cusum", "sums")[2] == column("cusum", "sums")[0]
    assert len(points("intermediate")) == 1


def test_each_segment_keeps_its_own_lines_whichever_is_reworked(lab):
    first, _second = controls(lab, 2.1, 2.1)
    set_rules(user=lab.qa, method=ACIDS, changes={"charts": {"cusum_interval": 4}}, reason="Ours")
    controls(lab, 2.1, first=3)
    assert column("cusum", "starts_segment") == [False, False, True]
    correct(lab, first, {1: 2.12})
    assert [sums[2] for sums in column("cusum", "sums")] == [4.79, 4.79, 4]
    note(lab, "cusum", 0, excludes=False)
    assert [sums[2] for sums in column("cusum", "sums")] == [4.79, 4.79, 4]


def test_a_note_answers_a_signal(lab):
    lab.run(parallels("S-1", 1.8, 2.2))
    assert boards()[0].rows[0][1][0].open == 1
    with pytest.raises(PermissionDenied):
        note(lab, "repeatability", 0, user=lab.analyst)
    note(lab, "repeatability", 0)
    assert (Point.with_open_signals().count(), signalled("repeatability")) == (0, [1])


def test_an_excluded_point_stays_on_both_charts_and_counts_on_neither(lab):
    controls(lab, 2.4, 2.0)
    note(lab, "accuracy", 0, excludes=True)
    assert (signalled("accuracy"), column("cusum", "excluded")) == ([], [True, False])
    assert column("cusum", "sums") == [None, [0, 0, 4.79]]
    note(lab, "accuracy", 0, excludes=False)
    assert signalled("accuracy") == [1]


def test_a_replaced_point_takes_no_note(lab):
    (run,) = controls(lab, 2.1)
    old = column("accuracy", "pk")
    correct(lab, run, {1: 2})
    with pytest.raises(Refused):
        services.annotate(user=lab.qa, chart=chart("accuracy"), points=old, text="x", excludes=True)


def test_a_period_ends_at_local_midnight_and_may_be_one_analyst_s(lab):
    lab.run(parallels("S-1", 2, 2), at=f"{DAY_2}T00:00")
    lab.run(parallels("S-2", 2, 2), at=f"{DAY_2}T23:59", user=lab.qa)
    lab.run(parallels("S-3", 2, 2), at=f"{DAY_3}T00:00")
    day, own = date.fromisoformat(DAY_2), chart("repeatability")
    assert [point.label for point in Period(day, day).points(own)] == ["S-1", "S-2"]
    assert [point.label for point in Period(analyst=lab.qa).points(own)] == ["S-2"]


def adopt(lab):
    services.adopt_indicators(
        user=lab.qa, chart=chart("repeatability"), period=Period(), reason="Q1"
    )


def test_twenty_points_give_an_estimate_that_draws_the_next_segment(lab):
    lab.run(pairs(19, 1.98, 2.02))
    with pytest.raises(Refused):
        adopt(lab)
    lab.run(pairs(1, 1.98, 2.02, first=19))
    band = estimate(lab.hplc, catalog.method(ACIDS), "citric", Period())[1]
    assert band.estimate.sigma_repeatability == pytest.approx(2**0.5)  # √(20 · 2² / 40)
    adopt(lab)
    lab.run(pairs(1, 2, 2, first=20), at=f"{DAY_2}T09:00")
    assert column("repeatability", "scale")[-2:] == pytest.approx([SIGMA_R, 1.5])
    assert column("repeatability", "starts_segment")[-2:] == [False, True]


def test_an_estimate_looser_than_the_standard_is_not_adopted(lab):
    lab.run(pairs(20, 1.94, 2.06))  # 6 / √2 = 4.2 % > σr
    with pytest.raises(Refused, match="within the standard's limits"):
        adopt(lab)


def test_a_base_period_centres_the_means_that_follow_it(lab):
    def centre():
        own = chart("mean")
        services.set_baseline(user=lab.qa, chart=own, label="CRM", period=Period(), reason="Q1")

    controls(lab, *[2.0, 2.04] * 9, 2.0)
    with pytest.raises(Refused, match="needs 20"):
        centre()
    controls(lab, 2.04, first=20)
    centre()
    lab.run(control(2), at=(timezone.now() + timedelta(hours=1)).isoformat())
    old, new = points("mean")[-2:]
    assert (old.centre, new.starts_segment) == (2, True)
    assert (new.centre, new.scale) == pytest.approx((2.02, 0.04 / 1.128))


@pytest.mark.parametrize("seed", [1, 2])
def test_reading_a_chart_bit_by_bit_gives_what_reading_it_whole_does(lab, seed):
    chance, start = random.Random(seed), datetime(2026, 3, 2, 9)  # noqa: DTZ001 - the lab's zone
    lab.run(standards())
    hours = list(range(1, 61))
    hours[20], hours[45] = hours[45], hours[20]  # one run arrives early, and one late
    for hour in hours:
        found, lot = 2.06 + chance.gauss(0, 0.03), "A" if hour < 30 else "B"
        sample = parallels(f"S-{hour}", 2, 2 + abs(chance.gauss(0, 0.12)))
        lab.run(control(found, lot=lot), sample, at=(start + timedelta(hours=hour)).isoformat())

    def derived():
        rows = Point.objects.filter(replaced=False)
        return [(p.pk, p.starts_segment, p.signals, p.sums) for p in rows]

    piecemeal = derived()
    rework({chart: Change() for chart in Chart.objects.all()}, Run.objects.last().started_at)
    assert derived() == piecemeal
    assert any(row[1] for row in piecemeal) and any(row[2] for row in piecemeal)
