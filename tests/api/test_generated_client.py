"""A client that openapi-python-client makes from the schema can do a day's work."""

import importlib
import subprocess
import sys

import httpx

from lims.accounts.services import create_token
from tests.documents import ACIDS, PASSWORD, document, parallels, standards


def generate(schema, folder):
    (folder / "schema.json").write_bytes(schema)
    (folder / "config.yaml").write_text("post_hooks: []")
    options = "--path schema.json --config config.yaml --meta none --output-path lab_client"
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    done = subprocess.run([*command, *options.split()], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_it_goes_from_a_sample_to_the_pdf(lab, client, tmp_path, monkeypatch):
    generate(client.get("/api/v1/schema/", HTTP_ACCEPT="application/json").content, tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    package, models = map(importlib.import_module, ("lab_client", "lab_client.models"))

    def carry(request):
        path, headers = request.url.raw_path.decode(), dict(request.headers)
        kind = headers.pop("content-type", "")
        answer = client.generic(request.method, path, request.read(), kind, headers=headers)
        return httpx.Response(answer.status_code, headers=answer.items(), content=answer.getvalue())

    def call(user, operation, *path, **given):
        own = package.AuthenticatedClient(
            "http://testserver",
            token=create_token(user=None, owner=user),
            raise_on_unexpected_status=True,
            httpx_args={"transport": httpx.MockTransport(carry)},
        )
        module = importlib.import_module(f"lab_client.api.{operation.split('_')[0]}.{operation}")
        return module.sync(*path, client=own, **given)

    arrival = models.ArrivalRequest(
        code="S-1",
        description="Juice",
        condition="sealed",
        customer=lab.customer.pk,
        orders=[models.TestRequest(method=ACIDS)],
    )
    sample = call(lab.analyst, "samples_create", body=arrival, idempotency_key="S-1")
    assert call(lab.analyst, "samples_create", body=arrival).errors[0].field == "code"
    sent = models.RunDocumentRequest.from_dict(document(standards(), parallels("S-1", 2.0, 2.1)))
    run = call(lab.qa, "runs_retrieve", call(lab.analyst, "runs_create", body=sent).id)
    (result,) = run.results
    assert (result.value, result.error, result.unit_code) == ("2.05", "0.25", "g/L")  # δ = 12 %
    assert run.calibrations[0].accepted

    call(
        lab.qa,
        "runs_verify_create",
        run.id,
        body=models.VerificationRequest(notes=run.notes_digest),
    )
    draft = call(lab.qa, "protocols_create", body=models.OptionsRequest([sample.orders[0].id]))
    assert (draft.obstacles, draft.content.samples[0].tests[0].rows[0].text) == ([], "2,05 ± 0,25")
    signing = models.IssueRequest(password=PASSWORD, seen=draft.digest)
    assert call(lab.qa, "protocols_issue_create", draft.id, body=signing).state == "current"
    assert call(lab.qa, "protocols_pdf_retrieve", draft.id).payload.read(5) == b"%PDF-"
    last = call(lab.reader, "changes_list").results[-1]
    assert (last.kind, last.id) == ("protocol", draft.id)
