"""Real files at the workbench, with the analyst's clicks and typed values counted."""

import re

import pytest
from playwright.sync_api import expect

from lims.runs.models import Run
from lims.samples.models import Sample
from tests.browser.visitor import file
from tests.documents import ACIDS, DAY_1, DAY_2, parallels, standards
from tests.formats.samples import CHROMELEON
from tests.reference import real_data

pytestmark = pytest.mark.system

ANIONS = "gost-r-55339"


@pytest.fixture
def analyst(visit, committed_lab):
    for instrument, method in ((committed_lab.ic, ANIONS), (committed_lab.hplc, ACIDS)):
        instrument.methods = [method]
        instrument.save()
    visitor = visit("analyst")
    visitor.count_actions()
    return visitor


def send(analyst, instrument, files):
    """From the home page, where the day begins."""
    analyst.page.goto("/")
    analyst.actions.clear()
    with analyst.page.expect_navigation():
        row = analyst.main.locator("#stations tr", has_text=instrument)
        row.locator("[type=file]").set_input_files(files)


def type_date(analyst, text):
    expect(analyst.main.get_by_label("Started")).to_be_focused()
    analyst.keys.type(text)
    analyst.saved()


def paste_levels(analyst, analyte, levels):
    (first := analyst.cell(1, analyte, "values")).click()
    analyst.paste(first, levels)
    analyst.saved()


def test_sulfate_series_takes_15_actions_at_first_and_3_afterwards(analyst):
    export = real_data("series-anions-chromeleon/tempest-20230607-SO4.txt")
    send(analyst, "IC-1", export)
    type_date(analyst, "07.06.2023 9:00")
    paste_levels(analyst, "sulfate", [[level] for level in ("0,5", 1, 2, 10, 20)])
    analyst.take("Apply the implied dilutions")
    analyst.take("Leave the spikes out")
    expect(analyst.cell(34, "result")).to_have_value(re.compile("238.60 ± 23.86"))
    assert not Run.objects.exists()
    analyst.evaluate(confirm=True)
    analyst.sees("238.60 ± 23.86", "518.11 ± 51.81")
    assert len(analyst.actions) <= 15, analyst.actions

    renamed = export.read_text(encoding="utf-8").replace("TEMPEST", "Сок").replace("0606", "0613")
    send(analyst, "IC-1", file("next.txt", renamed))
    type_date(analyst, "14.06.2023 9:00")
    analyst.evaluate(confirm=True)
    analyst.sees("Сок_SW_I5_20230613", "238.60 ± 23.86", "518.11 ± 51.81")
    assert len(analyst.actions) <= 3, analyst.actions


def test_workbook_takes_25_actions_to_provisional_values_and_leaves_no_stray(analyst):
    send(analyst, "IC-1", real_data("series-anions-chromeleon/workbook-20221203.xls"))
    analyst.take("Yes, it is")  # “Nitrate UV”
    analyst.take("All other names are other substances")
    # The standards are dilutions of a stock with 100 mg/dm³ of each anion, and 200 of phosphate.
    stock = {"chloride": 100, "nitrate": 100, "phosphate": 200, "sulfate": 100}
    levels = [[x / factor for x in stock.values()] for factor in (1600, 800, 400, 200, 20, 5)]
    levels[2][0] = "-"  # 400x is contaminated with chloride
    paste_levels(analyst, "chloride", levels)
    analyst.cell(33, "name").click()
    analyst.choose("Set the kind", "blank")
    analyst.saved()
    analyst.sees("MQ* → blank")
    analyst.take("Apply the rule")
    expect(analyst.cell(55, "kind")).to_have_value("blank")
    analyst.take(re.compile(r"Add as samples: 1\d\d"))
    analyst.take("Leave them out")
    analyst.tab("Samples")
    # Chromeleon gives 1.83, 6.03 and no phosphate on its own curves, which have an offset.
    for anion, text in {
        "chloride": "≈ 2.",
        "sulfate": "≈ 6.",
        "nitrate": "≈ ",
        "phosphate": "≈ 0",
    }.items():
        expect(analyst.cell(1, anion, "samples")).to_have_value(re.compile(text))
    analyst.evaluate()
    assert len(analyst.actions) <= 25, analyst.actions
    assert all(sample.code.startswith("DOC_CMPS_") for sample in Sample.objects.all())
    assert Run.objects.get().header["area_units"] == {"nitrate": "mAU*min"}


