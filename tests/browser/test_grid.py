import pytest
from playwright.sync_api import expect

from lims.samples.models import Sample
from lims.sequences.services import plan_sequence
from tests.documents import ACIDS

pytestmark = pytest.mark.system

AREA = "area:citric"


@pytest.fixture
def sequence(committed_lab):
    """Four standards twice in rows 1 to 8, and a sample's parallels in rows 9 and 10."""
    lab = committed_lab
    (sample,) = lab.register("S-1", analytes=["citric"])
    orders = list(sample.orders.all())
    return plan_sequence(
        user=lab.analyst, instrument=lab.hplc, method=ACIDS, orders=orders, parts=["standards"]
    )


def at_the_grid(visit, sequence, login="analyst"):
    visitor = visit(login)
    visitor.follow(str(sequence))
    return visitor


def test_sequence_is_typed_and_evaluated_without_a_mouse(visit, sequence):
    analyst = at_the_grid(visit, sequence)
    expect(analyst.cell(1, AREA)).to_be_focused()
    for row in range(1, 9):
        level = analyst.cell((row + 1) // 2, "citric", "values").input_value()
        analyst.keys.type(f"{float(level) * 1000:.1f}\n".replace(".", ","))
    analyst.keys.type("2 000,0\n21o0\n")
    expect(analyst.cell(10, AREA)).to_have_attribute("aria-invalid", "true")
    analyst.keys.press("Control+Enter")
    expect(analyst.cell(10, AREA)).to_be_focused()
    expect(analyst.page.get_by_role("tooltip")).to_contain_text("21o0")
    analyst.keys.type("2,1E+03")
    analyst.keys.press("Control+Enter")
    expect(analyst.button("I have checked this")).to_be_focused()
    with analyst.page.expect_navigation():
        analyst.keys.press("Enter")
    analyst.sees("2.05 ± 0.25")


def test_keys_move_and_edit_as_in_a_spreadsheet(visit, sequence):
    analyst = at_the_grid(visit, sequence)
    analyst.cell(9, "aliquot").click()
    for key, row, column in [
        ("ArrowRight", 9, "total"),
        ("ArrowUp", 8, "total"),
        ("ArrowLeft", 8, "aliquot"),
        ("ArrowDown", 9, "aliquot"),
        ("Tab", 9, "total"),
        ("Enter", 10, "aliquot"),  # back under the cell where tabbing began
        ("Shift+Enter", 9, "aliquot"),
    ]:
        analyst.keys.press(key)
        expect(analyst.cell(row, column)).to_be_focused()
    analyst.keys.type("10\n")
    for key, text in [("Control+d", "10"), ("Control+z", ""), ("7", "7"), ("Escape", "")]:
        analyst.keys.press(key)
        expect(analyst.cell(10, "aliquot")).to_have_value(text)


def test_pasted_block_fills_cells_and_adds_rows(visit, sequence):
    analyst = at_the_grid(visit, sequence)
    block = [["sample", "Сок №7", n, "10", "50", "mass", f"1 234,{n}"] for n in (1, 2)]
    analyst.paste(analyst.cell(11, "kind"), block)
    analyst.saved()
    analyst.page.reload()
    for column, text in {"name": "Сок №7", "by": "mass", AREA: "1 234,2"}.items():
        expect(analyst.cell(12, column)).to_have_value(text)
    expect(analyst.cell(12, AREA)).not_to_have_attribute("aria-invalid", "true")


def test_what_was_typed_survives_a_tab_closed_at_once(visit, sequence):
    analyst = at_the_grid(visit, sequence)
    analyst.cell(1, AREA).fill("123,4")
    analyst.saved()
    analyst.cell(2, AREA).fill("567,8")
    analyst.page.close()
    analyst.open_tab()
    analyst.page.goto(sequence.get_absolute_url())
    expect(analyst.cell(1, AREA)).to_have_value("123,4")
    expect(analyst.cell(2, AREA)).to_have_value("567,8")


def test_second_editor_is_told_and_overwrites_nothing(visit, sequence):
    first, second = at_the_grid(visit, sequence), at_the_grid(visit, sequence, "qa")
    first.cell(1, AREA).fill("111")
    first.saved()
    second.cell(1, AREA).fill("222")
    expect(second.page.get_by_role("alert")).to_contain_text("The analyst changed this sequence")
    assert "409" in second.errors.pop()  # Chromium logs every refused request
    second.follow("Reload")
    expect(second.cell(1, AREA)).to_have_value("111")
    second.button("Put mine in its place").click()
    expect(second.cell(1, AREA)).to_have_value("222")
    second.saved()


def test_many_samples_are_registered_from_a_pasted_block(visit, committed_lab):
    analyst = visit("analyst")
    analyst.menu("Samples", "Register samples")
    block = [[f"J-{n}", '"Apple\njuice"', "Juice Co", "02.03.2026 09:30"] for n in range(1, 41)]
    block[6][3] = "03/02/2026"
    analyst.paste(analyst.cell(1, "code"), block)
    analyst.tick("32771")
    analyst.button("Register").click()
    expect(analyst.cell(7, "received_at")).to_be_focused()
    assert not Sample.objects.exists()
    analyst.keys.type("02.03.2026")
    analyst.press("Register")
    analyst.sees("Samples registered: 40.")
    assert Sample.objects.filter(description="Apple juice", orders__method=ACIDS).count() == 40
