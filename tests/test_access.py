"""Who may do what, on every route of pages and API."""

import base64
import copy
import hashlib
import re
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from axes.models import AccessAttempt
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from django.utils import timezone
from drf_spectacular.generators import SchemaGenerator
from rest_framework.test import APIClient

from lims.accounts.models import Token
from lims.audit.models import Entry
from lims.charts.models import Point
from lims.fgis.models import Export
from lims.formats import Trace
from lims.lab.services import first_run_key
from lims.protocols import services as protocols
from lims.verification.services import verify
from tests.api.caller import Caller
from tests.api.test_files import TABLE, upload
from tests.api.test_records import SCAN, stock
from tests.documents import ACIDS, DAY_1, DAY_2, PASSWORD, checks, document, parallels, standards
from tests.proficiency.records import one_of_each
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.protocols.papers import oil_profile, png
from tests.reference import ROOT

NOBODY = frozenset()
QA, ADMIN = frozenset({"qa"}), frozenset({"admin"})
HEADS = QA | ADMIN
BENCH = HEADS | {"analyst"}
STAFF = BENCH | {"reader"}
PUSHERS, TOKENS = BENCH | {"robot"}, STAFF | {"robot"}
ANYONE = TOKENS | {"stranger"}

# (who may GET, who may use the unsafe methods): the routes. A page that only shows treats a POST
# as a GET. Where a route is about a user, that is the instrument's: nobody else's own.
PAGES = {
    (ANYONE, ANYONE): "healthz login set_language protocol-check",
    (NOBODY, ANYONE): "logout",
    (NOBODY, NOBODY): "first-run",
    (STAFF, STAFF): """
        rounds round score comparison verifications verification verification-pdf
        home search journal samples labels sample results result customers customer specifications
        specification runs run source-file injections injection calibrations calibration charts
        chart chart-report checks check investigations two-labs protocols batch protocol-pdf dossier
        dossier-zip instruments instrument certificate-scan column materials material material-scan
        solutions solution methods oil method method-file logo password audit status selftest
        applications application fgis fgis-exports fgis-export fgis-file
        authorisations equipment-list equipment
        scope protocol-signature
        worklist investigation-results""",
    (STAFF, BENCH): "fgis-check investigation room room-log",
    (STAFF, HEADS): "fgis-ids profile",
    (STAFF, QA): "verification-new protocol point chart-indicators method-version upgrade",
    (BENCH, BENCH): """
        sample-merge sample-reject samples-cancel-tests samples-reorder-tests samples-discard
        samples-restore
        application-new application-edit application-register
        round-new round-edit score-new score-edit comparison-new comparison-edit
        samples-register sample-edit sample-order order-cancel result-spike customer-new
        customer-edit sequence-new sequence upload-new upload run-correct injection-correct
        calibration-retire change-new column-new column-edit material-new material-edit recipes
        worksheet-free worksheet solution-discard material-recall""",
    (NOBODY, BENCH): """
        start sequence-save sequence-discard sequence-files inbox upload-again run-resubmit
        run-retry sequence-chromatogram run-reopen
        run-repeats run-exclude run-cure injection-other instrument-forget""",
    (HEADS, HEADS): """
        instrument-new instrument-edit instrument-certificate certificate-edit
        authorisation-new authorisation-edit equipment-new equipment-edit equipment-use-new
        equipment-use equipment-certificate
        scope-new scope-edit
        column-certificate""",
    (QA, QA): """
        fgis-set-aside next-number
        result-retest specification-new specification-edit protocol-new batch-new protocol-edit
        protocol-sign
        protocol-replace protocol-withdraw method-edit oil-new oil-edit method-rules""",
    (NOBODY, QA): """
        run-review run-release run-accept chart-answer chart-baseline protocol-delete
        protocols-stand""",
    (ADMIN, ADMIN): "users user-new user user-edit",
    (NOBODY, ADMIN): "token-revoke",
}
API = {
    (ANYONE, NOBODY): "schema reference",
    (TOKENS, PUSHERS): "run-list upload-list",
    (TOKENS, NOBODY): """
        run-detail run-document run-injections run-trace upload-detail upload-file user-me""",
    (NOBODY, PUSHERS): "run-retry restore-missing",
    (STAFF, NOBODY): """
        customer-look-alikes export-detail export-file export-waiting
        verification-detail verification-pdf verification-preview oil-example
        sample-conformity order-list order-detail result-list result-detail calibration-list
        calibration-detail check-list check-detail investigation-list investigation-touched
        chart-list chart-detail chart-points chart-indicators chart-report protocol-pdf
        protocol-dossier batch-detail instrument-readiness change-detail certificate-scan
        material-scan solution-detail methodversion-detail profile-logo profile-work profile-status
        profile-validation profile-journal entry-list entry-detail method-list method-detail
        profile-checklist signature-list signature-detail signature-file
        method-file profile-upgrade sequence-dry-run feed-list""",
    (STAFF, STAFF): "token-list",
    (NOBODY, STAFF): "export-check sample-labels method-compare methodversion-trial user-password",
    (STAFF, BENCH): """
        application-list application-detail export-list
        round-list round-detail score-list score-detail comparison-list comparison-detail
        sequence-list sequence-detail sample-list sample-detail customer-list customer-detail
        investigation-detail change-list column-list column-detail material-list material-detail
        solution-list roomlog-list roomlog-detail""",
    (NOBODY, BENCH): """
        sample-merge sample-reject sample-cancel-tests sample-reorder-tests sample-discard
        sample-restore
        run-dry-run run-reopen
        run-correct run-exclude run-repeats run-resubmit upload-answer upload-attach upload-copy
        upload-dismiss sequence-submit sequence-discard sample-orders order-cancel result-spike
        calibration-retire instrument-forget solution-discard material-recall""",
    (STAFF, HEADS): """
        portalid-list
        authorisation-list authorisation-detail equipment-list equipment-detail equipmentuse-list
        equipmentuse-detail
        scopeline-list scopeline-detail
        instrument-list instrument-detail certificate-list certificate-detail profile-profile""",
    (STAFF, QA): """
        specification-list specification-detail protocol-list protocol-detail batch-list
        verification-list methodversion-list oil-list oil-detail restore-number""",
    (NOBODY, QA): """
        export-set-aside
        run-verify run-send-back run-release result-retest investigation-close chart-notes
        chart-adopt chart-baseline protocol-bulk protocol-issue protocol-replace
        protocol-withdraw methodversion-approve method-rules run-accept-withdrawals
        investigation-decide protocol-stand protocol-signatures profile-upgrade-read""",
    (ADMIN, ADMIN): "user-list user-detail",
    (BENCH, NOBODY): "protocol-fgis",
    (ADMIN, NOBODY): "token-detail",
    (NOBODY, ADMIN): "token-revoke",
}
WHO = {
    prefix + name: who
    for prefix, table in (("", PAGES), ("api:", API))
    for who, names in table.items()
    for name in names.split()
}
# A page that more may read than change leaves the refusal to its service, which needs a sound form.
FORMS = {
    "investigation": {"cause": "A bubble"},
    "room": {"day": DAY_2, "temperature": "20"},
    "room-log": {"day": DAY_1, "temperature": "20", "reason": "A slip"},
    "profile": {"name": "Lab", "time_zone": "UTC", "numbering": "{n}"},
    "protocol": {"password": PASSWORD, "seen": "stale"},
    "upgrade": {"reason": "Read", "last": 1},
    "point": {"reason": "Seen"},
    "chart-indicators": {"reason": "Ours"},
    "method-version": {"reason": "Validated", "source": "stale"},
}
# The API resource whose record a page is about, by the page's address up to its id.
ABOUT = {
    "start": "instruments",
    "protocols/fgis/exports": "fgis-exports",
    "samples/orders": "orders",
    "runs/sequences": "sequences",
    "runs/uploads": "uploads",
    "protocols/batches": "protocol-batches",
    "protocols/signatures": "protocol-signatures",
    "profile/scope": "scope",
    "instruments/certificates": "certificates",
    "instruments/columns": "columns",
    "equipment/uses": "equipment-uses",
    "room": "room-logs",
    "rounds/scores": "scores",
    "two-labs": "comparisons",
    "methods/+/files": "method-versions",
    "methods/+/oils": "oils",
    "users/tokens": "tokens",
}
ON_A_DRAFT = {"protocol", "protocol-edit", "protocol-delete", "api:protocol-detail"}


