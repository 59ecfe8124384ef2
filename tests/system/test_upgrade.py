"""A synthetic lab that version 0.1.0 kept, in which it issued some of ``tests/days`` wrongly.

Each sample bears its day's name. The protocols' PDFs are stand-ins.
"""

import json

import pytest

from tests.releases.make import HERE, TOKEN
from tests.servers import Product, wait_for

pytestmark = pytest.mark.system

BACKUP = HERE / "stories/0.1.0-wrong-results.zip"
STORED = """
import json
from lims.accounts.models import Token
from lims.sequences.models import Sequence
print(json.dumps([
    str(Token.objects.get(name="made by the administrator").created_by),
    Sequence.objects.get().sheet["rows"][0]["by"],
]))
"""


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    with Product(tmp_path_factory.mktemp("upgrade") / "lab") as product:
        assert "intact" in product.run("restore", BACKUP).stdout
        product.token = product.python(TOKEN)
        product.serve()
        yield product


def rows(product, path):
    return product.ask(path)[1]["results"]


def test_issued_results_that_would_now_be_held_are_listed_once_and_not_rewritten(product):
    results = {row["id"]: row for row in rows(product, "results/?standing=true")}
    listed = {results[each["result"]]["sample"] for each in rows(product, "lab/upgrade/")}
    assert listed == {
        "dilution-contradicts-neat",
        "half-the-injection-volume",
        "bad-curve-not-remeasured",
        "analyst-excludes-a-failed-control",
        "rejected-recalibration-shows-drift",
        "cancelled-test",
    }
    [half] = rows(product, "results/?sample=half-the-injection-volume&analyte=citric")
    assert (half["text"], half["review"]) == ("0.75 ± 0.09", "verified")
    assert product.ask("lab/upgrade/read/", {"reason": "Customers told"})[1]["count"] == 0
    assert product.run("verify").returncode == 0


def test_a_result_that_is_not_yet_issued_is_held_and_stays_so_when_evaluated_again(product):
    def held():
        [result] = rows(product, "results/?sample=not-yet-issued&analyte=citric")
        return result["run"], [(hold["code"], hold["action"]) for hold in result["holds"]]

    run, before = held()
    assert before == [("copied_parallel", "evaluate")]
    product.ask(f"runs/{run}/retry/", {})
    wait_for(lambda: product.ask(f"runs/{run}/")[1]["status"] == "evaluated", "the evaluation")
    assert held() == (run, [("copied_parallel", "remeasure")])


def test_what_the_old_records_meant_is_kept(product):
    [flagged] = rows(product, "protocols/?state=amend")
    assert (
        "returned-after-issue" in product.ask(f"protocols/{flagged['id']}/")[1]["flags"][0]["cause"]
    )
    assert json.loads(product.python(STORED)) == ["The admin", "volume"]
