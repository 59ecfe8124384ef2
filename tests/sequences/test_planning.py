from datetime import timedelta

import pytest
from django.utils import timezone

from lims.core.errors import Refused, Stale
from lims.sequences import services
from methods.common.schema import Invalid
from tests.documents import parallels, standards
from tests.sequences.bench import cells, plan, problems, save, submit

AREA = "area:citric"


@pytest.fixture
def sample(lab):
    return lab.register("S-1", analytes=["citric"])[0]


def test_instrument_without_a_curve_starts_with_standards(lab, sample):
    sequence = plan(lab, sample, parts=None)
    assert cells(sequence, "kind") == [("calibration",)] * 8 + [("sample",)] * 2
    assert cells(sequence, "name", "replicate")[-2:] == [("S-1", "1"), ("S-1", "2")]


def test_yesterdays_curve_needs_a_check_with_the_values_last_used(lab, sample):
    renamed = [row | {"name": f"Standard {n // 2 + 1}"} for n, row in enumerate(standards())]
    lab.run(renamed, at=(timezone.now() - timedelta(days=1)).isoformat())
    sequence = plan(lab, sample, parts=None)
    assert cells(sequence, "kind") == [("check",)] * 2 + [("sample",)] * 2
    assert {values["citric"] for values in sequence.sheet["values"].values()} <= {
        "0.2",
        "1",
        "2.5",
        "5",
    }


def test_pair_that_disagrees_gets_parallels_three_and_four(lab, sample):
    lab.run(standards(), parallels("S-1", 2.0, 3.0))
    assert cells(plan(lab, sample), "replicate") == [("3",), ("4",)]


def test_sample_above_the_curve_is_planned_diluted(lab, sample):
    lab.run(standards(), parallels("S-1", 9.0, 9.1))
    assert all(9.1 / float(total) <= 5 for (total,) in cells(plan(lab, sample), "total"))


def test_empty_area_is_never_read_as_zero(lab, sample):
    sequence = plan(lab, sample)
    first, second = sequence.sheet["rows"]
    save(lab, sequence, rows=[first | {AREA: "—"}, second])
    assert problems(sequence) == {("rows", 1, AREA)}
    with pytest.raises(Invalid):
        submit(lab, sequence)


@pytest.mark.parametrize(
    ("typed", "column"),
    [
        ({AREA: "-5"}, AREA),
        ({AREA: "1,2,3"}, AREA),
        ({"replicate": "first"}, "replicate"),
        ({"kind": "juice"}, "kind"),
        ({"aliquot": "10"}, "total"),
        ({"aliquot": "0", "total": "5"}, "aliquot"),
        ({"name": ""}, "name"),
    ],
)
def test_problem_is_placed_at_its_cell(lab, sample, typed, column):
    sequence = plan(lab, sample)
    first, second = (row | {AREA: "2000"} for row in sequence.sheet["rows"])
    save(lab, sequence, rows=[first, {}, second | typed])
    assert problems(sequence) == {("rows", 2, column)}


def test_proposed_assigned_values_must_be_confirmed(lab, sample):
    sequence = plan(lab, parts=["standards"])
    rows = [row | {AREA: "1000"} for row in sequence.sheet["rows"]]
    save(lab, sequence, rows=rows, analytes=["citric"])
    with pytest.raises(Refused, match="proposed, not typed"):
        submit(lab, sequence, confirmed=False)


def test_submitted_sequence_cannot_be_submitted_again(lab, sample):
    sequence = plan(lab, sample)
    save(lab, sequence, rows=[row | {AREA: "2000"} for row in sequence.sheet["rows"]])
    submit(lab, sequence)
    with pytest.raises(Stale):
        services.submit_sequence(user=lab.analyst, sequence=sequence, revision=sequence.revision)
