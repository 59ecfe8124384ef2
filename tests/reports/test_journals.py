import csv
import io
from datetime import UTC, datetime

import pytest
from openpyxl import load_workbook

from lims.protocols.services import replace, withdraw
from tests.documents import DAY_1, DAY_2, checks, parallels, standards
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.protocols.papers import AWKWARD
from tests.supplies.shelf import authorise, certify, dilutions, equip, log_room, stock


def journal(lab, name, kind, language="ru", **filters):
    answer = lab.api(lab.reader).get(
        f"/api/v1/lab/journals/{name}/{kind}/", filters, HTTP_ACCEPT_LANGUAGE=language
    )
    assert answer.status_code == 200
    return b"".join(answer.streaming_content)


def cells(content):
    return list(load_workbook(io.BytesIO(content)).active.iter_rows())


def russian_rows(content):
    assert content.startswith(b"\xef\xbb\xbf")  # without it Excel reads Windows-1251
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))


@pytest.fixture
def awkward(lab):
    lab.register("=1+1", description=AWKWARD, received_at=datetime(2026, 2, 28, 21, 30, tzinfo=UTC))


def test_a_workbook_keeps_text_as_text_and_moscow_time(lab, awkward):
    _headings, row = cells(journal(lab, "samples", "xlsx"))
    assert (row[0].value, row[0].data_type, row[1].value) == ("=1+1", "s", AWKWARD)
    assert row[3].value.isoformat() == "2026-03-01T00:30:00"


def test_a_csv_for_russian_excel_holds_no_formula(lab, awkward):
    headings, row = russian_rows(journal(lab, "samples", "csv"))
    assert "Заказчик" in headings
    assert row[:4] == ["'=1+1", AWKWARD, "Juice Co", "01.03.2026 00:30"]


def test_a_result_is_a_number_that_keeps_its_trailing_zero(lab):
    lab.verified(values=(2.1, 2.1))  # 12 % of 2.10 is 0.252
    assert russian_rows(journal(lab, "results", "csv"))[1][4:8] == [
        "2,10 ± 0,25", "2,10", "0,25", "г/дм³",
    ]  # fmt: skip
    value = cells(journal(lab, "results", "xlsx"))[1][5]
    assert (value.value, value.number_format) == (2.1, "0.00")


def test_an_english_csv_has_commas_and_points(lab):
    lab.verified(values=(2.1, 2.1))
    assert ",2.10,0.25,g/dm³," in journal(lab, "results", "csv", "en").decode()


def test_a_result_below_the_range_has_words_and_no_value(lab):
    lab.run(standards(), parallels("S-1", 0.01, 0.01))
    assert russian_rows(journal(lab, "results", "csv"))[1][4:7] == ["менее 0,10", "", ""]


def test_the_qc_journal_takes_the_filters_of_its_list(lab):
    lab.run(standards())
    lab.run(checks(off=5), checks(off=-1), at=f"{DAY_2}T09:00")  # the limit is 3.5 %
    rows = cells(journal(lab, "checks", "xlsx", "en", passed="false"))[1:]
    assert [[cell.value for cell in row[8:11]] for row in rows] == [[5, 3.5, "not passed"]] * 2


@pytest.mark.parametrize("text", ["<r><t>x</t></r>", "https://example.org", "007", "{=1+1}"])
def test_a_workbook_takes_no_text_for_markup_a_link_or_a_number(lab, text):
    lab.register("S-1", description=text)
    cell = cells(journal(lab, "samples", "xlsx"))[1][1]
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def english(lab, name, **filters):
    """Each row by its headings."""
    headings, *rows = (
        [c.value for c in row] for row in cells(journal(lab, name, "xlsx", "en", **filters))
    )
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_protocols_are_listed_and_results_name_the_current_one(lab, unprinted):  # noqa: F811
    lab.verified()
    first = lab.issue(lab.draft("S-1"))
    draft = replace(user=lab.qa, protocol=first, reason="A slip")
    assert [row["Protocol"] for row in english(lab, "protocols")] == [f"№ {first.number}"]
    second = lab.issue(draft)
    rows = [(r["Samples"], r["State"], r["In place of"]) for r in english(lab, "protocols")]
    assert rows == [("S-1", "replaced", None), ("S-1", "current", f"№ {first.number}")]
    assert english(lab, "results")[0]["Protocol"] == f"№ {second.number}"
    withdraw(user=lab.qa, protocol=second, reason="Another sample")
    assert english(lab, "protocols", state="withdrawn")[0]["Reason"] == "Another sample"
    assert english(lab, "results")[0]["Protocol"] is None


def test_room_solutions_and_equipment_show_the_certificate_of_the_day(lab):
    certify(lab, "2025-01-01", DAY_1, equipment=equip(lab, "Meter", "room", "solutions"))
    log_room(lab, on=DAY_2, temperature=23)
    log_room(lab)
    dilutions(lab, stock(lab), levels=[1])
    room = [(row["Air temperature, °C"], row["Equipment"]) for row in english(lab, "room")]
    assert room == [(22, "Meter (C-1)"), (23, "Meter (no valid certificate)")]
    assert len(english(lab, "room", since=DAY_2)) == 1
    made = [(r["Taken"], r["Made from"], r["Equipment"]) for r in english(lab, "solutions")]
    assert made == [
        ("1: 1.25 g", "For Stock · Citric acid, lot 7", "Meter (C-1)"),
        ("1: 10 cm³", "Stock", "Meter (C-1)"),
    ]
    papers = [(row["Name"], row["Certificate"]) for row in english(lab, "equipment")]
    assert papers == [("HPLC-1", None), ("GC-1", None), ("IC-1", None), ("Meter", "C-1")]


def test_the_audit_trail_and_authorisations_are_in_words(lab):
    authorise(lab, lab.analyst, "test", "sign", basis="=1+1")
    (entry,) = english(lab, "audit", subject_type="authorisation")
    assert (entry["Who"], entry["Record"]) == ("The qa", "The analyst")
    assert "authorised to: test, sign protocols" in entry["Before and after"]
    assert russian_rows(journal(lab, "authorisations", "csv"))[1][4:7] == [
        "01.01.2025",
        "",
        "'=1+1",
    ]


def test_a_login_that_is_also_a_role_stays_as_it_was_typed(lab):
    (entry,) = english(
        lab, "audit", subject_type="user", subject_id=lab.qa.pk, action="user.created"
    )
    assert {"login: qa", "roles: QA manager"} <= set(entry["Before and after"].splitlines())


def test_a_numeric_code_comes_out_of_a_csv_as_it_went_in(lab):
    plain, formulas = ["007", "12345", "1-2", "15/26", "-5"], ["-5+1", "+A1", "@A1"]
    lab.register(*plain, *formulas)
    codes = {row[0] for row in russian_rows(journal(lab, "samples", "csv"))[1:]}
    assert codes == {*plain, *(f"'{code}" for code in formulas)}
