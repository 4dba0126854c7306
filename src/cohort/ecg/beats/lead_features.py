"""What each lead shows of each beat: how its QRS, T and P waves compare, and the atrial signal.

Every feature is of the order of 1, and free of the lead's gain and sign.
"""

import numpy as np
from numpy import uint64 as unsigned
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.compiled import vectorised
from cohort.dsp.streaming import without_moving_mean
from cohort.ecg.waves.beat_groups import FS_HZ, HALF_WIDTH, group_means
from cohort.ecg.waves.default_delineator import BeatReadings
from cohort.ecg.waves.delineator_network import AFTER, BEFORE
from cohort.ecg.waves.marks import QRS_OFFSET, QRS_ONSET, T_OFFSET

_POOLED = 4
_P_POINTS, _LATE_P_POINTS, _T_START, _T_POINTS = 18, 12, 20, 16
_LOCAL_BEATS, _TEMPLATE_BEATS = 33, 40
_LAGS = np.array([4, 6, 8, 10, 12, 14, 17])
"""Of the atrial signal's autocorrelation, in pooled samples: 64 to 272 ms."""
_MIN_ATRIAL_POINTS = 48
_USUAL_LIMITS_S = np.array([-0.045, 0.05, 0.35])


def lead_features(readings: BeatReadings, is_usual: Flags, lags: Ints, readable: Floats) -> Floats:
    """Return shape (n_features, n_leads, n_beats).

    `is_usual` flags the beats of the usual shape, and `lags` align the others with it. `readable`
    has shape (n_leads, n_beats).
    """
    rows, band, marks = readings.signal
    is_model = is_usual & ~readings.is_premature
    is_model = is_model if is_model.any() else is_usual
    limits_s = readings.limits_s[:, [QRS_ONSET, QRS_OFFSET, T_OFFSET]]
    limits = np.where(np.isnan(limits_s), _USUAL_LIMITS_S, limits_s) * FS_HZ
    limits[is_usual] = np.median(limits[is_model], axis=0)
    limits = np.round(limits).astype(np.int64).clip(2 - BEFORE, AFTER - 6)

    def local(windows: Floats) -> Floats:
        """The mean of the nearby model beats, without the beat itself."""
        own = windows * is_model
        nearby = _LOCAL_BEATS * uniform_filter1d(own, _LOCAL_BEATS, mode="constant") - own
        counts = _LOCAL_BEATS * uniform_filter1d(
            is_model.astype(np.float32), _LOCAL_BEATS, mode="constant"
        )
        return (nearby + overall(windows)) / (counts - is_model + 1)

    def overall(windows: Floats) -> Floats:
        return (windows @ (is_model / is_model.sum()).astype(np.float32))[..., None]

    qrs = _windows(band, marks + lags - HALF_WIDTH, HALF_WIDTH, 2)
    usual_qrs = local(qrs)
    heights = np.ptp(overall(_windows(rows, marks - 16, 16, 2)), axis=0) + np.float32(1e-20)
    t_waves = _windows(rows, marks + lags + _T_START, _T_POINTS, _POOLED) / heights
    t_waves -= t_waves.mean(axis=0)
    usual_t = local(t_waves)

    atrial = _atrial_signal(readings, is_usual, is_model, limits) / heights
    onsets = marks + limits[:, 0] - 1
    p_waves = _detrended(_windows(atrial, onsets - _POOLED * _P_POINTS, _P_POINTS, _POOLED))
    uncancelled = _detrended(
        _windows(rows, onsets - _POOLED * _LATE_P_POINTS, _LATE_P_POINTS, _POOLED) / heights
    )
    usual_p = local(p_waves)
    p_slopes, usual_slopes = (
        np.diff(p_waves[-_LATE_P_POINTS:], axis=0),
        np.diff(usual_p[-_LATE_P_POINTS:], axis=0),
    )
    p_misfit = _log_size(p_slopes - usual_slopes)

    features = [
        *(_likeness(qrs, other) for other in (usual_qrs, _earlier(qrs, 1), _earlier(qrs, -1))),
        *(_correlation(qrs, usual_qrs), _log_size(qrs - usual_qrs) - _log_size(usual_qrs) + 1.5),
        2 * (_log_size(qrs) - _log_size(usual_qrs)),
        2 * (_log_size(np.diff(qrs, axis=0)) - _log_size(np.diff(usual_qrs, axis=0))),
        *(_likeness(t_waves, usual_t), _log_size(t_waves - usual_t) + 3),
        *(
            _correlation(p_waves, other)
            for other in (usual_p, overall(p_waves), *(_earlier(p_waves, n) for n in (1, 2, -1)))
        ),
        *(_likeness(p_waves, usual_p), _log_size(p_waves) + 3.7, _log_size(usual_p) + 3.7),
        *(
            _correlation(p_slopes, other)
            for other in (usual_slopes, overall(p_slopes), _earlier(p_slopes, 1))
        ),
        *(p_misfit + 4.5, 2 * (p_misfit - local(p_misfit))),
        *(
            _correlation(uncancelled, other)
            for other in (local(uncancelled), overall(uncancelled), _earlier(uncancelled, 1))
        ),
        *(2 * _autocorrelations(without_moving_mean(_pooled(atrial), 10), marks // _POOLED, _LAGS)),
        readable,
    ]
    return np.clip(np.array(features, np.float32), -2.5, 2.5)


def _earlier(windows: Floats, n_beats: int) -> Floats:
    """The window of that many beats before, or at an end the one on the other side."""
    last = windows.shape[-1] - 1
    return windows[..., (last - np.abs(last - np.abs(np.arange(last + 1) - n_beats))).clip(0, last)]


def _product(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("plb,plb->lb", first, second))


def _correlation(first: Floats, second: Floats) -> Floats:
    return _product(first, second) / np.sqrt(
        _product(first, first) * _product(second, second) + 1e-20
    )


def _likeness(first: Floats, second: Floats) -> Floats:
    return 2 * _product(first, second) / (_product(first, first) + _product(second, second) + 1e-12)


def _log_size(windows: Floats) -> Floats:
    return np.log(_product(windows, windows) / len(windows) + 1e-7) / 2


def _detrended(windows: Floats) -> Floats:
    ramp = np.linspace(-1, 1, len(windows), dtype=np.float32)
    slopes = np.einsum("p,plb->lb", ramp / (ramp @ ramp), windows)
    return np.asarray(windows - windows.mean(axis=0) - ramp[:, None, None] * slopes)


@vectorised
def _windows(rows: Floats, firsts: Ints, n_points: int, pooled: int) -> Floats:
    """Means of `pooled` samples from each of `firsts`: shape (n_points, n_leads, n_beats)."""
    windows = np.empty((n_points, len(rows), len(firsts)), np.float32)
    for lead in range(len(rows)):
        for beat, first in enumerate(firsts):
            for point in range(n_points):
                total = np.float32(0)
                for at in range(pooled):
                    total += rows[lead, unsigned(first + point * pooled + at)]
                windows[point, lead, beat] = total / np.float32(pooled)
    return windows


def _pooled(rows: Floats) -> Floats:
    length = rows.shape[1] // _POOLED * _POOLED
    return np.asarray(sum(rows[:, phase:length:_POOLED] for phase in range(_POOLED)))


def _atrial_signal(
    readings: BeatReadings, is_usual: Flags, is_model: Flags, limits: Ints
) -> Floats:
    """The leads without each beat's average QRS and T waves."""
    rows, _, marks = readings.signal
    cells = (
        (np.cumsum(is_model) - 1).clip(0)
        * max(is_model.sum() // _TEMPLATE_BEATS, 1)
        // is_model.sum()
    )
    usual = group_means(rows, marks[is_model], cells[is_model], BEFORE, AFTER)
    templates = np.concatenate([usual, readings.group_means])
    return _cancelled(
        rows, marks, limits, templates, np.where(is_usual, cells, len(usual) + readings.groups)
    )


@vectorised
def _cancelled(rows: Floats, marks: Ints, limits: Ints, templates: Floats, chosen: Ints) -> Floats:
    """What is left of a QRS is larger than any atrial wave, so a line takes its place."""
    left = rows.copy()
    for lead in range(len(rows)):
        for beat, mark in enumerate(marks):
            first, middle, last = limits[beat, 0] - 1, limits[beat, 1] + 3, limits[beat, 2] + 4
            if beat + 1 < len(marks):
                last = min(last, marks[beat + 1] + limits[beat + 1, 0] - mark - 2)
            template, level = (
                templates[chosen[beat], lead],
                templates[chosen[beat], lead, BEFORE + max(last, middle)],
            )
            start_level = template[BEFORE + first]
            slope = (level - start_level) / np.float32(max(last - first, 1))
            for at in range(middle, last):
                left[lead, unsigned(mark + at)] -= (
                    template[unsigned(BEFORE + at)] - level + slope * np.float32(last - at)
                )
            before = left[lead, mark + first]
            step = (left[lead, mark + middle] - before) / np.float32(max(middle - first, 1))
            for at in range(first, middle):
                left[lead, unsigned(mark + at)] = before + step * np.float32(at - first)
    return left


@vectorised
def _autocorrelations(rows: Floats, marks: Ints, lags: Ints) -> Floats:
    """Over the interval that ends on each beat: shape (n_lags, n_leads, n_beats)."""
    found = np.zeros((len(lags), len(rows), len(marks)), np.float32)
    for lead in range(len(rows)):
        for beat, mark in enumerate(marks):
            length = min(
                max(mark - marks[max(beat - 1, 0)], _MIN_ATRIAL_POINTS), mark - lags[-1], 128
            )
            for index, lag in enumerate(lags):
                product, energy = np.float32(0), np.float32(1e-12)
                for at in range(mark - length, mark):
                    now, before = rows[lead, unsigned(at)], rows[lead, unsigned(at - lag)]
                    product, energy = product + now * before, energy + now * now + before * before
                found[index, lead, beat] = 2 * product / energy
    return found
