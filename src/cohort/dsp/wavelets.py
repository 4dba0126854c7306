"""The undecimated quadratic-spline wavelet transform."""

import numpy as np
import pywt

from cohort.arrays import Floats

_LOW, _HIGH = [1 / 8, 3 / 8, 3 / 8, 1 / 8], [0.0, 2.0, -2.0, 0.0]
_SPLINE = pywt.Wavelet("quadratic spline", filter_bank=(_LOW, _HIGH, _LOW, _HIGH))


def spline_transform(signal: Floats, n_levels: int) -> Floats:
    """Return scales 2^1 to 2^n_levels of one lead, shape (n_levels, n_samples).

    Each scale is a smoothed slope. Its sample n lies between samples n and n + 1 of the signal.
    """
    margin = 2 ** (n_levels + 1)
    tail = margin + -len(signal) % 2**n_levels
    padded = np.pad(np.asarray(signal, dtype=float), (margin, tail), mode="edge")
    details = pywt.swt(padded, _SPLINE, level=n_levels, trim_approx=True)[:0:-1]
    starts = [margin - 2**level + 1 for level in range(n_levels)]
    return np.array([d[s : s + len(signal)] for d, s in zip(details, starts, strict=True)])
