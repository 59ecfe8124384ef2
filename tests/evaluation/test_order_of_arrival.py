"""What stands depends on what was measured, not on the order in which it was sent."""

import random
from contextlib import suppress

import pytest
from django.db import transaction

from lims.charts.models import Point
from lims.core.errors import Refused
from lims.results.gates import gates
from lims.results.models import Result
from lims.results.recording import summary
from lims.runs.models import Run
from lims.runs.services import correct_run
from lims.samples.models import Order
from tests.documents import checks, control, parallels, standards
from tests.results.steps import accept, correction


def history(rng):
    """Ten runs over four days, with failures of every kind."""

    def content():
        return rng.choice([2, 2, 2.04, 2.1, 2.5, 0.02, 9])

    def parts():
        yield from [standards(slope=rng.choice([1, 1.01]))] * (rng.random() < 0.25)
        yield from [checks(rng.choice([0, 0, 6]))] * (rng.random() < 0.6)
        yield from [control(rng.choice([2, 2.1, 2.5]))] * (rng.random() < 0.4)
        for code in rng.sample(["A", "B", "C", "D", "E"], 2):
            yield parallels(code, *(content() for _ in range(rng.choice([1, 2]))))

    runs = [(list(parts()), f"2026-03-0{2 + n // 3}T{9 + n:02}:00") for n in range(10)]
    return [([standards()], "2026-03-02T08:00"), *runs]


def outcome_of(lab, runs, then=lambda: None):
    start = transaction.savepoint()
    assert {lab.run(*parts, at=at).status for parts, at in runs} == {"evaluated"}
    then()
    results = list(Result.objects.filter(standing=True).order_by("sample__code"))
    gate = gates(results)
    points = Point.objects.filter(replaced=False, excluded=False).order_by(
        "chart__kind", "started_at", "position"
    )
    found = (
        [(str(r), r.started_at, summary(r.outcome)) for r in results],
        [sorted(hold.code for hold in gate[r.pk].holds) for r in results],
        sorted(Order.objects.values_list("sample__code", "state")),
        list(points.values_list("chart__kind", "started_at", "value", "signals", "sums")),
    )
    transaction.savepoint_rollback(start)
    return found


@pytest.mark.parametrize("seed", [0, 44])
def test_runs_sent_in_any_order_give_the_same_results_holds_and_charts(lab, seed):
    rng = random.Random(seed)
    runs = history(rng)
    assert outcome_of(lab, rng.sample(runs, len(runs))) == outcome_of(lab, runs)


@pytest.mark.parametrize("seed", range(2))
def test_corrected_runs_give_what_they_would_have_given_at_once(lab, seed):
    rng = random.Random(seed)
    final = []

    def correct_some():
        for run in rng.choices(list(Run.objects.all()), k=6):
            injection = rng.choice(run.current_injections())
            area = float(injection.parsed.peaks[0].area) * rng.choice([0.94, 1.01, 1.25])
            change = rng.choice(
                [{"excluded": f"Slip {area}"}, {"peaks": [{"analyte": "citric", "area": area}]}]
            )
            corrections = [correction(run, injection.position, **change)]
            with suppress(Refused):  # the same change, drawn twice
                correct_run(user=lab.analyst, run=run, corrections=corrections, reason="A slip")
        for run in Run.objects.filter(checks__withdrawal="pending").distinct():
            accept(lab, run)
        documents = (run.as_json() for run in Run.objects.reverse())
        final.extend(([each["injections"]], each["started_at"]) for each in documents)

    assert outcome_of(lab, history(rng), correct_some) == outcome_of(lab, final)
