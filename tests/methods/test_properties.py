"""What must not change an answer, tried on the worked cases and on seeded random pairs."""

import json
import random
from decimal import ROUND_HALF_UP, Decimal

import pytest

from methods.common.text import ENGLISH
from methods.standalone import answer
from tests.methods.build import Bench
from tests.reference import CASES, case_path


def verdicts(data):
    found = answer(data, ENGLISH)
    keys = ("status", "value", "error", "bound", "mean", "passed", "limit", "accepted", "r_squared")
    return {
        (section, *map(row.get, ("kind", "sample", "name", "analyte"))): list(map(row.get, keys))
        for section in ("calibrations", "checks", "results")
        for row in found[section]
    }


@pytest.mark.parametrize("name", CASES)
def test_order_of_injections_and_peaks_changes_nothing(name):
    data, chance = json.loads(case_path(name).read_text()), random.Random(name)
    before = verdicts(data)
    chance.shuffle(data["injections"])
    for injection in data["injections"]:
        chance.shuffle(injection["peaks"])
    assert verdicts(data) == before


@pytest.mark.parametrize("name", CASES)
def test_scaling_every_area_changes_nothing(name):
    data = json.loads(case_path(name).read_text())
    before, scale = verdicts(data), Decimal(random.Random(name).randrange(1, 10**6)) / 1000
    for injection in data["injections"]:
        for peak in injection["peaks"]:
            peak["area"] = Decimal(peak["area"]) * scale
    assert verdicts(data) == before


def rounded(value, places):
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


@pytest.mark.parametrize(
    ("analyte", "low", "high", "delta"),
    [("sulfate", 1, 49, 10), ("ethanol", 0.25, 9.8, 12), ("sorbitol", 2.6, 49, 14)],
)
def test_reported_digits_are_those_of_a_calculator(analyte, low, high, delta):
    bench, chance = Bench(analyte), random.Random(analyte)
    firsts = [rounded(Decimal(chance.uniform(low, high)), 4) for _ in range(150)]
    pairs = {f"S{n}": (x, rounded(x * Decimal("1.01"), 4)) for n, x in enumerate(firsts)}
    run = bench.run(*(i for name, pair in pairs.items() for i in bench.parallels(*pair, name=name)))
    for name, pair in pairs.items():
        mean = sum(rounded(value, 3) for value in pair) / 2
        error, places = mean * delta / 100, 2
        if analyte != "sulfate":
            places = next(p for p in (3, 2, 1, 0) if rounded(error, p).scaleb(p) < 100)
        [outcome] = run.results[name]
        assert str(outcome.text) == f"{rounded(mean, places)} ± {rounded(error, places)}"
