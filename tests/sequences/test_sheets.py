"""A lab's own sheets, from the file to the result and the verifier's notes."""

import pytest

from lims.results.gates import gates
from lims.sequences import services
from lims.verification.notes import notes_on
from tests.formats.tables.test_sheets import SHEETS
from tests.sequences.bench import attach, submit

ANIONS = "gost-r-55339"
CLEAN = (SHEETS / "clean.csv").read_text("utf-8")


def chloride(lab, text):
    lab.register("Морс-7", method=ANIONS, analytes=["chloride"])
    submit(lab, attach(lab, text, method=ANIONS))
    return lab.result("Морс-7", "chloride")


@pytest.mark.parametrize("name", ["clean.csv", "assigned-unit.csv"])
def test_assigned_values_are_converted_to_the_methods_unit(lab, name):
    # The slope is 1.4, so the mean area of 14.1 at 1:10 is 100.71 mg/dm³.
    result = chloride(lab, (SHEETS / name).read_text("utf-8"))
    assert float(result.outcome.value) == pytest.approx(100.71, abs=0.5)


def test_unit_with_no_exact_factor_is_asked_for_at_its_cell(lab):
    sequence = attach(lab, CLEAN.replace("задано", "задано, ммоль/л"), method=ANIONS)
    texts = [p.text for p in services.preview_of(sequence).problems if p.grid == "values"]
    assert any("0.5 ммоль/л” cannot be converted" in text for text in texts)


def test_verifier_is_told_what_the_file_left_out(lab):
    result = chloride(lab, CLEAN + "виала 2 треснула\n")
    causes = [str(note.finding.cause) for note in notes_on([result], gates([result]))]
    assert any("Line 8 is not a measurement: “виала 2 треснула”" in cause for cause in causes)
