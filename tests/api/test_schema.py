import json
import re
from functools import cache

import jsonschema
import pytest
from django.contrib.staticfiles import finders
from django.core.management import call_command
from django.test import Client

from lims.api.urls import router
from methods.common.document import Injection, Peak, RunDocument
from tests.api.caller import Caller
from tests.api.test_records import stock
from tests.documents import ACIDS, DAY_2, DAY_3, checks, parallels, standards
from tests.protocols.papers import oil_profile, release_holds, verified_oil
from tests.reference import CASES, ROOT, case_path
from tests.test_access import Records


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


def test_the_manual_names_every_key_and_every_resource(lab):
    manual = (ROOT / "docs/api.md").read_text()
    keys = {*RunDocument.model_fields, *Injection.model_fields, *Peak.model_fields}
    paths = closed_schema()["paths"]
    resources = {f"{path.split('/')[3]}/" for path in paths}
    assert [name for name in keys | resources if f"`{name}`" not in manual] == []


def closed(node):
    """The same schema, but with no undeclared key allowed in any object."""
    if isinstance(node, list):
        return [closed(each) for each in node]
    if not isinstance(node, dict):
        return node
    # Formats are not checked, so an empty address would match both halves of its oneOf.
    node = {"anyOf" if key == "oneOf" else key: closed(value) for key, value in node.items()}
    inner = (node.get(key) for key in ("items", "additionalProperties", "schema"))
    for value in (*node.get("properties", {}).values(), *inner):
        if isinstance(value, dict) and value.keys() & {"$ref", "allOf", "anyOf", "properties"}:
            value["unevaluatedProperties"] = False
    return node


@cache
def closed_schema():
    return closed(Client().get("/api/v1/schema/", HTTP_ACCEPT="application/json").json())


class Described:
    """Holds answers against the generated schema."""

    def __init__(self, caller):
        self.caller = caller
        self.schema = closed_schema()

    def errors(self, answer, route, method="get", status=200):
        response = self.schema["paths"][f"/api/v1/{route}"][method]["responses"][str(status)]
        if "$ref" in response:
            response = self.schema["components"]["responses"][response["$ref"].split("/")[-1]]
        own = response["content"]["application/json"]["schema"]
        validator = jsonschema.Draft202012Validator(own | {"components": self.schema["components"]})
        return [f"{route} {e.json_path}: {e.message[:200]}" for e in validator.iter_errors(answer)]

    def get(self, route, pk=None, **query):
        answer = self.caller.get(route.format(id=pk), **query)
        assert self.errors(answer, route) == []
        return answer

    def post(self, route, pk=None, status=200, **data):
        answer = self.caller.post(route.format(id=pk), data, status)
        assert self.errors(answer, route, "post", status) == []
        return answer


@pytest.fixture
def described(qa):
    return Described(qa)


def test_an_undeclared_or_missing_key_would_be_noticed(lab, described):
    run = described.get("runs/{id}/", lab.run(standards(), parallels("S-1", 2.0, 2.1)).pk)
    (result,) = run["results"]
    wrong = [
        result | {"extra": 1},
        result | {"steps": [result["steps"][0] | {"extra": 1}]},
        {key: value for key, value in result.items() if key != "unit"},
    ]
    assert described.errors(run | {"extra": 1}, "runs/{id}/")
    assert all(described.errors(run | {"results": [each]}, "runs/{id}/") for each in wrong)


def test_the_evaluations_of_both_engines_are_as_the_schema_says(lab, described):
    oil_profile(lab, [{"id": "linalool", "name": "Linalool", "minimum": "20"}])
    verified_oil(lab, {"linalool": 30, "other": 70}, oil="test")
    assert described.get("results/")["results"][-1]["conforms"] is True
    filled = set()
    for name in CASES:
        if name.startswith("oil-"):
            sent = described.post("runs/", status=202, **json.loads(case_path(name).read_text()))
            filled |= {
                key for key, value in described.get("runs/{id}/", sent["id"]).items() if value
            }
    assert filled >= {"results", "indices", "response_factors", "ladder"}


