"""How the activations of two neighbouring bipoles relate."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.ecg.scoring.marks import match
from cohort.egm.similarity import HALF_WAVE_S, LAG_RANGE_S, unit_excerpts

_SAME_WAVEFRONT_S, _MIN_PAIRS = 0.05, 5


class Link(NamedTuple):
    n_pairs: int
    delay_ms: float
    """The median by which the second bipole follows the first."""
    delay_iqr_ms: float
    similarity: float
    """The median of the waves' best correlation, whose sign a bipole's orientation may flip."""


def link(
    first: Floats, first_marks: Ints, second: Floats, second_marks: Ints, fs_hz: float
) -> Link:
    ours, theirs = match(first_marks / fs_hz, second_marks / fs_hz, _SAME_WAVEFRONT_S)
    if len(ours) < _MIN_PAIRS:
        return Link(len(ours), np.nan, np.nan, np.nan)
    half, reach = round(HALF_WAVE_S * fs_hz), round(LAG_RANGE_S * fs_hz)
    waves = unit_excerpts(first, first_marks[ours], half)
    others = unit_excerpts(second, second_marks[theirs], half, reach)
    shifted = np.lib.stride_tricks.sliding_window_view(others, waves.shape[1], axis=1)
    best = np.abs(np.einsum("pln,pn->pl", shifted, waves)).max(axis=1)
    delays_ms = (second_marks[theirs] - first_marks[ours]) * 1000 / fs_hz
    low, middle, high = np.quantile(delays_ms, [0.25, 0.5, 0.75])
    return Link(len(ours), middle, high - low, float(np.median(best)))
