"""How well scores separate two classes, and intervals for shares."""

import numpy as np
from scipy import optimize, stats

from cohort.arrays import Flags, Floats, Ints

_WEIGHT_OF_THE_MODEL = 6
"""In subjects. Few subjects say little of their own variance, and separated classes say nothing."""


def roc_curve(scores: Floats, is_positive: Flags, weights: Floats) -> tuple[Floats, Floats]:
    """Return the false and the true positive rate at each threshold, from (0, 0).

    Both are NaN if a class has no weight.
    """
    from sklearn import config_context, metrics

    if not (weights[is_positive].any() and weights[~is_positive].any()):
        return np.full(2, np.nan), np.full(2, np.nan)
    with config_context(skip_parameter_validation=True):
        false, true, _ = metrics.roc_curve(
            is_positive, scores, sample_weight=weights, drop_intermediate=False
        )
    return false, true


def auc(scores: Floats, is_positive: Flags, weights: Floats) -> float:
    """NaN if a class has no weight."""
    false, true = roc_curve(scores, is_positive, weights)
    return float(np.trapezoid(true, false))


def auc_interval(
    scores: Floats, is_positive: Flags, weights: Floats, subjects: Ints
) -> tuple[float, float]:
    """The 95 % interval of `auc`, for scores that are fixed. NaN if a class has no weight.

    `subjects` numbers each row's subject from 0. A subject may have several rows, in either class.

    The interval holds each AUC from which the observed one is not too far, judged by the variance
    at that AUC. So it has a width even where the classes are fully separated. That variance is
    Hanley and McNeil's, scaled to DeLong's over subjects, which allows for ties and for pairs.
    """
    if not (weights[is_positive].any() and weights[~is_positive].any()):
        return np.nan, np.nan
    shares = [weights * own / weights[own].sum() for own in (is_positive, ~is_positive)]
    beaten = placements(scores, is_positive, weights)
    observed = float(np.clip(shares[0] @ beaten, 0, 1))
    sizes = [1 / np.sum(np.bincount(subjects, own) ** 2) for own in shares]
    influences = sum(
        np.bincount(subjects, own * (beaten - observed)) * np.sqrt(size / max(size - 1, 1))
        for own, size in zip(shares, sizes, strict=True)
    )

    def modelled_variance(area: float) -> float:
        # Their formula is not symmetric. This is its larger form, whichever class is on top.
        top = max(area, 1 - area)
        shape = (max(sizes) - 1) * top / (1 + top) + (min(sizes) - 1) * (1 - top) / (2 - top)
        return float(top * (1 - top) * (1 + shape) / sizes[0] / sizes[1])

    freedom, scale = min(sizes) - 1, 1.0
    reach = stats.t.ppf(0.975, freedom + _WEIGHT_OF_THE_MODEL)
    if 1e-9 < observed < 1 - 1e-9:
        ratio = np.sum(influences**2) / modelled_variance(observed)
        scale = (freedom * ratio + _WEIGHT_OF_THE_MODEL) / (freedom + _WEIGHT_OF_THE_MODEL)

    def excess(area: float) -> float:
        return (area - observed) ** 2 - reach**2 * scale * modelled_variance(area)

    inside = np.clip(observed, 1e-9, 1 - 1e-9)
    low, high = (
        end if abs(end - observed) < 1e-9 else optimize.brentq(excess, inside, end)
        for end in (0.0, 1.0)
    )
    return float(low), float(high)


def placements(scores: Floats, is_positive: Flags, weights: Floats) -> Floats:
    """For each row, the share of the other class that it is rightly ranked against (DeLong 1988).

    Ties count half.
    """
    places, below = np.unique(scores, return_inverse=True)[1], []
    for rows in (~is_positive, is_positive):
        tied = np.bincount(places, weights * rows / weights[rows].sum())
        below.append((np.cumsum(tied) - tied / 2)[places])
    return np.where(is_positive, below[0], 1 - below[1])


def exact_interval_pct(n_hits: float, n_trials: float) -> tuple[float, float]:
    """The 95 % interval of Clopper and Pearson."""
    if not n_trials:
        return np.nan, np.nan
    n_misses = n_trials - n_hits
    low = stats.beta.ppf(0.025, n_hits, n_misses + 1) if n_hits else 0
    high = stats.beta.ppf(0.975, n_hits + 1, n_misses) if n_misses else 1
    return 100 * low, 100 * high


def pooled_interval_pct(n_hits: Ints, n_trials: Ints) -> tuple[float, float]:
    """The 95 % interval of a share of all subjects' trials. Both have a count for each subject.

    One subject's trials go alike, so they are worth fewer independent ones (Korn and Graubard).
    """
    if not (total := n_trials.sum()):
        return np.nan, np.nan
    share, freedom = n_hits.sum() / total, total**2 / np.sum(n_trials**2) - 1
    inflation = at_worst = total / (freedom + 1)
    if 0 < share < 1:
        seen = np.sum((n_hits - share * n_trials) ** 2) / (total * share * (1 - share))
        # Few subjects may agree by chance, so the worst case counts as one more.
        inflation = np.clip(seen + at_worst / (freedom + 1), 1, at_worst)
    return exact_interval_pct(share * (total / inflation), total / inflation)
