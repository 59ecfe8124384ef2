import pytest

from lims.integrity.checks import problems
from lims.proficiency.models import Round, Score
from lims.qc.models import Investigation
from lims.runs.services import correct_run
from tests.documents import ACIDS, DAY_2, DAY_3, checks, parallels, standards
from tests.proficiency.records import CITRIC, OTHER_LAB, ROUND
from tests.results.steps import correct
from tests.web.desk import Desk

FINDINGS = {"cause": "A wrong stock", "action": "Made anew"}


@pytest.fixture
def base(analyst):
    return CITRIC | {"round": analyst.create("rounds/", **ROUND)["id"]}


def test_only_an_unsatisfactory_score_opens_an_investigation(analyst, qa, base):
    given = base | {"assigned": "2", "sigma": "0.1"}
    rows = [analyst.create("scores/", **given, item=x, value=x) for x in ("2.2", "2.25", "2.3")]
    found = [(row["assessment"]["z"]["value"], bool(row["investigation"])) for row in rows]
    assert found == [("2.00", False), ("2.50", False), ("3.00", True)]
    address = f"investigations/{rows[2]['investigation']}/"
    assert (qa.get(address)["scores"], qa.get(address)["run"]) == ([rows[2]["id"]], None)
    assert qa.get(f"{address}touched/")["results"] == []
    assert qa.post(f"{address}close/", FINDINGS)["closed_by"] == "qa"
    qa.post(f"{address}decide/", {"decisions": []})
    assert list(problems()) == []


def test_the_verifier_is_told_of_a_failure_that_names_no_sample(lab, qa, base):
    run = lab.run(standards(), parallels("S-1", 2, 2))
    failed = base | {"value": "3", "assigned": "2", "sigma": "0.1"}

    def notes():
        found = qa.get(f"runs/{run.pk}/")["notes"]
        return [note["cause"] for note in found if note["code"] == "open_investigation"]

    qa.create("scores/", **failed | {"analyte": "malic"})
    assert notes() == []
    case = qa.create("scores/", **failed)["investigation"]
    (note,) = notes()
    assert f"№ {case}" in note and "Citric acid" in note
    assert [len(qa.rows("investigations/", method=m)) for m in (ACIDS, "gost-33460")] == [2, 0]
    qa.post(f"investigations/{case}/close/", FINDINGS)
    assert notes() == []


def test_a_failure_of_a_sample_touches_what_was_read_on_its_curve(lab, qa, base, unprinted):
    lab.verified("Before")
    protocol = lab.issue(lab.draft("Before"))
    run = lab.run(checks(), parallels("PT", 2, 2.1), at=f"{DAY_2}T09:00")
    lab.run(parallels("After", 2, 2), at=f"{DAY_2}T15:00")
    lab.run(standards(), parallels("New curve", 2, 2), at=f"{DAY_3}T09:00")
    given = base | {"unit": "mg/L", "assigned": "3000", "assigned_uncertainty": "600"}
    row = qa.create("scores/", **given, sample="PT")
    # 2.05 ± 0.25 g/dm³: −950 / √(250² + 600²) = −950 / 650
    assert (row["value"], row["uncertainty"]) == ("2050", "250")
    assert row["assessment"]["en"] == {"value": "-1.46", "verdict": "unsatisfactory"}
    touched = qa.get(f"investigations/{row['investigation']}/touched/")
    assert touched["results"] == [lab.result(code).pk for code in ("Before", "PT", "After")]
    assert touched["undecided"] == [protocol.pk]
    correct_run(user=lab.analyst, run=run, header={"started_at": f"{DAY_2}T10:00"}, reason="Slip")
    assert not Investigation.objects.get().is_void
    assert list(problems()) == []


def test_a_corrected_sample_is_pointed_out_and_can_be_taken_again(lab, analyst, base):
    run = lab.run(standards(), parallels("PT", 2, 2))
    row = analyst.create("scores/", **base, sample="PT", assigned="3", sigma="1")
    desk = Desk(lab.pages(lab.reader))
    assert "differs" not in desk.open(Score.objects.get()).text
    correct(lab, run, {9: 3, 10: 3})
    assert "differs" in desk.open(Score.objects.get()).text
    row = analyst.patch(f"scores/{row['id']}/", value=None, reason="The areas were corrected")
    assert (row["value"], row["uncertainty"]) == ("3.00", "0.36")


def test_a_missed_analyte_fails(lab, analyst, base):
    lab.run(standards(), parallels("PT", 0.01, 0.01))
    row = analyst.create("scores/", **base, sample="PT", assigned="2", sigma="0.1")
    assert (row["bound"], row["value"], row["uncertainty"]) == ("less", "0.10", None)
    assert row["investigation"]


def test_a_correction_needs_a_reason_and_leaves_the_investigation_to_the_qa(analyst, qa, base):
    row = analyst.create("scores/", **base, value="20", assigned="2", sigma="0.1")
    address, case = f"scores/{row['id']}/", f"investigations/{row['investigation']}/"
    analyst.patch(address, 400, value="2.0")
    analyst.patch(f"rounds/{base['round']}/", 400, code="PT-2")
    analyst.patch(address, value="2.0", reason="A lost comma")
    assert (qa.get(case)["is_void"], qa.get(case)["closed_at"]) == (True, None)
    (entry,) = qa.rows("audit/", action="score.changed")
    assert (entry["before"], entry["reason"]) == ({"value": "20"}, "A lost comma")
    analyst.patch(address, value="20", reason="It was right")
    assert not qa.get(case)["is_void"]
    analyst.patch(address, is_annulled=True, reason="Another round's")
    qa.post(f"{case}close/", FINDINGS)
    again = analyst.patch(address, is_annulled=False, reason="This round's after all")
    assert again["investigation"] not in (None, row["investigation"])
    assert list(problems()) == []


