import json
import subprocess
import sys

import pytest

from methods.definitions.catalog import source
from tests.documents import document, parallels, standards
from tests.reference import CASES, assert_answers, case_path


@pytest.fixture
def run_file(tmp_path):
    path = tmp_path / "run.json"
    path.write_text(json.dumps(document(standards(), parallels("S-1", 2.0, 2.1))))
    return path


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_answer_by_command(gostlims, name):
    ended = gostlims("evaluate", case_path(name), "--json")
    assert ended.code == 0
    assert_answers(name, json.loads(ended.out))


def test_the_table_gives_the_result_and_its_steps(gostlims, run_file):
    out = gostlims("evaluate", run_file).out
    assert "2,05 ± 0,25" in out
    assert "[9 (8)]: Δ = δ · C̄ / 100: 12 · 2,05 / 100 = 0,246" in out


def test_one_parallel_gives_a_provisional_value(gostlims, run_file):
    run_file.write_text(json.dumps(document(standards(), parallels("S-1", 2.37))))
    (result,) = json.loads(gostlims("evaluate", run_file, "--json").out)["results"]
    assert (result["provisional"], result["text"]) == ("2.370", None)
    assert "≈ 2,370" in gostlims("evaluate", run_file).out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_method_file_replaces_the_built_in_one(gostlims, run_file, tmp_path, encoding):
    text = source("gost-32771").replace(
        "reproducibility = 17, error = 12", "reproducibility = 17, error = 20"
    )
    (tmp_path / "own.toml").write_text(text, encoding=encoding)
    out = gostlims("evaluate", run_file, "--json", "--method-file", tmp_path / "own.toml").out
    assert json.loads(out)["results"][0]["error"] == "0.41"  # 20 % of 2.05


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ('"200.000000"', '"2oo"', "injections[0].peaks[0].area"),
        ('"instrument"', '"instrumnet"', "instrumnet"),
        ("{", "{,", "1"),
    ],
)
def test_bad_input_is_one_line_with_the_file_and_the_place(gostlims, run_file, old, new, place):
    run_file.write_text(run_file.read_text().replace(old, new, 1))
    ended = gostlims("evaluate", run_file)
    assert (ended.code, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert place in ended.err.partition(f"{run_file}: ")[2]


@pytest.mark.parametrize(
    "arguments", [("evaluate", "nowhere.json"), ("inspect", "nowhere.json"), ("nowhere.json",)]
)
def test_a_missing_file_or_command_is_one_line(gostlims, arguments):
    ended = gostlims(*arguments)
    assert (ended.code, ended.err.count("\n"), "nowhere.json" in ended.err) == (2, 1, True)


def test_evaluating_loads_no_framework(run_file):
    command = [sys.executable, "-X", "importtime", "-m", "lims", "evaluate", run_file]
    loaded = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    assert "methods.curves.engine" in loaded
    assert not [name for name in ("django", "numpy", "celery") if f" {name}\n" in loaded]


def test_selftest_exits_with_1_when_the_arithmetic_is_wrong(gostlims, monkeypatch):
    assert gostlims("selftest").code == 0
    monkeypatch.setattr("methods.curves.reporting.share", lambda rate, whole: whole / 2)
    assert gostlims("selftest").code == 1
