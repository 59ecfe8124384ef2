"""Runs axe-core on the pages and schemathesis on the API. The exit code is 1 if they find anything.

Both work on a demonstration lab that this starts on loopback, and deletes afterwards.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import deque
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Page, sync_playwright

from tests.servers import Product, wait_for

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# A schema cannot say which records exist, and numbers are taken as strings too, by design.
UNFIT_CHECKS = "positive_data_acceptance,negative_data_rejection"
ACCOUNTS = "^/api/v1/(users|tokens)/"


def check_pages(product: Product) -> bool:
    """One page of each kind that links lead to, and the workbench with a run in it."""
    chromium = next(filter(None, map(shutil.which, BROWSERS)), None) or sys.exit("No Chromium.")
    passwords = dict(re.findall(r"^  (\w+) +(\w+)$", product.log("demo"), re.MULTILINE))
    product.token = product.run("token", "analyst").stdout.strip()
    starts = {"qa": ["/", *workbenches(product)], "admin": ["/users/"]}
    seen: set[str] = set()
    found = 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for login, paths in starts.items():
            page = browser.new_page(base_url=product.url, viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            if not seen:
                found += check_page(page, "/login/")
            page.goto("/login/")
            page.fill("[name=username]", login)
            page.fill("[name=password]", passwords[login])
            with page.expect_navigation():
                page.press("[name=password]", "Enter")
            found += crawl(page, product.url, paths, seen)
    print(f"axe-core: {found} violations")
    return not found


def workbenches(product: Product) -> list[str]:
    """The last run of each method, reopened."""
    paths = []
    for method in product.ask("methods/")[1]["results"]:
        for run in product.ask(f"runs/?method={method['id']}&page_size=1")[1]["results"]:
            status, answer = product.ask(f"runs/{run['id']}/reopen/", {})
            if status != 201:
                sys.exit(f"Run {run['id']} was not reopened: {answer}")
            paths.append(f"/runs/sequences/{answer['sequence']}/")
    return paths


def crawl(page: Page, site: str, starts: list[str], seen: set[str]) -> int:
    waiting, found = deque(starts), 0
    while waiting:
        answer = page.request.get(path := waiting.popleft())
        if not answer.ok:
            print(f"{path}: status {answer.status}")
            found += 1
        elif "text/html" in answer.headers.get("content-type", ""):
            found += check_page(page, path)
            for link in page.eval_on_selector_all("a[href]", "all => all.map(a => String(a.href))"):
                kind = re.sub(r"/(gost-[^/]+|[^/]*\d[^/]*)", "/*", urlsplit(link).path)
                if link.startswith(f"{site}/") and "#" not in link and kind not in seen:
                    seen.add(kind)
                    waiting.append(link.removeprefix(site))
    return found


def check_page(page: Page, path: str) -> int:
    page.goto(path, wait_until="networkidle")
    violations = Axe().run(page).response["violations"]
    print(f"{path}: {len(violations)}", flush=True)
    for each in violations:
        print(f"  {each['id']}, {len(each['nodes'])} times: {each['help']}")
        for node in each["nodes"][:3]:
            print(f"    {node['target']} {node['html'][:160]}")
    return len(violations)


def check_api(product: Product, options: list[str]) -> bool:
    """The accounts come last, since fuzzing them may revoke the token or change its user."""
    program = shutil.which("schemathesis", path=Path(sys.executable).parent) or "schemathesis"
    codes = []
    for login, choice in (("qa", "--exclude-path-regex"), ("admin", "--include-path-regex")):
        token = product.run("token", login).stdout.strip()
        command = [program, "run", f"{product.url}/api/v1/schema/", choice, ACCOUNTS]
        command += ["--header", f"Authorization: Bearer {token}", "--exclude-checks", UNFIT_CHECKS]
        command += ["--request-timeout", "120", "--suppress-health-check", "all", *options]
        codes.append(subprocess.call(command, cwd=product.home))
    return not any(codes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="The rest goes to schemathesis.")
    parser.add_argument("--only", choices=["pages", "api"])
    parser.add_argument("--max-examples", default="20", help="for each operation")
    arguments, options = parser.parse_known_args()
    signal.signal(signal.SIGTERM, lambda *_signal: sys.exit(1))  # so that the lab is stopped too
    os.environ["no_proxy"] = "127.0.0.1"
    with (
        tempfile.TemporaryDirectory(prefix="gostlims-") as home,
        Product(home, PYTHONUNBUFFERED="1", PYTHONPATH=str(Path(__file__).parents[1])) as product,
    ):
        product.serve("demo")
        wait_for(lambda: "Ctrl+C" in product.log("demo"), "the passwords")
        pages = arguments.only == "api" or check_pages(product)
        options += ["--max-examples", arguments.max_examples]
        api = arguments.only == "pages" or check_api(product, options)
        if "Traceback" in (log := product.log("demo")):  # a failed task answers no request
            print(log[log.index("Traceback") :])
            return 1
    return 0 if pages and api else 1


if __name__ == "__main__":
    sys.exit(main())