def test_what_cannot_be_scored_is_refused_at_its_field(lab, analyst, base):
    lab.run(standards(), parallels("PT", 2, 2), parallels("Half", 2))
    sound = base | {"value": "2", "assigned": "2", "sigma": "0.1"}
    for change, field in (
        ({"sigma": "0"}, "sigma"),
        ({"sigma": None, "uncertainty": "1"}, "sigma"),
        ({"uncertainty": "0", "assigned_uncertainty": "0"}, "uncertainty"),
        ({"value": "-1"}, "value"),
        ({"value": None}, "value"),
        ({"analyte": "ethanol"}, "analyte"),
        ({"oil": "rose"}, "oil"),
        ({"sample": "Half"}, "sample"),
        ({"sample": "PT", "value": None, "unit": "g/kg"}, "unit"),
    ):
        assert analyst.refused("scores/", sound | change) == [field]
    analyst.create("scores/", **sound)
    assert analyst.refused("scores/", sound) == ["item"]
    assert analyst.refused("rounds/", ROUND | {"code": "2", "day": "2099-01-01"}) == ["day"]
    analyst.post("rounds/", ROUND, 400)


def test_verify_finds_a_score_or_a_round_that_was_changed_behind_the_trail(analyst, base):
    analyst.create("scores/", **base, value="3", assigned="2", sigma="0.1")
    Score.objects.update(investigation=None)
    Round.objects.update(code="Another")
    assert [text.split()[3] for text in problems()] == ["proficiency_round", "proficiency_score"]


def test_two_laboratories_are_compared_in_the_method_s_own_unit(analyst):
    # 2 g/dm³ is in the band of r = 10, R = 17: CD = √(289 − 50) = 15.46
    given = OTHER_LAB | {"unit": "мг/л", "value": "1900"}
    agreed = analyst.create("comparisons/", **given, other_value="2150")
    assert agreed["assessment"]["limit"] == pytest.approx(15.4596, abs=1e-4)
    assert (agreed["assessment"]["mean"], agreed["investigation"]) == ("2030", None)  # 2.025
    apart = analyst.create("comparisons/", **given, other_value="2300")
    assert apart["assessment"]["mean"] is None
    assert Investigation.objects.get(pk=apart["investigation"]).series == "two_labs"
    assert analyst.refused("comparisons/", given | {"other_value": 2, "unit": "mmol/L"}) == ["unit"]
    pair = {"analyte": "citric", "first": "1.90", "second": "2.15"}
    assert analyst.post(f"methods/{ACIDS}/compare/", pair)["mean"] == "2.03"


def test_a_mean_outside_the_range_of_its_own_quantity_warns(analyst):
    given = OTHER_LAB | {"method": "gost-32841", "value": "12", "other_value": "12"}
    by_mass = analyst.create("comparisons/", **given | {"analyte": "ethanol", "unit": "% масс."})
    assert "0.25–10" in by_mass["assessment"]["warning"]
    by_volume = given | {"analyte": "ethanol_volume", "unit": "% об."}
    assert analyst.create("comparisons/", **by_volume)["assessment"]["warning"] is None
    assert analyst.refused("comparisons/", by_volume | {"unit": "% масс."}) == ["unit"]


def test_a_round_by_the_pages_from_entry_to_the_closed_investigation(lab):
    desk = Desk(lab.pages(lab.qa))
    desk.open("/rounds/new/").press("Save", provider="<b>P</b>", code="PT-1", day="03.03.2026")
    figures = {"value": "2,4", "assigned": "2", "sigma": "0,1", "unit": "g/dm³"}
    desk.open(f"{desk.address}add/").press("Save", analyte=f"{ACIDS} citric", **figures)
    assert "4.00 — unsatisfactory" in desk.text
    assert "<b>P" not in desk.html
    case, edit = Investigation.objects.get(), f"/rounds/scores/{Score.objects.get().pk}/edit/"
    assert "Proficiency test · Citric acid" in desk.open("/").text
    assert "cannot tell which results" in desk.open(case).text
    assert "closed" in desk.press("Close the investigation", **FINDINGS).text

    late = Desk(lab.pages(lab.analyst)).open(edit)
    desk.open(edit).press("Save", value="2,5", reason="A slip")
    late.press("Save", value="2,1", reason="Mine")
    assert str(Score.objects.get().value) == "2.5"


def test_a_comparison_by_the_pages(lab):
    lab.run(standards(), parallels("S-1", 2, 2.1))
    desk = Desk(lab.pages(lab.analyst)).open("/two-labs/new/")
    theirs = {"laboratory": "Their lab", "other_value": "2,2", "unit": "g/dm³"}
    desk.press("Save", analyte=f"{ACIDS} citric", sample="S-1", **theirs)
    assert "Common mean 2.13 g/dm³" in desk.text  # 2.125
    assert "2.05 2.2 2.13 they agree" in desk.open("/two-labs/").text
