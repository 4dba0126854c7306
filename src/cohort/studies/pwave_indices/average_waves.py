"""Each lead's average P wave, within the limits of the P wave over all leads."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET
from cohort.studies.pwave_indices.by_lead import sampled
from cohort.studies.pwave_indices.ecg import MarkedEcg, mean_over_beats

FS_HZ = 500.0
TIMES_S: Floats = np.arange(-0.48, 0.06, 1 / FS_HZ)
"""From the QRS onset."""
_LOWPASS_HZ = 70
"""Averaging quiets the noise, and a lower corner would widen a short last phase by a tenth."""
_FOOT_SHARES = (0.04, 0.08)
"""Of the wave's height; within these, the foot is twice the noise."""
_VISIBLE_MV = 0.03
_LEADS_TO_SPARE_ONE = 6
_STRAY_SHARE = 0.35
"""Of the outer marks, where each lead was marked alone."""
_BASELINE_S = (0.004, 0.024)
_QRS_CLEARANCE_S = 0.016


class AverageWaves(NamedTuple):
    beats_mv: Floats
    """Shape (n_leads, len(TIMES_S)), from the baseline. NaN for a lead without a sinus beat."""
    limits_s: Floats
    """Each lead's mean P onset and offset, shape (n_leads, 2)."""
    onset_s: float
    offset_s: float
    visible: Flags
    """The leads whose P waves are large enough to set those limits."""

    def wave_mv(self, lead: int, margin_s: float = 0.0) -> Floats:
        end_s = max(min(self.offset_s + margin_s, -_QRS_CLEARANCE_S), self.offset_s)
        return np.asarray(self.beats_mv[lead, _between(self.onset_s - margin_s, end_s)])


def average_waves(ecg: MarkedEcg, voltages_mv: Floats) -> AverageWaves:
    """Some lead has a P wave. `voltages_mv` has one value for each lead."""
    marks_s = ecg.sinus_marks_s
    anchors_s = marks_s[..., QRS_ONSET]
    if ecg.simultaneous:
        anchors_s = np.where(np.isfinite(anchors_s), ecg.complexes_s[:, :1], np.nan)
    has_p = np.isfinite(ecg.p_durations_s)
    # A lead in which no P wave shows still has its say in the axis.
    anchors_s = np.where(has_p | ~has_p.any(axis=0), anchors_s, np.nan)
    limits_s = mean_over_beats(marks_s[..., [P_ONSET, P_OFFSET]] - anchors_s[..., None])

    marked = np.isfinite(limits_s.sum(axis=1))
    visible = marked & (
        voltages_mv >= min(_VISIBLE_MV, 0.5 * float(np.nanmax(voltages_mv, initial=0)))
    )
    if not visible.any():
        return AverageWaves(np.full((len(marked), len(TIMES_S)), np.nan), limits_s, 0, 0, visible)
    # Any true deflection shows in two leads, so a lone early or late mark is a faulty one.
    spare = int(visible.sum() >= _LEADS_TO_SPARE_ONE)
    if ecg.marked_lead_by_lead:
        spare = max(spare, int(_STRAY_SHARE * (visible.sum() - 1)))
    # An expert's marks are never passed over.
    sure_onset_s = np.min(limits_s[marked & ecg.corrected("p_onset"), 0], initial=np.inf)
    sure_offset_s = np.max(limits_s[marked & ecg.corrected("p_offset"), 1], initial=-np.inf)
    earliest_s = float(TIMES_S[0]) + _BASELINE_S[1]
    onset_s = max(min(np.sort(limits_s[visible, 0])[spare], sure_onset_s), earliest_s)
    offset_s = max(np.sort(limits_s[visible, 1])[-1 - spare], sure_offset_s, onset_s + 2 / FS_HZ)

    beats_mv = sampled(ecg.filtered(_LOWPASS_HZ), ecg.fs_hz, anchors_s[..., None] + TIMES_S)
    before = _before(onset_s)
    last_s = max(min(offset_s + _BASELINE_S[1], -_QRS_CLEARANCE_S), offset_s + 1 / FS_HZ)
    after = _between(min(offset_s + _BASELINE_S[0], last_s - 0.006), last_s)
    means_mv = mean_over_beats(beats_mv - beats_mv[..., before].mean(axis=-1, keepdims=True))
    start_s, end_s = TIMES_S[before].mean(), TIMES_S[after].mean()
    means_mv -= np.outer(means_mv[:, after].mean(axis=1), (TIMES_S - start_s) / (end_s - start_s))
    if ecg.simultaneous:
        onset_s, offset_s = _without_flat_ends(means_mv[visible], onset_s, offset_s)
        onset_s = max(min(onset_s, sure_onset_s), earliest_s)
        offset_s = max(offset_s, sure_offset_s)
    return AverageWaves(means_mv, limits_s, onset_s, offset_s, visible)


def _between(start_s: float, end_s: float) -> Flags:
    return np.asarray((start_s <= TIMES_S) & (end_s >= TIMES_S))


def _before(onset_s: float) -> Flags:
    return _between(onset_s - _BASELINE_S[1], onset_s - _BASELINE_S[0])


def _without_flat_ends(means_mv: Floats, onset_s: float, offset_s: float) -> tuple[float, float]:
    """The outermost marks err outwards. Where every lead is still at its baseline, no wave is."""
    within = _between(onset_s, offset_s)
    sizes_mv = np.linalg.norm(np.nan_to_num(means_mv[:, within]), axis=0)
    noise_mv = np.median(np.linalg.norm(np.nan_to_num(means_mv[:, _before(onset_s)]), axis=0))
    foot_mv = np.clip(2 * noise_mv, *(share * sizes_mv.max() for share in _FOOT_SHARES))
    moving_s = TIMES_S[within][sizes_mv >= foot_mv]
    return max(onset_s, moving_s[0] - 0.5 / FS_HZ), min(offset_s, moving_s[-1] + 0.5 / FS_HZ)
