"""Essential oils over several runs."""

import pytest
from django.core.exceptions import PermissionDenied

from lims.calibrations.services import log_change
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.services import correct_run
from lims.supplies.models import Change, Column
from lims.supplies.services import save_column
from lims.verification.services import verify
from methods.definitions.catalog import OILS
from tests.documents import DAY_1
from tests.results.steps import correction, holds, moscow, printed, state

PROFILE = {
    "name": "Lavender",
    "quantitation": "internal_standard",
    "reference": "nonane_ester",
    "components": [{"id": "linalool", "name": "Linalool", "index": 1050}],
}


def peak(analyte, area, time, **more):
    return {"analyte": analyte, "area": str(area), "time": str(time), **more}


def mixtures(area=1000):
    """Equal masses, so K = 1000 / area."""
    masses = {"linalool": "50", "nonane_ester": "50"}
    found = [peak("linalool", area, 11), peak("nonane_ester", 1000, 20)]
    mixture = {"kind": "calibration", "name": "RF", "masses": masses, "peaks": found}
    return [mixture | {"replicate": n} for n in (1, 2, 3)]


def oil(*areas, name="S-1", first=1):
    """100 mg of the standard in 1000 mg of oil: an area of 3000 is 30 % at K = 1."""
    return [
        {
            "kind": "sample",
            "name": name,
            "replicate": n,
            "masses": {"oil": "1000", "nonane_ester": "100"},
            "peaks": [peak("linalool", area, 11), peak("nonane_ester", 1000, 20)],
        }
        for n, area in enumerate(areas, start=first)
    ]


def ladder(c11=12):
    rungs = [peak("C10", 100, 10), peak("C11", 100, c11)]
    return [{"kind": "alkanes", "name": "Alkanes", "peaks": rungs}]


def plates(width):
    """N = 5.54 · (10 / width)² must reach 3000: 5 s wide passes, 30 s fails."""
    found = [peak("linalool", 1000, 11, width_half=width)]
    return [{"kind": "suitability", "name": "Plates", "test": "plates", "peaks": found}]


def run(lab, hour, *parts):
    header = {"method": OILS, "instrument": "GC-1", "oil": "lavender", "programme": "linear"}
    made = lab.run(*parts, at=f"{DAY_1}T{hour:02}:00", dead_time="1", **header)
    assert made.status == "evaluated"
    return made


def linalool(lab, code="S-1"):
    return printed(lab, code, "linalool")


@pytest.fixture(autouse=True)
def lavender(lab):
    return save_oil(user=lab.qa, oil=Oil(code="lavender", profile=PROFILE))


def test_a_factor_serves_later_runs_even_when_it_arrives_after_them(lab):
    sample = run(lab, 12, oil(3000, 3000, 3000))
    assert linalool(lab) == "no_calibration"
    factors = run(lab, 9, mixtures())
    verify(user=lab.qa, run=sample)
    assert (linalool(lab), state()) == ("30.00", "verified")
    halved = [correction(factors, n, peaks=mixtures(2000)[0]["peaks"]) for n in (1, 2, 3)]
    correct_run(user=lab.analyst, run=factors, corrections=halved, reason="A slip")
    assert (linalool(lab), state()) == ("15.00", "measured")


def test_three_determinations_may_span_runs_and_a_failed_set_is_repeated(lab):
    run(lab, 9, mixtures(), oil(3000, 3000))
    assert linalool(lab) == "incomplete"
    run(lab, 10, oil(3100, first=3))  # a range of 3.3 % > 2.5 %
    assert linalool(lab) == "repeat"
    run(lab, 11, oil(3000, 3010, 3020, first=4))
    assert linalool(lab) == "30.10"


def test_the_last_ladder_before_a_run_gives_its_indices(lab):
    run(lab, 12, mixtures(), oil(3000, 3000, 3000))
    assert lab.result("S-1", "linalool").index is None
    run(lab, 9, ladder())
    assert lab.result("S-1", "linalool").index.value == 1050  # halfway from C10 to C11
    run(lab, 10, ladder(c11=14))
    assert lab.result("S-1", "linalool").index.value == 1025


def test_another_column_needs_new_factors_and_a_new_ladder(lab):
    run(lab, 9, ladder(), mixtures())
    column = save_column(user=lab.analyst, column=Column(name="PEG"))
    change = Change(instrument=lab.gc, kind="column", column=column, at=moscow(f"{DAY_1}T10:00"))
    log_change(user=lab.analyst, change=change)
    run(lab, 12, oil(3000, 3000, 3000))
    assert (linalool(lab), lab.result("S-1", "linalool").index) == ("no_calibration", None)


def test_a_failed_column_test_holds_results_until_the_same_test_passes(lab):
    run(lab, 9, plates("0.5"))
    run(lab, 10, mixtures(), oil(3000, 3000, 3000))
    inert = {"kind": "suitability", "name": "Inertness", "test": "inertness"}
    run(lab, 11, [inert | {"peaks": [peak("linalyl_acetate", 1000, 15)]}])
    assert holds(lab, analyte="linalool") == ["column_failed"]
    run(lab, 12, plates("0.1"))
    assert holds(lab, analyte="linalool") == []


def test_an_edited_profile_serves_new_runs_only(lab, lavender):
    run(lab, 10, mixtures(), oil(3000, 3000, 3000))
    lavender.profile = PROFILE | {"error": 10}
    with pytest.raises(PermissionDenied):
        save_oil(user=lab.analyst, oil=lavender)
    save_oil(user=lab.qa, oil=lavender, reason="Validated")
    run(lab, 9, ladder())  # has the first run evaluated again
    run(lab, 11, oil(3000, 3000, 3000, name="S-2"))
    assert (linalool(lab), linalool(lab, "S-2")) == ("30.00", "30.00 ± 3.00")


def test_a_blank_of_an_earlier_run_that_day_holds_what_follows_it(lab):
    run(lab, 9, mixtures(), [{"kind": "blank", "name": "B", "peaks": [peak("linalool", 400, 11)]}])
    run(lab, 10, oil(3000, 3000, 3000))
    assert holds(lab, "S-1", "linalool") == ["blank"]
