"""Citric acid at 2 g/dm³: σr = 10 / 2.77, σRл = 17 / 2.77 / 1.2, Δл = 0.84 · 12 %."""

import hashlib
from datetime import date, timedelta

import pytest
from django.db import IntegrityError, transaction

from lims.audit import triggers
from lims.charts.models import Chart
from lims.integrity.checks import problems
from lims.proficiency.models import Verification
from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD, parallels, standards
from tests.proficiency.records import PERIOD
from tests.protocols.papers import text_of
from tests.web.desk import Desk


def pairs(count, first=0):
    return [i for n in range(first, first + count) for i in parallels(f"S-{n}", 1.98, 2.02)]


def test_enough_series_confirm_the_method_in_a_pdf_that_never_changes(lab, qa):
    lab.run(standards(), pairs(20))
    for n, found in enumerate([1.98, 2.02] * 3, start=1):
        kind = {"kind": "control", "known": {"citric": "2"}}
        controls = (parallels(f"CRM-{name}", found, found, **kind) for name in "ABCD")
        lab.run(*controls, at=f"{date.fromisoformat(DAY_1) + timedelta(n)}T09:00")
    signed = qa.create("verifications/", **PERIOD, password=PASSWORD, remark="<b>First</b>")
    (row,) = signed["summary"]["rows"]
    # Every range is 2 %, so σ = √2; Θ = 0; Δл = 2·√(2 + 1/23)
    figures = [(each["value"], each["limit"]) for each in row["performance"]["figures"]]
    assert figures == [("1.41", "3.61"), ("1.41", "5.11"), ("0.00", None), ("2.86", "10.08")]
    assert (signed["conclusion"], signed["summary"]["series"]) == ("confirmed", 7)
    paper = qa.get(address := f"verifications/{signed['id']}/pdf/")
    for part in ("The lab achieves", "2.86 10.08", "no conclusion, for: Oxalic", "<b>First</b>"):
        assert part in text_of(paper)
    lab.run(parallels("Late", 1.8, 2.2), at=f"{DAY_2}T12:00")
    assert hashlib.sha256(qa.get(address)).hexdigest() == signed["sha256"]
    assert qa.get(f"verifications/{signed['id']}/") == signed
    assert list(problems()) == []


def test_few_series_are_signed_as_too_few_and_the_qc_report_says_the_same(lab, qa, unprinted):
    lab.run(standards(), pairs(2))
    signed = qa.create("verifications/", **PERIOD, password=PASSWORD)
    assert signed["conclusion"] == "too_few"
    report = qa.get(f"charts/{Chart.objects.get().pk}/report/pdf/", until=DAY_2).decode()
    for paper in (qa.get(f"verifications/{signed['id']}/pdf/").decode(), report):
        assert "There are too few series to conclude." in paper
        assert "The lab achieves" not in paper
    assert "02.03.2026 – 03.03.2026" in report

    with pytest.raises(IntegrityError), transaction.atomic():
        Verification.objects.update(conclusion="confirmed")
    triggers.remove()
    Verification.objects.update(conclusion="confirmed")
    assert "proficiency_verification" in next(problems())


def test_signing_needs_the_password_a_past_period_and_the_figures_that_were_seen(lab, qa):
    lab.run(standards(), pairs(1))
    sound = PERIOD | {"password": PASSWORD}
    assert qa.refused("verifications/", sound | {"password": "a guess"}) == ["password"]
    for until in ("2099-01-01", "2026-01-01"):
        assert qa.refused("verifications/", sound | {"until": until}) == ["until"]
    seen = qa.get("verifications/preview/", **PERIOD)["digest"]
    lab.run(pairs(1, first=1), at=f"{DAY_2}T09:00")
    qa.post("verifications/", sound | {"seen": seen}, 409)
    assert not Verification.objects.exists()


def test_the_page_signs_only_what_it_has_shown(lab, unprinted):
    lab.run(standards(), pairs(1))
    desk = Desk(lab.pages(lab.qa)).open("/verifications/")
    desk.press("Show", instrument=lab.hplc.pk, method=ACIDS, since=DAY_1, until=DAY_2)
    desk.open(
        f"/verifications/new/?instrument={lab.hplc.pk}&method={ACIDS}&since={DAY_1}&until={DAY_2}"
    )
    lab.run(pairs(1, first=1), at=f"{DAY_2}T09:00")
    assert "figures have changed" in desk.press("Sign", password=PASSWORD).text
    assert "Method verification report №" in desk.press("Sign", password=PASSWORD).text
    assert Verification.objects.get().summary.series == 2


def test_adopting_indicators_from_a_period_with_signals_warns(lab, qa):
    lab.run(standards(), pairs(20))
    chart = f"charts/{Chart.objects.get().pk}/"
    assert qa.get(f"{chart}indicators/")["warning"] is None
    lab.run(parallels("Wide", 1.86, 2.14), at=f"{DAY_2}T09:00")  # 14 % > 3.686 σr
    assert "period: 1." in qa.get(f"{chart}indicators/")["warning"]
    assert "despite the signals" in Desk(lab.pages(lab.qa)).open(f"/{chart}indicators/").text
    assert "period: 1." in qa.post(f"{chart}adopt/", {"reason": "Q1"})["warning"]
    assert qa.post(f"{chart}adopt/", {"reason": "Day 1", "until": DAY_1})["warning"] is None
    (entry,) = qa.rows("audit/", action="chart.adopted_with_signals")
    assert entry["reason"] == "Q1"
    remarks = qa.get("verifications/preview/", **PERIOD)["summary"]["remarks"]
    assert "signal: 1; unanswered: 1" in remarks[-1]
