"""Two people with the same form open."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial

import pytest
from django.db.models.signals import post_init

from lims.audit.models import Entry
from lims.core.dates import show_moment
from lims.lab import catalog
from lims.lab.models import Oil
from lims.samples.models import Sample
from lims.web.stale import read_snapshot, sign_snapshot
from tests.api.caller import Caller
from tests.api.test_records import SCAN
from tests.documents import ACIDS, DAY_1, DAY_2
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.protocols.papers import oil_profile
from tests.reference import ROOT
from tests.results.test_races import at_once
from tests.test_access import Records, routes
from tests.web.desk import Desk, Forms, file

STALE = "changed since you opened the page"


@pytest.fixture
def sample(lab):
    received = datetime(2026, 3, 2, 6, 0, 42, tzinfo=UTC)
    return lab.register("S-1", density=Decimal("1.040"), received_at=received)[0]


def edit(desk, sample):
    return desk.open(f"/samples/{sample.pk}/edit/")


def test_second_save_keeps_the_other_persons_density(analyst, qa, sample):
    edit(analyst, sample)
    edit(qa, sample).press("Save", density="1,052", reason="Measured")
    page = analyst.press("Save", description="Pear juice", reason="Label")
    when = show_moment(Entry.objects.get(action="sample.changed").at)
    assert f"Density, g/cm³ 1.040 1.052 The qa, {when}" in page.text
    assert Sample.objects.get().description == "Juice"
    assert "Saved." in page.press("Save").text
    now = Sample.objects.get()
    assert (now.description, now.density) == ("Pear juice", Decimal("1.052"))
    assert now.received_at == sample.received_at  # with its seconds


def test_field_that_both_changed_keeps_what_was_typed_and_says_so(analyst, qa, sample):
    edit(analyst, sample)
    edit(qa, sample).press("Save", density="1.052")
    assert "You changed this too" in analyst.press("Save", density="1.06").text
    edit(qa, sample).press("Save", density="1.053")
    assert "1.052 1.053" in analyst.press("Save").text  # each change is shown before it is lost
    analyst.press("Save")
    assert Sample.objects.get().density == Decimal("1.06")


def test_cleared_fields_ticks_choices_and_dates_are_taken_over_too(lab, analyst, sample):
    edit(analyst, sample)
    theirs = {"density": None, "customer": None, "supplied": ["batch"], "due_on": "2026-04-03"}
    Caller(lab, lab.qa).patch(f"samples/{sample.pk}/", **theirs)
    page = analyst.press("Save", batch="7")
    assert "Customer Juice Co —" in page.text and "Due — 03.04.2026" in page.text
    page.press("Save")
    stored = Caller(lab, lab.qa).get(f"samples/{sample.pk}/")
    assert {key: stored[key] for key in (*theirs, "batch")} == theirs | {"batch": "7"}


def test_mistake_in_the_form_does_not_hide_the_change(analyst, qa, sample):
    edit(analyst, sample)
    edit(qa, sample).press("Save", density="1.052")
    page = analyst.press("Save", due_on="31.02.2026")
    assert STALE in page.text and "Write the date as" in page.text
    page.press("Save", due_on="")
    assert Sample.objects.get().density == Decimal("1.052")


def test_change_of_language_is_no_change_of_the_record(lab, sample):
    desk = edit(Desk(lab.pages(lab.analyst, "ru")), sample)
    desk.client.cookies["django_language"] = "en"
    assert "Saved." in desk.press("Сохранить", batch="7").text


def test_page_from_before_an_upgrade_is_refused_once(analyst, sample):
    page = edit(analyst, sample).press("Save", batch="7", opened="0123abcd")
    assert STALE in page.text and not Sample.objects.get().batch


def test_rules_that_another_has_tightened_stay_tight(lab, qa):
    other = Desk(lab.pages(lab.user("deputy", "qa"))).open(f"/methods/{ACIDS}/rules/")
    qa.open(f"/methods/{ACIDS}/rules/")
    other.press("Save", {"limits.window": "1.5", "require_control": "on"}, reason="Drift")
    page = qa.press("Save", accuracy_every_days="7", reason="Plan")
    assert "— 1.5 The deputy" in page.text and "no yes The deputy" in page.text
    page.press("Save")
    rules = catalog.method(ACIDS).rules
    assert (rules.limits.window, rules.require_control) == (Decimal("1.5"), True)
    assert rules.accuracy_every_days == 7


def test_method_file_shows_only_the_lines_that_differ(lab, qa):
    api, source = Caller(lab, lab.qa), (ROOT / "examples/caffeine.toml").read_text()
    qa.open(f"/methods/+/files/?draft={api.create('method-versions/', source=source)['id']}")
    api.create("method-versions/", source=f"{source}# Checked\n")
    assert "file — # Checked The qa" in qa.press("Check and save").text


def test_newer_scan_is_not_replaced_unseen(lab, qa):
    api, days = Caller(lab, lab.admin), {"valid_from": DAY_1, "valid_until": DAY_2}
    pk = api.create("certificates/", instrument="GC-1", number="1", **days)["id"]
    qa.open(f"/instruments/certificates/{pk}/")
    api.patch(f"certificates/{pk}/", scan=SCAN, reason="Arrived")
    page = qa.press("Save", scan=file("own.pdf", "%PDF"), reason="Scanned")
    assert "Scan — scan.pdf" in page.text and "Give this again" in page.text


def test_details_of_a_draft_that_another_has_filled_in_are_not_dropped_silently(lab, qa):
    lab.verified()
    Sample.objects.update(condition="")
    pk = Sample.objects.get().pk
    qa.open(lab.draft("S-1"))
    Caller(lab, lab.analyst).patch(f"samples/{pk}/", condition="leaking")
    page = qa.press("Save the details", {f"{pk}-condition": "sealed"})
    assert "“leaking” has been entered" in page.text and "your “sealed” is not saved" in page.text


def test_save_that_lands_after_the_view_has_read_the_record_is_not_undone(lab, analyst, sample):
    def overtake(**_signal):
        post_init.disconnect(overtake, Sample)
        Caller(lab, lab.qa).patch(f"samples/{sample.pk}/", density="1.052")

    edit(analyst, sample)
    post_init.connect(overtake, Sample)
    page = analyst.press("Save", batch="7")
    assert "1.040 1.052 The qa" in page.text and "Saved." not in page.text
    assert Sample.objects.values_list("density", "batch").get() == (Decimal("1.052"), "")


def test_of_simultaneous_saves_one_passes(committed_lab):
    lab = committed_lab
    (sample,) = lab.register("S-1")
    desks = [edit(Desk(lab.pages(user)), sample) for user in (lab.analyst, lab.qa, lab.admin)]
    at_once(*(partial(desk.press, "Save", batch=str(n)) for n, desk in enumerate(desks)))
    winner = desks.pop(int(Sample.objects.get().batch))
    assert "Saved." in winner.text and all(STALE in desk.text for desk in desks)
    assert Entry.objects.filter(action="sample.changed").count() == 1


class Grid:
    """An editor's page, as its script works it."""

    def __init__(self, desk, address):
        self.desk, self.address = desk.open(address), address
        (form,) = (form for form in Forms(desk.html).forms if "name" in form.names)
        self.fields = {name: values[0] for name, values in form.data.items()}
        keys = [column["key"] for column in desk.setup["columns"]]
        self.rows = [{key: row.get(key, "") for key in keys} for row in desk.setup["rows"]]
        self.opened = desk.setup["opened"]

    def save(self):
        """The words of the notice, if it was refused."""
        sent = {"fields": self.fields, "rows": self.rows, "opened": self.opened}
        answer = self.desk.send_json(self.address, submit=True, **sent)
        if "next" in answer:
            return ""
        vars(self).update(answer["merged"])
        return " ".join(re.sub("<[^>]+>", " ", self.notice).split())


