"""Zero-phase filters and resampling, along the first axis."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal as scipy_signal

from cohort.arrays import Floats


@lru_cache
def _butterworth(
    order: int, corner_hz: float | tuple[float, float], kind: str, fs_hz: float
) -> Floats:
    if not 0 < np.min(corner_hz) <= np.max(corner_hz) < fs_hz / 2:
        raise ValueError(f"corner_hz must lie between 0 and {fs_hz / 2:g}, got {corner_hz}")
    return scipy_signal.butter(order, corner_hz, kind, fs=fs_hz, output="sos")


def _forward_backward(sections: Floats, signal: Floats, n_padding: float) -> Floats:
    # Mirroring keeps the level at the ends, where a record may stop in mid-complex.
    padding = min(round(n_padding), len(signal) - 1)
    return scipy_signal.sosfiltfilt(sections, signal, axis=0, padtype="even", padlen=padding)


def highpass(signal: Floats, fs_hz: float, corner_hz: float, *, order: int) -> Floats:
    """Butterworth, forwards and backwards, so the gain at the corner is one half."""
    sections = _butterworth(order, corner_hz, "highpass", fs_hz)
    return _forward_backward(sections, signal, 2 * fs_hz / corner_hz)


def highpass_gain(frequencies_hz: Floats, fs_hz: float, corner_hz: float, *, order: int) -> Floats:
    sections = _butterworth(order, corner_hz, "highpass", fs_hz)
    return np.abs(scipy_signal.freqz_sos(sections, frequencies_hz, fs=fs_hz)[1]) ** 2


def lowpass(signal: Floats, fs_hz: float, corner_hz: float, *, order: int) -> Floats:
    """Butterworth, forwards and backwards, so the gain at the corner is one half."""
    sections = _butterworth(order, corner_hz, "lowpass", fs_hz)
    return _forward_backward(sections, signal, 4 * fs_hz / corner_hz)


def bandpass(signal: Floats, fs_hz: float, low_hz: float, high_hz: float, *, order: int) -> Floats:
    """Butterworth, forwards and backwards, with each edge of this order."""
    sections = _butterworth(order, (low_hz, high_hz), "bandpass", fs_hz)
    return _forward_backward(sections, signal, 4 * fs_hz / low_hz)


def notch(signal: Floats, fs_hz: float, mains_hz: float) -> Floats:
    sections = scipy_signal.tf2sos(*scipy_signal.iirnotch(mains_hz, Q=30, fs=fs_hz))
    return _forward_backward(sections, signal, fs_hz)


@lru_cache
def _anti_aliasing(factor: int) -> Floats:
    """The filter that SciPy would design anew on each call; for odd rates it is long."""
    return scipy_signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 8.0))


def resample(signal: Floats, fs_hz: float, target_hz: float) -> tuple[Floats, float]:
    """Resample with anti-aliasing, keeping the time of the first sample.

    Returns the signal and its exact rate, which for an odd `fs_hz` is only near the target.
    """
    ratio = Fraction(target_hz / fs_hz).limit_denominator(1000)
    if ratio == 1:
        return signal, fs_hz
    # The filter's phases differ slightly in gain, which would turn an offset into a ripple.
    level = signal.mean(axis=0)
    taps = _anti_aliasing(max(ratio.numerator, ratio.denominator)).astype(level.dtype)
    resampled = scipy_signal.resample_poly(
        signal - level, ratio.numerator, ratio.denominator, window=taps, padtype="edge"
    )
    return resampled + level, fs_hz * ratio.numerator / ratio.denominator


def bridge_gaps(signal: Floats) -> Floats:
    """Replace NaN by straight lines, so that filters do not spread it. An empty lead is zero."""
    if np.isfinite(signal).all():
        return signal
    bridged = signal.reshape(len(signal), -1).copy()
    for lead in bridged.T:
        valid = np.isfinite(lead)
        known = np.flatnonzero(valid)
        lead[~valid] = np.interp(np.flatnonzero(~valid), known, lead[known]) if known.size else 0
    return bridged.reshape(signal.shape)
