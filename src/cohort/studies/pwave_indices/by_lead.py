"""The measures of each lead: beat by beat, and then averaged."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET, T_OFFSET, T_PEAK
from cohort.ecg.waves.p_indices import corrected_qt_ms
from cohort.studies.pwave_indices.ecg import MarkedEcg, mean_over_beats
from cohort.studies.pwave_indices.features import DURATION, TEMPORAL, VOLTAGE

_LEVEL_S = np.arange(-0.024, -0.003, 0.004)
_FILTER_REACH_S = 0.006
"""The low-pass rounds a wave's foot, and so moves its lowest point this far outwards."""
_QRS_CLEARANCE_S = 0.012
_POINTS = 128


class BeatValues(NamedTuple):
    """Shape (n_beats, n_leads); NaN where a beat is not used."""

    durations_ms: Floats
    voltages_mv: Floats


def sampled(signal_mv: Floats, fs_hz: float, times_s: Floats) -> Floats:
    """Interpolate each lead at its own times, whose second axis is the lead."""
    samples = np.arange(len(signal_mv))
    leads = [
        np.interp(times_s[:, lead] * fs_hz, samples, values, left=np.nan, right=np.nan)
        for lead, values in enumerate(signal_mv.T)
    ]
    return np.stack(leads, axis=1)


def beat_values(ecg: MarkedEcg) -> BeatValues:
    marks_s = ecg.sinus_marks_s
    onsets_s, offsets_s = marks_s[..., P_ONSET], marks_s[..., P_OFFSET]
    clear_s = np.maximum(marks_s[..., QRS_ONSET] - _QRS_CLEARANCE_S, offsets_s)
    starts_s, ends_s = onsets_s - _FILTER_REACH_S, np.fmin(offsets_s + _FILTER_REACH_S, clear_s)
    times_s = np.linspace(starts_s, ends_s, _POINTS, axis=-1)
    waves_mv = sampled(ecg.smooth_mv, ecg.fs_hz, times_s)
    waves_mv -= _wander_mv_s(ecg, onsets_s)[..., None] * (times_s - starts_s[..., None])
    voltages_mv = np.where(np.isfinite(ecg.p_durations_s), np.ptp(waves_mv, axis=-1), np.nan)
    return BeatValues(1000 * ecg.p_durations_s, voltages_mv)


def _wander_mv_s(ecg: MarkedEcg, onsets_s: Floats) -> Floats:
    """The baseline's slope, from the levels before neighbouring P waves.

    A high-pass would do the same, but would also tilt the baseline beside a tall T wave.
    """
    levels_mv = sampled(ecg.smooth_mv, ecg.fs_hz, onsets_s[..., None] + _LEVEL_S).mean(axis=-1)
    slopes = np.zeros(onsets_s.shape)
    for lead, known in enumerate(np.isfinite(levels_mv).T):
        if known.sum() > 1 and np.all(np.diff(onsets_s[known, lead]) > 0):
            slopes[known, lead] = np.gradient(levels_mv[known, lead], onsets_s[known, lead])
    return slopes


def spread(values: Floats, at_least: int) -> tuple[float, float]:
    """Return the range and the SD of the known values, if there are enough."""
    known = values[np.isfinite(values)]
    if len(known) < at_least:
        return np.nan, np.nan
    return float(np.ptp(known)), float(known.std(ddof=1))


def lead_features(ecg: MarkedEcg, values: BeatValues, min_beats: int) -> list[dict[str, float]]:
    conducted_s = np.where((ecg.labels == "N")[:, None, None], ecg.sinus_marks_s, np.nan)
    conducted_s[np.isnan(values.durations_ms), P_ONSET] = np.nan

    def interval_ms(first: int, last: int) -> Floats:
        return 1000 * mean_over_beats(conducted_s[..., last] - conducted_s[..., first])

    means = {
        DURATION: mean_over_beats(values.durations_ms),
        VOLTAGE: mean_over_beats(values.voltages_mv),
        "pr_interval_ms": interval_ms(P_ONSET, QRS_ONSET),
        "qt_interval_ms": interval_ms(QRS_ONSET, T_OFFSET),
        "tpeak_tend_ms": interval_ms(T_PEAK, T_OFFSET),
    }
    rows = []
    for lead in range(len(ecg.leads)):
        row = {name: float(by_lead[lead]) for name, by_lead in means.items()}
        row["qtc_bazett_ms"], row["qtc_fridericia_ms"] = corrected_qt_ms(
            row["qt_interval_ms"], ecg.rr_s
        )
        durations_ms, voltages_mv = (by_beat[:, lead] for by_beat in values)
        row[TEMPORAL[0]], row["p_duration_temporal_sd_ms"] = spread(durations_ms, min_beats)
        row[TEMPORAL[1]], row["p_voltage_temporal_sd_mv"] = spread(voltages_mv, min_beats)
        rows.append(row | {"n_beats_used": int(np.isfinite(durations_ms).sum())})
    return rows
