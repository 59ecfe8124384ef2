"""What a customer expects to read. A sample at 2.0 and 2.1 is 2.05 ± 0.25 g/dm³."""

import copy
from datetime import date
from decimal import Decimal

import pytest

from lims.protocols import dossier, rendering, services
from lims.protocols.differences import outdated_details
from lims.protocols.layout import arrange
from lims.samples.models import Application, Sample, Specification
from lims.samples.services import save_customer, save_sample, save_specification
from lims.supplies.materials import save_material
from lims.supplies.models import Certificate, Equipment, EquipmentUse, Material
from lims.supplies.services import Ingredient, Worksheet, prepare_solution
from lims.verification.services import verify
from methods.definitions.catalog import BUILT_IN, built_in, parse_definition
from tests.documents import ACIDS, DAY_1, DAY_2, checks, parallels, standards
from tests.protocols.papers import release_holds, words_of
from tests.reference import ROOT

pytestmark = pytest.mark.usefixtures("unprinted")
CITRIC = {"method": ACIDS, "analyte": "citric"}


def measure(lab, *codes, **header):
    run = lab.run(standards(), *(parallels(code, 2.0, 2.1) for code in codes), **header)
    verify(user=lab.qa, run=run)


def specified(lab, *limits):
    wanted = Specification(name="TU", content={"rule": "simple", "limits": list(limits)})
    return save_specification(user=lab.qa, specification=wanted)


def test_the_parties_and_their_documents_are_printed(lab):
    lab.configure(legal_name="Tests Ltd", legal_address="9 Court Lane", inn="0000000900")
    lab.customer.inn, lab.customer.legal_address = "0000000018", "4 Law Street"
    save_customer(user=lab.analyst, customer=lab.customer)
    lab.analyst.position, lab.qa.position = "Chemist", "Head"
    lab.analyst.save()
    lab.qa.save()
    asked = Application.objects.create(number="17", date=date(2026, 2, 26), customer=lab.customer)
    act = {"sampling_act": "№ 5", "sampling_act_on": date(2026, 2, 27)}
    lab.register("S-1", application=asked, manufacturer="Press Co", **act)
    measure(lab, "S-1")
    text = words_of(lab.issue(lab.draft("S-1")))
    for part in (
        "Tests Ltd 9 Court Lane INN 0000000900 Test lab",
        "APPROVED Head The qa",
        "Customer's INN 0000000018 Customer's legal address 4 Law Street",
        "Customer's actual address 2 Orchard Road",
        "Press Co",
        "Application № 17 of 26.02.2026",
        "Sampling act № 5 of 27.02.2026",
        "Tested by The analyst (Chemist)",
    ):
        assert part in text


def test_a_curve_of_an_earlier_day_brings_its_reference_material_and_its_balance(lab):
    day, end = date.fromisoformat(DAY_1), date(2099, 1, 31)
    balance = Equipment.objects.create(name="Balance", serial="77")
    EquipmentUse.objects.create(equipment=balance, purposes=["solutions"], valid_from=day)
    Certificate.objects.create(equipment=balance, number="V-1", valid_from=day, valid_until=end)
    acid = Material(code="M", name="Citric acid", lot="L5", expires_on=end, purity=Decimal(100))
    acid.gso_number = "ГСО 0000"
    save_material(user=lab.analyst, material=acid)

    def made(part, source, amount, recipe, **more):
        parts = {part: Ingredient.of(source, {"amount": amount, **more})}
        sheet = Worksheet(ACIDS, parts, recipe, 250)
        return prepare_solution(user=lab.analyst, worksheet=sheet, prepared_on=day)

    stock = made("citric", acid, "1.25", "a1", form="anhydrous")  # 5 g/dm³
    half = made("aliquot", stock, "125", "a2")
    injections = standards()
    for injection in injections:
        if Decimal(injection["known"]["citric"]) == Decimal("2.5"):
            injection["name"] = half.code
            del injection["known"]
    lab.register("S-1")
    lab.run(injections)
    run = lab.run(checks(), parallels("S-1", 2.0, 2.1), at=f"{DAY_2}T09:00")
    release_holds(lab, run)
    verify(user=lab.qa, run=run)
    text = words_of(lab.issue(lab.draft("S-1")))
    assert "Reference materials ГСО 0000, Citric acid, lot L5, good until 31.01.2099" in text
    assert "Other equipment Balance, serial № 77, verification V-1, valid until 31.01.2099" in text


def test_methods_that_state_their_errors_differently_say_so_in_each_row(lab):
    lab.verified()
    document = copy.deepcopy(lab.issue(lab.draft("S-1")).snapshot)
    [first] = tests = document["samples"][0]["tests"]
    rows = [first["rows"][0] | {"key": "other"}]
    tests.append(first | {"standard": "Other", "heading": "Result ± U (k = 2)", "rows": rows})
    text = words_of(rendering.html_of(document))
    assert "Quantity Result Unit" in text
    assert "Result ± Δ (P = 0.95) g/dm³ GOST 32771-2014" in text
    assert "Result ± U (k = 2) g/dm³ Other" in text


