"""What «Сегодня» puts first, and how it leads to the rest."""

import re

from lims.lab.models import Instrument
from lims.results.selectors import worklist
from tests.documents import ACIDS, DAY_1, parallels, standards


def waiting_runs(lab):
    """Stored in another order than they were measured in."""
    late, early, middle = (
        lab.run(standards(), parallels(f"S-{hour}", 2, 2), at=f"{DAY_1}T{hour}:00")
        for hour in (15, 10, 12)
    )
    return early, middle, late


def test_instrument_that_the_user_last_worked_on_comes_first(lab, analyst, qa):
    def stations(desk):
        table = desk.open("/").html.partition('id="stations"')[2].partition("</table>")[0]
        return re.findall(r">([A-Z]+-1)<", table)

    Instrument.objects.update(methods=[ACIDS])
    for code in ("HPLC-1", "IC-1"):
        lab.run(standards(), instrument=code)
    assert stations(analyst) == ["IC-1", "HPLC-1", "GC-1"]
    assert analyst.html.index('id="stations"') < analyst.html.index('class="tiles"')
    assert stations(qa) == ["GC-1", "HPLC-1", "IC-1"]


def test_work_list_has_the_oldest_runs_and_leads_to_the_others(lab, qa, monkeypatch):
    def listed():
        return [int(pk) for pk in re.findall(r"Run № (\d+)", qa.text)]

    monkeypatch.setattr("lims.web.home.views._RUNS_A_PAGE", 2)
    early, middle, late = waiting_runs(lab)
    assert "and 1 more" in qa.open("/").text
    assert listed() == [early.pk, middle.pk]
    qa.open(re.search(r'href="([^"]+)"\s+rel="next"', qa.html)[1])
    assert listed() == [late.pk]
    assert "more" not in qa.text


def test_api_says_how_many_runs_it_left_out(lab, monkeypatch):
    early, *_later = waiting_runs(lab)
    monkeypatch.setattr("lims.api.lab.worklist", lambda: worklist(size=1))
    work = lab.api(lab.reader).get("/api/v1/lab/work/").json()
    assert ([row["run"] for row in work["runs"]], work["more_runs"]) == ([early.pk], 2)
