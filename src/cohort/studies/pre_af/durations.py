"""A window's P limits by one method: their duration, its standard error, and a reviewer's say."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from cohort.arrays import Floats
from cohort.corrections.applying import SAME_BEAT_S
from cohort.corrections.edits import Mark, average_limits_ms, of_kind
from cohort.dsp.alignment import cut
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET
from cohort.ecg.waves.p_network import steady_p_limits
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.p_limits import beat_limits_ms, component_and_leads, cycle_limits_ms
from cohort.studies.pre_af.p_segments import PSegments
from cohort.studies.pre_af.settings import MeasureSettings

P_LIMITS = [P_ONSET, P_OFFSET]
_SAME_WAVE_MS = 30
_MIN_BEAT_SHARE = 0.5
"""Of a window's beats, for the delineator's marks or a reviewer's to stand for the window."""
_N_BLOCKS = 32
_VIEW = (-200, 25)
"""Samples about the beat's mark that hold any P wave, with room around it."""


class Limits(NamedTuple):
    """All in ms from the beat's mark, and NaN where no P wave was found."""

    by_beat_ms: Floats
    """Shape (n_beats, 8). The mean P limits are `p_ms`. For `avg_pca` there is one row."""
    p_ms: Floats
    automatic_p_ms: Floats
    qrs_onset_ms: float
    duration_se_ms: float


def find_limits(
    method: str, p: PSegments, weights: Floats, settings: MeasureSettings, placed_ms: Floats
) -> Limits:
    """`weights` make the first component. A limit in `placed_ms` stands, unless it is NaN."""
    by_beat_ms = _delineated_ms(method, p, weights, settings)
    found_ms = by_beat_ms[np.isfinite(by_beat_ms[:, P_LIMITS]).all(axis=1)]
    qrs_onsets_ms = by_beat_ms[np.isfinite(by_beat_ms[:, QRS_ONSET]), QRS_ONSET]
    qrs_onset_ms = 1000 * p.placement.qrs_onset / p.beats.fs_hz
    if len(qrs_onsets_ms):
        qrs_onset_ms = float(qrs_onsets_ms.mean())
    rough_ms = automatic_ms = np.full(2, np.nan)
    error_ms = np.nan
    if len(found_ms) >= _MIN_BEAT_SHARE * len(by_beat_ms):
        rough_ms = found_ms[:, P_LIMITS].mean(axis=0)
        if settings.delineator == "default":
            readings_ms = _steady_readings_ms(p, weights, rough_ms, qrs_onset_ms, settings)
        elif method == "avg_pca":
            readings_ms = _cycle_readings_ms(p, weights, settings)
        else:
            readings_ms = resampled_means(found_ms[:, P_LIMITS])
        automatic_ms, error_ms = readings_ms[0], _standard_error(np.diff(readings_ms)[:, 0])
    p_ms = np.where(np.isnan(placed_ms), automatic_ms, placed_ms)
    if not p_ms[0] < p_ms[1]:
        p_ms = automatic_ms
    elif np.isfinite(placed_ms).any():
        error_ms = np.nan  # it is no longer the noise that places the limits
    by_beat_ms[:, P_LIMITS] += p_ms - rough_ms
    return Limits(by_beat_ms, p_ms, automatic_ms, qrs_onset_ms, error_ms)


def duration_features(limits: Limits, settings: MeasureSettings) -> dict[str, float]:
    onset_ms, offset_ms = limits.p_ms
    found = limits.by_beat_ms[np.isfinite(limits.by_beat_ms[:, P_LIMITS]).all(axis=1)]
    features = {
        "n_p_waves": len(found),
        "p_onset_ms": onset_ms,
        "p_offset_ms": offset_ms,
        "pr_interval_ms": limits.qrs_onset_ms - onset_ms,
        "p_duration_se_ms": limits.duration_se_ms,
        "p_duration_mean_ms": np.nan,
    }
    if np.isnan(onset_ms) or limits.duration_se_ms > settings.max_duration_se_ms:
        return features
    durations_ms = np.diff(found[:, P_LIMITS]) if len(found) else offset_ms - onset_ms
    features["p_duration_mean_ms"] = offset_ms - onset_ms
    features["p_duration_median_ms"] = float(np.median(durations_ms))
    if settings.delineator == "wavelet" and len(found):
        room_ms = found[:, QRS_ONSET] - settings.p_guard_ms - found[:, P_OFFSET]
        features["p_guard_hit_share"] = float(np.mean(room_ms < 4))
    return features


