"""The worked cases, and real data where it lies beside the checkout."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "methods/selftest/reference"
CASES = sorted(path.name.removesuffix(".run.json") for path in FOLDER.glob("*.run.json"))
KEYS = {
    "calibrations": ("analyte",),
    "checks": ("kind", "name", "analyte"),
    "results": ("sample", "analyte"),
    "indices": ("sample", "analyte"),
}


def case_path(name):
    return FOLDER / f"{name}.run.json"


def real_data(relative):
    path = ROOT.parent / "shared/data" / relative
    if not path.exists():
        pytest.skip(f"real data is not beside the checkout: {relative}")
    return path


def assert_answers(name, answer):
    expected = json.loads((FOLDER / f"{name}.expected.json").read_text())
    for section, rows in expected.items():
        found = {tuple(row[key] for key in KEYS[section]): row for row in answer[section]}
        assert len(answer[section]) == len(rows), section
        for row in rows:
            actual = found[tuple(row[key] for key in KEYS[section])]
            assert {key: actual.get(key) for key in row} == {
                key: pytest.approx(value, rel=1e-6, abs=1e-12)
                if isinstance(value, float)
                else value
                for key, value in row.items()
            }
