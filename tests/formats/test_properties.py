"""Whatever the bytes, a reader answers with a reading or with a refusal that can be shown."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.formats import COLUMN_ROLES, NeedsMapping, Question, Trace, Unreadable, read_many
from lims.formats.integration.areas import integrate
from lims.formats.summary import summarize
from tests.formats import samples

FILES = {name: text.encode() for name, text in samples.TEXTS.items()} | {
    "andi": samples.andi(peak_start_time=[45], peak_end_time=[75]),
    "xlsx": samples.xlsx(Run=[line.split(";") for line in samples.LONG.splitlines()]),
    "xls": (Path(__file__).parent / "summary.xls").read_bytes(),
    "zip": samples.zipped({"Report00.CSV": samples.REPORT00, "REPORT01.CSV": samples.REPORT01}),
}
WORKBOOKS = ("xls", "xlsx")
PIECES = [b"", *(bytes([byte]) for byte in b'\n\t;,."-09[]|:\0\xff '), b"1e999", b"nan", b"\n\n"]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def survives(data, choose=lambda options: options[0]):
    answers = {}
    for _ in range(5):
        try:
            for _, reading in read_many([("file", data)], answers):
                json.dumps(summarize(reading, integrate=True), allow_nan=False)
        except Question as question:
            answers[question.key] = choose(list(question.options))
            continue
        except NeedsMapping as need:
            answers[need.key] = json.dumps([choose(list(COLUMN_ROLES)) for _ in need.headers])
            continue
        except Unreadable as refusal:
            assert str(refusal.message)
        return


@seeded
@given(st.sampled_from([b"", b"CDF\x01", b"PK\x03\x04", b"\xff\xfe", b"[Header]\n"]), st.binary())
def test_any_bytes(start, rest):
    survives(start + rest)


@pytest.mark.parametrize("name", FILES)
def test_cut_anywhere(name):
    for length in range(0, len(FILES[name]), len(FILES[name]) // (8 if name in WORKBOOKS else 40)):
        survives(FILES[name][:length])


@pytest.mark.parametrize("name", sorted(FILES.keys() - WORKBOOKS))
@seeded
@given(st.data())
def test_mutated(name, data):
    survives_mutation(name, data)


@pytest.mark.parametrize("name", WORKBOOKS)
@settings(seeded, max_examples=15)  # each starts a process
@given(st.data())
def test_mutated_workbook(name, data):
    survives_mutation(name, data)


def test_workbook_that_claims_billions_of_cells_does_not_take_the_process_down():
    content = bytearray(FILES["xls"])
    last_row = content.index(b"\x00\x02\x0e\x00") + 8  # in the DIMENSIONS record
    content[last_row : last_row + 4] = b"\xff\xff\xff\x7f"
    survives(bytes(content))


def survives_mutation(name, data):
    content = bytearray(FILES[name])
    edits = st.tuples(st.integers(0, len(content)), st.integers(0, 9), st.sampled_from(PIECES))
    for position, length, piece in data.draw(st.lists(edits, min_size=1, max_size=4)):
        # A binary file that changes its length is refused at once, which tests little.
        content[position : position + (length if name in samples.TEXTS else len(piece))] = piece
    survives(bytes(content), lambda options: data.draw(st.sampled_from(options)))


@seeded
@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=200))
def test_any_signal_gives_ordered_positive_peaks(values):
    peaks = integrate(Trace(np.arange(len(values)) / 60, np.array(values)))
    assert all(peak.start <= peak.time <= peak.end and peak.area > 0 for peak in peaks)
    assert [peak.time for peak in peaks] == sorted(peak.time for peak in peaks)
