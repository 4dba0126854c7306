import numpy as np
import pytest
from scipy.signal import freqz

from cohort.ecg.beats.pan_tompkins import derivative, detrend_blocks, pan_tompkins, smoothed, stages
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import simulate_beats


def test_band_pass_and_derivative_have_their_stated_gains():
    impulse = np.eye(1, 201, 100)[0]
    assert 36 * smoothed(impulse)[95:106] == pytest.approx([1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1])
    assert detrend_blocks(5 + 0.3 * np.arange(777)) == pytest.approx(0, abs=1e-9)
    response = stages(impulse, 200).band
    assert np.abs(freqz(response, worN=[4.9, 11.8], fs=200)[1]) == pytest.approx(
        np.abs(freqz(response)[1]).max() / 2**0.5, rel=0.03
    )
    gains = np.abs(freqz(response, worN=[0, 10, 60], fs=200)[1])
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
