"""Every hold has a button, and doing what it leads to lifts the hold.

Each story sets a hold on S-1, which truly holds 2, and yields the button. The rest of it is what
is done on the page that opens. Where that is a sequence, a sound instrument measures it.
"""

import json

import pytest

from lims.evaluation.tasks import evaluate_run
from lims.lab.models import Oil
from lims.lab.services import save_oil, set_rules
from lims.qc.models import Investigation
from lims.results.gates import gates
from lims.results.models import Result, UpgradeFinding
from lims.results.sample_closures import reject_sample
from lims.runs.models import Run
from lims.samples.models import Order
from lims.samples.services import cancel_order
from lims.sequences import services as sequences
from lims.sequences.models import Sequence
from lims.sequences.sheet import Row
from lims.supplies.materials import recall_material
from lims.verification.services import verify
from methods.common.findings import RULES, Finding, Weight
from methods.common.text import Message
from methods.definitions.catalog import OILS
from tests.documents import ACIDS, DAY_1, DAY_2, checks, control, parallels, peaks
from tests.evaluation import test_oils as oils
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.qc.test_holds import column_test
from tests.results.steps import correct, exclude, moscow, queue, set_clock
from tests.samples.ethanol import ETHANOL
from tests.sequences.bench import save
from tests.supplies.shelf import authorise, certify, dilutions, equip, log_room, stock

STORIES = {}
TODAY, PAIR = f"{DAY_2}T09:00", parallels("S-1", 2, 2)
AGAIN, RECALIBRATE = "Measure again", "Recalibrate and measure again"
# Their causes are tested with the metrology; their cures are those of the hold that is named.
CURED_AS = {
    "impure_reagent": "solution_unfit",
    "weighing_limit": "solution_unfit",
    "recipe_proportion": "room",
    "integration": "injections_differ",
    "over_100_percent": "injections_differ",
    "far_from_window": "injections_differ",
    "index_differs": "injections_differ",
    "reference_area": "reference_overlaps",
}


def story(function):
    STORIES[function.__name__] = function
    return function


def level(value, found=None, analyte="citric", times=2, **more):
    found = peaks(**{analyte: value if found is None else found})
    standard = {"kind": "calibration", "name": f"Level {value}", "known": {analyte: str(value)}}
    return [standard | {"peaks": found} | more] * times


def curve(*values, **more):
    return [injection for value in values for injection in level(value, **more)]


def standards(slope=1):
    return [each for value in (0.2, 1, 2.5, 5) for each in level(value, value * slope)]


def ethanol(lab, content, **more):
    injections = curve(0.25, 0.5, 1, 5, 10, analyte="ethanol", times=3)
    injections += parallels("S-1", content, content, analyte="ethanol", **more)
    for injection in injections:
        injection["peaks"][0]["time"] = "3"
    lab.run(injections, method=ETHANOL, at=TODAY)


def measure(lab, sequence):
    """Types into the proposed rows what a sound instrument would give."""
    rows, values = sequence.sheet["rows"], sequence.sheet.setdefault("values", {})
    for n, row in enumerate(rows):
        if row["kind"] == "control":
            values.setdefault(str(Row(**row).solution), {"citric": "2"})
        if row.get("by") == "mass" and sequence.method != OILS:
            row |= {"aliquot": "1", "total": "1"}
        factor = float(row.get("total") or 1) / float(row.get("aliquot") or 1)
        for name in sequence.sheet["analytes"]:
            assigned = values.get(str(Row(**row).solution), {}).get(name, 2 / factor)
            row[f"area:{name}"] = "-" if row["kind"] == "blank" else f"{1000 * float(assigned):g}"
        if sequence.method == ETHANOL:
            row["time:ethanol"] = "3"
        if row["kind"] == "suitability":
            rows[n] = row | {"time:citric": "10", "width_half:citric": "0.1"}
            rows[n] |= {"area:malic": "2000", "time:malic": "9", "width_half:malic": "0.1"}
    analytes = sequence.sheet["analytes"]
    if any(row["kind"] == "suitability" for row in rows):
        analytes = ["malic", "citric"]
    save(lab, sequence, analytes=analytes, header=sequence.sheet["header"] | {"dead_time": "1"})
    sequences.submit_sequence(
        user=lab.analyst, sequence=sequence, revision=sequence.revision, confirmed=True
    )


# Cured by measuring


@story
def copied_parallel(lab, desk):
    lab.run(standards(), parallels("S-1", 1.2345678, 1.2345678), at=TODAY)
    yield AGAIN


