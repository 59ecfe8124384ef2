import re

from lims.protocols import dossier_records
from lims.verification.services import verify
from tests.documents import DAY_1, DAY_2, DAY_3, checks, parallels, standards
from tests.protocols.papers import CONDITIONS, oil_profile, release_holds, verified_oil
from tests.qc.test_holds import column_test


def test_a_dossier_has_that_day_s_checks_and_the_last_column_test_before_it(lab, unprinted):
    lab.register("S-1")
    lab.run(standards(), column_test("0.2"), at=f"{DAY_1}T08:00")
    tested = lab.run(column_test("0.3"), checks(), at=f"{DAY_1}T12:00")
    checked = lab.run(checks(), at=f"{DAY_2}T00:05")
    pair = parallels("S-1", 2, 2.1)
    pair[0]["peaks"] += [{"compound": "Vitamin B1.2", "area": "1.5"}, {"time": "7.5", "area": "3"}]
    run = lab.run(pair, at=f"{DAY_2}T23:55")
    lab.run(column_test("0.25"), checks(), at=f"{DAY_3}T00:05")
    verify(user=lab.qa, run=run)
    protocol = lab.issue(lab.draft("S-1"))

    found = [(check.run, check.series) for check in dossier_records.gather(protocol)["checks"]]
    assert list(dict.fromkeys(found)) == [(checked, "stability"), (tested, "column")]
    page = lab.pages(lab.reader, "ru").get(f"/protocols/{protocol.pk}/dossier/").text
    assert "Лимонная кислота: 2000,000000; Vitamin B1.2: 1,5; 7,5: 3<" in page


def test_a_russian_dossier_s_trail_names_analytes_and_has_decimal_commas(lab, unprinted):
    lab.register("S-1", batch="1.2")
    verify(user=lab.qa, run=lab.run(standards(), parallels("S-1", 2, 2.1)))
    oil_profile(lab, [{"id": "camphor", "name": "Камфора"}], conditions=CONDITIONS)
    verified_oil(lab, {"camphor": 7}, oil="test")
    address = f"/protocols/{lab.issue(lab.draft('S-1', 'OIL-1')).pk}/dossier/"
    trail = lab.pages(lab.reader, "ru").get(address).text.partition('id="who"')[2]
    for part in ("2,05 ± 0,25", "Лимонная кислота 02.03.2026", "Камфора:</span> 100,00", " 1.2<"):
        assert part in trail
    assert not re.search("citric|camphor", trail)


def test_a_dossier_tells_who_released_a_result_and_why(lab, unprinted):
    lab.register("S-1")
    lab.run(standards())
    run = lab.run(parallels("S-1", 2, 2.1), at=f"{DAY_2}T09:00")  # with no check that day
    release_holds(lab, run, "Harmless")
    verify(user=lab.qa, run=run)
    page = lab.pages(lab.reader).get(f"/protocols/{lab.issue(lab.draft('S-1')).pk}/dossier/").text
    assert re.search(r"was not checked .* Released: The qa, .*\. Harmless", " ".join(page.split()))
