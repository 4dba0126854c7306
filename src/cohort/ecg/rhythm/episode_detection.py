"""A record's episodes, from its beats and its second-by-second evidence."""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Flags, Floats
from cohort.dsp.segmentation import best_states
from cohort.ecg.rhythm import spans
from cohort.ecg.rhythm.atrial_fibrillation import af_spans_s
from cohort.ecg.rhythm.ventricular_network import VF, VT

VT_RR_S, VT_BEATS = 0.6, 3
# Rows are from, and columns to: other rhythm, VT, VF.
_SWITCH_COSTS = np.array([[0, 6, 2.5], [6, 0, 2], [2.5, 2, 0]], dtype=float)
_NARROW_S, _NARROW_REACH_S, _NARROW_VETO = 0.075, 0.035, 6.0
_MIN_VF_S, _MIN_SUSTAINED_VT_S = 3, 10
_BEAT_REACH_S, _SQUEEZED_RR_S = 0.1, 0.4
# Without a change of shape to go by, a slower wide rhythm is as likely to be bundle branch block.
_SUSTAINED_RR_S = 0.48


def ventricular_runs_s(beats_s: Floats, is_ventricular: Flags) -> tuple[Floats, Flags]:
    """Return the first and last beat of each run of three or more, and whether it is fast."""
    first, stop = spans.runs(is_ventricular).T
    first, last = first[stop - first >= VT_BEATS], stop[stop - first >= VT_BEATS] - 1
    spans_s = np.column_stack([beats_s[first], beats_s[last]])
    return spans_s, (spans_s[:, 1] - spans_s[:, 0]) / (last - first) < VT_RR_S


def detect_episodes(
    beats_s: Floats,
    labels: np.ndarray,
    p_probability: Floats,
    qrs_widths_s: Floats,
    evidence: Floats,
    unreadable: Flags,
    duration_s: float,
) -> pd.DataFrame:
    """`evidence` is from `ventricular_evidence`, and like `unreadable` has a value per second."""
    scores = np.log(evidence.T + 0.01)
    scores[_supraventricular_seconds(beats_s, qrs_widths_s, len(scores)), VT:] -= _NARROW_VETO
    states = best_states(scores, _SWITCH_COSTS)
    vf_s, sustained_s = (spans.runs(states == state).astype(float) for state in (VF, VT))
    vf_s = vf_s[vf_s[:, 1] - vf_s[:, 0] >= _MIN_VF_S]
    counts = np.diff(np.searchsorted(beats_s, sustained_s), axis=1)[:, 0]
    lengths_s = sustained_s[:, 1] - sustained_s[:, 0]
    is_sustained = (lengths_s >= _MIN_SUSTAINED_VT_S) & (lengths_s < _SUSTAINED_RR_S * counts)
    sustained_s = sustained_s[is_sustained]

    spans_s, is_fast = ventricular_runs_s(beats_s, _in_ventricular_runs(beats_s, labels))
    n_sure = np.diff(np.searchsorted(beats_s[labels == "V"], spans_s + np.array([0, 1e-6])))[:, 0]
    is_fast &= n_sure >= 2
    fast_s = spans_s[is_fast] + [-_BEAT_REACH_S, _BEAT_REACH_S]
    vt_s = spans.merged_spans(np.concatenate([fast_s, sustained_s]))
    vt_s = spans.without_spans(vt_s, vf_s, min_length_s=0.5)
    ventricular_s = np.concatenate([vf_s, vt_s])
    unreadable_s = spans.runs(unreadable).astype(float)
    lost_s = spans.without_spans(unreadable_s, ventricular_s, min_length_s=0.99)

    is_conducted = np.isin(labels, ["N", "S"]) & ~spans.inside(beats_s, ventricular_s)
    af_s = af_spans_s(beats_s, is_conducted, p_probability)
    af_s = spans.without_spans(af_s, np.concatenate([vf_s, sustained_s, lost_s]), min_length_s=3)
    by_kind = {"af": af_s, "vt": vt_s, "vf": vf_s, "unreadable": lost_s}
    return spans.episode_table(by_kind, duration_s)


def _supraventricular_seconds(beats_s: Floats, qrs_widths_s: Floats, n_seconds: int) -> Flags:
    """Regular, narrow complexes are neither VT nor VF, however fast they come."""
    rr_s = np.diff(beats_s)
    is_regular = np.abs(np.diff(rr_s)) < 0.06 * rr_s[1:]
    is_narrow = np.abs(qrs_widths_s[2:] - _NARROW_S) < _NARROW_REACH_S
    steady = uniform_filter1d((is_regular & is_narrow).astype(float), 11) > 0.8
    return np.bincount(beats_s[2:][steady].astype(int), minlength=n_seconds)[:n_seconds] > 0


def _in_ventricular_runs(beats_s: Floats, labels: np.ndarray) -> Flags:
    """V and F beats, and any beat squeezed between two V beats, which is a fusion or a capture."""
    flags = np.isin(labels, ["V", "F"])
    is_v = labels == "V"
    is_close = np.diff(beats_s) < _SQUEEZED_RR_S
    flags[1:-1] |= is_v[:-2] & is_v[2:] & is_close[:-1] & is_close[1:]
    return flags


def labels_within_episodes(
    beats_s: Floats, labels: np.ndarray, episodes: pd.DataFrame
) -> np.ndarray:
    """No beat is premature in AF, and none has a class in VF or where nothing can be read."""
    labels = labels.copy()
    for kind, before, after in (
        ("af", "S", "N"),
        ("vt", "NS", "V"),
        ("vf", "NSVF", "Q"),
        ("unreadable", "NSVF", "Q"),
    ):
        during = spans.inside(beats_s, spans.spans_of(episodes, kind))
        labels[during & np.isin(labels, [*before])] = after
    return labels
