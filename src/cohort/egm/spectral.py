"""Spectral indices of the envelope, in sliding windows."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import get_window

from cohort.arrays import Flags, Floats

_MAX_BIN_HZ = 0.125


class Band(NamedTuple):
    low_hz: float = 2.0
    high_hz: float = 20.0
    half_width_hz: float = 0.75


class Spectra(NamedTuple):
    frequencies_hz: Floats
    """Those within the band."""
    power: Floats
    """Shape (n_windows, n_frequencies)."""
    dominant_hz: Floats
    regularity: Floats
    organisation: Floats


def harmonic_bins(frequencies_hz: Floats, dominant_hz: Floats, half_width_hz: float) -> Flags:
    """Flag, for each dominant frequency, the bins near it or near one of its multiples."""
    nearest = np.maximum(np.round(frequencies_hz / dominant_hz[:, None]), 1)
    return np.abs(frequencies_hz - nearest * dominant_hz[:, None]) <= half_width_hz


def sliding_spectra(
    envelope: Floats, fs_hz: float, starts_s: Floats, window_s: float, segment_s: float, band: Band
) -> Spectra:
    """Welch's estimate in each window. Windows that overlap share their segments' transforms."""
    length = round(segment_s * fs_hz)
    n_fft = 1 << int(np.ceil(np.log2(fs_hz * max(1 / _MAX_BIN_HZ, segment_s))))
    offsets_s = np.arange(int((window_s - segment_s) / (segment_s / 2) + 1e-9) + 1) * segment_s / 2
    firsts = np.round((starts_s[:, None] + offsets_s) * fs_hz).astype(int)
    firsts = np.minimum(firsts, len(envelope) - length)
    unique, places = np.unique(firsts, return_inverse=True)
    frequencies_hz = fft.rfftfreq(n_fft, 1 / fs_hz)
    low = np.searchsorted(frequencies_hz, band.low_hz)
    high = np.searchsorted(frequencies_hz, band.high_hz, "right")
    taper, parts = get_window("hamming", length), []
    for some in np.array_split(unique, len(unique) // 128 + 1):
        segments = sliding_window_view(envelope, length)[some]
        tapered = (segments - segments.mean(axis=1, keepdims=True)) * taper
        spectrum = fft.rfft(tapered.astype(np.float32), n_fft)[:, low:]
        own = (spectrum.real**2 + spectrum.imag**2) * 2 / (fs_hz * np.sum(taper**2))
        parts.append(np.column_stack([own[:, : high - low], own.sum(axis=1)]))
    means = np.concatenate(parts, dtype=float)[places.reshape(firsts.shape)].mean(axis=1)
    frequencies_hz, power, whole = frequencies_hz[low:high], means[:, :-1], means[:, -1] + 1e-300
    dominant_hz = frequencies_hz[power.argmax(axis=1)]
    near = np.abs(frequencies_hz - dominant_hz[:, None]) <= band.half_width_hz
    harmonic = harmonic_bins(frequencies_hz, dominant_hz, band.half_width_hz)
    organisation = np.sum(power * harmonic, axis=1) / (power.sum(axis=1) + 1e-300)
    regularity = np.sum(power * near, axis=1) / whole
    return Spectra(frequencies_hz, power, dominant_hz, regularity, organisation)