def routes(resolver=None, space=""):
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry, f"{entry.namespace}:" if entry.namespace else space)
        else:
            yield f"{space}{entry.name}", entry


class Records:
    """One of everything, so that no refusal is merely a missing record."""

    def __init__(self, lab):
        qa, admin = Caller(lab, lab.qa), Caller(lab, lab.admin)
        lab.register("S-1")
        run = lab.run(standards(), parallels("S-1", 2.0, 2.1), user=lab.robot)
        verify(user=lab.qa, run=run)
        self.issued, self.draft = lab.issue(lab.draft("S-1")), lab.draft("S-1")
        protocols.issue_batch(user=lab.qa, seen={lab.draft("S-1"): None}, password=PASSWORD)
        lab.run(checks(off=5), at=f"{DAY_2}T09:00")
        sent = upload(Caller(lab, lab.robot), TABLE)
        qa.create("sequences/", instrument="HPLC-1", method=ACIDS)
        days = {"valid_from": DAY_1, "valid_until": DAY_2}
        qa.create("certificates/", instrument="GC-1", number="1", scan=SCAN, **days)
        qa.create("instrument-changes/", instrument="GC-1", kind="maintenance")
        qa.create("applications/", number="1", date=DAY_1, customer=lab.customer.pk)
        qa.create("columns/", name="C18")
        balance = qa.create("equipment/", name="Balance")["id"]
        qa.create("equipment-uses/", equipment=balance, purposes=["solutions"], **days)
        qa.create("authorisations/", user="qa", methods=[ACIDS], actions=["sign"], **days)
        qa.create("room-logs/", day=DAY_1, temperature=21)
        qa.create("method-versions/", source=(ROOT / "examples/caffeine.toml").read_text())
        limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": 3}
        qa.create("specifications/", name="TU", content={"limits": [limit]})
        qa.patch("lab/profile/", logo=base64.b64encode(png()).decode())
        qa.create("scope/", method=ACIDS, object_kinds=["Juice"], lower=0, upper=9, **days)
        qa.create(f"protocols/{self.issued.pk}/signatures/", **SCAN | {"name": "a.sig"})
        oil_profile(lab, [{"id": "linalool", "name": "Linalool"}])
        stock(qa)
        Export.objects.create(user=lab.qa, file_id=self.issued.pdf_id)
        one_of_each(qa)
        self.first = cache(lambda resource: admin.rows(f"{resource}/")[-1]["id"])
        self.known = {
            "runs": run.pk,
            "runs/files": sent["files"][0]["id"],
            "charts/points": Point.objects.values_list("pk", flat=True)[0],
            "users": lab.robot.pk,
            "tokens": lab.robot.tokens.get().pk,
            "methods": ACIDS,
        }

    def address(self, name, entry):
        start = re.split(r"/\(?[<?]", str(entry.pattern).lstrip("^"))[0]
        resource = ABOUT.get(start, start)

        def pk():
            if resource == "protocols":
                return (self.draft if name in ON_A_DRAFT else self.issued).pk
            return self.known.get(resource) or self.first(resource)

        fixed = {
            "method": ACIDS,
            "recipe": "v1",
            "position": 1,
            "name": "results",
            "kind": "csv",
            "file": self.known["runs/files"],
            "token": self.issued.token,
            "key": first_run_key(),
        }
        keys = entry.pattern.regex.groupindex
        return reverse(name, kwargs={key: fixed.get(key) or pk() for key in keys})


