"""Synthetic traces, whose areas are known: a Gaussian's is height × σ × √(2π)."""

import math

import numpy as np
import pytest
from scipy.stats import exponnorm

from lims.formats import Trace, Unreadable
from lims.formats.integration import integrate, integrate_between, integrate_sequence

TIMES = np.linspace(0, 10, 3001)
ROOT = math.sqrt(2 * math.pi)


def peak(at, sigma, height):
    return height * np.exp(-0.5 * ((TIMES - at) / sigma) ** 2)


def trace(signal, noise=0.01, scale=1.0):
    return Trace(TIMES, signal + np.random.default_rng(7).normal(0, noise, len(TIMES)), None, scale)


def areas(signal, **options):
    return [float(found.area) for found in integrate(trace(signal, **options))]


@pytest.mark.parametrize("drift", [0, 3, -3])
def test_one_peak_on_a_slope(drift):
    [found] = integrate(trace(peak(5, 0.05, 100) + 20 + drift * TIMES, scale=60))
    figures = (found.time, found.area, found.height, found.width_half, found.width_base)
    expected = (5, 60 * 100 * 0.05 * ROOT, 100, 2.3548 * 0.05, 4 * 0.05)
    assert [float(value) for value in figures] == pytest.approx(expected, rel=0.005)
    line = [20 + drift * float(limit) for limit in (found.start, found.end)]
    assert found.baseline == pytest.approx(line, abs=0.1)


@pytest.mark.parametrize("signal", [0 * TIMES, 5 * TIMES, 3.0 * (TIMES > 4)])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_noise_drift_and_steps_are_no_peaks(signal, noise):
    assert areas(signal, noise=noise) == []


def test_weak_peak():
    assert areas(peak(5, 0.05, 20), noise=1) == pytest.approx([20 * 0.05 * ROOT], rel=0.1)


def test_small_peak_in_a_crowded_trace():
    index = np.arange(20_000)
    heights = np.tile([400, 8], 20)
    signal = heights.repeat(500) * np.exp(-0.5 * ((index % 500 - 250) / 25) ** 2)
    signal += np.random.default_rng(7).normal(0, 0.05, len(index))
    found = [float(p.area) for p in integrate(Trace(10.0 + index / 1000, signal))]
    assert found == pytest.approx(heights * 0.025 * ROOT, rel=0.02)


def test_fused_peaks_share_a_baseline():
    found = areas(peak(5, 0.05, 100) + peak(5.15, 0.05, 100))
    assert found == pytest.approx([100 * 0.05 * ROOT] * 2, rel=0.02)


def test_rider_is_skimmed_and_nothing_is_counted_twice():
    tailing = peak(3, 0.05, 1000) + (TIMES > 3) * 200 * np.exp(-abs(TIMES - 3) / 0.3)
    [alone] = areas(tailing)
    host, rider = areas(tailing + peak(3.6, 0.015, 30))
    # A straight skim over a curved tail takes a little from the rider.
    assert rider == pytest.approx(30 * 0.015 * ROOT, rel=0.08)
    assert host == pytest.approx(alone, rel=0.01)


def test_baseline_does_not_start_from_a_negative_peak():
    found = areas(peak(2, 0.05, -80) + peak(2.4, 0.05, 100))
    assert found == pytest.approx([100 * 0.05 * ROOT], rel=0.01)


def test_clipped_peak_is_one_peak():
    [found] = integrate(trace(np.minimum(peak(5, 0.1, 100), 30), noise=0))
    assert float(found.time) == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_result_does_not_depend_on_the_signals_unit(factor):
    signal = peak(3, 0.05, 100) + peak(6, 0.1, 5)
    scaled = areas(signal * factor, noise=0.01 * factor, scale=1 / factor)
    assert scaled == pytest.approx(areas(signal), rel=1e-6)


def test_moved_limits():
    signal = trace(peak(5, 0.05, 100) + 7, noise=0)
    whole = integrate_between(signal, 4.501, 5.499)
    assert float(whole.area) == pytest.approx(100 * 0.05 * ROOT, rel=1e-5)
    half = integrate_between(signal, 4.5, 5, baseline=(7, 7))
    assert float(half.area) == pytest.approx(50 * 0.05 * ROOT, rel=1e-5)
    assert half.width_half is None


@pytest.mark.parametrize("limits", [(6, 5), (-1, 5), (5, 11), (math.nan, 5), (5.05, 6)])
def test_limits_that_hold_no_peak_are_refused(limits):
    with pytest.raises(Unreadable):
        integrate_between(trace(peak(5, 0.05, 100)), *limits)


