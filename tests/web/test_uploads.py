"""Files on their way through the pages."""

import re

import pytest

from lims import formats
from lims.runs.models import Run
from lims.sequences.models import Sequence, Upload
from tests.documents import ACIDS
from tests.reference import real_data
from tests.sequences.bench import HEAD, attach, cells, receive
from tests.web.desk import file


@pytest.fixture
def upload(lab, analyst):
    def send(*files, method=ACIDS):
        analyst.open("/runs/uploads/new/")
        return analyst.press("Read", instrument=lab.hplc.pk, method=method, files=list(files))

    return send


def test_method_is_told_from_the_compounds_even_on_another_methods_instrument(lab, upload):
    lab.hplc.methods = [ACIDS]
    lab.hplc.save()
    upload(file("a.csv", HEAD + "S-1;Sulfate;5\n"), method="")
    assert Sequence.objects.get().method == "gost-r-55339"


def test_method_that_cannot_be_told_is_asked(upload):
    desk = upload(file("a.csv", HEAD + "S-1;Peak A;5\n"), method="")
    assert "Choose the method." in desk.press("Continue").text
    assert desk.press("Continue", method=ACIDS).address == Sequence.objects.get().get_absolute_url()


def test_ambiguous_number_is_asked_about(upload):
    desk = upload(file("a.csv", "Sample\tAnalyte\tArea\nS-1\tcitric\t1,234\n"))
    assert "A question about the files" in desk.text
    desk.press("Continue", answer=re.search(r'name="answer" value="([^"]+)"', desk.html)[1])
    assert desk.setup["state"]["imported"]["0"]["area:citric"] in ("1.234", "1234")


def test_columns_are_mapped_once_until_they_are_forgotten(lab, upload):
    def table(area):
        return file("a.csv", f"Foo;Bar;Baz\nS-1;citric;{area}\n")

    desk = upload(table(5)).press("Continue", column0="name", column1="compound", column2="area")
    assert desk.setup["state"]["imported"] == {"0": {"area:citric": "5"}}
    assert upload(table(6)).setup["state"]["imported"] == {"0": {"area:citric": "6"}}
    desk.open(lab.hplc).press("Forget")
    assert "A question about the files" in upload(table(7)).text


def test_same_file_twice_leads_to_its_sequence_or_to_another(upload):
    text = HEAD + "S-1;citric;5\n"
    upload(file("a.csv", text))
    desk = upload(file("renamed.csv", text))
    assert "These files have come before" in desk.text
    desk.press("Use them for another run").press("Continue", method=ACIDS)
    assert Sequence.objects.count() == 2


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7\n\x00\x01", b"PK\x03\x04cut", b"CDF\x01\x00"])
def test_foreign_or_cut_file_is_refused_by_name(upload, content):
    assert "odd.bin" in upload(file("odd.bin", content)).text
    assert not Upload.objects.exists()


def test_file_past_the_limit_is_refused(upload):
    assert "50 MB" in upload(file("big.csv", bytes(formats.MAX_FILE_BYTES + 1))).text
    assert not Upload.objects.exists()


def test_inbox_makes_one_sequence_of_several_arrivals(lab, analyst):
    *wanted, stray = (receive(lab, f"{HEAD}S-{n};citric;5\n") for n in (1, 2, 3))
    analyst.open("/runs/").press("Put aside", upload=stray.pk)
    analyst.press("Make one sequence", upload=[u.pk for u in wanted])
    assert cells(Sequence.objects.get(), "name") == [("S-1",), ("S-2",)]
    assert not Upload.objects.filter(in_inbox=True).exists()


def test_discarded_sequence_gives_its_files_back(lab, analyst):
    analyst.open(attach(lab, HEAD + "S-1;citric;5\n"))
    analyst.press("Delete the draft")
    assert Upload.objects.get().in_inbox


def test_more_files_join_an_open_sequence(lab, analyst):
    sequence = attach(lab, HEAD + "S-1;citric;5\n")
    more = {"files": file("b.csv", HEAD + "S-2;citric;6\n")}
    analyst.client.post(f"{sequence.get_absolute_url()}files/", more)
    assert cells(Sequence.objects.get(), "name") == [("S-1",), ("S-2",)]


def test_real_summary_of_amounts_is_not_taken_for_areas(upload):
    content = real_data("chemstation/sequence-compound-summary.txt").read_bytes()
    problems = upload(file("summary.txt", content)).setup["state"]["problems"]
    assert any("amounts but no areas" in problem["text"] for problem in problems)


@pytest.mark.parametrize(
    "path",
    [
        "andi-cdf/agilent-hplc.cdf",
        "andi-cdf/dionex-dionex.cdf",
        "andi-cdf/example.cdf",
        "andi-cdf/perkinelmer-acid.cdf",
        "andi-cdf/shimadzu-classvp.cdf",
        "andi-cdf/spa.cdf",
        "andi-cdf/varian-varian1.cdf",
        "andi-cdf/waters-wat_490.cdf",
        "chemstation/gc-fid-tcd.D/*.CSV",
        "chemstation/gc-fid-tcd.D/Report.TXT",
        "chromeleon/cm6-adenosine.txt",
        "chromeleon/cm7-uv-5000ug.txt",
        "empower/header-row.arw",
        "layouts/chromatec-analytic3.csv",
        "layouts/metrohm-magicnet.csv",
        "series-acids-chromeleon/std_1*",
        "series-acids-ethanol-shimadzu/*",
        "series-anions-chromeleon/*",
        "shimadzu/gc-fid-alkane-ladder.txt",
        "shimadzu/gc-gases.txt",
        "shimadzu/lc-rid-comma-delimited.txt",
        "shimadzu/lc-uv-acids-peaks-only.txt",
    ],
)
def test_real_file_becomes_a_run_with_the_areas_that_it_holds(upload, path):
    folder, _slash, pattern = path.rpartition("/")
    # A series' folder also holds the same injections saved in other ways.
    found = real_data(folder).glob(pattern)
    paths = sorted(p for p in found if not p.name.startswith(("twin-", "workbook-")))
    desk = upload(*(file(p.name, p.read_bytes()) for p in paths))
    sheet, state = desk.setup["sheet"], desk.setup["state"]
    sheet["header"] |= {"started_at": "2026-03-02T09:00"}
    sheet["names"] = {name["key"]: "-" for name in state["names"]}
    sheet["rows"] = [row | {"kind": "blank"} for row in sheet["rows"]]
    answer = desk.send_json(
        f"{desk.address}save/",
        revision=state["revision"],
        sheet=sheet,
        submit=True,
        confirmed=state["cautions"],
    )
    assert "next" in answer, answer["problems"]
    run = Run.objects.get()
    assert run.status == Run.Status.EVALUATED
    desk.open(run).open(f"/runs/{run.pk}/1/").open(f"/runs/{run.pk}/1/correct/")

    files = [(p.name, p.read_bytes()) for p in paths]
    channels = set(run.header.get("channels", {}).values()) or {sheet["header"].get("channel", "*")}
    vendors = [
        peak.area
        for _name, reading in formats.read_many(files, Upload.objects.get().answers)
        for injection in reading.injections
        for peak in injection.peaks
        if channels & {"*", injection.channel}
    ]
    stored = [
        peak.area
        for injection in run.current_injections()
        for peak, mark in injection.marked_peaks
        if not mark.get("integrated")
    ]
    assert sorted(stored) == sorted(vendors)
