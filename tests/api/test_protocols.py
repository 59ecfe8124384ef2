import hashlib
import io
import json
import zipfile

import pytest

from lims.protocols import services
from lims.samples.models import Order, Specification
from lims.samples.services import save_specification
from lims.verification.services import verify
from tests.api.test_records import SCAN, stock
from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD, checks, parallels, standards
from tests.protocols.papers import release_holds

pytestmark = pytest.mark.usefixtures("unprinted")
SIGNED = {"password": PASSWORD}


def drafted(qa, **options):
    orders = [order["id"] for order in qa.rows("orders/", state="verified")]
    return f"protocols/{qa.create('protocols/', orders=orders, language='en', **options)['id']}/"


def test_a_protocol_is_drafted_issued_replaced_and_withdrawn(lab, qa):
    lab.verified()
    first = drafted(qa)
    draft = qa.get(first)
    assert (draft["state"], draft["obstacles"]) == ("draft", [])
    assert b"DRAFT" in qa.get(f"{first}pdf/")
    qa.get(f"{first}dossier/", 404)
    seen = qa.patch(first, remarks="Cloudy")["digest"]
    qa.post(f"{first}issue/", SIGNED | {"seen": draft["digest"]}, 409)
    assert qa.refused(f"{first}issue/", {"password": "a guess"}) == ["password"]
    issued = qa.post(f"{first}issue/", SIGNED | {"seen": seen})
    assert hashlib.sha256(qa.get(f"{first}pdf/")).hexdigest() == issued["sha256"]
    qa.send("delete", first, None, 409)

    second = f"protocols/{qa.create(f'{first}replace/', reason='A slip')['id']}/"
    (change,) = qa.patch(second, remarks="Clear", reasons={"remarks": "Seen"})["content"]["changes"]
    assert (change["was"], change["now"], change["reason"]) == ("Cloudy", "Clear", "Seen")
    qa.post(f"{second}issue/", SIGNED)
    assert qa.post(f"{second}withdraw/", {"reason": "Asked"})["state"] == "withdrawn"
    assert [p["id"] for p in qa.rows("protocols/", state="replaced")] == [issued["id"]]
    assert [p["id"] for p in qa.rows("protocols/", q=issued["number"])] == [issued["id"]]
    assert len(qa.rows("protocols/", sample="s-1")) == 2


def test_a_batch_shows_its_progress_and_issues_only_what_was_read(lab, qa):
    lab.register("A", "B", "C")
    verify(user=lab.qa, run=lab.run(standards(), *(parallels(c, 2.0, 2.1) for c in "ABC")))
    orders = list(Order.objects.values_list("pk", flat=True))
    a, b, c = (
        draft["id"] for draft in qa.create("protocols/bulk/", orders=orders, per_sample=True)
    )
    qa.send("delete", f"protocols/{c}/", None, 204)
    qa.post("protocol-batches/", SIGNED | {"protocols": [a], "seen": {a: "x" * 65}}, 409)
    batch = qa.post("protocol-batches/", SIGNED | {"protocols": [a, b], "seen": {b: "0" * 64}}, 202)
    assert [item["done"] for item in batch["items"]] == [False, False]
    while services.issue_next():
        pass
    items = qa.get(f"protocol-batches/{batch['id']}/")["items"]
    assert [(item["done"], bool(item["error"])) for item in items] == [(True, False), (True, True)]


def test_the_dossier_has_everything_behind_a_protocol_as_page_and_zip(lab, qa):
    year = {"valid_from": "2026-01-01", "valid_until": "2026-12-31"}
    qa.create("certificates/", instrument="HPLC-1", number="V-77", scan=SCAN, **year)
    qa.create("room-logs/", day=DAY_2, temperature="21.7")
    qa.create(
        "instrument-changes/",
        instrument="HPLC-1",
        kind="maintenance",
        at=f"{DAY_1}T15:00",
        note="Seal",
    )
    parent = stock(qa)
    aliquot = {"aliquot": {"solution": parent["id"], "amount": "10"}}
    dates = {"prepared_on": DAY_1, "expires_on": DAY_2}
    own = {"method": ACIDS, "name": "Own", "code": "WORK-1", "parts": aliquot, "total": "50"}
    qa.create("solutions/", **own, **dates)  # 5 g/dm³ diluted five times
    curve = standards()
    for injection in curve[2:4]:
        del injection["known"]
        injection["solution"] = "WORK-1"
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "3"}
    wanted = Specification(name="TU 10", content={"rule": "simple", "limits": [limit]})
    lab.register("S-1", specification=save_specification(user=lab.qa, specification=wanted))
    calibration = lab.run(curve)
    run = lab.run(
        checks(), parallels("S-1", 2.0, 2.1), parallels("FOREIGN", 1, 1), at=f"{DAY_2}T09"
    )
    release_holds(lab, run)
    verify(user=lab.user("deputy", "qa"), run=run)  # the other made the solutions
    original = lab.issue(lab.draft("S-1"))
    protocol = lab.issue(services.replace(user=lab.qa, protocol=original, reason="A new address"))

    packed = zipfile.ZipFile(io.BytesIO(qa.get(f"protocols/{protocol.pk}/dossier/")))
    folders = sorted(name.partition("/")[0] for name in packed.namelist())
    assert folders == [
        "SHA256SUMS", "certificates", "certificates", "dossier.html", "methods", "protocol.pdf",
        "replaced", "runs", "runs", "runs", "runs",
    ]  # fmt: skip
    sums = dict(line.split("  ")[::-1] for line in packed.read("SHA256SUMS").decode().splitlines())
    assert sums == {n: hashlib.sha256(packed.read(n)).hexdigest() for n in packed.namelist()[:-1]}
    assert sums["protocol.pdf"] == protocol.pdf_id
    assert len(json.loads(packed.read(f"runs/{calibration.pk}.json"))["injections"]) == 8
    rules = json.loads(packed.read(f"runs/{calibration.pk}.rules.json"))
    assert rules["charts"]["cusum_interval"] == "4.79"  # a default is part of the record too

    page = lab.pages(lab.reader).get(f"/protocols/{protocol.pk}/dossier/").text
    needed = [
        "S-1", "2.05 ± 0.25", "<svg", "WORK-1", "STOCK-1", "LOT-5", "V-77", "21.7", "Seal", "TU 10",
        "Standard 2.5", "A new address", "The analyst", "The qa",
    ]  # fmt: skip
    for text in (page, packed.read("dossier.html").decode()):
        assert [part for part in needed if part not in text] == []
        assert "FOREIGN" not in text

    qa.patch(f"specifications/{wanted.pk}/", content={"limits": [limit | {"maximum": "1"}]})
    page = lab.pages(lab.reader).get(f"/protocols/{protocol.pk}/dossier/").text
    assert "does not conform" not in page  # the protocol was not judged by the later limit