@story
def injection_volume(lab, desk):
    lab.run(curve(0.2, 1, 2.5, 5, volume="20"), parallels("S-1", 1, 1, volume="10"), at=TODAY)
    yield AGAIN


@story
def below_curve(lab, desk):
    lab.run(curve(2.5, 3, 4, 5), parallels("S-1", 1.5, 1.5), at=TODAY)
    yield RECALIBRATE


@story
def level_in_use(lab, desk):
    low = level(0.5, 0.7, "sorbitol", 3)
    rest = curve(1, 5, 10, 50, analyte="sorbitol", times=3)
    tenfold = {"dilution": {"aliquot": "1", "total": "10"}, "analyte": "sorbitol"}
    lab.run(low, rest, parallels("S-1", 0.7, 0.7, **tenfold), method="gost-33460", at=TODAY)
    yield RECALIBRATE


@story
def dilution_basis(lab, desk):
    ethanol(lab, 0.9, dilution={"aliquot": "1", "total": "2", "by": "volume"})
    yield AGAIN


@story
def dilution_too_great(lab, desk):
    hundredfold = {"dilution": {"aliquot": "1", "total": "100"}, "analyte": "sulfate"}
    ends = curve(1, 5, 25, 50, analyte="sulfate")
    lab.run(ends, parallels("S-1", 0.02, 0.02, **hundredfold), method="gost-r-55339", at=TODAY)
    yield AGAIN


@story
def nearest_standard(lab, desk):
    set_rules(user=lab.qa, method=ACIDS, changes={"nearest_standard": True}, reason="Ours")
    lab.run(curve(0.2, 2.5, 5), level(1, 1.1), parallels("S-1", 1.2, 1.2), at=TODAY)
    yield RECALIBRATE


@story
def blank(lab, desk):
    lab.run(
        standards(),
        [{"kind": "blank", "name": "B", "peaks": peaks(citric=0.5)}],
        PAIR,
        at=TODAY,
        area_unit="mAU*s",
    )
    yield AGAIN


@story
def curve_level(lab, desk):
    lab.run(level(0.2, 0.16), curve(1, 2.5, 5), PAIR, at=TODAY)
    yield RECALIBRATE


@story
def curve_drift(lab, desk):
    lab.run(standards(), PAIR, standards(slope=0.9), at=TODAY)
    yield RECALIBRATE


@story
def curve_volumes(lab, desk):
    lab.run(curve(0.2, 1, volume="10"), curve(2.5, 5, volume="20"), PAIR, at=TODAY)
    yield RECALIBRATE


@story
def solution_unfit(lab, desk):
    parent = stock(lab)
    lab.run(dilutions(lab, parent), PAIR, at=TODAY)
    recall_material(user=lab.analyst, material=parent.materials.get(), reason="A wrong lot")
    yield RECALIBRATE


@story
def stability_missing(lab, desk):
    lab.run(standards())
    lab.run(PAIR, at=TODAY)
    yield "Run the check"


@story
def stability_failed(lab, desk):
    lab.run(standards())
    lab.run(checks(5), PAIR, at=TODAY)
    yield "Run the check"


@story
def curve_retired(lab, desk):
    lab.run(standards())
    failed = [each | {"name": f"Check {n}"} for n, each in enumerate(checks(5))]
    lab.run(failed, PAIR, failed, at=TODAY)
    yield RECALIBRATE


@story
def accuracy_failed(lab, desk):
    lab.run(standards(), control(2.5), PAIR, at=TODAY)
    yield "Run the control"


@story
def column_failed(lab, desk):
    lab.run(standards(), column_test("1"), PAIR, at=TODAY, dead_time="1")
    yield "Test the column"


@story
def control_required(lab, desk):
    set_rules(user=lab.qa, method=ACIDS, changes={"require_control": True}, reason="Ours")
    lab.run(standards(), PAIR, at=TODAY)
    yield "Run the control"


@story
def column_test_required(lab, desk):
    set_rules(user=lab.qa, method=ACIDS, changes={"require_column_test": True}, reason="Ours")
    lab.run(standards(), PAIR, at=TODAY)
    yield "Test the column"


@story
def room(lab, desk):
    log_room(lab, temperature=45)
    lab.run(standards(), PAIR)
    yield AGAIN


# Cured on a page


@story
def not_looked_for(lab, desk):
    lab.register("S-1", analytes=["citric"])
    lab.run(standards())
    lab.run(parallels("S-1", 1, 1, analyte="malic"), at=f"{DAY_1}T12:00")
    yield "The run did look for it"


