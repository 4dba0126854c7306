"""Sample entropy, Lempel-Ziv complexity and Poincaré indices."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Flags, Floats
from cohort.dsp.compiled import compiled, vectorised


def sample_entropy(signal: Floats, tolerance: float) -> float:
    """-ln(A / B) for templates of 2 and 3 samples, by Chebyshev distance; NaN if none match."""
    if len(signal) < 4:
        return np.nan
    values = np.asarray(signal, dtype=float)
    # In order of their first sample, a template's possible matches lie side by side.
    order = np.argsort(values[:-2])
    n_short, n_long = _count_matches(values[order], values[order + 1], values[order + 2], tolerance)
    return float(-np.log(n_long / n_short)) if n_long else np.nan


@vectorised
def _count_matches(
    first: Floats, second: Floats, third: Floats, tolerance: float
) -> tuple[int, int]:
    n_short, n_long, stop = 0, 0, 0
    for one in range(len(first)):
        while stop < len(first) and first[stop] - first[one] <= tolerance:
            stop += 1
        for other in range(one + 1, stop):
            short = abs(second[unsigned(other)] - second[one]) <= tolerance
            n_short += short
            n_long += short & (abs(third[unsigned(other)] - third[one]) <= tolerance)
    return n_short, n_long


def lempel_ziv(signal: Floats) -> float:
    """Phrases of the signal cut at its median, over the n / log2(n) of a random one."""
    return float(count_phrases(signal >= np.median(signal)) * np.log2(len(signal)) / len(signal))


@compiled
def count_phrases(bits: Flags) -> int:
    """Count LZ76 phrases in linear time, with a suffix automaton. An unfinished last one counts."""
    size = 2 * len(bits) + 1
    moves, links = np.full((size, 2), -1, np.int32), np.full(size, -1, np.int32)
    lengths, first_ends = np.zeros(size, np.int32), np.zeros(size, np.int32)
    n_states, last = 1, 0
    for at in range(len(bits)):
        bit, new, state = 1 if bits[at] else 0, n_states, last
        lengths[new], first_ends[new], links[new] = at + 1, at, 0
        n_states, last = n_states + 1, new
        while state >= 0 and moves[state, bit] < 0:
            moves[state, bit], state = new, links[state]
        if state < 0:
            continue
        target = moves[state, bit]
        links[new] = target
        if lengths[target] > lengths[state] + 1:
            clone, n_states = n_states, n_states + 1
            moves[clone, 0], moves[clone, 1] = moves[target, 0], moves[target, 1]
            lengths[clone], first_ends[clone] = lengths[state] + 1, first_ends[target]
            links[clone], links[target], links[new] = links[target], clone, clone
            while state >= 0 and moves[state, bit] == target:
                moves[state, bit], state = clone, links[state]
    n_phrases, state = 0, 0
    for at in range(len(bits)):
        state = moves[state, 1 if bits[at] else 0]
        if first_ends[state] == at:
            n_phrases, state = n_phrases + 1, 0
    return n_phrases + int(state != 0)


class Poincare(NamedTuple):
    sd1: float
    sd2: float
    ratio: float


def poincare(series: Floats) -> Poincare:
    """Spread across and along the line of identity; NaN with fewer than 3 values."""
    if len(series) < 3:
        return Poincare(np.nan, np.nan, np.nan)
    sd1, sd2 = (
        float(np.std(series[1:] + sign * series[:-1], ddof=1) / np.sqrt(2)) for sign in (-1, 1)
    )
    return Poincare(sd1, sd2, sd1 / sd2 if sd2 > 1e-9 * np.abs(series).max() else np.nan)
