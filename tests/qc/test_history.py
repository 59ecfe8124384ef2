"""Holds read only recent checks. Whatever the order of arrival, that must equal reading all."""

import random
from datetime import date, timedelta

import pytest

from lims.qc import selectors
from lims.qc.holds import span_of
from lims.qc.models import Investigation
from lims.results import investigations
from lims.runs.models import Run
from methods.qc.holds import stability_holds
from tests.documents import ACIDS, DAY_1, DAY_2, DAY_3, checks, control, parallels, standards
from tests.results.steps import accept, exclude, moscow

ANALYTES = ("citric", "malic")


def run_on(lab, day):
    """One that is not stored, at the end of the day."""
    return Run(pk=0, instrument=lab.hplc, method=ACIDS, day=day, started_at=moscow(f"{day}T23:00"))


def expected(verdicts, closed):
    """Each analyte's lapses that still hold, by their first run, from the rule itself."""
    lasting = set()
    for analyte in ANALYTES:
        streak = []
        for _place, run, passed in sorted(verdicts[analyte]):
            if not passed:
                streak.append(run)
            elif streak:
                if len(streak) > 1 and (streak[0], analyte) not in closed:
                    lasting.add((analyte, streak[0]))
                streak = []
        lasting |= {(analyte, run) for run in streak[:1]}
    return lasting


@pytest.mark.parametrize("seed", range(4))
def test_the_lapses_in_force_are_those_of_the_whole_history(lab, seed):
    chance, verdicts, runs = random.Random(seed), {name: [] for name in ANALYTES}, []
    for step in range(14):
        if runs and step % 5 == 4:
            exclude(lab, gone := runs.pop(chance.randrange(len(runs))))
            if gone.checks.filter(withdrawal="pending"):
                accept(lab, gone)
            verdicts = {k: [v for v in own if v[1] != gone.pk] for k, own in verdicts.items()}
        else:
            found = {name: chance.choice((2, 2.5)) for name in ANALYTES[: chance.randint(1, 2)]}
            controls = [
                parallels(name, x, x, kind="control", analyte=name, known={name: "2"})
                for name, x in found.items()
            ]
            # Each with a curve of its own, so that a retired one silences no control.
            run = lab.run(
                standards(*ANALYTES), *controls, at=f"{DAY_1}T{chance.randint(10, 19)}:00"
            )
            runs.append(run)
            for name, x in found.items():
                verdicts[name].append((run.place, run.pk, x == 2))
        if step % 3 == 2 and (investigation := Investigation.objects.filter(closed_at=None).last()):
            investigations.update(
                user=lab.qa, investigation=investigation, cause="Pipette", action="New", close=True
            )

        closed = set(Investigation.objects.exclude(closed_at=None).values_list("run", "round"))
        rounds = {(e.run_id, e.analyte): e.round for r in runs for e in r.checks.all()}
        failure_periods = selectors.failure_periods_around(
            [run_on(lab, date.fromisoformat(DAY_2))]
        )[run.instrument_method]
        assert {
            (name, failure_period.first.run)
            for name, own in failure_periods.accuracy.items()
            for failure_period, investigated in own
            if not failure_period.repeat or (failure_period.final and not investigated)
        } == expected(verdicts, {key for key, n in rounds.items() if (key[0], n) in closed})


def _told(stability, run):
    return [
        (hold.code, hold.subject, str(hold.cure))
        for hold in stability_holds(stability, span_of(run))
    ]


@pytest.mark.parametrize("seed", range(6))
def test_a_day_s_stability_holds_are_those_of_the_curve_s_whole_life(lab, seed):
    chance, days = random.Random(seed), [date(2026, 3, 3) + timedelta(n) for n in range(6)]
    curve = lab.run(standards()).calibrations.get()
    for hour, day in enumerate(sorted(chance.choices(days, k=10)), start=10):
        solutions = chance.choice([checks(), checks(), checks()[:1], [checks(5)[0], checks()[1]]])
        lab.run(solutions, at=f"{day}T{hour}:00")
        whole = selectors.stability([curve])[curve.pk]
        for each in days:
            part, run = selectors.stability_on({each}, [curve])[curve.pk], run_on(lab, each)
            assert _told(part, run) == _told(whole, run)


def test_a_lapse_that_was_cured_on_a_later_day_does_not_stand(lab):
    curve = lab.run(standards()).calibrations.get()
    lab.run([checks(5)[0], checks()[1]], at=f"{DAY_2}T09:00")
    failed = date.fromisoformat(DAY_2)
    assert selectors.stability_on({failed}, [curve])[curve.pk].open_period
    lab.run(checks(), at=f"{DAY_3}T09:00")
    assert not selectors.stability_on({failed}, [curve])[curve.pk].open_period


def test_days_on_which_every_check_passed_are_not_read(lab):
    curve = lab.run(standards()).calibrations.get()
    for day in (DAY_2, DAY_3):
        lab.run(checks(), at=f"{day}T09:00")
    found = selectors.stability_on({date.fromisoformat(DAY_3)}, [curve])[curve.pk]
    assert {str(day) for day in found.first_rounds} == {DAY_1, DAY_3}


def test_an_investigation_whose_failure_is_annulled_lists_no_results(lab):
    lab.run(standards(), parallels("S-1", 2, 2))
    failed = lab.run(control(2.5), at=f"{DAY_1}T10:00")
    browser, address = lab.pages(lab.qa), Investigation.objects.get().get_absolute_url()
    assert "Results that it may touch" in browser.get(address).text
    exclude(lab, failed)
    accept(lab, failed)
    assert "Results that it may touch" not in browser.get(address).text