@pytest.fixture
def grids(lab, qa):
    components = [{"id": name, "name": name, "minimum": "10.5"} for name in ("aa", "bb", "cc")]
    address = f"/methods/+/oils/{oil_profile(lab, components).pk}/edit/"
    return Grid(qa, address), Grid(Desk(lab.pages(lab.user("deputy", "qa"))), address)


def components():
    return [
        (c["id"], c.get("minimum"), c.get("maximum"))
        for c in Oil.objects.get().profile["components"]
    ]


def test_grid_is_merged_cell_by_cell(grids):
    own, other = grids
    other.fields["error"], other.rows[0]["minimum"] = "12", "11"
    other.rows[1:2] = []
    other.rows.append({"id": "dd", "name": "dd"})
    assert not other.save()
    own.rows[0]["maximum"] = "30"
    own.rows[2:] = [{"id": "ee", "name": "ee"}]
    notice = own.save()
    for change in ("δ, % — 12", "Minimum, % 10.5 11 The deputy", "b: row removed", "d: row added"):
        assert change in notice
    assert components()[0] == ("aa", "11", None)
    assert not own.save()
    assert components() == [("aa", "11", "30"), ("dd", None, None), ("ee", None, None)]
    assert Oil.objects.get().profile["error"] == "12"


def test_grid_takes_the_other_persons_order_and_keeps_a_removed_row_that_was_edited(grids):
    own, other = grids
    other.rows = [other.rows[1], other.rows[0]]
    assert not other.save()
    own.rows[2]["minimum"] = "5"
    assert "Order of the rows aa, bb bb, aa" in own.save()
    assert not own.save()
    assert components() == [("bb", "10.5", None), ("aa", "10.5", None), ("cc", "5", None)]


