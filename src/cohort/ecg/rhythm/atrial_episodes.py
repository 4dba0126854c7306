"""AF, flutter and SVT, from each beat's label and its probabilities of the atrial rhythms."""

import numpy as np
from scipy.ndimage import median_filter

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.segmentation import best_states
from cohort.ecg.beats.labels import AF, FLUTTER, SINUS, SVT
from cohort.ecg.rhythm import spans

# From and to: sinus rhythm, AF, flutter, SVT.
_COSTS = np.array([[0, 12, 20, 8], [12, 0, 25, 15], [20, 25, 0, 15], [8, 15, 15, 0]], dtype=float)
_MAX_BRIDGED_S = 30.0
"""AF or flutter on both sides of a shorter stretch without conducted beats is one episode."""
_EDGE_BEATS, _LONG_RUN_BEATS = 7, 30
_STEADY_LOG_RR, _TACHYCARDIA_RR_S, _JUMP = 0.1, 0.55, 1.3
_FAST_RR_S, _BEAT_REACH_S = 0.6, 0.1


def atrial_spans_s(
    beats_s: Floats, labels: np.ndarray, rhythms: Floats, hidden_s: Floats
) -> dict[str, Floats]:
    """`hidden_s` is where the beats say nothing of the atria."""
    is_seen = ~spans.inside(beats_s, hidden_s)
    beats_s, labels = beats_s[is_seen], labels[is_seen]
    scores, states = np.log(rhythms[is_seen] + 0.01).astype(float), np.full(len(beats_s), SINUS)
    af_s: list[Floats] = [np.empty((0, 2))]
    flutter_s = af_s.copy()
    parts = np.split(np.arange(len(beats_s)), np.flatnonzero(np.diff(beats_s) > _MAX_BRIDGED_S) + 1)
    for part in filter(len, parts):
        own = best_states(scores[part], _COSTS)
        own[(own == SINUS) & _within_abrupt_tachycardia(beats_s[part], labels[part] == "S")] = SVT
        states[part] = own = _with_flutter_told_from_svt(own, scores[part])
        af_s.append(_spans_of_beats_s(beats_s[part], spans.runs(own == AF)))
        flutter_s.append(_spans_of_beats_s(beats_s[part], spans.runs(own == FLUTTER)))
    is_atrial = np.isin(states, [SINUS, SVT]) & (labels == "S")
    is_fast = np.diff(beats_s, prepend=beats_s[:1]) < _FAST_RR_S
    is_atrial |= (states == SVT) & (labels == "N") & is_fast
    svt_s = spans.fast_and_slow_runs_s(beats_s, is_atrial)[0] + [-_BEAT_REACH_S, _BEAT_REACH_S]
    return {
        "af": np.concatenate(af_s),
        "afl": np.concatenate(flutter_s),
        "svt": spans.without_spans(svt_s, hidden_s, min_length_s=0.5),
    }


def _with_flutter_told_from_svt(states: Ints, scores: Floats) -> Ints:
    """At 2:1 they look alike. One tachycardia gets one name, and a long one beside AF is flutter."""
    states = states.copy()
    for first, stop in spans.runs(np.isin(states, [FLUTTER, SVT])):
        totals, about = scores[first:stop].sum(axis=0), states[max(first - 1, 0) : stop + 1]
        is_flutter = FLUTTER in about and totals[FLUTTER] > totals[SVT]
        is_flutter |= AF in about and stop - first >= _LONG_RUN_BEATS
        states[first:stop] = FLUTTER if is_flutter else SVT
    return states


def _within_abrupt_tachycardia(beats_s: Floats, is_s: Flags) -> Flags:
    """Flag steady, fast stretches that begin or end with S beats and a jump in rate.

    The network cannot see either end from the middle of a long one. But the sinus node does not
    change its rate at once, so it cannot have taken over unless the rate jumped.
    """
    flags = np.zeros(len(beats_s), bool)
    if len(beats_s) < 3 * _EDGE_BEATS:
        return flags
    rr_s = median_filter(np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1]), _EDGE_BEATS)
    is_steady = (
        np.abs(np.diff(np.log(rr_s + 1e-6), prepend=np.log(rr_s[0] + 1e-6))) < _STEADY_LOG_RR
    )
    for first, stop in spans.runs(is_steady & (rr_s < _TACHYCARDIA_RR_S)):
        for inner, outer in (
            (slice(first, first + _EDGE_BEATS), slice(max(first - _EDGE_BEATS, 0), first)),
            (slice(stop - _EDGE_BEATS, stop), slice(stop, stop + _EDGE_BEATS)),
        ):
            if stop - first >= 2 * _EDGE_BEATS and len(rr_s[outer]) and is_s[inner].mean() > 0.5:
                flags[first:stop] |= np.median(rr_s[outer]) > _JUMP * np.median(rr_s[inner])
    return flags


def _spans_of_beats_s(beats_s: Floats, runs: Ints) -> Floats:
    """From halfway to the beat before each run until halfway to the one after, but at most 1 s."""
    reach_s = np.minimum(np.diff(beats_s, prepend=beats_s[0] - 1, append=beats_s[-1] + 1) / 2, 1)
    first, stop = runs.T
    return np.column_stack([beats_s[first] - reach_s[first], beats_s[stop - 1] + reach_s[stop]])
