"""Holds read only recent checks. Whatever the order of arrival, that must equal reading all."""

import random

import pytest

from lims.qc import history
from lims.qc.models import Investigation
from lims.results import investigations
from tests.documents import DAY_1, parallels, standards
from tests.results.steps import exclude

ANALYTES = ("citric", "malic")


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
        if step % 3 == 2 and (case := Investigation.objects.filter(closed_at=None).last()):
            investigations.update(user=lab.qa, case=case, cause="Pipette", action="New", close=True)

        closed = set(Investigation.objects.exclude(closed_at=None).values_list("run", "round"))
        rounds = {(e.run_id, e.analyte): e.round for r in runs for e in r.checks.all()}
        lapses = history.in_force([run.station])[run.station]
        assert {
            (name, lapse.first.run)
            for name, own in lapses.accuracy.items()
            for lapse in own
            if not lapse.repeat or (lapse.final and not lapses.investigated(lapse))
        } == expected(verdicts, {key for key, n in rounds.items() if (key[0], n) in closed})
