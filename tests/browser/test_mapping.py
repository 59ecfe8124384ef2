import pytest
from playwright.sync_api import expect

from tests.browser.visitor import file

pytestmark = pytest.mark.system


def test_injections_follow_the_roles_as_they_are_chosen(committed_lab, visit):
    lab = committed_lab
    analyst = visit("analyst")
    analyst.page.goto(f"/runs/uploads/new/?instrument={lab.hplc.pk}")
    sheet = file("a.csv", "Sample;Citric area;Foo\nS-1;5;25\n")
    analyst.main.locator("[type=file]").set_input_files(sheet)
    analyst.press("Read")
    preview = analyst.main.locator("#preview")
    expect(preview).not_to_contain_text("1:25")
    analyst.main.locator("[name=column2]").select_option("dilution")
    expect(preview).to_contain_text("1:25")
    analyst.main.locator("[name=column2]").select_option("name")
    expect(preview).to_contain_text("Two columns have the same role.")
