"""The lab's other records: whatever a page can do, the API can."""

import base64

from lims.accounts.models import User
from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD, checks, control, parallels, standards
from tests.protocols.papers import png
from tests.reference import ROOT

SCAN = {"name": "../scan.pdf", "content": base64.b64encode(b"paper").decode()}


def stock(caller):
    """0.5 g of citric acid in 100 cm³."""
    lot = {"code": "CIT", "name": "Citric acid", "lot": "LOT-5", "expires_on": "2030-01-01"}
    material = caller.create("materials/", **lot, purity=100, scan=SCAN)
    weighed = {"material": material["id"], "analyte": "citric", "form": "anhydrous", "amount": 0.5}
    dates = {"prepared_on": DAY_1, "expires_on": DAY_2}
    own = {"method": ACIDS, "name": "Stock", "code": "STOCK-1", "total": 100}
    return caller.create("solutions/", **own, **dates, parts={"citric": weighed})


def test_samples_are_registered_all_or_none(analyst):
    assert analyst.refused("samples/", [{"code": "A"}, {"code": "a"}]) == ["[1].code"]
    assert analyst.refused("samples/", {"code": "A", "colour": "red"}) == ["colour"]
    assert analyst.refused("samples/", [{"code": "A", "colour": "red"}]) == ["[0].colour"]
    wrong = {"code": "A", "orders": [{"method": ACIDS, "analyte": "citric"}]}
    assert analyst.refused("samples/", wrong) == ["orders[0].analyte"]
    assert analyst.rows("samples/") == []
    made = analyst.post("samples/", [{"code": "A", "density": 1.045}, {"code": "B"}], 201)
    assert [(sample["code"], sample["density"]) for sample in made] == [("A", "1.045"), ("B", None)]
    assert analyst.refused("samples/", {"code": "A"}) == ["code"]


def test_a_sample_is_changed_ordered_cancelled_and_labelled(analyst, unprinted):
    customer = analyst.create("customers/", name="Сады")["id"]
    assert analyst.patch(f"customers/{customer}/", address="4 Lane")["address"] == "4 Lane"
    assert [each["id"] for each in analyst.rows("customers/", q="САД")] == [customer]
    pk = analyst.create("samples/", code="A", orders=[{"method": "gost-32841"}])["id"]
    assert analyst.patch(f"samples/{pk}/", customer=customer, reason="Told")["customer"] == customer
    analyst.patch(f"samples/{pk}/", 400, code="B")
    test = {"method": ACIDS, "analytes": ["malic"]}
    _ethanol, acids = analyst.post(f"samples/{pk}/orders/", test)["orders"]
    assert analyst.post(f"orders/{acids['id']}/cancel/", {"reason": "No"})["state"] == "cancelled"
    assert b">A<" in analyst.post("samples/labels/", {"samples": ["A"]})
    assert analyst.refused("samples/labels/", {"samples": [pk + 1]}) == ["samples[0]"]
    entries = analyst.rows("audit/", subject_type="sample", subject_id=pk, action="sample.changed")
    assert [(e["user"], e["after"], e["reason"]) for e in entries] == [
        ("analyst", {"customer": "Сады"}, "Told")
    ]


def test_a_sample_is_judged_by_its_specification(lab, qa):
    lab.verified()
    sample = f"samples/{qa.rows('samples/')[0]['id']}/"
    assert qa.get(f"{sample}conformity/")["decision"] is None
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "minimum": 2.5}
    wanted = qa.create("specifications/", name="TU", content={"limits": [limit]})
    qa.patch(sample, specification=wanted["id"], reason="By the contract")
    assert qa.get(f"{sample}conformity/")["decision"] == "fail"  # 2.05 < 2.5


