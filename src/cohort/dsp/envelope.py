"""A long signal reduced to what a screen can show."""

import numpy as np

from cohort.arrays import Floats


class Envelope:
    """The lowest and highest valid value in each bin, gathered from parts that may overlap."""

    def __init__(self, n_samples: int, n_leads: int, max_bins: int) -> None:
        self.per_bin = max(-(-n_samples // max_bins), 1)
        self.extremes = np.full((-(-n_samples // self.per_bin), n_leads, 2), np.nan, np.float32)

    def add(self, part: Floats, first_sample: int) -> None:
        starts = np.maximum(np.arange(-(first_sample % self.per_bin), len(part), self.per_bin), 0)
        bins = self.extremes[first_sample // self.per_bin :][: len(starts)]
        for side, extreme in enumerate((np.fmin, np.fmax)):
            bins[..., side] = extreme(bins[..., side], extreme.reduceat(part.T, starts, axis=1).T)
