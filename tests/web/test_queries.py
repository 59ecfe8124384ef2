"""What a page costs does not grow with what it shows."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.lab.models import Instrument, Profile
from lims.results import selectors
from lims.results.services import release
from lims.verification.services import verify
from tests.documents import ACIDS, DAY_2, parallels, standards
from tests.results.steps import gate, queue
from tests.supplies.shelf import log_room, stock
from tests.web.desk import Desk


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


def test_the_home_page_reads_as_often_for_three_instruments_as_for_one(lab):
    for code in ("HPLC-1", "GC-1", "IC-1"):
        lab.run(standards(), instrument=code)
    Instrument.objects.update(methods=[ACIDS])
    browser = lab.pages(lab.analyst)
    three = reads(browser, "/")
    Instrument.objects.exclude(code="HPLC-1").update(is_active=False)
    assert reads(browser, "/") == three


def test_a_page_remembers_nothing_from_the_one_before(lab):
    browser = lab.pages(lab.qa)
    assert "Test lab" in browser.get("/").text
    Profile.objects.update(name="Renamed lab")
    assert "Renamed lab" in browser.get("/").text


def test_the_work_list_counts_each_result_where_only_some_are_released_or_waiting(lab, monkeypatch):
    def counts():
        return [(pile.to_verify, pile.held) for pile in selectors.worklist()]

    pairs = [parallels(f"S-{n}", 2, 2) for n in (1, 2, 3)]
    lab.run(standards(), *pairs)
    run = lab.run(*(parallels(f"S-{n}", 2, 2) for n in (4, 5, 6)), at=f"{DAY_2}T09:00")
    assert counts() == [(3, 0), (0, 3)]  # the second day has no check
    key = gate(lab, "S-4").holds[0].key
    release(user=lab.qa, run=run, hold=key, reason="Harmless", seen=[lab.result("S-4").pk])
    assert counts() == [(3, 0), (1, 2)]
    queue(lab, monkeypatch, pairs[1])
    assert counts() == [(2, 1), (1, 2)]


def test_years_of_unreported_results_hide_no_run_that_waits_for_verification(lab, monkeypatch):
    monkeypatch.setattr(selectors, "_MOST_RUNS", 2)
    waiting = lab.run(standards(), parallels("W", 2, 2))
    runs = [lab.verified(f"S-{n}") for n in range(3)]
    log_room(lab, temperature=45)  # holds them all
    assert [pile.run for pile in selectors.worklist()] == [waiting, *runs[1:]]


def test_a_new_protocol_offers_the_latest_tests_and_says_that_there_are_more(lab, monkeypatch):
    def offered(**query):
        page = lab.pages(lab.qa).get("/protocols/new/", query)
        return [order.sample.code for order in page.context["orders"]], "Not all" in page.text

    first, *_later = (lab.verified(f"S-{n}") for n in range(3))
    assert offered() == (["S-0", "S-1", "S-2"], False)
    monkeypatch.setattr("lims.results.selectors._MOST_LATEST", 2)
    assert offered() == (["S-1", "S-2"], True)
    assert offered(run=first.pk) == (["S-0"], False)


def test_the_home_page_counts_as_overdue_what_is_not_verified_by_its_day(lab):
    lab.register("Late", "Done", due_on=date(2026, 3, 1))
    lab.register("Early", due_on=date(2099, 1, 1))
    verify(user=lab.qa, run=lab.run(standards(), parallels("Done", 2, 2)))
    assert "overdue: 1 " in Desk(lab.pages(lab.qa)).open("/").text


@pytest.mark.parametrize("resource", ["solutions", "instrument-changes"])
def test_a_list_by_api_reads_as_often_for_three_records_as_for_one(lab, resource):
    client, counts = lab.api(lab.qa), []
    for n in range(3):
        stock(lab, f"Stock {n}")
        lab.hplc.changes.create(kind="maintenance", user=lab.analyst)
        counts.append(reads(client, f"/api/v1/{resource}/"))
    assert counts[0] == counts[2]
