"""What is done to a stored run from its pages."""

import re

import pytest

from lims.calibrations.models import Calibration
from lims.charts.models import Chart
from lims.qc.models import Investigation
from lims.runs.models import Run
from lims.sequences.models import Sequence
from methods.definitions.catalog import OILS
from tests.documents import DAY_2, checks, control, parallels, standards
from tests.formats.samples import CHROMELEON
from tests.protocols.conftest import unprinted  # noqa: F401
from tests.sequences.bench import attach, submit


@pytest.fixture
def run(lab):
    """Injections 1 to 8 are the standards, 9 and 10 the sample."""
    lab.register("S-1", analytes=["citric"])
    return lab.run(standards(), parallels("S-1", 2.0, 2.1))


def correction(desk, run, position):
    return desk.open(f"/runs/{run.pk}/{position}/correct/")


def test_corrected_area_gives_a_new_result_and_leaves_the_old_in_sight(analyst, run):
    correction(analyst, run, 10).press("Save", {"peak-0-area": "2 040,0"}, reason="Typing slip")
    assert "2.02 ±" in analyst.text
    text = analyst.open(f"/runs/{run.pk}/10/").text
    assert all(word in text for word in ("2100", "2040", "Typing slip"))


def test_correction_that_changes_nothing_is_refused(analyst, run):
    for position in (1, 9):
        correction(analyst, run, position).press("Save", reason="None")
        assert "Nothing was changed." in analyst.text


def test_peak_is_added_in_the_last_row_and_another_excluded(analyst, run):
    typed = {"peak-0-excluded": "on", "peak-1-name": "malic", "peak-1-area": "5"}
    correction(analyst, run, 10).press("Save", typed, reason="Wrong peak")
    peaks = run.current_injections()[9].parsed.peaks
    assert [(p.analyte, p.area, p.excluded) for p in peaks] == [
        ("citric", 2100, "Wrong peak"),
        ("malic", 5, None),
    ]


@pytest.mark.parametrize("field", ["peak-0-area", "amount-citric"])
def test_mistyped_number_is_shown_and_corrects_nothing(analyst, run, field):
    correction(analyst, run, 1).press("Save", {field: "2o"}, reason="Slip")
    assert "“2o” is not a number." in analyst.text
    assert not run.injections.filter(version=2).exists()


def test_forgotten_dilution_is_added_by_a_correction(analyst, run):
    for position in (9, 10):
        correction(analyst, run, position).press("Save", aliquot="5", total="10", reason="Diluted")
    assert "4.10 ±" in analyst.text


def test_naming_the_right_peak_takes_the_name_off_the_wrong_one(lab, analyst):
    wrong, right = {"analyte": "citric", "time": "3", "area": "7"}, {"time": "5", "area": "2000"}
    run = lab.run([{"kind": "sample", "name": "S-1", "peaks": [wrong, right]}])
    correction(analyst, run, 1).press("Save", {"peak-1-name": "Citric acid"}, reason="Misnamed")
    assert [peak.analyte for peak in run.current_injections()[0].parsed.peaks] == [None, "citric"]


def test_moved_limits_integrate_the_peak_again(lab, analyst):
    run = submit(lab, attach(lab, CHROMELEON.replace("Check Standard", "Unknown")))
    correction(analyst, run, 1).press("Save", {"peak-0-end": ""}, reason="Baseline")
    assert "Give both limits of the peak." in analyst.text
    analyst.press("Save", {"peak-0-start": "0,9", "peak-0-end": "1,1"})
    ((peak, mark),) = run.current_injections()[0].marked_peaks
    # A Gaussian of height 1000 and σ = 0.05 min within ±2σ: 125.33 × 0.9545 − 0.2 × 135.34
    assert (float(peak.area), mark["manual"]) == (pytest.approx(92.56, rel=0.005), True)


def test_oil_s_mass_is_corrected_and_only_an_oil_s_kinds_are_offered(lab, analyst):
    peaks = [{"analyte": name, "area": "100"} for name in ("linalool", "nonane")]
    injection = {"kind": "sample", "name": "OIL-1", "masses": {"oil": "500", "nonane": "50"}}
    header = {"quantitation": "internal_standard", "reference": "nonane"}
    run = lab.run([injection | {"peaks": peaks}], method=OILS, components=["linalool"], **header)
    assert 'value="check"' not in correction(analyst, run, 1).html
    analyst.press("Save", {"amount-oil": "510"}, reason="Slip")
    assert sorted(run.current_injections()[0].parsed.masses.values()) == [50, 510]


def test_second_corrector_is_told(analyst, qa, run):
    correction(qa, run, 10)
    correction(analyst, run, 10).press("Save", {"peak-0-area": "2040"}, reason="Slip")
    assert "has just corrected" in qa.press("Save", {"peak-0-area": "2060"}, reason="Slip").text


def test_unit_of_area_is_corrected(analyst, run):
    analyst.open(f"/runs/{run.pk}/correct/").press("Save", area_unit="mAU*s", reason="Omitted")
    assert Run.objects.get().header["area_unit"] == "mAU*s"