def test_an_instrument_has_its_column_certificate_and_log(qa):
    instrument = f"instruments/{qa.create('instruments/', code='LC-2', methods=[ACIDS])['id']}/"
    assert qa.patch(instrument, serial="17")["serial"] == "17"
    assert qa.get(f"{instrument}readiness/")[ACIDS]["ready"] is False  # it has no curve
    assert qa.post(f"{instrument}forget/")["code"] == "LC-2"
    column = qa.create("columns/", name="C18")["id"]
    assert qa.patch(f"columns/{column}/", serial="5")["serial"] == "5"
    assert qa.refused("instrument-changes/", {"instrument": "LC-2", "kind": "column"}) == ["column"]
    qa.create("instrument-changes/", instrument="LC-2", kind="column", column=column)
    assert [c["column"] for c in qa.rows("instrument-changes/", instrument="LC-2")] == [column]
    assert qa.rows("instrument-changes/", instrument="GC-1") == []
    days = {"valid_from": DAY_1, "valid_until": DAY_2}
    paper = qa.create("certificates/", instrument="LC-2", number="1", scan=SCAN, **days)
    address = f"certificates/{paper['id']}/"
    assert (paper["scan_name"], qa.get(f"{address}scan/")) == ("scan.pdf", b"paper")
    assert qa.patch(address, 400, number="2")["errors"][0]["field"] == "reason"
    assert qa.patch(address, number="2", reason="A slip")["number"] == "2"


def test_a_worksheet_gives_its_values_and_is_discarded(analyst):
    solution = stock(analyst)
    assert float(solution["values"]["citric"]) == 5  # 0.5 g / 0.1 dm³
    discarded = analyst.post(f"solutions/{solution['id']}/discard/", {"reason": "Spilt"})
    assert discarded["discarded_because"] == "Spilt"
    lot = {"code": "CRM", "name": "Juice", "lot": "1", "expires_on": DAY_2, "method": ACIDS}
    made = analyst.create("materials/", **lot, certified={"citric": 2.675})
    assert made["certified"] == {"citric": "2.675"}
    assert analyst.patch(f"materials/{made['id']}/", lot="2", reason="A slip")["lot"] == "2"
    analyst.get(f"materials/{made['id']}/scan/", 404)


def test_a_day_has_one_room_log(analyst):
    log = analyst.create("room-logs/", day=DAY_1, temperature="21,5")
    assert log["temperature"] == "21.5"
    analyst.post("room-logs/", {"day": DAY_1, "temperature": 22}, 400)
    assert analyst.patch(f"room-logs/{log['id']}/", humidity=40, reason="Late")["humidity"] == "40"


def test_the_profile_takes_a_logo_and_refuses_a_bad_pattern(admin, unprinted):
    admin.get("lab/logo/", 404)
    admin.patch("lab/profile/", logo=base64.b64encode(png()).decode(), accreditation="RA.1")
    assert admin.get("lab/logo/").startswith(b"\x89PNG")
    assert admin.patch("lab/profile/", 400, numbering="{x}")["errors"][0]["field"] == "numbering"
    profile = admin.get("lab/profile/")
    assert (profile["accreditation"], profile["separate_verifier"]) == ("RA.1", True)
    assert b"Every figure agrees" in admin.get("lab/validation/")


def test_users_are_managed_and_no_password_is_ever_shown(admin, analyst):
    new = {"username": "olga", "full_name": "Olga", "roles": ["qa"]}
    assert admin.refused("users/", new | {"password": "123"})[0] == "password"
    made = admin.create("users/", **new, password=PASSWORD)
    assert "password" not in made
    assert admin.patch(f"users/{made['id']}/", is_active=False)["is_active"] is False
    admin.patch(f"users/{admin.get('users/me/')['id']}/", 409, roles=["reader"])
    change = {"current_password": PASSWORD, "password": "quite another one"}
    assert analyst.refused("users/password/", change | {"current_password": "a guess"}) == [
        "current_password"
    ]
    analyst.post("users/password/", change)
    assert User.objects.get(username="analyst").check_password("quite another one")


def test_a_labs_own_method_is_tried_and_approved(lab, qa):
    built_in = qa.get(f"methods/{ACIDS}/file/").decode()
    copy = qa.create("method-versions/", source=built_in.replace(f'"{ACIDS}"', '"own"', 1))
    trial = qa.post(f"method-versions/{copy['id']}/trial/", {"run": lab.verified().pk})
    assert trial["results"][0]["value"] == "2.05"
    caffeine = qa.create("method-versions/", source=(ROOT / "examples/caffeine.toml").read_text())
    qa.get(f"methods/{caffeine['method']}/", 404)
    qa.post(f"method-versions/{caffeine['id']}/approve/", {"reason": "Validated"})
    assert caffeine["method"] in [method["id"] for method in qa.rows("methods/")]
    assert qa.get(f"methods/{caffeine['method']}/file/").decode() == caffeine["source"]


