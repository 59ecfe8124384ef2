"""Applications, codes by the lab's pattern, and telling customers apart."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from lims.integrity.audit_check import altered_rows
from lims.results.sample_corrections import edit_sample, merge_samples
from lims.samples.customers import Directory
from lims.samples.inn import validate_inn
from lims.samples.models import Application, Customer, Sample
from lims.samples.services import save_application, save_customer
from tests.api.caller import Caller
from tests.documents import parallels, standards
from tests.web.desk import Desk

# Invented: no region is 00. The last digit of ten is (2, 4, 10, 3, 5, 9, 4, 6, 8)·digits mod 11.
INN_1, INN_2 = "0000000018", "0000000025"  # 8·1 = 8; 8·2 = 16 → 5


@pytest.fixture
def api(lab):
    return Caller(lab, lab.analyst)


def customer(lab, name, inn=""):
    return save_customer(user=lab.analyst, customer=Customer(name=name, inn=inn))


def application(lab, of=None):
    record = Application(number="17", date=date(2026, 3, 1), customer=of or lab.customer)
    return save_application(user=lab.analyst, application=record)


# Twelve digits: the 11th is 8·1 = 8, and the 12th is (6·1 + 8·8) mod 11 = 4.
@pytest.mark.parametrize("inn", [INN_1, INN_2, "000000000184"])
def test_an_inn_passes_only_with_its_own_check_digit(inn):
    validate_inn(inn)
    for digit in set("0123456789") - {inn[-1]}:
        with pytest.raises(ValidationError):
            validate_inn(inn[:-1] + digit)


@pytest.mark.parametrize("text", ["0000000000", "000000018", "00000 00018", "000000001８"])
def test_what_only_resembles_an_inn_is_refused(text):
    with pytest.raises(ValidationError):
        validate_inn(text)


def test_namesakes_are_told_apart_by_inn(lab, api):
    first, second = (api.create("customers/", name="Сады", inn=x)["id"] for x in (INN_1, INN_2))
    assert api.refused("customers/", {"name": "Другие", "inn": INN_1}) == ["inn"]
    assert api.refused("customers/", {"name": "Сады"}) == ["name"]
    assert api.refused("customers/", {"name": "Juice Co"}) == ["name"]
    assert [row["id"] for row in api.rows("customers/", q=INN_2)] == [second]

    desk, typed = Desk(lab.pages(lab.analyst)), ["сады", "0000000032", INN_2, f"Сады ({INN_1})"]
    rows = [{"code": f"S-{n}", "customer": text} for n, text in enumerate(typed)]
    faults = desk.send_json("/samples/register/", rows=rows, submit=True)["faults"]
    assert [(x["row"], x["column"]) for x in faults] == [(0, "customer"), (1, "customer")]
    desk.send_json("/samples/register/", rows=rows[2:], submit=True)
    assert dict(Sample.objects.values_list("code", "customer")) == {"S-2": second, "S-3": first}


@pytest.mark.parametrize(
    ("name", "inn", "is_alike"),
    [
        ("Ромашка-1, OOO", "", True),  # in Latin letters
        ("Общество с ограниченной ответственностью «Рамашка 1»", "", True),
        ("ООО «Ромашка-2»", "", False),
        ("ООО «Василёк-1»", "", False),
        ("АО «Ромашка-1»", INN_2, False),
    ],
)
def test_look_alike_names(lab, name, inn, is_alike):
    known = customer(lab, "ООО «Ромашка-1»", INN_1)
    assert Directory().look_alikes(Customer(name=name, inn=inn)) == [known] * is_alike


def test_a_look_alike_is_pointed_out_but_not_refused(lab, api):
    desk, rows = Desk(lab.pages(lab.analyst)), [{"code": "A", "customer": "Juice Ltd"}]
    warning = "“Juice Ltd” is a new customer, but looks like Juice Co."
    assert desk.send_json("/samples/register/", rows=rows)["faults"] == [{"text": warning}]
    done = desk.send_json("/samples/register/", rows=rows, submit=True)
    assert warning in desk.open(done["next"]).text
    assert "Juice Ltd" in desk.open(lab.customer).text
    alike = api.get(f"customers/{lab.customer.pk}/look-alikes/")
    assert [row["name"] for row in alike] == ["Juice Ltd"]


def test_an_application_gives_its_samples_their_customer(lab, api):
    given = {"number": "№ 17", "date": "2026-03-01", "customer": lab.customer.pk}
    made, other = api.create("applications/", **given), customer(lab, "Other")
    assert made["number"] == "17"
    api.post("applications/", given, 400)
    tomorrow = timezone.localdate() + timedelta(1)
    assert api.refused("applications/", given | {"date": tomorrow}) == ["date"]
    sample = api.create("samples/", code="A", application=made["id"], manufacturer="Plant")
    assert (sample["customer"], sample["supplied"][-1]) == (lab.customer.pk, "manufacturer")
    stranger = {"code": "B", "application": made["id"], "customer": other.pk}
    assert api.refused("samples/", stranger) == ["application"]
    api.patch(f"samples/{sample['id']}/", 400, customer=other.pk)

    api.patch(f"applications/{made['id']}/", customer=other.pk, reason="A slip")
    assert [row["customer"] for row in api.rows("samples/", application=made["id"])] == [other.pk]
    assert len(api.rows("applications/", q="other")) == len(api.rows("applications/", q="17")) == 1
    assert list(altered_rows()) == []
    Application.objects.update(number="18")
    assert [row[0] for row in altered_rows()] == ["samples_application"]


def test_codes_follow_the_pattern_and_pass_over_any_that_was_ever_used(lab, api):
    assert api.refused("samples/", {"description": "Juice"}) == ["code"]
    lab.configure(sample_codes="С-{nnn}")
    lab.register("C-001")  # a Latin letter
    lab.run(standards(), parallels("С-002", 2, 2))  # a stray
    edit_sample(user=lab.analyst, sample=lab.register("С-003")[0], code="X", reason="A slip")
    api.post("samples/", [{}, {"density": "9"}], 400)
    made = api.post("samples/", [{}, {"code": "С-005"}, {"code": ""}], 201)
    assert [row["code"] for row in made] == ["С-004", "С-005", "С-006"]
    lab.configure(sample_codes="{yy}/{n}")
    assert api.create("samples/", batch="1")["code"] == f"{timezone.localdate():%y}/1"


def test_a_merge_carries_the_application_and_the_sampling_act(lab):
    facts = {
        "application": application(lab),
        "object_kind": "Juice",
        "manufacturer": "Plant",
        "sampling_act": "5",
        "sampling_act_on": date(2026, 2, 27),
    }
    (source,), (target,) = lab.register("A", **facts), lab.register("B")
    merge_samples(user=lab.analyst, source=source, target=target, reason="One bottle")
    target.refresh_from_db()
    assert {name: getattr(target, name) for name in facts} == facts

    (foreign,), keep = lab.register("C", customer=customer(lab, "Other")), {"customer": "target"}
    kept = merge_samples(user=lab.analyst, source=target, target=foreign, reason="One", keep=keep)
    assert (kept.customer.name, kept.application) == ("Other", None)


def test_a_newcomer_is_asked_for_none_of_it(lab):
    desk, (sample,) = Desk(lab.pages(lab.analyst)), lab.register("A")
    pages = ["/samples/", "/samples/register/", f"/samples/{sample.pk}/edit/"]
    assert [page for page in pages if "Application" in desk.open(page).text] == []
    lab.configure(is_accredited=True)
    assert [page for page in pages if "Application" in desk.open(page).text] == pages
    chosen = application(lab)
    assert "№ 17, 01.03.2026" in desk.press("Save", application=chosen.pk).text


def test_an_application_is_not_registered_again_in_other_letters(lab, api):
    given = {"number": "АВ-1", "date": "2026-03-01", "customer": lab.customer.pk}
    api.create("applications/", **given)
    assert api.refused("applications/", given | {"number": "№ ab-1"}) == ["number"]
    api.create("applications/", **given | {"date": "2025-03-01"})


def test_a_sampling_act_is_not_dated_after_the_receipt(api):
    given = {"code": "S-1", "received_at": "2026-03-01T09:00", "sampling_act_on": "2026-03-02"}
    assert api.refused("samples/", given) == ["sampling_act_on"]
    api.create("samples/", **given | {"sampling_act_on": "2026-03-01"})


@pytest.mark.parametrize(("day", "is_late"), [("2026-03-02", False), ("2026-03-03", True)])
def test_a_draft_points_out_an_application_dated_after_the_test(lab, api, day, is_late):
    lab.verified("S-1")  # on 2 March
    made = api.create("applications/", number="1", date=day, customer=lab.customer.pk)
    Sample.objects.update(application=made["id"])
    reminders = Caller(lab, lab.qa).get(f"protocols/{lab.draft('S-1').pk}/")["reminders"]
    assert any("dated after the test of: S-1" in text for text in reminders) == is_late
