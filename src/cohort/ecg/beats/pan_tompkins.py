"""The single-lead beat detector of Pan and Tompkins (IEEE TBME 32:230, 1985).

Departures: filters are centred, so nothing is delayed; peaks are taken from the magnitude, so
either polarity works; and the levels are learnt again after 8 s without a beat.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from cohort.arrays import Floats, Ints
from cohort.dsp.alignment import cut
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import bridge_gaps, highpass, lowpass, resample

FS_HZ = 200
_REFRACTORY, _T_WAVE_LIMIT, _LEARNING, _SILENCE = 40, 72, 400, 1600  # samples


class Stages(NamedTuple):
    rate_hz: float
    resampled: Floats
    low: Floats
    band: Floats
    slope: Floats
    energy: Floats


def smoothed(signal: Floats) -> Floats:
    """Two moving means of 30 ms, at 200 Hz."""
    return ndimage.convolve1d(signal, np.convolve(np.ones(6), np.ones(6)) / 36, mode="nearest")


def detrend_blocks(signal: Floats) -> Floats:
    """From each second at 200 Hz, subtract the line that fits it and half a second each side."""
    times, starts = np.arange(len(signal), dtype=float), np.arange(0, len(signal), FS_HZ)
    low, high = np.maximum(starts - FS_HZ // 2, 0), np.minimum(starts + 3 * FS_HZ // 2, len(signal))
    total, moment = (np.append(0, np.cumsum(values)) for values in (signal, times * signal))
    count, centre = high - low, (low + high - 1) / 2
    level = (total[high] - total[low]) / count
    covariance = moment[high] - moment[low] - centre * level * count
    slope = 12 * covariance / np.maximum(count**3 - count, 1)
    block = np.arange(len(signal)) // FS_HZ
    return signal - level[block] - slope[block] * (times - centre[block])


def derivative(signal: Floats, fs_hz: float) -> Floats:
    return ndimage.correlate1d(signal, np.array([-1, -2, 0, 2, 1]) * fs_hz / 8, mode="nearest")


def stages(lead: Floats, fs_hz: float, *, butterworth: bool = False) -> Stages:
    """The band is the paper's 5-12 Hz of moving means or, with `butterworth`, 5-15 Hz."""
    resampled, rate_hz = resample(lead, fs_hz, FS_HZ)
    if butterworth:
        low = lowpass(resampled, rate_hz, 15, order=2)
        band = highpass(low, rate_hz, 5, order=2)
    else:
        low = smoothed(resampled)
        band = low - ndimage.uniform_filter1d(low, 32, mode="nearest")
    slope = derivative(band, rate_hz)
    return Stages(rate_hz, resampled, low, band, slope, ndimage.uniform_filter1d(slope**2, 30))


def pan_tompkins(lead: Floats, fs_hz: float, *, butterworth: bool = False) -> Floats:
    """Return beat times in seconds, each at its complex's largest deflection.

    With `butterworth`, that is the band's deflection, and the first signal level is lower.
    """
    lead = bridge_gaps(lead)
    if len(lead) < fs_hz or np.ptp(lead) == 0:
        return np.empty(0)
    rate_hz, _, _, band, slope, energy = stages(lead, fs_hz, butterworth=butterworth)
    # The floor keeps rounding error in a flat stretch from being learnt as signal.
    peaks = find_peaks(energy, height=1e-9 * energy.max(), distance=_REFRACTORY)[0]
    near = np.abs(cut(band, peaks, -15, 16))
    heights = np.stack([energy[peaks], near.max(axis=1)], axis=1)
    slopes = np.abs(cut(slope, peaks, -15, 16)).max(axis=1)
    first_share = 1 / 4 if butterworth else 1 / 3
    chosen = _choose_beats(peaks, heights, slopes, np.stack([energy, np.abs(band)]), first_share)
    if butterworth:
        tops = np.clip(peaks + near.argmax(axis=1) - 15, 0, len(band) - 1)
        return np.unique(tops[chosen]) / rate_hz

    marks = np.round(peaks[chosen] * fs_hz / rate_hz).astype(int)
    reach = round(0.075 * fs_hz)
    level = np.median(cut(lead, marks, -3 * reach, 3 * reach + 1), axis=1, keepdims=True)
    marks += np.abs(cut(lead, marks, -reach, reach + 1) - level).argmax(axis=1) - reach
    return np.unique(np.clip(marks, 0, len(lead) - 1)) / fs_hz


@compiled
def _choose_beats(
    peaks: Ints, heights: Floats, slopes: Floats, traces: Floats, first_share: float
) -> Ints:
    """Return the indices of the peaks that are beats. Levels are kept for both `traces`."""
    beats = np.empty(len(peaks), np.int64)
    n_beats, n_misfits, learnt_at = 0, 0, -_SILENCE - 1
    signal, noise = np.zeros(2), np.zeros(2)
    recent_rr, regular_rr = np.full(8, float(FS_HZ)), np.full(8, float(FS_HZ))
    index = 0
    while index < len(peaks):
        now = peaks[index]
        last = beats[n_beats - 1] if n_beats else -1
        since = now - peaks[last] if n_beats else _SILENCE + 1
        if min(since, now - learnt_at) > _SILENCE:
            learnt_at = now
            for trace in range(2):
                signal[trace] = traces[trace, now : now + _LEARNING].max() * first_share
                noise[trace] = traces[trace, now : now + _LEARNING].mean() / 2
        threshold = noise + 0.25 * (signal - noise)

        chosen, weight = -1, 0.25
        if n_beats and since > 1.66 * regular_rr.mean():
            for skipped in range(last + 1, index):
                if (
                    _clears(heights[skipped], threshold / 2)
                    and not _is_t_wave(peaks, slopes, last, skipped)
                    and (chosen < 0 or heights[skipped, 0] > heights[chosen, 0])
                ):
                    chosen = skipped
        if chosen < 0:
            passes = _clears(heights[index], threshold / 2 if n_misfits else threshold)
            if not passes or (n_beats and _is_t_wave(peaks, slopes, last, index)):
                noise += 0.125 * (heights[index] - noise)
                index += 1
                continue
            chosen, weight = index, 0.125

        signal += weight * (heights[chosen] - signal)
        if n_beats:
            rr = peaks[chosen] - peaks[last]
            if n_beats == 1:
                recent_rr[:], regular_rr[:] = rr, rr
            recent_rr[n_beats % 8] = rr
            if 0.92 <= rr / regular_rr.mean() <= 1.16:
                regular_rr[n_beats % 8], n_misfits = rr, 0
            else:
                n_misfits += 1
                if n_misfits % 8 == 0:
                    regular_rr[:] = recent_rr
        beats[n_beats] = chosen
        n_beats += 1
        index = chosen + 1
    return beats[:n_beats]


@compiled
def _clears(heights: Floats, thresholds: Floats) -> bool:
    return bool(heights[0] > thresholds[0] and heights[1] > thresholds[1])


@compiled
def _is_t_wave(peaks: Ints, slopes: Floats, beat: int, peak: int) -> bool:
    return bool(peaks[peak] - peaks[beat] < _T_WAVE_LIMIT and slopes[peak] < slopes[beat] / 2)
