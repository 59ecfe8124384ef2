"""A few seeds of ``benchmarks/integration.py``, and real traces that must agree."""

import numpy as np
import pytest

from benchmarks.chromatograms import FAULTS
from benchmarks.integration import score
from lims.formats import read
from lims.formats.integration import integrate, integrate_sequence
from tests.reference import real_data


def injections(name):
    return read(real_data(name).read_bytes(), {"dates": "omit"}).injections


def area_near(peaks, time, within):
    [area] = [float(peak.area) for peak in peaks if abs(float(peak.time) - time) < within]
    return area


@pytest.mark.parametrize("fault", FAULTS)
def test_simulated_peaks_are_true_and_steady(fault):
    peaks, true, moved, _ = score(fault, range(5))
    assert true >= 0.9 * peaks
    assert moved <= 0.01 * peaks


def test_twins_agree_beside_a_negative_peak():
    traces = [injections(f"series-acids-ethanol-shimadzu/twin-{n}.txt")[1].trace for n in (2, 3)]
    for found in (map(integrate, traces), integrate_sequence(traces)):
        first, second = (area_near(peaks, 28.7, 0.2) for peaks in found)
        assert first == pytest.approx(second, rel=0.05)


def test_caffeine_is_within_two_percent_of_the_vendor():
    names = [*(f"std-{n}" for n in (25, 50, 100, 150, 200)), *(f"sample-{n}" for n in (1, 2, 3, 4))]
    runs = [injections(f"series-caffeine-shimadzu-big5/{name}.txt")[0] for name in names]
    traces, vendor = [run.trace for run in runs], [area_near(run.peaks, 4.55, 0.25) for run in runs]
    for found in (map(integrate, traces), integrate_sequence(traces)):
        assert [area_near(peaks, 4.55, 0.25) for peaks in found] == pytest.approx(vendor, rel=0.02)


def test_lactate_is_a_peak_of_its_own_in_each_standard_of_a_sequence():
    levels = [1, 3, 5, 8, 10, 20]
    traces = [injections(f"series-acids-chromeleon/std_{n}mM.txt")[0].trace for n in levels]
    lactate = [area_near(peaks, 20.4, 0.3) for peaks in integrate_sequence(traces)]
    assert np.corrcoef(levels, lactate)[0, 1] ** 2 == pytest.approx(0.998, abs=0.001)