def test_specification_keeps_the_other_persons_limit(lab, qa):
    api = Caller(lab, lab.user("deputy", "qa"))
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": 3}
    pk = api.create("specifications/", name="TU", content={"limits": [limit]})["id"]
    grid = Grid(qa, f"/specifications/{pk}/edit/")
    api.patch(f"specifications/{pk}/", content={"limits": [limit | {"maximum": 2}]})
    grid.fields["name"] = "TU-2"
    assert re.search("Requirement [^:]*3 [^:]*2 The deputy", grid.save())
    assert not grid.save()
    stored = api.get(f"specifications/{pk}/")
    assert (stored["name"], stored["content"]["limits"][0]["maximum"]) == ("TU-2", "2")


EDIT_PAGES = {
    "sample-edit", "customer-edit", "instrument-edit", "column-edit", "certificate-edit",
    "material-edit", "room-log", "profile", "user-edit", "method-rules", "investigation",
    "protocol-edit", "run-correct", "oil-edit", "specification-edit",
}  # fmt: skip
# These come filled in, but make a new record or have a check of their own.
OTHERS = {"room", "change-new", "worksheet", "worksheet-free", "injection-correct", "sequence"}
OTHERS |= {"application-new", "authorisation-new", "equipment-use-new"}
OTHERS |= {"score-new", "comparison-new"}
_FILLED = re.compile(
    r'<input(?![^>]*(hidden|checkbox|radio))[^>]* value="[^"]|<textarea[^>]*>\s*[^<\s]'
)


def test_every_form_that_comes_filled_in_refuses_a_stale_save(lab, monkeypatch, unprinted):  # noqa: F811
    monkeypatch.setattr("methods.selftest.runner.run_selftest", list)
    records, client = Records(lab), lab.pages(lab.user("head", "qa", "admin"))
    guarded, filled = set(), set()
    for name, entry in routes():
        if name.startswith("api:"):
            continue
        page = client.get(address := records.address(name, entry))
        if "text/html" not in page.get("Content-Type", ""):
            continue
        sent = re.findall(r'<form[^>]*(?:method="post"|id="editor").*?</form>', page.text, re.S)
        if any(map(_FILLED.search, sent)):
            filled.add(name)
        if re.search(r'"opened": "[^"]', page.text):
            grid = Grid(Desk(client), address)
            grid.opened = sign_snapshot(**read_snapshot(grid.opened) | {"state": "older"})
            guarded |= {name} if STALE in grid.save() else set()
        for form in (form for form in Forms(page.text).forms if "opened" in form.data):
            older = {key: ["older"] for key in read_snapshot(form.data["opened"][0])["values"]}
            answer = client.post(address, form.data | {"opened": sign_snapshot(values=older)})
            guarded |= {name} if STALE in answer.text else set()
    assert (filled | EDIT_PAGES) - OTHERS - guarded == set()
    assert filled > {"sample-edit", "room"}
