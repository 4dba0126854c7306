"""Single-lead wavelet delineation, after Martínez et al. (IEEE TBME 51:570, 2004).

Departures: limits are interpolated between samples; each QRS is cut out before P and T are
sought, so the guard before it can be short; and the rules hold for either polarity.
"""

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import bridge_gaps, resample
from cohort.dsp.wavelets import spline_transform
from cohort.ecg.parameters import WaveletParameters
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_ONSET

_FS_HZ = 250
_PER_MS = _FS_HZ / 1000


def delineate_wavelet(
    lead: Floats, fs_hz: float, beats_s: Floats, parameters: WaveletParameters | None = None
) -> Floats:
    """Return the marks of `cohort.ecg.waves.marks` in seconds, shape (n_beats, 8)."""
    signal, rate_hz = resample(bridge_gaps(lead), fs_hz, _FS_HZ)
    beats = np.round(np.asarray(beats_s) * rate_hz).astype(np.int64)
    marks = np.full((len(beats), 8), np.nan)
    scales = spline_transform(signal, 4)
    _mark_complexes(scales[1], beats, marks)
    slow_scales = spline_transform(_without_complexes(signal, marks), 5)[3:]
    _mark_slow_waves(slow_scales, scales[3], beats, marks, parameters or WaveletParameters())
    return (marks + 0.5) / rate_hz


@compiled
def _is_extremum(slope: Floats, at: int) -> bool:
    sign = np.sign(slope[at])
    return bool(
        sign * slope[at] >= sign * slope[at - 1] and sign * slope[at] > sign * slope[at + 1]
    )


@compiled
def _limit(slope: Floats, start: int, bound: int, step: int, fraction: float) -> float:
    """Walk from an extremum until the slope fades to `fraction`, turns, or meets `bound`."""
    sign = np.sign(slope[start])
    top = sign * slope[start]
    before, after = sign * slope[start - 1], sign * slope[start + 1]
    curvature = 2 * top - before - after
    # The parabola's summit, so that the level does not depend on where the samples fall.
    level = fraction * (top + (after - before) ** 2 / (8 * curvature) if curvature > 0 else top)
    for at in range(start, bound, step):
        here, beyond = sign * slope[at], sign * slope[at + step]
        if beyond <= level:
            return at + step * max(here - level, 0.0) / max(here - beyond, 1e-300)
        if beyond > here:
            return float(at)
    return float(bound)


@compiled
def _outermost_qrs_slope(slope: Floats, steepest: int, step: int, fraction: float) -> int:
    """Follow significant extrema outwards; a weak one must lie close to belong to the complex."""
    outermost, n_weak = steepest, 0
    for at in range(steepest + step, steepest + step * int(130 * _PER_MS), step):
        if not 1 <= at < len(slope) - 1 or n_weak == 2:
            break
        share = abs(slope[at] / slope[steepest])
        gap_ms = abs(at - outermost) / _PER_MS
        if _is_extremum(slope, at) and share > fraction and gap_ms <= (110 if share > 0.25 else 32):
            outermost = at
            n_weak += share <= 0.25
    return outermost


@compiled
def _mark_complexes(slope: Floats, beats: Ints, marks: Floats) -> None:
    reach, search = int(100 * _PER_MS), int(80 * _PER_MS)
    for beat, mark in enumerate(beats):
        start, stop = max(mark - reach, 1), min(mark + reach, len(slope) - 1)
        if stop <= start or np.abs(slope[start:stop]).max() < 1e-12:
            continue
        steepest = start + int(np.abs(slope[start:stop]).argmax())
        first = _outermost_qrs_slope(slope, steepest, -1, 0.06)
        last = _outermost_qrs_slope(slope, steepest, 1, 0.09)
        # The main wave rises before it falls; a first or last slope against that is Q or S.
        rises_first = slope[start:stop].argmax() < slope[start:stop].argmin()
        has_q, has_s = (slope[first] < 0) == rises_first, (slope[last] > 0) == rises_first
        earliest, latest = max(first - search, 0), min(last + search, len(slope) - 1)
        marks[beat, QRS_ONSET] = _limit(slope, first, earliest, -1, 1 / 15 if has_q else 1 / 20)
        marks[beat, QRS_OFFSET] = _limit(slope, last, latest, 1, 1 / 8 if has_s else 1 / 14)


