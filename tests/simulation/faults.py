"""What goes wrong in a lab. Each function changes a sound plan; its size is drawn at random."""

from datetime import timedelta

from lims.runs.services import exclude_injections
from tests.simulation.instrument import Sequence, Vial
from tests.simulation.plans import METHODS, OILS, REFERENCE

FAULTS = {method: [] for method in (*METHODS, OILS)}


def fault(*methods):
    def register(function):
        for method in methods or FAULTS:
            FAULTS[method].append(function)
        return function

    return register


def off(plan, least=0.02, most=0.5):
    """A factor, from one that no check can see to a gross one."""
    return 1 + plan.random.choice((-1, 1)) * plan.random.uniform(least, most)


def a_sample(plan):
    return plan.of(plan.random.choice(plan.codes))


def among_samples(plan, event):
    """It happens to the instrument before one of the samples' injections, and stays so."""
    vial = plan.random.choice(plan.work.vials("sample"))
    plan.work.steps.insert(next(n for n, s in enumerate(plan.work.steps) if s is vial), event)


def scaled(attribute, factor):
    return lambda instrument: setattr(
        instrument, attribute, getattr(instrument, attribute) * factor
    )


def apart(plan):
    """The samples in a run of their own."""
    if plan.work is plan.calibration:
        steps = plan.work.steps
        start = next(n for n, step in enumerate(steps) if getattr(step, "kind", "") == "blank")
        plan.work = Sequence(
            plan.work.at + timedelta(hours=3), steps[start:], dict(plan.work.header)
        )
        del steps[start:]


# The instrument


@fault()
def response_changes(plan):
    among_samples(plan, scaled("gain", off(plan)))


@fault()
def retention_drifts(plan):
    among_samples(plan, scaled("shift", off(plan, 0.003, 0.12)))


@fault()
def column_is_worn(plan):
    plan.instrument.width, plan.instrument.overlap = 0.7, 1.25


@fault()
def water_is_dirty(plan):
    name = plan.random.choice(plan.analytes)
    lowest = 2 if plan.method == OILS else plan.rules.analytes[name].limits[0]
    plan.instrument.dirt[name] = lowest * plan.random.uniform(0.1, 6)


@fault(*METHODS)
def injection_fails(plan):
    plan.random.choice(plan.work.vials("sample")).gain *= plan.random.choice((0, 0.3, 0.6, 0.85))


@fault(*METHODS)
def overloaded_peak_leaves_its_window(plan):
    """The analyst, who has seen it, also runs a dilution."""
    code, name = plan.random.choice(plan.codes), plan.analytes[0]
    truth = plan.truths[code][name] = plan.rules.analytes[name].levels[-1] * 1.6
    time = plan.instrument.times[name]

    def early(peaks):
        moved = {"area": f"{truth * 900:.2f}", "time": f"{time * 0.9:.3f}"}
        return [moved, *peaks]

    for vial in plan.of(code):
        vial.contents[name] = 0
        vial.slips.append(early)
    last = max(n for n, step in enumerate(plan.work.steps) if getattr(step, "name", "") == code)
    plan.work.steps[last + 1 : last + 1] = plan.parallels(code, factor=5)


# Solutions


@fault()
def one_parallel_is_off(plan):
    factor, name = off(plan), plan.random.choice(plan.analytes)
    for vial in a_sample(plan):
        if vial.stated.get("replicate") == 2:
            vial.contents[name] *= factor


@fault()
def one_standard_is_off(plan):
    if standards := plan.calibration.vials("calibration"):
        factor, chosen = off(plan), plan.random.choice(standards)
        for vial in standards:
            if vial.stated == chosen.stated:
                vial.contents[plan.analytes[0]] *= factor


@fault(*METHODS)
def stock_is_off(plan):
    factor = off(plan)
    plan.stock *= factor
    for sequence in plan.sequences:
        for vial in sequence.vials("calibration", "check"):
            vial.contents = {name: value * factor for name, value in vial.contents.items()}


