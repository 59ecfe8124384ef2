from datetime import timedelta

from django.utils import timezone
from rest_framework.test import APIClient

from lims.accounts.models import Token
from tests.api.caller import Caller


def in_days(days):
    return (timezone.localtime() + timedelta(days=days)).isoformat()


def test_a_token_stops_at_its_time_and_cannot_renew_itself(lab, monkeypatch):
    analyst, end = Caller(lab, lab.analyst), in_days(1)
    assert analyst.refused("tokens/", {"expires_at": in_days(-1)}) == ["expires_at"]
    made, brief = analyst.create("tokens/", expires_at=end), Caller(lab, lab.analyst)
    brief.client = APIClient(headers={"Authorization": f"Bearer {made['token']}"})
    brief.client.default_format = "json"
    assert brief.create("tokens/")["expires_at"] == end
    assert brief.refused("tokens/", {"expires_at": in_days(2)}) == ["expires_at"]
    later = timezone.now() + timedelta(days=1, seconds=1)
    monkeypatch.setattr(timezone, "now", lambda: later)
    brief.get("samples/", 401)
    analyst.get("samples/")


def test_the_user_s_page_makes_a_token_that_expires(lab):
    pages, address = lab.pages(lab.analyst), f"/users/{lab.analyst.pk}/"
    assert "already passed" in pages.post(address, {"expires_at": "01.01.2020"}).text
    assert "31.12.2098 18:00" in pages.post(address, {"expires_at": "31.12.2098 18:00"}).text
    assert Token.objects.get().expires_at.isoformat() == "2098-12-31T15:00:00+00:00"
    Token.objects.update(expires_at=timezone.now())
    page = pages.get(address).text
    assert "expired" in page and "/revoke/" not in page
