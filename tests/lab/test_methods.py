"""A lab's own method, from its file to its charts."""

import pytest
from django.core.exceptions import PermissionDenied

from lims.audit.selectors import history
from lims.charts.models import Chart
from lims.core.errors import Refused, Stale
from lims.evaluation.trials import try_on
from lims.lab import catalog, services
from lims.lab.models import MethodSettings
from lims.results.models import Result
from lims.verification.services import verify
from methods.common.schema import Invalid
from methods.definitions import catalog as built_in_catalog
from methods.definitions.catalog import parse_definition
from tests.documents import ACIDS, DAY_1, DAY_2, parallels, peaks, standards
from tests.reference import ROOT
from tests.results.steps import holds, printed

CAFFEINE = (ROOT / "examples/caffeine.toml").read_text(encoding="utf-8")
SECOND = CAFFEINE.replace("version = 1", "version = 2")


def known(kind, *levels, times=1.0):
    """On the line area = 1000 × content."""
    return [
        {
            "kind": kind,
            "name": f"{level} ppm",
            "known": {"caffeine": str(level)},
            "peaks": [peaks(caffeine=level * times)[0] | {"time": "5"}],
        }
        for level in levels
    ]


def drink(name="S-1"):
    return [{"kind": "sample", "name": name, "peaks": [peaks(caffeine=100)[0] | {"time": "5"}]}]


def approve(lab, source=CAFFEINE):
    version = services.save_method_file(user=lab.qa, source=source)
    services.approve_method(user=lab.qa, version=version)


def run(lab, *parts, at=f"{DAY_1}T09:00"):
    return lab.run(*parts, method="caffeine", at=at)


CURVE = known("calibration", 50, 100, 150, 200)


def test_a_method_serves_only_once_the_qa_manager_approves_it(lab):
    version = services.save_method_file(user=lab.qa, source=CAFFEINE)
    with pytest.raises(Invalid, match="no method"):
        run(lab, CURVE)
    with pytest.raises(PermissionDenied):
        services.approve_method(user=lab.analyst, version=version)
    services.approve_method(user=lab.qa, version=version)
    verify(user=lab.qa, run=run(lab, CURVE, drink()))
    assert printed(lab, analyte="caffeine") == "100.00 ± 8.00"


def test_it_has_checks_holds_and_charts_like_a_built_in_one(lab):
    approve(lab)
    run(lab, CURVE)
    run(lab, known("check", 100, 150, times=1.06), drink(), at=f"{DAY_2}T09:00")
    assert holds(lab, analyte="caffeine") == ["stability_failed"]
    run(lab, known("check", 100, 150), known("control", 100, times=1.02), at=f"{DAY_2}T10:00")
    assert holds(lab, analyte="caffeine") == []
    assert Chart.objects.get(kind="accuracy").points.get().value == pytest.approx(2)


@pytest.mark.parametrize("source", [CAFFEINE, CAFFEINE.replace('"caffeine"', f'"{ACIDS}"', 1)])
def test_an_approved_or_built_in_version_never_changes(lab, source):
    approve(lab)
    with pytest.raises(Invalid):
        services.save_method_file(user=lab.qa, source=source)


def test_a_file_edited_since_it_was_read_is_not_approved(lab):
    read = services.save_method_file(user=lab.qa, source=CAFFEINE)
    services.save_method_file(user=lab.qa, source=CAFFEINE.replace("error = 8", "error = 9"))
    with pytest.raises(Stale):
        services.approve_method(user=lab.qa, version=read)


def test_a_run_keeps_its_version_when_it_is_evaluated_again(lab):
    approve(lab)
    run(lab, CURVE)
    run(lab, drink(), at=f"{DAY_1}T12:00")
    approve(lab, SECOND.replace("error = 8", "error = 9"))
    run(lab, known("calibration", 50, 100, 150, 200, times=1.25), at=f"{DAY_1}T10:00")
    run(lab, drink("S-2"), at=f"{DAY_1}T13:00")
    assert printed(lab, "S-1", "caffeine") == "80.00 ± 6.40"
    assert printed(lab, "S-2", "caffeine") == "80.00 ± 7.20"


def test_a_curve_does_not_serve_a_version_in_other_units(lab):
    approve(lab)
    run(lab, CURVE)
    approve(lab, SECOND.replace("mg/dm³", "g/dm³").replace("мг/дм³", "г/дм³"))
    run(lab, drink(), at=f"{DAY_1}T12:00")
    assert printed(lab, analyte="caffeine") == "no_calibration"


def test_a_later_version_lifts_no_hold(lab):
    approve(lab, CAFFEINE.replace("limit = 5", "limit = 5\nlow_up_to = 60"))
    run(lab, CURVE)
    run(lab, known("check", 100, 150), drink(), at=f"{DAY_2}T09:00")
    approve(lab, SECOND)
    assert holds(lab, analyte="caffeine") == ["stability_missing"]


def test_a_version_that_the_lab_s_rules_do_not_fit_is_refused(lab):
    approve(lab)
    rules = {"limits": {"stability": 4}}
    services.set_rules(user=lab.qa, method="caffeine", changes=rules, reason="Ours")
    with pytest.raises(Refused, match=r"limits\.stability"):
        approve(lab, SECOND.replace("limit = 5", "limit = 3"))


def test_a_draft_is_tried_on_a_past_run_and_stores_nothing(lab):
    lab.run(standards("citric", "malic"))
    past = lab.run(parallels("S-1", 2, 2.1), at=f"{DAY_1}T12:00")
    source = (ROOT / f"methods/definitions/{ACIDS}.toml").read_text(encoding="utf-8")
    source = source.replace(ACIDS, "ours").replace("error = 12", "error = 6")
    count = Result.objects.count()
    results = try_on(parse_definition(source), past)["results"]
    assert [row["text"] for row in results if row["analyte"] == "citric"] == ["2.05 ± 0.12"]
    assert (Result.objects.count(), catalog.find_definition("ours")) == (count, None)


def test_a_limit_is_tightened_on_record_and_never_loosened(lab):
    def set_limit(value):
        changes = {"limits": {"stability": value}}
        services.set_rules(user=lab.qa, method=ACIDS, changes=changes, reason="Ours")

    with pytest.raises(Invalid, match="not loosened"):
        set_limit("3.6")
    set_limit("3")
    entry = history(MethodSettings.objects.get()).get()
    assert (entry.after, entry.reason) == ({"rules": {"limits": {"stability": "3"}}}, "Ours")


def test_a_built_in_method_keeps_its_earlier_version_for_old_runs(lab, tmp_path, monkeypatch):
    first = built_in_catalog.source("gost-32771")
    (tmp_path / "gost-32771.v1.toml").write_text(first, encoding="utf-8")
    second = first.replace("version = 1", "version = 2").replace("[0.10, 50.00]", "[0.10, 40.00]")
    (tmp_path / "gost-32771.toml").write_text(second, encoding="utf-8")
    monkeypatch.setattr(built_in_catalog, "_DEFINITIONS", tmp_path)
    monkeypatch.setattr(catalog, "built_in", built_in_catalog.built_in.__wrapped__)
    tops = [
        catalog.curve_definition("gost-32771", n).analyte("citric").range[1] for n in (1, 2, None)
    ]
    assert tops == [50, 40, 40]
    with pytest.raises(LookupError):
        catalog.curve_definition("gost-32771", 3)