@fault(*METHODS)
def curve_starts_high(plan):
    """Five levels in the upper half, where the detector has a slight offset."""
    standards = plan.calibration.vials("calibration")
    top = standards[-1].stated["known"]
    for n, vial in enumerate(standards):
        share = 1 - 0.12 * (n // plan.rules.injections)
        was = {
            name: vial.contents[name] / float(known) for name, known in vial.stated["known"].items()
        }
        known = {name: round(float(value) * share, 4) for name, value in top.items()}
        vial.stated["known"] = {name: str(value) for name, value in known.items()}
        vial.contents = {
            name: was[name] * (value + 0.01 * (known[name] - float(top[name])))
            for name, value in known.items()
        }


@fault("gost-32841")
def diluted_by_volume(plan):
    code = plan.random.choice(plan.codes)
    plan.basis, plan.truths[code]["ethanol"] = "volume", 30
    for vial in plan.of(code):
        vial.contents["ethanol"] = 30 / float(vial.stated.get("dilution", {}).get("total", 1))


@fault(OILS)
def oil_has_a_peak_under_the_reference(plan):
    amount = plan.random.uniform(0.1, 4)
    for vial in plan.work.vials("sample", "blank"):
        if plan.has_reference and vial.name == plan.codes[0]:
            vial.contents[REFERENCE] = vial.contents.get(REFERENCE, 0) + amount


# The analyst and the data system


@fault(*METHODS)
def another_volume_is_injected(plan):
    volume = plan.random.choice((5, 10, 25, 50))
    for vial in a_sample(plan):
        vial.gain *= volume / float(vial.stated["volume"])
        vial.stated["volume"] = str(volume)


@fault()
def one_injection_is_every_parallel(plan):
    first, *others = a_sample(plan)
    first.contents[plan.analytes[0]] *= off(plan, 0.15)
    for vial in others:
        vial.copy_of = first


@fault()
def peak_is_misnamed(plan):
    """The data system gives the name to the next peak along."""

    def rename(peaks):
        found = [{key: text for key, text in peak.items() if key != "analyte"} for peak in peaks]
        time = plan.instrument.times[plan.analytes[0]]
        others = [peak for peak in found if abs(float(peak["time"]) / time - 1) > 0.03]
        if others:
            min(others, key=lambda peak: abs(float(peak["time"]) - time))["analyte"] = (
                plan.analytes[0]
            )
        return found

    for vial in a_sample(plan):
        vial.slips.append(rename)


@fault("gost-32771", "gost-33460", "gost-r-55339")
def export_lacks_an_analyte(plan):
    apart(plan)
    plan.instrument.names_peaks = True
    del plan.work.header["analytes"]
    plan.work.lacks = plan.analytes[0]


@fault(*METHODS)
def areas_come_in_minutes(plan):
    apart(plan)
    del plan.work.header["area_unit"]
    for vial in plan.work.vials("sample", "check", "control", "blank"):
        vial.gain /= 60


@fault("gost-32841")
def density_is_mistyped(plan):
    for vial in a_sample(plan):
        vial.stated["density"] = "0.79"


@fault(OILS)
def peaks_move_and_are_not_named(plan):
    plan.instrument.names_peaks = False
    retention_drifts(plan)


@fault(OILS)
def alkanes_are_from_another_programme(plan):
    apart(plan)
    plan.calibration.header["ramp_end"] = "40"
    plan.work.header["ramp_end"] = "30"
    plan.work.steps.insert(0, scaled("shift", off(plan, 0.04, 0.1)))


@fault(*METHODS)
def failed_checks_are_excluded(plan):
    def exclude(lab, runs):
        for run in runs:
            failed = run.checks.filter(passed=False, replaced=False).exclude(kind="stability_round")
            names = {check.record.name for check in failed}
            rows = [row for row in run.current_injections() if row.content["name"] in names]
            if positions := [row.position for row in rows if row.content["kind"] != "calibration"]:
                exclude_injections(user=lab.analyst, run=run, positions=positions, reason="Bad")

    response_changes(plan)
    plan.before_review.append(exclude)


@fault(*METHODS)
def tomorrow_passes(plan):
    """Today goes wrong. Tomorrow the instrument is mended and passes, but no sample is rerun."""

    def mend(instrument):
        instrument.gain, instrument.width, instrument.overlap, instrument.dirt = 1, 0.05, 1, {}

    response_changes(plan)
    curve = plan.standards() if plan.random.random() < 0.5 else []
    steps = [mend, *curve, Vial("blank", "Water", {}), *plan.closing()]
    plan.later.append(Sequence(plan.work.at + timedelta(days=1), steps, dict(plan.header)))


def wrong_bottle(plan):
    """No software can see this one."""
    for vial in plan.of(plan.codes[0]):
        vial.contents = {name: 0.5 * value for name, value in vial.contents.items()}
