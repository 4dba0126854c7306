"""AF from beats: an irregularly irregular rhythm that also lacks a P wave."""

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.compiled import compiled
from cohort.dsp.segmentation import best_states
from cohort.ecg.rhythm.spans import runs

_REACH = 8
"""Beats on each side over which irregularity is judged."""
_IRREGULAR = 0.06
"""The relative change of RR at which a rhythm is as likely to be AF as not."""
_SWITCH_COST = 9.0
_MAX_RR_S = 3.0
_MIN_BEATS = 10


def af_spans_s(beats_s: Floats, is_conducted: Flags, p_probability: Floats) -> Floats:
    """Return onsets and ends, shape (n_episodes, 2). `is_conducted` leaves out V and Q beats."""
    if len(beats_s) < _MIN_BEATS:
        return np.empty((0, 2))
    rr_s = np.diff(beats_s, prepend=np.nan)
    # The interval after a ventricular beat is as much its doing as the one before.
    usable = is_conducted & np.roll(is_conducted, 1) & (rr_s < _MAX_RR_S)
    irregularity = _irregularity(np.where(usable, rr_s, np.nan))
    # Logs of odds. Each sign can veto, but neither can prove AF against the other.
    by_rhythm = np.clip(2 * np.log(irregularity / _IRREGULAR + 1e-9), -3, 1.5)
    by_rhythm[np.isnan(by_rhythm)] = -0.8
    p = np.clip(p_probability, 1e-3, 1 - 1e-3)
    by_atria = np.clip(0.8 * np.log((1 - p) / p), -3.5, 0.8)
    evidence = np.where(is_conducted, by_rhythm + by_atria, 0) - 0.02
    evidence[rr_s > 3 * _MAX_RR_S] = -4 * _SWITCH_COST
    scores = np.column_stack([np.zeros(len(evidence)), evidence])
    in_af = best_states(scores, _SWITCH_COST * (1 - np.eye(2))) == 1
    first, stop = runs(in_af).T
    midpoints_s = (beats_s[1:] + beats_s[:-1]) / 2
    edges_s = np.concatenate([[beats_s[0] - 0.5], midpoints_s, [beats_s[-1] + 0.5]])
    onsets_s = np.maximum(edges_s[first], beats_s[first] - 1)
    ends_s = np.minimum(edges_s[stop], beats_s[stop - 1] + 1)
    totals = np.array([evidence[a:b].sum() for a, b in zip(first, stop, strict=True)])
    return np.column_stack([onsets_s, ends_s])[totals > 0.6 * _SWITCH_COST]


@compiled
def _irregularity(rr_s: Floats) -> Floats:
    """Return the typical relative change of RR, at the period of 1, 2 or 3 beats that fits best.

    Bigeminy and trigeminy repeat at one of these, and AF at none.
    """
    known = np.flatnonzero(np.isfinite(rr_s))
    result, changes = np.full(len(rr_s), np.nan), np.empty(2 * _REACH + 1)
    for centre in range(len(known)):
        start = max(min(centre - _REACH, len(known) - len(changes)), 0)
        stop, least = min(start + len(changes), len(known)), np.inf
        for period in (1, 2, 3):
            count = 0
            for at in range(start + period, stop):
                one, other = rr_s[known[at]], rr_s[known[at - period]]
                change, place = 2 * abs(one - other) / (one + other), count
                while place and changes[place - 1] > change:
                    changes[place] = changes[place - 1]
                    place -= 1
                changes[place], count = change, count + 1
            if count >= 4:
                least = min(least, changes[count // 2])
            if least < _IRREGULAR / 4:
                break
        if np.isfinite(least):
            result[known[centre]] = least
    return result
