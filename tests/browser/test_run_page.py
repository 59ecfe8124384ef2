"""A large run's page, and the sections that come after their page, in a real browser."""

import pytest
from playwright.sync_api import expect

from methods.definitions.catalog import built_in
from tests.documents import ACIDS, peaks, standards

pytestmark = pytest.mark.system

ACID_IDS = built_in(ACIDS).analyte_ids
CLIPPED = """[...document.querySelectorAll("#results td")]
    .filter((cell) => cell.scrollWidth > cell.clientWidth).length"""


def samples(count, analytes, replicates):
    return [
        {
            "kind": "sample",
            "name": f"Sample {n}",
            "replicate": replicate,
            "peaks": peaks(**dict.fromkeys(analytes, 1 + n / 100 + replicate / 1000)),
        }
        for n in range(count)
        for replicate in range(1, replicates + 1)
    ]


@pytest.mark.parametrize(("count", "analytes", "replicates"), [(160, 4, 1), (100, 10, 2)])
def test_large_run_takes_a_few_screens(committed_lab, visit, count, analytes, replicates):
    names = ACID_IDS[:analytes]
    run = committed_lab.run(standards(*names), samples(count, names, replicates))
    page = visit("qa").page
    page.goto(run.get_absolute_url())
    expect(page.locator("#results tbody tr")).to_have_count(count)
    assert page.evaluate("document.documentElement.scrollHeight") < 3 * 768
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    assert page.evaluate(CLIPPED) == 0


def test_work_list_arrives_on_the_home_page(committed_lab, visit):
    run = committed_lab.run(standards(), samples(1, ["citric"], 2))
    page = visit("qa").page
    expect(page.locator("#worklist")).to_contain_text(f"Run {run}")
    expect(page.locator("[data-load]")).to_have_count(0)
