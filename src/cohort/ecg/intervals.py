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


def rmssd_ms(times_s: Floats, is_normal: Flags) -> float:
    """RMS difference of successive intervals, over every three normal beats in a row."""
    usable = is_normal[2:] & is_normal[1:-1] & is_normal[:-2]
    if not usable.any():
        return np.nan
    return float(1000 * np.sqrt(np.mean(np.diff(times_s, n=2)[usable] ** 2)))
