"""Single-lead phasor delineation, after Martínez, Alcaraz and Rieta (Physiol Meas 31:1467, 2010).

A sample x becomes the phasor Rv + jx, whose phase is π/4 where x equals Rv. A wave ends where its
phase falls to that. Departures: the search for a limit reaches the wave's foot, its level is that
of the search's outer 20 ms, Rv rises with the noise, and polarity comes from the median beat.
"""

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.alignment import cut
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import bridge_gaps, highpass
from cohort.ecg.parameters import PhasorParameters
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_ONSET

_ANCHOR_RV_MV = 0.001


def phasor(signal_mv: Floats, rv_mv: float) -> tuple[Floats, Floats]:
    """Return magnitude and phase."""
    return np.hypot(rv_mv, signal_mv), np.arctan2(signal_mv, rv_mv)


def delineate_phasor(
    lead_mv: Floats, fs_hz: float, beats_s: Floats, parameters: PhasorParameters | None = None
) -> Floats:
    """Return the marks of `cohort.ecg.waves.marks` in seconds, shape (n_beats, 8)."""
    given = parameters or PhasorParameters()
    signal = np.ascontiguousarray(bridge_gaps(lead_mv), float)
    marks = np.full((len(beats_s), 8), np.nan)
    if not len(beats_s) or np.ptp(signal) == 0:
        return marks
    if given.highpass_hz:
        signal = np.ascontiguousarray(highpass(signal, fs_hz, given.highpass_hz, order=2))
    beats = np.clip(np.round(np.asarray(beats_s) * fs_hz).astype(np.int64), 0, len(signal) - 1)
    _mark_complexes(signal, beats, marks, fs_hz / 1000, given)
    rr = np.median(np.diff(beats)) if len(beats) > 1 else fs_hz
    onsets, offsets = (marks[:, column].astype(int) for column in (QRS_ONSET, QRS_OFFSET))
    p_sign = _polarity(cut(signal, onsets, -round(min(0.25 * fs_hz, 0.35 * rr)) - 2, 0))
    t_sign = _polarity(cut(signal, offsets, 0, round(0.55 * min(rr, fs_hz)) + 2))
    _mark_slow_waves(signal, beats, marks, fs_hz / 1000, given, p_sign, t_sign)
    return marks / fs_hz


def _polarity(stretches: Floats) -> float:
    typical = np.median(stretches - stretches.mean(axis=1, keepdims=True), axis=0)
    typical -= np.linspace(typical[0], typical[-1], len(typical))
    return 1.0 if typical.max() >= -typical.min() else -1.0


@compiled
def _qrs_limit(
    signal: Floats, level: float, peak: int, step: int, per_ms: float, given: PhasorParameters
) -> int:
    def height(at: int) -> float:
        return float(signal[min(max(at, 0), len(signal) - 1)] - level)

    sign, anchor = np.sign(height(peak)), peak
    while (
        abs(anchor - peak) < 80 * per_ms
        and np.arctan2(sign * height(anchor), _ANCHOR_RV_MV) >= np.pi / 8
    ):
        anchor += step
    # Q or S: the largest deflection beside the anchor, if its phase passes half the range.
    trough = anchor
    for at in range(anchor, anchor + step * int(35 * per_ms), step):
        if -sign * height(at) > max(-sign * height(trough), given.rv_mv):
            trough = at
    limit = trough
    if trough != anchor:
        faded = given.qrs_decay_fraction * abs(height(trough))
        reach = given.qrs_limit_search_ms * per_ms
        while abs(limit - trough) < reach and -sign * height(limit) > faded:
            limit += step
    return min(max(limit, 0), len(signal) - 1)


@compiled
def _mark_complexes(
    signal: Floats, beats: Ints, marks: Floats, per_ms: float, given: PhasorParameters
) -> None:
    for beat, mark in enumerate(beats):
        baseline = signal[max(mark - int(130 * per_ms), 0) : max(mark - int(40 * per_ms), 1)]
        level = float(np.median(baseline))
        start = max(mark - int(50 * per_ms), 0)
        peak = start + int(np.abs(signal[start : mark + int(50 * per_ms) + 1] - level).argmax())
        marks[beat, QRS_ONSET] = _qrs_limit(signal, level, peak, -1, per_ms, given)
        marks[beat, QRS_OFFSET] = _qrs_limit(signal, level, peak, 1, per_ms, given)


@compiled
def _foot(wave: Floats, per_ms: float, rv_mv: float) -> tuple[float, float]:
    """`wave` runs outwards from the peak. Return how far its foot is, and the peak's height."""
    outer = wave[max(len(wave) - int(20 * per_ms), 0) :]
    level = np.median(outer)
    foot = level + max(rv_mv, min(2 * np.std(outer), (wave[0] - level) / 4))
    for at in range(1, len(wave)):
        if wave[at] <= foot:
            beyond = min((foot - wave[at]) / max(wave[at - 1] - wave[at], 1e-12), 1.0)
            return at - beyond, wave[0] - level
    return len(wave) - 1.0, wave[0] - level


@compiled
def _slow_wave(
    signal: Floats,
    search: tuple[int, int],
    bounds: tuple[int, int],
    reach: int,
    per_ms: float,
    given: PhasorParameters,
) -> tuple[float, float, float]:
    start, stop = max(search[0], bounds[0]), min(search[1], bounds[1])
    peak = -1
    for at in range(start + 1, stop - 1):
        is_summit = signal[at - 1] <= signal[at] > signal[at + 1]
        if is_summit and (peak < 0 or signal[at] > signal[peak]):
            peak = at
    if peak >= 0:
        backwards = signal[max(peak - reach, bounds[0]) : peak + 1][::-1].copy()
        before, rise = _foot(backwards, per_ms, given.rv_mv)
        after, fall = _foot(signal[peak : min(peak + reach, bounds[1]) + 1], per_ms, given.rv_mv)
        if max(rise, fall) >= given.min_wave_mv and min(rise, fall) > 0:
            return peak - before, float(peak), peak + after
    return np.nan, np.nan, np.nan


@compiled
def _mark_slow_waves(
    signal: Floats,
    beats: Ints,
    marks: Floats,
    per_ms: float,
    given: PhasorParameters,
    p_sign: float,
    t_sign: float,
) -> None:
    for_p, for_t, previous_end = p_sign * signal, t_sign * signal, 0
    for beat, mark in enumerate(beats):
        onset, offset = int(marks[beat, QRS_ONSET]), int(marks[beat, QRS_OFFSET])
        before = min(mark - beats[beat - 1], int(1600 * per_ms)) if beat else int(1000 * per_ms)
        after = min(beats[beat + 1] - mark, int(1200 * per_ms)) if beat + 1 < len(beats) else before
        search = (onset - int(max(before / 4, given.p_search_ms * per_ms)), onset)
        bounds, reach = (previous_end, onset), int(given.p_limit_search_ms * per_ms)
        wave = _slow_wave(for_p, search, bounds, reach, per_ms, given)
        marks[beat, P_ONSET : P_OFFSET + 1] = wave
        search = (offset + int(60 * per_ms), mark + int(0.6 * after))
        bounds = (offset, min(mark + after - int(200 * per_ms), len(signal) - 1))
        reach = int(given.t_limit_search_ms * per_ms)
        wave = _slow_wave(for_t, search, bounds, reach, per_ms, given)
        marks[beat, T_ONSET : T_OFFSET + 1] = wave
        previous_end = offset if np.isnan(marks[beat, T_OFFSET]) else int(marks[beat, T_OFFSET])
