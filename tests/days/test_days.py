"""Synthetic days with a known truth, sent by REST. Nobody releases a hold.

A day's ``outcome`` is ``issued`` (with the truth), ``stopped`` (no protocol) or ``either``.
"""

import json
from pathlib import Path

import pytest
from django.utils import timezone

from lims.runs.models import Run
from tests.api.caller import Caller
from tests.documents import PASSWORD
from tests.protocols.conftest import unprinted  # noqa: F401

DAYS = sorted(Path(__file__).parent.glob("*.json"))


def gist(answer):
    """What a dry run and the stored run must agree in."""
    results = [
        (r["sample"], r["analyte"], r["status"], r["text"], {hold["code"] for hold in r["holds"]})
        for r in answer["results"]
    ]
    return sorted(results), [(c["analyte"], c["slope"]) for c in answer["calibrations"]]


class Day:
    def __init__(self, lab, sample):
        self.analyst, self.qa = Caller(lab, lab.analyst), Caller(lab, lab.qa)
        self.instrument = self.qa.create("instruments/", code="LC")
        details = {"description": "Juice", "condition": "sealed", "customer": lab.customer.pk}
        self.order = self.analyst.create("samples/", **sample, **details)["orders"][0]["id"]

    def tried(self, who, path, **data):
        """The answer, or None if the record's state does not allow it."""
        answer = who.client.post(f"/api/v1/{path}", data)
        assert answer.status_code in (200, 201, 202, 409), answer.content
        return None if answer.status_code == 409 else answer.json()

    def runs(self):
        return list(Run.objects.order_by("pk").values_list("pk", flat=True))

    def run(self, **document):
        if document["started_at"] == "now":
            document["started_at"] = timezone.now().isoformat()
        foreseen = self.tried(self.analyst, "runs/dry-run/", **document)
        run = self.tried(self.analyst, "runs/", **document)
        assert gist(foreseen) == gist(self.analyst.get(f"runs/{run['id']}/"))

    def exclude(self, run, **data):
        self.tried(self.analyst, f"runs/{self.runs()[run - 1]}/exclude/", **data)

    def cancel(self, reason):
        self.analyst.post(f"orders/{self.order}/cancel/", {"reason": reason})

    def change_column(self, at):
        column = self.analyst.create("columns/", name="New column", serial="2")
        change = {"kind": "column", "at": at, "column": column["id"]}
        self.analyst.create("instrument-changes/", instrument=self.instrument["code"], **change)

    def retest(self, reason):
        [result] = self.qa.rows("results/", standing="true")
        assert self.tried(self.qa, f"results/{result['id']}/retest/", reason=reason)

    def issued(self, analyte):
        """The result that a protocol prints, if one can be issued with it."""
        for run in self.runs():
            self.tried(self.qa, f"runs/{run}/verify/")
        draft = self.tried(self.qa, "protocols/", orders=[self.order])
        signing = draft and {"password": PASSWORD, "seen": draft["digest"]}
        if not signing or not self.tried(self.qa, f"protocols/{draft['id']}/issue/", **signing):
            return None
        return next((r for r in self.qa.rows("results/", analyte=analyte) if r["reported"]), None)


@pytest.mark.parametrize("path", DAYS, ids=lambda path: path.stem)
def test_a_protocol_prints_the_truth_or_is_not_issued(lab, path):
    story = json.loads(path.read_text("utf-8"))
    day = Day(lab, story["sample"])
    for step in story["steps"]:
        [(action, data)] = step.items()
        getattr(day, action)(**data)
    result = day.issued(story["analyte"])
    assert story["outcome"] in ("either", "issued" if result else "stopped")
    if result and story["truth"] == "absent":
        assert result["status"] == "below_range"
    elif result:
        assert float(result["value"]) == pytest.approx(float(story["truth"]), rel=0.015)
