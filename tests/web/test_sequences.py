"""A rule gives one answer on the sequence's page, in its REST form and for a pushed run."""

import pytest

from lims.lab.models import Instrument, MethodSettings
from lims.sequences import services
from lims.sequences.sheet import Sheet
from tests.api.caller import Caller
from tests.documents import ACIDS, document
from tests.sequences.bench import HEAD, attach, plan, save, submit

ETHANOL = "gost-32841"
TIMED = "Sample;Type;RT;Area\n"


@pytest.fixture
def problems(lab, analyst):
    """By cell, once the page and the API are seen to agree."""

    def read(sequence):
        shown = analyst.open(sequence).setup["state"]["problems"]
        assert Caller(lab, lab.analyst).get(f"sequences/{sequence.pk}/")["faults"] == shown
        return {(p["row"], p["column"]): p["text"] for p in shown if p["grid"] != "header"}

    return read


def standard(lab, *times, method=ACIDS, known, typed=None):
    sequence = attach(lab, TIMED + "".join(f"Std;standard;{t};900\n" for t in times), method=method)
    save(lab, sequence, analytes=list(known), values={"known STD": known, "times": typed or {}})
    return sequence


def names(sequence):
    (injection,) = services.preview_of(sequence).document["injections"]
    return [peak.get("analyte") for peak in injection["peaks"]]


def test_stored_sheet_keeps_its_empty_and_unknown_cells():
    stored = {
        "header": {"started_at": "", "note": "x"},
        "rows": [{"kind": "spike", "name": "S 1", "lot": "", "area:citric": "5", "cells": "x"}, {}],
        "values": {"added S 1": {"citric": "1", "@": ""}, "times": {}, "odd": {}},
    }
    assert Sheet.parse(stored).to_json() == stored


@pytest.mark.parametrize(
    ("method", "analyte", "time", "is_named"),
    [
        (ACIDS, "citric", "10.25", True),  # 10 min ± 2.5 %
        (ACIDS, "citric", "10.26", False),
        (ETHANOL, "ethanol", "10.05", True),  # ± 0.5 %, ГОСТ 32841, 8.4.3
        (ETHANOL, "ethanol", "10.06", False),
    ],
)
def test_standards_peak_is_named_within_the_methods_window(
    lab, problems, method, analyte, time, is_named
):
    sequence = standard(
        lab, "2.5", time, method=method, known={analyte: "1"}, typed={analyte: "10"}
    )
    assert names(sequence) == [None, analyte if is_named else None]
    assert list(problems(sequence)) == ([] if is_named else [("times", analyte)])


def test_window_ends_half_way_to_the_next_analyte(lab, problems):
    known, typed = {"malic": "1", "citric": "1"}, {"malic": "10", "citric": "10.2"}
    sequence = standard(lab, "10.0", "10.2", known=known, typed=typed)
    assert (names(sequence), problems(sequence)) == (["malic", "citric"], {})


def test_only_peak_of_a_standard_of_one_analyte_needs_no_name(lab, problems):
    sequence = standard(lab, "9.2", known={"citric": "1"})
    assert (names(sequence), problems(sequence)) == (["citric"], {})
    peaks = [{"time": "9.2", "area": "900"}]
    run = lab.run([{"kind": "calibration", "name": "Std", "known": {"citric": 1}, "peaks": peaks}])
    assert [row.analyte for row in run.calibrations.all()] == ["citric"]


@pytest.mark.parametrize(("kind", "key"), [("spike", "added S-1"), ("check", "known S-1")])
def test_missing_assigned_value_is_refused_in_the_same_words(lab, problems, kind, key):
    imported, typed = attach(lab, HEAD + "S-1;citric;5\n"), plan(lab)
    save(lab, imported, rows=[imported.sheet["rows"][0] | {"kind": kind}])
    save(lab, typed, analytes=["citric"], rows=[{"kind": kind, "name": "S-1", "area:citric": "5"}])
    pushed = document([{"kind": kind, "name": "S-1", "peaks": [{"analyte": "citric", "area": 5}]}])
    (error,) = Caller(lab, lab.analyst).post("runs/", pushed, 400)["errors"]
    assert problems(imported) == problems(typed) == {(key, "citric"): error["message"]}


def test_alias_replaces_the_answer_that_an_instrument_remembers(lab, problems):
    Instrument.objects.update(remembered={f"names:{ACIDS}": {"Peak A": "-"}})
    lab.hplc.refresh_from_db()
    MethodSettings.objects.create(method=ACIDS, rules={"aliases": {"citric": ["Peak A"]}})
    sequence = attach(lab, HEAD + "S-1;Peak A;5\n")
    assert (names(sequence), problems(sequence)) == (["citric"], {})
    lab.run([{"kind": "sample", "name": "S-2", "peaks": [{"analyte": "Peak A", "area": 5}]}])
    assert lab.result("S-2", "citric")


def test_remembered_answer_names_a_files_assigned_value_too(lab):
    first = attach(lab, HEAD + "S-1;Peak A;5\n")
    save(lab, first, names={"Peak A": "citric"}, analytes=["citric"])
    submit(lab, first)
    sequence = attach(lab, "Sample;Type;Analyte;Known;Area\nStd;standard;Peak A;2;900\n")
    assert sequence.sheet["values"]["known STD"] == {"citric": "2"}


@pytest.mark.parametrize("method", [ACIDS, "gost-iso-7359"])
def test_grid_offers_the_kinds_that_a_run_may_have(lab, analyst, method):
    columns = analyst.open(plan(lab, method=method)).setup["state"]["columns"]
    offered = {kind for kind, _label in columns[0]["options"]}
    only = {"check", "control", "dilution_control"} if method == ACIDS else {"alkanes"}
    assert offered == {"sample", "calibration", "spike", "suitability", "blank"} | only
