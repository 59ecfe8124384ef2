import hashlib

import pytest
from django.utils import timezone

from lims.audit.incidents import record_restore
from lims.core.errors import Refused
from tests.api.caller import Caller
from tests.api.test_files import TABLE, upload
from tests.documents import document, standards
from tests.protocols.conftest import unprinted  # noqa: F401


def restore():
    record_restore(name="lab.zip", made=timezone.now().isoformat())


def test_after_each_restore_nothing_is_issued_until_the_number_is_confirmed(lab, unprinted):  # noqa: F811
    lab.configure(numbering="P-{n}")
    lab.verified()
    lab.issue(lab.draft("S-1"))
    restore()
    draft, pages, qa = lab.draft("S-1"), lab.pages(lab.qa), Caller(lab, lab.qa)
    with pytest.raises(Refused, match="not confirmed"):
        lab.issue(draft)
    assert "/system/next-number/" in pages.get(draft.get_absolute_url()).text
    assert "the next number is P-2." in pages.get("/system/next-number/").text
    assert "Give 2 or more" in pages.post("/system/next-number/", {"count": 1}).text
    pages.post("/system/next-number/", {"count": 7})
    assert lab.issue(draft).number == "P-7"
    qa.post("restore/next-number/", {"count": 20}, 409)

    restore()
    assert qa.get("restore/next-number/")["restored_at"]
    confirmed = qa.post("restore/next-number/", {"count": 8}, 200)
    assert confirmed == {"restored_at": None, "count": 8, "number": "P-8"}


def test_the_lab_tells_a_watcher_which_files_and_documents_it_lacks(lab):
    robot = Caller(lab, lab.robot)
    file = upload(robot, TABLE)["files"][0]["sha256"]
    run, lost = (hashlib.sha256(text).hexdigest() for text in (b"run", b"lost"))
    headers = {"Idempotency-Key": run}
    lab.api(lab.robot).post("/api/v1/runs/", document(standards()), headers=headers)
    assert robot.post("restore/missing/", {"sha256": [file, run, lost]}, 200) == {"sha256": [lost]}
