"""How well scores separate two classes, and intervals for shares."""

import numpy as np
from scipy.stats import binomtest

from cohort.arrays import Flags, Floats


def roc_curve(scores: Floats, is_positive: Flags, weights: Floats) -> tuple[Floats, Floats]:
    """Return the false and the true positive rate at each threshold, from (0, 0)."""
    places = np.unique(-scores, return_inverse=True)[1]
    false, true = (
        np.append(0, np.cumsum(np.bincount(places, weights * own)))
        for own in (~is_positive, is_positive)
    )
    with np.errstate(invalid="ignore"):
        return false / false[-1], true / true[-1]


def auc(scores: Floats, is_positive: Flags, weights: Floats) -> float:
    """NaN if a class has no weight."""
    false, true = roc_curve(scores, is_positive, weights)
    return float(np.trapezoid(true, false))


def exact_interval_pct(n_hits: int, n_trials: int) -> tuple[float, float]:
    """The 95 % interval of Clopper and Pearson."""
    if not n_trials:
        return np.nan, np.nan
    low, high = binomtest(n_hits, n_trials).proportion_ci()
    return 100 * low, 100 * high
