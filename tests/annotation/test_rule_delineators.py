import numpy as np
import pytest

from cohort.ecg.parameters import PhasorParameters
from cohort.ecg.waves.acl_delineator import area_curve_length, delineate_acl
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, P_PEAK
from cohort.ecg.waves.phasor_delineator import delineate_phasor, phasor
from cohort.ecg.waves.wavelet_delineator import delineate_wavelet

BEATS_S = np.arange(1.0, 9.0)


def half_sine_ecg(p_ms, fs_hz=250, p_mv=0.15):
    since_s = np.arange(10 * fs_hz)[:, None] / fs_hz - BEATS_S
    phase = (since_s + 0.13) / (p_ms / 1000) + 1
    p = p_mv * np.sin(np.pi * phase) * ((phase > 0) & (phase < 1))
    qrs_and_t = np.exp(-((since_s / 0.012) ** 2) / 2) + 0.3 * np.exp(
        -(((since_s - 0.28) / 0.04) ** 2) / 2
    )
    return (p + qrs_and_t).sum(axis=1)


@pytest.mark.parametrize("fs_hz", [250, 1000])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("true_ms", "read_ms"), [(80, 89), (100, 103), (120, 119), (140, 135)])
def test_half_sines_read_as_the_published_limits_imply(true_ms, read_ms, sign, fs_hz):
    marks = delineate_wavelet(sign * half_sine_ecg(true_ms, fs_hz), fs_hz, BEATS_S)
    assert 1000 * (marks[:, P_OFFSET] - marks[:, P_ONSET]) == pytest.approx(read_ms, abs=2)
    assert marks[:, P_PEAK] == pytest.approx(BEATS_S - 0.13 - true_ms / 2000, abs=0.002)


def test_a_beat_without_a_p_wave_keeps_its_row():
    marks = delineate_wavelet(half_sine_ecg(100, p_mv=0), 250, BEATS_S)
    assert np.isnan(marks[:, :3]).all()
    assert np.isfinite(marks[:, 3:]).all()


def test_a_flat_line_has_no_marks():
    assert np.isnan(delineate_wavelet(np.zeros(2500), 250, BEATS_S)).all()


def test_a_sample_at_rv_has_a_phase_of_45_degrees():
    assert phasor(np.array([0.005]), 0.005) == pytest.approx((np.sqrt(2) * 0.005, np.pi / 4))
    assert phasor(np.array([1 / 3]), 0.001)[1] == pytest.approx(np.pi / 2 - 0.003)


@pytest.mark.parametrize("fs_hz", [250, 1000])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("true_ms", [80, 100, 120, 140])
def test_phasor_reads_half_sines_at_their_length(true_ms, sign, fs_hz):
    lead = half_sine_ecg(true_ms, fs_hz, sign * 0.15)
    marks = delineate_phasor(lead, fs_hz, BEATS_S, PhasorParameters(highpass_hz=0.0))
    assert 1000 * (marks[:, P_OFFSET] - marks[:, P_ONSET]) == pytest.approx(true_ms, abs=8)


def test_a_constant_scale_has_an_acl_of_its_size_times_the_window_squared():
    assert area_curve_length(np.full(50, -0.3), 11) == pytest.approx(0.3 * 11**2)


@pytest.mark.parametrize("true_ms", [100, 140])
def test_acl_puts_the_peak_between_its_humps(true_ms):
    marks = delineate_acl(half_sine_ecg(true_ms), 250, BEATS_S)
    assert marks[:, P_PEAK] == pytest.approx(BEATS_S - 0.13 - true_ms / 2000, abs=0.005)


@pytest.mark.parametrize("delineate", [delineate_phasor, delineate_acl])
def test_no_p_wave_is_invented(delineate):
    assert np.isnan(delineate(half_sine_ecg(100, p_mv=0), 250, BEATS_S)[:, :3]).all()
