"""How readable each lead is, second by second."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Flags, Floats
from cohort.dsp.compiled import compiled
from cohort.ecg.beats.detector import Detection
from cohort.ecg.beats.detector_network import FRAME, FS_HZ

_UNREADABLE = 0.4
_SMOOTHING_S = 3
_ONLY_NOISE, _NOISE_SPAN_S = 0.32, 15
_NOISE_ODDS = 3.5
"""The network was fitted on far more noisy beats than noise alone, so it leans towards readable."""
_LONG_GAP_S, _POSSIBLE_VF = 4, -0.5
_QUIET_RMS, _LOUD_RMS = 0.04, 0.1
"""In units of the nearby QRS height."""


class Quality(NamedTuple):
    by_lead: Floats
    """From 0 to 1, shape (n_leads, n_seconds)."""
    unreadable: Flags
    """The seconds in which no lead can be read."""

    def only_noise(self, beats_s: Floats) -> Flags:
        """Flag the leads, shape (n_beats, n_leads), that hold nothing to mark about each beat."""
        return uniform_filter1d(self.by_lead, _NOISE_SPAN_S)[:, beats_s.astype(int)].T < _ONLY_NOISE


def assess(signal_mv: Floats, fs_hz: float, detection: Detection) -> Quality:
    n_seconds = int(np.ceil(len(signal_mv) / fs_hz))
    recorded = np.array([_recorded_seconds(lead, fs_hz, n_seconds) for lead in signal_mv.T])
    if not detection.readable.shape[1]:
        return Quality(np.zeros(recorded.shape), np.ones(n_seconds, bool))
    readable = _per_second(detection.readable, FS_HZ / FRAME, n_seconds)
    by_lead = recorded * readable / (readable + _NOISE_ODDS * (1 - readable))
    power = _per_second(detection.scaled**2, FS_HZ, n_seconds)
    may_be_vf = _per_second(detection.ventricular[None], FS_HZ / FRAME, n_seconds) > _POSSIBLE_VF
    no_beats = _without_sure_beats(detection.sure_s, n_seconds)
    by_lead[(power > _LOUD_RMS**2) & no_beats & ~may_be_vf] *= 0.25
    # The network cannot tell a pause from a lost lead, but a lost lead is flat or noisy.
    quiet = recorded & (power < _QUIET_RMS**2)
    best = np.where(quiet, 1, by_lead).max(axis=0)
    poor = uniform_filter1d(best, _SMOOTHING_S) < _UNREADABLE
    beside_poor = uniform_filter1d(poor.astype(float), _SMOOTHING_S) > 0.1
    absent = recorded.sum(axis=0) == 0
    beside_absent = np.roll(absent, 1) | np.roll(absent, -1)
    missing = absent & (beside_absent | _has_invalid(signal_mv, fs_hz, absent))
    return Quality(by_lead, poor | (beside_poor & (best < _UNREADABLE)) | missing)


def _without_sure_beats(sure_s: Floats, n_seconds: int) -> Flags:
    """Motion can look like an ECG from moment to moment, but gives no run of sure beats."""
    edges_s = np.concatenate([[0], sure_s, [n_seconds]])
    return np.asarray(
        np.diff(edges_s)[np.searchsorted(sure_s, np.arange(n_seconds) + 0.5)] > _LONG_GAP_S
    )


def _has_invalid(signal_mv: Floats, fs_hz: float, seconds: Flags) -> Flags:
    found = np.zeros(len(seconds), bool)
    for second in np.flatnonzero(seconds):
        found[second] = np.isnan(signal_mv[int(second * fs_hz) : int((second + 1) * fs_hz)]).any()
    return found


def _per_second(values: Floats, rate_hz: float, n_seconds: int) -> Floats:
    starts = np.minimum(np.round(np.arange(n_seconds) * rate_hz).astype(int), values.shape[1] - 1)
    counts = np.maximum(np.diff(starts, append=values.shape[1]), 1)
    return np.add.reduceat(values, starts, axis=1) / counts


@compiled
def _recorded_seconds(lead: Floats, fs_hz: float, n_seconds: int) -> Flags:
    """A second is recorded unless it is constant, or a quarter of it is invalid."""
    recorded = np.zeros(n_seconds, np.bool_)
    for second in range(n_seconds):
        values = lead[int(second * fs_hz) : int((second + 1) * fs_hz)]
        n_invalid, n_moved = 0, 0
        for value in values:
            n_invalid += value != value
            n_moved += value != values[0]
        recorded[second] = n_moved > 0 and 4 * n_invalid < len(values)
    return recorded
