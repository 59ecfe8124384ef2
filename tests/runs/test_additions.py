"""Injections that are added to a stored run, and runs that are annulled."""

from importlib import import_module

import pytest
from django.apps import apps

from lims.audit import triggers
from lims.audit.selectors import history
from lims.core.errors import Refused
from lims.integrity.checks import problems
from lims.runs.models import Run
from lims.runs.services import Provenance, correct_run
from lims.verification.services import verify
from methods.common.schema import Invalid
from tests.documents import parallels, peaks, standards
from tests.results.steps import correct, exclude, printed


def add(lab, run, injections, user=None, **more):
    correct_run(user=user or lab.analyst, run=run, added=injections, reason="Left out", **more)
    run.refresh_from_db()


def test_a_forgotten_parallel_completes_the_pair_and_is_on_record(lab):
    run = lab.run(standards(), parallels("S-1", 2))
    source = Provenance([], [{"manual": True}])
    add(lab, run, parallels("S-1", 2.1, first=2), provenance=[source])
    assert printed(lab) == "2.05 ± 0.25"
    row = run.injections.get(position=10)
    assert (row.version, row.reason, row.marks) == (1, "Left out", [{"manual": True}])
    entry = history(run).get(action="run.extended")
    assert (entry.user, entry.reason, entry.after["injections"]) == (lab.analyst, "Left out", 1)
    correct(lab, run, {10: 2.2})
    assert list(problems()) == []


def test_an_added_injection_that_was_altered_is_found(lab):
    run = lab.run(standards())
    add(lab, run, parallels("S-1", 2, 2))
    triggers.remove()
    row = run.injections.get(position=10)
    run.injections.filter(pk=row.pk).update(content=row.content | {"peaks": peaks(citric=3)})
    assert any("runs_run" in text for text in problems())


def test_whoever_added_injections_cannot_verify_the_run(lab):
    both = lab.user("both", "analyst", "qa")
    run = lab.run(standards())
    add(lab, run, parallels("S-1", 2, 2), user=both)
    with pytest.raises(Refused, match="another must verify"):
        verify(user=both, run=run)


def test_a_problem_is_placed_among_the_added_injections(lab):
    run = lab.run(standards())
    with pytest.raises(Invalid) as refusal:
        add(lab, run, [*parallels("S-1", 2), *parallels("S-1", 2, analyte="gold")])
    assert [problem.field for problem in refusal.value.problems] == ["added[1].peaks[0].analyte"]
    assert run.injections.count() == 8


def test_injections_are_added_by_rest_and_bring_an_annulled_run_back(lab):
    run, api = lab.run(standards()), lab.api(lab.analyst)
    exclude(lab, run)
    assert api.get(f"/api/v1/runs/{run.pk}/").json()["is_annulled"] is True
    body = {"added": [*standards(), *parallels("S-1", 2, 2.1)], "reason": "The right file"}
    answer = api.post(f"/api/v1/runs/{run.pk}/correct/", body)
    assert (answer.status_code, answer.json()["is_annulled"]) == (200, False)
    assert printed(lab) == "2.05 ± 0.25"


def test_an_upgrade_marks_the_runs_that_were_annulled_before_it(lab):
    partly, annulled = lab.run(standards()), lab.run(parallels("S-1", 2, 2))
    exclude(lab, partly, [1])
    exclude(lab, annulled)
    Run.objects.update(is_annulled=False)
    import_module("lims.runs.migrations.0003_annulled").mark_annulled(apps, None)
    assert list(Run.objects.filter(is_annulled=True)) == [annulled]
