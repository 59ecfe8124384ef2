from django.test import Client


def test_a_proxy_that_hides_the_host_is_named_as_the_cause(lab):
    browser = Client(enforce_csrf_checks=True)
    browser.cookies["django_language"] = "en"
    unknown = browser.get("/login/", headers={"Host": "web:8000"})
    assert (unknown.status_code, "“web:8000”. Add it to GOSTLIMS_HOSTS" in unknown.text) == (
        400,
        True,
    )
    headers = {"Host": "127.0.0.1:8000", "Origin": "http://lims.example.org"}
    refused = browser.post("/login/", headers=headers)
    assert (refused.status_code, "must forward the Host" in refused.text) == (403, True)
