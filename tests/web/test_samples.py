"""Samples and their protocols."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from lims.protocols.models import Protocol
from lims.protocols.tasks import issue_waiting
from lims.samples.models import Customer, Sample, Specification
from lims.verification.services import verify
from tests.documents import ACIDS, PASSWORD, parallels, standards
from tests.web.desk import Desk


def register(desk, **cells):
    return desk.send_json("/samples/register/", rows=[{"code": "A-1", **cells}], submit=True)


@pytest.mark.parametrize("text", ["03/04/2026", "31.02.2026", "1.1.1900", "tomorrow"])
def test_doubtful_date_is_not_guessed(analyst, text):
    (problem,) = register(analyst, received_at=text)["faults"]
    assert (problem["row"], problem["column"]) == (0, "received_at")


@pytest.mark.parametrize("text", ["2.3.26 9:30", "02.03.2026, 09:30:00", "2026-03-02T09:30"])
def test_row_is_read_as_a_spreadsheet_writes_it(lab, analyst, text):
    spec = Specification.objects.create(name="Apple", content={})
    cells = {"density": "1,05", "customer": "juice co", "specification": str(spec.pk)}
    assert "next" in register(analyst, received_at=text, due_on=text, **cells)
    sample = Sample.objects.get()
    assert sample.received_at == datetime(2026, 3, 2, 6, 30, tzinfo=UTC)  # the lab is in Moscow
    assert (sample.due_on, sample.density) == (date(2026, 3, 2), Decimal("1.05"))
    assert (sample.customer, sample.specification) == (lab.customer, spec)


def test_every_bad_cell_is_marked_once(analyst):
    problems = register(analyst, code="", density="3", specification="99")["faults"]
    assert sorted(p["column"] for p in problems) == ["code", "density", "specification"]


def test_one_bad_row_registers_nothing(analyst):
    rows = [{"code": "A-1"}, {}, {"code": "a-1"}]
    answer = analyst.send_json("/samples/register/", rows=rows, orders={ACIDS: []}, submit=True)
    assert [(p["row"], p["column"]) for p in answer["faults"]] == [(2, "code")]
    assert not Sample.objects.exists()


def test_scanned_code_opens_its_sample(lab, analyst):
    (sample,) = lab.register("S-1")
    assert analyst.open("/search/?q=s-1").address == sample.get_absolute_url()


def test_saving_a_sample_changes_only_what_was_typed(lab, analyst):
    (sample,) = lab.register("S-1", received_at=datetime(2026, 3, 2, 9, 30, 45, tzinfo=UTC))
    analyst.open(f"/samples/{sample.pk}/edit/").press("Save", batch="B-7", reason="From the label")
    saved = Sample.objects.get()
    assert (saved.batch, saved.received_at) == ("B-7", sample.received_at)


def test_another_test_is_ordered_and_cancelled(lab, analyst):
    (sample,) = lab.register("S-1")
    analyst.open(f"/samples/{sample.pk}/order/").press("", order="gost-32841")
    order = sample.orders.get(method="gost-32841")
    analyst.open(f"/samples/orders/{order.pk}/cancel/").press("Cancel the test", reason="Mistake")
    assert [o.method for o in sample.orders.filter(state="waiting")] == [ACIDS]


def test_customer_is_added_and_edited(analyst):
    analyst.open("/customers/new/").press("Save", name="Сад")
    analyst.open(f"{analyst.address}edit/").press("Save", address="Тверь")
    assert Customer.objects.get(name="Сад").address == "Тверь"


def test_specification_reads_a_typed_limit_and_judges_a_sample(lab, qa):
    def send(address, limit):
        rows = [{"what": f"{ACIDS} citric", "limit": limit}]
        return qa.send_json(address, fields={"name": "Apple"}, rows=rows, submit=True)

    assert send("/specifications/new/", "little")["faults"][0]["column"] == "limit"
    send(send("/specifications/new/", "<3")["next"] + "edit/", "<0,002")
    (sample,) = lab.register("S-1", specification=Specification.objects.get())
    lab.run(standards(), parallels("S-1", 2.0, 2.1))
    assert "does not conform" in qa.open(sample).text.lower()


def test_draft_protocol_is_edited_and_deleted(lab, qa):
    lab.verified()
    qa.open("/protocols/new/").press("Make the draft", language="en")
    assert "Kept cold" in qa.open(f"{qa.address}edit/").press("Save", remarks="Kept cold").text
    qa.press("Delete the draft")
    assert not Protocol.objects.exists()


def test_protocol_is_issued_replaced_and_withdrawn(lab, qa):
    lab.verified()
    first = lab.draft("S-1")
    qa.open(first).press("Issue", password="a guess")
    assert not Protocol.objects.get().number
    qa.press("Issue", password=PASSWORD)
    qa.open(f"{qa.address}replace/").press("Make the draft", reason="A remark was missing")
    qa.open(f"{qa.address}edit/").press("Save", remarks="Kept cold").press(
        "Issue", password=PASSWORD
    )
    qa.open(f"{qa.address}withdraw/").press("Withdraw", reason="Wrong sample")
    assert [p.state for p in Protocol.objects.order_by("pk")] == ["replaced", "withdrawn"]


def test_batch_asks_for_the_password_once(lab, qa):
    lab.register("S-1", "S-2")
    verify(user=lab.qa, run=lab.run(standards(), parallels("S-1", 2, 2), parallels("S-2", 3, 3)))
    qa.open("/protocols/new/").press("Make the draft", per_sample="1").press(
        "Issue", password=PASSWORD
    )
    assert "data-reload" in qa.html  # the page shows its progress until the queue is done
    issue_waiting()
    assert "data-reload" not in qa.open(qa.address).html
    assert Protocol.objects.exclude(issued_at=None).count() == 2


def test_markup_in_a_name_is_text_on_every_page(lab, qa):
    """Follows every kind of link from the home page."""
    name = '<b x="1">α</b>'
    lab.register(name, description=name)
    solutions = [row | {"name": name + row["name"]} for row in standards()]
    verify(user=lab.qa, run=lab.run(solutions, parallels(name, 2.0, 2.1)))
    lab.issue(lab.draft(name, remarks=name))
    waiting, seen, shown = ["/"], set(), set()
    while waiting:
        qa.open(address := waiting.pop())
        assert "<b x=" not in qa.html, address
        assert "%%" not in qa.text, address
        shown |= {address.split("/")[1]} if name in qa.text else set()
        for link in re.findall(r'<a\s[^>]*?href="(/[^"?#]*/)"', qa.html):
            kind = re.sub(r"\d+|(?<=solutions/new/).+", "N", link)
            if kind not in seen and not re.search(r"/(pdf|file|api)/", link):
                seen.add(kind)
                waiting.append(link)
    assert shown >= {"samples", "runs", "results", "charts", "protocols", "audit"}


@pytest.mark.parametrize("language", ["ru", "en"])
def test_specification_saved_as_it_is_shown_stays_the_same(lab, language):
    qa, what = Desk(lab.pages(lab.qa, language)), f"{ACIDS} citric"
    rows = [
        {"what": what, "limit": "1,5–5"},
        {"what": f"{ACIDS} malic", "limit": "<0,002"},
        {"what": what, "per": f"{ACIDS} isocitric", "limit": "≥ 2"},
    ]
    entered = {"fields": {"name": "Apple"}, "submit": True}
    address = qa.send_json("/specifications/new/", rows=rows, **entered)["next"] + "edit/"
    before = Specification.objects.get().content
    assert "next" in qa.send_json(address, rows=qa.open(address).setup["rows"], **entered)
    assert Specification.objects.get().content == before
