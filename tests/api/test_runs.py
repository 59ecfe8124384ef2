import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import OperationalError, connection, connections
from django.test.utils import CaptureQueriesContext
from django.utils import translation

from lims.audit.models import Entry
from lims.evaluation import tasks
from lims.runs import services
from lims.runs.models import Run
from lims.samples.models import Sample
from tests.api.caller import Caller
from tests.documents import DAY_2, DAY_3, checks, document, parallels, peaks, standards

RUN = document(standards(), parallels("S-1", 2.0, 2.1))
TEXT = json.dumps(RUN)
JSON = {"content_type": "application/json"}


def pushed(caller, data=RUN, **options):
    return f"runs/{caller.post('runs/', data, 202, **options)['id']}/"


def test_a_run_is_acknowledged_first_and_evaluated_after(lab, analyst, monkeypatch):
    monkeypatch.setattr(services, "enqueue", lambda *task: None)
    sent = analyst.post("runs/", RUN, 202)
    waiting = analyst.get(address := f"runs/{sent['id']}/")
    assert (sent["status"], waiting["status"], waiting["results"]) == ("queued", "queued", [])
    assert analyst.get("lab/status/")["waiting"] == 1
    tasks.evaluate_run(sent["id"])
    (result,) = analyst.get(address)["results"]
    assert (result["sample"], result["value"], result["error"]) == ("S-1", "2.05", "0.25")


def test_a_key_gives_the_same_run_and_refuses_another_body(lab, analyst, qa):
    key = {"HTTP_IDEMPOTENCY_KEY": "morning-1"}
    first = pushed(analyst, **key)
    assert pushed(analyst, json.dumps(RUN, indent=2, sort_keys=True), **key, **JSON) == first
    assert "another body" in analyst.post("runs/", document(standards()), 409, **key)["detail"]
    assert Run.objects.count() == 1
    assert pushed(qa, **key) != first  # each client has keys of its own


def test_one_key_sent_by_several_threads_makes_one_run(committed_lab):
    def push(caller):
        try:
            return pushed(caller, HTTP_IDEMPOTENCY_KEY="once")
        finally:
            connections.close_all()

    callers = [Caller(committed_lab, committed_lab.robot) for _thread in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(push, callers))) == Run.objects.count() == 1


def test_bad_input_gets_a_400_that_names_the_field_and_stores_nothing(lab, analyst):
    last_area, entries = '"2100.000000"', Entry.objects.count()
    area = "injections[9].peaks[0].area"
    bodies = {
        TEXT.replace(last_area, '"much"'): area,
        TEXT.replace(last_area, "-1"): area,
        TEXT.replace(last_area, "NaN"): area,
        TEXT.replace(last_area, "1e999999"): area,
        TEXT.replace('"replicate": 2', '"replicat": 2'): "injections[9].replicat",
        TEXT.replace("S-1", r"S\u0000", 1): "injections[8].name",
        TEXT.replace("S-1", r"S\ud800", 1): "injections[8].name",
        TEXT.replace("HPLC-1", "HPLC-9"): "instrument",
        TEXT.replace("gost-32771", "gost-1"): "method",
        TEXT.replace("2026-03-02", "02.03.2026"): "started_at",
        json.dumps(RUN | {"injections": []}): "injections",
        TEXT[:-9]: "",
        "[]": "",
        "null": "",
        "[" * 500 + "]" * 500: "[0]" * 21,
    }
    assert [analyst.refused("runs/", body, **JSON)[0] for body in bodies] == list(bodies.values())
    assert analyst.refused("runs/", RUN, HTTP_IDEMPOTENCY_KEY="k" * 201) == ["Idempotency-Key"]
    assert (Run.objects.count(), Sample.objects.count(), Entry.objects.count()) == (0, 0, entries)


def test_other_refusals_are_json_too(lab, analyst, settings, monkeypatch):
    assert analyst.post("runs/", "a=1", 415, content_type="text/plain")["detail"]
    assert analyst.get("runs/1/", 404)["detail"]
    assert analyst.get("rums/", 404)["detail"]
    assert analyst.send("trace", "runs/", None, 405)["detail"]
    assert analyst.send("options", "methods/gost-32771/compare/", None, 405)["detail"]

    def away(**_arguments):
        raise OperationalError("away")

    monkeypatch.setattr(services, "submit_run", away)
    assert "send it again" in analyst.post("runs/", RUN, 503)["detail"]
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 100
    assert analyst.post("runs/", RUN, 413)["detail"]


def test_an_outage_before_the_route_is_reached_gets_the_same_answer(lab, monkeypatch):
    def away():
        raise OperationalError("away")

    client = lab.api(lab.analyst)
    client.raise_request_exception = False
    monkeypatch.setattr("lims.web.middleware.Profile.get", away)
    with translation.override("ru"):
        answer = client.post("/api/v1/runs/", RUN)
    assert (answer.status_code, answer["Retry-After"]) == (503, "5")
    assert "send it again" in answer.json()["detail"]