@story
def injections_differ(lab, desk):
    run = lab.run(standards(), PAIR, parallels("S-1", 1.7), at=TODAY)
    yield "Correct the injections"
    assert f"/runs/{run.pk}/11/correct/" in desk.html
    exclude(lab, run, [11])


@story
def contradicted(lab, desk):
    fivefold = parallels("S-1", 1, 1, dilution={"aliquot": "1", "total": "5"})
    run = lab.run(standards(), PAIR, fivefold, at=TODAY)
    yield "Correct the injections"
    correct(lab, run, {11: 0.4, 12: 0.4})


@story
def copy(lab, desk):
    lab.run(standards())
    _first, second = (lab.run(parallels("S-1", 2), at=f"{DAY_1}T12:00") for _ in range(2))
    yield "Annul the run"
    assert desk.address == f"/runs/{second.pk}/injections/"
    exclude(lab, second)
    lab.run(parallels("S-1", 2, first=2), at=f"{DAY_1}T13:00")


@story
def area_unit(lab, desk):
    lab.run(standards())
    lab.run(PAIR, at=f"{DAY_1}T12:00", area_unit="mAU*s")
    yield "State the unit"
    desk.press("Save", area_unit="mAU*s", reason="It was left out")


@story
def density(lab, desk):
    lab.register("S-1", method=ETHANOL, density="0.98")
    ethanol(lab, 2, density="0.89")
    yield "Correct the sample"
    desk.press("Save", density="0.89", reason="A slip")


@story
def accuracy_stopped(lab, desk):
    lab.run(standards(), control(2.5), PAIR, at=TODAY)
    lab.run(control(2.5), at=f"{DAY_2}T10:00")
    yield "Open the investigation"
    assert desk.address == Investigation.objects.get().get_absolute_url()
    desk.press("Close the investigation", cause="A bad pipette", action="Replaced")
    lab.run(standards(), control(2), PAIR, at=f"{DAY_2}T12:00")


@story
def certificate_expired(lab, desk):
    certify(lab, "2025-01-01", "2026-01-01")
    lab.run(standards(), PAIR, at=TODAY)
    yield "Enter the certificate"
    assert desk.address == lab.hplc.get_absolute_url()
    certify(lab, "2026-01-02", "2027-01-01")


@story
def equipment_expired(lab, desk):
    pipette = equip(lab, "Pipette", "runs")
    certify(lab, "2025-01-01", "2026-01-01", equipment=pipette)
    lab.run(standards(), PAIR, at=TODAY)
    yield "Open the equipment"
    assert desk.address == pipette.get_absolute_url()
    certify(lab, "2026-01-02", "2027-01-01", equipment=pipette)


@story
def not_authorised(lab, desk):
    lab.configure(is_accredited=True)
    authorise(lab, lab.qa, "verify")
    run = lab.run(standards(), PAIR, at=TODAY)
    yield "Open the authorisations"
    assert "/authorisations/new/" in desk.html
    desk.open("/authorisations/new/")
    desk.press("Save", user=lab.analyst.pk, actions=["test"], methods=[ACIDS])
    verify(user=lab.qa, run=run)


@story
def not_recorded(lab, desk):
    lab.configure(require_room=True)
    lab.run(standards(), PAIR)
    yield "Record the room"
    usual = {"temperature": "22", "humidity": "50", "pressure": "100"}
    desk.press("Record", usual, voltage="220", frequency="50")


@story
def before_receipt(lab, desk):
    lab.register("S-1", received_at=moscow(TODAY))
    lab.run(standards(), PAIR)
    yield "Correct the sample"
    desk.press("Save", received_at=f"{DAY_1}T08:00", reason="A slip")


@story
def cancelled(lab, desk):
    lab.register("S-1")
    cancel_order(user=lab.analyst, order=Order.objects.get(), reason="Withdrawn")
    lab.run(standards(), PAIR, at=TODAY)
    yield "Order the test again"


STORIES["test_cancelled"] = STORIES.pop("cancelled")  # pytest would take that name for a test


@story
def sample_rejected(lab, desk):
    (sample,) = lab.register("S-1")
    lab.run(standards(), PAIR, at=TODAY)
    reject_sample(user=lab.analyst, sample=sample, reason="A broken seal")
    yield "Open the sample"
    desk.open(f"/samples/restore/?sample={sample.pk}").press("Restore", reason="Another bottle")


