"""A lab's first day, and two ordinary mornings."""

from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from lims.audit import triggers
from lims.lab import catalog
from lims.lab.services import first_run_key
from tests.browser.visitor import file
from tests.documents import ACIDS, PASSWORD, standards

pytestmark = pytest.mark.system

AREA = "area:citric"


@pytest.fixture
def empty_lab(transactional_db):
    catalog.forget()
    yield
    triggers.remove()


@pytest.fixture
def calibrated(committed_lab):
    """Yesterday's curve, and a sample that waits."""
    lab = committed_lab
    lab.run(standards(), at=(timezone.now() - timedelta(days=1)).isoformat())
    lab.hplc.methods = [ACIDS]
    lab.hplc.save()
    lab.register("S-1", analytes=["citric"])
    return lab


def type_areas(analyst, *samples, off=0):
    """The proposed solutions read ``off`` percent high; the samples' areas follow."""
    names = [cell.input_value() for cell in analyst.main.locator("[data-column=name]").all()]
    solutions = [name for name in names if name.startswith("Standard")]
    level = {
        name: float(analyst.cell(row, "citric", "values").input_value())
        for row, name in enumerate(dict.fromkeys(solutions), start=1)
    }
    areas = [f"{level[name] * (1000 + 10 * off):.2f}" for name in solutions]
    analyst.paste(analyst.cell(1, AREA), [[area] for area in (*areas, *samples)])
    analyst.saved()
    analyst.evaluate(confirm=bool(solutions))


def test_checklist_leads_an_empty_lab_to_its_first_protocol(visit, empty_lab):
    head = visit()
    head.page.goto(f"/first-run/{first_run_key()}/")
    head.fill(name="Orchard lab", full_name="A. Head", username="head")
    head.fill(password=PASSWORD, again=PASSWORD)
    head.press("Begin")

    def next_step(text):
        head.menu("Today")
        expect(head.main.locator(".checklist .primary")).to_contain_text(text)
        head.follow(text)

    next_step("Add an instrument")
    head.fill(code="HPLC-1")
    head.tick("32771")
    head.press("Save")

    next_step("Register a sample")
    head.paste(head.cell(1, "code"), [["S-1", "Juice", "Juice Co", "", "sealed"]])
    head.tick("32771")
    head.main.get_by_label("Citric acid", exact=True).check()
    head.press("Register")

    next_step("Calibrate and measure")
    head.press("Make the sequence")
    type_areas(head, 2000, 2100)
    head.sees("2.05 ± 0.25")

    next_step("Add a colleague")
    head.fill(username="qa", full_name="B. Colleague", password=PASSWORD)
    head.tick("QA manager")
    head.press("Save")

    next_step("Give the laboratory's address")
    head.fill(address="1 Example Street")
    head.press("Save")

    qa = visit("qa")
    qa.follow("Have the results verified")
    qa.press("Verify the finished results")
    qa.menu("Today", "Issue the first protocol")
    qa.choose("Language", "en")
    qa.press("Make the draft")
    qa.fill(address="2 Orchard Road")
    qa.press("Save the details")
    assert "2.05 ± 0.25" in qa.issue()
    qa.menu("Today")
    expect(qa.main.locator(".checklist")).to_have_count(0)


def test_failed_morning_check_holds_results_until_its_repeat_passes(visit, calibrated):
    analyst, qa = visit("analyst"), visit("qa")
    analyst.press("Sequence")
    type_areas(analyst, 2000, 2100, off=6)  # the limit is 3.5 %
    analyst.sees("Results held: 1.")

    qa.open_last_run()
    expect(qa.button("Verify the finished results")).to_have_count(0)
    qa.menu("Protocols", "Make a protocol")
    qa.sees("No verified results await a protocol", "Results held: 1.")

    analyst.press("Run the check")
    type_areas(analyst, off=1)

    qa.menu("Today", "Run №")
    expect(qa.main.locator(".hold")).to_have_count(0)
    qa.draft_protocol()
    assert "2.05 ± 0.25" in qa.issue()


def test_dropped_file_is_one_keystroke_from_its_results(visit, calibrated):
    export = file(
        "morning.csv",
        "Sample;Date;Analyte;Parallel;Area\n"
        + "".join(
            f"S-1;{timezone.localtime():%Y-%m-%d %H:%M};citric;{n};{area}\n"
            for n, area in ((1, 2000), (2, 2100))
        ),
    )
    analyst = visit("analyst")
    carried = analyst.page.evaluate_handle(
        """([name, text]) => {
          const carried = new DataTransfer();
          carried.items.add(new File([text], name));
          return carried;
        }""",
        [export["name"], export["buffer"].decode()],
    )
    with analyst.page.expect_navigation():
        row = analyst.main.locator("#stations tbody tr")
        row.dispatch_event("drop", {"dataTransfer": carried})
    with analyst.page.expect_navigation():
        analyst.keys.press("Control+Enter")
    analyst.sees("2.05 ± 0.25")


def test_a_journal_is_saved_under_its_name(visit, calibrated):
    qa = visit("qa")
    qa.menu("Samples")
    with qa.page.expect_download() as download:
        qa.main.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == "samples.csv"
    assert "S-1,Juice" in download.value.path().read_text(encoding="utf-8")


def test_leaving_a_half_typed_specification_asks_first(visit, committed_lab):
    qa = visit("qa")
    qa.menu("Samples", "Specifications", "New specification")
    qa.main.locator("[name=name]").press_sequentially("Apple juice")
    qa.page.once("dialog", lambda dialog: dialog.dismiss())
    with qa.page.expect_event("dialog") as asked:
        qa.page.get_by_label("Sections").get_by_role("link", name="Runs").click(no_wait_after=True)
    assert asked.value.type == "beforeunload"
    expect(qa.main.locator("[name=name]")).to_have_value("Apple juice")
