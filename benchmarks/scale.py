"""A lab of 100,000 samples and 1,000,000 results on PostgreSQL, Redis, Celery and the web server.

python -m benchmarks.scale [--samples N] [--rounds N] [--pages-only]

Linux only; about twenty minutes and 4 GB of disk.
"""

import argparse
import json
import random
import statistics
import tempfile
import threading
import time
import timeit
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import psycopg

from benchmarks.pages import ENTER, PAGES
from tests.documents import PASSWORD, document, parallels
from tests.servers import Postgres, Product, Redis, kill, wait_for

THROUGHPUT = """
from benchmarks.throughput import registration_to_verified
from benchmarks.workload import Workload
registration_to_verified(Workload.resumed())
"""


def p95(values):
    return statistics.quantiles(values, n=20, method="inclusive")[-1]


def pace():
    """One fixed sum, in ms: this machine's speed varies."""
    return timeit.timeit("sum(n * n for n in range(200_000))", number=3) * 1000


class BigLab(Product):
    def open(self):
        self.known = json.loads(self.python(ENTER))
        self.token, self.server = self.known["token"], self.serve()

    def fetch(self, page):
        headers = {
            "Cookie": f"sessionid={self.known['cookie']}",
            "Authorization": f"Bearer {self.token}",
        }
        start = time.perf_counter()
        with urllib.request.urlopen(
            urllib.request.Request(self.url + page.format(**self.known), headers=headers)
        ) as response:
            while response.read(1 << 20):
                pass
        assert "/login/" not in response.url
        return (time.perf_counter() - start) * 1000

    def waiting(self):
        return self.ask("lab/status/")[1]["waiting"]


def pages(tenth, whole, rounds):
    """Pages and labs take turns, so that the machine's moods touch all alike."""
    turns = {page: [] for page in PAGES}
    paces, order = [], random.Random(17025)
    for _ in range(rounds + 2):
        for page in order.sample(PAGES, len(PAGES)):  # or a periodic pause meets one page each time
            turns[page].append((tenth.fetch(page), whole.fetch(page)))
        paces.append(pace())
    figures = min(paces), statistics.median(paces), p95(paces)
    print(
        "The machine's own pace, a fixed sum: best {:.0f}, median {:.0f}, p95 {:.0f} ms".format(
            *figures
        )
    )
    print(f"{f'{rounds} fetches, ms':44} median    p95  tenth  ratio")
    for page, own in turns.items():
        small, large = zip(*own[2:], strict=True)  # the first ones compile templates
        figures = statistics.median(large), p95(large), p95(small)
        ratio = p95(large) / p95(small)
        miss = " miss" if p95(large) > 150 or ratio > 1.5 else ""
        print(f"{page:44}", *(f"{x:6.0f}" for x in figures), f"{ratio:6.2f}{miss}", flush=True)


def pushes(lab, workers, runs=600):
    """One-sample runs from 8 clients, all for one instrument."""
    worker = lab.start("worker", "--only", "runs", "--concurrency", workers)

    def push(n):
        body = document(
            parallels(f"P-{workers}-{n}", 2.0, 2.1),
            at=datetime.now(UTC).isoformat(),
            analytes=["citric"],
        )
        start = time.perf_counter()
        assert lab.ask("runs/", body, **{"Idempotency-Key": f"{workers}-{n}"})[0] == 202
        return (time.perf_counter() - start) * 1000

    push(runs)
    wait_for(lambda: lab.waiting() == 0, "the worker")
    start = time.perf_counter()
    with ThreadPoolExecutor(8) as clients:
        times = list(clients.map(push, range(runs)))
    accepted = time.perf_counter() - start
    wait_for(lambda: time.sleep(0.4) or lab.waiting() == 0, "the evaluations", 600)
    evaluated = time.perf_counter() - start
    print(
        f"{workers} worker(s): {runs / accepted:.0f} accepted a second, p95 {p95(times):.0f} ms;",
        end=" ",
    )
    print(f"{runs / evaluated:.0f} evaluated a second; a worker's peak {peak_memory(worker)} MB")
    kill(worker)


def peak_memory(process, measure="VmHWM"):
    """In MB: of the process, then of each one under it."""
    return [
        int(Path(f"/proc/{pid}/status").read_text().split(f"{measure}:")[1].split()[0]) // 1024
        for pid in family(process.pid)
    ]


def family(pid):
    yield pid
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(FileNotFoundError):  # a thread may end meanwhile
            for child in (thread / "children").read_text().split():
                yield from family(child)