def test_acid_traces_give_their_lactate_curve_with_no_time_typed(analyst):
    folder = real_data("series-acids-chromeleon")
    send(analyst, "HPLC-1", sorted(folder.glob("*.txt")))
    millimolar = (1, 3, 5, 8, 10, 20)  # as the files' names say
    paste_levels(analyst, "lactic", [[f"{level * 0.09008:.4f}"] for level in millimolar])
    analyst.take("The run did not measure them")
    analyst.keys.press("Control+z")
    analyst.saved()
    analyst.choose("Analyte shown", "malic")  # looking changes nothing, so the offers stay
    analyst.take("The run did not measure them")
    # The lab's own table has lactate between 20.3 and 20.7 min.
    analyst.main.get_by_role("button", name=re.compile(r"^20\.[3-6]")).click()
    analyst.main.locator("#peak").get_by_role("button", name="Lactic acid").click()
    analyst.saved()
    r_squared = re.search(r"r² = ([\d.]+)", analyst.main.locator("#curve").inner_text())[1]
    assert float(r_squared) > 0.99
    assert [action for action in analyst.actions if action.startswith("value")] == analyst.actions[
        2:3
    ]

    room = (
        analyst.main.locator("#rows").bounding_box()["height"]
        - analyst.main.locator("#rows thead").bounding_box()["height"]
    )
    assert room >= 12 * 25
    for picture in ("#trace svg", "#curve svg"):
        expect(analyst.main.locator(picture)).to_be_in_viewport(ratio=1)
    expect(analyst.main.locator("#rows")).to_be_in_viewport(ratio=1)


def test_run_with_the_wrong_date_and_instrument_is_put_right_with_nothing_retyped(
    analyst, committed_lab
):
    lab = committed_lab
    lab.run(standards(), at=f"{DAY_2}T08:00")
    run = lab.run(parallels("S-1", 2.0, 2.1), at=f"{DAY_1}T12:00", instrument="IC-1")
    analyst.page.goto(run.get_absolute_url())
    analyst.follow("Correct the date")
    analyst.main.locator("[name=instrument]").select_option("HPLC-1")
    analyst.fill(started_at="03.03.2026 12:00", reason="Entered in a hurry")
    analyst.press("Save")
    analyst.sees("2.05 ± 0.25")
    assert sum(action.startswith("value") for action in analyst.actions) == 2


def test_saved_run_is_changed_on_the_same_page_with_a_reason(analyst, committed_lab):
    run = committed_lab.run(standards(), parallels("S-1", 2.0, 2.1))
    analyst.page.goto(run.get_absolute_url())
    analyst.press("Open in the workbench")
    analyst.select(9, 10)
    analyst.main.get_by_label("Set the dilution").fill("2")
    analyst.keys.press("Enter")
    expect(analyst.cell(10, "result")).to_have_value("4.10 ± 0.49 ✓")
    analyst.button("Save the run").click()
    expect(analyst.main.get_by_label("Reason for the change")).to_be_focused()
    analyst.keys.type("It was diluted")
    analyst.evaluate()
    analyst.sees("4.10 ± 0.49")
    assert Run.objects.count() == 1


def test_limits_are_dragged_before_saving_and_can_be_restored(analyst):
    send(analyst, "HPLC-1", file("a.txt", CHROMELEON.replace("Check Standard", "Unknown")))
    trace = analyst.main.locator("#trace")
    trace.locator("[data-peak]").click()
    # A Gaussian of height 1000 and σ = 0.05 min at 1 min, on a trace of 2 min.
    expect(trace.locator("#peak")).to_contain_text("S = 125.")
    for limit, time in (("start", 0.9), ("end", 1.1)):
        trace.locator(f"[data-limit={limit}]").hover()
        drawn = trace.locator("svg").element_handle()
        picture = drawn.bounding_box()
        analyst.page.mouse.down()
        across = picture["x"] + picture["width"] * (70 + 385 * time / 2) / 470
        analyst.page.mouse.move(across, picture["y"] + 100, steps=2)
        analyst.page.mouse.up()
        drawn.wait_for_element_state("hidden")  # it is drawn again
        expect(trace.locator("svg")).to_contain_text("manual")
    trace.locator("[data-peak]").click()
    # Within ±2σ, less the strip under the limits: 125.33 × 0.9545 − 0.2 × 135.34
    area = re.search(r"S = ([\d.]+)", trace.locator("#peak").inner_text())[1]
    assert float(area) == pytest.approx(92.56, rel=0.05)
    analyst.button("Restore its limits").click()
    expect(trace.locator("svg")).not_to_contain_text("manual")