@story
def judged_otherwise(lab, desk):
    run = lab.run(standards(), PAIR, at=TODAY)
    Run.objects.update(edition=Run.Edition.REVIEWED)
    found = Finding("judged_otherwise", Message("no result"))
    UpgradeFinding.objects.create(
        result=run.results.get(), finding=found, is_of_measurement=True, is_listed=False
    )
    yield "Evaluate again"


@story
def pending(lab, desk):
    lab.run(standards(), PAIR, at=TODAY)
    with pytest.MonkeyPatch.context() as patch:
        waiting = queue(lab, patch, checks(), at=f"{DAY_2}T12:00")
    yield "Open that run"
    assert desk.address == waiting.get_absolute_url()
    evaluate_run(waiting.pk)


@story
def reference_overlaps(lab, desk):
    def oil_run(hour, *parts):
        header = {"method": OILS, "oil": "lavender", "programme": "linear"}
        lab.run(*parts, at=f"{DAY_2}T{hour}:00", **header)

    save_oil(user=lab.qa, oil=Oil(code="lavender", profile=oils.PROFILE))
    alone = [{"kind": "blank", "name": "S-1", "peaks": [{"time": "20", "area": "100"}]}]
    oil_run(10, oils.mixtures(), alone, oils.oil(200, 200, 200))
    yield AGAIN
    assert [row["kind"] for row in Sequence.objects.get().sheet["rows"]].count("sample") == 3
    oil_run(12, oils.oil(200, 200, 200))
    assert held("reference_overlaps")  # the same oil with the same standard
    other = json.loads(
        json.dumps([oils.mixtures(), oils.oil(200, 200, 200)]).replace("nonane", "other")
    )
    profile = Oil.objects.get()
    profile.profile = oils.PROFILE | {"reference": "other_ester"}
    save_oil(user=lab.qa, oil=profile, reason="Another internal standard")
    oil_run(14, *other)


@story
def code_reused(lab, desk):
    lab.verified(values=(3, 3))
    lab.issue(lab.draft("S-1"))
    with pytest.MonkeyPatch.context() as patch:
        set_clock(patch, "2026-04-15T12:00")
        run = lab.run(standards(), PAIR, at="2026-04-15T09:00")
        yield "Correct the injections"
        take = f"/results/{run.results.get().pk}/retest/?take"
        assert take in desk.open(run).html
        desk.open(take).press("Order a retest", reason="The same bottle, after storage")


def test_every_hold_has_a_story_or_the_cure_of_one_that_has():
    holds = {code for code, rule in RULES.items() if rule.weight == Weight.HOLD}
    assert holds == STORIES.keys() | CURED_AS.keys()
    assert all(RULES[code].cure == RULES[other].cure for code, other in CURED_AS.items())


def held(code):
    """The run of the last result that has this hold."""
    rows = Result.objects.filter(sample__code="S-1", replaced=False).order_by("-pk")
    return next((row.run for row in rows if code in [h.code for h in gate_of(row).holds]), None)


def gate_of(row):
    return gates([row])[row.pk]


@pytest.mark.parametrize("code", STORIES)
def test_the_button_leads_to_the_cure(lab, qa, code, monkeypatch, unprinted):  # noqa: F811
    set_clock(monkeypatch, f"{DAY_2}T18:00")
    steps = STORIES[code](lab, qa)
    button = next(steps)
    qa.open(held(code)).press(button)
    next(steps, None)
    if (sequence := Sequence.objects.first()) and sequence.method != OILS:
        assert qa.address == sequence.get_absolute_url()
        measure(lab, sequence)

    result = (
        Result.objects.filter(sample__code="S-1", standing=True).exclude(analyte="malic").first()
    )
    assert gate_of(result).holds == ()
    assert result.outcome.value == 2 or result.status == "below_range"
    assert result.verified or result in verify(user=lab.user("deputy", "qa"), run=result.run)


def test_a_second_press_opens_the_same_sequence(lab, qa):
    run = lab.run(standards(), control(2.5), PAIR)
    assert len({qa.open(run).press("Run the control").address for _press in range(2)}) == 1


def test_holds_of_one_kind_on_the_same_results_are_shown_and_released_together(lab, qa):
    parent = stock(lab)
    run = lab.run(dilutions(lab, parent), PAIR)
    recall_material(user=lab.analyst, material=parent.materials.get(), reason="A wrong lot")
    assert qa.open(run).text.count("Results held") == 1
    qa.press("Release", reason="The lot was checked")
    assert held("solution_unfit") is None
