import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from cohort.dsp.convolution import Convolution
from cohort.dsp.envelope import Envelope
from cohort.dsp.streaming import lead_rows, resample_rows, without_moving_mean


@given(
    st.integers(1, 9),
    st.integers(1, 9),
    st.sampled_from([1, 3, 5]),
    st.integers(1, 13),
    st.integers(1, 90),
    st.integers(1, 4),
)
def test_the_convolution_is_the_textbook_sum(n_in, n_out, n_taps, dilation, length, batch):
    rng = np.random.default_rng(0)
    features, weights, biases = (
        rng.normal(size=s) for s in ((n_in, length, batch), (n_out, n_in, n_taps), n_out)
    )
    reach = dilation * (n_taps // 2)
    padded = np.pad(features, ((0, 0), (reach, reach), (0, 0)))
    taps = np.stack([padded[:, tap * dilation :][:, :length] for tap in range(n_taps)])
    expected = np.einsum("oik,kitb->otb", weights, taps) + biases[:, None, None]
    layer = Convolution(weights, biases, dilation)
    assert layer(features, rectify=False) == pytest.approx(expected, abs=1e-4)
    assert layer(features) == pytest.approx(np.maximum(expected, 0), abs=1e-4)


@pytest.mark.parametrize("fs_hz", [125, 257, 360, 976.5625, 2000])
def test_resampling_keeps_a_slow_wave_in_place(fs_hz):
    rows = lead_rows(np.sin(2 * np.pi * 9 * np.arange(round(60 * fs_hz)) / fs_hz))
    resampled = resample_rows(rows, fs_hz, 250, corner_hz=42, span_s=0.096)[0]
    expected = np.sin(2 * np.pi * 9 * np.arange(len(resampled)) / 250)
    assert resampled[20:-20] == pytest.approx(expected[20:-20], abs=0.01)


def test_rows_start_from_zero_with_gaps_bridged():
    assert list(lead_rows(1e9 + np.array([np.nan, 1, np.inf, 3, np.nan]))[0]) == [0, 0, 1, 2, 2]


def test_the_moving_mean_is_scipys():
    rows = np.random.default_rng(0).normal(size=(2, 100)).astype(np.float32)
    assert without_moving_mean(rows, 7) == pytest.approx(
        rows - uniform_filter1d(rows, 15, mode="nearest"), abs=1e-5
    )


def test_an_envelope_is_the_same_from_overlapping_parts():
    signal, envelope = np.random.default_rng(0).normal(size=(1000, 2)), Envelope(1000, 2, 10)
    for start, stop in ((0, 340), (290, 1000)):
        envelope.add(signal[start:stop], start)
    assert envelope.extremes[..., 1] == pytest.approx(signal.reshape(10, 100, 2).max(axis=1))
