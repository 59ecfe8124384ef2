"""From Chromeleon's summary to the customer's PDF."""

import pytest
from playwright.sync_api import expect

from tests.browser.visitor import file
from tests.reference import real_data

pytestmark = [pytest.mark.system, pytest.mark.usefixtures("committed_lab")]

ANIONS = "gost-r-55339"
LEVELS = ["0,5", "1", "2", "10", "20"]
# Area = 1.25 × amount. The juice was diluted 1:50, which only its Amount column tells.
SUMMARY = """\
Inj.\tInjection Name\tType \tRet.Time\tAmount\tArea
No.\tSelected Peak:\t\tmin\tmg/L\tµS*min
\t\t\tCD\tCD\tCD
\t\t\tIC-SO4\tIC-SO4\tIC-SO4
1\tLab Blank\tUnknown\tn.a.\tn.a.\tn.a.
2\tStandard 1\tCalibration Standard\t4.35\t0.5000\t0.6250
3\tStandard 2\tCalibration Standard\t4.35\t1.0000\t1.2500
4\tStandard 3\tCalibration Standard\t4.35\t2.0000\t2.5000
5\tStandard 4\tCalibration Standard\t4.34\t10.0000\t12.5000
6\tStandard 5\tCalibration Standard\t4.33\t20.0000\t25.0000
7\tJ-7\tUnknown\t4.34\t200.0000\t5.0000
8\tJ-7_dup\tUnknown\t4.34\t204.0000\t5.1000
9\tStandard 3\tCheck Standard\t4.35\t2.0000\t2.5000
10\tStandard 4\tCheck Standard\t4.34\t8.0000\t10.0000
"""


def evaluate(analyst, export):
    analyst.upload("IC-1", export, ANIONS)
    analyst.main.get_by_label("Started").fill("07.06.2023 09:00")
    analyst.paste(analyst.cell(1, "sulfate", "values"), [[level] for level in LEVELS])
    analyst.saved()
    analyst.sees("imply a dilution that is not entered")


def protocol(qa):
    qa.open_last_run()
    qa.release("The checks were injected from a spent vial")
    qa.draft_protocol()
    qa.complete_details()
    return qa.issue()


def test_real_sulfate_series_reaches_the_pdf(visit):
    export = real_data("series-anions-chromeleon/tempest-20230607-SO4.txt")
    analyst = visit("analyst")
    evaluate(analyst, export)
    for row in (20, 41):  # the spikes: no addition is stated
        analyst.cell(row, "skip").check()
    for first, last in ((33, 34), (47, 48)):
        analyst.select(first, last)
        analyst.main.get_by_label("Set the dilution").fill("1:50")
        analyst.keys.press("Enter")
    analyst.saved()
    for row, parallel in ((33, "1"), (34, "2"), (47, "1"), (48, "2")):
        expect(analyst.cell(row, "replicate")).to_have_value(parallel)
    analyst.sees("k = 1.164896")
    analyst.evaluate(confirm=True)
    analyst.sees("238.60 ± 23.86", "518.11 ± 51.81")

    text = protocol(visit("qa"))
    assert "238.60 ± 23.86" in text
    assert "518.11 ± 51.81" in text
    assert "spent vial" in text


def test_small_summary_reaches_the_pdf(visit):
    analyst = visit("analyst")
    evaluate(analyst, file("so4.txt", SUMMARY))
    analyst.take("Apply the implied dilutions")
    expect(analyst.cell(7, "total")).to_have_value("50")
    analyst.evaluate(confirm=True)
    analyst.sees("202.00 ± 20.20")  # 5.05 / 1.25 × 50, and δ = 10 %

    text = protocol(visit("qa"))
    assert "202.00 ± 20.20" in text
    assert "spent vial" in text
