import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohort.dsp.complexity import count_phrases, lempel_ziv, sample_entropy


@pytest.mark.parametrize(
    ("bits", "count"), [("0001101001000101", 6), ("0" * 20, 2), ("01" * 10, 3)]
)
def test_phrases_of_known_strings(bits, count):
    assert count_phrases(np.array([bit == "1" for bit in bits])) == count


@given(st.lists(st.booleans(), min_size=1, max_size=200))
def test_phrases_agree_with_antropy(bits):
    assert count_phrases(np.array(bits)) == antropy.lziv_complexity(np.array(bits, dtype=np.uint32))


@pytest.mark.parametrize("smoothing", [1, 5, 40])
def test_both_measures_agree_with_antropy(smoothing):
    signal = np.convolve(np.random.default_rng(0).normal(size=2500), np.ones(smoothing), "same")
    tolerance, bits = 0.15 * signal.std(), (signal >= np.median(signal)).astype(np.uint32)
    assert sample_entropy(signal, tolerance) == pytest.approx(
        antropy.sample_entropy(signal, 2, tolerance)
    )
    assert lempel_ziv(signal) == pytest.approx(antropy.lziv_complexity(bits, normalize=True))


def test_entropy_without_a_match_is_undefined():
    assert np.isnan(sample_entropy(np.arange(50.0), 0.1))
