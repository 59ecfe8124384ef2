import json
import math

import pytest

from tests.reference import ROOT, real_data


def test_a_table_is_shown_in_the_documented_shape(gostlims):
    found = json.loads(gostlims("inspect", ROOT / "examples/sequence-wide.csv", "--json").out)
    first = found["injections"][0]
    assert {"name", "channel", "acquired_at", "area_unit", "trace_points", "peaks"} <= first.keys()
    assert (first["name"], first["peaks"][0]["name"], first["peaks"][0]["area"]) == (
        "Раствор 1",
        "Хлорид",
        0.7028,
    )


def test_integrate_finds_the_peak_of_a_bare_trace(gostlims, tmp_path):
    points = (
        f"{n / 100}\t{100 * math.exp(-(((n / 100 - 3) / 0.05) ** 2) / 2):.5f}" for n in range(600)
    )
    (path := tmp_path / "trace.txt").write_text("Time (min)\tSignal\n" + "\n".join(points))
    (injection,) = json.loads(gostlims("inspect", path, "--json", "--integrate").out)["injections"]
    (peak,) = injection["peaks"]
    assert peak["area"] == pytest.approx(100 * 3 * math.sqrt(2 * math.pi), rel=0.01)  # σ = 3 s
    assert "600" in gostlims("inspect", path).out


def test_a_question_says_how_to_answer_it(gostlims, tmp_path):
    (path := tmp_path / "areas.txt").write_text("Sample\tAnalyte\tArea\nS-1\tcitric\t1,234\n")
    asked = gostlims("inspect", path, "--json")
    answers = [part.split()[0] for part in asked.err.split("--answer ")[1:]]
    read = [json.loads(gostlims("inspect", path, "--json", "--answer", a).out) for a in answers]
    assert asked.code == 2
    assert {found["injections"][0]["peaks"][0]["area"] for found in read} == {1.234, 1234}


def test_every_real_instrument_file_is_read(gostlims):
    root = real_data(".")
    others = (
        "charts",
        "nist-strd",
        "retention-index",
        "README.md",
        "SOURCES.tsv",
        "peakinfo_standard_Zurich.csv",
    )
    files = [p for p in root.rglob("*") if p.is_file() and not set(others) & set(p.parts)]
    ended = {path.name: gostlims("inspect", path, "--json") for path in files}
    assert len(files) > 40
    assert {name: each.err for name, each in ended.items() if each.code} == {}