def batch(lab):
    evaluator = lab.start("worker", "--only", "runs", "--concurrency", 1)
    printer = lab.start("worker", "--only", "protocols", "--concurrency", 1)

    def evaluation(name):
        start = time.perf_counter()
        body = document(
            parallels(name, 2.0, 2.1), at=datetime.now(UTC).isoformat(), analytes=["citric"]
        )
        run = lab.ask("runs/", body)[1]["id"]
        while lab.ask(f"runs/{run}/")[1]["status"] != "evaluated":
            time.sleep(0.02)
        return (time.perf_counter() - start) * 1000

    idle = [evaluation(f"I-{n}") for n in range(21)][1:]
    orders = lab.ask("orders/?state=reported&page_size=100")[1]["results"]
    drafts = [lab.ask("protocols/", {"orders": [order["id"]]})[1]["id"] for order in orders]
    print(f"The page that signs these drafts: {lab.fetch('/protocols/batches/new/') / 1000:.1f} s")
    start, busy = time.perf_counter(), []
    number = lab.ask("protocol-batches/", {"protocols": drafts, "password": PASSWORD})[1]["id"]
    while True:
        items = lab.ask(f"protocol-batches/{number}/")[1]["items"]
        if all(item["done"] for item in items):
            break
        busy.append(evaluation(f"B-{len(busy)}"))
        time.sleep(1)
    assert not any(item["error"] for item in items), items
    print(
        f"A batch of {len(items)} protocols: {time.perf_counter() - start:.0f} s,",
        f"its worker's peak {peak_memory(printer)} MB.",
        end=" ",
    )
    print(
        f"A run from push to evaluated, median: {statistics.median(idle):.0f} ms idle,",
        f"{statistics.median(busy):.0f} ms meanwhile",
    )
    kill(evaluator)
    kill(printer)


def export(lab):
    since, readings, done = date.fromisoformat(lab.known["day"]), [], threading.Event()

    def watch():
        while not done.wait(0.5):
            readings.append(peak_memory(lab.server, "VmRSS")[0])

    before = peak_memory(lab.server, "VmRSS")[0]
    threading.Thread(target=watch).start()
    seconds = (
        lab.fetch(f"/journals/results.xlsx?since={since}&until={since + timedelta(365)}") / 1000
    )
    done.set()
    print(
        f"A year of results as XLSX: {seconds:.0f} s;",
        f"the web process {before} MB before, at most {max(readings)} MB meanwhile",
    )
    lab.fetch("/runs/{run}/")
    lab.fetch("/system/validation.pdf")
    print(f"The peaks of the web process and its printer: {peak_memory(lab.server)} MB")


def moving(lab, postgres):
    """Restoring ends with ``verify``, which rightly faults the generated copies."""
    start = time.perf_counter()
    lab.run("backup", backup := lab.home / "lab.zip")
    print(f"A backup of the small lab: {time.perf_counter() - start:.0f} s")
    for name, url in (("SQLite", ""), ("PostgreSQL", database(postgres, "restored"))):
        with tempfile.TemporaryDirectory() as home, Product(home, DATABASE_URL=url) as empty:
            start = time.perf_counter()
            assert "Restored." in empty.run("restore", backup, check=False).stdout
            print(f"Restored into {name} and verified: {time.perf_counter() - start:.0f} s")


def database(postgres, name):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return postgres.url(name)


def make(stack, postgres, redis, name, samples):
    home = stack.enter_context(tempfile.TemporaryDirectory())
    lab = stack.enter_context(
        BigLab(home, DATABASE_URL=database(postgres, name), GOSTLIMS_QUEUE=name)
    )
    lab.run("manage", "migrate", "-v0")
    lab.python(f"from benchmarks.history import fill; fill({samples})")
    lab.environment["REDIS_URL"] = redis.url
    with psycopg.connect(postgres.url(name)) as connection:
        tables = (
            "samples_sample",
            "results_result",
            "runs_injection",
            "qc_check",
            "charts_point",
            "audit_entry",
        )
        print(
            name,
            {
                table: connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
                for table in tables
            },
            flush=True,
        )
    return lab


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--samples", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=100, help="fetches of each page")
    parser.add_argument("--pages-only", action="store_true")
    options = parser.parse_args()
    samples = options.samples
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres("shared_buffers=1GB", "max_wal_size=4GB"))
        redis = stack.enter_context(Redis())
        tenth = make(stack, postgres, redis, "tenth", samples // 10)
        whole = make(stack, postgres, redis, "whole", samples)
        tenth.open()
        whole.open()
        pages(tenth, whole, options.rounds)
        if options.pages_only:
            return
        kill(tenth.server)
        for workers in (1, 2):
            pushes(whole, workers)
        batch(whole)
        export(whole)
        whole.environment["REDIS_URL"] = ""  # so that the evaluation is inside the time
        print(whole.python(THROUGHPUT), flush=True)
        moving(tenth, postgres)


if __name__ == "__main__":
    main()
