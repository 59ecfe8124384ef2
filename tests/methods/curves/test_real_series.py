from pytest import approx

from tests.methods.build import Bench, diluted, injection, told
from tests.reference import real_data

LEVELS = {f"Standard {n}": level for n, level in enumerate([0.5, 1, 2, 10, 20], start=1)}
DUPLICATED = ("TEMPEST_SW_I5_20230606", "TEMPEST_ESTUARY_SOURCE_20230606_1524")


def sulfate_series():
    path = real_data("series-anions-chromeleon/tempest-20230607-SO4.txt")
    for line in path.read_text(encoding="latin-1").splitlines()[4:]:
        _, name, kind, time, _, _, area, *_ = line.split("\t") + [""] * 7
        peak, sample = {"analyte": "IC-SO4", "time": time, "area": area}, name.removesuffix("_dup")
        if name in LEVELS:
            kind = "check" if kind == "Check Standard" else "calibration"
            yield injection(kind, name, peak, known={"sulfate": LEVELS[name]})
        elif sample in DUPLICATED:
            replicate = 1 + (name != sample)
            yield injection("sample", sample, peak, replicate=replicate, dilution=diluted(50))


def test_real_sulfate_series_gives_the_vendors_slope_and_amounts():
    run = Bench("sulfate").bare(*sulfate_series())
    assert float(run.calibrations["sulfate"].line.slope) == approx(1.164899, rel=1e-5)
    assert [told(run.results[name][0]) for name in DUPLICATED] == [
        "238.60 ± 23.86",
        "518.11 ± 51.81",
    ]
    failed = {check.name for check in run.checks if not check.passed}
    assert failed == {"Standard 1", "Standard 3", "Standard 4"}
