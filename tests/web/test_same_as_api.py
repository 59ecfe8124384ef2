"""A page and the API, given the same case, follow the same rule."""

import pytest

from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.samples.models import Order, Sample, Specification
from methods.definitions.catalog import OILS
from tests.api.caller import Caller
from tests.documents import ACIDS, control, parallels, standards

TWO_PROFILES = "A sample takes one oil profile."


@pytest.fixture
def api(lab):
    return Caller(lab, lab.analyst)


@pytest.fixture
def oils(lab):
    for code, component in (("mint", "menthol"), ("rose", "geraniol")):
        components = [{"id": component, "name": {"ru": component, "en": component}}]
        profile = {"name": {"ru": code, "en": code}, "quantitation": "normalization"}
        save_oil(user=lab.qa, oil=Oil(code=code, profile=profile | {"components": components}))


def correct(api, run, changes, status=200):
    current = {injection.position: injection.content for injection in run.current_injections()}
    injections = [
        {"position": n, "version": 1, "content": current[n] | change}
        for n, change in changes.items()
    ]
    return api.post(f"runs/{run.pk}/correct/", {"reason": "Slip", "injections": injections}, status)


def corrected(run, key="known"):
    return {i.position: i.content.get(key) for i in run.current_injections() if i.version > 1}


@pytest.mark.parametrize("way", ["page", "api"])
@pytest.mark.parametrize(
    ("position", "key", "twins"),
    [(2, "known", [1, 2]), (9, "known", [9, 10]), (11, "added", [11, 12])],
)
def test_assigned_value_is_corrected_in_every_injection_of_its_solution(
    lab, analyst, api, way, position, key, twins
):
    spikes = parallels("S-1", 3, 3, kind="spike", added={"citric": "1"})
    run = lab.run(standards(), control(2), spikes)
    if way == "page":
        analyst.open(f"/runs/{run.pk}/{position}/correct/")
        analyst.press("Save", {"amount-citric": "0,21"}, reason="Slip")
    else:
        correct(api, run, {position: {key: {"citric": "0.21"}}})
    assert corrected(run, key) == {n: {"citric": "0.21"} for n in twins}


def test_standard_that_was_also_injected_as_a_check_is_corrected_there_too(lab, api):
    injections = standards()
    run = lab.run(injections, [injections[0] | {"kind": "check"}])
    correct(api, run, {1: {"known": {"citric": "0.21"}}})
    assert sorted(corrected(run)) == [1, 2, len(injections) + 1]


def test_correction_that_the_document_refuses_is_told_at_its_field(lab, analyst):
    run = lab.run(standards(), parallels("S-1", 3, 3))
    analyst.open(f"/runs/{run.pk}/9/correct/")
    page = analyst.press("Save", aliquot="0", total="10", reason="Slip")
    assert 'id="id_aliquot_error"' in page.html
    assert not corrected(run)


def test_stale_tab_does_not_undo_what_was_saved_since(lab, analyst):
    lab.run(standards(), parallels("S-1", 3, 3))
    sample = Sample.objects.get(code="S-1")
    analyst.open(f"/samples/{sample.pk}/edit/")
    Sample.objects.filter(pk=sample.pk).update(description="Apple juice")
    page = analyst.press("Save", description="Pear juice", reason="Slip")
    assert "changed since you opened" in page.html
    assert Sample.objects.get(pk=sample.pk).description == "Apple juice"


def test_twins_that_are_each_corrected_keep_their_own_values(lab, api):
    run, values = lab.run(standards()), {1: {"citric": "0.21"}, 2: {"citric": "0.19"}}
    correct(api, run, {n: {"known": known} for n, known in values.items()})
    assert corrected(run) == values


def test_injection_that_was_another_solution_leaves_its_twin_alone(lab, api):
    run = lab.run(standards())
    correct(api, run, {2: {"name": "Standard 1", "known": {"citric": "1"}}})
    assert corrected(run) == {2: {"citric": "1"}}


