"""Power spectra, and what is read from them."""

from typing import NamedTuple

import numpy as np
from scipy.signal import welch
from scipy.special import entr

from cohort.arrays import Floats


class Spectrum(NamedTuple):
    frequencies_hz: Floats
    power: Floats

    def quantile_hz(self, share: float) -> float:
        """The lowest frequency at which the cumulative power reaches `share`."""
        cumulative = np.cumsum(self.power)
        return float(self.frequencies_hz[np.searchsorted(cumulative, share * cumulative[-1])])

    def dominant_hz(self, low_hz: float = 0.0, high_hz: float = np.inf) -> float:
        searched = (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)
        return float(self.frequencies_hz[searched][self.power[searched].argmax()])

    def band_power(self, low_hz: float = 0.0, high_hz: float = np.inf) -> float:
        in_band = (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)
        return float(self.power[in_band].sum())

    def entropy(self) -> float:
        """From 0 for one line to 1 for a flat spectrum."""
        return float(entr(self.power / self.power.sum()).sum() / np.log(len(self.power)))

    def purity(self, high_hz: float) -> float:
        """m2² / (m0 m4) of the spectral moments up to `high_hz`."""
        kept = self.frequencies_hz <= high_hz
        m0, m2, m4 = (self.power[kept] @ self.frequencies_hz[kept] ** order for order in (0, 2, 4))
        return float(m2**2 / (m0 * m4))


def welch_spectrum(signal: Floats, fs_hz: float, window_s: float) -> Spectrum:
    """Hamming windows that overlap by half, padded to a power of two, without detrending."""
    length = round(window_s * fs_hz)
    n_fft, length = 1 << (length - 1).bit_length(), min(length, len(signal))
    return Spectrum(*welch(signal, fs_hz, "hamming", length, nfft=n_fft, detrend=False))


def spectral_purity(signal: Floats) -> float:
    """m2² / (m0 m4), with the moments as mean squares of the signal and its two differences."""
    m0, m2, m4 = (np.mean(np.diff(signal, order) ** 2) for order in range(3))
    return float(m2**2 / (m0 * m4))