def test_a_fact_that_some_samples_share_names_them_and_a_lone_one_stays_with_its_sample(lab):
    lab.register("A", "B", condition="cold")
    lab.register("C", condition="warm")
    measure(lab, "A", "B", "C")
    text = words_of(lab.issue(lab.draft("A", "B", "C")))
    assert "For samples A; B: Condition on receipt cold" in text
    assert "Sample C · Condition on receipt: warm" in text
    assert (text.count("cold"), text.count("warm"), text.count("Description")) == (1, 1, 1)


def test_a_change_is_marked_only_on_the_sample_that_has_it(lab):
    lab.register("A", condition="cold")
    lab.register("B", condition="warm")
    measure(lab, "A", "B")
    first = lab.issue(lab.draft("A", "B"))
    sample = Sample.objects.get(code="B")
    sample.condition = "cold"
    save_sample(user=lab.analyst, sample=sample, reason="A slip")
    text = words_of(lab.issue(services.replace(user=lab.qa, protocol=first, reason="A slip")))
    assert "Sample A · Condition on receipt: cold Quantity" in text
    assert "Sample B · Condition on receipt: cold †" in text


@pytest.mark.parametrize(
    ("limit", "rows"),
    [
        (CITRIC | {"unit": "g/dm³", "maximum": "2"}, [("2.05 ± 0.25", "does not conform")]),
        # A limit in another unit never stands beside a figure that is not in that unit.
        (
            CITRIC | {"unit": "mg/dm³", "maximum": "2100"},
            [("2.05 ± 0.25", None), ("2050 ± 250", "conforms")],
        ),
    ],
)
def test_a_limit_shares_the_row_of_the_very_figure_that_it_judges(lab, limit, rows):
    lab.register("S-1", specification=specified(lab, limit))
    measure(lab, "S-1")
    [table] = arrange(lab.issue(lab.draft("S-1")).snapshot, ())["tables"]
    assert [(row["text"], row.get("decision")) for row in table.rows] == rows


def test_a_limit_on_what_was_not_measured_is_still_printed(lab):
    malic = {"method": ACIDS, "analyte": "malic", "unit": "g/dm³", "maximum": "3"}
    lab.register("S-1", specification=specified(lab, malic))
    measure(lab, "S-1")
    text = words_of(lab.issue(lab.draft("S-1")))
    assert "Malic acid — g/dm³ — at most 3 cannot be judged" in text


def test_a_quantity_is_named_by_its_unit():
    anions = built_in("gost-r-55339")
    assert anions.full_name("nitrate", anions.unit()).ru == "Массовая концентрация нитрат-ионов"
    assert anions.full_name("nitrate", anions.unit("mass")).ru == "Массовая доля нитрат-ионов"
    for definition in map(built_in, BUILT_IN):
        for analyte in definition.analyte_ids:
            assert "fraction" in definition.full_name(analyte, definition.unit("mass")).en


def test_a_method_file_without_full_names_gives_its_short_ones():
    own = parse_definition((ROOT / "examples/caffeine.toml").read_text("utf-8"))
    assert own.full_name("caffeine", own.unit()).en == "Caffeine"


def as_released(snapshot):
    """Without the keys that version 0.1.0 did not write."""
    old = copy.deepcopy(snapshot)
    del old["format"], old["lab"]["legal_entity"]
    for sample in old["samples"]:
        del sample["object_kind"]
        for test in sample["tests"]:
            del test["method"], test["full_title"]
            for row in test["rows"]:
                del row["analyte"], row["quantity"]
        for row in sample["conformity"]["rows"]:
            del row["name"], row["unit"], row["judges"]
    return old


def test_a_protocol_of_the_release_is_not_outdated_by_what_it_could_not_print(lab):
    lab.register("S-1", specification=specified(lab, CITRIC | {"unit": "g/dm³", "maximum": "3"}))
    measure(lab, "S-1", at=f"{DAY_1}T09:00")
    protocol = lab.issue(lab.draft("S-1"))
    Sample.objects.update(manufacturer="Press Co", object_kind="Juice")
    assert {label for _key, label, *_ in outdated_details(protocol)} == {
        "S-1: Kind of object",
        "S-1: Manufacturer",
    }
    protocol.snapshot, protocol.dossier_id = as_released(protocol.snapshot), None
    assert list(outdated_details(protocol)) == []
    shown = words_of(rendering.html_of(protocol.snapshot))
    assert "Citric acid 2.05 ± 0.25 g/dm³" in shown
    assert "at most 3 conforms" in shown
    assert "APPROVED" not in shown
    assert "meet every requirement" in dossier.page(protocol)["body"]
