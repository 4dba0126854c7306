"""Signs, in a few seconds of ECG, that the atria are not in sinus rhythm."""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from cohort.arrays import Flags, Floats
from cohort.dsp.filters import bandpass, bridge_gaps
from cohort.ecg.rhythm.spans import inside

_FLUTTER_FS_HZ = 100
_FLUTTER_CYCLES_S = (0.16, 0.31)
_QRS_MARGIN_S, _MIN_OVERLAP_S = 0.02, 0.6
_P_MARGIN_S, _MAX_BEATS_COMPARED = 0.02, 40
_SPIKE_WIDTH_S, _SPIKE_REACH_S = 0.012, 0.012
_SPIKE_OVER_NOISE, _MIN_SPIKE_MV = 10.0, 0.03
_MAX_WAVE_SLOPE_MV_S = 11.0
"""The tips of P and T waves are less steep than this."""
_MIN_NARROW_SHARE = 0.65
"""Of the range within three half-widths. The tip of a triangle has a third, and a round one less."""
_ATRIAL_SPIKE_S = (0.4, 0.085)
"""How long before the QRS onset an atrial stimulus may come."""


class Repetition(NamedTuple):
    correlation: float
    """Near 1 if waves repeat without rest in a third of the leads."""
    cycle_s: float


def atrial_repetition(signal_mv: Floats, fs_hz: float, complexes_s: Floats) -> Repetition:
    """Correlate the slopes between the QRS complexes with themselves, one and two cycles later.

    `complexes_s` holds each complex's onset and offset. A P wave may echo the T wave before it,
    but only flutter goes on for a second cycle and through the whole of diastole.
    """
    times_s = np.arange(len(signal_mv)) / fs_hz
    hidden = inside(times_s, complexes_s + np.array([-_QRS_MARGIN_S, _QRS_MARGIN_S]))
    # Of a flat lead, the filter leaves only its rounding errors, which repeat.
    is_flat = np.fmax.reduce(signal_mv, axis=0) == np.fmin.reduce(signal_mv, axis=0)
    between = np.where(hidden[:, None] | is_flat, np.nan, signal_mv)
    step = max(int(fs_hz / _FLUTTER_FS_HZ), 1)
    smooth = bandpass(bridge_gaps(between), fs_hz, 2.0, min(14, 0.4 * fs_hz), order=2)[::step]
    known = np.isfinite(between[::step]).astype(float)
    slopes, rate_hz = np.gradient(smooth, axis=0) * known, fs_hz / step
    # Compressed, so that a tall T wave counts for no more than a quiet baseline.
    slopes /= np.hypot(slopes, 0.5 * np.abs(slopes).sum(axis=0) / (known.sum(axis=0) + 1)) + 1e-12

    shortest, longest = (round(cycle_s * rate_hz) for cycle_s in _FLUTTER_CYCLES_S)
    size = next_fast_len(len(slopes) + 2 * longest + 1)

    def lagged(first: Floats, second: Floats) -> Floats:
        spectra = np.fft.rfft(first, size, axis=0).conj() * np.fft.rfft(second, size, axis=0)
        return np.fft.irfft(spectra, size, axis=0)[: 2 * longest + 1]

    energies = np.abs(lagged(slopes**2, known) * lagged(known, slopes**2))
    correlations = lagged(slopes, slopes) / np.sqrt(energies + 1e-30)
    correlations[lagged(known, known) < _MIN_OVERLAP_S * rate_hz] = 0
    lags = np.arange(shortest, longest + 1)
    both = np.minimum(correlations[lags], correlations[2 * lags])
    n_best = max(-(-int(known.any(axis=0).sum()) // 3), 2)
    best = np.sort(both, axis=1)[:, -n_best:].mean(axis=1)
    return Repetition(float(best.max()), float(lags[best.argmax()] / rate_hz))


def p_wave_likeness(
    smooth_mv: Floats, fs_hz: float, qrs_onsets_s: Floats, p_span_s: Floats
) -> float:
    """Return how well the stretches before the complexes resemble each other, from -1 to 1.

    `p_span_s` is the usual P onset and offset, from the QRS onset. Each lead gives the median
    correlation of its pairs of beats, and the best third of the leads are averaged.
    """
    offsets = np.arange(round((p_span_s[0] - _P_MARGIN_S) * fs_hz), round(p_span_s[1] * fs_hz) + 2)
    samples = np.round(qrs_onsets_s * fs_hz).astype(int)[:_MAX_BEATS_COMPARED, None] + offsets
    waves = smooth_mv[samples[(samples[:, 0] >= 0) & (samples[:, -1] < len(smooth_mv))]]
    ramp = np.linspace(-1, 1, len(offsets))
    by_lead = []
    for own in waves.transpose(2, 0, 1):
        own = own[np.isfinite(own).all(axis=1)]
        own = own - own.mean(axis=1, keepdims=True) - np.outer(own @ ramp / (ramp @ ramp), ramp)
        own /= np.linalg.norm(own, axis=1, keepdims=True) + 1e-12
        if len(own) > 1:
            by_lead.append(np.median((own @ own.T)[np.triu_indices(len(own), 1)]))
    return float(np.mean(sorted(by_lead)[-len(by_lead) // 3 :])) if by_lead else np.nan


def pacing_spikes_s(signal_mv: Floats, fs_hz: float) -> Floats:
    """Return the times of deflections too narrow to be the heart's own."""
    width = 2 * max(round(_SPIKE_WIDTH_S * fs_hz / 2), 1) + 1
    rows = bridge_gaps(signal_mv).T
    narrow = np.abs([row - median_filter(row, width, mode="nearest") for row in rows])
    recorded = (row[np.isfinite(raw)] for row, raw in zip(narrow, signal_mv.T, strict=True))
    noise = np.array([np.quantile(row, 0.9) if len(row) else np.inf for row in recorded])
    floors = np.maximum(_SPIKE_OVER_NOISE * noise, _MIN_SPIKE_MV)
    # The tip of a wave also stands above the median, by its slope times a quarter of the width,
    # and at a low rate that is much. A spike is steeper, or has no wave beneath it.
    is_steep = narrow > _MAX_WAVE_SLOPE_MV_S * np.ceil((width - 1) / 4) / fs_hz
    around = 3 * (width - 1) + 1
    ranges = maximum_filter1d(rows, around) - minimum_filter1d(rows, around)
    narrow[~is_steep & (narrow < _MIN_NARROW_SHARE * ranges)] = 0
    heights = (narrow / floors[:, None]).max(axis=0)
    tops = heights == maximum_filter1d(heights, 2 * round(_SPIKE_REACH_S * fs_hz) + 1)
    return np.flatnonzero(tops & (heights > 1)) / fs_hz


def atrial_stimuli(spikes_s: Floats, complexes_s: Floats) -> Flags:
    """Flag the beats that follow a spike at an atrial distance, the same in most of them."""
    # The tip of a sharp R wave can be as narrow as a spike.
    outside = ~inside(spikes_s, complexes_s + np.array([-_QRS_MARGIN_S, _QRS_MARGIN_S]))
    leads_s = complexes_s[:, :1] - spikes_s[outside]
    fitting = (leads_s < _ATRIAL_SPIKE_S[0]) & (leads_s > _ATRIAL_SPIKE_S[1])
    if not fitting.any():
        return np.zeros(len(complexes_s), bool)
    steady = np.abs(leads_s - np.quantile(leads_s[fitting], 0.5, method="nearest")) < 0.025
    return np.asarray((fitting & steady).any(axis=1))
