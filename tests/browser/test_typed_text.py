"""What was typed outlives the login, and stays with whoever typed it."""

from decimal import Decimal

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from lims.lab.models import Oil
from lims.samples.models import Sample
from tests.api.caller import Caller
from tests.documents import DAY_2, PASSWORD, parallels
from tests.protocols.papers import oil_profile

BACK = "What you typed is back in the form"


@pytest.fixture
def lab(committed_lab):
    return committed_lab


def sign_in_here(visitor, login):
    visitor.fill(username=login, password=PASSWORD)
    visitor.press("Sign in")


def in_another_tab(visitor, login):
    """The login ends, and somebody signs in beside the open page."""
    Session.objects.all().delete()
    first = dict(vars(visitor))
    visitor.open_tab()
    visitor.sign_in(login)
    vars(visitor).update(first)


def field(visitor, name):
    return visitor.main.locator(f"[name={name}]")


def test_form_comes_back_after_the_login_and_still_knows_that_it_is_stale(lab, visit):
    (sample,), analyst = lab.register("S-1"), visit("analyst")
    analyst.page.goto(f"/samples/{sample.pk}/edit/")
    analyst.fill(batch="Lot 7", due_on="6.4.26")
    field(analyst, "supplied").first.uncheck()
    Session.objects.all().delete()
    Caller(lab, lab.qa).patch(f"samples/{sample.pk}/", density="1.052")
    analyst.press("Save")
    analyst.sees("Nothing was saved")
    sign_in_here(analyst, "analyst")
    analyst.sees(BACK)
    analyst.press("Save")
    analyst.sees("changed since you opened the page", "1.052")
    analyst.press("Save")
    stored = Sample.objects.get()
    assert (stored.batch, str(stored.due_on), *stored.supplied) == ("Lot 7", "2026-04-06", "batch")
    assert stored.density == Decimal("1.052")
    analyst.page.goto(f"/samples/{sample.pk}/edit/")
    expect(analyst.main).not_to_contain_text(BACK)


def test_form_comes_back_after_a_login_in_another_tab_but_without_its_password(lab, visit):
    admin = visit("admin")
    admin.page.goto(f"/users/{lab.reader.pk}/edit/")
    admin.fill(position="Chemist", password="never-kept-1")
    in_another_tab(admin, "admin")
    admin.page.add_init_script("window.found = JSON.stringify([sessionStorage, localStorage])")
    admin.press("Save")
    admin.sees("Nothing was saved", BACK, "Passwords and files are not kept")
    stored = admin.page.evaluate("found")
    assert "Chemist" in stored and "never-kept" not in stored
    expect(field(admin, "position")).to_have_value("Chemist")
    admin.press("Save")
    admin.sees("Saved.")


def test_next_user_of_the_pc_gets_none_of_it(lab, visit):
    pc = visit("analyst")
    pc.page.goto("/samples/register/")
    pc.paste(pc.cell(1, "code"), [["OWN-1"]])
    pc.page.goto("/customers/new/")
    pc.fill(name="Own customer")
    Session.objects.all().delete()
    pc.press("Save")
    sign_in_here(pc, "qa")
    expect(field(pc, "name")).to_have_value("")
    pc.page.goto("/samples/register/")
    expect(pc.main).not_to_contain_text(BACK)
    Session.objects.all().delete()
    pc.sign_in("analyst")
    pc.page.goto("/customers/new/")
    expect(field(pc, "name")).to_have_value("Own customer")
    pc.page.goto("/samples/register/")
    in_another_tab(pc, "qa")
    pc.button("Register").click()  # and it is not saved under the other's name
    pc.sees("you are signed out")
    in_another_tab(pc, "analyst")
    pc.press("Register")
    assert Sample.objects.get().code == "OWN-1"


def test_text_whose_form_is_gone_is_shown(lab, visit):
    lab.verified()
    run, qa = lab.run(parallels("S-2", 2.0, 2.1), at=f"{DAY_2}T09:00"), visit("qa")
    qa.page.goto(run.get_absolute_url())
    qa.main.get_by_label("Why release them?").first.fill("Agreed by phone")
    Session.objects.all().delete()
    qa.press("Release")
    Caller(lab, lab.analyst).post(f"runs/{run.pk}/exclude/", {"positions": None, "reason": "Slip"})
    sign_in_here(qa, "qa")
    qa.sees("has no place for this", "Agreed by phone")


def test_editor_outlives_the_login_and_merges_the_other_persons_change(lab, visit):
    oil, qa = oil_profile(lab, [{"id": "linalool", "name": "Linalool"}]), visit("qa")
    qa.page.goto(f"/methods/+/oils/{oil.pk}/edit/")
    qa.fill(tolerance="4")
    qa.paste(qa.cell(1, "maximum"), [["38"]])
    Session.objects.all().delete()
    theirs = oil.profile | {"components": [oil.profile["components"][0] | {"minimum": "25"}]}
    Caller(lab, lab.user("deputy", "qa")).patch(f"oils/{oil.pk}/", profile=theirs)
    qa.button("Save").click()
    qa.sees("you are signed out")
    qa.page.reload()
    qa.errors[:] = [text for text in qa.errors if "net::ERR_FAILED" not in text]  # the redirect
    sign_in_here(qa, "qa")
    qa.sees(BACK)
    qa.button("Save").click()
    qa.sees("Linalool: Minimum, %", "The deputy")
    qa.press("Save")
    profile = Oil.objects.get().profile
    (component,) = profile["components"]
    assert (profile["tolerance"], component["minimum"], component["maximum"]) == ("4", "25", "38")


def test_calendar_writes_the_day_first(lab, visit):
    analyst = visit("analyst")
    analyst.page.goto("/samples/?since=2026-03-04")
    analyst.button("Calendar").click()
    picker = analyst.main.locator("[type=date]")
    expect(picker).to_have_value("2026-03-04")
    picker.fill("2026-04-05", force=True)
    expect(field(analyst, "since")).to_have_value("05.04.2026")
