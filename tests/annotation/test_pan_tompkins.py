import numpy as np
import pytest
from scipy.signal import freqz

from cohort.ecg.pan_tompkins import band_pass_kernel, derivative, pan_tompkins
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import simulate_beats


def test_band_pass_and_derivative_have_their_stated_gains():
    gains = np.abs(freqz(band_pass_kernel(), worN=[0, 10, 60], fs=200)[1])
    assert gains == pytest.approx([0, 0.883, 0.015], abs=0.001)
    assert derivative(3 * np.arange(20) / 200, 200)[2:-2] == pytest.approx(3)


@pytest.mark.parametrize("fs_hz", [128, 200, 500, 1000])
@pytest.mark.parametrize("gain", [1, -1, 10])
def test_every_beat_is_found_and_a_pause_gains_none(fs_hz, gain):
    beats = simulate_beats(40, rate_bpm=75, variability=0).query("not 20 < time_s < 22.5")
    lead = simulate_ecg(beats, 40, fs_hz=fs_hz, leads=["II"]).signal_mv[:, 0]
    found_s = pan_tompkins(gain * lead, fs_hz)
    assert found_s[found_s > 2] == pytest.approx(
        beats.query("time_s > 2")["time_s"].to_numpy(), abs=0.01
    )


def test_a_flat_line_has_no_beats():
    assert len(pan_tompkins(np.ones(5000), 250)) == 0
