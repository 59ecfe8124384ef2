from contextvars import Context
from functools import partial

import pytest
from django.db.models.signals import post_init

from lims.api.urls import router
from lims.audit.models import Entry
from lims.samples.models import Sample
from tests.documents import ACIDS, PASSWORD, parallels, standards
from tests.results.test_races import at_once
from tests.test_access import Records


class Record:
    def __init__(self, client, path):
        self.client, self.address = client, f"/api/v1/{path}"

    def etag(self, language="en"):
        return self.client.get(self.address, HTTP_ACCEPT_LANGUAGE=language)["ETag"]

    def patch(self, condition, **data):
        return self.client.patch(self.address, data, HTTP_IF_MATCH=condition)

    def post(self, action, condition, **data):
        return self.client.post(f"{self.address}{action}/", data, HTTP_IF_MATCH=condition)


@pytest.fixture
def sample(lab, analyst):
    return Record(analyst.client, f"samples/{lab.register('S-1')[0].pk}/")


def test_stale_etag_changes_nothing(sample):
    old = sample.etag()
    done = sample.patch(old, density="1.05")
    assert (done.status_code, done["ETag"]) == (200, sample.etag())
    entries, refused = Entry.objects.count(), sample.patch(old, density="1.04")
    assert (refused.status_code, list(refused.json())) == (412, ["detail"])
    assert (str(Sample.objects.get().density), Entry.objects.count()) == ("1.05", entries)
    assert sample.client.patch(sample.address, {"density": "1.04"}).status_code == 200


def test_forms_of_the_header(sample):
    tag = sample.etag()
    fitting = ["*", tag, f'"other", {tag}', f'W/"other" ,{tag},']
    others = [f"W/{tag}", tag.strip('"'), '"other"', '"*"', ""]
    statuses = [sample.patch(header).status_code for header in fitting + others]
    assert statuses == [200] * 4 + [412] * 5


def test_missing_record_and_missing_right_come_before_the_condition(lab, sample):
    assert Record(sample.client, "samples/999/").patch("*").status_code == 404
    reader = Record(lab.api(lab.reader), sample.address.removeprefix("/api/v1/"))
    assert reader.patch('"old"').status_code == 403


def test_new_record_comes_with_its_etag_and_a_list_has_none(analyst):
    made = analyst.client.post("/api/v1/customers/", {"name": "New"})
    assert made["ETag"] == Record(analyst.client, f"customers/{made.json()['id']}/").etag()
    assert "ETag" not in analyst.client.get("/api/v1/customers/")
    again = analyst.client.post("/api/v1/customers/", {"name": "B"}, HTTP_IF_MATCH=made["ETag"])
    assert again.status_code == 412


@pytest.mark.usefixtures("unprinted")
def test_every_record_has_one_etag_for_both_languages_and_is_held_to_it(lab):
    records, client = Records(lab), lab.api(lab.user("head", "qa", "admin"))
    paths = ["lab/profile/", "users/me/"] + [
        f"{prefix}/{records.known.get(prefix) or records.first(prefix)}/"
        for prefix, viewset, _name in router.registry
        if hasattr(viewset, "retrieve")
    ]
    for record in (Record(client, path) for path in paths):
        status = client.get(record.address, HTTP_IF_MATCH=record.etag("ru")).status_code
        assert (status, record.etag("en")) == (200, record.etag("ru")), record.address
        assert record.patch('"old"').status_code in (405, 412), record.address


def test_actions_are_held_to_it_too(lab, qa):
    run = Record(qa.client, f"runs/{lab.run(standards(), parallels('S-1', 2, 2)).pk}/")
    rules = Record(qa.client, f"methods/{ACIDS}/")
    for record, action, data in (
        (run, "correct", {"header": {"area_unit": "mV·s"}}),
        (rules, "rules", {"rules": {"require_control": True}}),
    ):
        old = record.etag()
        assert record.post(action, old, reason="Why", **data)["ETag"] == record.etag()
        assert record.post(action, old, reason="Why", **data).status_code == 412


def test_login_is_no_change_of_the_user(lab, admin, client):
    user = Record(admin.client, f"users/{lab.qa.pk}/")
    old = user.etag()
    assert client.post("/login/", {"username": "qa", "password": PASSWORD}).status_code == 302
    assert user.etag() == old


def test_write_that_lands_after_the_check_is_not_undone(qa, sample):
    def overtake(instance, **_signal):
        reads.append(instance)
        if len(reads) == 2:  # the first was for the check
            Context().run(qa.patch, f"samples/{instance.pk}/", density="1.05")  # as another thread

    old, reads = sample.etag(), []
    post_init.connect(overtake, Sample)
    status = sample.patch(old, batch="7").status_code
    post_init.disconnect(overtake, Sample)
    stored = Sample.objects.get()
    assert (status, str(stored.density), stored.batch) == (412, "1.05", "")


def test_of_simultaneous_writes_one_passes(committed_lab):
    lab, statuses = committed_lab, {}
    path = f"samples/{lab.register('S-1')[0].pk}/"
    records = [Record(lab.api(lab.analyst), path) for _client in range(3)]
    old = records[0].etag()

    def write(n):
        statuses[str(n)] = records[n].patch(old, batch=str(n)).status_code

    at_once(*(partial(write, n) for n in range(3)))
    assert statuses.pop(Sample.objects.get().batch) == 200
    assert list(statuses.values()) == [412, 412]


def test_schema_shows_it(lab, client):
    paths = client.get("/api/v1/schema/", headers={"Accept": "application/json"}).json()["paths"]
    for path in ("samples/{id}/", "lab/profile/"):
        read, write = (paths[f"/api/v1/{path}"][method] for method in ("get", "patch"))
        assert "ETag" in read["responses"]["200"]["headers"]
        assert "If-Match" in [each["name"] for each in write["parameters"]]
        assert "412" in write["responses"]
    assert "headers" not in paths["/api/v1/samples/"]["get"]["responses"]["200"]
