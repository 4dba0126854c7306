"""RR intervals. A beat owns the interval that ends on it."""

import numpy as np
from scipy.ndimage import median_filter

from cohort.arrays import Flags, Floats

_LOCAL_BEATS = 21


def relative_rr(times_s: Floats) -> Floats:
    """Return each beat's interval over the local median; NaN for the first beat."""
    ratios = np.full(len(times_s), np.nan)
    if len(times_s) > 1:
        rr_s = np.diff(times_s)
        ratios[1:] = rr_s / median_filter(rr_s, size=_LOCAL_BEATS, mode="reflect")
    return ratios


def prevailing_rr_s(times_s: Floats) -> float:
    """Return the median interval by time, which fast runs sway less than the median by beat."""
    rr_s = np.diff(times_s)
    return float(np.quantile(rr_s, 0.5, weights=rr_s, method="inverted_cdf"))


def unmarked_spans_s(times_s: Floats, duration_s: float, longer_than_s: float) -> Floats:
    """Return the long stretches without a beat, those at the record's ends too: shape (n_spans, 2)."""
    edges_s = np.concatenate([[0], times_s, [duration_s]])
    first = np.flatnonzero(np.diff(edges_s) > longer_than_s)
    return np.column_stack([edges_s[first], edges_s[first + 1]])


def early_beats(times_s: Floats, max_deviation: float = 0.2) -> Flags:
    """Flag the beats whose interval is shorter than the local median by more than this share."""
    return relative_rr(times_s) < 1 - max_deviation
