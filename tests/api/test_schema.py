import re

from django.contrib.staticfiles import finders
from django.core.management import call_command

from methods.common.document import Injection, Peak, RunDocument
from tests.reference import ROOT


def test_the_schema_is_valid_and_raises_no_warning(lab, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "api.yaml")
    assert "Idempotency-Key" in (tmp_path / "api.yaml").read_text()


def test_the_reference_page_needs_no_network_and_no_inline_script(lab, client):
    page = client.get("/api/v1/docs/").text
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    own = [a for a in addresses if not finders.find(a.removeprefix("/static/").lstrip("/"))]
    assert own == ["/api/v1/docs/?script="]
    assert "/api/v1/schema/" in client.get(own[0]).text
    assert not re.search(r"<script>|<style| style=", page)


def test_the_manual_names_every_key_and_every_resource(lab, client):
    manual = (ROOT / "docs/api.md").read_text()
    keys = {*RunDocument.model_fields, *Injection.model_fields, *Peak.model_fields}
    paths = client.get("/api/v1/schema/", headers={"Accept": "application/json"}).json()["paths"]
    resources = {f"{path.split('/')[3]}/" for path in paths}
    assert [name for name in keys | resources if f"`{name}`" not in manual] == []
