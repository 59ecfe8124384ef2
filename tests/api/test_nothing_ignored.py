"""What a client sends is carried out or refused, never dropped."""

from datetime import timedelta

import pytest
from django.utils import timezone

from lims.integrity.checks import problems
from tests.documents import DAY_2, document, parallels, standards

PAIR = parallels("S-1", 2, 2)


def test_a_run_from_the_future_is_refused(analyst):
    later = (timezone.now() + timedelta(days=2)).isoformat()
    assert analyst.refused("runs/", document(standards(), at=later)) == ["started_at"]


def test_a_date_is_not_ignored_beside_a_unit(lab, analyst):
    header = {"started_at": f"{DAY_2}T09:00", "area_unit": "mV"}
    address = f"runs/{lab.run(standards()).pk}/"
    analyst.post(f"{address}correct/", {"reason": "A slip", "header": header})
    stored = analyst.get(f"{address}document/")
    assert (stored["started_at"], stored["area_unit"]) == (f"{DAY_2}T09:00:00+03:00", "mV")


def test_no_injection_is_excluded_if_one_does_not_exist(lab, analyst):
    run = lab.run(standards())
    analyst.post(f"runs/{run.pk}/exclude/", {"reason": "A bubble", "positions": [1, 99]}, 409)
    assert "excluded" not in run.current_injections()[0].content


def test_a_record_may_be_sent_back_whole_but_its_read_only_fields_not_changed(lab, analyst):
    address = f"samples/{lab.register('S-1')[0].pk}/"
    whole = analyst.get(address)
    assert analyst.patch(address, **whole | {"batch": "B7"})["batch"] == "B7"
    answer = analyst.patch(address, 400, orders=[{"method": "gost-32841"}])
    assert answer["errors"][0]["field"] == "orders"


@pytest.mark.parametrize("path", ["samples/", "columns/", "lab/journals/results/csv/"])
def test_a_misspelt_filter_is_refused(analyst, path):
    assert analyst.get(path, 400, sampel="S-1")["errors"][0]["field"] == "sampel"


def test_registering_a_draft_keeps_what_was_entered_on_it(lab, analyst):
    lab.run(standards(), PAIR)
    analyst.patch(f"samples/{lab.result('S-1').sample_id}/", density="1.05", batch="B7")
    sample = analyst.create("samples/", code="S-1", description="Juice")
    assert (sample["density"], sample["batch"], sample["is_draft"]) == ("1.05", "B7", False)
    assert list(problems()) == []


def test_a_mistyped_code_waits_for_nothing_once_it_is_corrected(lab, analyst):
    run = lab.run(standards(), PAIR)
    renamed = [
        {"position": position, "version": 1, "content": content | {"name": "S-2"}}
        for position, content in enumerate(PAIR, start=9)
    ]
    analyst.post(f"runs/{run.pk}/correct/", {"reason": "A slip", "injections": renamed[:1]})
    assert {order["sample"] for order in analyst.rows("orders/")} == {"S-1", "S-2"}
    analyst.post(f"runs/{run.pk}/correct/", {"reason": "A slip", "injections": renamed[1:]})
    assert [order["sample"] for order in analyst.rows("orders/")] == ["S-2"]


def test_samples_people_and_times_are_written_alike_everywhere(lab, qa):
    run = qa.get(f"runs/{lab.verified().pk}/")
    lab.issue(lab.draft("S-1"))
    times = {row["started_at"] for row in (run, run["results"][0], run["calibrations"][0])}
    assert times == {"2026-03-02T09:00:00+03:00"}
    assert (run["analyst"], qa.rows("protocols/", sample="S-1")[0]["issued_by"]) == (
        "analyst",
        "qa",
    )
    assert [row["id"] for row in qa.rows("runs/", sample="s-1")] == [run["id"]]


def test_a_redirected_write_stays_a_write(analyst, settings, lab):
    answer = analyst.client.post("/api/v1/columns", {"name": "C18"})
    assert (answer.status_code, answer["Location"]) == (308, "/api/v1/columns/")
    assert "Nothing was done" in answer.json()["detail"]
    assert analyst.client.get("/api/v1/columns").status_code == 301
    settings.SECURE_SSL_REDIRECT = True
    assert lab.api(lab.analyst).patch("/api/v1/columns/1/", {"name": "C8"}).status_code == 308


def test_a_parameter_that_would_have_no_effect_is_refused(lab, analyst):
    for query in (
        "results/?standing=yes",
        "results/?status=ok&status=repeat",
        "results/?page_size=all",
        "results/?page_size=0",
        "samples/?is_draft=no",
        "instruments/?is_active=yes",
        "methods/?q=acids",
        "lab/journals/results/csv/?standing=yes",
    ):
        assert f"?{analyst.get(query, 400)['errors'][0]['field']}=" in query
    assert analyst.refused("runs/?dry_run=true", document(standards())) == ["dry_run"]


def test_the_spellings_that_had_an_effect_keep_it(lab, analyst):
    lab.run(standards(), PAIR)
    for word, count in {"true": 1, "True": 1, "1": 1, "false": 0, "0": 0, "": 1}.items():
        assert len(analyst.rows("results/", standing=word, page_size=9999)) == count
        assert len(analyst.rows("instruments/", is_active=word)) == 3 * count
    analyst.post("columns/?format=json", {"name": "C18"}, 201)


@pytest.mark.parametrize("moment", ["0001-01-01T00:00:00", "0001-01-01T00:00:00Z", "0001-01-01"])
def test_the_first_day_of_year_one_is_an_empty_date(lab, qa, moment):
    day, today = "0001-01-01", timezone.localdate().isoformat()
    sample = qa.create("samples/", code="S-1", received_at=moment, sampled_on=day, due_on=day)
    assert (sample["received_at"][:10], sample["sampled_on"], sample["due_on"]) == (
        today,
        None,
        None,
    )
    assert len(qa.rows("samples/", since=day, until=day)) == 1
    change = qa.create("instrument-changes/", instrument="GC-1", kind="maintenance", at=moment)
    assert change["at"][:10] == today
    required = {"number": "1", "customer": lab.customer.pk, "date": day}
    assert qa.refused("applications/", required) == ["date"]
    assert qa.refused("runs/", document(standards(), at=moment)) == ["started_at"]


def test_a_time_off_the_calendar_is_refused(analyst):
    assert analyst.refused("samples/", {"code": "S-1", "received_at": "0001-W01-1T00:00"}) == [
        "received_at"
    ]


def test_results_are_narrowed_by_customer_and_their_unit_has_one_code(lab, analyst):
    lab.register("S-1")
    lab.run(standards(), PAIR, parallels("S-2", 3, 3))
    (english,) = analyst.rows("results/", customer=lab.customer.pk)
    analyst.client.defaults["HTTP_ACCEPT_LANGUAGE"] = "ru"
    russian = analyst.get(f"results/{english['id']}/")
    assert (english["sample"], english["unit"], russian["unit"]) == ("S-1", "g/dm³", "г/дм³")
    assert english["unit_code"] == russian["unit_code"] == "g/L"
