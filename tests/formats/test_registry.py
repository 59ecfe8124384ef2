import sys

import pytest

from lims.formats import Unreadable, read, read_many, readers
from lims.formats.registry import all_readers
from tests.formats.samples import LONG, SHIMADZU, xlsx, zipped

MODULE = """
from lims.formats.model import Reading
from lims.formats.readers import {kind}

READER = {kind}({precedence}, lambda content: {recognises}, lambda *_: {reading})
"""
ACME = "Reading('acme', (), ())"


@pytest.fixture
def add_reader(tmp_path, monkeypatch):
    def add(kind, recognises, precedence=50, reading=ACME):
        text = MODULE.format(
            kind=kind, recognises=recognises, precedence=precedence, reading=reading
        )
        (tmp_path / "acme.py").write_text(text)
        monkeypatch.setattr(readers, "__path__", [*readers.__path__, str(tmp_path)])
        all_readers.cache_clear()

    yield add
    sys.modules.pop(f"{readers.__name__}.acme", None)
    all_readers.cache_clear()


@pytest.mark.parametrize(
    ("kind", "recognises", "data"),
    [
        ("BytesReader", "content.startswith(b'ACME')", b"ACME\x00\x01"),
        ("TextReader", "content.startswith('ACME')", "ACME 1\n".encode("utf-16")),
        ("TableReader", "content.rows[0].cell(1) == 'ACME'", b"Made by;ACME\n"),
        ("TableReader", "content.name == 'ACME'", xlsx(Notes=[["none"]], ACME=[["x"]])),
    ],
    ids=["bytes", "text", "cells", "sheet"],
)
def test_a_new_module_in_the_package_is_used(add_reader, kind, recognises, data):
    with pytest.raises(Unreadable):
        read(data)
    add_reader(kind, recognises)
    assert read(data).format == "acme"
    [(name, reading)] = read_many([("run.zip", zipped({"one": data}))])
    assert (name, reading.format) == ("run.zip/one", "acme")
    assert read(LONG.encode()).format == "table-long"


@pytest.mark.parametrize(
    ("precedence", "reading", "format"),
    [(1, ACME, "acme"), (50, ACME, "shimadzu"), (1, "None", "shimadzu")],
)
def test_the_first_reader_that_takes_a_file_reads_it(add_reader, precedence, reading, format):
    add_reader("TextReader", "True", precedence, reading)
    assert read(SHIMADZU.encode()).format == format
