"""From an instrument's file, or a planned sequence, to a run."""

import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from lims.runs.models import Run
from lims.verification.services import verify
from tests.api.caller import Caller
from tests.documents import ACIDS, DAY_1, standards
from tests.formats.samples import SHIMADZU
from tests.protocols.papers import release_holds, text_of
from tests.reference import ROOT

TABLE = (ROOT / "examples/sequence-wide.csv").read_bytes()


def upload(caller, *contents, status=201, **fields):
    files = [SimpleUploadedFile(f"file-{n}.txt", content) for n, content in enumerate(contents)]
    return caller.post("uploads/", {"files": files, **fields}, status, format="multipart")


def submit(caller, pk, change):
    draft = caller.get(address := f"sequences/{pk}/")
    change(draft["sheet"])
    saved = caller.send(
        "put", address, {"revision": draft["revision"], "sheet": draft["sheet"]}, 200
    )
    assert saved["faults"] == []
    caller.post(f"{address}submit/", {"revision": draft["revision"]}, 409)
    return caller.post(f"{address}submit/", {"revision": saved["revision"], "confirmed": True})[
        "run"
    ]


def started(sheet):
    sheet["header"]["started_at"] = f"{DAY_1}T10:00"


def test_a_pushed_file_waits_in_the_inbox_and_becomes_a_run(lab, analyst):
    robot = Caller(lab, lab.robot)
    sent = upload(robot, TABLE)
    assert (sent["instrument"], sent["in_inbox"]) == ("HPLC-1", True)  # named like its user
    assert upload(robot, TABLE, status=200)["id"] == sent["id"]
    address = f"uploads/{sent['id']}/"
    assert robot.get(f"{address}files/{sent['files'][0]['id']}/") == TABLE
    assert analyst.get(address)["question"] is None
    run = submit(analyst, analyst.post(f"{address}attach/")["sequence"], started)
    assert len(analyst.get(f"runs/{run}/")["results"]) == 8  # two samples, four anions
    copy = analyst.create(f"{address}copy/")
    assert analyst.post(f"uploads/{copy['id']}/dismiss/")["in_inbox"] is False


def test_a_foreign_file_is_refused_and_not_kept(analyst):
    assert upload(analyst, b"%PDF-1.7\x00\x01", status=400, instrument="GC-1")["detail"]
    assert upload(analyst, TABLE, status=400)["errors"][0]["field"] == "instrument"
    assert analyst.rows("uploads/") == []


def test_an_ambiguous_number_is_asked_about(analyst):
    sent = upload(analyst, b"Sample;Analyte;Area\nS-1;citric;1,234\n", instrument="HPLC-1")
    question = analyst.get(address := f"uploads/{sent['id']}/")["question"]
    analyst.post(f"{address}attach/", {"method": ACIDS}, 400)
    answers = {question["key"]: next(iter(question["options"]))}
    assert analyst.post(f"{address}answer/", {"answers": answers})["question"] is None


def test_a_sequence_is_planned_and_discarded(lab, analyst):
    lab.register("S-1", analytes=["citric"])
    orders = [order["id"] for order in analyst.rows("orders/", state="waiting")]
    draft = analyst.create("sequences/", instrument="HPLC-1", method=ACIDS, orders=orders, parts=[])
    assert [row["name"] for row in draft["sheet"]["rows"]] == ["S-1", "S-1"]
    assert analyst.refused(f"sequences/{draft['id']}/submit/", {"revision": 1})
    assert analyst.post(f"sequences/{draft['id']}/discard/")["is_open"] is False
    assert analyst.rows("sequences/", is_open="true") == []


@pytest.fixture
def traced(lab, analyst):
    """Two parallels of S-1 from files with traces: a peak at 1 min, of area 2000."""
    lab.register("S-1", analytes=["citric"])
    lab.run(standards())
    text = SHIMADZU.replace("Яблочный сок", "S-1").replace("1:Standard", "0:Unknown")
    text = text.replace("2,3-butanediol", "citric").replace("7520", "2000")
    text = text.replace("glycerol", "malic")
    files = text.encode(), text.replace("10:14:05", "10:34:05").encode()
    sent = upload(analyst, *files, instrument="HPLC-1")

    def parallels(sheet):
        started(sheet)
        for n, row in enumerate(sheet["rows"], start=1):
            row["replicate"] = str(n)

    draft = analyst.post(f"uploads/{sent['id']}/attach/", {"method": ACIDS})["sequence"]
    return Run.objects.get(pk=submit(analyst, draft, parallels))


def test_a_protocol_prints_its_chromatograms_and_its_dossier_has_their_files(lab, qa, traced):
    release_holds(lab, traced)
    verify(user=lab.qa, run=traced)
    protocol = lab.issue(lab.draft("S-1", chromatograms=True))
    assert all(f"Chromatogram: S-1, parallel {n}" in text_of(protocol) for n in (1, 2))
    packed = zipfile.ZipFile(io.BytesIO(qa.get(f"protocols/{protocol.pk}/dossier/")))
    files = [packed.read(name) for name in packed.namelist() if name.startswith("files/")]
    assert [b"LabSolutions" in content for content in files] == [True, True]


def test_a_peak_is_integrated_again_between_new_limits(analyst, traced):
    run = f"runs/{traced.pk}/"
    assert len(analyst.get(f"{run}injections/1/trace/")["times"]) == 121
    content = analyst.get(f"{run}document/")["injections"][0]
    limits = [{"peak": 0, "start": 0.7, "end": 1.3}]
    moved = {"position": 1, "version": 1, "content": content, "limits": limits}
    analyst.post(f"{run}correct/", {"reason": "The tail", "injections": [moved]})
    assert analyst.get(f"{run}injections/")[1]["marks"][0]["manual"] is True
