"""An essential oil, and a method that the lab adds itself."""

import re

import pytest
from playwright.sync_api import expect

from lims.runs.models import Injection
from tests.browser.visitor import file
from tests.documents import ACIDS, parallels, standards
from tests.formats.samples import CHROMELEON
from tests.reference import ROOT, real_data

pytestmark = pytest.mark.system

# Between C10 at 8 min and C11 at 12 min, 9.2 min is index 1030; 14 min is 1150.
ALKANES = "".join(f"Alkanes;;{time};1000\n" for time in (8, 12, 16))
OIL = "".join(
    f"OIL-1;{n};{time};{area}\n"
    for n in (1, 2, 3)
    for time, area in ((9.2, 1990 + 5 * n), (14, 3000), (15.5, 5010 - 5 * n))
)


def test_oil_goes_from_the_alkane_run_to_its_pdf(visit, committed_lab):
    qa = visit("qa")
    qa.menu("Laboratory", "Methods", "New oil profile")
    qa.fill(code="lavender", name="Lavender")
    qa.choose("Quantitation", "normalization")
    components = [["Лимонен", "Limonene", 1030, 10, 25], ["Камфора", "Camphor", 1150, 25, 35]]
    qa.paste(qa.cell(1, "name"), components)
    qa.press("Save")
    qa.sees("Limonene", "Camphor")

    analyst = visit("analyst")
    export = file("oil.csv", "Sample;Parallel;Time, min;Area\n" + ALKANES + OIL)
    analyst.upload("GC-1", export, "gost-iso-7359")
    analyst.main.get_by_label("Started").fill("2026-03-02T09:00")
    analyst.sees("C10 at 8 min", "Limonene at 9.2 min, I = 1030", "Camphor at 14 min, I = 1150")
    analyst.saved()
    analyst.evaluate(confirm=True)

    qa.open_last_run()
    qa.draft_protocol()
    qa.complete_details()
    qa.sees("lacks the conditions that section 12 asks for")
    qa.follow("Oil profile: lavender")
    for field in qa.main.get_by_placeholder("A protocol needs this").all():
        field.fill("As in our manual")
    qa.press("Save")
    qa.menu("Protocols", re.compile(r"\(\d+\)"))
    text = qa.issue()
    assert re.search(r"Limonene[^±]{0,60} 20\.0", text)  # 2000 of 10 000
    assert re.search(r"Camphor[^±]{0,60} 30\.0", text)


def approve_caffeine(qa):
    qa.menu("Laboratory", "Methods", "Add the lab's own method")
    qa.main.get_by_label("Upload a TOML file").set_input_files(ROOT / "examples/caffeine.toml")
    qa.press("Check and save the draft")
    qa.press("Try")
    expect(qa.main.locator("#trial")).to_contain_text("S-1")
    qa.fill(reason="Verification report 7")
    qa.press("Approve")


def test_caffeine_series_gives_the_vendors_amounts_once_its_peaks_are_named(visit, committed_lab):
    folder = real_data("series-caffeine-shimadzu-big5")
    committed_lab.run(standards(), parallels("S-1", 2.0, 2.1))
    approve_caffeine(visit("qa"))

    analyst, levels = visit("analyst"), (50, 100, 150, 200)
    names = [*(f"std-{level}" for level in levels), *(f"sample-{n}" for n in (1, 2, 3, 4))]
    analyst.upload("HPLC-1", [folder / f"{name}.txt" for name in names])
    analyst.take("Name the rows after their files")
    analyst.take("Take them as the levels")
    analyst.evaluate(confirm=True)

    for name in ("sample-3", "sample-4"):
        line = analyst.main.locator(".cause", has_text=name)
        right = re.search(r"the peak at ([\d.]+) min lies inside", line.inner_text())[1]
        analyst.follow("Injections and corrections", name)
        analyst.follow("Correct")
        row = analyst.main.locator(f".inputs tr:has([name$=time][value='{right}'])")
        row.get_by_label("Substance").fill("Caffeine")
        analyst.fill(reason="The vendor named the wrong peak")
        analyst.press("Save the correction")

    shown = analyst.main.locator("#results .value").all_inner_texts()
    found = [float(text.split()[0]) for text in shown]
    assert found == pytest.approx([93.90, 85.27, 87.97, 88.56], rel=1e-3)


def test_chromatogram_zooms_overlays_and_has_its_limits_moved(visit, committed_lab):
    analyst = visit("analyst")
    first = CHROMELEON.replace("Check Standard", "Unknown")
    traces = [file("a.txt", first), file("b.txt", first.replace("06:51:50", "07:10:00"))]
    analyst.upload("HPLC-1", traces, ACIDS)
    analyst.evaluate(confirm=True)
    analyst.follow("Injections and corrections", "J-7")
    analyst.follow("Correct")
    analyst.fill(reason="The baseline was drawn too low")

    figure = analyst.main.locator("#chromatogram")
    figure.scroll_into_view_if_needed()
    box = figure.locator("svg").bounding_box()
    analyst.page.mouse.move(box["x"] + box["width"] * 0.4, box["y"] + 100)
    analyst.page.mouse.down()
    analyst.page.mouse.move(box["x"] + box["width"] * 0.65, box["y"] + 100)
    analyst.page.mouse.up()
    expect(figure.get_by_role("link", name="Whole trace")).to_be_visible()
    assert 0.6 < float(figure.get_attribute("data-start")) < 1
    assert 1 < float(figure.get_attribute("data-end")) < 1.4
    figure.get_by_role("checkbox").check()
    expect(figure.locator("svg")).to_contain_text("2. J-7")
    figure.get_by_role("link", name="Whole trace").click()
    expect(figure).to_have_attribute("data-end", "2.000000")
    expect(figure.locator("svg")).to_contain_text("2. J-7")

    analyst.main.get_by_label("Start, min 1").fill("0,9")
    analyst.main.get_by_label("End, min 1").fill("1,1")
    analyst.press("Save the correction")  # the reason was typed before zooming
    ((peak, mark),) = Injection.objects.get(position=1, is_current=True).marked_peaks
    # A Gaussian of height 1000 and σ = 0.05 min within ±2σ, less the strip under its limits:
    # 125.33 × 0.9545 − 0.2 × 135.34
    assert float(peak.area) == pytest.approx(92.56, rel=0.005)
    assert mark["manual"]
