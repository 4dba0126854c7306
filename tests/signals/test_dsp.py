import numpy as np
import pytest

from cohort.dsp.alignment import align
from cohort.dsp.components import periodic_components, principal_components
from cohort.dsp.filters import bridge_gaps, highpass, notch, resample
from cohort.dsp.roughness import (
    hermite_residual_power,
    high_frequency_power,
    second_difference_power,
)
from cohort.dsp.wavelets import spline_transform


def test_jittered_identical_beats_are_realigned_exactly():
    true_marks = np.arange(100, 20000, 200)
    offsets = (np.arange(20000)[:, None] % 200 - 100) / 3
    signal = np.exp(-(offsets**2) / 2) * np.hstack([np.ones_like(offsets), offsets])
    marks = true_marks + np.random.default_rng(0).integers(-3, 4, len(true_marks))
    lags, correlations = align(signal, marks, half_width=23, max_lag=5)
    assert np.ptp(marks + lags - true_marks) == 0
    assert correlations == pytest.approx(1)


def test_periodic_components_find_a_wave_that_noise_hides_from_pca():
    rng = np.random.default_rng(1)
    wave = np.sin(np.linspace(0, np.pi, 41))
    sources = np.dstack([np.tile(wave, (400, 1)), 5 * rng.normal(size=(400, 41, 2))])
    segments = sources @ np.linalg.qr(rng.normal(size=(3, 3)))[0]

    def likeness(basis):
        return abs(
            np.corrcoef((segments @ basis.weights[:, 0]).ravel(), sources[..., 0].ravel())[0, 1]
        )

    periodic = periodic_components(segments)
    assert periodic.eigenvalues == pytest.approx([0, 2, 2], abs=0.06)
    assert np.linalg.norm(periodic.weights, axis=0) == pytest.approx(1)
    assert likeness(periodic) > 0.99
    assert likeness(principal_components(segments)) < 0.1


def test_only_consecutive_beats_are_differenced():
    segments = np.repeat([1.0, 1.0, 3.0, 3.0], 5).reshape(4, 5, 1)
    follows = np.array([False, True, False, True])
    assert periodic_components(segments, follows).eigenvalues == pytest.approx([0])
    assert periodic_components(segments).eigenvalues[0] > 0.1


def test_a_lead_that_repeats_others_adds_no_component():
    two = np.random.default_rng(2).normal(size=(50, 41, 2))
    three = np.dstack([two, two[..., 1] - two[..., 0]])
    assert principal_components(three).weights.shape == (3, 2)
    assert periodic_components(three).weights.shape == (3, 2)


def test_two_hermite_functions_fit_a_gaussian_but_not_a_notched_wave():
    times_ms = np.linspace(-80, 80, 41)
    gaussian = 100 * np.exp(-((times_ms / 20) ** 2) / 2)
    assert hermite_residual_power(gaussian, 250) < 1e-12
    assert hermite_residual_power(np.roll(gaussian, 8) + np.roll(gaussian, -8), 250) > 50


def test_a_sine_at_the_corner_keeps_a_quarter_of_its_power():
    sine = 4 * np.sin(2 * np.pi * 30 * np.arange(5000) / 250)
    assert high_frequency_power(sine, 250, 30) == pytest.approx(4**2 / 8, rel=0.01)


@pytest.mark.parametrize("fs_hz", [128, 250, 1000])
def test_second_difference_power_does_not_depend_on_the_rate(fs_hz):
    times_ms = np.arange(50) * 1000 / fs_hz
    assert second_difference_power(0.3 * times_ms**2, fs_hz) == pytest.approx(4 * 0.3**2)


def test_wavelet_scales_are_undelayed_slopes():
    ramp = spline_transform(0.5 * np.arange(300.0), 5)[:, 150]
    assert ramp == pytest.approx(0.5 * 2.0 ** np.arange(1, 6))
    step = spline_transform((np.arange(300) > 150).astype(float), 5)
    assert list(step.argmax(axis=1)) == [150] * 5


@pytest.mark.parametrize("fs_hz", [128, 257, 360, 976.5625])
def test_resampling_keeps_times_and_levels(fs_hz):
    signal = 900 + np.sin(2 * np.pi * 7 * np.arange(round(20 * fs_hz)) / fs_hz)
    resampled, rate_hz = resample(signal, fs_hz, 250)
    expected = 900 + np.sin(2 * np.pi * 7 * np.arange(len(resampled)) / rate_hz)
    assert resampled[100:-100] == pytest.approx(expected[100:-100], abs=2e-3)


def test_notch_removes_hum_and_spares_the_rest():
    times_s = np.arange(5000) / 250
    slow = np.sin(2 * np.pi * 8 * times_s)
    cleaned = notch(slow + np.sin(2 * np.pi * 50 * times_s), 250, 50)
    assert cleaned[500:-500] == pytest.approx(slow[500:-500], abs=0.01)


def test_gaps_are_bridged_and_a_corner_above_nyquist_is_refused():
    assert list(bridge_gaps(np.array([np.nan, 1, np.nan, 3]))) == [1, 1, 2, 3]
    with pytest.raises(ValueError, match="between 0 and 50"):
        highpass(np.zeros(100), 100, 60, order=2)
