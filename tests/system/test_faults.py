"""Every acknowledged run is evaluated exactly once, whatever fails meanwhile."""

import json
import resource
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException

import psycopg
import pytest

from tests.documents import document, parallels, standards
from tests.servers import Product, kill, wait_for

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(sys.platform != "linux", reason="kills processes as on Linux"),
]
RUNS = 200


class Pushers:
    """Four instruments that send a run again until it is acknowledged, as ``push`` does."""

    def __init__(self, product):
        self.product, self.acknowledged, self.statuses = product, {}, set()
        self.allowed, self.pool = threading.Semaphore(0), ThreadPoolExecutor(4)
        self.pushes = [self.pool.submit(self.push, n) for n in range(RUNS)]
        product.callback(self.pool.shutdown, wait=False, cancel_futures=True)
        product.callback(self.allowed.release, RUNS)

    def push(self, n):
        self.allowed.acquire()
        body = document(parallels(f"S-{n}", 2.0, 2.1))

        def sent():
            try:
                status, answer = self.product.ask("runs/", body, **{"Idempotency-Key": f"run {n}"})
            except HTTPException:
                return None
            self.statuses.add(status)
            return status == 202 and answer["id"]

        self.acknowledged[n] = wait_for(sent, f"run {n} to be acknowledged")

    def go_on(self, more, until):
        """Lets ``more`` go, and returns with some of them still on their way."""
        self.allowed.release(more)
        wait_for(lambda: len(self.acknowledged) >= until, f"{until} runs")

    def finish(self):
        self.allowed.release(RUNS)
        for push in self.pushes:
            push.result()
        wait_for(
            lambda: self.product.ask("lab/status/")[1].get("waiting") == 0, "the evaluations", 240
        )


def assert_each_evaluated_once(product, pushers):
    found = json.loads(
        product.python(
            "import json\n"
            "from lims.audit.models import Entry\n"
            "from lims.results.models import Result\n"
            "every = Result.objects.all()\n"
            "evaluated = [e.subject_id for e in Entry.objects.filter(action='run.evaluated')]\n"
            "rows = [[r.run_id, r.sample.code, str(r.outcome.text)] for r in every]\n"
            "print(json.dumps({'evaluated': sorted(evaluated), 'results': sorted(rows)}))"
        )
    )
    runs = pushers.acknowledged
    assert found["evaluated"] == [1, *sorted(runs.values())]  # the first is the calibration
    # (2.0 + 2.1) / 2 = 2.05, and 12 % of that is 0.246.
    assert found["results"] == sorted([runs[n], f"S-{n}", "2.05 ± 0.25"] for n in range(RUNS))
    assert pushers.statuses <= {202, 503}
    product.run("verify")


def calibrate(product):
    run = product.ask("runs/", document(standards()))[1]["id"]
    wait_for(lambda: product.ask(f"runs/{run}/")[1]["status"] == "evaluated", "the calibration")


def test_a_server_lab_outlives_its_worker_its_broker_and_its_database(tmp_path, postgres, redis):
    with Product(tmp_path, DATABASE_URL=postgres.url(), REDIS_URL=redis.url) as product:
        product.found()
        product.serve()
        product.start("beat")
        worker = product.start("worker")
        calibrate(product)
        pushers = Pushers(product)
        pushers.go_on(30, until=20)

        # Holding the instrument stops the worker in the middle of a task.
        with (
            psycopg.connect(postgres.url()) as holder,
            psycopg.connect(postgres.url(), autocommit=True) as watcher,
        ):
            holder.execute("SELECT 1 FROM lab_instrument FOR NO KEY UPDATE")
            pushers.go_on(20, until=45)
            blocked = (
                "SELECT 1 FROM pg_stat_activity "
                "WHERE wait_event_type = 'Lock' AND query LIKE '%lab_instrument%'"
            )
            wait_for(lambda: watcher.execute(blocked).fetchone(), "a task to be under way")
            kill(worker)
        product.start("worker")  # as systemd or Docker would

        pushers.go_on(30, until=65)
        redis.stop()
        pushers.go_on(20, until=100)  # these are acknowledged with no broker at all
        redis.start()

        pushers.go_on(40, until=110)
        postgres.stop()
        assert product.ask("/healthz")[0] == 503
        postgres.start()

        pushers.go_on(30, until=150)
        twice = sorted(pushers.acknowledged.values())[-20:] * 2
        product.python(
            "from lims.evaluation.tasks import evaluate_run\n"
            f"for run in {twice}: evaluate_run.delay(run)"
        )
        pushers.finish()
        wait_for(lambda: not any(product.ask("lab/status/")[1]["queues"].values()), "the queues")
        wait_for(lambda: not product.ask("lab/status/")[1]["warnings"], "worker and beat to show")
        assert_each_evaluated_once(product, pushers)


def test_an_embedded_lab_outlives_being_killed(embedded):
    server = embedded.serve()
    calibrate(embedded)
    pushers = Pushers(embedded)
    for until in (30, 110):
        pushers.go_on(80, until=until)
        kill(server)
        server = embedded.serve()
    pushers.finish()
    assert_each_evaluated_once(embedded, pushers)


def test_a_full_disk_refuses_a_run_and_stores_none_of_it(embedded):
    server = embedded.serve()
    calibrate(embedded)
    body = document(parallels("S-1", 2.0, 2.1))
    _soft, hard = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1, hard))  # no file may grow
    status, answer = embedded.ask("runs/", body)
    assert (status, "disk is full" in answer["detail"]) == (503, True)

    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (hard, hard))
    assert embedded.ask("samples/")[1]["results"] == []
    assert embedded.ask("runs/", body)[0] == 202
    embedded.run("verify")
