"""Three measures of how far a wave is from smooth."""

from functools import lru_cache

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.filters import highpass


def high_frequency_power(
    padded_waves: Floats, fs_hz: float, corner_hz: float, wave: slice = slice(None)
) -> Floats:
    """Mean square of each column's part `wave`, after a fourth-order high-pass of the whole."""
    return np.asarray(np.mean(highpass(padded_waves, fs_hz, corner_hz, order=4)[wave] ** 2, axis=0))


def second_difference_power(wave: Floats, fs_hz: float) -> float:
    """Mean square of the second derivative, per ms^4."""
    return float(np.mean((np.diff(wave, n=2) * (fs_hz / 1000) ** 2) ** 2))


def hermite_residual_power(wave: Floats, fs_hz: float) -> float:
    """Mean square left by the best fit of the first two Hermite functions.

    Widths of 8 to 50 ms, and centres over the middle half of the wave, are tried in 1 ms steps.
    """
    bases = _hermite_bases(len(wave), fs_hz)
    coefficients = wave @ bases
    best = np.argmax(np.sum(coefficients**2, axis=1))
    return float(np.mean((wave - bases[best] @ coefficients[best]) ** 2))


@lru_cache(maxsize=8)
def _hermite_bases(n_samples: int, fs_hz: float) -> Floats:
    """Return an orthonormal pair per width and centre, shape (n_pairs, n_samples, 2)."""
    times_ms = (np.arange(n_samples) - (n_samples - 1) / 2) * 1000 / fs_hz
    reach_ms = int(times_ms[-1] / 2)
    centres_ms = np.arange(-reach_ms, reach_ms + 1)[:, None, None]
    widths_ms = np.arange(8, 51)[:, None]
    u = ((times_ms - centres_ms) / widths_ms).reshape(-1, n_samples)
    gaussians = np.exp(-(u**2) / 2)
    return np.linalg.qr(np.stack([gaussians, u * gaussians], axis=-1))[0]