def placed_limits_ms(stretch: Stretch, used_beats_s: Floats) -> Floats:
    """Return the P onset and offset that a reviewer gave the window; NaN for one left alone.

    Limits on the average wave come first. Otherwise a mark counts if it was moved in most beats.
    """
    window, edits = stretch.window, stretch.annotations.corrections
    if limits_ms := average_limits_ms(edits, stretch.study, window.start_s, window.end_s):
        return np.array(limits_ms)
    moved_s: dict[str, dict[int, float]] = {"p_onset": {}, "p_offset": {}}
    for edit in of_kind(edits, Mark):
        if edit.mark in moved_s and edit.time_s is not None:
            beat = int(np.abs(used_beats_s - edit.beat_s).argmin())
            if abs(used_beats_s[beat] - edit.beat_s) <= SAME_BEAT_S:
                moved_s[edit.mark][beat] = edit.time_s - used_beats_s[beat]
    needed = _MIN_BEAT_SHARE * len(used_beats_s)
    return 1000 * np.array(
        [np.median([*own.values()]) if len(own) >= needed else np.nan for own in moved_s.values()]
    )


def resampled_means(beats: Floats) -> Floats:
    """Return the mean over the first axis, and then means that scatter about it as it would itself.

    This is balanced repeated replication. Whole blocks of beats are added or taken away, since
    neighbouring beats share their breath and their noise.
    """
    n_blocks = min(_N_BLOCKS, 2 ** int(np.log2(len(beats))))
    mean = beats.mean(axis=0)
    blocks = np.array([block.sum(axis=0) for block in np.array_split(beats - mean, n_blocks)])
    return np.asarray(mean + np.tensordot(hadamard(n_blocks), blocks, axes=1) / len(beats))


def _standard_error(readings: Floats) -> float:
    """The first reading is of the mean itself."""
    departures = readings[1:] - readings[0]
    departures = departures[np.isfinite(departures)]
    return float(np.sqrt(np.mean(departures**2))) if len(departures) else np.nan


def _delineated_ms(method: str, p: PSegments, weights: Floats, settings: MeasureSettings) -> Floats:
    fs_hz = p.beats.fs_hz
    if method == "avg_pca":
        cycle_uv = component_and_leads(p.cycle_uv, weights, settings)
        return cycle_limits_ms(cycle_uv, fs_hz, p.cycle_mark, settings)[:1]
    signal_uv = component_and_leads(p.beats.filtered_uv, weights, settings)
    # The delineator averages neighbouring beats, so it must not be shown those of an atrial run.
    shown = ~p.beats.in_svt
    limits_ms = beat_limits_ms(signal_uv, fs_hz, p.beats.marks[shown], settings)[p.used[shown], 0]
    # In a noisy beat the delineator may settle on some other deflection.
    middles_ms = limits_ms[:, P_LIMITS].mean(axis=1)
    if np.isfinite(middles_ms).any():
        astray = np.abs(middles_ms - np.nanmedian(middles_ms)) > _SAME_WAVE_MS
        limits_ms[astray, P_ONSET : P_OFFSET + 1] = np.nan
    return limits_ms


def _steady_readings_ms(
    p: PSegments, weights: Floats, rough_ms: Floats, qrs_onset_ms: float, settings: MeasureSettings
) -> Floats:
    per_ms, first = p.beats.fs_hz / 1000, _VIEW[0]
    means_uv = resampled_means(cut(p.beats.filtered_uv, p.marks, *_VIEW))
    limits = steady_p_limits(
        component_and_leads(means_uv, weights, settings),
        rough_ms * per_ms - first,
        qrs_onset_ms * per_ms - first,
    )
    return np.minimum((limits + first) / per_ms, qrs_onset_ms)


def _cycle_readings_ms(p: PSegments, weights: Floats, settings: MeasureSettings) -> Floats:
    """Each resampled average goes to the delineator as a lead of its own."""
    span = -p.cycle_mark, len(p.cycle_uv) - p.cycle_mark
    cycles_uv = resampled_means(cut(p.beats.filtered_uv @ weights, p.marks, *span))
    return cycle_limits_ms(cycles_uv.T, p.beats.fs_hz, p.cycle_mark, settings)[:, P_LIMITS]