@compiled
def _without_complexes(signal: Floats, marks: Floats) -> Floats:
    steps = np.zeros(len(signal))
    steps[1:] = signal[1:] - signal[:-1]
    for beat in range(len(marks)):
        if not np.isnan(marks[beat, QRS_ONSET]):
            steps[int(marks[beat, QRS_ONSET]) + 1 : int(marks[beat, QRS_OFFSET]) + 2] = 0
    return np.cumsum(steps)


@compiled
def _slow_wave(
    slope: Floats, start: int, stop: int, floor: float, rules: tuple[float, float, float, float]
) -> tuple[float, float, float]:
    """Return onset, peak and offset of the wave with the steepest pair of opposite slopes."""
    max_gap_ms, extra_fraction, onset_fraction, offset_fraction = rules
    max_gap = max_gap_ms * _PER_MS
    extrema = [at for at in range(start + 1, stop) if _is_extremum(slope, at)]
    first, last, best = -1, -1, 0.0
    for early in extrema:
        for late in extrema:
            strength = -slope[early] * slope[late]
            clears_floor = min(abs(slope[early]), abs(slope[late])) > floor
            if 0 < late - early < max_gap and strength > best and clears_floor:
                first, last, best = early, late, strength
    if first < 0:
        return np.nan, np.nan, np.nan

    sign = np.sign(slope[first])
    summit = first + int(np.cumsum(sign * slope[first:last]).argmax())
    peak = summit + slope[summit] / (slope[summit] - slope[summit + 1])
    extra, strongest = -1, extra_fraction * max(abs(slope[first]), abs(slope[last]))
    for at in extrema:
        beside = 0 < first - at < max_gap / 2 or 0 < at - last < max_gap / 2
        if beside and abs(slope[at]) > strongest:
            extra, strongest = at, abs(slope[at])
    if extra >= 0:
        first, last = min(first, extra), max(last, extra)
    reach = int(max_gap)
    onset = _limit(slope, first, max(first - reach, start), -1, onset_fraction)
    return onset, peak, _limit(slope, last, min(last + reach, stop), 1, offset_fraction)


@compiled
def _mark_slow_waves(
    scales: Floats, whole_scale: Floats, beats: Ints, marks: Floats, given: WaveletParameters
) -> None:
    p_rules = (
        given.p_max_slope_gap_ms,
        given.p_extra_slope_fraction,
        given.p_onset_fraction,
        given.p_offset_fraction,
    )
    t_rules = (200.0, given.t_extra_slope_fraction, given.t_onset_fraction, given.t_offset_fraction)
    last_sample = len(whole_scale) - 1
    previous_end = 0.0
    for beat, mark in enumerate(beats):
        onset, offset = marks[beat, QRS_ONSET], marks[beat, QRS_OFFSET]
        if np.isnan(onset):
            continue
        before = min(mark - beats[beat - 1], 2 * _FS_HZ) if beat else _FS_HZ
        after = beats[beat + 1] - mark if beat + 1 < len(beats) else before
        rms = np.sqrt(np.mean(whole_scale[max(mark - before, 0) : mark + 1] ** 2))

        stop = int(onset - given.p_guard_ms * _PER_MS)
        start = int(max(onset - given.p_search_ms * _PER_MS, previous_end))
        for scale in scales:
            if stop - start >= 100 * _PER_MS and np.isnan(marks[beat, P_ONSET]):
                wave = _slow_wave(scale, start, stop, 0.02 * rms, p_rules)
                marks[beat, P_ONSET : P_OFFSET + 1] = wave

        # QT grows as the root of RR; the next P wave must stay outside.
        reach = min(0.56 * np.sqrt(after * _FS_HZ), after - 160 * _PER_MS, 700 * _PER_MS)
        start, stop = int(offset + 20 * _PER_MS), min(int(onset + reach), last_sample)
        for scale in scales:
            if stop > start and np.isnan(marks[beat, T_ONSET]):
                wave = _slow_wave(scale, start, stop, 0.02 * rms, t_rules)
                marks[beat, T_ONSET : T_OFFSET + 1] = wave
        previous_end = offset if np.isnan(marks[beat, T_OFFSET]) else marks[beat, T_OFFSET]
