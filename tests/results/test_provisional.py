"""An unfinished result's value is seen everywhere, marked, and is never reported."""

import pytest

from lims.results.conformity import assess
from lims.samples.models import Sample, Specification
from lims.verification.services import verify
from tests.documents import ACIDS, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.reports.test_journals import journal, russian_rows
from tests.web.desk import Desk


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ((2.37,), "≈ 2.370 provisional"),
        ((2.0, 3.0), "≈ 2.500 provisional"),
        ((90, 92), "≈ 91.000 provisional, above the curve"),
    ],
)
def test_every_page_marks_the_value(lab, values, shown):
    run = lab.run(standards(), parallels("S-1", *values))
    result, desk = lab.result("S-1"), Desk(lab.pages(lab.reader))
    for page in (run, result, result.sample, "/results/"):
        assert shown in desk.open(page).text.replace(" g/dm³", "")
        assert "±" not in desk.text


def test_journal_and_api_keep_it_apart_from_the_result(lab):
    lab.run(standards(), parallels("S-1", 90, 92), parallels("S-2", 2, 2))
    head, over, done = russian_rows(journal(lab, "results", "csv", language="ru"))
    assert (over[4:7], over[-3], done[-3:]) == (["", "", ""], "91,000", ["", "", ""])
    assert len(head) == len(over)
    assert "±" not in over[-2] and over[-2]

    def answer(code):
        return lab.api(lab.reader).get(f"/api/v1/results/{lab.result(code).pk}/").json()

    assert (answer("S-1")["provisional"], answer("S-1")["text"]) == ("91.000", None)
    assert "value" not in answer("S-1")
    assert "provisional" not in answer("S-2")


@pytest.mark.usefixtures("unprinted")
def test_protocol_and_dossier_never_have_it(lab):
    lab.register("S-1", analytes=["citric"])
    pair = parallels("S-1", 2.0, 2.1)
    lab.run(standards(), parallels("S-1", 97.3, 97.3))
    for each in pair:
        each["dilution"] = {"aliquot": 1, "total": 10}
    verify(user=lab.qa, run=lab.run(pair, parallels("S-2", 3.17)))
    protocol, browser = lab.issue(lab.draft("S-1")), lab.pages(lab.reader)
    for address in ("", "dossier/"):
        page = browser.get(f"/protocols/{protocol.pk}/{address}").text
        assert "20.5" in page
        assert "provisional" not in page
        assert "≈" not in page


def test_conformity_is_not_judged_by_it(lab):
    lab.run(standards(), parallels("S-1", 2.37))
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "1"}
    sample = Sample.objects.get()
    sample.specification = Specification(name="Juice", content={"limits": [limit]})
    ((_name, verdict),) = assess(sample, [lab.result("S-1")]).lines
    assert (verdict.decision, verdict.result) == ("undecided", None)
