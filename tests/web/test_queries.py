"""What a page costs does not grow with what it shows."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.lab.models import Instrument, Profile
from lims.results import worklist
from lims.results.services import release
from tests.documents import ACIDS, DAY_2, parallels, standards
from tests.results.steps import gate, queue


def reads(browser, address):
    with CaptureQueriesContext(connection) as queries:
        assert browser.get(address).status_code == 200
    return sum(query["sql"].startswith("SELECT") for query in queries)


def test_a_run_s_page_reads_as_often_for_twenty_samples_as_for_one(lab):
    lab.run(standards())
    small, large = (
        lab.run(*(parallels(f"S-{size}-{n}", 2, 2) for n in range(size))) for size in (1, 20)
    )
    browser = lab.pages(lab.qa)
    assert reads(browser, large.get_absolute_url()) == reads(browser, small.get_absolute_url())


def test_each_further_instrument_costs_the_home_page_two_reads(lab):
    """Its last column test and its last accuracy control."""
    for code in ("HPLC-1", "GC-1", "IC-1"):
        lab.run(standards(), instrument=code)
    Instrument.objects.update(methods=[ACIDS])
    browser = lab.pages(lab.analyst)
    three = reads(browser, "/")
    Instrument.objects.exclude(code="HPLC-1").update(is_active=False)
    assert three - reads(browser, "/") == 2 * 2


def test_a_page_remembers_nothing_from_the_one_before(lab):
    browser = lab.pages(lab.qa)
    assert "Test lab" in browser.get("/").text
    Profile.objects.update(name="Renamed lab")
    assert "Renamed lab" in browser.get("/").text


def test_the_work_list_counts_each_result_where_only_some_are_released_or_waiting(lab, monkeypatch):
    def counts():
        return [(pile.to_verify, pile.held) for pile in worklist.piles()]

    pairs = [parallels(f"S-{n}", 2, 2) for n in (1, 2, 3)]
    lab.run(standards(), *pairs)
    run = lab.run(*(parallels(f"S-{n}", 2, 2) for n in (4, 5, 6)), at=f"{DAY_2}T09:00")
    assert counts() == [(3, 0), (0, 3)]  # the second day has no check
    key = gate(lab, "S-4").holds[0].key
    release(user=lab.qa, run=run, hold=key, reason="Harmless", seen=[lab.result("S-4").pk])
    assert counts() == [(3, 0), (1, 2)]
    queue(lab, monkeypatch, pairs[1])
    assert counts() == [(2, 1), (1, 2)]