def test_excluded_parallel_is_asked_for_again(analyst, run):
    analyst.open(f"/runs/{run.pk}/injections/").press(
        "Exclude the ticked", position=10, reason="Air bubble"
    )
    analyst.press("Make a sequence of the repeats")
    assert [row["name"] for row in Sequence.objects.get().sheet["rows"]].count("S-1") == 1


def test_annulled_run_has_no_results(analyst, run):
    analyst.open(f"/runs/{run.pk}/injections/").press("Annul the run", reason="Wrong instrument")
    assert not run.results.filter(standing=True).exists()


def test_failed_evaluation_is_tried_again(analyst, run):
    Run.objects.update(status=Run.Status.FAILED)
    assert "2.05 ± 0.25" in analyst.open(run).press("Try again").text
    assert Run.objects.get().status == Run.Status.EVALUATED


def test_returned_results_are_answered_and_verified(lab, analyst, qa, run):
    qa.open(run).press("Return to the analyst", remark="Check the baseline")
    assert "Check the baseline" in analyst.open("/").text
    analyst.open(run).press("Send for verification", reason="It is straight")
    qa.open(run).press("Verify")
    assert lab.result("S-1").verified


@pytest.mark.parametrize("page", ["run", "result"])
def test_retest_puts_the_sample_back_in_the_queue(lab, qa, run, page):
    result = lab.result("S-1")
    if page == "run":
        qa.open(run).press("Order a retest", remark="Customer's claim")
    else:
        qa.open(f"/results/{result.pk}/retest/").press("Order a retest", reason="Customer's claim")
    assert result.sample.orders.get().state == "waiting"


def test_spike_form_makes_a_sequence_with_the_addition(lab, analyst, run):
    analyst.open(f"/results/{lab.result('S-1').pk}/spike/").press("Make the sequence", added="1,5")
    sheet = Sequence.objects.get().sheet
    assert [row["kind"] for row in sheet["rows"]][-2:] == ["spike", "spike"]
    assert {"citric": "1.5"} in sheet["values"].values()


def test_retired_curve_says_why(analyst, run):
    address = f"/calibrations/{Calibration.objects.get().pk}/retire/"
    assert "New lamp" in analyst.open(address).press("Retire", reason="New lamp").text


def test_failed_check_is_released_and_its_investigation_closed(lab, qa):
    lab.run(standards())
    run = lab.run(checks(off=6), parallels("S-1", 2.0, 2.1), at=f"{DAY_2}T09:00")
    qa.open(run).press("Release", reason="Spent vial")
    assert "Results verified: 1." in qa.press("Verify").text
    qa.open(Investigation.objects.get()).press("Close", cause="Spent vial", action="Replaced")
    assert Investigation.objects.get().closed_by == lab.qa


def test_signal_is_answered_and_its_point_excluded(lab, qa):
    lab.run(standards(), control(2.6))
    chart = Chart.objects.get(kind="accuracy")
    assert "unanswered" in qa.open(chart).text
    assert "unanswered" not in qa.press("Answer the open signals", reason="Old ampoule").text
    qa.open(chart.points.get()).press("Exclude the point", reason="Not the method's fault")
    assert chart.points.get().excluded


def test_own_limits_need_enough_points(lab, qa):
    lab.run(standards(), control(2.01))
    chart = Chart.objects.get(analyte="citric", kind="accuracy")
    for action in ("indicators", "baseline"):
        response = qa.client.post(f"/charts/{chart.pk}/{action}/", {"reason": "x"}, follow=True)
        assert "Adopted. The next run" not in response.text
        assert "errorlist" in response.text or 'role="alert"' in response.text


def test_injection_of_two_hundred_peaks_can_be_corrected(lab, analyst):
    peaks = [{"time": str(n + 1), "area": "10"} for n in range(200)]
    run = lab.run([{"kind": "suitability", "name": "Mixture", "peaks": peaks}])
    correction(analyst, run, 1).press("Save", {"peak-199-area": "11"}, reason="Slip")
    assert run.current_injections()[0].parsed.peaks[199].area == 11


def test_point_of_a_chart_leads_to_its_record(lab, qa):
    lab.run(standards(), control(2.01))
    chart = Chart.objects.get(kind="accuracy")
    link = re.search(r'<a href="([^"]+)" tabindex="-1">', qa.open(chart).html)[1]
    assert qa.open(link).address == chart.points.get().get_absolute_url()


def test_investigation_lists_a_protocol_once_and_the_results_that_it_touches(lab, qa, unprinted):  # noqa: F811
    lab.verified()
    protocol = lab.issue(lab.draft("S-1"))
    lab.run(checks(off=6), at=f"{DAY_2}T09:00")
    qa.open(Investigation.objects.get())
    assert qa.html.count(f'href="{protocol.get_absolute_url()}"') == 1
    assert "2.05 ± 0.25" in qa.text
    qa.press("Close", {f"outcome-{protocol.pk}": "stands"}, cause="Spent vial", action="Replaced")
    assert '<option value="stands" selected>' in qa.html  # kept, though one is missing
    qa.press("Close", {f"told-{protocol.pk}": "no"})
    assert Investigation.objects.get().closed_by == lab.qa
