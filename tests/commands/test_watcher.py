import hashlib
import io
import zipfile

import pytest

from lims.commands.push import Away, Rejected, Watcher


class FakeLab:
    def __init__(self):
        self.taken, self.trouble = [], None

    def missing(self, digests):
        return set(digests) - {hashlib.sha256(content).hexdigest() for _name, content in self.taken}

    def send(self, name, content):
        if self.trouble:
            raise self.trouble
        self.taken.append((name, content))
        return "inbox"


@pytest.fixture
def watcher(tmp_path):
    (tmp_path / "export").mkdir()
    return Watcher(tmp_path / "export", FakeLab(), 5, tmp_path / "journal")


def look(watcher, *moments):
    for now in moments:
        watcher.look(now)
    return watcher.lab.taken


def test_a_file_goes_only_once_it_has_stopped_growing(watcher):
    (file := watcher.folder / "a.txt").write_bytes(b"half")
    assert look(watcher, 0, 4) == []
    file.write_bytes(b"half and the rest")
    assert look(watcher, 6, 10) == []
    assert look(watcher, 11, 20, 30) == [("a.txt", b"half and the rest")]


def test_empty_and_temporary_files_stay(watcher):
    for name, content in (("a.txt", b""), ("b.tmp", b"x"), ("~$c.xlsx", b"x")):
        (watcher.folder / name).write_bytes(content)
    assert look(watcher, 0, 9) == []


def test_a_restart_or_a_rename_sends_nothing_again(watcher):
    (file := watcher.folder / "a.txt").write_bytes(b"whole")
    look(watcher, 0, 9)
    file.rename(file.with_name("b.txt"))
    assert len(look(Watcher(watcher.folder, watcher.lab, 5, watcher.journal), 0, 9)) == 1


def test_a_file_waits_out_an_outage(watcher):
    (watcher.folder / "a.txt").write_bytes(b"whole")
    watcher.lab.trouble = Away()
    with pytest.raises(Away):
        look(watcher, 0, 9)
    watcher.lab.trouble = None
    assert len(look(watcher, 10)) == 1


def test_a_refused_file_is_tried_again_only_when_it_changes(watcher, capsys):
    (file := watcher.folder / "a.txt").write_bytes(b"cut")
    watcher.lab.trouble = Rejected("it is cut short")
    look(watcher, 0, 9, 19)
    assert capsys.readouterr().err.count("a.txt: it is cut short") == 1
    watcher.lab.trouble = None
    file.write_bytes(b"cut no more")
    assert len(look(watcher, 20, 29)) == 1


def test_a_chemstation_folder_goes_as_one_zip_of_its_reports(watcher):
    (folder := watcher.folder / "day" / "001.D").mkdir(parents=True)
    for name in ("Report00.CSV", "REPORT01.CSV", "FID1A.ch"):
        (folder / name).write_bytes(b"x")
    ((name, content),) = look(watcher, 0, 9)
    assert name == "001.D.zip"
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == [
        "001.D/REPORT01.CSV",
        "001.D/Report00.CSV",
    ]


@pytest.mark.parametrize("noticed", ["at a restart", "in ten minutes", "after an outage"])
def test_what_a_restored_lab_has_lost_goes_again(watcher, noticed):
    for name in ("a", "b"):
        (watcher.folder / name).write_text(name)
    look(watcher, 0, 9)
    del watcher.lab.taken[1]
    if noticed == "at a restart":
        watcher = Watcher(watcher.folder, watcher.lab, 5, watcher.journal)
    elif noticed == "after an outage":
        (new := watcher.folder / "c").write_text("c")
        watcher.lab.trouble = Away()
        with pytest.raises(Away):
            look(watcher, 10, 19)
        watcher.lab.trouble = new.unlink()
    moments = (600, 601) if noticed == "in ten minutes" else (20, 29)
    assert look(watcher, *moments) == [("a", b"a"), ("b", b"b")]
