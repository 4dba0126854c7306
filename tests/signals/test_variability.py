import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lombscargle, periodogram

from cohort.ecg.variability import _lomb_scargle, variability


def beats_s(length_s, rr_s=0.8, lf_ms=40, hf_ms=20):
    times_s = [0.0]
    while (now_s := times_s[-1]) < length_s:
        waves_ms = lf_ms * np.sin(0.2 * np.pi * now_s) + hf_ms * np.sin(0.5 * np.pi * now_s)
        times_s.append(now_s + rr_s + waves_ms / 1000)
    return np.array(times_s)


def of_normal(times_s):
    return variability(times_s, np.ones(len(times_s), bool))


@pytest.mark.parametrize(("length_s", "rr_s"), [(300, 0.8), (130, 0.5), (1700, 1.0), (300, 1.6)])
def test_two_sines_have_half_their_squared_amplitudes_as_power(length_s, rr_s):
    found = of_normal(beats_s(length_s, rr_s))
    assert (found.lf_power_ms2, found.hf_power_ms2) == pytest.approx((800, 200), rel=0.08)
    assert found.lf_hf_ratio == pytest.approx(4, rel=0.1)
    assert found.sdnn_ms == pytest.approx(np.sqrt(1000), rel=0.03)


def test_a_random_rhythm_has_the_powers_of_a_resampled_fourier_spectrum():
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.008, 600), np.ones(6), "valid")
    times_s = np.cumsum(0.5 + noise)
    even_s = np.arange(times_s[1], times_s[-1], 0.25)
    hz, density = periodogram(CubicSpline(times_s[1:], 1000 * np.diff(times_s))(even_s), 4)
    bands = [hz[1] * density[(hz >= a) & (hz < b)].sum() for a, b in ((0.04, 0.15), (0.15, 0.4))]
    found = of_normal(times_s)
    assert [found.lf_power_ms2, found.hf_power_ms2] == pytest.approx(bands, rel=0.1)


def test_the_periodogram_is_that_of_scipy():
    times_s, values = np.random.default_rng(0).uniform(0, 300, (2, 200))
    hz = np.arange(0.041, 0.4, 0.002)
    expected = lombscargle(times_s, values, 2 * np.pi * hz)
    np.testing.assert_allclose(_lomb_scargle(times_s, values, hz), expected, rtol=1e-8)


def test_successive_differences_by_hand():
    # Steps of 50, 60 and 110 ms, and one of exactly 50 does not count.
    found = of_normal(np.cumsum([0, *[0.8, 0.85, 0.91] * 20, 0.8]))
    assert found.rmssd_ms == pytest.approx(np.sqrt((50**2 + 60**2 + 110**2) / 3))
    assert found.pnn50_pct == pytest.approx(200 / 3)


def test_ectopic_and_missed_beats_change_little():
    times_s = beats_s(300)
    clean, is_normal = of_normal(times_s), np.ones(len(times_s), bool)
    times_s[50::100] -= 0.25
    is_normal[50::100] = False
    assert variability(np.delete(times_s, 99), np.delete(is_normal, 99)) == pytest.approx(
        clean, rel=0.15
    )


def test_too_few_normal_intervals_give_nothing():
    assert np.isnan([of_normal(np.arange(count) * 0.8) for count in (0, 1, 30)]).all()
    short, times_s = of_normal(beats_s(60)), beats_s(300)
    holed = variability(times_s, np.arange(len(times_s)) % 5 > 0)
    assert np.isfinite([short.sdnn_ms, holed.sdnn_ms]).all()
    assert np.isnan([short.lf_power_ms2, holed.hf_power_ms2]).all()
