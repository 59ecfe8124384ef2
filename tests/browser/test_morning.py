"""An ordinary morning by each method: a check, twenty samples, a repeat, a dilution and a slip.

Every area is 1000 × the content, and sample n holds its method's usual content × (0.6 + n / 40).
"""

import json
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from lims.lab import catalog
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.samples.models import Order

pytestmark = pytest.mark.system

CODES = [f"S-{n}" for n in range(1, 21)]
APART, STRONG, MISTYPED = "S-3", "S-7", "S-11"


def sheet_of(analyst):
    return json.loads(analyst.page.locator("#setup").text_content())


def type_areas(analyst, content):
    """With no mouse: the first wanted cell has the focus."""
    setup = sheet_of(analyst)
    keys = [column["key"] for column in setup["state"]["columns"]]
    analytes = [key[5:] for key in keys if key.startswith("area:")]
    assigned = {
        solution["label"].rpartition(", ")[0]: setup["sheet"]["values"][solution["key"]]
        for solution in setup["state"]["solutions"]
    }
    block = []
    for row in setup["sheet"]["rows"]:
        own = assigned.get(row["name"])
        areas = [1000 * (float(own[a]) if own else content(row, a)) for a in analytes]
        block.append([f"{area:.3f}" for area in areas] + ["3.4"] * ("time:ethanol" in keys))
    analyst.paste(analyst.cell(1, f"area:{analytes[0]}"), block)
    analyst.saved()
    if assigned:
        analyst.keys.press("Control+Enter")
        expect(analyst.page.locator("#confirm")).to_be_focused()
    with analyst.page.expect_navigation():
        analyst.keys.press("Enter" if assigned else "Control+Enter")
    return analytes


def mend_slip(analyst):
    analyst.main.locator("#results tr", has_text=MISTYPED).locator(".cell a").first.click()
    analyst.follow("correct")
    area = analyst.main.locator("[name$=area]").first
    area.fill(f"{float(area.input_value()) * 10:.3f}")
    analyst.fill(reason="A digit was dropped")
    analyst.press("Save the correction")


@pytest.mark.parametrize(
    ("method", "first"),
    [
        ("gost-32771", "0.31 ± 0.04"),  # 0.5 × 0.625 of oxalic acid, δ = 12 %
        ("gost-32841", "0.625 ± 0.075"),  # 1 × 0.625, δ = 12 %
        ("gost-33460", "3.13"),  # 5 × 0.625
        ("gost-r-55339", "7.81"),  # 12.5 × 0.625
    ],
)
def test_a_morning_with_juices(visit, committed_lab, method, first):
    lab, definition = committed_lab, catalog.curve_definition(method)
    usual = {analyte.id: float(analyte.levels[2]) for analyte in definition.analytes}
    troubled = definition.analyte_ids[0]
    lab.hplc.methods = [method]
    lab.hplc.save()

    # Ethanol's four parallels are judged together, so these two differ by little more than r.
    apart = 1.13 if method == "gost-32841" else 1.3

    def true(row, analyte):
        strong = (row["name"], analyte) == (STRONG, troubled)
        return usual[analyte] * (0.6 + int(row["name"][2:]) / 40) * (20 if strong else 1)

    def measured(row, analyte):
        errors = {(APART, "2", troubled): apart, (MISTYPED, "1", troubled): 0.1}
        return true(row, analyte) * errors.get((row["name"], row["replicate"], analyte), 1)

    analyst = visit("analyst")
    analyst.press("Sequence")
    analyst.main.get_by_label("Started").fill(
        f"{timezone.localtime() - timedelta(1):%Y-%m-%dT%H:%M}"
    )
    type_areas(analyst, None)

    lab.register(*CODES, method=method, density="1.045")
    analyst.menu("Today")
    analyst.press("Sequence")
    type_areas(analyst, measured)
    expect(analyst.main.locator(".hold")).to_have_count(0)
    expect(analyst.main.locator("#results .value").first).to_contain_text(first)

    mend_slip(analyst)

    analyst.press("Make a sequence of the repeats")
    rows = sheet_of(analyst)["sheet"]["rows"]
    assert [row["name"] for row in rows] == [APART] * 2 + [STRONG] * 2
    if factor := rows[-1].get("advised"):
        analyst.paste(analyst.cell(3, "aliquot"), [[1, factor]] * 2)
        analyst.saved()
    dilution = {STRONG: float(factor or rows[-1]["total"])}
    asked = type_areas(analyst, lambda row, a: true(row, a) / dilution.get(row["name"], 1))
    assert asked == [troubled]
    assert set(Order.objects.values_list("state", flat=True)) == {Order.State.MEASURED}


def test_a_morning_with_oils(visit, committed_lab):
    """An oil is injected as it is, so nothing is diluted."""
    lab = committed_lab
    components = [{"id": name, "name": {"ru": name, "en": name}} for name in ("cineole", "menthol")]
    profile = {"name": {"ru": "Мята", "en": "Mint"}, "quantitation": "normalization"}
    save_oil(user=lab.qa, oil=Oil(code="mint", profile=profile | {"components": components}))
    lab.register(*CODES, method="gost-iso-7359", oil="mint")
    usual, errors = (
        {"cineole": 0.5, "menthol": 4, "…": 5.5},
        {(APART, "2"): 1.1, (MISTYPED, "1"): 0.1},
    )

    def measured(row, name):
        error = errors.get((row["name"], row["replicate"]), 1) if name == "cineole" else 1
        return usual[name] * error

    analyst = visit("analyst")
    analyst.page.goto("/runs/new/?method=gost-iso-7359")
    analyst.press("Make the sequence")
    type_areas(analyst, measured)
    expect(analyst.main.locator("#results .value").first).to_have_text("5.00")  # 0.5 of 10
    mend_slip(analyst)
    analyst.press("Make a sequence of the repeats")
    assert [row["name"] for row in sheet_of(analyst)["sheet"]["rows"]] == [APART] * 3
    type_areas(analyst, measured)
    assert set(Order.objects.values_list("state", flat=True)) == {Order.State.MEASURED}
