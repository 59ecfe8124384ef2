"""The server's part in keeping what was typed; tests/browser/test_typed_text.py has the rest."""

from django.test import Client

from lims.samples.models import Customer

PAGE = "http://testserver/customers/new/"


def test_form_with_an_old_csrf_token_is_sent_back_to_its_page(lab):
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = lab.pages(lab.qa).cookies
    strict.get(PAGE)
    data = {"name": "New", "csrfmiddlewaretoken": "a" * 64}
    answer = strict.post(PAGE, data, headers={"Referer": PAGE}, follow=True)
    assert answer.redirect_chain == [(PAGE, 302)] and "data-unsent" in answer.text
    foreign = strict.post(PAGE, data, headers={"Referer": "http://other.example/"})
    assert foreign.status_code == 403
    assert not Customer.objects.filter(name="New").exists()


def test_login_page_says_that_a_form_was_not_saved_but_not_for_each_check_of_a_grid(lab, client):
    assert "data-unsent" in client.post(PAGE, {"name": "New"}, follow=True).text
    client.post("/samples/register/", {"rows": []}, content_type="application/json")
    assert "data-unsent" not in client.get("/login/").text
