"""The permutation test behind every p-value that cannot be counted or read from a curve."""

import numpy as np
from scipy import stats

from cohort.arrays import Floats

_SHUFFLES_OF_X, _SHUFFLES_OF_Y = 250, 200
_FEW_LEVELS = 10


def has_few_levels(values: Floats) -> bool:
    """Whether the values are too coarse for a test that assumes a smooth distribution."""
    return len(np.unique(values)) <= min(len(values) / 2, _FEW_LEVELS)


def permutation_p(x: Floats, y: Floats, seed: int, swaps: Floats | None = None) -> float:
    """Twice the smaller tail of the sum of x times y, over 50,000 ways to match y with x.

    For two groups, `x` marks the members of one. `swaps` are further terms of the sum, each of
    which might as well have had the other sign.

    Each shuffle of x meets each shuffle of y. Any two of these meetings are independent, so they
    are as precise as 50,000 shuffles, at the cost of one product of matrices.
    """
    rng, swaps = np.random.default_rng(seed), np.empty(0) if swaps is None else swaps
    n = max(len(x), 1)
    x, y = x - x.sum() / n, y - y.sum() / n
    spread = np.sqrt((x @ x) * (y @ y) / max(n - 1, 1) + swaps @ swaps)
    if not spread:
        return 1.0

    def shuffled(values: Floats, sizes: Floats, n_times: int) -> Floats:
        signs = rng.choice([-1.0, 1.0], (n_times, len(sizes)))
        return np.hstack([rng.permuted(np.tile(values, (n_times, 1)), axis=1), signs * sizes])

    left = shuffled(x, np.ones(len(swaps)), _SHUFFLES_OF_X)
    drawn = left @ shuffled(y, swaps, _SHUFFLES_OF_Y).T / spread
    observed = (x @ y + swaps.sum()) / spread
    n_beyond = min(np.sum(drawn <= observed + 1e-9), np.sum(drawn >= observed - 1e-9))
    tail = (1 + n_beyond) / (1 + drawn.size)
    if not n_beyond:
        # A floor would blunt the correction for many tests. So the tail goes on as a gamma curve,
        # as skewed as the sum could be if all its terms leant the same way.
        cubes = np.sum(np.abs(x) ** 3) * np.sum(np.abs(y) ** 3) / n + np.sum(np.abs(swaps) ** 3)
        shape = 4 * (spread**3 / cubes) ** 2
        tail = min(tail, stats.gamma.sf(shape + abs(observed) * np.sqrt(shape), shape))
    return float(min(2 * tail, 1))