@pytest.mark.parametrize("gap", [0.2, 0.25, 0.29, 0.6])
def test_the_valley_between_two_peaks_is_measured(gap):
    """Midway between equal Gaussians, each adds its own value at half the gap."""
    left, right = integrate(trace(peak(5, 0.05, 100) + peak(5 + gap, 0.05, 100) + 20 + TIMES))
    assert float(left.valley) == pytest.approx(200 * math.exp(-0.5 * (gap / 0.1) ** 2), abs=0.3)
    assert float(left.valley_time) == pytest.approx(5 + gap / 2, abs=gap / 6)
    assert right.valley is None


def tailing_peak(at, sigma, decay, area):
    return area * exponnorm.pdf(TIMES, decay / sigma, at, sigma)


@pytest.mark.parametrize(("decay", "gap"), [(0.002, 0.19), (0.04, 0.28), (0.08, 0.4)])
def test_a_small_neighbour_does_not_jump_at_any_ratio(decay, gap):
    host, found = tailing_peak(4, 0.04, decay, 100), []
    for ratio in np.geomspace(2, 25, 27):  # in steps of a tenth
        pair = areas(host + tailing_peak(4 + gap, 0.04, decay, 100 / ratio))
        assert sum(pair) == pytest.approx(100 + 100 / ratio, rel=0.01)
        found.append(pair[1] * ratio / 100)
    assert found == pytest.approx([1] * len(found), abs=0.08)
    assert np.abs(np.diff(found)).max() < 0.025


@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_a_slow_wave_is_baseline(phase):
    wave = 5 * np.sin(2 * TIMES + phase)
    assert areas(wave) == []
    assert areas(wave + peak(5, 0.05, 20)) == pytest.approx([20 * 0.05 * ROOT], rel=0.03)


def test_a_hump_under_a_peak_is_baseline():
    found = areas(peak(4.5, 0.8, 20) + peak(5, 0.05, 100))
    assert found == pytest.approx([100 * 0.05 * ROOT], rel=0.02)


def test_wide_late_peaks_after_a_sharp_one_are_no_waves():
    found = areas(peak(0.6, 0.01, 300) + peak(5, 0.15, 40) + peak(8, 0.25, 30))
    assert found == pytest.approx(np.array([3, 6, 7.5]) * ROOT, rel=0.05)


def test_a_peak_that_fills_the_run_is_no_wave():
    assert areas(peak(5, 0.8, 100) + TIMES) == pytest.approx([80 * ROOT], rel=0.01)


def test_the_baseline_stays_under_a_long_train_of_fused_peaks():
    found = areas(sum(peak(2 + 0.22 * n, 0.05, 100) for n in range(20)))
    assert found == pytest.approx([100 * 0.05 * ROOT] * 20, rel=0.02)


@pytest.mark.parametrize("depth", [0.1, 1, 10, 200])
def test_negative_peaks_of_any_depth_leave_their_neighbour_alone(depth):
    dips = sum(peak(at, 0.05, -depth) for at in (4.65, 5.35, 7, 7.5))
    assert areas(dips + peak(5, 0.05, 30)) == pytest.approx([30 * 0.05 * ROOT], rel=0.02)


def test_peaks_on_a_solvents_tail():
    signal = 5000 * np.exp(-TIMES / 0.5) + sum(peak(at, 0.03, 20) for at in (2, 3, 5))
    assert areas(signal) == pytest.approx([20 * 0.03 * ROOT] * 3, rel=0.03)


def test_the_stated_limits_and_baseline_give_the_stated_area():
    signal = trace(5 * np.sin(TIMES) + peak(3, 0.05, 100) + peak(3.2, 0.05, 60) + peak(7, 0.1, 9))
    found = integrate(signal)
    again = [integrate_between(signal, p.start, p.end, p.baseline) for p in found]
    assert len(found) == 3
    assert [float(p.area) for p in again] == pytest.approx([float(p.area) for p in found], rel=1e-4)


def test_a_blank_is_judged_by_the_peaks_of_its_sequence():
    """By itself, a lone hump could be a wide peak."""
    hump = peak(4.5, 1.2, 5)
    short = Trace(TIMES[:3], TIMES[:3])
    coarse = Trace(TIMES[::10], trace(peak(5, 0.8, 100)).signal[::10])
    found = integrate_sequence([trace(hump), short, trace(hump + peak(5, 0.05, 100)), coarse])
    assert [[float(p.area) / ROOT for p in peaks] for peaks in found] == [
        [],
        [],
        [pytest.approx(100 * 0.05, rel=0.05)],
        [pytest.approx(100 * 0.8, rel=0.02)],
    ]