def test_kind_that_the_method_lacks_is_neither_offered_nor_taken(lab, analyst, api):
    run = lab.run(standards())
    assert 'value="alkanes"' not in analyst.open(f"/runs/{run.pk}/1/correct/").html
    analyst.press("Save", kind="alkanes", reason="Slip")
    errors = correct(api, run, {1: {"kind": "alkanes"}}, 400)["errors"]
    assert [error["field"] for error in errors] == ["injections[0].kind"]
    assert not corrected(run)


@pytest.mark.parametrize(
    ("lines", "analytes"),
    [([["citric"], ["malic", "citric"]], ["citric", "malic"]), ([[], ["malic"]], [])],
)
def test_lines_of_one_method_merge_their_analytes(api, lines, analytes):
    api.create("samples/", code="A", orders=[{"method": ACIDS, "analytes": x} for x in lines])
    assert Order.objects.get().analytes == analytes


def test_line_without_a_profile_joins_the_one_that_has_it(analyst, api, oils):
    lines = [{"method": OILS, "oil": "mint", "analytes": ["menthol"]}, {"method": OILS}]
    api.create("samples/", code="A", orders=lines)
    ticked = {f"{OILS} mint": ["menthol"], OILS: []}
    analyst.send_json("/samples/register/", rows=[{"code": "B"}], orders=ticked, submit=True)
    assert [(order.oil, order.analytes) for order in Order.objects.all()] == [("mint", [])] * 2


def test_line_for_all_analytes_does_not_hide_an_unknown_one(api):
    orders = [{"method": ACIDS}, {"method": ACIDS, "analytes": ["ethanol"]}]
    assert api.refused("samples/", {"code": "A", "orders": orders}) == ["orders"]


def test_two_oil_profiles_for_one_sample_are_refused(lab, analyst, api, oils):
    sample = {"code": "A", "orders": [{"method": OILS, "oil": oil} for oil in ("mint", "rose")]}
    assert api.post("samples/", sample, 400)["errors"] == [
        {"field": "orders[1].oil", "message": TWO_PROFILES}
    ]
    assert api.refused("samples/", [{"code": "B"}, sample]) == ["[1].orders[1].oil"]
    ticked = {f"{OILS} mint": [], f"{OILS} rose": []}
    answer = analyst.send_json(
        "/samples/register/", rows=[{"code": "A"}], orders=ticked, submit=True
    )
    assert answer == {"faults": [{"text": TWO_PROFILES}]}
    assert not Sample.objects.exists()

    (juice,) = lab.register("S-1")
    analyst.open(f"/samples/{juice.pk}/order/").press("Save", order=list(ticked))
    assert TWO_PROFILES in analyst.text
    assert not Order.objects.filter(method=OILS).exists()


def test_profile_is_kept_only_for_a_method_that_has_profiles(api, oils):
    api.create("samples/", code="A", orders=[{"method": m, "oil": "mint"} for m in (ACIDS, OILS)])
    assert [order.oil for order in Order.objects.all()] == ["", "mint"]


def test_mistyped_year_is_refused(lab, analyst, api):
    row = {"code": "A", "due_on": "0026-03-02"}
    assert api.refused("samples/", row) == ["due_on"]
    (problem,) = analyst.send_json("/samples/register/", rows=[row], submit=True)["faults"]
    assert problem["column"] == "due_on"
    (sample,) = lab.register("S-1")
    analyst.open(f"/samples/{sample.pk}/edit/").press("Save", due_on=row["due_on"])
    assert Sample.objects.get().due_on is None


def test_limit_that_the_api_took_can_be_saved_from_the_page(lab, qa):
    content = {"limits": [{"method": OILS, "analyte": "linalool", "maximum": "5", "unit": "%"}]}
    pk = Caller(lab, lab.qa).create("specifications/", name="Mint", content=content)["id"]
    address, before = f"/specifications/{pk}/edit/", Specification.objects.get().content
    rows = qa.open(address).setup["rows"]
    assert "next" in qa.send_json(address, fields={"name": "Mint"}, rows=rows, submit=True)
    assert Specification.objects.get().content == before
