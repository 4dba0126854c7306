"""Single-lead delineation by area and curve length, after Ghaffari et al. (Med Eng Phys 31:1219, 2009).

Departures: the window is centred, and a wave's peak is the zero crossing between the two humps
that its flanks make.
"""

import numpy as np
from scipy.ndimage import convolve1d

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.dsp.filters import bridge_gaps, resample
from cohort.dsp.wavelets import spline_transform
from cohort.ecg.parameters import AclParameters
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_ONSET

_FS_HZ = 250
_PER_MS = _FS_HZ / 1000
_MIN_WAVE_SHARE = 0.005
"""Of the QRS's value; a smaller hump is no wave."""


def area_curve_length(scale: Floats, n_samples: int) -> Floats:
    window = np.ones(n_samples)
    lengths = np.sqrt(1 + np.diff(scale, prepend=scale[:1]) ** 2)
    return convolve1d(np.abs(scale), window) * convolve1d(lengths, window)


def acl_signals(
    lead_mv: Floats, fs_hz: float, given: AclParameters
) -> tuple[Floats, Floats, float]:
    """Return the wavelet scale, its area and curve length, and their rate."""
    signal, rate_hz = resample(bridge_gaps(lead_mv), fs_hz, _FS_HZ)
    scale = spline_transform(signal, round(given.level))[-1]
    return scale, area_curve_length(scale, int(given.window_ms * _PER_MS) // 2 * 2 + 1), rate_hz


def delineate_acl(
    lead_mv: Floats, fs_hz: float, beats_s: Floats, parameters: AclParameters | None = None
) -> Floats:
    """Return the marks of `cohort.ecg.waves.marks` in seconds, shape (n_beats, 8)."""
    given = parameters or AclParameters()
    scale, acl, rate_hz = acl_signals(lead_mv, fs_hz, given)
    beats = np.clip(np.round(np.asarray(beats_s) * rate_hz).astype(np.int64), 0, len(acl) - 1)
    marks = np.full((len(beats), 8), np.nan)
    _mark(scale, acl, beats, marks, given)
    return (marks + 0.5) / rate_hz


@compiled
def _limit(acl: Floats, start: int, bound: int, level: float, valley: float) -> int:
    """Walk from `start` until the value is under `level`, or turns upwards under `valley`."""
    step = 1 if bound > start else -1
    for at in range(start, bound, step):
        if acl[at] < level or acl[at] < min(valley, acl[at + step]):
            return at
    return bound


@compiled
def _slow_wave(
    scale: Floats, acl: Floats, start: int, stop: int, floor: float, fractions: tuple[float, float]
) -> tuple[float, float, float]:
    top = -1
    for at in range(start + 1, stop):
        if acl[at - 1] <= acl[at] > max(acl[at + 1], floor) and (top < 0 or acl[at] > acl[top]):
            top = at
    if top < 0:
        return np.nan, np.nan, np.nan
    near, far = max(top - int(25 * _PER_MS), start), min(top + int(25 * _PER_MS), stop)
    steepest = near + int(np.abs(scale[near : far + 1]).argmax())
    sign = np.sign(scale[steepest])
    near, far = max(steepest - int(120 * _PER_MS), start), min(steepest + int(120 * _PER_MS), stop)
    opposite = near + int((sign * scale[near : far + 1]).argmin())
    first, last = min(steepest, opposite), max(steepest, opposite)
    peak = first + int(np.cumsum(np.sign(scale[first]) * scale[first : last + 1]).argmax())
    onset = _limit(acl, first, start, fractions[0] * acl[top], acl[top] / 2)
    offset = _limit(acl, last, stop, fractions[1] * acl[top], acl[top] / 2)
    return float(onset), min(peak + 0.5, offset), float(offset)


@compiled
def _mark(scale: Floats, acl: Floats, beats: Ints, marks: Floats, given: AclParameters) -> None:
    last, floors = len(acl) - 1, np.zeros(len(beats))
    for beat, mark in enumerate(beats):
        start = max(mark - int(60 * _PER_MS), 0)
        top = start + int(acl[start : mark + int(60 * _PER_MS)].argmax())
        if acl[top] > 1e-9:
            level, floors[beat] = given.qrs_fraction * acl[top], _MIN_WAVE_SHARE * acl[top]
            earliest, latest = max(top - int(150 * _PER_MS), 0), min(top + int(150 * _PER_MS), last)
            marks[beat, QRS_ONSET] = _limit(acl, top, earliest, level, 3 * level)
            marks[beat, QRS_OFFSET] = _limit(acl, top, latest, level, 3 * level)
    p_shares = (given.p_onset_fraction, given.p_offset_fraction)
    t_shares = (given.t_onset_fraction, given.t_offset_fraction)
    for beat, mark in enumerate(beats):
        if not floors[beat]:
            continue
        onset, offset = int(marks[beat, QRS_ONSET]), int(marks[beat, QRS_OFFSET])
        before = mark - beats[beat - 1] if beat else _FS_HZ
        after = beats[beat + 1] - mark if beat + 1 < len(beats) else before
        # T has the first part of the gap between complexes, and P the second half.
        start = max(onset - int(min((before - offset + onset) / 2, 350 * _PER_MS)), 0)
        stop = min(offset + int(min(0.6 * (after - offset + onset), 550 * _PER_MS)), last)
        floor = floors[beat]
        marks[beat, P_ONSET : P_OFFSET + 1] = _slow_wave(scale, acl, start, onset, floor, p_shares)
        marks[beat, T_ONSET : T_OFFSET + 1] = _slow_wave(scale, acl, offset, stop, floor, t_shares)
