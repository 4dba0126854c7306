"""Episodes against a reference, by overlap or second by second."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.ecg.rhythm.spans import inside

OVERLAP_TOLERANCE_S = 1.0
_NO_SPANS = np.empty((0, 2))


class EpisodeCounts(NamedTuple):
    n_found: int
    """Reference episodes that a detection overlaps."""
    n_missed: int
    n_confirmed: int
    """Detections that overlap a reference episode."""
    n_false: int


class SecondCounts(NamedTuple):
    true_s: int
    missed_s: int
    false_s: int
    clear_s: int


def overlaps(spans_s: Floats, others_s: Floats, tolerance_s: float = OVERLAP_TOLERANCE_S) -> Flags:
    n_started = np.searchsorted(np.sort(others_s[:, 0]), spans_s[:, 1] + tolerance_s, "right")
    return n_started > np.searchsorted(np.sort(others_s[:, 1]), spans_s[:, 0] - tolerance_s)


def count_episodes(
    found_s: Floats, reference_s: Floats, ignored_s: Floats = _NO_SPANS
) -> EpisodeCounts:
    """A detection that overlaps only `ignored_s` is neither true nor false."""
    hit, confirmed = overlaps(reference_s, found_s), overlaps(found_s, reference_s)
    false = ~confirmed & ~overlaps(found_s, ignored_s)
    return EpisodeCounts(int(hit.sum()), int(np.sum(~hit)), int(confirmed.sum()), int(false.sum()))


def count_seconds(
    found_s: Floats, reference_s: Floats, span_s: tuple[float, float], ignored_s: Floats = _NO_SPANS
) -> SecondCounts:
    times_s = np.arange(span_s[0] + 0.5, span_s[1])
    times_s = times_s[~inside(times_s, ignored_s)]
    ours, theirs = inside(times_s, found_s), inside(times_s, reference_s)
    return SecondCounts(*(int(np.sum(a & b)) for b in (theirs, ~theirs) for a in (ours, ~ours)))