def test_json_numbers_are_read_as_their_digits(lab, analyst):
    exact = "2675.00000000000000000001"
    body = json.dumps(document(standards(), parallels("S-1", 2.675, 2.675)))
    run = pushed(analyst, body.replace('"2675.000000"', exact), **JSON)
    assert analyst.get(run)["results"][0]["value"] == "2.68"  # floats give 2.67
    assert analyst.get(f"{run}document/")["injections"][-1]["peaks"][0]["area"] == exact


def test_a_failed_evaluation_says_why_and_can_be_retried(lab, monkeypatch):
    robot = Caller(lab, lab.robot)
    with monkeypatch.context() as broken:
        broken.setattr(tasks, "evaluate_stored", lambda run: 1 / 0)
        run = pushed(robot)
    failed = robot.get(run)
    assert (failed["status"], failed["results"]) == ("failed", [])
    assert "ZeroDivisionError" in failed["failure"]
    assert robot.post(f"{run}retry/")["status"] == "evaluated"
    robot.post(f"{run}retry/", status=409)


def test_a_correction_adds_a_version_and_a_stale_one_is_refused(lab, analyst):
    run = pushed(analyst)
    content = analyst.get(f"{run}document/")["injections"][9] | {"peaks": peaks(citric=2.04)}
    change = {
        "reason": "A slip",
        "injections": [{"position": 10, "version": 1, "content": content}],
    }
    analyst.post(f"{run}correct/", change)
    assert analyst.get(run)["results"][0]["value"] == "2.02"
    assert [i["version"] for i in analyst.get(f"{run}injections/")[-2:]] == [1, 2]
    analyst.post(f"{run}correct/", change, 409)
    analyst.post(f"{run}exclude/", {"reason": "A bubble", "positions": [10]})
    assert analyst.get(run)["results"][0]["status"] == "incomplete"
    repeats = analyst.get(f"sequences/{analyst.create(f'{run}repeats/')['sequence']}/")
    assert "S-1" in [row["name"] for row in repeats["sheet"]["rows"]]


def test_a_result_is_returned_resubmitted_released_and_verified(lab, analyst, qa):
    lab.run(standards())
    run = pushed(analyst, document(parallels("S-1", 2.0, 2.1), at=f"{DAY_2}T09:00"))  # no check
    (result,) = qa.get(run)["results"]
    own, (hold,) = {"results": [result["id"]]}, result["holds"]
    assert qa.get("lab/work/")["runs"][0]["holds"] == [hold]
    assert qa.post(f"{run}return/", {"reason": "Look again"}) == own
    assert qa.get("lab/work/")["returned"][0]["remark"] == "Look again"
    assert analyst.post(f"{run}resubmit/", {"reason": "It is right"}) == own
    qa.post(f"{run}verify/", status=409)
    assert qa.post(f"{run}release/", {"hold": hold["key"], "reason": "Agreed"}) == own
    assert qa.post(f"{run}verify/") == own
    assert qa.get(f"results/{result['id']}/")["review"] == "verified"
    assert qa.post(f"results/{result['id']}/retest/", {"reason": "A claim"})["standing"] is False


def test_pages_hold_each_record_once_while_new_ones_arrive(lab, analyst):
    lab.register(*(f"S-{n}" for n in range(5)))
    page, codes = analyst.get("samples/", page_size=2), []
    lab.register("late")
    while True:
        codes += [sample["code"] for sample in page["results"]]
        if not page["next"]:
            break
        page = analyst.get(page["next"].partition("/api/v1/")[2])
    assert codes == ["S-4", "S-3", "S-2", "S-1", "S-0"]


def test_lists_are_filtered_by_the_labs_days_and_by_codes(lab, analyst):
    lab.run(standards(), parallels("Ё-1", 2.0, 2.1), at=f"{DAY_2}T23:59")
    late = lab.run(checks(), parallels("S-2", 1.0, 1.0), at=f"{DAY_3}T00:30")
    assert [run["id"] for run in analyst.rows("runs/", since=DAY_3)] == [late.pk]
    assert [r["sample"] for r in analyst.rows("results/", until=DAY_2)] == ["Ё-1"]
    assert [r["value"] for r in analyst.rows("results/", sample="ё-1")] == ["2.05"]
    assert [s["code"] for s in analyst.rows("samples/", q="s-")] == ["S-2"]
    assert analyst.rows("runs/", instrument="GC-1") == []
    assert analyst.get("runs/", 400, since="soon")["errors"][0]["field"] == "since"


@pytest.mark.parametrize("path", ["runs", "results", "samples", "checks", "protocols", "audit"])
def test_a_list_takes_no_more_queries_for_more_records(lab, analyst, path):
    def queries_after(*codes):
        for code in codes:
            lab.run(standards(), checks(), parallels(code, 2.0, 2.1))
            lab.draft(code)
        with CaptureQueriesContext(connection) as queries:
            analyst.get(f"{path}/")
        return len(queries)

    assert queries_after("A") == queries_after("B", "C")


def test_a_run_takes_no_more_queries_for_more_results(lab, analyst):
    def queries_with(*codes):
        run = lab.run(standards(), *(parallels(code, 2.0, 2.1) for code in codes))
        with CaptureQueriesContext(connection) as queries:
            assert len(analyst.get(f"runs/{run.pk}/")["results"]) == len(codes)
        return len(queries)

    assert queries_with("A") == queries_with(*"BCDEF")