@pytest.mark.usefixtures("unprinted")
def test_the_main_resources_are_as_the_schema_says(lab, qa, described):
    lab.verified()
    lab.issue(lab.draft("S-1"))
    lab.draft("S-1")
    release_holds(lab, lab.run(parallels("S-2", 2.0, 2.1), at=f"{DAY_2}T09:00"))
    failed = lab.run(checks(off=5), parallels("S-3", 2.0, 2.1), at=f"{DAY_3}T09:00")
    stock(qa)
    resources = """
        runs results calibrations checks investigations charts protocols samples orders customers
        instruments materials solutions tokens audit"""
    for resource in resources.split():
        rows = described.get(f"{resource}/", page_size=3)["results"]
        assert rows, resource
        for row in rows:
            described.get(f"{resource}/{{id}}/", row["id"])
    for action in (
        "charts points",
        "charts indicators",
        "instruments readiness",
        "investigations touched",
        "runs injections",
    ):
        resource, name = action.split()
        described.get(f"{resource}/{{id}}/{name}/", qa.rows(f"{resource}/")[-1]["id"])
    for route in ("lab/work/", "lab/status/", "lab/upgrade/", "lab/profile/", "methods/"):
        described.get(route)
    described.post("tokens/", status=201, name="Script")
    described.post("methods/{id}/compare/", ACIDS, analyte="citric", first=2, second=2)
    assert described.post("runs/{id}/return/", failed.pk, reason="Look again")["results"]


def test_every_answer_has_its_type_and_every_operation_its_refusals(described):
    schemas = described.schema["components"]["schemas"]
    assert [
        f"{name}.{key}"
        for name, schema in schemas.items()
        for key, own in schema.get("properties", {}).items()
        if not own.keys() & {"type", "$ref", "allOf", "anyOf", "enum"}
    ] == []
    for path, operations in described.schema["paths"].items():
        for method, operation in operations.items():
            assert {"400", "401", "403", "404", "409"} <= operation["responses"].keys()
            headers = [each["name"] for each in operation.get("parameters", ())]
            assert ("Idempotency-Key" in headers) == (method == "post")
            for response in operation["responses"].values():
                if own := response.get("content", {}).get("application/json", {}).get("schema"):
                    assert "$ref" in own.get("items", own), path


def test_methods_sequences_and_refusals_are_as_the_schema_says(lab, qa, described):
    for method in qa.rows("methods/"):
        described.get("methods/{id}/", method["id"])
    described.post("methods/{id}/rules/", ACIDS, reason="Ours", rules={})
    described.post("oils/", status=201, **described.get("oils/example/"))
    run = lab.run(standards(), parallels("S-1", 2.0, 2.1))
    source = qa.get(f"methods/{ACIDS}/file/").decode().replace(f'"{ACIDS}"', '"ours"')
    version = qa.create("method-versions/", source=source)
    assert described.post("method-versions/{id}/trial/", version["id"], run=run.pk)["results"]
    assert described.post("sequences/", status=201, instrument="HPLC-1", method=ACIDS)["faults"]
    assert described.get("changes/")["results"]
    assert described.post("samples/", status=400, density="much")["errors"]
    described.post("runs/{id}/retry/", 999, status=404)


@pytest.mark.usefixtures("unprinted")
def test_every_list_and_its_first_record_are_as_the_schema_says(lab):
    Records(lab)
    described = Described(Caller(lab, lab.user("head", "qa", "admin")))
    for prefix in (prefix for prefix, view, _name in router.registry if hasattr(view, "retrieve")):
        (row, *_others) = described.get(f"{prefix}/", page_size=1)["results"]
        described.get(f"{prefix}/{{id}}/", row["id"])
