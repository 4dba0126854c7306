"""A record's episodes, from its beats and its second-by-second evidence."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.segmentation import best_states
from cohort.ecg.rhythm import spans
from cohort.ecg.rhythm.atrial_episodes import atrial_spans_s
from cohort.ecg.rhythm.fibrillation_signs import vf_odds
from cohort.ecg.rhythm.ventricular_network import OTHER, STEPS_PER_S, VF, VT

FASTEST_BPM = 330
# Rows are from, and columns to: other rhythm, VT, VF.
_VENTRICULAR_COSTS = np.array([[0, 3, 5], [3, 0, 4], [5, 4, 0]], dtype=float)
_MIN_VF_S, _MIN_SUSTAINED_VT_S = 3, 4
# Probabilities: of V for a beat in a run, and of VT or VF for the run's waves.
_V_WITHIN_A_RUN, _V_IF_SQUEEZED, _MIN_RUN_SUPPORT = 0.3, 0.05, 0.05
_BEAT_REACH_S, _SQUEEZED_RR_S = 0.1, 0.4


class Findings(NamedTuple):
    """All that is known of a record before its episodes."""

    beats_s: Floats
    labels: np.ndarray
    v_probability: Floats
    rhythms: Floats
    """Each beat's probabilities of the atrial rhythms, shape (n_beats, 4)."""
    ventricular: Floats
    """From `ventricular_evidence`."""
    band_shares: Floats
    sizes: Floats
    """Both from `fibrillation_signs`."""
    unreadable: Flags
    """For each second."""
    duration_s: float


def detect_episodes(found: Findings) -> pd.DataFrame:
    vf_s, vt_s = _ventricular_spans_s(found)
    ventricular_s = np.concatenate([vf_s, vt_s])
    unreadable_s = spans.runs(found.unreadable).astype(float)
    unreadable_s = np.concatenate([unreadable_s, _too_fast_s(found.beats_s)])
    lost_s = spans.without_spans(spans.merged_spans(unreadable_s), ventricular_s, min_length_s=0.99)
    hidden_s = spans.merged_spans(np.concatenate([ventricular_s, lost_s]))
    by_kind = atrial_spans_s(found.beats_s, found.labels, found.rhythms, hidden_s)
    by_kind = {kind: spans.without_spans(own_s, vf_s) for kind, own_s in by_kind.items()}
    return spans.episode_table(
        {**by_kind, "vt": vt_s, "vf": vf_s, "unreadable": lost_s}, found.duration_s
    )


def fast_ventricular_runs_s(beats_s: Floats, labels: np.ndarray, v_probability: Floats) -> Floats:
    """Beside V beats, a beat needs less to count as ventricular: least where they come fastest.

    A beat that is squeezed between two V beats is a fusion or a capture, and counts anyway.
    """
    if len(beats_s) < 3:
        return np.empty((0, 2))
    is_v, is_close = labels == "V", np.diff(beats_s) < _SQUEEZED_RR_S
    close_before, close_after = np.append(False, is_close), np.append(is_close, False)
    least = np.where(close_before | close_after, _V_IF_SQUEEZED, _V_WITHIN_A_RUN)
    flags = is_v | (labels == "F") | ((labels != "Q") & (v_probability > least))
    flags[1:-1] |= is_v[:-2] & is_v[2:] & is_close[:-1] & is_close[1:]
    inner_s = spans.fast_and_slow_runs_s(beats_s, flags)[0]
    runs_s = inner_s + np.array([-_BEAT_REACH_S, _BEAT_REACH_S])
    is_fastest = np.diff(inner_s)[:, 0] < _SQUEEZED_RR_S * (_counts(beats_s, runs_s) - 1)
    return runs_s[_counts(beats_s[is_v], runs_s) >= np.where(is_fastest, 1, 2)]


def _counts(times_s: Floats, spans_s: Floats) -> Ints:
    return np.diff(np.searchsorted(times_s, spans_s), axis=1)[:, 0]


def _ventricular_spans_s(found: Findings) -> tuple[Floats, Floats]:
    """Return VF and VT. A short run needs the labels of its beats and some support by the waves."""
    by_second = found.ventricular.mean(axis=2).T.astype(float)
    by_second[:, VF] *= vf_odds(found.band_shares, found.sizes)
    by_second /= by_second.sum(axis=1, keepdims=True)
    states = best_states(np.log(by_second + 0.01), _VENTRICULAR_COSTS)
    vf_s = spans.runs(states == VF).astype(float)
    vf_s = vf_s[np.diff(vf_s)[:, 0] >= _MIN_VF_S]
    sustained_s = spans.runs((states == VT) | (states == VF)).astype(float)
    sustained_s = sustained_s[np.diff(sustained_s)[:, 0] >= _MIN_SUSTAINED_VT_S]

    runs_s = fast_ventricular_runs_s(found.beats_s, found.labels, found.v_probability)
    support = 1 - found.ventricular[OTHER].ravel()
    steps = (runs_s * STEPS_PER_S).astype(int).clip(0)
    is_supported = np.array(
        [support[first : last + 1].max() > _MIN_RUN_SUPPORT for first, last in steps], bool
    )
    vt_s = spans.merged_spans(np.concatenate([runs_s[is_supported], sustained_s]))
    return vf_s, spans.without_spans(vt_s, vf_s, min_length_s=0.5)


def _too_fast_s(beats_s: Floats) -> Floats:
    """Above `FASTEST_BPM` beats cannot be counted, so nothing is claimed."""
    if len(beats_s) < 2:
        return np.empty((0, 2))
    return beats_s[spans.runs(median_filter(np.diff(beats_s), 9) < 60 / FASTEST_BPM)]


def labels_within_episodes(
    beats_s: Floats, labels: np.ndarray, episodes: pd.DataFrame
) -> np.ndarray:
    """No beat is premature in AF or flutter, and none has a class in VF or where nothing is read."""
    labels = labels.copy()
    for kind, before, after in (
        ("af", "S", "N"),
        ("afl", "S", "N"),
        ("svt", "N", "S"),
        ("vt", "NS", "V"),
        ("vf", "NSVF", "Q"),
        ("unreadable", "NSVF", "Q"),
    ):
        during = spans.inside(beats_s, spans.spans_of(episodes, kind))
        labels[during & np.isin(labels, [*before])] = after
    return labels
