"""A long signal reduced to what a screen can show."""

import numpy as np

from cohort.arrays import Floats


def extremes_per_bin(signal: Floats, per_bin: int) -> Floats:
    """Return the lowest and highest valid value in each bin, shape (n_bins, n_leads, 2)."""
    starts = np.arange(0, len(signal), per_bin)
    leads = np.ascontiguousarray(signal.T)
    low, high = np.fmin.reduceat(leads, starts, axis=1), np.fmax.reduceat(leads, starts, axis=1)
    return np.stack([low.T, high.T], axis=-1)
