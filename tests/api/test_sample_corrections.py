from decimal import Decimal

from tests.documents import ACIDS, parallels, standards


def test_a_patch_corrects_the_code_and_a_taken_one_is_merged(lab, analyst):
    (source,) = lab.register("S-01", density=Decimal("1.04"))
    lab.register("S-1", density=Decimal("1.05"))
    lab.run(standards(), parallels("S-1", 2.0), parallels("S-01", 2.1))
    path = f"samples/{source.pk}/"
    assert analyst.patch(path, 400, code="S-2")["errors"][0]["field"] == "reason"
    assert "merge" in analyst.patch(path, 400, code="S-1", reason="A slip")["detail"]
    record = analyst.patch(path, code="S-2", reason="A slip")
    assert (record["code"], record["former_codes"]) == ("S-2", ["S-01"])
    assert analyst.patch(path, **record) == record

    body = {"into": "S-1", "reason": "A slip"}
    assert analyst.refused(f"{path}merge/", body) == ["keep.density"]
    kept = analyst.post(f"{path}merge/", body | {"keep": {"density": "target"}})
    assert (kept["code"], kept["density"]) == ("S-1", "1.05")
    assert [row["text"] for row in analyst.rows("results/", standing=True)] == ["2.05 ± 0.25"]
    gone = analyst.get(path)
    assert (gone["merged_into"], gone["merged_into_id"]) == ("S-1", kept["id"])
    analyst.patch(path, 409, description="Juice")
    analyst.post("samples/restore/", {"samples": [gone["code"]], "reason": "Sorry"}, 409)


def test_samples_are_rejected_discarded_and_restored(lab, analyst):
    (sample,) = lab.register("S-1")
    lab.run(parallels("MQ", 2))
    rejected = analyst.post(f"samples/{sample.pk}/reject/", {"reason": "Mouldy"})
    assert (rejected["closed_as"], rejected["closed_because"]) == ("rejected", "Mouldy")
    assert analyst.post("samples/discard/", {"samples": ["MQ"], "reason": "Water"}) == {"count": 1}
    assert [row["code"] for row in analyst.rows("samples/")] == ["S-1"]
    assert [row["code"] for row in analyst.rows("samples/", closed_as="discarded")] == ["MQ"]
    assert analyst.refused("samples/restore/", {"samples": ["MQ", "?"], "reason": "Ours"}) == [
        "samples[1]"
    ]
    both = {"samples": ["S-1", "MQ"], "reason": "So agreed"}
    assert analyst.post("samples/restore/", both) == {"count": 2}
    assert analyst.post("samples/cancel-tests/", both | {"methods": [ACIDS]}) == {"count": 2}
    assert analyst.post("samples/reorder-tests/", both) == {"count": 2}
