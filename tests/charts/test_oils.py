"""An area of 3000 is 30 %. The tolerance of 2.5 % for three gives σr = 2.5 / 3.3."""

import pytest

from lims.charts.models import Chart, Point
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.services import correct_run
from methods.definitions.catalog import OILS
from tests.api.conftest import qa, unprinted  # noqa: F401
from tests.evaluation.test_oils import PROFILE, mixtures, oil, run
from tests.web.desk import Desk


@pytest.fixture
def lavender(lab):
    save_oil(user=lab.qa, oil=Oil(code="lavender", profile=PROFILE))


def points():
    return list(Point.objects.filter(replaced=False))


def test_the_first_three_determinations_are_plotted_passed_or_not(lab, lavender, qa, unprinted):  # noqa: F811
    failed, absent = oil(2940, 3000, 3060, 3000, name="S-2"), oil(0.1, 0.2, 0.3, name="S-3")
    run(lab, 9, mixtures(), oil(2985, 3000, 3015), failed, absent)
    assert [(p.value, p.level) for p in points()] == [(1, 30), (4, 30)]
    assert points()[0].scale == pytest.approx(2.5 / 3.3)
    assert [bool(p.signals) for p in points()] == [False, True]  # 4 > 4.358 σr = 3.30
    chart = f"charts/{Chart.objects.get().pk}/"
    assert qa.get(f"{chart}points/")["lines"]["action"] == 4.358
    assert b"only repeatability is compared" in qa.get(f"{chart}report/pdf/")
    assert b"Linalool" in qa.get(f"{chart}report/csv/")
    qa.post(f"{chart}adopt/", {"reason": "Ours"}, 409)
    qa.post(f"{chart}baseline/", {"reason": "Ours", "label": "S-1"}, 409)
    desk = Desk(lab.pages(lab.qa))
    assert "GC-1 · Lavender" in desk.open("/charts/").text
    assert "Range relative to the mean" in desk.open(f"/{chart}").text


def test_a_set_over_two_runs_gives_one_point(lab, lavender):
    run(lab, 9, mixtures(), oil(2985, 3000))
    last = run(lab, 10, oil(3015, first=3))
    run(lab, 11, oil(3000, first=4))
    assert [(p.run, p.value) for p in points()] == [(last, 1)]


def test_each_oil_has_its_own_chart_and_tolerance(lab, lavender):
    rose = PROFILE | {"name": "Rose", "tolerance": "6.6"}
    save_oil(user=lab.qa, oil=Oil(code="rose", profile=rose))
    made = run(lab, 9, mixtures(), oil(2985, 3000, 3015))
    correct_run(user=lab.analyst, run=made, header={"oil": "rose"}, reason="A slip")
    assert [(p.chart.oil, p.scale) for p in points()] == [("rose", 2)]  # 6.6 / 3.3


def test_an_empty_lab_starts_a_profile_from_the_example(lab, qa):  # noqa: F811
    desk = Desk(lab.pages(lab.qa))
    assert "Start from the example" in desk.open("/methods/+/oils/").text
    assert len(desk.open("/methods/+/oils/?example").setup["rows"]) == 5
    assert not Oil.objects.exists()
    profile = qa.create("oils/", **qa.get("oils/example/"))["profile"]
    assert [c.keys() & {"minimum", "maximum"} for c in profile["components"]] == [set()] * 5
    assert lab.register("S-1", method=OILS, oil="lavender")