def admitted(client, method, address, data):
    """The request is undone, so that each one meets the same lab."""
    cookies = copy.deepcopy(client.cookies)
    with transaction.atomic():
        answer = getattr(client, method)(address, data if method == "post" else None)
        if answer.streaming:
            b"".join(answer)
        transaction.set_rollback(True)
    client.cookies = cookies
    assert answer.status_code < 500
    if answer.get("Content-Type") != "application/pdf":
        assert "default-src 'self'" in answer["Content-Security-Policy"]
    sent_to_login = answer.get("Location", "").startswith("/login/?next=")
    return answer.status_code not in (401, 403, 404, 405) and not sent_to_login


@pytest.fixture
def quick(monkeypatch, unprinted):  # noqa: F811
    """What takes seconds to make is tested elsewhere."""
    monkeypatch.setattr("methods.selftest.runner.run_selftest", list)
    monkeypatch.setattr(SchemaGenerator, "get_schema", lambda *_args, **_options: {})
    trace = Trace(np.arange(2.0), np.zeros(2), "")
    monkeypatch.setattr("lims.api.runs.traces_of", lambda rows: {row.pk: trace for row in rows})


def test_every_route_admits_just_those_who_may(lab, quick):
    found = dict(routes())
    assert found.keys() ^ WHO.keys() == set(), "say who may use each route, and only those"
    records = Records(lab)
    users = {role: getattr(lab, role) for role in TOKENS}
    browsers = {role: lab.pages(user) for role, user in users.items()} | {"stranger": Client()}
    clients = {role: lab.api(user) for role, user in users.items()} | {"stranger": APIClient()}
    wrong = {}
    for name, entry in found.items():
        address, callers, methods = records.address(name, entry), browsers, ["get", "post"]
        if name.startswith("api:"):
            others = {"put", "patch", "delete"} & getattr(entry.callback, "actions", {}).keys()
            callers, methods = clients, methods + sorted(others)
            if others:  # and POST is no method of theirs
                methods.remove("post")
        for method in methods:
            data = FORMS.get(name, {})
            inside = {role for role, c in callers.items() if admitted(c, method, address, data)}
            if inside != WHO[name][method != "get"]:
                wrong[f"{method} {name}"] = sorted(inside)
    assert wrong == {}


