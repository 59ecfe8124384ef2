"""From a customer's application to the file for ФГИС."""

import base64
from xml.etree import ElementTree

import pytest
from django.utils import timezone

from tests.documents import parallels, standards
from tests.fgis import office

pytestmark = pytest.mark.system


def test_an_application_ends_in_a_file_for_the_portal(visit, committed_lab):
    lab, today = committed_lab, timezone.localdate()
    office.accredit(lab, sample_codes="P-{nnn}")
    qa = visit("qa")
    qa.menu("Samples")
    qa.page.get_by_role("link", name="Applications").click()
    qa.follow("New customer")
    qa.fill(name="Orchards Ltd", inn="0000000019", legal_address="3 Legal Lane", address="4 Yard")
    qa.press("Save")
    qa.sees("check digits do not fit")
    qa.fill(inn=office.INN)
    qa.press("Save")
    qa.follow("Applications", "New application")
    qa.choose("Customer", f"Orchards Ltd ({office.INN})")
    qa.fill(number="17")
    qa.press("Save")
    qa.follow("Register samples")
    qa.paste(qa.cell(1, "description"), [["Juice", "", "sealed", "", "", "", "Juices"]])
    qa.tick("32771")
    qa.main.get_by_label("Citric acid", exact=True).check()
    qa.press("Register")
    qa.sees("Application № 17", "P-001")
    application = qa.page.url

    lab.run(standards(), parallels("P-001", 2.0, 2.1), at=timezone.now().isoformat())
    qa.open_last_run()
    qa.press("Verify the finished results")
    qa.page.goto(application)
    qa.follow("Make a protocol")
    assert qa.main.locator("[name=per_sample] :checked").inner_text() == "each sample"
    qa.press("Make the draft")
    qa.issue()

    qa.follow("Export to FGIS")
    qa.sees("The analyst has no FGIS id.", "The qa has no FGIS id.")
    qa.follow("HPLC-1 has no FGIS id.")
    for label, value in {
        "The analyst: Person": "11",
        "The qa: Person": "12",
        "HPLC-1": "21",
    }.items():
        qa.main.get_by_label(label).fill(value)
    qa.press("Save")
    qa.press("Check for export")
    qa.press("Make the file")
    with qa.page.expect_download() as download:
        qa.main.get_by_role("link", name="Download the XML").click()
    said = {each.tag: each.text for each in ElementTree.parse(download.value.path()).iter()}
    expected = {"ApplicationDate": str(today), "InnId": office.INN, "FactValue": "2,05 ± 0,25"}
    assert said.items() >= expected.items()
    assert base64.b64decode(said["Content"]).startswith(b"%PDF")
    qa.page.goto("/protocols/fgis/")
    qa.sees("No protocol awaits an export.")
