import shutil
from decimal import Decimal
from fractions import Fraction

import pytest

from methods.charts import lines
from methods.common.numbers import round_to
from methods.common.text import translator_for
from methods.conformity import assessment
from methods.curves import reporting
from methods.selftest import runner
from methods.selftest.runner import run_selftest
from methods.solutions import portions
from tests.reference import CASES


def failures():
    return {
        report.name: [tuple(map(str, f[:3])) for f in report.figures if not f.agreed]
        for report in run_selftest()
        if not report.passed
    }


def test_sound_engine_passes_every_shipped_case():
    reports = run_selftest()
    assert [report.name for report in reports if not report.passed] == []
    assert set(CASES) < {report.name for report in reports}


def test_record_reads_in_russian_with_its_trailing_zeros():
    translate = translator_for("ru").translate
    rows = [tuple(map(translate, f[:3])) for report in run_selftest() for f in report.figures]
    assert ("plain; Лимонная кислота: выдаваемое значение", "2,10", "2,10") in rows


def test_engine_that_drops_a_trailing_zero_fails(monkeypatch):
    monkeypatch.setattr(reporting, "round_to", lambda *given: round_to(*given).normalize())
    assert ("plain; Citric acid: reported value", "2.10", "2.1") in failures()["acids-edges"]


def test_engine_with_a_wrong_error_fails(monkeypatch):
    monkeypatch.setattr(reporting, "share", lambda rate, whole: Fraction(rate) * whole / 95)
    assert {"acids-all-ten", "ethanol-edges", "polyols-edges", "anions-edges"} <= set(failures())


def test_wrong_chart_factor_fails(monkeypatch):
    monkeypatch.setitem(lines._RANGE_FACTORS, 2, (1.128, 2.834, 3.687, None))
    assert list(failures()) == ["chart-lines"]


def test_solution_that_ignores_purity_fails(monkeypatch):
    monkeypatch.setattr(portions, "share", lambda rate, whole: Fraction(whole))
    assert list(failures()) == ["solution-acids", "solution-ethanol"]


def test_guard_band_that_is_not_applied_fails(monkeypatch):
    monkeypatch.setitem(assessment._RULE_TESTS, "guard_band", assessment._RULE_TESTS["simple"])
    assert list(failures()) == ["conformity"]


def test_engine_that_crashes_is_recorded_as_failed(monkeypatch):
    monkeypatch.setattr(reporting, "share", lambda *_: Decimal(1) / 0)
    [(_, _, found)] = failures()["acids-edges"]
    assert "DivisionByZero" in found


@pytest.fixture
def folder(tmp_path, monkeypatch):
    copy = shutil.copytree(runner.FOLDER, tmp_path / "reference")
    monkeypatch.setattr(runner, "FOLDER", copy)
    return copy


def test_lost_or_emptied_case_fails_instead_of_shortening_the_record(folder):
    (folder / "curve-bent.run.json").unlink()
    (folder / "oil-addition.expected.json").write_text("{}")
    assert list(failures()) == ["curve-bent", "oil-addition"]


def test_figure_that_should_not_be_reported_fails(folder):
    path = folder / "acids-fumaric.expected.json"
    path.write_text(path.read_text().replace(', "error": "0.01"', ""))
    assert failures() == {
        "acids-fumaric": [("two-decimals; Fumaric acid: reported error", "absent", "0.01")]
    }
