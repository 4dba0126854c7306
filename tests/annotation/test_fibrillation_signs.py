import numpy as np
import pytest

from cohort.ecg.rhythm.fibrillation_signs import band_shares, sizes_by_second, vf_odds

N_SECONDS = 60


def odds(wave_hz, sizes, fs_hz=250):
    """A sine on a drifting baseline, beside a flat lead. `sizes` are those of its four quarters."""
    times_s = np.arange(N_SECONDS * fs_hz) / fs_hz
    lead = np.repeat(sizes, len(times_s) // 4) * np.sin(2 * np.pi * wave_hz * times_s)
    rows = np.float32([lead + 0.2 * max(sizes) * times_s, 0 * lead])
    shares = band_shares(rows, fs_hz, np.ones(N_SECONDS, bool))
    return vf_odds(shares, sizes_by_second(rows, fs_hz, N_SECONDS))[2:-2]


@pytest.mark.parametrize("fs_hz", [100, 250, 1000])
@pytest.mark.parametrize("gain", [0.001, 1, 500])
def test_slow_waves_weigh_against_vf_at_any_gain(gain, fs_hz):
    assert odds(5, [gain] * 4, fs_hz).min() > 3
    assert odds(1.6, [gain] * 4, fs_hz).max() < 0.2


def test_only_waves_far_smaller_than_the_records_weigh_against_vf():
    assert odds(5, [1, 1, 1, 0.4])[-10:].min() > 3
    assert odds(5, [1, 1, 1, 0.05])[-10:].max() < 0.2
