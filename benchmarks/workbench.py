"""The workbench in Chromium, on SQLite through ``gostlims serve``.

python -m benchmarks.workbench
"""

import json
import shutil
import statistics
import tempfile
import time

from playwright.sync_api import sync_playwright

from benchmarks.scale import p95, pace
from tests.browser.conftest import QUIET
from tests.servers import Product

# Ten acids: twelve injections of standards, then samples in pairs. And uploads of traces.
PREPARE = """
import json, math
from django.core.files.uploadedfile import SimpleUploadedFile
from lims.lab import catalog
from lims.sequences import uploads
from tests.builders import Lab
from tests.documents import ACIDS
from tests.sequences.bench import plan, save

lab, acids, found = Lab(), catalog.curve_definition(ACIDS).analytes, {}
for count in (112, 400, 2000):
    def row(shares, **cells):
        return cells | {f"area:{a.id}": f"{1000 * shares(a):.2f}" for a in acids}
    def level(n):
        return lambda acid: float(acid.levels[2]) * (n + 1) / 3
    rows = [row(level(n // 2), kind="calibration", name=f"L{n // 2}") for n in range(12)]
    rows += [
        row(level(1 + n / count), kind="sample", name=f"S-{n // 2}", replicate=str(n % 2 + 1))
        for n in range(count - 12)
    ]
    values = {f"known L{n}": {a.id: f"{level(n)(a):.5f}" for a in acids} for n in range(6)}
    save(lab, sequence := plan(lab), rows=rows, values=values, analytes=[a.id for a in acids])
    found[f"{count} rows"] = sequence.get_absolute_url()
for count in (2, 200):
    def trace(n):
        def signal(t):
            shape = sum(math.exp(-(((t - at) / 0.1) ** 2)) for at in range(2, 30, 2))
            return (50 + n + count) * shape
        points = (f"{k / 120:.5f},{signal(k / 120):.4f}" for k in range(3600))
        return SimpleUploadedFile(f"S-{n}.csv", "\\n".join(["Time (min),Signal", *points]).encode())
    files = [trace(n) for n in range(count)]
    upload, _again = uploads.receive(user=lab.analyst, instrument=lab.hplc, files=files)
    sequence = uploads.attach(user=lab.analyst, upload=upload, method=ACIDS)
    found[f"{count} files"] = sequence.get_absolute_url()
print(json.dumps([lab.pages(lab.analyst).cookies["sessionid"].value, found]))
"""


def key_presses(page, count=60):
    """The browser's own busy time, in ms. Saving is held back, so only typing is in it."""
    session, spent = page.context.new_cdp_session(page), []
    session.send("Performance.enable")

    def busy():
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration") * 1000

    page.evaluate("() => { window.fetch = () => new Promise(() => {}); }")
    page.locator('#rows [data-row="13"] [data-column="area:citric"]').click()
    for n in range(count):
        first, before = busy(), busy()
        page.keyboard.press("Enter" if n % 6 == 5 else str(n % 9 + 1))
        spent.append(busy() - before - (before - first))  # less what measuring itself takes
    return spent


def live_answers(page, count=15):
    """From the last key to the new amount on the screen, in ms."""
    row, spent = page.locator('#rows [data-row="13"]'), []
    for n in range(count + 1):
        row.locator('[data-column="area:oxalic"]').fill(str(300 + n))
        wait = """cell => new Promise(done => {
            const [old, start] = [cell.value, performance.now()];
            const look = () =>
                cell.value === old ? setTimeout(look, 5) : done(performance.now() - start);
            look();
        })"""
        spent.append(row.locator("[data-column=found]").evaluate(wait))
    return spent[1:]


def chromatograms(page, count=20):
    """From the click on a row to the server's picture, in ms."""
    spent = []
    for n in range(count + 1):
        start = time.perf_counter()
        with page.expect_response("**/chromatogram/") as answer:
            page.locator(f'#rows [data-row="{2 - n % 2}"] th').click()
        assert "<svg" in answer.value.json()["svg"]
        spent.append((time.perf_counter() - start) * 1000)
    return spent[1:]


def main():
    with tempfile.TemporaryDirectory() as home, Product(home) as lab, sync_playwright() as driver:
        lab.run("manage", "migrate", "-v0")
        cookie, addresses = json.loads(lab.python(PREPARE))
        lab.serve()
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for measure, names in (
            (live_answers, ["112 rows"]),
            (key_presses, ["112 rows", "400 rows", "2000 rows"]),
            (chromatograms, ["2 files", "200 files"]),
        ):
            for name in names:
                with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
                    context.add_cookies([{"name": "sessionid", "value": cookie, "url": lab.url}])
                    (page := context.new_page()).goto(lab.url + addresses[name], timeout=120_000)
                    page.wait_for_load_state("networkidle")
                    spent = measure(page)
                figures = f"median {statistics.median(spent):.1f}, p95 {p95(spent):.1f} ms"
                print(f"{measure.__name__}, {name}: {figures}; the fixed sum {pace():.0f} ms")


if __name__ == "__main__":
    main()
