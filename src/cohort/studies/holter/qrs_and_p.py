"""The rules' two tests of a beat's waves, at 200 Hz: how wide its QRS is, and whether it has a P.

A duration is NaN where it cannot be told, and a P duration is 0 where there is no P wave.
"""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import highpass, lowpass
from cohort.ecg.beats.pan_tompkins import FS_HZ, derivative, detrend_blocks, smoothed

_MS = 1000 // FS_HZ
"""Per sample."""
_MARGIN = 90


class Waves(NamedTuple):
    """Places are in samples."""

    q: Floats
    s: Floats
    qrs_width_ms: Floats
    p: Floats
    p_duration_ms: Floats


def _unknown(n_beats: int) -> Waves:
    return Waves(*np.full((len(Waves._fields), n_beats), np.nan))


def amended_tests(lead: Floats, beats: Ints, slope_fraction: float, min_p_fraction: float) -> Waves:
    band = np.ascontiguousarray(lowpass(highpass(lead, FS_HZ, 0.5, order=2), FS_HZ, 40, order=2))
    waves = _unknown(len(beats))
    slopes = np.abs(np.gradient(band))
    _amended(band, slopes, smoothed(band), beats, slope_fraction, min_p_fraction, *waves)
    return waves


def listing_tests(lead: Floats, beats: Ints) -> Waves:
    """As the source's program ran: on a low-passed, detrended signal, for upright waves."""
    smooth = detrend_blocks(smoothed(lead))
    waves = _unknown(len(beats))
    _listing(smooth, derivative(smooth, FS_HZ), beats, *waves)
    return waves


@compiled
def _qrs_edge(slopes: Floats, beat: int, steepest: int, step: int, level: float) -> float:
    edge = steepest
    for at in range(steepest + step, beat + step * (170 // _MS + 1), step):
        if slopes[at] >= level:
            edge = at
        elif abs(at - edge) >= 20 // _MS:
            return float(edge) if abs(edge - beat) <= 150 // _MS else np.nan
    return np.nan


@compiled
def _half_height_ms(wave: Floats, peak: int) -> float:
    width = 0.0
    for step in (-1, 1):
        at = peak
        while wave[at + step] / wave[peak] > 0.5:  # the ends are zero, so this stops
            at += step
        width += abs(at - peak) + (wave[at] - wave[peak] / 2) / (wave[at] - wave[at + step])
    return width * _MS


@compiled
def _amended(
    band: Floats, slopes: Floats, smooth: Floats, beats: Ints, slope_fraction: float, min_p_fraction: float,
    q: Floats, s: Floats, widths_ms: Floats, p: Floats, p_durations_ms: Floats,
) -> None:  # fmt: skip
    reach = 100 // _MS
    for index, beat in enumerate(beats):
        if not _MARGIN <= beat < len(band) - _MARGIN // 2:
            continue
        before = beat - reach + int(slopes[beat - reach : beat].argmax())
        after = beat + 1 + int(slopes[beat + 1 : beat + reach + 1].argmax())
        level = slope_fraction * max(slopes[before], slopes[after])
        q[index] = _qrs_edge(slopes, beat, before, -1, level)
        s[index] = _qrs_edge(slopes, beat, after, 1, level)
        widths_ms[index] = (s[index] - q[index]) * _MS
        if np.isnan(q[index]):
            continue
        stop = int(q[index]) - 20 // _MS
        start = max(stop - 200 // _MS, beats[index - 1] + 360 // _MS if index else 0)
        p_durations_ms[index] = 0
        if stop - start < 60 // _MS:
            continue
        wave = smooth[start : stop + 1] - np.linspace(smooth[start], smooth[stop], stop - start + 1)
        wave[0] = wave[-1] = 0
        peak = int(np.abs(wave).argmax())
        qrs_height = np.ptp(band[beat - reach : beat + reach + 1])
        if abs(wave[peak]) >= max(min_p_fraction * qrs_height, 1e-12):
            duration_ms = _half_height_ms(wave, peak)
            if 30 <= duration_ms <= 160:
                p[index], p_durations_ms[index] = start + peak, duration_ms


@compiled
def _descent(slopes: Floats, beat: int, step: int, refine_ms: int) -> float:
    for at in range(beat + step, beat + step * (150 // _MS + 1), step):
        if slopes[at] < 0:
            start = min(at, at + step * (refine_ms // _MS))
            return float(start + slopes[start : start + refine_ms // _MS + 1].argmin())
    return np.nan


@compiled
def _inflection(slopes: Floats, peak: int, step: int) -> float:
    for at in range(peak, peak + step * (95 // _MS + 1), step):
        near, far = slopes[at] + slopes[at + step], slopes[at + 3 * step] + slopes[at + 4 * step]
        if (near > far) if step < 0 else (near < far):
            return float(abs(at - peak))
    return np.nan


@compiled
def _two_sided(one: float, other: float) -> float:
    return 2 * other if np.isnan(one) else 2 * one if np.isnan(other) else one + other


@compiled
def _listing(
    smooth: Floats, slopes: Floats, beats: Ints,
    q: Floats, s: Floats, widths_ms: Floats, p: Floats, p_durations_ms: Floats,
) -> None:  # fmt: skip
    for index, beat in enumerate(beats):
        if not 2 * _MARGIN <= beat < len(smooth) - _MARGIN // 2:
            continue
        r = beat - 75 // _MS + int(slopes[beat - 75 // _MS : beat + 1].argmax())
        q[index], s[index] = _descent(slopes, r, -1, 15), _descent(slopes, r, 1, 40)
        width = _two_sided(r - q[index], s[index] - r)
        widths_ms[index] = 200 if np.isnan(width) else width * _MS
        rr_ms = (beat - beats[index - 1]) * _MS if index else 1000
        stop = r - int(np.ceil(widths_ms[index] / 2 / _MS))
        start = stop - (rr_ms - 360 if 360 < rr_ms < 560 else 200) // _MS
        peak = start + int(smooth[start : stop + 1].argmax())
        duration_ms = _MS * _two_sided(_inflection(slopes, peak, -1), _inflection(slopes, peak, 1))
        p_durations_ms[index] = 0
        if smooth[peak] > smooth[stop] and 30 < duration_ms < 160:
            p[index], p_durations_ms[index] = peak, duration_ms
