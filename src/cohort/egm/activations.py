"""Activation times, from the wavelet transform of the envelope.

This is a design of our own in the manner of Alcaine et al. (Comput Cardiol 39:717, 2012).
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.alignment import cut
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import resample
from cohort.dsp.wavelets import spline_transform
from cohort.ecg.intervals import prevailing_rr_s

_WAVELET_HZ, _RMS_WINDOW_S, _SLOPE_REACH_S = 250, 4, 0.05
_CENTRE_REACH_S = 0.035
# As shares of the typical cycle: the blanking, and the gap in which a weaker peak is accepted.
_BLANKING, _GAP = 0.5, 1.5
_WEAK_SHARE = 0.35


def detect_activations(
    envelope: Floats, fs_hz: float, *, threshold: float = 0.5, refractory_ms: float = 90.0
) -> Ints:
    """Return sample numbers. `threshold` is in units of each wavelet scale's nearby RMS."""
    peaks = find_peaks(envelope)[0]
    strengths = _strengths(envelope, fs_hz, peaks)
    is_candidate = strengths > _WEAK_SHARE * threshold
    peaks, strengths = peaks[is_candidate], strengths[is_candidate]
    heights, is_strong = envelope[peaks], strengths > threshold
    refractory = refractory_ms * fs_hz / 1000
    kept = _tallest_first(peaks, heights, is_strong, refractory)
    if kept.sum() > 5:
        # Double potentials halve some intervals, but hold little of the time.
        cycle = min(prevailing_rr_s(peaks[kept].astype(float)), 0.3 * fs_hz)
        refractory = max(refractory, _BLANKING * cycle)
        kept = _tallest_first(peaks, heights, is_strong, refractory)
        _fill_gaps(peaks, heights, kept, _GAP * cycle, max(refractory, 0.6 * cycle))
    return _centres(envelope, peaks[kept], round(_CENTRE_REACH_S * fs_hz))


def _strengths(envelope: Floats, fs_hz: float, peaks: Ints) -> Floats:
    """The weakest of a peak's rise and fall at scales 2 and 3, each over its scale's RMS."""
    slow, rate_hz = resample(envelope, fs_hz, _WAVELET_HZ)
    marks, reach = np.round(peaks * rate_hz / fs_hz).astype(int), round(_SLOPE_REACH_S * rate_hz)
    slopes = []
    for scale in spline_transform(slow, 3)[1:]:
        power = np.maximum(uniform_filter1d(scale**2, round(_RMS_WINDOW_S * rate_hz)), 0)
        rms = np.sqrt(power[np.minimum(marks, len(slow) - 1)] + 1e-3 * power.mean() + 1e-300)
        slopes += [
            cut(scale, marks, -reach, 0).max(axis=1) / rms,
            -cut(scale, marks, 0, reach).min(axis=1) / rms,
        ]
    return np.min(slopes, axis=0)


@compiled
def _tallest_first(peaks: Ints, heights: Floats, allowed: Flags, refractory: float) -> Flags:
    kept = allowed.copy()
    for index in np.argsort(-heights):
        if kept[index]:
            for step in (-1, 1):
                other = index + step
                while 0 <= other < len(peaks) and abs(peaks[other] - peaks[index]) < refractory:
                    kept[other], other = False, other + step
    return kept


@compiled
def _fill_gaps(peaks: Ints, heights: Floats, kept: Flags, gap: float, room: float) -> None:
    for index in np.argsort(-heights):
        before, after = index, index
        while before >= 0 and not kept[before]:
            before -= 1
        while after < len(peaks) and not kept[after]:
            after += 1
        if before >= 0 and after < len(peaks) and peaks[after] - peaks[before] > gap:
            kept[index] = min(peaks[index] - peaks[before], peaks[after] - peaks[index]) >= room


def _centres(envelope: Floats, peaks: Ints, reach: int) -> Ints:
    """A fractionated activation's tallest part may lie anywhere in it; its centre of mass does not."""
    centres = peaks
    for _ in range(2):
        near = cut(envelope, centres, -reach, reach + 1)
        mass = np.maximum(near - 0.15 * near.max(axis=1, keepdims=True), 0) + 1e-300
        shifts = mass @ np.arange(-reach, reach + 1) / mass.sum(axis=1)
        centres = centres + np.round(shifts).astype(int)
    return np.unique(np.clip(centres, 0, len(envelope) - 1))
