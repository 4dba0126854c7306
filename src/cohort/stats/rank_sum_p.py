"""The p-value of the rank-sum test, also where most values are the same."""

import numpy as np
from scipy import stats

from cohort.arrays import Floats, Ints
from cohort.stats.permutation import permutation_p

_MAX_EXACT_GROUP = 50
_MOST_COUNTING_STEPS = 50_000_000
# The normal curve serves where the sum is nearly symmetric, and many different values make it up.
_MAX_SKEWNESS, _MIN_UNTIED_IN_A_GROUP = 0.03, 20


def rank_sum_p(first: Floats, second: Floats, seed: int = 0) -> tuple[float, float]:
    """Return twice the smaller tail, and the U of `first`.

    Ties can make the sum of ranks very skewed, and the normal curve then gives a p that is far too
    small. So the ways to form the groups are counted, or sampled where they are too many.
    """
    n_smaller, n_larger = sorted((len(first), len(second)))
    doubled = np.round(2 * stats.rankdata(np.concatenate([first, second]))).astype(int)
    statistic = doubled[: len(first)].sum() / 2 - len(first) * (len(first) + 1) / 2
    ranks, counts = np.unique(doubled, return_counts=True)
    if len(ranks) == 1:
        return 1.0, statistic
    if counts.max() == 1 or _is_nearly_normal(doubled, counts, n_smaller):
        is_exact = counts.max() == 1 and n_larger <= _MAX_EXACT_GROUP
        method = "exact" if is_exact else "asymptotic"
        return stats.mannwhitneyu(first, second, method=method).pvalue, statistic

    own = doubled[: len(first)] if len(first) == n_smaller else doubled[len(first) :]
    commonest = ranks[counts.argmax()]
    others = doubled[doubled != commonest] - commonest
    n_drawn = min(n_smaller, len(others))
    if len(others) * n_drawn**2 * np.ptp(np.append(others, 0)) > _MOST_COUNTING_STEPS:
        in_first = np.arange(len(doubled)) < len(first)
        return permutation_p(in_first.astype(float), doubled.astype(float), seed), statistic
    tails = _counted_tails(others, len(doubled), n_smaller, int(np.sum(own - commonest)))
    return min(2 * float(tails.min()), 1.0), statistic


def _is_nearly_normal(ranks: Ints, counts: Ints, n_smaller: int) -> bool:
    share = n_smaller / len(ranks)
    skewness = stats.skew(ranks) * (1 - 2 * share) / np.sqrt(len(ranks) * share * (1 - share))
    n_untied = share * (len(ranks) - counts.max())
    return bool(abs(skewness) <= _MAX_SKEWNESS and n_untied >= _MIN_UNTIED_IN_A_GROUP)


def _counted_tails(others: Ints, n_all: int, n_group: int, observed: int) -> Floats:
    """Return the chances that a group's ranks add up to at most `observed`, and to at least that.

    Ranks count from the commonest, so its many members add nothing, and only `others` are drawn.
    """
    n_most, lowest = min(n_group, len(others)), int(others.min())
    ways = np.zeros((n_most + 1, n_most * np.ptp(others) + 1))  # by how many, and by their sum
    ways[0, 0] = 1
    for step in others - lowest:
        ways[1:, step:] += ways[:-1, : ways.shape[1] - step].copy()
    sizes = np.arange(n_most + 1)
    chances = ways / ways.sum(axis=1, keepdims=True)
    chances *= stats.hypergeom.pmf(sizes, n_all, len(others), n_group)[:, None]
    sums = np.arange(ways.shape[1]) + lowest * sizes[:, None]
    return np.array([chances[sums <= observed].sum(), chances[sums >= observed].sum()])