def test_neither_door_takes_the_others_key_and_forms_need_their_csrf_token(lab):
    assert lab.pages(lab.qa).get("/api/v1/samples/").status_code == 401
    assert lab.api(lab.qa).get("/samples/")["Location"].startswith("/login/")
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = lab.pages(lab.qa).cookies
    assert strict.post("/customers/new/", {"name": "Forged"}).status_code == 403


def test_a_token_is_stored_hashed_and_can_be_revoked(lab):
    analyst = Caller(lab, lab.analyst)
    made = analyst.create("tokens/", name="Export")
    secret = made["token"]
    assert Token.objects.get(pk=made["id"]).digest == hashlib.sha256(secret.encode()).hexdigest()
    kept = [*Token.objects.values(), *Entry.objects.values(), analyst.rows("tokens/")]
    assert secret not in str(kept)
    client = APIClient(headers={"Authorization": f"Bearer {secret}"})
    assert client.get("/api/v1/samples/").status_code == 200
    analyst.post(f"tokens/{made['id']}/revoke/")
    assert client.get("/api/v1/samples/").status_code == 401
    analyst.post("tokens/", {"user": "qa"}, 403)


def test_a_user_who_is_switched_off_loses_token_and_login(lab):
    client, browser = lab.api(lab.analyst), lab.pages(lab.analyst)
    Caller(lab, lab.admin).patch(f"users/{lab.analyst.pk}/", is_active=False)
    assert client.get("/api/v1/samples/").status_code == 401
    assert browser.get("/samples/")["Location"].startswith("/login/")


def test_an_instrument_pushes_and_reads_only_its_own(lab):
    robot, other = Caller(lab, lab.robot), Caller(lab, lab.user("GC-1", "instrument"))
    own = robot.post("runs/", document(standards()), 202)["id"]
    foreign = other.post("runs/", document(standards(), instrument="GC-1"), 202)["id"]
    files = upload(other, TABLE)
    assert [run["id"] for run in robot.rows("runs/")] == [own]
    assert robot.rows("uploads/") == []
    for part in ("", "document/", "injections/"):
        robot.get(f"runs/{foreign}/{part}", 404)
    robot.post(f"runs/{foreign}/retry/", status=404)
    robot.get(f"uploads/{files['id']}/files/{files['files'][0]['id']}/", 404)


def log_in(client, password, username="qa"):
    return client.post("/login/", {"username": username, "password": password}).status_code


def test_an_instrument_cannot_log_in(lab, client):
    assert log_in(client, PASSWORD, "HPLC-1") == 200  # the form again
    assert "_auth_user_id" not in client.session


def test_five_wrong_passwords_lock_the_login_for_a_while(lab, client):
    assert [log_in(client, "a guess") for _try in range(5)] == [200] * 4 + [429]
    assert log_in(client, PASSWORD) == 429
    assert log_in(Client(), PASSWORD, "analyst") == 302
    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    assert log_in(client, PASSWORD) == 302


def test_five_wrong_passwords_lock_issuing_through_both_doors(lab, unprinted):  # noqa: F811
    lab.verified()
    draft, qa = lab.draft("S-1"), Caller(lab, lab.qa)
    address = f"protocols/{draft.pk}/issue/"
    for status in (400, 400, 400, 400, 429):
        qa.post(address, {"password": "a guess"}, status)
    assert "wrong passwords" in qa.post(address, {"password": PASSWORD}, 429)["detail"]
    qa.post("protocol-batches/", {"password": PASSWORD, "protocols": [draft.pk]}, 429)
    signed = {"password": PASSWORD, "seen": qa.get(f"protocols/{draft.pk}/")["digest"]}
    assert lab.pages(lab.qa).post(f"/protocols/{draft.pk}/", signed).status_code == 429
    assert qa.get(f"protocols/{draft.pk}/")["state"] == "draft"


def test_a_login_lasts_while_it_is_used_and_expires_after_two_idle_hours(lab, monkeypatch):
    browser = lab.pages(lab.analyst)
    statuses = []
    for minutes in (119, 119, 121):
        later = timezone.now() + timedelta(minutes=minutes)
        monkeypatch.setattr(timezone, "now", lambda moment=later: moment)
        statuses.append(browser.get("/samples/").status_code)
    assert statuses == [200, 200, 302]