def test_a_lab_may_tighten_a_limit_and_not_loosen_it(qa):
    def rules(limit):
        return {"reason": "Ours", "rules": {"limits": {"stability": limit}}}

    tightened = qa.post(f"methods/{ACIDS}/rules/", rules(3))  # the standard's is 3.5
    assert tightened["rules"]["limits"]["stability"] == "3"
    assert qa.refused(f"methods/{ACIDS}/rules/", rules(4)) == ["limits.stability"]


def test_two_laboratories_are_compared(qa):
    results = {"analyte": "citric", "first": 1, "second": 3}
    compared = qa.post(f"methods/{ACIDS}/compare/", results)
    assert (compared["difference"], compared["passed"]) == (100, False)  # 2 of their mean, 2


def test_an_oil_profile_is_kept_under_its_code(qa):
    components = [{"id": "linalool", "name": "Linalool", "maximum": 45.5}]
    profile = {"name": "Oil", "quantitation": "normalization", "components": components}
    oil = qa.create("oils/", code="oil", profile=profile)
    assert oil["profile"]["components"][0]["maximum"] == "45.5"
    qa.patch(f"oils/{oil['id']}/", 400, code="other")


def test_a_failed_check_is_investigated_and_its_curve_retired(lab, analyst, qa):
    lab.verified()
    lab.issue(draft := lab.draft("S-1"))
    lab.run(checks(off=5), at=f"{DAY_2}T09:00")
    failed = analyst.rows("checks/", passed="false")
    assert analyst.get(f"checks/{failed[0]['id']}/")["value"] == 5
    case = f"investigations/{analyst.rows('investigations/', open='true')[0]['id']}/"
    touched = {"results": [lab.result("S-1").pk], "protocols": [draft.pk], "undecided": [draft.pk]}
    assert analyst.get(f"{case}touched/") == touched
    analyst.patch(case, cause="A bubble")
    assert qa.refused(f"{case}close/", {}) == ["action"]
    assert qa.post(f"{case}close/", {"action": "Purged"})["cause"] == "A bubble"
    curve = analyst.rows("calibrations/", accepted="true")[0]
    assert analyst.post(f"calibrations/{curve['id']}/retire/", {"reason": "Old"})["retired_at"]


def test_without_dates_a_chart_answers_for_three_months_and_says_so(lab, qa):
    for day in ("2025-11-29", "2025-11-30", DAY_1):
        lab.run(standards(), parallels(day, 2, 2.1), at=f"{day}T09:00")
    chart = f"charts/{qa.rows('charts/', kind='repeatability')[0]['id']}/"

    def asked(**period):
        answer = qa.get(f"{chart}points/", **period)
        assert qa.get(f"{chart}indicators/", **period)["since"] == answer["since"]
        return answer["since"], [point["label"] for point in answer["points"]]

    assert asked() == ("2025-11-30", ["2025-11-30", DAY_1])  # 92 days
    assert asked(until="2025-12-31") == (None, ["2025-11-29", "2025-11-30"])
    assert asked(since="2000-01-01") == ("2000-01-01", ["2025-11-29", "2025-11-30", DAY_1])


def test_a_chart_gives_its_points_and_takes_a_note(lab, qa, unprinted):
    lab.run(standards(), parallels("S-1", 2.0, 2.1), control(2.1))
    chart = f"charts/{qa.rows('charts/', kind='accuracy')[0]['id']}/"
    (point,) = qa.get(f"{chart}points/")["points"]
    assert point["value"] == 5  # 0.1 of 2, in percent
    assert qa.get(f"{chart}points/", since=DAY_2)["points"] == []
    qa.post(f"{chart}notes/", {"points": [point["id"]], "reason": "Old lot", "excludes": True})
    (point,) = qa.get(f"{chart}points/")["points"]
    assert point["excluded"]
    assert "Old lot" in point["notes"][0]
    assert not any(band["adoptable"] for band in qa.get(f"{chart}indicators/")["bands"])
    qa.post(f"{chart}adopt/", {"reason": "Too few points"}, 409)
    qa.post(f"{chart}baseline/", {"reason": "Too few points", "label": "CRM"}, 409)
    assert b"Old lot" in qa.get(f"{chart}report/pdf/")
    assert b"Old lot" in qa.get(f"{chart}report/csv/")
    spike = qa.create(f"results/{lab.result('S-1').pk}/spike/", added=2)
    assert "spike" in [
        row["kind"] for row in qa.get(f"sequences/{spike['sequence']}/")["sheet"]["rows"]
    ]
