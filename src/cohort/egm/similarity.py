"""The likeness of local activation waves, and the morphological regularity index (MRI).

After Faes et al. (IEEE TBME 49:1504, 2002), with each pair of waves realigned on its own.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.alignment import cut
from cohort.dsp.compiled import vectorised

HALF_WAVE_S, LAG_RANGE_S, MAX_SHIFT_S = 0.045, 0.02, 0.01
N_WAVES = 10


class Pairs(NamedTuple):
    """Each has shape (n_waves, N_WAVES - 1): a wave against the one that is 1, 2, ... before it.

    They hold all that any pair of thresholds needs. NaN marks a pair that does not exist.
    """

    cosine: Floats
    shifted_cosine: Floats
    lag_s: Floats
    covariance: Floats
    """Its normalised peak."""

    def realigned(self, min_covariance: float) -> Flags:
        return (self.covariance > min_covariance) & (np.abs(self.lag_s) <= MAX_SHIFT_S + 1e-9)

    def cosines(self, min_covariance: float) -> Floats:
        return np.where(self.realigned(min_covariance), self.shifted_cosine, self.cosine)


def whole_waves(signal: Floats, fs_hz: float, marks: Ints) -> Ints:
    """Keep the marks whose wave lies inside the signal and is not zero."""
    half = round(HALF_WAVE_S * fs_hz)
    inside = marks[(marks >= half) & (marks < len(signal) - half)]
    return inside[np.abs(cut(signal, inside, -half, half + 1)).max(axis=1, initial=0) > 0]


def compare_waves(
    signal: Floats, fs_hz: float, marks: Ints, *, covariance_s: float = 2 * HALF_WAVE_S
) -> Pairs:
    """`covariance_s` is the length of the excerpts on which the lag is found."""
    half, reach = round(HALF_WAVE_S * fs_hz), round(LAG_RANGE_S * fs_hz)
    stretches = np.ascontiguousarray(cut(signal, marks, -half - reach, half + reach + 1), float)
    pairs = Pairs(*np.full((4, len(marks), N_WAVES - 1), np.nan))
    excerpts = unit_excerpts(signal, marks, round(covariance_s / 2 * fs_hz), reach)
    _compare(stretches, excerpts, reach, *pairs)
    return pairs._replace(lag_s=pairs.lag_s / fs_hz)


def unit_excerpts(signal: Floats, marks: Ints, half: int, n_zeros: int = 0) -> Floats:
    """Waves without their mean and of norm 1, with `n_zeros` on each side."""
    waves = cut(signal, marks, -half, half + 1).astype(float)
    waves -= waves.mean(axis=1, keepdims=True)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-300
    return np.pad(waves, ((0, 0), (n_zeros, n_zeros)))


@vectorised
def _product(rows: Floats, later: int, earlier: int, lag: int, other_lag: int, reach: int) -> float:
    total = 0.0
    for at in range(reach, rows.shape[1] - reach):
        total += rows[later, unsigned(at + lag)] * rows[earlier, unsigned(at + other_lag)]
    return total


@vectorised
def _compare(
    stretches: Floats, excerpts: Floats, reach: int,
    cosine: Floats, shifted_cosine: Floats, lags: Floats, covariance: Floats,
) -> None:  # fmt: skip
    for later in range(len(stretches)):
        for back in range(min(later, N_WAVES - 1)):
            earlier, best, best_lag = later - back - 1, -2.0, 0
            for lag in range(-reach, reach + 1):
                value = _product(excerpts, later, earlier, lag, 0, reach)
                if value > best:
                    best, best_lag = value, lag
            lags[later, back], covariance[later, back] = best_lag, best
            energy = _product(stretches, earlier, earlier, 0, 0, reach)
            for lag, result in ((0, cosine), (best_lag, shifted_cosine)):
                norms = (
                    np.sqrt(energy * _product(stretches, later, later, lag, lag, reach)) + 1e-300
                )
                result[later, back] = min(
                    max(_product(stretches, later, earlier, lag, 0, reach) / norms, -1.0), 1.0
                )


def regularity(cosines: Floats, min_cosines: Floats) -> Floats:
    """The share of similar pairs among each wave and its 9 predecessors; NaN for the first 9.

    The result has shape (n_waves, len(min_cosines)).
    """
    counts = np.cumsum(cosines[..., None] > min_cosines, axis=0)
    shares = np.full((len(cosines), len(min_cosines)), np.nan)
    if len(cosines) >= N_WAVES:
        # Of the last ten waves, all but the first `back + 1` have such a partner among them.
        within = [
            counts[N_WAVES - 1 :, back] - counts[back : back + 1 - N_WAVES, back]
            for back in range(N_WAVES - 1)
        ]
        shares[N_WAVES - 1 :] = np.sum(within, axis=0) / (N_WAVES * (N_WAVES - 1) / 2)
    return shares
